"""Small statistics that skip NaN, and give NaN without a warning where nothing is left."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from airchive.model import Floats
from airchive.numerics.windows import MAD_TO_SIGMA


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Floats:
    """Return the quotient, or NaN where the denominator is not positive."""
    below = np.asarray(denominator, dtype=float)
    return np.asarray(numerator / np.where(below > 0, below, np.nan))


def mean(values: NDArray, axis: int = 0) -> Floats:
    """Return the mean of the finite values along an axis."""
    finite = np.isfinite(values)
    return ratio(np.where(finite, values, 0).sum(axis, dtype=float), finite.sum(axis))


def median(values: NDArray) -> float:
    """Return the median of the finite values."""
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if finite.size else np.nan


def without_failures(logarithms: Floats, factor: float) -> Floats:
    """Return the logarithms, with NaN for each that is more than a factor from their median."""
    finite = logarithms[np.isfinite(logarithms)]
    middle = np.quantile(finite, 0.5, method="lower") if finite.size else np.nan
    return np.where(np.abs(logarithms - middle) <= np.log(factor), logarithms, np.nan)


def white_noise(series: NDArray) -> float:
    """Return the scatter of values about their two neighbours, free of steps and drift."""
    bends = np.diff(series[np.isfinite(series)], 2)
    return MAD_TO_SIGMA * median(np.abs(bends)) / np.sqrt(6)


def r_squared(x: Floats, y: Floats) -> Floats:
    """Return the squared correlation of each column, over the rows that both have."""
    both = np.isfinite(x + y)
    x, y = np.where(both, x, np.nan), np.where(both, y, np.nan)
    x, y = ratio(x, mean(np.abs(x))), ratio(y, mean(np.abs(y)))
    x, y = x - mean(x), y - mean(y)
    spread_x, spread_y = mean(x**2), mean(y**2)
    varies = np.minimum(spread_x, spread_y) > 1e-24
    return np.where(varies, ratio(mean(x * y) ** 2, spread_x * spread_y), np.nan)


def first_finite(*candidates: float) -> float:
    """Return the first candidate that is a number, or else 0."""
    return next((float(value) for value in candidates if np.isfinite(value)), 0.0)

"""Statistics that pass over NaN, and give NaN without a warning where nothing is left."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from airchive.model import Floats, Indices

MAD_TO_SIGMA = 1.4826  # half of all normal errors are smaller than σ/1.4826


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Floats:
    """Return the quotient, or NaN where the denominator is not positive."""
    below = np.asarray(denominator, dtype=float)
    return np.asarray(numerator / np.where(below > 0, below, np.nan))


def positive_log(values: Floats) -> Floats:
    """Return the natural logarithm, or NaN where the value is not positive."""
    return np.log(np.where(values > 0, values, np.nan))


def first_finite(*candidates: float | Floats) -> float:
    """Return the first candidate that is a number, or else 0."""
    return next((float(value) for value in candidates if np.isfinite(value)), 0.0)


def mean(values: NDArray[Any], axis: int = 0) -> Floats:
    """Return the mean of the finite values along an axis."""
    finite = np.isfinite(values)
    return ratio(np.where(finite, values, 0).sum(axis, dtype=float), finite.sum(axis))


def median(values: NDArray[Any], axis: int = 0) -> Any:
    """Return the median along an axis, as `np.nanmedian` does, but in a tenth of its time.

    >>> median(np.array([[1, 2, 9], [4, np.nan, 6]]), axis=1)
    array([2., 5.])
    """
    ordered = np.sort(values, axis)  # NaN comes last
    if not ordered.shape[axis]:
        return ordered.sum(axis) + np.nan
    if ordered.ndim == 1:
        count = ordered.searchsorted(np.inf, side="right")
        return (ordered[(count - 1) // 2] + ordered[count // 2]) / 2
    count = np.count_nonzero(~np.isnan(ordered), axis, keepdims=True)
    lower, upper = (np.take_along_axis(ordered, i, axis) for i in ((count - 1) // 2, count // 2))
    return (lower + upper).squeeze(axis) / 2


def group_medians(values: Floats, group: Indices) -> Floats:
    """Return the median of each group. Groups are numbered from 0, and hold no NaN."""
    ordered, count = values[np.lexsort((values, group))], np.bincount(group)
    start = np.cumsum(count) - count
    return (ordered[start + (count - 1) // 2] + ordered[start + count // 2]) / 2


def robust_sigma(residuals: NDArray[Any], axis: int = 0) -> Any:
    """Estimate the standard deviation about zero as 1.4826·median|r|, which outliers hardly move.

    >>> float(robust_sigma(np.array([-1, 0.5, 1, -2, 100])))
    1.4826
    """
    return MAD_TO_SIGMA * median(np.abs(residuals), axis)


def difference_noise(series: NDArray[Any], order: int) -> float:
    """Estimate a series' white noise σ from its differences, which pass over steps and drift.

    First differences scatter by √2·σ, and second ones, which also remove a slope, by √6·σ.
    It is NaN if the series has too few numbers.

    >>> round(difference_noise(np.random.default_rng(0).normal(np.arange(9999), 3), order=2))
    3
    """
    differences = np.diff(series[np.isfinite(series)], order)
    return float(robust_sigma(differences) / math.sqrt(math.comb(2 * order, order)))


def r_squared(x: Floats, y: Floats) -> Floats:
    """Return the squared correlation of each column, over the rows that both have."""
    both = np.isfinite(x + y)
    x, y = np.where(both, x, np.nan), np.where(both, y, np.nan)
    x, y = ratio(x, mean(np.abs(x))), ratio(y, mean(np.abs(y)))
    x, y = x - mean(x), y - mean(y)
    spread_x, spread_y = mean(x**2), mean(y**2)
    varies = np.minimum(spread_x, spread_y) > 1e-24  # beyond rounding
    return np.where(varies, ratio(mean(x * y) ** 2, spread_x * spread_y), np.nan)

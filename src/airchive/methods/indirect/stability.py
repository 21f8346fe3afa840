"""The stable-period filter of Lefrancois et al. (2021), section 3.2.1."""

import numpy as np

from airchive.model import Bools, Floats
from airchive.numerics.sequences import neighbours

_ROUNDING = 1e-12  # so that 1.1 is within 10 % of 1, and equal scatters are a tie


def find_anchor(factors: Floats, tolerance: float) -> float:
    """Return the rRF that has the most others within the tolerance of it, in O(n log n).

    A tie goes to the set with the lowest standard deviation, and then to the lowest rRF. Only
    finite, positive factors count; the result is NaN if there is none.

    >>> find_anchor(np.array([1.0, 1.08, 2.0, 2.02]), 0.1)
    2.0
    """
    points = np.sort(factors[np.isfinite(factors) & (factors > 0)])
    if not points.size:
        return np.nan
    lowest, highest = _limits(points, tolerance)
    start = np.searchsorted(points, lowest, side="left")
    stop = np.searchsorted(points, highest, side="right")
    count = (stop - start).max()
    tied = np.flatnonzero(stop - start == count)
    start, stop = start[tied], stop[tied]

    centred = points.astype(np.longdouble) - points[tied[0]]
    centred[: start[0]] = 0
    sums, squares = (np.concatenate([[0], np.cumsum(centred**power)]) for power in (1, 2))
    variance = (squares[stop] - squares[start]) / count - ((sums[stop] - sums[start]) / count) ** 2
    rounding = 16 * np.finfo(np.longdouble).eps * squares[stop]
    narrowest = variance - rounding <= (variance + rounding).min() * (1 + _ROUNDING)
    return float(points[tied[np.argmax(narrowest)]])


def near_anchor(factors: Floats, anchor: float, tolerance: float) -> Bools:
    """Return which factors differ from the anchor by no more than the tolerance."""
    lowest, highest = _limits(np.array(anchor), tolerance)
    return (factors >= lowest) & (factors <= highest)


def stable_points(factors: Floats, tolerance: float) -> Bools:
    """Return which of a series of rRFs are stable."""
    return near_anchor(factors, find_anchor(factors, tolerance), tolerance)


def between_stable(stable: Bools, points: Bools) -> Bools:
    """Return the injections whose nearest `points` before and after are both stable."""
    if not points.any():
        return np.zeros(points.shape, dtype=bool)
    before, after = neighbours(points)
    return stable[before] & stable[after]


def _limits(centre: Floats, tolerance: float) -> tuple[Floats, Floats]:
    reach = centre * (tolerance + _ROUNDING)
    return centre - reach, centre + reach

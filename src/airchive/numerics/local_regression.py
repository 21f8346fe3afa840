"""Local means and lines with tricube weights (loess), with weights that change between calls."""

import numpy as np

from airchive.model import Floats

_BINS_A_WINDOW = 30  # values are summed in bins first, so the work grows only with their number
_BEYOND_LAST = 1.25  # a widened window reaches past its furthest value, so that this has a weight


class LocalRegression:
    """Fits around each of the sorted `days`, over a `window` that holds at least `fewest` values.

    A value at the share d of the window's half-width has the weight (1 − d³)³.
    """

    def __init__(self, days: Floats, window: float, fewest: int) -> None:
        step = min(window, days[-1] or window) / _BINS_A_WINDOW
        _, self._starts, counts = np.unique(days // step, return_index=True, return_counts=True)
        self._days, self._centres = days, np.add.reduceat(days, self._starts) / counts
        fewest = min(fewest, len(days))
        nearby = np.clip(self._starts[:, None] + np.arange(-fewest, fewest + 1), -1, len(days))
        distance = np.abs(np.r_[days, np.inf][nearby] - self._centres[:, None])
        reach = np.maximum(window / 2, _BEYOND_LAST * np.sort(distance)[:, fewest - 1])
        first = np.searchsorted(self._centres, self._centres - reach)
        last = np.searchsorted(self._centres, self._centres + reach, side="right")
        bins = first[:, None] + np.arange((last - first).max())
        self._bins = np.minimum(bins, len(first) - 1)
        away = np.abs(self._centres[self._bins] - self._centres[:, None]) / reach[:, None]
        self._kernel = np.clip(1 - away**3, 0, 1) ** 3 * (bins < last[:, None])
        self._reach = reach

    def _sum(self, terms: Floats) -> Floats:
        return (np.add.reduceat(terms, self._starts)[self._bins] * self._kernel).sum(axis=1)

    def mean(self, values: Floats, weight: Floats) -> Floats:
        """Return the local weighted mean at each day."""
        return np.interp(self._days, self._centres, self._sum(weight * values) / self._sum(weight))

    def line(self, values: Floats, weight: Floats) -> Floats:
        """Return the local weighted straight line at each day."""
        total, timed = self._sum(weight), weight * self._days
        day, level = self._sum(timed) / total, self._sum(weight * values) / total
        variance = self._sum(timed * self._days) / total - day**2
        covariance = self._sum(timed * values) / total - day * level
        slope = covariance / (variance + 1e-9 * self._reach**2)
        fitted = level + slope * (self._centres - day)
        ends = fitted[[0, -1]] + slope[[0, -1]] * (self._days[[0, -1]] - self._centres[[0, -1]])
        knots = np.r_[self._days[0], self._centres, self._days[-1]]
        return np.interp(self._days, knots, np.r_[ends[0], fitted, ends[1]])

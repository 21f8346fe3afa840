"""Running statistics over windows of time that are widened until they hold enough points."""

import numpy as np
from numpy.typing import NDArray

from airchive.model import Floats

DAY = 86400.0
MAD_TO_SIGMA = 1.4826

Window = tuple[NDArray[np.intp], NDArray[np.intp]]


def windows(time: Floats, days: float, count: int) -> Window:
    """Return start and stop of the window around each point: `days` wide, or `count` points."""
    start = time.searchsorted(time - days * DAY / 2)
    stop = time.searchsorted(time + days * DAY / 2, side="right")
    # Of all runs of `count` points, the nearest is the one whose middle is nearest.
    size = min(count, time.size)
    nearest = ((time[: time.size - size] + time[size:]) / 2).searchsorted(time)
    short = stop - start < size
    return np.where(short, nearest, start), np.where(short, nearest + size, stop)


def window_sums(values: NDArray[np.generic], window: Window) -> Floats:
    """Return the sum over each window."""
    total = np.concatenate([[0.0], np.cumsum(values, dtype=float)])
    return total[window[1]] - total[window[0]]


def window_medians(values: Floats, window: Window, most: int = 101) -> Floats:
    """Return the median over each window, from at most `most` evenly spread points of it."""
    start, stop = window
    size = np.minimum(stop - start, most)[:, None]
    place = np.arange(size.max(initial=1))
    picked = start[:, None] + place * (stop - start)[:, None] // size
    return row_medians(np.where(place < size, values.take(picked, mode="clip"), np.nan))


def row_medians(table: Floats) -> Floats:
    """Return each row's median without its NaNs, and NaN for a row of nothing else."""
    ordered = np.sort(table, axis=1)
    count, row = np.count_nonzero(~np.isnan(table), axis=1), np.arange(len(table))
    return np.asarray((ordered[row, (count - 1) // 2] + ordered[row, count // 2]) / 2)

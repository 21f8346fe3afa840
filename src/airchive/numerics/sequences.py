"""Runs, neighbours and gaps in a sorted series."""

import numpy as np
from numpy.typing import NDArray

from airchive.model import Bools, Floats, Indices
from airchive.numerics.statistics import ratio

DAY = 86400.0  # seconds
YEAR = 365.25 * DAY


def starts(labels: NDArray[np.integer]) -> Indices:
    """Return where each run of equal labels begins."""
    return np.flatnonzero(np.diff(labels, prepend=labels[:1] - 1))


def neighbours(points: Bools) -> tuple[Indices, Indices]:
    """Return, for each row, the nearest rows before and after it that are among the `points`.

    A point is its own neighbour. Before the first and after the last, one neighbour is both.
    """
    rows, before = np.flatnonzero(points), np.cumsum(points) - 1
    return rows[np.maximum(before, 0)], rows[np.minimum(before + ~points, rows.size - 1)]


def distance_to_nearest(time: Floats, others: Floats) -> Floats:
    """Return how far each time is from the nearest of the sorted `others`; infinite if none."""
    padded = np.concatenate([[-np.inf], others, [np.inf]])
    after = np.searchsorted(padded, time)
    return np.minimum(time - padded[after - 1], padded[after] - time)


def fill_gaps(values: Floats) -> Floats:
    """Replace each NaN by the line between its neighbours, or by the first or the last number."""
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), known, values[known])


def between_neighbours(time: Floats, values: Floats, count: Floats | Indices) -> Floats:
    """Predict each value but the first and last from its two neighbours, by a line in time.

    Return two rows: the predictions, and the variance of value less prediction in units of that of
    one measurement. With weights w and 1 − w on neighbours that are means of n′ and n″
    measurements, that is 1/n + w²/n′ + (1 − w)²/n″.

    >>> between_neighbours(np.array([0.0, 1, 2]), np.array([10.0, 99, 20]), np.ones(3)).ravel()
    array([15. ,  1.5])
    """
    weight = ratio(time[2:] - time[1:-1], time[2:] - time[:-2])
    line = weight * values[:-2] + (1 - weight) * values[2:]
    variance = 1 / count[1:-1] + weight**2 / count[:-2] + (1 - weight) ** 2 / count[2:]
    return np.array([line, variance])

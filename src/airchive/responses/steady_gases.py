"""Gases that hardly vary in air, which therefore show what the instrument or a standard did."""

import numpy as np
import pandas as pd

from airchive.model import Floats, Indices
from airchive.numerics.sequences import DAY
from airchive.numerics.statistics import median, robust_sigma
from airchive.numerics.windows import Windows

FEWEST_RUNS = 20  # to show what is usual
_USUAL_DAYS = 30.0  # A fault must last under half of this to stand out.
_LEVELS_PER_WINDOW = 10
_SPREAD_FACTOR = 3.0  # A gas that varies so much more than the steadiest adds only noise.


def _month_windows(time: Floats) -> Windows:
    """Return the nearest month's worth of runs around each, also at the ends of the record."""
    month = Windows.around(time, _USUAL_DAYS * DAY)
    return Windows.around(time, 0.0, max(int(np.max(month.stop - month.start)), FEWEST_RUNS))


def anomalies(time: Floats, values: Floats) -> Floats:
    """Return each column less its running median over a month. One with too few values is NaN."""
    result = np.full(values.shape, np.nan)
    for i, column in enumerate(values.T):
        known = np.flatnonzero(np.isfinite(column))
        if known.size >= FEWEST_RUNS:
            start, stop = _month_windows(time[known])
            some = slice(None, None, (stop[0] - start[0]) // _LEVELS_PER_WINDOW)
            level = Windows(start[some], stop[some]).median(column[known])
            result[:, i] = column - np.interp(time, time[known][some], level)
    return result


def steadiest(anomaly: Floats, most: int) -> Indices:
    """Return the columns that vary least, of those that most runs have.

    >>> steadiest(np.array([[0.3, 0.002, np.nan, 0.001], [-0.2, -0.002, np.nan, -0.001]]), 5)
    array([3, 1])
    """
    count = np.isfinite(anomaly).sum(axis=0)
    spread = np.where(2 * count > count.max(initial=0), robust_sigma(anomaly), np.nan)
    order = np.argsort(spread)[:most]
    return order[spread[order] <= _SPREAD_FACTOR * spread[order[:1]]]


def consensus(values: Floats) -> Floats:
    """Return each row's median; of two columns, the value nearer to zero, so that both must agree.

    >>> consensus(np.array([[0.5, 0.0], [-0.2, -0.3]]))
    array([ 0. , -0.2])
    """
    if values.shape[1] != 2:
        return np.asarray(median(values, axis=1))
    return np.asarray(np.clip(0, np.fmin(*values.T), np.fmax(*values.T)))


def period(dates: np.ndarray) -> str:
    """Return the first and last of some injection times, for a message."""
    first, last = (f"{pd.Timestamp(date):%Y-%m-%d %H:%M}" for date in dates[[0, -1]])
    return f"at {first} UTC" if first == last else f"from {first} to {last} UTC"

"""Carry the doubt about an ion's neighbours in mass from its trace to its peaks' areas."""

import numpy as np

from airchive.flags import Flag
from airchive.model import flag_where
from airchive.numerics.sequences import fill_gaps
from airchive.numerics.statistics import median
from airchive.peaks.integrate import sum_between
from airchive.peaks.month import Column
from airchive.peaks.store import Store

_SWAMPED = 2.0
"""A peak less than so many times its doubt may be nothing but what is left of a neighbour."""


def add_neighbours_doubt(column: Column, doubts: Store) -> None:
    """Add the area of the `doubts` under each peak to its doubt and detection limit, in place.

    Where too much of a neighbour was taken off, a sliver of the peak is left, or none. So the area
    is taken over at least the compound's usual limits. A steady neighbour is part of the baseline,
    and adds nothing.
    """
    peaks = column.peaks
    if not np.isfinite(peaks.area).any():
        return
    apex = fill_gaps(peaks.retention_time)
    start = np.fmin(peaks.start, apex - median(apex - peaks.start))
    end = np.fmax(peaks.end, apex + median(peaks.end - apex))
    added = np.zeros(apex.size)
    for traces in doubts.pieces((start + end) / 2, np.max(end - start), 0):
        run = traces.run
        sums = sum_between(traces, np.arange(run.size), start[run], end[run])
        added[run] = np.fmax(added[run], np.abs(sums.area))
    peaks.area_doubt = np.hypot(peaks.area_doubt, added)
    column.detection_area = np.hypot(column.detection_area, _SWAMPED * added)
    column.flag |= flag_where(_SWAMPED * added > np.abs(peaks.area), Flag.INTERFERENCE)

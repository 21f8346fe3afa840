"""Split off a listed compound that lies on another peak's flank, and shows no summit of its own."""

from collections.abc import Callable

import numpy as np

from airchive.model import Floats
from airchive.numerics.peak_shapes import FWHM_PER_SIGMA
from airchive.peaks.identify import Identity, nearest_peak
from airchive.peaks.measured import Peaks
from airchive.peaks.summits import Summits
from airchive.peaks.traces import Traces

Guess = Callable[[Traces], Summits]
_NEAREST, _FURTHEST = 0.5, 3.0
"""A missing compound may be a shoulder of a peak that is between so many of its widths away."""
_SURROUNDINGS = 30  # widths, which leaves room for the whole group and its baseline
_SHOWN = 2.0  # times its uncertainty
_OFTEN = 0.25
"""A shoulder that shows in this share of the runs is split off in all, so that its neighbour is
measured in one way throughout."""


def with_shoulder(
    peaks: Peaks, identity: Identity, integrate: Callable[[Floats, float, Guess], Peaks]
) -> Peaks:
    """Return the peaks with one compound's shoulders added, and point its `identity` to them.

    `integrate(times, reach, guess)` integrates the runs anew around their times, with more summits.
    Where a shoulder is not split off, what it might hold adds to its neighbour's doubt.
    """
    away = np.abs(identity.expected[peaks.run] - peaks.retention_time) / peaks.width
    hides = (identity.peak[peaks.run] < 0) & (away > _NEAREST) & (away < _FURTHEST)
    hides &= peaks.width > identity.width / 2
    by_area = np.flatnonzero(hides)[np.argsort(-peaks.area[hides])]
    parent = by_area[np.unique(peaks.run[by_area], return_index=True)[1]]
    if not parent.size:
        return peaks
    parents = peaks.only(parent)
    times = np.full(identity.peak.size, np.nan)
    times[parents.run] = identity.expected[parents.run]
    reach = _SURROUNDINGS * float(np.median(parents.width))
    again = integrate(times, reach, _guess(parents, times[parents.run]))
    shoulders, rest = again.only(again.is_guess), again.only(~again.is_guess)
    if not len(shoulders) or not len(rest):
        return peaks
    parent = parent[np.searchsorted(parents.run, shoulders.run)]
    same, off = nearest_peak(rest, shoulders.run, peaks.retention_time[parent])
    is_shown = shoulders.area > _SHOWN * shoulders.area_uncertainty
    is_often = is_shown.sum() + (identity.peak >= 0).sum() > _OFTEN * identity.peak.size
    is_split = (is_shown | is_often) & (np.abs(off) < _NEAREST * peaks.width[parent])
    peaks.area_doubt[parent] = np.hypot(peaks.area_doubt[parent], shoulders.area)
    peaks.put(parent[is_split], rest.only(same[is_split]))
    identity.peak[shoulders.run[is_split]] = len(peaks) + np.arange(is_split.sum())
    return Peaks.joined([peaks, shoulders.only(is_split)])


def _guess(parents: Peaks, times: Floats) -> Guess:
    def summits(traces: Traces) -> Summits:
        own, row = np.nonzero((parents.run[:, None] == traces.run) & traces.covers(times[:, None]))
        sigma = parents.width[own] / FWHM_PER_SIGMA / traces.step[row]
        apex = traces.place(row, times[own])
        return Summits(row, apex, sigma, parents.noise[own], np.ones(row.size, bool))

    return summits

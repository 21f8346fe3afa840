"""Split fused peaks: find how much area lies on the wrong side of the drop lines between them.

The plain split is a line dropped from each valley. It gives a peak's tail to the next peak. So the
group is fitted, and the signal is shared out as the fit has it. What one peak gains the others
lose, so a group's areas add up to its plain sum. The fit is judged against the drop lines: a share
of all that it moves across them becomes uncertainty.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from airchive.model import Bools, Floats, Indices
from airchive.numerics.one_shape import fit_one_shape
from airchive.peaks.baseline import Baselines
from airchive.peaks.columns import Columns
from airchive.peaks.limits import Limits
from airchive.peaks.traces import Traces

_DEEP_VALLEY = 0.003
"""Where all valleys are below this share of the peaks beside them, the drop lines will do."""
_MOST_PEAKS = 8
"""A larger group is fitted in parts, which keeps the work in proportion to its length."""
_CELLS_A_PEAK = 24
_OUTSKIRTS = 8
"""The fit reaches this many half widths beyond the outer apexes."""
_MISFIT_DOUBT = 8
"""What is moved is uncertain by this many times the share of a peak that the fit misses."""
_HIDDEN_DOUBT = 0.1
"""It is also uncertain by this share, where as much is moved as a peak has."""
_UNLIKE_DOUBT = 0.3
"""And by this share for a factor e in width, since unlike peaks need not have one shape."""
_LONG_DOUBT = 0.4
"""Under a dozen fused peaks the baseline is not seen. This share of their valleys is in doubt."""
_SKEW_DOUBT = 0.5
"""An overloaded peak is a poor model of its neighbour. For a factor e between its half widths, this
share of the valley's height times a half width is in doubt."""


@dataclass
class Split(Columns):
    """What the fit makes of fused peaks. Distances are in points."""

    peak: Indices
    gain: Floats
    """The area that it gets beyond what lies between its drop lines."""
    length: Floats
    """How many points' worth of baseline it gets beyond them."""
    overlap: Floats
    """All the area that it gains and loses."""
    noise: Floats
    doubt: Floats
    """The two standard uncertainties of the gain."""
    apex: Floats
    height: Floats
    width: Floats
    under: Floats
    """(peak, 2): what its neighbours add at its apex, and the height of the one that adds most."""


class _Cells(NamedTuple):
    """The signal of groups (group, cell) above their baselines, in units of the tallest peak."""

    size: Floats
    """(group, 1): the points in a cell."""
    place: Floats
    signal: Floats
    noise: Floats
    is_used: Bools
    before: Floats
    """(group, valley, cell): the share of each cell that lies before each drop line."""


def split_groups(traces: Traces, limits: Limits, baselines: Baselines) -> Split | None:
    """Return the fit of every peak that overlaps another, if there is any."""
    group, outer = limits.groups()
    valley = np.nan_to_num(limits.valley)
    level = traces.mean(limits.row, valley, limits.sigma / 2) - baselines.at(valley)
    smaller = np.minimum(limits.height, np.roll(limits.height, -1))
    overlaps = limits.is_fused & (level > _DEEP_VALLEY * smaller)
    peak = np.flatnonzero(np.bincount(group, overlaps)[group])
    if not peak.size:
        return None
    first, last = outer[group[peak]].T
    count = np.minimum(last - first + 1, _MOST_PEAKS)
    # In a long group, each fit has a peak or two beyond those that it answers for.
    own = _MOST_PEAKS - 3
    start = np.clip(first + (peak - first) // own * own - 1, first, last + 1 - count)
    parts = []
    for size in np.unique(count):
        starts, fit = np.unique(start[count == size], return_inverse=True)
        every = _split(traces, limits, baselines, starts[:, None] + np.arange(size))
        parts.append(every.only(fit * size + (peak - start)[count == size]))
    split = Split.joined(parts)
    split = split.only(np.argsort(split.peak))
    split.gain -= np.where(peak > first, np.roll(split.gain, 1), 0)
    valleys = np.bincount(group, level * limits.is_fused)[group[peak]] / (last - first)
    unseen = _LONG_DOUBT * np.clip((last - first + 1) / _MOST_PEAKS - 0.5, 0, 1) * valleys
    split.doubt = np.hypot(split.doubt, unseen * np.diff(limits.bounds()[peak])[:, 0])
    return split


def _split(traces: Traces, limits: Limits, baselines: Baselines, members: Indices) -> Split:
    """Fit the groups whose peaks are `members` (group, peak).

    The `gain` is that of a peak and all before it, which is what crosses the drop line after it.
    """
    apex, height, sides = limits.apex[members], limits.height[members], limits.half_width[members]
    tallest = np.arange(len(members))[:, None], height.argmax(axis=1)[:, None]
    half_width = sides.mean(axis=-1)
    unit, top = half_width[tallest], height[tallest]
    cells = _cells(traces, limits, baselines.only(members[:, 0]), members, top)
    # A fused peak's measured width is too great, so the guess lies halfway to the tallest's.
    guess = [np.log(height / top), (apex - apex[tallest]) / unit, np.log(half_width / unit) / 2]
    noise = np.where(cells.is_used, cells.noise, np.inf)
    fit = fit_one_shape((cells.place - apex[tallest]) / unit, cells.signal, noise, np.dstack(guess))

    total = fit.peaks.sum(axis=1)
    peaks, given = fit.peaks * cells.is_used[:, None], np.diff(cells.before, 1, 1, 0, 1)
    share = (fit.peaks / total[:, None] - given) * cells.is_used[:, None]
    # Where the fit has nothing left but noise, the signal stays on its side of the drop line.
    moved = share * (total + (cells.signal - total) * total / (total + cells.noise))[:, None]
    overlap = np.abs(moved).sum(axis=-1)
    at, tall, wide, under = _described(peaks)
    valleys = (np.diff(-cells.before, prepend=-1) * cells.signal[:, None]).sum(axis=-1)
    valleys = np.pad(valleys, ((0, 0), (1, 1)))
    unseen = np.maximum(valleys[:, 1:], valleys[:, :-1]) * half_width.min(axis=1)[:, None]
    skew = np.minimum(np.abs(np.diff(np.log(sides[tallest]))[..., 0]), 1)
    doubts = (
        fit.shape_doubt,
        overlap * _share_in_doubt(cells, peaks, overlap, wide)[:, None],
        _SKEW_DOUBT * skew * unseen / cells.size,
    )
    return Split(
        peak=members.ravel(),
        gain=(moved.sum(axis=-1).cumsum(axis=1) * cells.size * top).ravel(),
        length=(share.sum(axis=-1) * cells.size).ravel(),
        overlap=(overlap * cells.size * top).ravel(),
        noise=(fit.noise * cells.size * top).ravel(),
        doubt=(np.linalg.norm(doubts, axis=0) * cells.size * top).ravel(),
        apex=(cells.place[:, :1] + at * cells.size).ravel(),
        height=(tall * top).ravel(),
        width=(wide * cells.size).ravel(),
        under=(under * top[..., None]).reshape(-1, 2),
    )


def _cells(
    traces: Traces, limits: Limits, baselines: Baselines, members: Indices, top: Floats
) -> _Cells:
    row, bounds, outer = limits.row[members[:, 0]], limits.bounds()[members], members[:, [0, -1]]
    goes_on = np.column_stack([np.roll(limits.is_fused, 1), limits.is_fused])[outer, [0, 1]]
    reach = limits.half_width.mean(axis=1)[outer] * np.where(goes_on, 1, _OUTSKIRTS)
    start = np.maximum(bounds[:, :1, 0], limits.apex[outer[:, :1]] - reach[:, :1])
    end = np.minimum(bounds[:, -1:, 1], limits.apex[outer[:, 1:]] + reach[:, 1:])
    count = _CELLS_A_PEAK * members.shape[1]
    size = np.ceil((end - start) / count)
    edges = np.floor(start) + 0.5 + size * np.arange(count + 1)
    place = edges[:, 1:] - size / 2
    signal = traces.cells(row, edges) - baselines.at(place)
    noise = traces.noise.at(row, limits.sigma[members].mean(axis=1) / 2)[:, None] / np.sqrt(size)
    noise = np.hypot(noise, baselines.doubt[:, None])
    before = np.clip((bounds[:, :-1, 1:] - edges[:, None, :-1]) / size[:, None], 0, 1)
    is_used = (place < end) | (place == place[:, :1])
    return _Cells(size, place, signal / top, noise / top, is_used, before)


def _share_in_doubt(cells: _Cells, peaks: Floats, overlap: Floats, width: Floats) -> Floats:
    """Return the share of what the fit moves that is in doubt, for each group."""
    total = peaks.sum(axis=1)
    excess = (cells.signal - total) ** 2 - 2 * cells.noise**2
    missed = (peaks * excess[:, None]).sum(axis=-1) / (peaks * total[:, None] ** 2).sum(axis=-1)
    causes = (
        _MISFIT_DOUBT * np.sqrt(np.maximum(missed.max(axis=1), 0)),
        _HIDDEN_DOUBT * (overlap / peaks.sum(axis=-1)).max(axis=1),
        _UNLIKE_DOUBT * np.ptp(np.log(width), axis=1),
    )
    return np.asarray(np.minimum(np.linalg.norm(causes, axis=0), 1))


def _described(peaks: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the apex, height, full width and `under` of fitted peaks (group, peak, cell)."""
    groups, count, cells = peaks.shape
    top, own = np.clip(peaks.argmax(axis=-1), 1, cells - 2), np.arange(count)
    around = top[:, :, None, None] + np.arange(-1, 2)
    # (group, peak, other, 3): the logarithm of each other peak in the cells around this one's top
    logs = np.log(peaks[np.arange(groups)[:, None, None, None], own[:, None], around] + 1e-200)
    slope, bend = (logs[..., 2] - logs[..., 0]) / 2, np.diff(logs, 2)[..., 0]
    offset = np.clip(slope[:, own, own] / np.maximum(-bend[:, own, own], 1e-9), -1, 1)[..., None]
    at_apex = np.exp(logs[..., 1] + np.clip(offset * (slope + offset * bend / 2), -3, 1))
    height, others = at_apex[:, own, own], at_apex * (1 - np.eye(count))
    under = np.dstack([others.sum(axis=-1), np.take_along_axis(height, others.argmax(axis=-1), 1)])
    # A ramp in place of a step at half the height counts parts of cells.
    width = np.clip((peaks / height[..., None] - 0.3) / 0.4, 0, 1).sum(axis=-1)
    return top + offset[..., 0], height, np.maximum(width, 1), under

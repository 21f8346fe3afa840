"""Find the peaks that went over the detector's range.

Some detectors then clip flat. Others round the top off, or fall back to a plateau between two
horns. So a trace's highest peaks are over the range if their signal stands still, if their top is
too wide for their flanks, or if it has horns that are too sharp for them.
"""

from dataclasses import dataclass

import numpy as np

from airchive.model import Bools, Floats, Indices
from airchive.numerics.noise import blocks_around, point_noise
from airchive.peaks.columns import Columns
from airchive.peaks.traces import Traces

_TOP, _HORN, _UPPER, _HALF = 0.98, 0.94, 0.85, 0.5
"""Shares of the highest reading above the trace's median, at which a peak's width is taken."""
_BLUNT = 0.5
"""The width at the top over that at the upper level. A Gaussian has 0.35, and a parabola 0.37."""
_SHARP = 1.05
"""The time above the horns' level, over the time that both flanks take from the half to the upper
level. The two summits of fused Gaussians have 1.16 or more."""
_QUIET = 0.003
"""A top's form can be told only if the noise is below this share of the height."""
_STILL = 4
"""So many equal readings in a row are no chance, where the noise spans several counts."""
_FEWEST_IONS = 300
"""Below so many ions in a point, equal counts at the top are chance, and no detector is full."""


@dataclass
class Plateaus(Columns):
    """Stretches of rows that are over the range, between the places `start` and `end`."""

    row: Indices
    start: Floats
    end: Floats


def find_plateaus(traces: Traces, ceiling: float | None) -> Plateaus:
    """Return the stretches that reach `ceiling` or the file's own, or that look over the range."""
    signal, rows = traces.signal, np.arange(traces.size.size)
    top = signal.max(axis=1)
    # Some files state a maximum that their own signal exceeds.
    stated = np.where(traces.ceiling - traces.level < 0.99 * top, np.inf, traces.ceiling)
    limit = np.minimum(stated, np.inf if ceiling is None else ceiling) - traces.level
    limit -= 1e-6 * (np.abs(top) + np.abs(traces.level))
    found = [
        (row, first, stop - 1)
        for row in np.flatnonzero(top >= limit).tolist()
        for first, stop in _stretches(signal[row] >= limit[row])
    ]
    base = np.median(signal[:, :: max(signal.shape[1] // 100, 1)], axis=1)
    height = top - base
    on_top = point_noise(blocks_around(signal, rows, signal.argmax(axis=1)))
    is_quiet = np.maximum(on_top, traces.resolution / 3) < _QUIET * height
    is_noisy = traces.noise.of_one_point(rows, np.ones(rows.size)) > 2 * traces.resolution
    is_suspect = (top < limit) & (height > 10 * traces.resolution) & _has_odd_top(signal, base, top)
    is_suspect &= height > _FEWEST_IONS * traces.single_ion
    for row in np.flatnonzero(is_suspect).tolist():
        share = (signal[row, : traces.size[row]] - base[row]) / height[row]
        for first, stop in _stretches(share >= _HALF):
            if first > 0 and stop < share.size and stop - first > _STILL:
                peak = share[first - 1 : stop + 1]
                if peak.max() >= _TOP and _is_over_range(peak, is_quiet[row], is_noisy[row]):
                    upper = first - 1 + np.flatnonzero(peak >= _UPPER)
                    found.append((row, upper[0], upper[-1]))
    row, start, end = np.array(sorted(found), float).reshape(-1, 3).T
    return Plateaus(row.astype(int), start, end)


def _has_odd_top(signal: Floats, base: Floats, top: Floats) -> Bools:
    """Rule out, all at once, the rows that have one plain summit near their highest reading."""
    row, point = np.nonzero(signal[:, 1:-1] >= (base + _UPPER * (top - base))[:, None])
    before, here, after = (signal[row, point + step] for step in range(3))
    summits = np.bincount(row, (here >= before) & (here >= after), top.size)
    at_top = np.bincount(row, here >= (base + _TOP * (top - base))[row], top.size)
    return np.asarray((summits > 1) | (at_top + 1 > _BLUNT * np.bincount(row, None, top.size)))


def _stretches(mask: Bools) -> list[list[int]]:
    """Return the first index, and that after the last, of each stretch of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(edges.reshape(-1, 2).tolist())


def _is_over_range(peak: Floats, is_quiet: bool, is_noisy: bool) -> bool:
    """Judge a peak's upper half, in shares of the trace's height, with a point either side."""
    is_level = (peak[1:] == peak[:-1]) & (peak[1:] >= _UPPER)
    still = 1 + max((stop - first for first, stop in _stretches(is_level)), default=0)
    if still >= _STILL and is_noisy:
        return True
    first, last = np.flatnonzero(peak >= _HORN)[[0, -1]]
    if last - first < 2 or not (is_quiet or still >= 3):
        return False
    between = peak[first : last + 1]
    rims = np.minimum(np.maximum.accumulate(between), np.maximum.accumulate(between[::-1])[::-1])
    if (rims - between).max() < 1 - _TOP:
        return _width(peak, _TOP) > max(_BLUNT * _width(peak, _UPPER), 2)
    flanks = _width(peak, _HALF) - _width(peak, _UPPER)
    return bool(between.min() > 0.75 and np.count_nonzero(between >= _HORN) < _SHARP * flanks)


def _width(peak: Floats, level: float) -> float:
    """Return the distance from where a peak first rises through a level to where it last falls."""
    first, last = np.flatnonzero(peak >= level)[[0, -1]]
    before = (peak[first] - level) / (peak[first] - peak[first - 1])
    return float(last - first + before + (peak[last] - level) / (peak[last] - peak[last + 1]))

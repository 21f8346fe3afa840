"""Tell which peak of each run is which compound, while retention drifts.

All peaks of a channel, listed or not, show how far each run is stretched in time. The compounds
table is laid on them as a whole pattern. Each compound is then followed on its own.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from airchive.model import Bools, Floats, Indices
from airchive.numerics.sequences import fill_gaps
from airchive.numerics.statistics import median
from airchive.peaks.measured import Peaks
from airchive.peaks.rules import Rule

_STRETCH_STEP = 0.001
_LANDMARKS = 12
"""The tallest peaks of a trace, by which its runs are aligned."""
_JUMP_COST = {True: 0.6, False: 1.3}
"""How many peaks must agree before a guide, or another run, is taken to have jumped in time."""
_TALL = 0.1
"""Landmarks below this share of the tallest count for less: small bumps line up by chance."""
_CLEAR = 5  # times the noise of its area, for a peak to count in aligning
_RUNS_AROUND = 5
_USUAL_WIDTH = 0.012  # of the retention time, for a trace that shows no peak at all
_OTHER_WIDTH = 2.5
"""A peak so many times wider or narrower than the compound's is a hump or a spike."""

_AMBIGUOUS = (
    "Retention has moved far from the compounds table, and the peaks could be read in two ways. "
    "Check them, and give the new `retention_time` under `peaks: compounds:`, with `since`."
)
_UNCONFIRMED = (
    "Its peak lies outside its window, and no other compound confirms such a drift, so it may be "
    "another gas. If it is the right one, give its `retention_time` under `peaks: compounds:`, "
    "with `since`. If not, list that gas too, or lower `max_drift`."
)


@dataclass
class Identity:
    """One compound in each run."""

    peak: Indices
    """Which of its trace's peaks it is, or −1."""
    expected: Floats
    """The retention time at which the other runs and peaks put it."""
    width: float
    """Its usual full width at half height, or that of the peaks around it."""
    warning: str


def identify(
    traces: list[tuple[Peaks, list[Rule]]], guides: Bools, max_drift: float
) -> dict[str, Identity]:
    """Return each compound's peaks.

    Args:
        traces: For each ion or signal of one channel: the peaks of all runs in order, and the rules
            of the compounds on it.
        guides: The runs that lead the others, as a rule the standards.
        max_drift: How far retention may be from the table, as a share.
    """
    steps = np.arange(-round(max_drift / _STRETCH_STEP), round(max_drift / _STRETCH_STEP) + 1)
    shifts: Floats = _STRETCH_STEP * steps.astype(float)
    widths = [
        np.array([_width_near(peaks, rule.time) for rule in rules]) for peaks, rules in traces
    ]
    times = [np.array([rule.time for rule in rules]) for _, rules in traces]
    windows = [
        np.array([_window(rule, width) for rule, width in zip(rules, own, strict=True)])
        for (_, rules), own in zip(traces, widths, strict=True)
    ]
    usual_window = float(median(np.concatenate(windows) / np.concatenate(times)))
    found = [peaks for peaks, _ in traces]
    stretch = _run_stretches(found, guides, 1.5 * shifts, usual_window)
    shift, warning = _table_shift(found, times, windows, stretch, guides, shifts)
    identities = {}
    for (peaks, rules), time, window, width in zip(traces, times, windows, widths, strict=True):
        expected = (stretch * (1 + shift))[:, None] * time
        chosen, expected, width = _follow(peaks, expected, window, width, guides)
        for i, rule in enumerate(rules):
            said = warning if (chosen[:, i] >= 0).any() else ""
            identities[rule.compound] = Identity(chosen[:, i], expected[:, i], width[i], said)
    return identities


def running_median(values: Floats, among: Bools) -> Floats:
    """Return, for every run, the median of the nearest few numbers `among` some runs, or NaN."""
    runs = np.flatnonzero(among & np.isfinite(values))
    if not runs.size:
        return np.full(values.size, np.nan)
    # Not scipy's median_filter: in 1.15 it corrupts memory if the window is longer than the data.
    size = min(_RUNS_AROUND, runs.size)
    first = (np.arange(runs.size) - size // 2).clip(0, runs.size - size)
    ordered = np.sort(values[runs[first[:, None] + np.arange(size)]])
    smooth = (ordered[:, (size - 1) // 2] + ordered[:, size // 2]) / 2
    return np.interp(np.arange(values.size), runs, smooth)


def _width_near(peaks: Peaks, time: float) -> float:
    """Return the width of the peaks near a time, of which the tall ones count most."""
    weight = np.sqrt(peaks.height) / (1 + (50 * (peaks.retention_time / time - 1)) ** 2) ** 2
    order = np.argsort(peaks.width)
    middle = np.searchsorted(np.cumsum(weight[order]), weight.sum() / 2)
    return float(peaks.width[order[middle]]) if len(peaks) else _USUAL_WIDTH * time


def _window(rule: Rule, width: float) -> float:
    return max(rule.window, 0.4 * width) if rule.window else max(1.3 * width, 0.01 * rule.time)


def nearest_peak(peaks: Peaks, run: Indices, time: Floats) -> tuple[Indices, Floats]:
    """Return the peak of each run that is nearest to a time, and how much later it is."""
    apart = 4 * max(np.abs(peaks.retention_time).max(), np.abs(time).max(initial=1))
    end_to_end = peaks.retention_time + apart * peaks.run
    index = np.searchsorted((end_to_end[1:] + end_to_end[:-1]) / 2, time + apart * run)
    return index, np.where(peaks.run[index] == run, peaks.retention_time[index] - time, np.inf)


def _run_stretches(traces: list[Peaks], guides: Bools, shifts: Floats, window: float) -> Floats:
    """Return the factor on each run's times that lays an early guide's peaks on its own."""
    runs = np.arange(guides.size)
    counts = np.bincount(np.concatenate([peaks.run for peaks in traces]), minlength=runs.size)
    reference = int(np.argmax(guides & (counts >= 0.8 * np.median(counts[guides]))))
    score = np.zeros((runs.size, shifts.size))
    for peaks in filter(len, map(_clear, traces)):
        own = np.flatnonzero(peaks.run == reference)
        score += _agreement(
            peaks, peaks.only(own[np.argsort(-peaks.height[own])[:_LANDMARKS]]), runs, shifts
        )

    def best(run: int, likely: float) -> float:
        jump = np.minimum(np.abs(shifts - likely) / window, 1) ** 2
        value = score[run] - _JUMP_COST[bool(guides[run])] * jump
        return float(shifts[value.argmax()])

    shift, leading = np.full(runs.size, np.nan), np.flatnonzero(guides)
    for onward in (leading[leading >= reference], leading[leading <= reference][::-1]):
        likely = 0.0
        for run in onward.tolist():
            shift[run] = likely = best(run, likely)
    shift = fill_gaps(shift)
    shift[~guides] = [best(run, shift[run]) for run in np.flatnonzero(~guides).tolist()]
    return 1 + shift


def _clear(peaks: Peaks) -> Peaks:
    return peaks.only(peaks.area > _CLEAR * peaks.area_noise)


def _agreement(peaks: Peaks, marks: Peaks, runs: Indices, shifts: Floats) -> Floats:
    """Return how many of the landmarks each run (run, shift) has, if time is stretched so."""
    time = marks.retention_time * (1 + shifts[:, None])
    index, off = nearest_peak(peaks, runs[:, None, None], time)
    least = np.maximum(marks.width / 2, 2 * _STRETCH_STEP * time)
    allowed = np.hypot(least, time * shifts[:, None] / 10)  # no real drift is a pure stretch
    # A match counts for less if chance could give it, or if the peak is of quite another size.
    is_near = np.maximum(1 - (off / allowed) ** 2 / 2, 0) * np.sqrt(least / allowed)
    is_alike = 1 / (1 + ((np.log(peaks.height)[index] - np.log(marks.height)) / 2) ** 2)
    weight = np.sqrt(np.minimum(marks.height / (_TALL * marks.height.max(initial=0)), 1))
    return np.asarray((is_near * is_alike) @ weight)


def _table_shift(
    traces: list[Peaks],
    times: list[Floats],
    windows: list[Floats],
    stretch: Floats,
    guides: Bools,
    shifts: Floats,
) -> tuple[float, str]:
    """Return the share by which the table must be moved to fit the first guides, and any warning.

    It is moved only if that puts more compounds close to a peak than now have one in their windows.
    """
    runs = np.flatnonzero(guides)[:_RUNS_AROUND]

    def compounds_within(share: float, found: Iterable[Peaks]) -> Indices:
        """Count, for each shift, those that have a peak within this share of their window."""
        count, factor = np.zeros(shifts.size, int), stretch[runs, None] * (1 + shifts)
        for peaks, time, window in zip(found, times, windows, strict=True):
            if len(peaks):
                off = nearest_peak(peaks, runs[:, None, None], time * factor[..., None])[1]
                count += (median(np.abs(off)) < share * window).sum(axis=1)
        return count

    close = compounds_within(0.5, map(_clear, traces))
    if close.max() <= compounds_within(1, traces)[shifts.size // 2]:
        return 0.0, ""
    candidates = np.flatnonzero(close == close.max())
    readings = np.split(candidates, np.flatnonzero(np.diff(candidates) > 1) + 1)
    nearest = min(readings, key=lambda reading: np.abs(shifts[reading]).min())
    warning = _AMBIGUOUS if len(readings) > 1 else _UNCONFIRMED if close.max() == 1 else ""
    return float(shifts[nearest].mean()), warning


def _follow(
    peaks: Peaks, expected: Floats, window: Floats, width: Floats, guides: Bools
) -> tuple[Indices, Floats, Floats]:
    """Return the peaks (run, compound) of one trace, with better expected times and widths."""
    if not len(peaks):
        return np.full(expected.shape, -1), expected, width
    # The width is so far only that of the peaks around, so it rules out less.
    chosen = _choose(peaks, expected, window, width, _OTHER_WIDTH**2)
    expected, window, width = expected.copy(), window.copy(), width.copy()
    for i, own in enumerate(chosen.T):
        is_found = own >= 0
        leads = is_found & guides if 2 * is_found[guides].sum() >= guides.sum() else is_found
        if not leads.any():
            continue
        expected[:, i] += running_median(peaks.retention_time[own] - expected[:, i], leads)
        width[i] = median(peaks.width[own[leads]])
        # No peak is taken from nearer to where a neighbour usually is.
        gaps = np.where(np.diff(peaks.run) == 0, np.diff(peaks.retention_time), np.inf)
        gaps = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))[own[leads]]
        window[i] = min(window[i], max(np.sort(gaps)[gaps.size // 2] / 2, width[i] / 2))
    return _choose(peaks, expected, window, width, _OTHER_WIDTH), expected, width


def _choose(
    peaks: Peaks, expected: Floats, window: Floats, width: Floats, widest: float
) -> Indices:
    """Give each peak to the nearest compound, and each compound the likeliest of its peaks.

    A peak that is `widest` times wider or narrower than the compound's is passed over.
    """
    off = np.abs(peaks.retention_time[:, None] - expected[peaks.run])
    compound = off.argmin(axis=1)
    off = off.min(axis=1) / window[compound]
    fits = (off < 1) & (np.abs(np.log(peaks.width / width[compound])) < np.log(widest))
    # A peak at the window's edge needs ten times the height to win over one in the middle.
    merit = np.log10(peaks.height) - off**2
    chosen, order = np.full(expected.shape, -1), np.flatnonzero(fits)[np.argsort(merit[fits])]
    chosen[peaks.run[order], compound[order]] = order  # the last, and best, stays
    return chosen

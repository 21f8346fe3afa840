"""The integrator: from the summits of each trace to their areas. No other run plays a part."""

import numpy as np

from airchive.chromatogram import Trace
from airchive.model import Bools, Floats, Indices
from airchive.peaks.baseline import SIDES, Baselines
from airchive.peaks.limits import Limits, find_limits
from airchive.peaks.measured import Method, Peaks
from airchive.peaks.saturation import Plateaus, find_plateaus
from airchive.peaks.split import Split, split_groups
from airchive.peaks.summits import Summits, find_summits
from airchive.peaks.traces import Traces, batches, stretches

_FAR_LARGER = 5
"""A peak rides on a neighbour that it touches, is not fused with, and is so many times smaller."""
_OVERLAP = 0.01
"""A peak counts as split if this share of its area crosses a drop line. Else its top is its own."""
_CUT_OFF = 2.5  # half widths between the apex and the end of the data


def find_peaks(trace: Trace) -> Peaks:
    """Return every peak of one trace, in order of time.

    >>> time = np.arange(0, 60, 0.1)
    >>> peaks = find_peaks(Trace(time, 7 + 100 * np.exp(-((time - 30) ** 2) / 2)))
    >>> peaks.retention_time.round(2), peaks.area.round(1)  # 100·√(2π)
    (array([30.]), array([250.7]))
    """
    parts = [integrate(traces, None) for traces in batches(stretches(0, trace))]
    return Peaks.joined(parts or [Peaks.unknown(0)]).in_order()


def integrate(
    traces: Traces,
    ceiling: float | None,
    span: tuple[float, float] = (-np.inf, np.inf),
    guesses: Summits | None = None,
) -> Peaks:
    """Return the peaks of all rows, in no order.

    Peaks that ride on a slow tail or a hump are measured first, above their own baselines. They are
    then cut out of the signal, and what they rode on is measured.

    Args:
        traces: The signals.
        ceiling: The signal at which the detector saturates, if it is known.
        span: Only the summits between these times, in seconds, are measured.
        guesses: Further peaks, which show no summit of their own.
    """
    plateaus = find_plateaus(traces, ceiling)
    summits = _one_summit_a_plateau(find_summits(traces), plateaus)
    seconds = traces.seconds(summits.row, summits.apex)
    summits = summits.only((seconds > span[0]) & (seconds < span[1]))
    if guesses is not None:
        is_near = np.abs(summits.apex[:, None] - guesses.apex) < guesses.sigma
        is_replaced = (is_near & (summits.row[:, None] == guesses.row)).any(axis=1)
        summits = Summits.joined([summits.only(~is_replaced), guesses]).in_order()
    if not len(summits):
        return Peaks.unknown(0)
    every, baselines = find_limits(traces, summits)
    rides, carries = _riders(every)
    limits, baselines = every.only(~carries), baselines.only(~carries)
    peaks = _measure(traces, limits, baselines, plateaus, summits.is_guess[~carries])
    peaks.method[rides[~carries] & (peaks.method == Method.SUM)] = Method.SKIM
    is_real = _is_real(peaks)
    if not carries.any():
        return peaks.only(is_real)
    gone = is_real & np.isin(limits.row, every.row[carries])
    traces = traces.bridged(limits.row[gone], limits.bounds()[gone], baselines.only(gone).at)
    summits = summits.only(carries)
    under = _measure(traces, *find_limits(traces, summits), plateaus, summits.is_guess)
    return Peaks.joined([peaks.only(is_real), under.only(_is_real(under))])


def sum_between(traces: Traces, row: Indices, start: Floats, end: Floats) -> Peaks:
    """Return the plain sums between given times, above the line through the signal at both."""
    ends = traces.place(row[:, None], np.column_stack([start, end]))
    length = np.diff(ends)[:, 0]
    anchor = np.maximum(length / 12, 1)
    first, last = traces.mean(row, ends, anchor[:, None]).T
    total = np.diff(traces.sum_to(row, ends))[:, 0]
    noise = traces.noise.at(row, anchor) * np.sqrt(length + length**2 / (2 * anchor))
    peaks = Peaks.unknown(row.size)
    peaks.run, peaks.start, peaks.end = traces.run[row], start, end
    peaks.area = (total - length * (first + last) / 2) * traces.step[row]
    peaks.area_noise, peaks.area_doubt[:] = noise * traces.step[row], 0
    peaks.baseline = np.linspace(first, last, 4, axis=1) + traces.level[row, None]
    peaks.method[:] = Method.FIXED_LIMITS
    return peaks


def _is_real(peaks: Peaks) -> Bools:
    return (peaks.area > peaks.area_noise * ~peaks.is_guess) & (peaks.height > 0)


def _one_summit_a_plateau(summits: Summits, plateaus: Plateaus) -> Summits:
    """Replace the horns and corners of each saturated peak by one summit in the middle."""
    for row, start, end in zip(plateaus.row, plateaus.start, plateaus.end, strict=True):
        half = (end - start) / 2
        on_top = (summits.row == row) & (np.abs(summits.apex - start - half) < half + summits.sigma)
        if on_top.any():
            whole = summits.only(np.flatnonzero(on_top)[[summits.strength[on_top].argmax()]])
            whole.apex[:], whole.sigma[:] = start + half, max(whole.sigma[0], half)
            summits = Summits.joined([summits.only(~on_top), whole]).in_order()
    return summits


def _riders(limits: Limits) -> tuple[Bools, Bools]:
    """Tell which peaks' groups ride on a far larger neighbour, and which groups carry such."""
    group, outer = limits.groups()
    size = np.add.reduceat(limits.height * limits.sigma, outer[:, 0])
    meets_next = limits.touches[outer[:, 1]]
    carries_next = meets_next & (size > _FAR_LARGER * np.roll(size, -1))
    rides_next = meets_next & (_FAR_LARGER * size < np.roll(size, -1))
    rides, carries = rides_next | np.roll(carries_next, 1), carries_next | np.roll(rides_next, 1)
    return rides[group], carries[group]


def _measure(
    traces: Traces, limits: Limits, baselines: Baselines, plateaus: Plateaus, is_guess: Bools
) -> Peaks:
    """Sum each peak above its baseline, and split those that are fused."""
    row, bounds, peaks = limits.row, limits.bounds(), Peaks.unknown(len(limits))
    (start, end), step = bounds.T, traces.step[row]
    area = np.diff(traces.sum_to(row, bounds))[:, 0] - baselines.sum_between(start, end)
    rough = limits.apex, limits.height, limits.half_width
    apex, peaks.height, half_width = find_top(traces, row, *rough, baselines)
    peaks.run, peaks.is_guess = traces.run[row], is_guess
    peaks.start, peaks.end = traces.seconds(row, start), traces.seconds(row, end)
    group, outer = limits.groups()
    peaks.retention_time, peaks.group = traces.seconds(row, apex), peaks.start[outer[group, 0]]
    peaks.front, peaks.width = half_width[:, 0] * step, half_width.sum(axis=1) * step
    peaks.area, peaks.area_noise[:], peaks.area_doubt[:] = area * step, 0, 0
    peaks.method[:], length = Method.SUM, end - start
    if split := split_groups(traces, limits, baselines):
        _apply(split, peaks, traces, row[split.peak])
        length[split.peak] = np.maximum(length[split.peak] + split.length, split.width)
    peaks.retention_time = np.clip(peaks.retention_time, peaks.start, peaks.end)

    variance = traces.noise.at(row, limits.sigma) ** 2 * length + (baselines.noise * length) ** 2
    variance += limits.counting * np.abs(area)
    peaks.area_noise = np.hypot(peaks.area_noise, np.sqrt(variance) * step)
    peaks.area_doubt = np.hypot(peaks.area_doubt, baselines.doubt * length * step)
    peaks.noise = traces.noise.of_one_point(row, limits.sigma)
    peaks.baseline = baselines.at(np.linspace(start, end, 4, axis=1)) + traces.level[row, None]
    room = np.column_stack([limits.apex, traces.size[row] - 1 - limits.apex])
    peaks.is_cut_off[:] = (room < _CUT_OFF * limits.half_width).any(axis=1)
    is_within = (plateaus.end >= start[:, None]) & (plateaus.start <= end[:, None])
    peaks.is_saturated[:] = (is_within & (plateaus.row == row[:, None])).any(axis=1)
    highest = traces.signal.argmax(axis=1)[row]
    is_highest = peaks.is_saturated | ((highest >= start) & (highest <= end))
    top = np.where(is_highest, traces.signal[row, highest], peaks.height + baselines.at(apex))
    peaks.top = top + traces.level[row]
    return peaks


def _apply(split: Split, peaks: Peaks, traces: Traces, row: Indices) -> None:
    """Move area between fused peaks, and describe by the fit those that a neighbour disturbs."""
    step = traces.step[row]
    peaks.area[split.peak] += split.gain * step
    peaks.area_noise[split.peak] = split.noise * step
    peaks.area_doubt[split.peak] = split.doubt * step
    is_disturbed = split.overlap * step > _OVERLAP * peaks.area[split.peak]
    split, row = split.only(is_disturbed), row[is_disturbed]
    peaks.retention_time[split.peak] = traces.seconds(row, split.apex)
    peaks.height[split.peak], peaks.under[split.peak] = split.height, split.under
    peaks.width[split.peak], peaks.front[split.peak] = split.width * traces.step[row], np.nan
    peaks.method[split.peak] = Method.SPLIT


def find_top(
    traces: Traces,
    row: Indices,
    rough_apex: Floats,
    rough_height: Floats,
    rough_half_width: Floats,
    baselines: Baselines,
) -> tuple[Floats, Floats, Floats]:
    """Return the apex and height of a parabola through each top, and the half widths from there."""
    sigma, steps = rough_half_width.mean(axis=1) / np.sqrt(2 * np.log(2)), np.arange(-8.0, 9)
    # The noisier the peak, the more points go into each of the parabola's three cells.
    signal_to_noise = rough_height * np.sqrt(sigma) / traces.noise.at(row, sigma)
    cell = np.maximum(sigma * np.clip(3 / np.sqrt(signal_to_noise), 0.15, 1), 1)[:, None]
    place = np.where(cell > 1, rough_apex[:, None], np.round(rough_apex[:, None])) + cell * steps
    net = traces.mean(row, place, cell) - baselines.at(place)
    is_near = np.abs(steps[1:-1]) * cell <= np.maximum(sigma[:, None], 1)
    highest = np.where(is_near, net[:, 1:-1], -np.inf).argmax(axis=1)[:, None]
    before, top, after = np.take_along_axis(net, highest + np.arange(3), 1).T
    bend = np.maximum(2 * top - before - after, 0.001 * rough_height)
    offset = np.clip((after - before) / (2 * bend), -1, 1)
    apex = np.take_along_axis(place, highest + 1, 1)[:, 0] + offset * cell[:, 0]
    # The mean over a cell lies below a parabola's top by 1/24 of its second difference.
    height = top + (after - before) * offset / 4 + bend / 24 * (cell[:, 0] > 1)

    # One step of Newton's method, from the half widths that the limits were found with.
    half_width = np.maximum(rough_half_width - SIDES * (apex - rough_apex)[:, None], 0.3)
    place = apex[:, None, None] + SIDES[:, None] * half_width[..., None] * np.array([0.8, 1, 1.2])
    net = traces.mean(row, place, cell[..., None]) - baselines.at(place)
    fall = np.maximum(net[..., 0] - net[..., 2], 0.1 * rough_height[:, None]) / 0.4
    correction = np.clip((net[..., 1] - height[:, None] / 2) / fall, -0.3, 0.3)
    return apex, height, half_width * (1 + correction)

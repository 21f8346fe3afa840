"""Many traces as one matrix, so that numpy does for all of them what is done to each alone."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from airchive.chromatogram import Trace
from airchive.model import Bools, Floats, Indices
from airchive.numerics.noise import Noise, Octave, noise_by_scale, octaves

FEWEST_POINTS = 5
_GAP = 6  # steps without a point, beyond which a trace is cut in two
_BATCH_POINTS = 150_000  # more would no longer fit in the processor's cache
_ROUNDING = 2e-7  # of the largest reading: many files hold single precision
_COUNT_SEEN = 8  # how often the smallest step must occur to be taken for one count


class Stretch(NamedTuple):
    """An evenly spaced part of one run's trace. Most traces are a single stretch."""

    run: int
    start: float
    step: float
    ceiling: float
    single_ion: float
    signal: Floats
    noise: Noise | None = None
    """That of the whole stretch, if this is only a piece of it."""


def stretches(run: int, trace: Trace) -> Iterator[Stretch]:
    """Cut a trace at its gaps, such as those of an ion that is not always monitored."""
    if trace.time.size < FEWEST_POINTS:
        return
    ceiling = np.inf if trace.ceiling is None else trace.ceiling
    steps = trace.time[1:] - trace.time[:-1]
    mean = float(trace.time[-1] - trace.time[0]) / steps.size
    if steps.max() - steps.min() < 2e-4 * mean:
        yield Stretch(run, trace.time[0], mean, ceiling, trace.single_ion, trace.signal)
        return
    usual = max(float(np.median(steps)), mean / 20)
    cuts = np.flatnonzero(steps > _GAP * usual) + 1
    for time, signal in zip(np.split(trace.time, cuts), np.split(trace.signal, cuts), strict=True):
        if time.size >= FEWEST_POINTS:
            even = np.ptp(np.diff(time)) < usual
            count = time.size if even else max(time.size, round(np.ptp(time) / usual) + 1)
            grid, step = np.linspace(time[0], time[-1], count, retstep=True)
            on_grid = np.interp(grid, time, signal)
            yield Stretch(run, time[0], float(step), ceiling, trace.single_ion, on_grid)


@dataclass
class Traces:
    """Point i of a row is at `start + i·step` seconds, and reads `level + signal[row, i]`.

    Places are counted in points, and need not be whole. A point stands for the half step on either
    side of it. From `size` on, a row only repeats its last reading.
    """

    run: Indices
    start: Floats
    step: Floats
    ceiling: Floats
    single_ion: Floats
    size: Indices
    level: Floats
    signal: Floats

    @classmethod
    def of(cls, rows: list[Stretch]) -> "Traces":
        """Return stretches of about one length as a matrix."""
        size = np.array([row.signal.size for row in rows])
        signal = np.empty((len(rows), _padded(size.max())))
        for line, row in zip(signal, rows, strict=True):
            line[: row.signal.size], line[row.signal.size :] = row.signal, row.signal[-1]
        level = signal[:, 0].copy()
        signal -= level[:, None]
        run, start, step, ceiling, single_ion = np.array([row[:5] for row in rows]).T
        traces = cls(run.astype(int), start, step, ceiling, single_ion, size, level, signal)
        if known := [row.noise for row in rows if row.noise]:
            scales = max((noise.scales for noise in known), key=len)
            sigma = [noise.sigma.take(range(scales.size), mode="clip") for noise in known]
            traces.noise = Noise(scales, np.array(sigma))
        return traces

    @cached_property
    def octaves(self) -> list[Octave]:
        """The signal's curvature at each scale."""
        return octaves(self.signal)

    @cached_property
    def resolution(self) -> Floats:
        """The smallest difference that each row can show, such as one count."""
        rises = np.abs(np.diff(self.signal))
        least = np.where(rises > 0, rises, np.inf).min(axis=1)
        seen = np.count_nonzero((rises > 0) & (rises < 1.01 * least[:, None]), axis=1)
        rounding = _ROUNDING * (np.abs(self.level) + np.abs(self.signal).max(axis=1))
        return np.asarray(np.maximum(np.where(seen >= _COUNT_SEEN, least, 0), rounding + 1e-100))

    @cached_property
    def noise(self) -> Noise:
        """Each row's noise, which is at least that of rounding to whole counts, or one ion.

        Where ions are rare, most points are 0. That shows no noise, and each ion would be a peak.
        """
        floor = np.maximum(self.resolution / np.sqrt(12), self.single_ion)
        return noise_by_scale(self.octaves, floor)

    @cached_property
    def _sum_before(self) -> Floats:
        return np.asarray(np.cumsum(self.signal, axis=1) - self.signal)

    def sum_to(self, row: Indices, place: Floats) -> Floats:
        """Return the sum of each row's signal up to places (row, ...), in signal × points.

        Beyond its ends, a row is taken to stay at its first and last reading.
        """
        count = self.signal.shape[1]
        edge = place + 0.5
        point = edge.clip(0, count - 1).astype(np.intp)
        index = point + count * row.reshape(-1, *[1] * (place.ndim - 1))
        return np.asarray(self._sum_before.take(index) + (edge - point) * self.signal.take(index))

    def mean(self, row: Indices, middle: Floats, length: Floats) -> Floats:
        """Return the mean signal over `length` points, but at least one, around `middle`."""
        half = np.maximum(length, 1) / 2
        return (self.sum_to(row, middle + half) - self.sum_to(row, middle - half)) / (2 * half)

    def cells(self, row: Indices, edges: Floats) -> Floats:
        """Return the mean signal between neighbouring edges, along the last axis."""
        return np.diff(self.sum_to(row, edges)) / np.diff(edges)

    def bridged(self, row: Indices, limits: Floats, bridge: Callable[[Floats], Floats]) -> "Traces":
        """Return a copy in which `bridge(places)` replaces the signal between `limits` (row, 2)."""
        cut = replace(self, signal=self.signal.copy())
        cut.noise = self.noise
        first, last = np.ceil(limits[:, :1]), np.floor(limits[:, 1:])
        place = np.minimum(first + np.arange((last - first).max(initial=0) + 1), last)
        cut.signal[row[:, None], place.astype(int)] = bridge(place)
        return cut

    def covers(self, seconds: Floats) -> Bools:
        """Tell which rows have data at these times (..., row)."""
        return (seconds > self.start) & (seconds < self.start + (self.size - 1) * self.step)

    def seconds(self, row: Indices, place: Floats) -> Floats:
        """Return the times of places, one for each row."""
        return self.start[row] + place * self.step[row]

    def place(self, row: Indices, seconds: Floats) -> Floats:
        """Return the places of times, one for each row."""
        return (seconds - self.start[row]) / self.step[row]


def _padded(size: int) -> int:
    """Round a length up by at most 3 %, so that runs of nearly one length share a matrix.

    It depends on that length alone, so a run is integrated the same in any company.
    """
    unit = 1 << max(int(size).bit_length() - 6, 0)
    return -(-int(size) // unit) * unit


def batches(rows: Iterable[Stretch]) -> Iterator[Traces]:
    """Yield the stretches as matrices of bounded size."""
    waiting: dict[int, list[Stretch]] = {}
    for row in rows:
        length = _padded(row.signal.size)
        waiting.setdefault(length, []).append(row)
        if length * len(waiting[length]) >= _BATCH_POINTS:
            yield Traces.of(waiting.pop(length))
    yield from map(Traces.of, waiting.values())

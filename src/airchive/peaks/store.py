"""A month's traces of one channel or ion, kept in a file so that memory stays small."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from airchive.chromatogram import Trace
from airchive.model import Floats
from airchive.numerics.noise import Noise
from airchive.peaks.traces import FEWEST_POINTS, Stretch, Traces, batches, stretches

_BYTES = 8  # of a point


@dataclass
class _Kept:
    """Where a stretch lies in the file. Its `outline` is all of it but the signal."""

    outline: Stretch
    offset: int
    size: int


class Store:
    """Gives back whole traces, or pieces of them with the noise of the whole.

    Runs are asked for by their numbers counted from the `first`, and come back numbered so.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._kept: dict[int, list[_Kept]] = {}
        self.doubts: Store | None = None
        """The `doubt` of those traces that have one."""

    def add(self, run: int, trace: Trace) -> None:
        """Keep a run's trace."""
        if trace.doubt is not None:
            self.doubts = self.doubts or Store(self._file)
            self.doubts.add(run, Trace(trace.time, trace.doubt))
        for row in stretches(run, trace):
            kept = _Kept(row._replace(signal=np.empty(0)), self._file.seek(0, 2), row.signal.size)
            self._file.write(row.signal.astype(np.float64, copy=False).tobytes())
            self._kept.setdefault(run, []).append(kept)

    def whole(self, runs: list[int], first: int) -> Iterator[Traces]:
        """Yield the traces of these runs, and remember their noise."""
        wanted = [(run, kept) for run in runs for kept in self._kept.get(first + run, ())]
        by_start = {(run, kept.outline.start): kept for run, kept in wanted}
        rows = (
            self._read(kept, 0, kept.size)._replace(run=run, noise=None) for run, kept in wanted
        )
        for traces in batches(rows):
            for run, start, sigma in zip(traces.run, traces.start, traces.noise.sigma, strict=True):
                kept = by_start[run, start]
                kept.outline = kept.outline._replace(noise=Noise(traces.noise.scales, sigma))
            yield traces

    def pieces(self, times: Floats, reach: float, first: int) -> Iterator[Traces]:
        """Yield the traces within `reach` seconds of each run's time, where that is a number."""
        runs = np.flatnonzero(np.isfinite(times)).tolist()
        rows = (
            piece._replace(run=run)
            for run in runs
            for piece in self._around(first + run, times[run], reach)
        )
        return batches(rows)

    def between(self, run: int, start: float, end: float) -> Floats:
        """Return the times and the signal of one run between two times."""
        rows = self._around(run, (start + end) / 2, (end - start) / 2)
        parts = [[row.start + row.step * np.arange(row.signal.size), row.signal] for row in rows]
        return np.hstack([np.empty((2, 0)), *parts])

    def _around(self, run: int, time: float, reach: float) -> Iterator[Stretch]:
        for kept in self._kept.get(run, ()):
            middle = round((time - kept.outline.start) / kept.outline.step)
            half = max(int(np.ceil(reach / kept.outline.step)), FEWEST_POINTS)
            start, stop = max(middle - half, 0), min(middle + half + 1, kept.size)
            if stop - start >= FEWEST_POINTS:
                yield self._read(kept, start, stop)

    def _read(self, kept: _Kept, start: int, stop: int) -> Stretch:
        self._file.seek(kept.offset + _BYTES * start)
        signal, row = np.frombuffer(self._file.read(_BYTES * (stop - start))), kept.outline
        return row._replace(start=row.start + start * row.step, signal=signal)

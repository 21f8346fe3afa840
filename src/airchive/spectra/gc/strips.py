"""One pass through a TOF file that keeps only the columns around the wanted ions."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from airchive.model import Floats, Indices
from airchive.readers import limits
from airchive.readers.spectra import Spectra
from airchive.settings.spectra import SpectraSettings
from airchive.spectra.line_shape import LineShape, measure_line_shape
from airchive.spectra.sums import GROUP, Sums, overlaps
from airchive.spectra.tails import TAIL_REACH

NEIGHBOUR_REACH = 2.0  # peak widths past the window's edge from which a peak still reaches in
KEPT_BYTES = 200 * limits.MEGABYTE  # past this, the file is read a second time instead
SEGMENTS = 32  # parts of a run, each summed to find the peaks in it
_SURVEYED_GROUPS = 100  # of four spectra each, that are read whole
_STEPS = 4  # sets of windows in a segment
_ASSUMED = LineShape(3000)  # for spectra with no peak at all
_MARGIN = 1.25  # on the width that the first spectra suggest, so that one reading is enough
_AS_STATED = 0.15  # a measured width this near the stated one has tails that suit it
_NO_SKIRT = 3e-4  # of the height, three widths out; a fifth of a skirt with 3 % of the area
_JUMP = 50  # ppm of change in the stored calibration, across which spectra are not summed


@dataclass
class Ions:
    """Where the stored calibration puts the ions. `column` is (step, ion).

    A step is the rows from `edges[i]` on, which share one set of windows. `per_ppm` is the columns
    by which an ion moves for 1 ppm.
    """

    mass: Floats
    edges: Indices
    column: Floats
    per_ppm: Floats

    @classmethod
    def recorded(cls, spectra: Spectra, mass: Floats) -> "Ions":
        """Return those of the masses that the file has throughout."""
        edges = _step_edges(spectra)
        column = spectra.column(mass, (edges[:-1, None] + edges[1:, None]) // 2)
        per_ppm = spectra.columns_per_ppm(mass)
        has = np.isfinite(column).all(axis=0) & np.isfinite(per_ppm)
        return cls(mass[has], edges, column[:, has], per_ppm[has])

    def jumps(self) -> list[int]:
        """Return the rows at which the stored calibration jumps, with the largest jump first."""
        ppm = np.abs(np.diff(self.column, axis=0) / self.per_ppm).max(axis=1)
        order = np.argsort(-ppm, kind="stable")
        return self.edges[1:][order[ppm[order] > _JUMP]].tolist()

    def width_ppm(self, shape: LineShape) -> Floats:
        """Return the peaks' widths in ppm."""
        return width_in_ppm(shape, self.mass, self.per_ppm)


def width_in_ppm(shape: LineShape, mass: Floats, per_ppm: Floats) -> Floats:
    """Return peaks' widths in ppm. None is narrower than the samples can show."""
    return np.maximum(1e6 * shape.width(mass) / mass, 1.2 / np.abs(per_ppm))


def neighbour_reach(shape: LineShape, window: float) -> float:
    """Return from how many widths away a peak reaches into an ion's window."""
    is_bare = shape.tails is None and shape.tail_doubt(np.array([-3, 3])).max() < _NO_SKIRT
    return window + (NEIGHBOUR_REACH if is_bare else TAIL_REACH)


def _step_edges(spectra: Spectra) -> Indices:
    """Cut the run evenly, and wherever the stored calibration moves by a fraction of a column."""
    rows, parameters = len(spectra.seconds), spectra.calibration.parameters
    changes = np.flatnonzero((parameters[1:] != parameters[:-1]).any(axis=1)) + 1
    if len(changes) > 1000:
        middle = spectra.mass[len(spectra.mass) // 2]
        moved, quantum = np.nan_to_num(spectra.column(middle, np.arange(rows))), 0.02
        while len(changes := np.flatnonzero(np.diff(np.rint(moved / quantum))) + 1) > 4000:
            quantum *= 2
    return np.union1d(np.linspace(0, rows, SEGMENTS * _STEPS + 1).astype(np.intp), changes)


class Strips:
    """Each ion's strip of every spectrum, the strips' sums, and the width of the mass peaks.

    `survey` has the sums of all masses, from some hundreds of spectra spread over the run.
    The strips must be chosen before the width is known, so the first spectra give a guess. Only if
    that was too narrow is the file read again.
    """

    def __init__(self, spectra: Spectra, ions: Ions, settings: SpectraSettings) -> None:
        self._spectra, self._ions, self._settings = spectra, ions, settings
        room = self._read(None)
        self.shape = self._as_stated(self._measured()) or _ASSUMED
        if (self._reach(self.shape) > 1.1 * room).any():
            self._read(self.shape)

    def _as_stated(self, shape: LineShape | None) -> LineShape | None:
        """Return the shape with the config's resolution, if that gives one."""
        if not (stated := self._settings.resolution):
            return shape
        if shape and abs(shape.resolution / stated - 1) < _AS_STATED:
            return replace(shape, resolution=stated, exponent=1.0)
        return LineShape(stated)

    def _reach(self, shape: LineShape) -> Floats:
        return self._ions.width_ppm(shape) * neighbour_reach(shape, self._settings.window)

    def _read(self, shape: LineShape | None) -> Floats:
        """Go through the file, and return the ppm around each ion that the strips have room for.

        While the shape is not known, the survey is made too.
        """
        survey = shape is None
        rows, columns = len(self._spectra.seconds), len(self._spectra.mass)
        if survey:
            self.survey = Sums.empty(rows, min(16, 2**23 // columns), columns, self._ions.jumps())
        stride = max(GROUP, rows // _SURVEYED_GROUPS)

        def needed(part: slice) -> slice:
            is_surveyed = survey and (
                stride == GROUP or part.start + -part.start % stride < part.stop
            )
            return slice(None) if part.start == 0 or is_surveyed else self._span

        for block_rows, block in self._spectra.stored_blocks(needed):
            start = block_rows.start
            if start == 0:
                room = self._reach(shape) if shape else _MARGIN * self._reach(self._guess(block))
                self._lay_out(room)
            if self._kept is None:
                self.sums.add(start, self._cut(block))
            else:
                self._cut(block, self._kept[block_rows])
            if survey and stride == GROUP:
                self.survey.add(start, block)
            elif survey:
                for row in range(-start % stride, len(block), stride):
                    group = block[: row + GROUP][-GROUP:]  # moved back at the block's end
                    self.survey.add(start + row, group[: rows - start - row])
        if self._kept is not None:
            self.sums.add(0, self._kept)
        return room

    def _cut(self, block: NDArray[Any], out: NDArray[Any] | None = None) -> NDArray[np.float32]:
        return block.take(self._index, axis=1, out=out, mode="wrap")  # the mode that needs no copy

    def _guess(self, block: NDArray[np.float32]) -> LineShape:
        first = Sums.empty(len(block), 1, block.shape[1])
        first.add(0, block)
        found = measure_line_shape(first.total, first.variance, self._spectra.mass, count=8)
        guess = self._as_stated(found if len(block) >= GROUP else None) or _ASSUMED
        return replace(guess, doubt=0 * guess.doubt)  # wide strips are slow: wait for evidence

    def _measured(self) -> LineShape | None:
        """Measure on all masses, so that no ion depends on which others are asked for."""
        axis = self._spectra.mass
        return measure_line_shape(
            self.survey.total, self.survey.variance, axis
        ) or measure_line_shape(self.sums.total, self.sums.variance, axis[self._index])

    def _lay_out(self, room: Floats) -> None:
        ions, rows = self._ions, len(self._spectra.seconds)
        ppm = self._settings.max_drift + room
        reach = ppm * np.abs(ions.per_ppm) + 2
        last = len(self._spectra.mass)
        self.first = (ions.column.min(axis=0) - reach).clip(0, last).astype(np.intp)
        stop = (ions.column.max(axis=0) + reach + 2).clip(0, last).astype(np.intp)
        self.bounds = np.append(0, np.cumsum(stop - self.first))
        limits.check_size(self.bounds[-1], limits.SAMPLES // 4, "samples around the ions")
        self._index = np.concatenate(list(map(np.arange, self.first, stop)))
        self._span = slice(self.first.min(), stop.max())
        self.sums = Sums.empty(rows, SEGMENTS, len(self._index), ions.jumps())
        fits = 4 * rows * len(self._index) <= KEPT_BYTES
        self._kept = np.empty((rows, len(self._index)), np.float32) if fits else None

    def _blocks(self) -> Iterator[tuple[int, NDArray[np.float32]]]:
        if self._kept is not None:
            yield 0, self._kept
        else:
            for rows, block in self._spectra.stored_blocks(lambda rows: self._span):
                yield rows.start, self._cut(block)

    def weighted(self, weights: dict[int, NDArray[np.float32]]) -> dict[int, Floats]:
        """Return each ion's (row, kind) sums, from (step, column of its strip, kind) weights."""
        count = len(self._spectra.seconds)
        signal = {ion: np.empty((count, w.shape[2])) for ion, w in weights.items()}
        strips = [slice(*ends) for ends in pairwise(self.bounds.tolist())]
        for start, block in self._blocks():
            for step, rows in overlaps(self._ions.edges, start, len(block)):
                part, place = block[rows], slice(start + rows.start, start + rows.stop)
                for ion, values in signal.items():
                    values[place] = part[:, strips[ion]] @ weights[ion][step]
        return {ion: values * self._spectra.scale for ion, values in signal.items()}

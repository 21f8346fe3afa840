"""The spectra of a time-of-flight file, whoever wrote it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
from h5py import h5s, h5t
from numpy.typing import ArrayLike, NDArray

from airchive.readers import limits
from airchive.readers.drift_tube import DriftTube
from airchive.readers.mass_calibration import MassCalibration
from airchive.readers.raw_file import damaged, refusing_damage

BLOCK_BYTES = 2 * limits.MEGABYTE
_LARGEST_BLOCK = 64 * limits.MEGABYTE
_FEWEST_ROWS = 8  # in a block, so that it shows the noise


@dataclass
class Spectra:
    """Spectra in time order, read from the open file on demand. A row is one spectrum.

    Attributes:
        format: "TofDaq" or "IoniTOF".
        start: the start of the acquisition, with its zone (UTC). None if the file does not say.
        seconds: (row,) the time of each spectrum since `start`, strictly rising.
        unit: "ions/s", or "" where the file lacks the scale. Ratios are right either way.
        drift_tube: what a PTR logs beside each spectrum.
    """

    format: str
    start: datetime | None
    seconds: NDArray[np.float64]
    unit: str
    calibration: MassCalibration
    data: Any  # the HDF5 dataset: its last axis is the sample, and the others run through time
    stored_rows: NDArray[np.intp]  # which of the dataset's spectra count
    scale: float  # from what is stored to `unit`
    drift_tube: DriftTube

    @cached_property
    def mass(self) -> NDArray[np.float64]:
        """(column,) the m/z of each column in the first spectrum. A cropped file's has gaps."""
        return self.mass_axis(0)

    @cached_property
    def single_ion(self) -> float:
        """What one ion adds to a spectrum, in `unit`, or 0 where the file lacks the scale."""
        if self.unit != "ions/s" or len(self.seconds) < 2:
            return 0.0
        return float(1 / np.median(np.diff(self.seconds)))

    def mass_axis(self, row: int) -> NDArray[np.float64]:
        """Return the m/z of each column by the calibration that is stored for one spectrum."""
        return self.calibration.mass_axis(row)

    def column(self, mass: ArrayLike, row: ArrayLike = 0) -> NDArray[np.float64]:
        """Return the fractional column of masses in rows (broadcast); NaN where not recorded."""
        return self.calibration.column(mass, row)

    def columns_per_ppm(self, mass: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return by how many columns masses move for 1 ppm; NaN where not recorded."""
        return (self.column(mass * 1.0002) - self.column(mass * 0.9998)) / 400

    def blocks(self, columns: slice = slice(None)) -> Iterator[tuple[slice, NDArray[np.float64]]]:
        """Yield (rows, signal) through the whole file. `signal` is (row, column), in `unit`."""
        for rows, stored in self.stored_blocks():
            yield rows, stored[:, columns] * np.float64(self.scale)

    def stored_blocks(
        self, needed: Callable[[slice], slice] = lambda rows: slice(None)
    ) -> Iterator[tuple[slice, NDArray[np.float32]]]:
        """Like `blocks`, but faster: not yet times `scale`, and overwritten by the next block.

        Only the columns that are `needed` for a block's rows are read. The others hold anything.
        """
        shape, buffer = self.data.shape, np.empty(0, np.float32)
        in_file = self.data.id.get_space()
        for first, corner, extent in _pieces(shape, self.data.chunks):
            count = math.prod(extent[:-1])
            low, high = np.searchsorted(self.stored_rows, [first, first + count]).tolist()
            if low == high:
                continue
            if len(buffer) < count * shape[-1]:
                buffer = np.empty(count * shape[-1], np.float32)
            block = buffer[: count * shape[-1]].reshape(count, -1)
            left, right, _ = needed(slice(low, high)).indices(shape[-1])
            in_memory, part = h5s.create_simple(extent), (*extent[:-1], right - left)
            with refusing_damage():
                in_file.select_hyperslab((*corner[:-1], left), part)
                in_memory.select_hyperslab((*[0] * len(extent[:-1]), left), part)
                self.data.id.read(in_memory, in_file, block, h5t.NATIVE_FLOAT)
            keep = slice(None) if high - low == count else self.stored_rows[low:high] - first
            yield slice(low, high), block[keep]


def _pieces(shape: tuple[int, ...], chunks: tuple[int, ...] | None) -> Iterator[Any]:
    """Yield (first row, corner, extent) of consecutive pieces: whole chunks, if memory allows."""
    chunks = chunks or (1,) * len(shape)
    usual = min(max(BLOCK_BYTES, 4 * _FEWEST_ROWS * shape[-1]), _LARGEST_BLOCK)
    for axis in range(len(shape) - 1):
        rows = math.prod(shape[axis + 1 : -1])
        size = 4 * rows * shape[-1]
        if size <= (usual if chunks[axis] == 1 else _LARGEST_BLOCK):
            break
    step = max(1, usual // (size * chunks[axis])) * chunks[axis]
    step = max(1, min(step, _LARGEST_BLOCK // size))
    for number, outer in enumerate(np.ndindex(*shape[:axis])):
        for start in range(0, shape[axis], step):
            stop = min(start + step, shape[axis])
            first = (number * shape[axis] + start) * rows
            rest = shape[axis + 1 :]
            yield first, (*outer, start, *[0] * len(rest)), (*[1] * axis, stop - start, *rest)


def check_spectra(data: Any, rank: int) -> None:
    """Refuse a dataset of spectra that has the wrong form, or is larger than it can be."""
    if data.ndim != rank or data.dtype.kind not in "fiu" or data.shape[-1] < 2:
        raise damaged(f"its spectra have the shape {data.shape} and the type {data.dtype}")
    limits.check_size(data.shape[-1], limits.SAMPLES, "samples in a spectrum")
    limits.check_size(math.prod(data.shape[:-1]), limits.POINTS, "spectra")
    # Deflate packs at most 1032 to 1, so anything past this was never written.
    if data.nbytes > 2000 * data.file.id.get_filesize() + limits.UNPACKED_BYTES:
        raise damaged(f"it claims {data.nbytes:,} bytes of spectra, which it cannot hold")

"""Spectra summed over segments of a run, with their noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from airchive.numerics.statistics import first_finite, median

GROUP = 4  # successive spectra, which give one third difference
_THIRD_DIFFERENCE = (np.array([1, -3, 3, -1]) / np.sqrt(20)).astype(np.float32)


@dataclass
class Sums:
    """`total` and `variance` are (segment, column). Segment i has the rows from `edges[i]` on.

    The variance comes from third differences within groups of four spectra, so it needs no model
    of the detector, and a chromatographic peak adds little to it.
    """

    edges: NDArray[np.intp]
    total: NDArray[np.float32]
    variance: NDArray[np.float32]

    @classmethod
    def empty(cls, rows: int, segments: int, columns: int, cuts: Sequence[int] = ()) -> "Sums":
        """Return even segments, which also start at the rows in `cuts`."""
        count = max(1, min(segments, rows // 8))
        even = np.linspace(0, rows, count + 1)
        edges = np.union1d(even.astype(np.intp), cuts[: 2 * count]).astype(np.intp)
        return cls(edges, *np.zeros((2, len(edges) - 1, columns), np.float32))

    def add(self, first_row: int, block: NDArray[np.float32]) -> None:
        for segment, rows in overlaps(self.edges, first_row, len(block)):
            part = block[rows]
            self.total[segment] += part.sum(axis=0)
            if fours := len(part) // GROUP:
                differences = _THIRD_DIFFERENCE @ part[: GROUP * fours].reshape(fours, GROUP, -1)
                squares = np.einsum("ij,ij->j", differences, differences)
                self.variance[segment] += squares * (len(part) / fours)

    def part(self, columns: slice) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the total and the variance of some columns.

        A few stray ions may happen to show little variance, so each column also gets
        that of a typical one.
        """
        total, variance = (
            np.nan_to_num(values[:, columns].astype(np.float64), posinf=0, neginf=0)
            for values in (self.total, self.variance)
        )
        return total, np.maximum(variance, typical_variance(variance))


def typical_variance(variance: NDArray[Any]) -> float:
    """Return the median of the variances that are not zero."""
    some = variance.ravel()[:: 1 + variance.size // 20_000]
    some = some[some > 0]
    return first_finite(median(some))


def overlaps(edges: NDArray[np.intp], first_row: int, count: int) -> list[tuple[int, slice]]:
    """Return the segments that a block of rows reaches into, each with its rows in the block."""
    first, last = np.searchsorted(edges, [first_row, first_row + count - 1], side="right").tolist()
    cuts = [0, *(edges[first:last] - first_row).tolist(), count]
    return [(segment, slice(*ends)) for segment, ends in enumerate(pairwise(cuts), first - 1)]

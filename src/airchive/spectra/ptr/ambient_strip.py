"""The mean spectrum around CCl3+ at m/z 116.906, in air and in zero air, to be looked at."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from airchive.model import Bools, Floats
from airchive.spectra.mass_axis import MassDrift

STRIP_MZ = np.linspace(116.7, 117.3, 301)  # with the organic ions of m/z 117 beside it
TYPES = ("air", "blank")


class AmbientStrip:
    """Sums of spectra on one true mass axis, in signal per unit of m/z, for each of `TYPES`."""

    def __init__(self) -> None:
        self.sums, self.counts = np.zeros((len(TYPES), STRIP_MZ.size)), np.zeros(len(TYPES), int)

    def add(
        self, piece: NDArray[np.float32], mass: Floats, drift: MassDrift, types: NDArray[Any]
    ) -> None:
        """Add spectra, each with its type, if their rising stored axis covers the strip."""
        stored = drift.position(STRIP_MZ)
        low, high = mass.searchsorted(stored[[0, -1]])
        if low == 0 or high == mass.size:
            return
        near, signal = mass[low - 1 : high + 1], piece[:, low - 1 : high + 1]
        for i, kind in enumerate(TYPES):
            used: Bools = (types == kind) & np.isfinite(signal).all(axis=1)
            density = signal[used].sum(axis=0, dtype=float) / np.gradient(near)
            self.sums[i] += np.interp(stored, near, density)
            self.counts[i] += used.sum()

    def merge(self, other: "AmbientStrip") -> None:
        """Add another's spectra."""
        self.sums += other.sums
        self.counts += other.counts

    def variables(self, time: NDArray[np.datetime64]) -> dict[str, Any]:
        """Return the means as one step along `strip`, for the spectra at these times."""
        means = self.sums / np.where(self.counts > 0, self.counts, np.nan)[:, None]
        start = time[:1]
        return {
            "strip_time": ("strip", start, {"long_name": "first spectrum of a month"}),
            "strip_mz": ("strip_point", STRIP_MZ, {"long_name": "true m/z", "units": "Th"}),
        } | {
            f"strip_{kind}": (
                ("strip", "strip_point"),
                means[i : i + start.size].astype(np.float32),
                {"long_name": f"the month's mean spectrum of type {kind}", "units": "ions/s Th-1"},
            )
            for i, kind in enumerate(TYPES)
        }

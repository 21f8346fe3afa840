"""Mass spectra stored as a list of masses and intensities for each scan."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from airchive.chromatogram import Trace
from airchive.readers.channels import checked_time, make_trace
from airchive.readers.raw_file import damaged


@dataclass
class Scans:
    """`count[i]` points of `mass` and `intensity` belong to the scan at `time[i]`, in order.

    `selected_ions` is set where the file says that it monitored chosen ions (SIM), and `profile`
    where its points are not centroids. `windows` has a row of scan, lowest and highest m/z for
    each range that the file says it scanned. `stated_total` is its own total ion current, which
    is then used in place of the sum.
    """

    time: NDArray[np.float64]
    count: NDArray[np.int64]
    mass: NDArray[Any]
    intensity: NDArray[Any]
    unit: str = "counts"
    selected_ions: bool = False
    profile: bool = False
    windows: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 3)))
    stated_total: NDArray[Any] | None = None

    def __post_init__(self) -> None:
        if len(self.time) != len(self.count) or not (
            self.count.sum() == len(self.mass) == len(self.intensity)
        ):
            raise damaged("its scans do not hold as many points as it says")
        self._drop_placeholders()
        self.time = checked_time(self.time)
        if len(self.mass) and not 0 <= self.mass.min() <= self.mass.max() < 1e6:
            raise damaged(f"its masses run from {self.mass.min():g} to {self.mass.max():g}")

    def _drop_placeholders(self) -> None:
        """Pass over empty scans that have no time."""
        kept = (self.count > 0) | (self.time > 0)
        if not kept.all():
            self.time, self.count = self.time[kept], self.count[kept]
            self.stated_total = None if self.stated_total is None else self.stated_total[kept]
            self.windows = self.windows[kept[self.windows[:, 0].astype(int)]]
            self.windows[:, 0] = (np.cumsum(kept) - 1)[self.windows[:, 0].astype(int)]

    def total(self) -> Trace:
        """Return the total ion current."""
        if self.stated_total is not None:
            return make_trace(self.time, self.stated_total, self.unit)
        signal, filled = np.zeros(len(self.time)), self.count > 0
        if filled.any():
            starts = (np.cumsum(self.count) - self.count)[filled]
            signal[filled] = np.add.reduceat(self.intensity, starts, dtype=np.float64)
        return make_trace(self.time, signal, self.unit)


def stretches(values: NDArray[Any], first: NDArray[Any], count: NDArray[Any]) -> NDArray[Any]:
    """Return stretches of values joined. They must be in order, and not overlap."""
    first, count = first[count > 0], count[count > 0]
    gaps = first - np.append(0, (first + count)[:-1])
    if not gaps.any():
        return values[: count.sum()]
    keep = np.repeat(np.tile([False, True], len(first)), np.column_stack([gaps, count]).ravel())
    return values[: len(keep)][keep]

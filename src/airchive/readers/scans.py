"""Mass spectra stored as a list of masses and intensities for each scan."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from airchive.chromatogram import Trace
from airchive.readers.channels import checked_time, joined, make_trace
from airchive.readers.raw_file import damaged
from airchive.settings.spectra import SpectraSettings

_FULL_SCALE = 0x3FFF * 8**3  # the most that Agilent's format holds; it survives an export
_FLANK = 5  # points that must rise, and fall, for a stretch to be a peak and no baseline
_MOST_WINDOWS = 50  # with more, a file's windows are only each scan's lowest and highest mass
_FEWEST_TURNS = 10  # an ion that is in every nth scan so often has a scan event of its own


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

    @cached_property
    def _scan(self) -> NDArray[np.int32]:
        return np.repeat(np.arange(len(self.time), dtype=np.int32), self.count)

    def total(self) -> Trace:
        """Return the total ion current."""
        if self.stated_total is not None:
            return make_trace(self.time, self.stated_total, self.unit)
        signal, filled = np.zeros(len(self.time)), self.count > 0
        if filled.any():
            starts = (np.cumsum(self.count) - self.count)[filled]
            signal[filled] = np.add.reduceat(self.intensity, starts, dtype=np.float64)
        return make_trace(self.time, signal, self.unit)

    def ions(self, masses: Sequence[float], settings: SpectraSettings) -> list[Trace | None]:
        """Return each ion's trace, or None for an ion that was never measured."""
        return [self._ion(mz, self._half_window(mz, settings)) for mz in masses]

    def _half_window(self, mz: float, settings: SpectraSettings) -> float:
        if settings.resolution:
            return min(0.5, settings.window * mz / settings.resolution)
        return settings.centroid_tolerance if mz % 1 and self._is_accurate else 0.5

    def _ion(self, mz: float, half_window: float) -> Trace | None:
        inside = np.flatnonzero((self.mass >= mz - half_window) & (self.mass < mz + half_window))
        signal = np.bincount(self._scan[inside], self.intensity[inside], len(self.time))
        has_ion = np.bincount(self._scan[inside], minlength=len(self.time)) > 0
        is_clipped = len(inside) > 0 and self.intensity[inside].max() == _FULL_SCALE
        ceiling = float(_FULL_SCALE) if is_clipped else None
        segments = []
        for event in self._events_covering(mz, has_ion):
            scans = _in_turn_with(event, has_ion)
            # Zeros for the times of other ion groups would make this group's baseline a peak.
            if self._is_selective(scans) and not _is_bare_peak(signal[scans[has_ion[scans]]]):
                scans = scans[has_ion[scans]]
            if len(scans):
                segments.append(make_trace(self.time[scans], signal[scans], self.unit, ceiling))
        return joined(segments) if segments else None

    def _events_covering(self, mz: float, has_ion: NDArray[np.bool_]) -> list[NDArray[np.intp]]:
        """Return the scans of each window that covers an ion, the narrowest window first."""
        if self._events:
            ends = ((low, high, scans) for (low, high), scans in self._events.items())
            return [
                scans
                for low, high, scans in ends
                if low <= mz <= high or (low - 0.5 <= mz <= high + 0.5 and has_ion[scans].any())
            ]
        stated = self.windows[:, 1:][self.windows[:, 1:] > 0]
        low = min(stated.min(initial=np.inf), self.mass.min(initial=1e6))
        high = max(stated.max(initial=0), self.mass.max(initial=0))
        return [np.arange(len(self.time))] if low - 0.5 <= mz <= high + 0.5 else []

    @cached_property
    def _events(self) -> dict[tuple[float, float], NDArray[np.intp]]:
        """The scans of each stated window, if there are several and they can be believed.

        Agilent's and Extrel's exports give the highest mass that each scan happens to hold.
        """
        scan, ends = self.windows[:, 0].astype(np.intp), self.windows[:, 1:]
        filled = np.flatnonzero(self.count)
        if not np.isin(filled, scan).all() or not len(filled):
            return {}
        first, of_filled = (np.cumsum(self.count) - self.count)[filled], self.count[scan] > 0
        held = np.column_stack([f.reduceat(self.mass, first) for f in (np.minimum, np.maximum)])
        is_as_held = np.abs(held[np.searchsorted(filled, scan[of_filled])] - ends[of_filled]) < 0.5
        distinct, which = np.unique(ends, axis=0, return_inverse=True)
        if is_as_held.all(axis=0).any() or not 1 < len(distinct) <= _MOST_WINDOWS:
            return {}
        order = np.argsort(distinct[:, 1] - distinct[:, 0], kind="stable")
        return {tuple(distinct[i]): np.unique(scan[which.ravel() == i]) for i in order}

    def _is_selective(self, scans: NDArray[np.intp]) -> bool:
        """Tell SIM, which exports often call a scan, by a few masses that seldom change."""
        if self.selected_ions:
            return True
        if self.profile or not 0 < self.count[scans].max() <= 100:
            return False
        return bool(np.count_nonzero(np.diff(self._signature[scans])) <= len(scans) / 10)

    @cached_property
    def _signature(self) -> NDArray[Any]:
        """A number for each scan that tells which nominal masses it holds."""
        return np.bincount(self._scan, np.rint(self.mass) ** 2, len(self.time))

    @cached_property
    def _is_accurate(self) -> bool:
        """Tell accurate masses: measured ones that repeat to 0.003, or set ones close together."""
        if self.profile or len(self.mass) < 3:
            return False
        mass = self.mass[:: 1 + len(self.mass) // 100_000].astype(np.float64)
        if np.mean(np.abs(mass * 20 - np.rint(mass * 20)) < 0.004) > 0.9:
            return False  # the steps of 0.05 that quadrupoles report
        tallest = self.mass[self.intensity.argmax()]
        repeats = np.abs(np.diff(self.mass[np.abs(self.mass - tallest) < 0.03]))
        scatter = np.median(repeats) if len(repeats) else np.inf
        if scatter == 0:
            return bool(np.any(np.diff(np.unique(mass)) < 0.2))
        nominal = np.abs(self.mass - tallest)
        return bool(scatter < 0.003 and len(repeats) > np.count_nonzero(nominal < 0.5) / 5)


def stretches(values: NDArray[Any], first: NDArray[Any], count: NDArray[Any]) -> NDArray[Any]:
    """Return stretches of values joined. They must be in order, and not overlap."""
    first, count = first[count > 0], count[count > 0]
    gaps = first - np.append(0, (first + count)[:-1])
    if not gaps.any():
        return values[: count.sum()]
    keep = np.repeat(np.tile([False, True], len(first)), np.column_stack([gaps, count]).ravel())
    return values[: len(keep)][keep]


def _in_turn_with(scans: NDArray[np.intp], has_ion: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Return only every nth of the scans, if an ion is in those alone.

    That is how scan events that take turns show in a file that does not state their windows.
    """
    held = np.flatnonzero(has_ion[scans])
    steps = np.diff(held)
    if len(steps) < _FEWEST_TURNS or steps.min() == 1 or np.median(steps) != steps.min():
        return scans
    number = np.arange(len(scans))
    last_held = held[np.maximum(np.searchsorted(held, number, "right") - 1, 0)]
    return np.asarray(scans[(number - last_held) % steps.min() == 0])


def _is_bare_peak(signal: NDArray[Any]) -> bool:
    """Tell an ion that was stored only while above a threshold, from one with a baseline."""
    rise = np.diff(signal)
    return bool(
        len(rise) >= 2 * _FLANK
        and (rise[:_FLANK] > 0).all()
        and (rise[-_FLANK:] < 0).all()
        and max(signal[0], signal[-1]) < signal.max() / 2
    )

"""Ion traces from scans that are stored as lists of masses: a quadrupole's, or any centroids."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from airchive.chromatogram import Trace
from airchive.readers.channels import joined, make_trace
from airchive.readers.scans import Scans
from airchive.settings.spectra import SpectraSettings

_FULL_SCALE = 0x3FFF * 8**3  # the most that Agilent's format holds; it survives an export
_FLANK = 5  # points that must rise, and fall, for a stretch to be a peak and no baseline
_MOST_WINDOWS = 50  # with more, a file's windows are only each scan's lowest and highest mass
_FEWEST_TURNS = 10  # an ion that is in every nth scan so often has a scan event of its own


def ions_from_scans(
    scans: Scans, masses: Sequence[float], settings: SpectraSettings
) -> list[Trace | None]:
    """Return each ion's trace, at the scans that measured it, or None if none did."""
    finder = _IonFinder(scans)
    return [finder.trace(mz, finder.half_window(mz, settings)) for mz in masses]


def accurate_half_window(scans: Scans, mz: float, settings: SpectraSettings) -> float | None:
    """Return how far from `mz` a point counts as that ion, or None if the masses are nominal."""
    finder = _IonFinder(scans)
    return finder.half_window(mz, settings) if finder._is_accurate else None


def widest_scans(scans: Scans) -> NDArray[np.intp]:
    """Return all scans, or those of the widest window where several windows take turns."""
    events = list(_IonFinder(scans)._events.values())
    takes_turns = events and len(events[-1]) > 1 and np.median(np.diff(events[-1])) > 1
    return events[-1] if takes_turns else np.arange(len(scans.time))


@dataclass
class _IonFinder:
    """What has to be worked out once for a file, and the traces that follow from it."""

    file: Scans

    @cached_property
    def _scan(self) -> NDArray[np.int32]:
        """The scan of each point."""
        return np.repeat(np.arange(len(self.file.time), dtype=np.int32), self.file.count)

    def half_window(self, mz: float, settings: SpectraSettings) -> float:
        """Return how far from `mz` a point may lie, and still count as that ion."""
        if settings.resolution:
            return min(0.5, settings.window * mz / settings.resolution)
        return settings.centroid_tolerance if mz % 1 and self._is_accurate else 0.5

    def trace(self, mz: float, half_window: float) -> Trace | None:
        """Sum an ion's points in each scan that could have held it."""
        inside = np.flatnonzero(
            (self.file.mass >= mz - half_window) & (self.file.mass < mz + half_window)
        )
        signal = np.bincount(self._scan[inside], self.file.intensity[inside], len(self.file.time))
        has_ion = np.bincount(self._scan[inside], minlength=len(self.file.time)) > 0
        is_clipped = len(inside) > 0 and self.file.intensity[inside].max() == _FULL_SCALE
        ceiling = float(_FULL_SCALE) if is_clipped else None
        segments = []
        for event in self._events_covering(mz, has_ion):
            scans = _in_turn_with(event, has_ion)
            # Zeros for the times of other ion groups would make this group's baseline a peak.
            if self._is_selective(scans) and not _is_bare_peak(signal[scans[has_ion[scans]]]):
                scans = scans[has_ion[scans]]
            if len(scans):
                segments.append(
                    make_trace(self.file.time[scans], signal[scans], self.file.unit, ceiling)
                )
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
        stated = self.file.windows[:, 1:][self.file.windows[:, 1:] > 0]
        low = min(stated.min(initial=np.inf), self.file.mass.min(initial=1e6))
        high = max(stated.max(initial=0), self.file.mass.max(initial=0))
        return [np.arange(len(self.file.time))] if low - 0.5 <= mz <= high + 0.5 else []

    @cached_property
    def _events(self) -> dict[tuple[float, float], NDArray[np.intp]]:
        """The scans of each stated window, if there are several and they can be believed.

        Agilent's and Extrel's exports give the highest mass that each scan happens to hold.
        """
        scan, ends = self.file.windows[:, 0].astype(np.intp), self.file.windows[:, 1:]
        filled = np.flatnonzero(self.file.count)
        if not np.isin(filled, scan).all() or not len(filled):
            return {}
        first, of_filled = (
            (np.cumsum(self.file.count) - self.file.count)[filled],
            self.file.count[scan] > 0,
        )
        held = np.column_stack(
            [f.reduceat(self.file.mass, first) for f in (np.minimum, np.maximum)]
        )
        is_as_held = np.abs(held[np.searchsorted(filled, scan[of_filled])] - ends[of_filled]) < 0.5
        distinct, which = np.unique(ends, axis=0, return_inverse=True)
        if is_as_held.all(axis=0).any() or not 1 < len(distinct) <= _MOST_WINDOWS:
            return {}
        order = np.argsort(distinct[:, 1] - distinct[:, 0], kind="stable")
        return {tuple(distinct[i]): np.unique(scan[which.ravel() == i]) for i in order}

    def _is_selective(self, scans: NDArray[np.intp]) -> bool:
        """Tell SIM, which exports often call a scan, by a few masses that seldom change."""
        if self.file.selected_ions:
            return True
        if self.file.profile or not 0 < self.file.count[scans].max() <= 100:
            return False
        return bool(np.count_nonzero(np.diff(self._signature[scans])) <= len(scans) / 10)

    @cached_property
    def _signature(self) -> NDArray[Any]:
        """A number for each scan that tells which nominal masses it holds."""
        return np.bincount(self._scan, np.rint(self.file.mass) ** 2, len(self.file.time))

    @cached_property
    def _is_accurate(self) -> bool:
        """Tell accurate masses: measured ones that repeat to 0.003, or set ones close together."""
        if self.file.profile or len(self.file.mass) < 3:
            return False
        mass = self.file.mass[:: 1 + len(self.file.mass) // 100_000].astype(np.float64)
        if np.mean(np.abs(mass * 20 - np.rint(mass * 20)) < 0.004) > 0.9:
            return False  # the steps of 0.05 that quadrupoles report
        tallest = self.file.mass[self.file.intensity.argmax()]
        repeats = np.abs(np.diff(self.file.mass[np.abs(self.file.mass - tallest) < 0.03]))
        scatter = np.median(repeats) if len(repeats) else np.inf
        if scatter == 0:
            return bool(np.any(np.diff(np.unique(mass)) < 0.2))
        nominal = np.abs(self.file.mass - tallest)
        return bool(scatter < 0.003 and len(repeats) > np.count_nonzero(nominal < 0.5) / 5)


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

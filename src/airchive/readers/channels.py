"""A file's channels: detectors' signals, single ions, and mass spectra."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from airchive.chromatogram import Trace
from airchive.errors import RawFileError
from airchive.readers import limits
from airchive.readers.raw_file import damaged

TOTAL_ION_CURRENT = "TIC"
MASS_SPECTRA = ("MS", "MSD", "total ion current")
_TOTAL = re.compile(
    r"(?<![a-z])((tic|bpc|mic|msd?)(?![a-z])|total.ion|base.peak|mass.spec)", re.IGNORECASE
)
_ION_NAME = re.compile(
    r"(?:(?:m/?z|mass|ion|m|sim|sic|eic|xic)[ _=:(]*)*(\d{2,4}(?:\.\d+)?)\)?"
    r"(?:[ _]?(?:m/?z|amu|u|da))?(?: start=.*| \(.*\))?",
    re.IGNORECASE,
)
_GAP = 5  # so many usual steps between two points make a gap
_SHARED_POINTS = 3


class MassSpectra(Protocol):
    """Spectra against time, from which `airchive.spectra` takes the ions."""

    def total(self) -> Trace: ...


@dataclass(frozen=True)
class Channel:
    """One detector's data. It answers to its name and its aliases, or to any name if `unnamed`."""

    name: str
    data: Trace | MassSpectra
    aliases: tuple[str, ...] = ()
    unnamed: bool = False

    @property
    def has_spectra(self) -> bool:
        """Whether any ion can be taken from it."""
        return not isinstance(self.data, Trace)

    @property
    def mz(self) -> float | None:
        """The ion of a channel that has a name such as "m/z 85"."""
        return None if self.has_spectra else ion_in_name(self.name)

    @property
    def is_total(self) -> bool:
        """Whether its names say that it is a mass spectrometer's signal, but of no one ion."""
        return self.mz is None and any(map(is_total, (self.name, *self.aliases)))

    @property
    def is_selective(self) -> bool:
        """Whether it holds chosen ions (SIM), and not scans."""
        return self.mz is not None or "SIM" in (self.name, *self.aliases)

    def whole(self) -> Trace:
        """Return the signal, or the total ion current of spectra."""
        return self.data if isinstance(self.data, Trace) else self.data.total()


def ion_in_name(name: str) -> float | None:
    """Return the m/z in a name such as "m/z 85", "EIC(84.965)" or "85", and else None."""
    match = _ION_NAME.fullmatch(name[:200])
    return float(match[1]) if match else None


def is_total(name: str) -> bool:
    """Return whether a name such as "TIC" or "MSD" stands for all of a mass spectrometer's ions."""
    return _TOTAL.search(name) is not None


def checked_time(time: NDArray[Any]) -> NDArray[np.float64]:
    """Return seconds as they are, if they are finite and rise."""
    limits.check_size(len(time), limits.POINTS, "points")
    if not len(time):
        raise RawFileError("it holds no data points. Was the run aborted?")
    time = np.asarray(time, np.float64)
    rises = time[1:] > time[:-1]
    if not rises.all():
        at = int(rises.argmin()) + 1
        raise RawFileError(
            f"its times restart or stand still: point {at + 1} is at {time[at]:g} s, after "
            f"{time[at - 1]:g} s. Export each run and each detector by itself."
        )
    if not -1e9 < time[0] <= time[-1] < 1e9:
        raise damaged(f"its times run from {time[0]:g} to {time[-1]:g} s")
    return time


def make_trace(
    time: NDArray[Any], signal: NDArray[Any], unit: str = "", ceiling: float | None = None
) -> Trace:
    """Return a trace, or refuse numbers that cannot be one."""
    if len(time) != len(signal):
        raise damaged(f"it has {len(time)} times for {len(signal)} values")
    time, signal = checked_time(time), np.asarray(signal, np.float64)
    sound = np.abs(signal) < 1e30  # netCDF fills what was never written with 1e37
    if not sound.all():
        at = int(sound.argmin())
        raise damaged(f"point {at + 1} has the value {signal[at]:g}")
    return Trace(time, signal, unit, ceiling)


def joined(segments: Sequence[Trace]) -> Trace:
    """Return time segments as one trace. One that runs beside an earlier one is left out."""
    whole = segments[0]
    for segment in segments[1:]:
        if not _runs_beside(segment, whole):
            new = ~_is_covered(segment.time, whole.time)
            time = np.append(whole.time, segment.time[new])
            signal = np.append(whole.signal, segment.signal[new])
            order = np.argsort(time)
            whole = Trace(time[order], signal[order], whole.unit, whole.ceiling or segment.ceiling)
    return whole


def _runs_beside(one: Trace, other: Trace) -> bool:
    """Segments that follow each other may still share a point or two."""
    shared = _is_covered(one.time, other.time)
    return bool(shared.all() or shared.sum() > _SHARED_POINTS)


def _is_covered(time: NDArray[np.float64], other: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Return which times lie among another trace's, and not beyond its ends or in its gaps."""
    steps = np.diff(other)
    is_dense = np.concatenate(
        [[False], steps < _GAP * np.median(steps if len(steps) else 0), [False]]
    )
    return np.asarray(is_dense[np.searchsorted(other, time)] | np.isin(time, other))


def with_segments_joined(channels: Sequence[Channel]) -> list[Channel]:
    """Return channels with different names: an ion's time segments as one, its twins numbered."""
    named: dict[str, Channel] = {}
    uses: Counter[str] = Counter()
    for channel in channels:
        first = named.setdefault(channel.name, channel)
        uses[channel.name] += 1
        if first is channel:
            continue
        is_of_ions = channel.is_total or channel.mz is not None
        if not (is_of_ions and isinstance(first.data, Trace) and isinstance(channel.data, Trace)):
            count = sum(other.name == channel.name for other in channels)
            raise RawFileError(
                f"it has {count} channels named '{channel.name}'. Give each its own name."
            )
        if _runs_beside(channel.data, first.data):
            name = f"{channel.name} ({uses[channel.name]})"
            named[name] = replace(channel, name=name)
        else:
            whole, aliases = joined([first.data, channel.data]), first.aliases + channel.aliases
            named[channel.name] = replace(first, data=whole, aliases=aliases)
    return list(named.values())

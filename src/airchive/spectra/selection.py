"""Which of a file's data a compound means: a detector's channel, or an ion.

An ion comes only from data that hold it, whatever the format. Selected ions come before scans,
time segments are joined, and a total ion current never stands in for an ion.
"""

import re
from collections.abc import Callable, Sequence

from airchive.chromatogram import Selection, Trace
from airchive.errors import MissingChannelError, RawFileError
from airchive.readers.channels import Channel, MassSpectra, is_total, joined
from airchive.settings.spectra import SpectraSettings

_ABBREVIATIONS = {
    "flame ioni": "fid",
    "electron capture": "ecd",
    "thermal conductivity": "tcd",
    "flame photometric": "fpd",
}
_WITHOUT_IONS = {"fid", "ecd", "µecd", "μecd", "uecd", "tcd", "fpd", "pid", "pdd", "npd", "rgd"}


def select(
    channels: Sequence[Channel],
    selections: Sequence[Selection],
    take_ions: Callable[[MassSpectra, Sequence[float]], list[Trace | None]],
    settings: SpectraSettings,
    is_folder: bool = False,
) -> list[Trace | None]:
    """Return each selection's trace, or None. Each channel's spectra are gone through once."""
    sources = {wanted: _sources(channels, wanted, settings, is_folder) for wanted in selections}
    if sources and not any(sources.values()):
        raise _lacks(channels, selections[0])
    traces: dict[tuple[str, float | None], Trace | None] = {}
    for channel in channels:
        masses = {w.mz for w, found in sources.items() if any(c is channel for c in found)}
        ions = sorted(mz for mz in masses if mz is not None)
        if isinstance(channel.data, Trace):
            traces.update({(channel.name, mz): channel.data for mz in masses})
            continue
        if None in masses:
            traces[channel.name, None] = channel.data.total()
        if ions:
            keys = ((channel.name, mz) for mz in ions)
            traces.update(zip(keys, take_ions(channel.data, ions), strict=True))
    return [
        _best([(c, trace) for c in sources[wanted] if (trace := traces[c.name, wanted.mz])])
        for wanted in selections
    ]


def _best(found: list[tuple[Channel, Trace]]) -> Trace | None:
    """Join the selected ion's traces, or else the scans'. The two differ in sensitivity."""
    selected = [trace for channel, trace in found if channel.is_selective]
    traces = selected or [trace for _, trace in found]
    if len(traces) > 1:
        traces.sort(key=lambda trace: not trace.signal.any())
    return joined(traces) if traces else None


def _sources(
    channels: Sequence[Channel], wanted: Selection, settings: SpectraSettings, is_folder: bool
) -> list[Channel]:
    """Return the channels that may serve a selection."""
    if wanted.channel:
        found = find_channel(channels, wanted.channel)
        if not found and len(channels) == 1 and channels[0].unnamed:
            found = channels[0]
        if not found:
            means_any_ion = wanted.mz is not None and is_total(wanted.channel)
            return _holding(channels, wanted.mz, settings) if means_any_ion else []
        is_of_ions = found.is_total or found.mz is not None or is_total(wanted.channel)
        if wanted.mz is None or found.has_spectra or not is_of_ions:
            return [found]
        return _holding(channels, wanted.mz, settings)
    # In a folder with only an FID's signal, this one run's spectra may be what is missing.
    if wanted.mz is not None and (is_folder or not all(map(_is_without_ions, channels))):
        return _holding(channels, wanted.mz, settings)
    plain = [channel for channel in channels if not channel.has_spectra]
    if len(plain or channels) > 1:
        raise RawFileError(
            f"it has the channels {_listed(channels)}. "
            "Say which one each compound is on, in the `channel` column of the compounds table."
        )
    return list(plain or channels)


def _holding(
    channels: Sequence[Channel], mz: float | None, settings: SpectraSettings
) -> list[Channel]:
    """Return the channel of the ion nearest to `mz`, if it is that ion, and all with spectra."""
    offsets = {i: abs(c.mz - mz) for i, c in enumerate(channels) if mz and c.mz is not None}
    found = [channel for channel in channels if channel.has_spectra]
    if mz and offsets:
        nearest = channels[min(offsets, key=offsets.__getitem__)]
        are_accurate = _is_accurate(mz) and _is_accurate(nearest.mz or 0)
        if min(offsets.values()) < (settings.centroid_tolerance if are_accurate else 0.5):
            found.insert(0, nearest)
    return found


def _is_accurate(mz: float) -> bool:
    """Quadrupoles are set in steps of 0.05."""
    return abs(mz * 20 - round(mz * 20)) > 0.01


def _is_without_ions(channel: Channel) -> bool:
    """A detector such as an FID has no use for `mz`, which a shared compounds table may give."""
    return any(
        _WITHOUT_IONS.intersection(_words(name)) for name in (channel.name, *channel.aliases)
    )


def _lacks(channels: Sequence[Channel], wanted: Selection) -> RawFileError:
    if wanted.channel and not (wanted.mz and find_channel(channels, wanted.channel)):
        return MissingChannelError(
            f"it has no channel '{wanted.channel}', only {_listed(channels)}. "
            "Check `channel` and `mz` in the compounds table."
        )
    return MissingChannelError(
        f"it has no m/z {wanted.mz:g}, only {_listed(channels)}. Export the spectra or that ion. "
        "To integrate a channel as it is, leave `mz` empty in the compounds table."
    )


def find_channel(channels: Sequence[Channel], wanted: str) -> Channel | None:
    """Return the channel with that name, whatever its case and spacing, or with those words."""
    plain = "".join(_words(wanted))
    tests: list[Callable[[Channel], bool]] = [
        lambda c: c.name == wanted,
        lambda c: "".join(_words(c.name)) == plain,
        lambda c: any("".join(_words(name)) == plain for name in c.aliases),
        lambda c: bool(plain) and any(_has_words(name, wanted) for name in (c.name, *c.aliases)),
    ]
    for fits in tests:
        found = list(filter(fits, channels))
        if len(found) > 1:
            raise RawFileError(
                f"the channel '{wanted}' could be any of {_listed(found)}. "
                "Give the full name in the compounds table."
            )
        if found:
            return found[0]
    return None


def _words(name: str) -> list[str]:
    name = name.casefold()
    words = re.findall(r"[^\W\d_]+|\d+", name)
    return words + [short for long, short in _ABBREVIATIONS.items() if long in name]


def _has_words(name: str, wanted: str) -> bool:
    """Tell whether the wanted words stand in a name in their order: "FID A" is in "FID1A"."""
    words = iter(_words(name))
    return all(word in words for word in _words(wanted))


def _listed(channels: Sequence[Channel]) -> str:
    return ", ".join(f"'{channel.name}'" for channel in channels[:20])

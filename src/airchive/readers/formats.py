"""Read any raw file. The format is told by the content, never by the name.

A file that cannot be read raises RawFileError, and nothing else.
"""

from pathlib import Path
from typing import Protocol

import numpy as np

from airchive.chromatogram import Header, Trace
from airchive.errors import RawFileError
from airchive.readers import (
    agilent,
    agilent_dx,
    andi,
    chromeleon,
    gc_tof,
    igor,
    mzml,
    peaksimple,
    plain_csv,
    shimadzu,
)
from airchive.readers.channels import Channel, with_segments_joined
from airchive.readers.raw_file import RawFile, refusing_damage
from airchive.settings.reading import ReadingSettings
from airchive.settings.spectra import SpectraSettings


class Format(Protocol):
    """What the module of a format provides."""

    def recognise(self, raw: RawFile) -> bool: ...

    def read_header(self, raw: RawFile) -> Header: ...

    def read_channels(self, raw: RawFile) -> list[Channel]: ...


# The first that recognises a file reads it.
FORMATS: dict[str, Format] = {
    "ANDI": andi,
    "TofDaq or IoniTOF": gc_tof,
    "Agilent .D/.ch/.ms": agilent,
    "Agilent .dx": agilent_dx,
    "mzML": mzml,
    "Shimadzu text": shimadzu,
    "Chromeleon text": chromeleon,
    "PeakSimple .CHR/.ASC": peaksimple,
    "Igor text": igor,
    "CSV": plain_csv,
}

_READING, _SPECTRA = ReadingSettings(), SpectraSettings()


def _format_of(raw: RawFile) -> Format:
    for candidate in FORMATS.values():
        if candidate.recognise(raw):
            return candidate
    raise RawFileError(
        f"it is in none of the known formats ({', '.join(FORMATS)}). "
        "Export it in one of them, or narrow the `raw` pattern so that it is left out."
    )


def channels_of(raw: RawFile) -> list[Channel]:
    """Return the channels of a file in any known format."""
    return with_segments_joined(_format_of(raw).read_channels(raw))


def read_header(path: Path | str, reading: ReadingSettings = _READING) -> Header:
    """Return what a file says of itself, without reading its signal."""
    with refusing_damage():
        raw = RawFile(Path(path), reading)
        return _format_of(raw).read_header(raw)


def read_channels(
    path: Path | str, reading: ReadingSettings = _READING, spectra: SpectraSettings = _SPECTRA
) -> dict[str, Trace]:
    """Return every channel by name. That of a mass spectrometer is its total ion current."""
    with refusing_damage(), np.errstate(all="ignore"):
        raw = RawFile(Path(path), reading)
        return {channel.name: channel.whole() for channel in channels_of(raw)}

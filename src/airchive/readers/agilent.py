"""Agilent's .D folders, and the .ch and .ms files in them."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from airchive.chromatogram import Header
from airchive.errors import RawFileError
from airchive.readers import agilent_ch, agilent_ms, limits
from airchive.readers.channels import Channel
from airchive.readers.raw_file import RawFile, refusing_damage
from airchive.readers.stamps import dated_header
from airchive.tables.text import decode

_MASS_SPECTRA = "2"
T = TypeVar("T")


def recognise(raw: RawFile) -> bool:
    return raw.is_folder or agilent_ch.version_of(raw) is not None


def _members(raw: RawFile) -> list[Path]:
    paths = [p for p in raw.path.iterdir() if p.suffix.lower() in (".ch", ".ms")]
    paths = sorted(p for p in paths if not p.name.startswith("."))
    limits.check_size(len(paths), limits.CHANNELS, "channels")
    if not paths and (raw.path / "AcqData").is_dir():
        raise RawFileError(
            "it is a MassHunter folder, whose own files are not read. Export it as ANDI (AIA), or "
            "convert it to mzML with ProteoWizard's msconvert."
        )
    if not paths:
        raise RawFileError("it is a folder with no .ch or .ms file. Was the run aborted?")
    return paths


def _signal_files(raw: RawFile) -> list[RawFile]:
    """Return the file itself, or those of a folder. Versions that are not read are passed over."""
    if not raw.is_folder:
        return [raw]
    files = [_within(path, RawFile, path, raw.reading) for path in _members(raw)]
    return [f for f in files if agilent_ch.version_of(f) in (None, *agilent_ch.LAYOUTS)] or files


def _within(path: Path, read: Callable[..., T], *arguments: Any) -> T:
    """Name the member of a folder in what is wrong with it."""
    try:
        with refusing_damage():
            return read(*arguments)
    except RawFileError as error:
        raise RawFileError(f"{path.name}: {error}") from error


def read_header(raw: RawFile) -> Header:
    fields: dict[str, str] = {}
    # A .ch file's time has seconds, and an .ms file's has not.
    for file in sorted(_signal_files(raw), key=lambda f: agilent_ch.version_of(f) != _MASS_SPECTRA):
        fields |= {key: text for key, text in agilent_ch.read_fields(file).items() if text}
    written = _zoned_time(raw.path if raw.is_folder else raw.path.parent) or fields.get("date", "")
    return dated_header("Agilent", written, fields, raw.reading.date_order)


def _zoned_time(folder: Path) -> str:
    contents = folder / "AcqData" / "Contents.xml"
    if not contents.is_file():
        return ""
    with contents.open("rb") as stream:
        found = re.search(r"<AcquiredTime>([^<]{10,40})<", decode(stream.read(2**16)))
    return found[1] if found else ""


def read_channels(raw: RawFile) -> list[Channel]:
    if not raw.is_folder:
        return [_read_channel(raw)]
    files = _signal_files(raw)
    channels = [_within(file.path, _read_channel, file) for file in files]
    uses = Counter(channel.name for channel in channels)
    return [
        replace(channel, name=file.path.stem) if uses[channel.name] > 1 else channel
        for channel, file in zip(channels, files, strict=True)
    ]


def _read_channel(raw: RawFile) -> Channel:
    is_spectra = agilent_ch.version_of(raw) == _MASS_SPECTRA
    return agilent_ms.read_channel(raw) if is_spectra else agilent_ch.read_channel(raw)

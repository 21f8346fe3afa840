"""The text export of Thermo's Chromeleon: one channel a file."""

import re

from airchive.chromatogram import Header
from airchive.readers import text
from airchive.readers.channels import Channel
from airchive.readers.raw_file import RawFile, damaged
from airchive.readers.stamps import dated_header
from airchive.readers.time_units import assumed_seconds, find_unit

_BODY = ("Chromatogram Data:", "Raw Data:")
_TITLES = (
    "Injection Information:",
    "Chromatogram Data Information:",
    "Sample Information:",
    *_BODY,
)


def recognise(raw: RawFile) -> bool:
    return any(line.strip() in _TITLES for line in text.head_lines(raw, 4096))


def _fields(lines: list[str]) -> tuple[dict[str, str], int]:
    """Return the header's fields, and the index of the line that names the columns."""
    end = next((n for n, line in enumerate(lines) if line.strip() in _BODY), len(lines))
    return text.fields_of(lines[:end], "\t"), end + 1


def read_header(raw: RawFile) -> Header:
    fields, _ = _fields(text.head_lines(raw))
    day = fields.get("Injection Date", "")
    clock = fields.get("Injection Time") or fields.get("Inject Time", "")
    written = clock if day in clock else day if ":" in day else f"{day} {clock}"
    fields["sample"] = fields.get("Injection") or fields.get("Sample Name", "")
    fields["port"] = fields.get("Position", "")
    return dated_header("Chromeleon", written, fields, raw.reading.date_order)


def read_channels(raw: RawFile) -> list[Channel]:
    lines = text.all_lines(raw)
    fields, top = _fields(lines)
    names = lines[top].rstrip().split("\t") if top < len(lines) else []
    if len(names) < 2:
        raise damaged("it has no table under 'Chromatogram Data:'")
    time, signal = text.read_columns(
        lines[top + 1 :], top + 2, "\t", (0, len(names) - 1), len(names), raw.reading.decimal
    )
    text.check_count(fields.get("Data Points"), len(time))
    unit = fields.get("Signal Unit") or re.sub(r"^[^(]*\(?|\)$", "", names[-1])
    trace = text.text_trace(
        time, find_unit(names[0]) or assumed_seconds(raw.reading, 60), signal, unit
    )
    name = fields.get("Channel")
    return [Channel(name or "Value", trace, (fields.get("Detector", ""),), unnamed=not name)]

"""The text export of Shimadzu's LabSolutions, GCsolution, GCMSsolution and LCsolution."""

import re

from airchive.chromatogram import Header, Trace
from airchive.errors import RawFileError
from airchive.readers import limits, text
from airchive.readers.channels import TOTAL_ION_CURRENT, Channel, ion_in_name
from airchive.readers.raw_file import RawFile, damaged
from airchive.readers.stamps import dated_header
from airchive.readers.time_units import assumed_seconds, find_unit

_CHROMATOGRAM = re.compile(r"\[(?:\w+ )*Chromatogram *(?:\((.*)\))?\]")
_ABOUT = ("[Header]", "[File Information]", "[Sample Information]", "[Original Files]")
_DATES = ("Output Date", "Generated", "Modified")


def recognise(raw: RawFile) -> bool:
    first = "".join(text.head_lines(raw, 1024)).strip()
    return first.startswith(_ABOUT) or _CHROMATOGRAM.match(first) is not None


def _sections(lines: list[str]) -> list[tuple[str, int, list[str]]]:
    """Return each section's title, the number of its first line, and its lines."""
    starts = [n for n, line in enumerate(lines) if line.startswith("[")]
    limits.check_size(len(starts), limits.HEADER_ITEMS, "sections")
    ends = [*starts[1:], len(lines)]
    return [
        (lines[start].rstrip("\t,; "), start + 2, lines[start + 1 : end])
        for start, end in zip(starts, ends, strict=False)
    ]


def _delimiter(lines: list[str]) -> str:
    found = re.search(r"[\t,;]", "".join(lines[:5]))
    return found[0] if found else "\t"


def read_header(raw: RawFile) -> Header:
    fields: dict[str, str] = {}
    for title, _, lines in _sections(text.head_lines(raw)):
        if title in _ABOUT:
            fields |= text.fields_of(lines, _delimiter(lines))
    fields["sample"] = fields.get("Sample Name") or fields.get("Sample ID", "")
    fields["port"] = fields.get("Vial#", "")
    written, others = (
        fields.get("Acquired") or fields.get("Analyzed", ""),
        [fields.get(key, "") for key in _DATES],
    )
    return dated_header("Shimadzu", written, fields, raw.reading.date_order, others)


def read_channels(raw: RawFile) -> list[Channel]:
    sections = _sections(text.all_lines(raw))
    found = [(m, n, body) for title, n, body in sections if (m := _CHROMATOGRAM.fullmatch(title))]
    if not found:
        raise RawFileError("it holds no chromatogram. Tick Chromatogram in the export's items.")
    about = [line for title, _, lines in sections if title == "[Configuration]" for line in lines]
    detector = text.fields_of(about, _delimiter(about)).get("Detector Name", "")
    aliases = (detector,) if len(found) == 1 else ()
    channels = []
    for match, first_line, lines in found:
        name, trace = match[1] or "Chromatogram", _trace(raw, first_line, lines)
        if label := text.fields_of(lines[:10], _delimiter(lines)).get("m/z"):
            own = (label, *aliases, name) if len(found) == 1 else (label,)
            channels.append(Channel(_ion_name(label), trace, own))
        else:
            channels.append(Channel(name, trace, (*aliases, *["MS"] * match[0].startswith("[MS "))))
    return channels


def _ion_name(label: str) -> str:
    """A mass spectrometer's block is labelled with its segment and event, as in "1-1 101.00"."""
    content = re.sub(r"^\d+-\d+ *", "", label.strip("\t,; "))
    if mz := ion_in_name(content.replace(",", ".")):
        return f"m/z {mz:.8g}"
    return TOTAL_ION_CURRENT if content.upper() == TOTAL_ION_CURRENT else content


def _trace(raw: RawFile, first_line: int, lines: list[str]) -> Trace:
    """Return the Intensity column as it stands, since the vendor's areas are on that scale."""
    top = next((n for n, line in enumerate(lines) if line.startswith(("R.Time", "Ret.Time"))), None)
    if top is None:
        raise damaged(f"the chromatogram in line {first_line - 1} has no R.Time column")
    delimiter = _delimiter(lines[top:])
    fields, names = text.fields_of(lines[:top], delimiter), lines[top].rstrip("\t,; ")
    width = names.count(delimiter) + 1
    time, signal = text.read_columns(
        lines[top + 1 :], first_line + top + 1, delimiter, (0, 1), width, raw.reading.decimal
    )
    text.check_count(fields.get("# of Points"), len(time))
    unit, multiplier = fields.get("Intensity Units", ""), fields.get("Intensity Multiplier", "1")
    unit = unit if multiplier == "1" else f"{multiplier} {unit}".strip()
    return text.text_trace(
        time, find_unit(names.split(delimiter)[0]) or assumed_seconds(raw.reading, 60), signal, unit
    )

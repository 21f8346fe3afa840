"""A plain table: a column of times, and a column for each channel."""

import codecs
import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from airchive.chromatogram import Header
from airchive.errors import RawFileError
from airchive.readers import limits, text
from airchive.readers.channels import Channel, ion_in_name
from airchive.readers.raw_file import RawFile, damaged
from airchive.readers.stamps import dated_header
from airchive.readers.time_units import assumed_seconds, find_unit, seconds_in
from airchive.tables.numbers import Shape, read_number
from airchive.tables.text import clean

_TIME = re.compile(r"time|zeit|temps|tiempo|retention|(?<![a-z])(?:r?t|x)(?![a-z])", re.IGNORECASE)
_UNIT = re.compile(r"(.*\S) *[(\[]([^()\[\]]*)[)\]]")
_AGILENT_TITLE = "Start of data points"  # above times in minutes
_STATED_UNIT = re.compile(
    r"[# ]*(?:(?:retention time|time|x|x[ -]axis|rt|zeit)[ _]?(?:units?|einheit)|units? of time)"
    r"[ \t,;:=]+(.*?)[ \t,;]*",
    re.IGNORECASE,
)
_TITLE_LINES = 200


@dataclass(frozen=True)
class _Table:
    delimiter: str | None
    first: int  # the index of the first line of numbers
    names: list[str]  # empty if there is no header
    columns: list[int]  # those that hold numbers, with the time first
    title: list[str]


def _is_number(cell: str) -> bool:
    return bool(np.isfinite(read_number(cell)[0]))


def _find_table(raw: RawFile) -> _Table | None:
    """Find the first of two rows of numbers, under a header or under no header at all."""
    lines = text.head_lines(raw)[:_TITLE_LINES]
    filled = [n for n, line in enumerate(lines) if line.strip(" \t,;") and len(line) < 2**15]
    filled = [n for n in filled if not _STATED_UNIT.fullmatch(lines[n][:200])]
    for i, (first, second) in enumerate(pairwise(filled)):
        for delimiter in ("\t", ";", ",", None):
            row, following = (text.cells_of(lines[n], delimiter) for n in (first, second))
            if len(row) < 2 or not all(any(map(_is_number, cells)) for cells in (row, following)):
                continue
            above = filled[max(i - 2, 0) : i]
            names, used = _header([text.cells_of(lines[n], delimiter) for n in above])
            title = [line for n, line in enumerate(lines[:first]) if n not in above[::-1][:used]]
            if table := _table(delimiter, first, names, row, title, lines[:first]):
                return table
    return None


def _header(rows: list[list[str]]) -> tuple[list[str], int]:
    """Return the columns' names from the two rows above the numbers, and how many rows they take.

    Where the lower row holds units, they are put in brackets after the names of the upper one.
    """
    rows = [[clean(cell).lstrip("# ") for cell in row] for row in rows]
    if len(rows) == 2 and len(rows[0]) == len(rows[1]) and not any(map(_is_number, rows[1])):
        pairs = [(name, unit.strip("()[]")) for name, unit in zip(*rows, strict=True)]
        are_names = all(
            re.search(r"[^\W\d]", name) or name.isdigit() or not unit for name, unit in pairs
        )
        if are_names and any(_TIME.search(name) and not _TIME.search(unit) for name, unit in pairs):
            return [f"{name} ({unit})" if unit else name for name, unit in pairs], 2
    return (rows[-1], 1) if rows else ([], 0)


def _table(
    delimiter: str | None,
    first: int,
    names: list[str],
    row: list[str],
    title: list[str],
    preamble: list[str],
) -> _Table | None:
    columns = [n for n, cell in enumerate(row) if not read_number(cell)[1] & Shape.BAD]
    numbers = [n for n in columns if _is_number(row[n])]
    if len(names) < len(row) and not any(row[len(names) :]):
        row = row[: len(names)]
    if len(names) >= len(row) > 1 and not any(names[len(row) :]):
        timed = [n for n in numbers if _TIME.search(names[n])]
        timed += [n for n in numbers[:1] if find_unit(names[n])]
        others = [n for n in columns if n < len(row) and n not in timed and names[n]]
        is_peak_table = any(name.lower() == "area" for name in names)
        if timed and others and not is_peak_table:
            return _Table(delimiter, first, names[: len(row)], [timed[0], *others], title)
    above = [line.strip() for line in preamble if not _STATED_UNIT.fullmatch(line[:200])]
    is_bare = not any(above) or above[-1] == _AGILENT_TITLE
    if is_bare and len(numbers) == len(row):
        return _Table(delimiter, first, [], columns, preamble)
    return None


def recognise(raw: RawFile) -> bool:
    return _find_table(raw) is not None


def _known_table(raw: RawFile) -> _Table:
    table = _find_table(raw)
    if table is None:
        raise damaged("it has no table")
    return table


def read_header(raw: RawFile) -> Header:
    """Take lines such as "Sample: air" and "Date: 2021-03-04 14:30" from above the table."""
    pairs = (re.fullmatch(r"[# ]*+([^\t,;:=]+)[\t,;:=]+(.*)", n) for n in _known_table(raw).title)
    fields = {pair[1].strip().lower(): pair[2].strip(' \t,;"') for pair in pairs if pair}
    fields.setdefault("sample", fields.get("sample name", ""))
    day, clock = (fields.get(f"injection {k}") or fields.get(k, "") for k in ("date", "time"))
    written = day if ":" in day else f"{day} {clock}"
    return dated_header("CSV", written, fields, raw.reading.date_order)


def _seconds(raw: RawFile, table: _Table) -> float:
    """Return the seconds in the unit of the times: stated, or else set, or else the form's own.

    With no header, Agilent's exports and .xy files have minutes. ChemStation's is in UTF-16.
    """
    name = table.names[table.columns[0]] if table.names else ""
    in_brackets = _UNIT.fullmatch(name[:200])
    above = (match[1] for line in table.title if (match := _STATED_UNIT.fullmatch(line[:200])))
    in_minutes = not table.names and (
        _AGILENT_TITLE in map(str.strip, table.title)
        or raw.path.name.lower().removesuffix(".gz").endswith(".xy")
        or raw.head.startswith(codecs.BOM_UTF16_LE)
    )
    assumed = assumed_seconds(raw.reading, 60 if in_minutes else 1)
    return find_unit(name) or seconds_in(
        in_brackets[2] if in_brackets else next(above, ""), assumed
    )


def read_channels(raw: RawFile) -> list[Channel]:
    table = _known_table(raw)
    limits.check_size(len(table.columns), limits.CHANNELS, "channels")
    width = len(table.names or table.columns)
    lines, decimal = text.all_lines(raw)[table.first :], raw.reading.decimal
    time, *signals = text.read_columns(
        lines, table.first + 1, table.delimiter, table.columns, width, decimal
    )
    names = table.names or ["", *(f"column {n}" for n in range(2, width + 1))]
    seconds = _seconds(raw, table)
    channels = []
    for column, signal in zip(table.columns[1:], signals, strict=True):
        if not np.isnan(signal).all():
            split = _UNIT.fullmatch(names[column][:200])
            split = None if split and ion_in_name(split[2]) else split  # EIC(85) has no unit
            trace = text.text_trace(time, seconds, signal, split[2] if split else "")
            name = split[1] if split else names[column]
            channels.append(Channel(name, trace, (names[column],), unnamed=not table.names))
    if not channels:
        raise RawFileError("it has a column of times, but no signal.")
    return channels

"""The rows below a header, read in pieces into compact columns."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import chain, count, repeat

import numpy as np
from numpy.typing import NDArray

from airchive.errors import MOST_ALIKE, InputError
from airchive.tables import limits
from airchive.tables.columns import SECONDS, ZONE, Number, Time, Zone
from airchive.tables.dates import join_date_and_clock
from airchive.tables.header import Layout
from airchive.tables.matching import day_of
from airchive.tables.numbers import Shape, read_number, read_numbers
from airchive.tables.rejections import HARMLESS_LETTERS
from airchive.tables.text import clean, is_placeholder, quoted

REJECTED = 64
"""The bit beside a number's `Shape` that says that a flag letter rejects it."""
BEFORE_ZONE = "\x1f"
"""What stands between a time and the zone that another column gives it."""

_CELLS_AT_ONCE = 100_000
_MOST_BAD_CELLS = 1000
_COMMENT = re.compile(r"\s*#[\s#]")
_LETTERS = re.compile(r"\s*(nan|[-+0-9.,e]*[0-9]) ?([A-Za-z*]{1,3})\s*")
_LESS_THAN = re.compile(r"\s*(?:<=?|≤)\s*[0-9.,]+(?:[eE][-+]?\d+)?\s*")
_STATISTIC = re.compile(
    r"(sum|total|average|mean|m(in|ax)(imum)?|(rel(ative|\.) ?)?(standard |std\.? ?)dev\w*\.?"
    r"|%? ?rsd ?%?):?",
    re.IGNORECASE,
)


@dataclass
class TextCells:
    """A column as its distinct texts, and the index among them of each row's."""

    index: dict[str, int] = field(default_factory=lambda: defaultdict(count().__next__))
    codes: list[NDArray[np.int32]] = field(default_factory=lambda: [np.zeros(0, np.int32)])

    def add(self, cells: Sequence[str]) -> None:
        """Take in the next rows."""
        self.codes.append(np.fromiter(map(self.index.__getitem__, cells), np.int32, len(cells)))

    def clear(self, rows: NDArray[np.bool_]) -> None:
        """Make these rows empty."""
        self.codes = [np.where(rows, np.int32(self.index[""]), np.concatenate(self.codes))]


@dataclass
class NumberCells:
    """A column as values and shapes, and the text of its bad cells by position.

    `unit` is the heading's. A cell may repeat it.
    """

    column: Number
    unit: str
    values: list[NDArray[np.float64]] = field(default_factory=lambda: [np.zeros(0)])
    shapes: list[NDArray[np.uint8]] = field(default_factory=lambda: [np.zeros(0, np.uint8)])
    bad: dict[int, str] = field(default_factory=dict)
    length: int = 0

    @property
    def is_small(self) -> bool:
        """Whether it never reaches a thousand, which a retention time in minutes does not."""
        in_minutes = self.column.units is SECONDS and SECONDS.get(self.unit) == SECONDS["min"]
        return self.column.small or in_minutes

    def add(self, cells: Sequence[str]) -> None:
        """Take in the next rows."""
        values, shapes = read_numbers(cells)
        for i in np.flatnonzero(shapes & Shape.BAD).tolist():
            number, unit = self.column.split_unit(cells[i])
            if unit and self.column.conversion(unit) == self.column.conversion(self.unit):
                values[i], shapes[i] = read_number(number)
            elif self.column.less_than and _LESS_THAN.fullmatch(cells[i][:100]):
                shapes[i] = 0
            elif self.column.letters and (match := _LETTERS.fullmatch(cells[i][:100])):
                values[i], shape = read_number(match[1])
                shapes[i] = shape | REJECTED * (not HARMLESS_LETTERS.issuperset(match[2]))
            if len(self.bad) < _MOST_BAD_CELLS and shapes[i] & Shape.BAD:
                self.bad[self.length + i] = cells[i]
        self.values.append(values)
        self.shapes.append(shapes)
        self.length += len(cells)

    def clear(self, rows: NDArray[np.bool_]) -> None:
        """Make these rows empty."""
        self.values, self.shapes = [np.concatenate(self.values)], [np.concatenate(self.shapes)]
        self.values[0][rows], self.shapes[0][rows] = np.nan, 0


@dataclass
class Body:
    """Each row's number as a spreadsheet shows it, the cells by column, and faults of shape."""

    rows: NDArray[np.int32]
    texts: dict[str, TextCells]
    numbers: dict[str, NumberCells]
    faults: list[str]


def read_body(layout: Layout, label: str, full_rows: bool) -> Body:
    """Read all rows. With `full_rows`, a row with cells left off is taken as a file cut short."""
    present = [c for c in layout.columns if c.name in layout.positions and not isinstance(c, Zone)]
    texts = {c.name: TextCells() for c in present if not isinstance(c, Number)}
    numbers = {
        c.name: NumberCells(c, layout.unit(c.name)) for c in present if isinstance(c, Number)
    }
    collectors: dict[str, TextCells | NumberCells] = {**texts, **numbers}
    row_numbers: list[NDArray[np.int32]] = [np.zeros(0, np.int32)]
    tidier, width = _Tidier(layout, label, full_rows), len(layout.header)
    for first, rows in _pieces(layout, label):
        kept: Sequence[int] = range(len(rows))
        if not (cells := tidier.regular(rows)):
            kept = tidier.rows_with_values(rows, first)
            cells = [cell for i in kept for cell in rows[i][:width]]
        if not kept:
            continue
        row_numbers.append(np.array(kept, np.int32) + first)
        for column in present:
            own = cells[layout.positions[column.name] :: width]
            if isinstance(column, Time):
                own = _whole_times(own, cells, column, layout)
            collectors[column.name].add(own)
        if any(len(text.index) > limits.MAX_DISTINCT for text in texts.values()):
            raise InputError(
                f"{label} has over {limits.MAX_DISTINCT:,} different times or names. Split it."
            )
    return Body(np.concatenate(row_numbers), texts, numbers, tidier.faults())


def _whole_times(own: list[str], cells: list[str], column: Time, layout: Layout) -> list[str]:
    """Add the date and the zone that other columns give."""
    width = len(layout.header)
    if (day := layout.positions.get(day_of(column.name))) is not None:
        own = list(map(join_date_and_clock, cells[day::width], own, repeat(column.day_is_enough)))
    if (zone := layout.positions.get(ZONE.name)) is not None:
        own = list(map(BEFORE_ZONE.join, zip(own, cells[zone::width], strict=True)))
    return own


def _pieces(layout: Layout, label: str) -> Iterator[tuple[int, list[list[str]]]]:
    """Yield lists of rows, each with the number of its first."""
    if any(layout.header[limits.MAX_COLUMNS :]):
        raise InputError(f"{label} has over {limits.MAX_COLUMNS:,} columns. Remove unused ones.")
    done, cells, width = 0, 0, len(layout.header)
    step = max(_CELLS_AT_ONCE // width, 1)
    with closing(layout.sheet.pieces()) as pieces:
        for rows in pieces:
            cells += max(sum(map(len, rows)), width * len(rows))
            if done + len(rows) > limits.MAX_ROWS or cells > limits.MAX_CELLS:
                raise InputError(
                    f"{label} has over {limits.MAX_ROWS:,} rows or {limits.MAX_CELLS:,} cells. "
                    "Split it."
                )
            for start in range(
                max(layout.index + layout.rows_below + 1 - done, 0), len(rows), step
            ):
                yield done + start + 1, rows[start : start + step]
            done += len(rows)


class _Tidier:
    """Tells rows of values from empty rows, comments and repeated headers, and notes odd ones."""

    def __init__(self, layout: Layout, label: str, full_rows: bool) -> None:
        self.layout, self.label, self.width = layout, label, len(layout.header)
        self.used = sorted(set(layout.positions.values()))
        first = layout.form.columns[0]
        self.key, self.key_is_time = layout.positions[first.name], isinstance(first, Time)
        optional = {c.name for c in layout.columns if not c.is_needed}
        spare = layout.guessed & {i for name, i in layout.positions.items() if name in optional}
        self.needed = max(set(self.used) - spare) + 1 if full_rows else 0
        top = layout.index - (bool(layout.labels) and not layout.rows_below)
        self.header_rows = layout.sheet.head[top : layout.index + layout.rows_below + 1]
        self.problems: list[str] = []
        self.count = 0

    def faults(self) -> list[str]:
        """Return the first few rows with too many or too few cells, and count the others."""
        if self.count > MOST_ALIKE:
            self.problems[-1] += f" {self.count - MOST_ALIKE:,} more rows are like it."
        return self.problems

    def regular(self, rows: list[list[str]]) -> list[str]:
        """Return all cells in one list if no row needs a closer look, as is usual, or else none."""
        if set(map(len, rows)) != {self.width}:
            return []
        cells = list(chain.from_iterable(rows))
        keys = set(cells[self.key :: self.width])
        starts_well = str.isdigit if self.key_is_time else str.isalnum
        plain = all(starts_well(cell.lstrip()[:1]) for cell in keys)
        plain = plain and self.layout.header[self.key] not in keys
        return cells if plain and "#" not in "".join(cells[:: self.width]) else []

    def rows_with_values(self, rows: list[list[str]], first: int) -> list[int]:
        """Return which rows hold values, and pad those to the header's width."""
        kept, usual = [], Counter(map(len, rows)).most_common(1)[0][0]
        for i, row in enumerate(rows):
            if self._is_empty(row) or _is_comment(row) or self._is_header_or_statistic(row):
                continue
            if problem := self._misshapen(row, usual):
                self.count += 1
                if self.count <= MOST_ALIKE:
                    start = quoted(self.layout.sheet.delimiter.join(row[:20]))
                    self.problems.append(f"{self.label}, row {first + i}: {start} {problem}")
            else:
                row.extend([""] * (self.width - len(row)))
                kept.append(i)
        return kept

    def _is_empty(self, row: list[str]) -> bool:
        return all(is_placeholder(clean(row[i])) for i in self.used if i < len(row))

    def _is_header_or_statistic(self, row: list[str]) -> bool:
        """Files that were joined have their header again. Reports end with means and sums."""
        cells = ((clean(row[i]), clean(self.layout.header[i])) for i in self.used if i < len(row))
        if row in self.header_rows or all(cell == heading for cell, heading in cells):
            return True
        has_time = self.key < len(row) and re.search(r"\d", row[self.key])
        is_untimed = self.key_is_time and not has_time
        return is_untimed and any(_STATISTIC.fullmatch(cell.strip()) for cell in row[:10])

    def _misshapen(self, row: list[str], usual: int) -> str:
        delimiter, width = self.layout.sheet.delimiter, self.width
        if not delimiter:
            return ""
        counts = f"has {len(row)} cells, but the header has {width}."
        if len(row) < (width if delimiter == " " else self.needed):
            return f"{counts} Was the file cut short? Complete the row, or remove it."
        if len(row) <= width:
            return ""
        split_number = delimiter == "," and len(row) != usual and re.search(r"\d,\d", ",".join(row))
        if not (split_number or any(map(clean, row[width:]))):
            return ""
        if delimiter == " ":
            return f"{counts} Remove the spaces from names, or export with commas."
        return f"{counts} Put quotes around a name or number that holds {delimiter!r}."


def _is_comment(row: list[str]) -> bool:
    """A tank may be called #12, so a comment has a space after the sign, or stands alone."""
    return bool(_COMMENT.match(row[0])) or (row[0].startswith("#") and not any(row[1:]))

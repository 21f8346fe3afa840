"""The one reader of all tables: describe the columns, and get values or every fault.

form = TableForm("", (Text("tank", filled=True), Number("offset")))
table = read_table(path, label, reading, form)
table.refuse(table.frame["offset"] > 1, "offset", "is too large. Give it in ppt.")
table.unique(["tank"])
frame = table.finish("tank")
"""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from airchive.settings.reading import ReadingSettings
from airchive.tables.body import REJECTED, Body, NumberCells, TextCells, read_body
from airchive.tables.columns import Column, Number, TableForm, Text, Time, Zone
from airchive.tables.header import Layout, check_header, find_layout
from airchive.tables.numbers import Shape, decimal_mark, open_number_problem
from airchive.tables.sheets import open_sheets
from airchive.tables.table import Table, categorical
from airchive.tables.text import clean, folded, is_placeholder, looks_garbled, quoted
from airchive.tables.time_columns import add_times
from airchive.tables.unused import unused_columns, unused_renames

_OPEN = {".": Shape.OPEN_POINT, ",": Shape.OPEN_COMMA}
_SURE = {".": Shape.POINT, ",": Shape.COMMA}


def read_table(
    path: Path,
    label: str,
    reading: ReadingSettings,
    form: TableForm,
    timezone: str = "UTC",
    renames: Mapping[str, str] | None = None,
    compounds: Sequence[str] | None = None,
) -> Table:
    """Read a CSV or .xlsx table. Faults in cells are collected, to be raised by `finish`.

    `renames` and `compounds` are as in `find_layout`.
    """
    layout = find_layout(
        open_sheets(path, label, reading.encoding), label, form, renames, compounds
    )
    check_header(layout, label, renames or {})
    table = read_layout(layout, label, reading, timezone, compounds)
    table.remarks += unused_renames(form.key, renames or {}, layout.renamed.values())
    return table


def empty_table(columns: Sequence[Column]) -> pd.DataFrame:
    """Return what `finish` gives for a table without rows."""
    empty = {c.name: _absent(c, 0) for c in columns if not isinstance(c, Zone)}
    return Table("", pd.DataFrame({"row": np.zeros(0, np.int32)} | empty), {}).finish()


def read_layout(
    layout: Layout,
    label: str,
    reading: ReadingSettings,
    timezone: str = "UTC",
    compounds: Sequence[str] | None = None,
    *,
    large: bool = False,
    spell: Callable[[str], str] = str,
) -> Table:
    """Read the rows below a header that has been found. `spell` rewrites each time first.

    Values of other compounds than `compounds` are passed over, and so cannot be at fault.
    A `large` table comes from a program: its rows must be whole, and absent columns are left out.
    """
    body = read_body(layout, label, large)
    given = {name: layout.headings[position] for name, position in layout.positions.items()}
    table = Table(label, pd.DataFrame({"row": body.rows}), given, body.faults)
    table.groups, table.remarks = layout.groups, unused_columns(layout)
    marks = _decimal_marks(body.numbers, layout, reading)
    if compounds is not None:
        _pass_over_others(body, layout, compounds)
    times = {
        c: body.texts.pop(c.name) for c in layout.columns if isinstance(c, Time) and c.name in given
    }
    add_times(table, times, timezone, reading, spell)
    for column in layout.columns:
        if isinstance(column, Number) and column.name in given:
            _add_numbers(table, column, body.numbers.pop(column.name), marks)
        elif isinstance(column, Text) and column.name in given:
            _add_text(table, column, body.texts.pop(column.name), layout.sheet.guessed_encoding)
        elif not (large or column.name in given or isinstance(column, Zone)):
            table.add(column.name, _absent(column, len(body.rows)))
    names = ["row", *(column.name for column in layout.columns)]
    table.frame = table.frame[[name for name in names if name in table.frame]]
    return table


def _pass_over_others(body: Body, layout: Layout, compounds: Sequence[str]) -> None:
    known = set(map(folded, compounds))
    for prefix in (prefix for prefix, compound in layout.groups.items() if not compound):
        names = body.texts[f"{prefix}compound"]
        is_other = np.array([folded(name) not in known for name in names.index], bool)
        if is_other.any():
            rows = is_other[np.concatenate(names.codes)]
            for name in (prefix + column.name for column in layout.form.per_compound):
                if cells := body.texts.get(name) or body.numbers.get(name):
                    cells.clear(rows)


def _absent(column: Column, length: int) -> NDArray[np.generic] | pd.Categorical:
    if isinstance(column, Text):
        return categorical([""], np.zeros(length, np.int8))
    return np.full(length, np.datetime64("NaT", "ns") if isinstance(column, Time) else np.nan)


def _add_text(table: Table, column: Text, cells: TextCells, guessed: bool) -> None:
    codes = np.concatenate(cells.codes)
    names = [cell.strip() if column.verbatim else clean(cell) for cell in cells.index]
    names = ["" if is_placeholder(name) else name for name in names]
    table.add(column.name, categorical(names, codes))
    garbled = [looks_garbled(name) if guessed else "\ufffd" in name for name in names]
    table.unreadable(
        np.array(garbled, bool)[codes],
        lambda i: (
            f"{column.name} {quoted(names[codes[i]])} seems to be in another code page. Save the "
            "file as UTF-8, or set `reading.encoding` of the instrument, to cp1250 for example."
        ),
    )
    table.require(column, np.array([not name for name in names], bool)[codes])


def _decimal_marks(
    numbers: dict[str, NumberCells], layout: Layout, reading: ReadingSettings
) -> dict[str, str | None]:
    """Return the decimal mark with which to read 1.234, and that with which to read 1,234."""
    shown = 0
    for cells in numbers.values():
        own = 0
        for shapes in cells.shapes:
            own |= int(np.bitwise_or.reduce(shapes))
        sure = [_SURE[mark] for mark, shape in _OPEN.items() if cells.is_small and own & shape]
        shown |= own | sum(sure)
    usual = "." if layout.sheet.delimiter in (",", " ", "") else None
    return {mark: decimal_mark(mark, shown, reading.decimal, usual) for mark in _OPEN}


def _add_numbers(
    table: Table, column: Number, cells: NumberCells, marks: dict[str, str | None]
) -> None:
    name, values, shapes = column.name, np.concatenate(cells.values), np.concatenate(cells.shapes)
    cells.values.clear()
    bad = shapes & Shape.BAD != 0
    advice = "Write digits only, or leave the cell empty."
    table.unreadable(
        bad, lambda i: f"{name} {quoted(cells.bad.get(i, '...'))} is not a number. {advice}"
    )
    table.require(column, np.isnan(values) & ~bad)
    for mark, decimal in marks.items():
        if decimal != mark and not cells.is_small:
            _settle(table, name, values, shapes & _OPEN[mark] != 0, mark, decimal)
    table.add(name, _converted(table, column, values))
    if column.letters:
        table.lettered[name] = shapes & REJECTED != 0
    if column.above is not None:
        table.refuse(table.frame[name] <= column.above, name, f"must be above {column.above:g}.")
    if column.at_least is not None:
        lowest = column.at_least
        table.refuse(table.frame[name] < lowest, name, f"must be {lowest:g} or more.")


def _settle(
    table: Table,
    name: str,
    values: NDArray[np.float64],
    is_open: NDArray[np.bool_],
    mark: str,
    decimal: str | None,
) -> None:
    """Read the open mark as one between thousands if the decimal mark is known, or refuse it."""

    def message(i: int) -> str:
        text = f"{values[i]:.3f}".replace(".", mark)
        return f"{name} '{text}' {open_number_problem(values[i])}"

    if decimal:
        values[is_open] = np.round(values[is_open] * 1000)
    else:
        table.unreadable(is_open, message)


def _converted(table: Table, column: Number, values: NDArray[np.float64]) -> NDArray[np.float64]:
    unit = table.given[column.name].unit
    if (change := column.conversion(unit)) is None:
        table.faults.append(
            f"{table.label}: the column {column.name} cannot be in {quoted(unit)}. "
            f"Use {', '.join(column.units or ())}."
        )
        return values
    with np.errstate(over="ignore"):
        return values if change == (1, 0) else np.round(values * change[0] + change[1], 9)

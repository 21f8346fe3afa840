"""Numbers with a decimal point or comma, with or without marks between thousands."""

import math
import re
from collections.abc import Sequence
from enum import IntFlag
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from airchive.errors import InputError
from airchive.tables.text import clean, folded, is_placeholder, quoted


class Shape(IntFlag):
    """What a number's spelling shows."""

    POINT = 1  # the decimal mark is a point
    COMMA = 2  # the decimal mark is a comma
    GROUPED = 4  # a point or comma stands between thousands
    OPEN_POINT = 8  # 1.234 may be either
    OPEN_COMMA = 16  # and so may 1,234
    BAD = 32


_NO_VALUE = re.compile(
    r"na|-?nan|null|none|\.|n[./]?[df]\.?|not(found|detected)|nopeak"
    r"|(<|b|below)(l\.?o\.?[dq]|m?dl|[lm]?loq|lq|ql|rl)\.?"
)
_NUMBER = re.compile(r"([+-]?)([0-9.,]*[0-9][.,]?)((?:e[+-]?[0-9]{1,3})?)")
_SPACED = re.compile(r"[+-]?[0-9]{1,3}(?:[ '’][0-9]{3})+(?:[.,][0-9]*)?")
_OPEN = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = {
    ".": re.compile(r"[1-9][0-9]{0,2}(?:(?:,[0-9]{2})*|(?:,[0-9]{3})*),[0-9]{3}(?:\.[0-9]*)?"),
    ",": re.compile(r"[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]*)?"),
}
_DECIMAL = {".": int(Shape.POINT), ",": int(Shape.COMMA)}
_LONGEST = 60


def read_number(cell: str) -> tuple[float, int]:
    """Return a cell's value and its `Shape`. An open mark is taken as the decimal one."""
    text = cell.strip().lower() if cell.isascii() else folded(cell)
    if len(text) > _LONGEST:
        return math.nan, Shape.BAD
    spaced = _SPACED.fullmatch(text)
    match = _NUMBER.fullmatch(re.sub("[ '’]", "", text) if spaced else text)
    if not match:
        text = clean(text)
        missing = is_placeholder(text) or _NO_VALUE.fullmatch(text.replace(" ", ""))
        return math.nan, 0 if missing else Shape.BAD
    sign, digits, exponent = match.groups()
    marks = digits.count(".") + digits.count(",")
    mark, shape = "," if "," in digits else ".", 0
    if marks > 1:
        mark = next((m for m, grouped in _GROUPED.items() if grouped.fullmatch(digits)), "")
        if not mark:
            return math.nan, Shape.BAD
        digits, shape = digits.replace("," if mark == "." else ".", ""), int(Shape.GROUPED)
    if marks == 1 and not exponent and _OPEN.fullmatch(digits):
        shape = int(Shape.OPEN_POINT if mark == "." else Shape.OPEN_COMMA)
    elif marks:
        shape |= _DECIMAL[mark]
    value = float(sign + digits.replace(",", ".") + exponent)
    return (value, shape) if math.isfinite(value) else (math.nan, Shape.BAD)


def read_numbers(cells: Sequence[str]) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
    """Return `read_number` of each cell. Plain digits around one mark are done all at once."""
    joined = "\n".join(cells)
    plain, shapes = _plain_shapes(joined, len(cells))
    values = np.full(len(cells), np.nan)
    pointed = joined.replace(",", ".").split("\n") if "," in joined else cells
    values[plain] = np.fromiter(map(float, compress(pointed, plain.tolist())), float)
    seen: dict[str, tuple[float, int]] = {}
    for i in np.flatnonzero(~plain).tolist():
        if cells[i] not in seen:
            seen[cells[i]] = read_number(cells[i])
        values[i], shapes[i] = seen[cells[i]]
    return values, shapes


def _plain_shapes(joined: str, count: int) -> tuple[NDArray[np.bool_], NDArray[np.uint8]]:
    """Return which lines are digits with at most one mark, and the shapes of those."""
    text = np.frombuffer(f"{joined}\n".encode("ascii", "replace"), np.uint8)
    ends, shapes = np.flatnonzero(text == ord("\n")), np.zeros(count, np.uint8)
    if len(ends) != count:
        return np.zeros(count, bool), shapes
    starts = np.append(0, ends[:-1] + 1)
    digits = np.add.reduceat((text >= ord("0")) & (text <= ord("9")), starts, dtype=np.int32)
    others = ends - starts - digits
    at = np.flatnonzero((text == ord(".")) | (text == ord(",")))
    line = np.searchsorted(ends, at)
    before, after, comma = at - starts[line], ends[line] - at - 1, text[at] == ord(",")
    is_open = (after == 3) & (before >= 1) & (before <= 3) & (text[starts[line]] != ord("0"))
    point = np.where(is_open, Shape.OPEN_POINT, Shape.POINT)
    shapes[line] = np.where(comma, np.where(is_open, Shape.OPEN_COMMA, Shape.COMMA), point)
    return (digits > 0) & (digits < _LONGEST) & (others == (shapes > 0)), shapes


def decimal_mark(mark: str, shown: int, setting: str | None, usual: str | None) -> str | None:
    """Return the decimal mark to read an open `mark` with, or None if nothing settles it.

    `shown` is the union of the shapes in the file, which outranks the `setting`. `usual` is the
    mark of the file's format. Taking 1,234 for 1234 needs the setting or a sure case of grouping,
    since one number typed the other way would else be wrong by a factor of 1000.
    """
    other = "," if mark == "." else "."
    if not shown & _DECIMAL[other]:
        if shown & _DECIMAL[mark] or usual == mark:
            return mark
    elif not shown & _DECIMAL[mark] and shown & Shape.GROUPED:
        return other
    return setting


def open_number_problem(value: float) -> str:
    """Return what to say after a number such as 1,234 that nothing settles."""
    return (
        f"is ambiguous: {value:g} or {value * 1000:.0f}? Set `reading.decimal` of the instrument "
        'to the decimal mark, "," or ".".'
    )


def parse_number(cell: str, decimal: str | None = None) -> float:
    """Return one number, or NaN for an empty cell or n.a. Without `decimal`, 1.234 is small."""
    value, shape = read_number(cell)
    if shape & Shape.BAD:
        raise InputError(f"{quoted(cell)} is not a number.")
    if shape & Shape.OPEN_COMMA and not decimal:
        raise InputError(f"{quoted(cell)} {open_number_problem(value)}")
    grouped = shape & (Shape.OPEN_POINT if decimal == "," else Shape.OPEN_COMMA)
    return float(round(value * 1000)) if grouped else value

"""The cells of an .xlsx workbook, as the text that a person sees in them."""

import re
import warnings
import zipfile
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from datetime import datetime, time, timedelta
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from airchive.errors import InputError
from airchive.tables import limits

_ROWS_AT_ONCE = 250
_SMALL = 1_000_000
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_UNSAVED_FORMULA = re.compile(rb'(?<!t="str")><f[ >][^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')


def sheet_names(path: Path, label: str) -> list[str]:
    """Return the names of the visible sheets, once the workbook is known to be of a sane size."""
    with _guarded(label):
        _check_parts(path, label)
        with _opened(path) as book:
            return [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]


def sheet_pieces(path: Path, label: str, name: str) -> Generator[list[list[str]], None, None]:
    """Yield a sheet's rows, a few at a time."""
    with closing(_rows(path, label, name)) as rows:
        while piece := list(islice(rows, _ROWS_AT_ONCE)):
            yield piece


def _rows(path: Path, label: str, name: str) -> Generator[list[str], None, None]:
    """Yield each row up to its last value. A cell merged downwards has its value in each row."""
    with _guarded(label), _opened(path) as book:
        last_rows, done = _merged_downwards(book[name]), 0
        carried: dict[int, tuple[int, str]] = {}  # by column: the merged cell's last row and text
        for number, cells in _written_rows(book, name):
            if number > limits.MAX_WORKBOOK_ROWS:
                raise InputError(f"{label} claims more rows than a sheet can have. Save it again.")
            if not cells and not any(last >= number for last, _ in carried.values()):
                continue
            for row in range(done + 1, number + 1):
                texts = {column: text for column, (last, text) in carried.items() if last >= row}
                texts |= cells if row == number else {}
                yield [texts.get(column, "") for column in range(1, max(texts, default=0) + 1)]
            done = max(done, number)
            for column, text in cells.items():
                if (number, column) in last_rows:
                    carried[column] = last_rows[number, column], text


def _written_rows(book: Any, name: str) -> Iterator[tuple[int, dict[int, str]]]:
    """Yield each row's number, and the text of its cells with a value, by column from 1.

    openpyxl's own rows are padded to the last cell that has a format, which may be the 16,384th.
    """
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import WorkSheetParser

    sheet = book[name]
    with sheet._get_source() as source:
        formats = {"date_formats": book._date_formats, "timedelta_formats": book._timedelta_formats}
        rows = WorkSheetParser(source, sheet._shared_strings, True, book.epoch, **formats).parse()
        while True:
            with warnings.catch_warnings(action="ignore"):
                number, cells = next(rows, (0, []))
            if not number:
                return
            filled = (ReadOnlyCell(sheet, **c) for c in cells if c["value"] not in (None, ""))
            yield number, {cell.column: _shown(cell) for cell in filled}


def _merged_downwards(sheet: Any) -> dict[tuple[int, int], int]:
    """Return the last row of each merged cell, by its first row and column."""
    from openpyxl.utils import range_boundaries

    ranges, tail = set(), b""
    with sheet._get_source() as source:
        while block := source.read(1 << 22):
            ranges.update(_MERGED.findall(tail + block))
            tail = block[-100:]
    corners = (range_boundaries(cells.decode()) for cells in ranges)
    return {(top, left): bottom for left, top, _, bottom in corners}


@contextmanager
def _guarded(label: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can make openpyxl raise anything
        raise InputError(
            f"{label} is damaged, or is no .xlsx workbook ({type(error).__name__}). Open it in a "
            "spreadsheet, and save it as .xlsx or .csv."
        ) from None


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import openpyxl

    with path.open("rb") as stream:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            yield book


def _check_parts(path: Path, label: str) -> None:
    """The sizes in a zip file's directory are binding: Python unpacks no more than they say."""
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        sheets = [part for part in parts if "worksheets/" in part.filename]
        held_whole = [p for p in parts if "worksheets/" not in p.filename and ".xml" in p.filename]
        unpacked = sum(part.file_size for part in parts)
        if (
            len(parts) > limits.MAX_WORKBOOK_PARTS
            or unpacked > limits.MAX_WORKBOOK_BYTES
            or unpacked > _SMALL + limits.MAX_WORKBOOK_RATIO * path.stat().st_size
            or any(part.file_size > limits.MAX_WORKBOOK_PART_BYTES for part in held_whole)
        ):
            raise InputError(
                f"{label} unpacks to {unpacked:,} bytes in {len(parts):,} parts, which is past the "
                "limit for a workbook. Save the table as .csv."
            )
        for part in sheets:
            with archive.open(part) as stream:
                if any(map(_UNSAVED_FORMULA.search, iter(partial(stream.read, 1 << 22), b""))):
                    raise InputError(
                        f"{label} has formulas whose results were not saved. Open it in a "
                        "spreadsheet, and save it again."
                    )


def _shown(cell: Any) -> str:
    value = cell.value
    if isinstance(value, str):
        return value
    style = re.sub(r'"[^"]*"|\[[^\]]*\]', "", cell.number_format or "").lower()
    if isinstance(value, datetime):
        whole_day = value.time() == time() and "h" not in style
        return value.date().isoformat() if whole_day else value.isoformat(" ")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, int | float):
        if "%" in style:
            return f"{100 * value:g}%"
        if value % 1 == 0 and abs(value) < 1e15:
            return str(int(value)).zfill(len(style) if set(style) == {"0"} else 0)
    return str(value)

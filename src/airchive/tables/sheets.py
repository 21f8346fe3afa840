"""A file as rows of text cells: the sheets of a workbook, or text split at each delimiter."""

import csv
import io
import stat
from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from airchive.errors import InputError
from airchive.tables import limits
from airchive.tables.text import detect_encoding
from airchive.tables.workbook import sheet_names, sheet_pieces

Pieces = Generator[list[list[str]], None, None]

DELIMITERS = (",", ";", "\t", "|", " ")
_BLOCK = 250_000
_LINES_IN_A_CELL = 500
_END = "\x04end of the table\x04"
_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file",
    b"\x1f\x8b": "compressed",
    b"\xfd7zXZ": "compressed",
    b"BZh91AY": "compressed",
    b"%PDF": "a PDF file",
    b"\x89HDF": "an HDF5 or NetCDF file",
    b"CDF\x01": "a NetCDF file",
}


@dataclass
class Sheet:
    """A file's rows, in pieces. A workbook's sheet has a `name`, and text has a `delimiter`."""

    pieces: Callable[[], Pieces]
    name: str = ""
    delimiter: str = ""
    guessed_encoding: bool = False
    is_rewritten: bool = False

    @cached_property
    def head(self) -> list[list[str]]:
        """The rows in which a header is looked for, as far as they can be read."""
        head: list[list[str]] = []
        pieces = self.pieces()
        try:
            head.extend(islice(chain.from_iterable(pieces), limits.MAX_TITLE_ROWS + 2))
        except InputError:
            if self.name or not head:
                raise
        finally:
            pieces.close()
        return head


def check_size(size: int, label: str) -> None:
    """Refuse a file of so many bytes if it is too large to be a table."""
    if size > limits.MAX_BYTES:
        raise InputError(f"{label} is larger than {limits.MAX_BYTES:,} bytes. Split it.")


def open_sheets(path: Path, label: str, encoding: str | None) -> list[Sheet]:
    """Return each way to read the file, which is told by its content and not by its name."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{label} is not a file. Name the table itself.")
        check_size(status.st_size, label)
        with path.open("rb") as stream:
            start = stream.read(8)
            if start.startswith(b"PK\x03\x04"):
                names = sheet_names(path, label)
                return [Sheet(partial(sheet_pieces, path, label, name), name) for name in names]
            for signature, kind in _OTHER_KINDS.items():
                if start.startswith(signature):
                    raise InputError(f"{label} is {kind}. Save the table as .csv or .xlsx.")
            stream.seek(0)
            encoding, guessed = detect_encoding(iter(partial(stream.read, 1 << 20), b""), encoding)
    except FileNotFoundError:
        raise InputError(
            f"{label}: there is no such file. Paths are relative to the project."
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(
            f"{label} cannot be opened: {getattr(error, 'strerror', error)}."
        ) from None
    return [
        Sheet(partial(_text_pieces, path, label, encoding, delimiter), "", delimiter, guessed)
        for delimiter in DELIMITERS
    ]


def _text_pieces(path: Path, label: str, encoding: str, delimiter: str) -> Pieces:
    with path.open(encoding=encoding, errors="replace", newline=None) as stream:
        done = 0
        while block := _whole_lines(stream, label):
            if delimiter == " ":
                yield [line.split() for line in block.removesuffix("\n").split("\n")]
                continue
            rows = _split(block, delimiter)
            if rows[-1] != [_END]:
                block += _whole_lines(stream, label, closing_quote=True)
                rows = _split(block, delimiter)
            if len(rows) <= block.count("\n") or rows[-1] != [_END]:
                for i, row in enumerate(rows):
                    if row and row != [_END] and _swallows_rows(row, delimiter):
                        yield rows[:i]
                        raise InputError(_open_quote(label, done + i + 1))
            done += len(rows) - 1
            yield rows[:-1]


def _whole_lines(stream: TextIO, label: str, closing_quote: bool = False) -> str:
    """Return the next block, or else the lines up to the end of a cell that has several."""
    lines = [] if closing_quote else [stream.read(_BLOCK)]
    quotes = 1
    while line := stream.readline(limits.MAX_LINE):
        if len(line) == limits.MAX_LINE:
            raise InputError(
                f"{label} has a line of over {limits.MAX_LINE:,} characters. Is it the right file?"
            )
        lines.append(line)
        quotes += line.count('"')
        if (
            not closing_quote
            or quotes % 2 == 0
            or len(lines) > _LINES_IN_A_CELL
            or len(line) > _BLOCK
        ):
            break
    text = "".join(lines)
    return text if text.endswith("\n") or not text else text + "\n"


def _split(block: str, delimiter: str) -> list[list[str]]:
    """Return the block's rows and then `_END`, which stands alone unless a quote is open."""
    rows: list[list[str]] = []
    try:
        rows.extend(
            csv.reader(io.StringIO(block + _END), delimiter=delimiter, skipinitialspace=True)
        )
    except csv.Error:
        rows.append([f" {_END}"])
    return rows


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """Tell a stray quote, which takes in the rows below it, from a cell with several lines."""
    lines = [line for cell in row for line in cell.split("\n")[1:]]
    as_wide = any(line.count(delimiter) >= max(len(row) - 1, 2) for line in lines)
    return as_wide or row[-1].endswith(_END)


def _open_quote(label: str, row: int) -> str:
    return f'{label}, row {row}: a quote (") opens here and is not closed. Close or remove it.'

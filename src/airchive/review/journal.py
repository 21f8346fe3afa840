"""The files under `decisions/`: adding rows and taking them back, with nothing lost.

Each change reads the file as it is then, under a lock, and replaces it whole. A run works from a
frozen copy, so it is not disturbed, and the next run picks the change up.
"""

import csv
import errno
import fcntl
import io
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from airchive.errors import InputError
from airchive.files import whole_file, write_text
from airchive.project.layout import STATE
from airchive.storage import as_text
from airchive.tables.text import decode, folded

_OF_THIS_PROCESS = threading.Lock()
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
Row = dict[str, str | float]


@contextmanager
def _locked() -> Iterator[None]:
    """Wait for other tabs and servers. On a file system without locks, only for other tabs."""
    STATE.mkdir(exist_ok=True)
    with _OF_THIS_PROCESS, (STATE / "decisions.lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX)
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
        yield


class _Sheet:
    """A CSV file's cells as they stand, so that what a person has added by hand is kept."""

    def __init__(self, label: str) -> None:
        self.path = Path(label)
        text = decode(self.path.read_bytes()) if self.path.exists() else ""
        self.delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
        lines = csv.reader(io.StringIO(text.lstrip(), newline=""), delimiter=self.delimiter)
        self.header, *self.rows = list(lines) or [[]]

    def cell(self, row: list[str], column: str) -> str:
        return dict(zip(map(folded, self.header), row, strict=False)).get(column, "").strip()

    def append(self, row: Row) -> None:
        if new := [name for name in row if name not in map(folded, self.header)]:
            width = max([len(self.header), *map(len, self.rows)])
            self.header += [""] * (width - len(self.header)) + new
            for cells in filter(None, self.rows):
                cells += [""] * (len(self.header) - len(cells))
        numbers = [name for name, value in row.items() if isinstance(value, float)]
        mark = "," if any("," in self.cell(r, name) for r in self.rows for name in numbers) else "."
        values = (row.get(folded(name), "") for name in self.header)
        self.rows.append(
            [as_text(v) if isinstance(v, str) else repr(v).replace(".", mark) for v in values]
        )

    def text(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.delimiter, lineterminator="\n")
        writer.writerows([self.header, *self.rows])
        return text.getvalue()

    def save(self) -> None:
        target = self.path.resolve()  # it may be a link into a repository of the station's
        with whole_file(target) as part, part.open("wb") as stream:
            stream.write(self.text().encode())
            stream.flush()
            os.fsync(stream.fileno())
            if target.exists():
                part.chmod(target.stat().st_mode)


def add_rows(label: str, rows: list[Row], check: Callable[[Path], object]) -> None:
    """Add rows to a file, if `check` finds no fault in a project that has the file so changed."""
    with _locked(), tempfile.TemporaryDirectory() as trial:
        sheet = _Sheet(label)
        for row in rows:
            sheet.append(row)
        write_text(Path(trial, label), sheet.text())
        try:
            check(Path(trial))
        except InputError as error:
            raise InputError(
                "Nothing was saved, since the pipeline would refuse:", str(error)
            ) from None
        sheet.save()


def remove_rows(label: str, identifier: str) -> int:
    """Remove the rows that have this `id`, and return how many they were."""
    with _locked():
        sheet = _Sheet(label)
        count = len(sheet.rows)
        sheet.rows = [row for row in sheet.rows if sheet.cell(row, "id") != identifier]
        if len(sheet.rows) < count:
            sheet.save()
        return count - len(sheet.rows)


def read_rows(label: str, *columns: str) -> list[list[str]]:
    """Return some columns of a file as text."""
    sheet = _Sheet(label)
    return [[sheet.cell(row, column) for column in columns] for row in sheet.rows]

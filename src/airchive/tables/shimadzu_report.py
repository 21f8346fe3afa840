"""Shimadzu's text export of one run or a batch, rewritten as a long peak table.

Each run has a block [Sample Information], and a block [Compound Results] for each detector.
"""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial

from airchive.tables.sheets import Pieces, Sheet

_OF_THE_RUN = ("Acquired", "Sample Type", "Sample Name", "Injection Volume")
_OF_THE_PEAK = ("Name", "R.Time", "Area", "Height")
_HEADER = ["time", "type", "sample", "volume", "compound", "retention_time (min)", "area", "height"]


def as_long_table(sheets: list[Sheet]) -> Sheet | None:
    """Return the export as a sheet with one row for each of its lines, or None if it is none."""
    for sheet in sheets:
        starts = [row[0] for row in sheet.head if row]
        if sheet.delimiter and starts[:1] == ["[Header]"] and "Sample Name" in starts:
            return replace(sheet, pieces=partial(_pieces, sheet), is_rewritten=True)
    return None


def _pieces(sheet: Sheet) -> Pieces:
    export = _Export()
    with closing(sheet.pieces()) as pieces:
        for rows in pieces:
            yield list(export.rewrite(rows))


class _Export:
    """Remembers the block that it is in, the run's fields, and the block's header."""

    def __init__(self) -> None:
        self.block = ""
        self.run: dict[str, str] = {}
        self.header: list[str] = []

    def rewrite(self, rows: list[list[str]]) -> Iterator[list[str]]:
        for row in rows:
            first = row[0] if row else ""
            if first.startswith("["):
                self.block, self.header = first, []
            if first == "[Header]":
                self.run = {}
                yield _HEADER
            elif self.header and any(row):
                peak = dict(zip(self.header, row, strict=False))
                run = [self.run.get(name, "") for name in _OF_THE_RUN]
                run[1] = run[1].rpartition(":")[2]  # as in 1:Standard
                yield [*run, *(peak.get(name, "") for name in _OF_THE_PEAK)]
            else:
                if self.block == "[Sample Information]" and len(row) > 1:
                    self.run["Acquired" if first == "Analyzed" else first] = row[1]
                elif self.block.startswith("[Compound Results") and first == "ID#":
                    self.header = row
                yield []

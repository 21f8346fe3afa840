"""The runs table: which injection each raw file is."""

import posixpath
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from airchive.settings.reading import ReadingSettings
from airchive.tables import injections, rejections
from airchive.tables.columns import TableForm, Text
from airchive.tables.reader import read_table

FORM = TableForm(
    "runs",
    (
        Text("file", filled=True, verbatim=True, also="file name, data file, raw file, path"),
        injections.TIME,
        replace(injections.TYPE, filled=True),
        replace(injections.SAMPLE, required=True),
        *injections.DETAILS,
        *rejections.COLUMNS,
    ),
)


def read_runs(
    path: Path,
    label: str,
    reading: ReadingSettings,
    timezone: str,
    types: Mapping[str, str],
    renames: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Return the table sorted by file, with each `row`, and with forward slashes in paths.

    `rejected` is 1 for a run that the table's flags reject, and else 0.
    """
    table = read_table(path, label, reading, FORM, timezone, renames)
    injections.check_injections(table, types, frozenset())
    rejected = rejections.rejected_rows(table, "", reading.flag_words)
    flag_columns = [column.name for column in rejections.COLUMNS]
    table.frame = table.frame.drop(columns=flag_columns, errors="ignore")
    table.frame["rejected"] = rejected.astype(int)
    table.frame["file"] = table.recode("file", lambda p: posixpath.normpath(p.replace("\\", "/")))
    table.unique(["file"])
    return table.finish("file")

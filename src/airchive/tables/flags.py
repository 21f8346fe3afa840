"""The flags table: periods that a person has marked as not valid."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from airchive.errors import suggest
from airchive.settings.reading import ReadingSettings
from airchive.tables.columns import ZONE, TableForm, Text, Time
from airchive.tables.compounds import spellings
from airchive.tables.groups import COMPOUND
from airchive.tables.reader import empty_table, read_table
from airchive.tables.text import folded

COLUMNS = (
    Time("start", filled=True, also="start, from, begin", day="date", day_is_enough=True),
    Time(
        "end",
        filled=True,
        also="end, to, until, stop",
        day="date",
        day_is_enough=True,
        whole_day=True,
    ),
    replace(COMPOUND, required=True, filled=False),
    Text("reason", filled=True, also="comment, remark, note"),
    Text("sample", also="sample name, sample id"),
    Text("site"),
)
FORM = TableForm("flags", (*COLUMNS, ZONE))
_EVERY_COMPOUND = {"": "", "all": "", "*": ""}


def read_flags(
    path: Path,
    label: str,
    reading: ReadingSettings,
    timezone: str,
    compounds: pd.DataFrame | None,
    renames: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Return the table sorted by time. Names are checked against `compounds`, if that is known."""
    table = read_table(path, label, reading, FORM, timezone, renames)
    frame = table.frame
    table.refuse(frame["end"] < frame["start"], "end", "is before the start. Correct one of them.")
    if compounds is not None:
        known = _EVERY_COMPOUND | spellings(compounds["compound"])
        table.refuse(
            [folded(name) not in known for name in frame["compound"]],
            "compound",
            lambda name: (
                "is not in the compounds table. Correct it, or leave the cell empty to flag all."
                + suggest(name, compounds["compound"])
            ),
        )
        frame["compound"] = table.recode("compound", lambda name: known.get(folded(name), name))
    names = [column.name for column in COLUMNS]
    return table.finish(*names)[names].drop_duplicates(ignore_index=True)


def no_flags() -> pd.DataFrame:
    """Return what `read_flags` gives for a table without rows."""
    return empty_table(COLUMNS).drop(columns="row")

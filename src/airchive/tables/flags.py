"""The flags table: periods whose values a person has rejected, or accepted."""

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
from airchive.tables.table import Table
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
    Text("action"),
)
FORM = TableForm("flags", (*COLUMNS, ZONE))
_EVERY_COMPOUND = {"": "", "all": "", "*": ""}
_ACTIONS = {"": "reject", "reject": "reject", "rejected": "reject"}
_ACTIONS |= {"accept": "accept", "accepted": "accept"}


def read_flags(
    path: Path,
    label: str,
    reading: ReadingSettings,
    timezone: str,
    compounds: pd.DataFrame | None,
    renames: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Return the table. Names are checked against `compounds`, if that is known.

    Where an acceptance and a rejection overlap, the later row wins, so their order is kept. Rows
    of one action that follow each other are sorted by time: moving those changes no result.
    """
    table = read_table(path, label, reading, FORM, timezone, renames)
    check_flags(table, compounds)
    action, names = table.frame["action"], [column.name for column in COLUMNS]
    table.frame["turn"] = (action != action.shift()).cumsum()
    return table.finish("turn", *names)[names].drop_duplicates(keep="last", ignore_index=True)


def check_flags(table: Table, compounds: pd.DataFrame | None) -> None:
    """Collect the faults of a flags table, and spell its compounds and actions our way."""
    frame = table.frame
    table.refuse(frame["end"] < frame["start"], "end", "is before the start. Correct one of them.")
    table.refuse(
        [folded(word) not in _ACTIONS for word in frame["action"]],
        "action",
        "is neither reject nor accept. Correct it, or rename the column if it means another thing.",
    )
    frame["action"] = table.recode("action", lambda word: _ACTIONS.get(folded(word), word))
    if compounds is not None:
        known = _EVERY_COMPOUND | spellings(compounds["compound"])
        check_compounds(table, known, "Correct it, or leave the cell empty to flag all.")


def check_compounds(table: Table, known: Mapping[str, str], remedy: str) -> None:
    """Refuse compounds that are not among the `known` spellings, and respell the others."""
    table.refuse(
        [folded(name) not in known for name in table.frame["compound"]],
        "compound",
        lambda name: f"is not in the compounds table. {remedy}{suggest(name, known.values())}",
    )
    table.frame["compound"] = table.recode("compound", lambda name: known.get(folded(name), name))


def no_flags() -> pd.DataFrame:
    """Return what `read_flags` gives for a table without rows."""
    return empty_table(COLUMNS).drop(columns="row")

"""The table of comparisons between tanks that were made elsewhere."""

from pathlib import Path

import pandas as pd

from airchive.settings.reading import ReadingSettings
from airchive.tables.columns import Number, TableForm, Text, Time
from airchive.tables.compounds import spellings
from airchive.tables.reader import read_table
from airchive.tables.text import folded
from airchive.tables.unused import Remark

COLUMNS = (
    Text("compound", filled=True),
    Text("standard", filled=True, also="tank, cylinder"),
    Text("reference", filled=True, also="reference tank, relative to"),
    Time("time", filled=True, also="date", day_is_enough=True),
    Number("ratio", filled=True, above=0, small=True),
    Number("uncertainty", filled=True, above=0, small=True, also="u, unc, standard uncertainty"),
)


def read_tank_comparisons(
    path: Path, label: str, reading: ReadingSettings, timezone: str, compounds: pd.DataFrame
) -> pd.DataFrame:
    """Return the rows of an instrument's `compounds`. `ratio` is C_standard/C_reference."""
    table = read_table(path, label, reading, TableForm("", COLUMNS), timezone)
    frame, known = table.frame, spellings(compounds["compound"])
    is_same = frame["standard"].astype(str) == frame["reference"].astype(str)
    table.refuse(is_same, "reference", "is the standard itself. Name two tanks.")
    advice = "is as large as the ratio. Give it in the ratio's terms, not in % or ppt."
    table.refuse(frame["uncertainty"] >= frame["ratio"], "uncertainty", advice)
    if others := sorted({name for name in frame["compound"] if folded(name) not in known}):
        text = f"not in the compounds table, so their rows are not used: {', '.join(others)}."
        table.remarks.append(Remark(text))
    frame["compound"] = table.recode("compound", lambda name: known.get(folded(name), name))
    names = [column.name for column in COLUMNS]
    table.unique(names[:4])
    rows = table.finish(*names[:4])
    return rows.loc[rows["compound"].isin(known.values()), names].reset_index(drop=True)

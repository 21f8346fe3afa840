"""The conversions table: how a value on one calibration scale is put on another."""

from pathlib import Path

import pandas as pd

from airchive.settings.reading import ReadingSettings
from airchive.tables.columns import Number, TableForm, Text
from airchive.tables.compounds import NOT_A_UNIT
from airchive.tables.groups import COMPOUND
from airchive.tables.reader import read_table
from airchive.tables.text import quoted
from airchive.units import canonical_unit

FORM = TableForm(
    "",
    (
        COMPOUND,
        Text("from_scale", filled=True, also="from, old scale"),
        Text("to_scale", filled=True, also="to, new scale"),
        Number("factor", also="slope", above=0, small=True),
        Number("offset", also="intercept", small=True),
        Number("quadratic", small=True),
        Text("unit", also="units"),
        Number("uncertainty", at_least=0, small=True),
        Number("factor_uncertainty", at_least=0, small=True),
        Number("lowest", at_least=0),
        Number("highest", above=0),
        Text("source", filled=True, also="reference"),
    ),
)
_WITH_A_UNIT = ["offset", "quadratic", "uncertainty", "lowest", "highest"]


def read_conversions(path: Path, label: str) -> pd.DataFrame:
    """Return the table, with `row`. An empty number is NaN."""
    table = read_table(path, label, ReadingSettings(), FORM)
    frame = table.frame
    for heading in table.given.values():
        if heading.unit:
            table.faults.append(
                f"{label}: the heading {quoted(heading.text)} cannot have a unit. Give it in the "
                "column `unit`, and uncertainties with k = 1."
            )
    table.refuse(
        frame[["factor", "offset"]].isna().all(axis=1),
        "factor",
        "is empty, and so is offset. Give one of them; for two names of one scale, the factor 1.",
    )
    units = table.recode("unit", lambda unit: canonical_unit(unit) or "")
    table.refuse((units == "") & (frame["unit"] != ""), "unit", NOT_A_UNIT)
    table.refuse(
        (frame["unit"] == "") & frame[_WITH_A_UNIT].fillna(0).any(axis=1),
        "unit",
        "is empty, but only a plain factor holds in any unit. Use ppm, ppb, ppt or ppq.",
    )
    table.refuse(frame["highest"] <= frame["lowest"], "highest", "is not above lowest.")
    frame["unit"] = units
    table.unique(["compound", "from_scale", "to_scale"])
    return table.finish("row")

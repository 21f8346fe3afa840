"""The table of frozen Otto corrections: a copy of an earlier run's `otto_corrections.csv`."""

from pathlib import Path

import pandas as pd

from airchive.settings.reading import ReadingSettings
from airchive.tables.columns import Number, TableForm, Text, Time
from airchive.tables.compounds import NOT_A_UNIT
from airchive.tables.reader import read_table
from airchive.units import canonical_unit

STATUSES = ("used", "withheld", "discordant", "unstable")
COLUMNS = (
    Text("compound", filled=True),
    Text("standard", filled=True),
    Text("unit", filled=True),
    Number("value", above=0),
    Number("offset", filled=True),
    Number("offset_uncertainty", filled=True, at_least=0),
    Number("exponent", filled=True, above=0, small=True),
    Number("exponent_uncertainty", filled=True, at_least=0, small=True),
    Number("correlation", small=True),
    Text("status"),
    Time("start"),
    Time("end"),
    Time("unstable_from"),
)


def read_frozen(path: Path, label: str, reading: ReadingSettings) -> pd.DataFrame:
    """Return one row for each compound and tank. Times that name no zone are UTC."""
    table = read_table(path, label, reading, TableForm("", COLUMNS))
    frame = table.frame
    units = table.recode("unit", lambda unit: canonical_unit(unit) or "")
    table.refuse((units == "") & (frame["unit"] != ""), "unit", NOT_A_UNIT)
    frame["unit"] = units
    frame["status"] = table.recode("status", lambda status: status.casefold() or "used")
    table.refuse(~frame["status"].isin(STATUSES), "status", f"is none of {', '.join(STATUSES)}.")
    table.refuse(frame["correlation"].abs() > 1, "correlation", "must be from -1 to 1.")
    frame["correlation"] = frame["correlation"].fillna(0.0)
    table.refuse(
        frame["value"] + frame["offset"] <= 0, "offset", "leaves the tank no positive value."
    )
    for name in ("exponent", "exponent_uncertainty"):
        first = frame.groupby("compound", observed=True)[name].transform("first")
        table.refuse(
            frame[name] != first, name, "differs from the compound's first row. Give all the same."
        )
    table.unique(["compound", "standard"])
    return table.finish("compound", "standard").drop(columns="row")

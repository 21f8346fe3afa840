"""The compounds table: what an instrument measures, and where to find it."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from airchive.settings.reading import ReadingSettings
from airchive.tables.columns import SECONDS, Number, TableForm, Text
from airchive.tables.groups import COMPOUND
from airchive.tables.reader import read_table
from airchive.tables.text import folded
from airchive.units import canonical_unit

FORM = TableForm(
    "compounds",
    (
        COMPOUND,
        Text("unit", filled=True, also="units"),
        Number("retention_time", also="rt, ret time", at_least=0, units=SECONDS),
        Number("window", also="rt window, retention window", above=0, units=SECONDS),
        Text("channel"),
        Number("mz", above=0, small=True),
        Text("smiles"),
        Number("ecn", above=0, small=True),
        Text("formula"),
        Number("rate_constant", above=0, small=True),
    ),
)
NOT_A_UNIT = "is not a unit of mole fraction. Use ppm, ppb, ppt or ppq."
_FASTEST_REACTION = 1e-6


def read_compounds(
    path: Path, label: str, reading: ReadingSettings, renames: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """Return the table sorted by compound, with each unit in its short spelling."""
    table = read_table(path, label, reading, FORM, renames=renames)
    units = table.recode("unit", lambda unit: canonical_unit(unit) or "")
    table.refuse(units == "", "unit", NOT_A_UNIT)
    table.refuse(
        table.frame["rate_constant"] > _FASTEST_REACTION,
        "rate_constant",
        "is too large. Give it in cm³/s, like 2.0e-9.",
    )
    table.frame["unit"] = units
    table.unique(["compound"])
    names = pd.Series(table.recode("compound", folded))
    table.refuse(
        names.duplicated() & ~table.frame["compound"].duplicated(),
        "compound",
        "is listed above in another case or spelling. Keep one row.",
    )
    if table.frame.empty and not table.faults:
        table.faults.append(f"{label} lists no compound. Add a row for each that is measured.")
    return table.finish("compound").drop(columns="row")


def spellings(compounds: Iterable[str]) -> dict[str, str]:
    """Return each compound's name by its `folded` one, with which other tables are matched."""
    return {folded(name): name for name in compounds}

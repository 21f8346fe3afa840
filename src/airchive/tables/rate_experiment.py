"""The table of a lab experiment for a PTR rate constant: a row for each injection and compound."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from airchive.settings.reading import ReadingSettings
from airchive.tables.columns import SECONDS, Number, TableForm, Text
from airchive.tables.reader import read_table
from airchive.tables.table import Table

COLUMNS = (
    Text("injection", filled=True),
    Text("compound", filled=True),
    Text("formula", filled=True),
    Number("amount", filled=True, above=0, units={"nmol": (1, 0), "pmol": (1e-3, 0)}),
    Number("counts", filled=True, above=0),
    Number("seconds", filled=True, above=0, units=SECONDS),
    Number("baseline_counts", filled=True, at_least=0),
    Number("baseline_seconds", filled=True, above=0, units=SECONDS),
    Number("transmission", filled=True, above=0, small=True),
    Number("rate_constant", required=True, above=0, small=True),
    Number("sensitivity", required=True, above=0),
    Number("flow", required=True, above=0, units={"sccm": (1, 0)}),
)


def read_experiment(
    path: Path, label: str, reading: ReadingSettings, isotope_fraction: Callable[[str], float]
) -> pd.DataFrame:
    """Return the table with each ion's `isotope_fraction`. References have a rate constant."""
    table = read_table(path, label, reading, TableForm("", COLUMNS))
    table.unique(["injection", "compound"])
    rows = table.frame
    known = rows["rate_constant"].notna()
    table.refuse(rows["rate_constant"] > 1e-6, "rate_constant", "is too large. Give it in cm³/s.")
    for name in ("sensitivity", "flow"):
        table.refuse(known & rows[name].isna(), name, "is empty. A reference's recovery needs it.")
    rising = rows["counts"] / rows["seconds"] > rows["baseline_counts"] / rows["baseline_seconds"]
    table.refuse(~rising, "counts", "is no more than the baseline. Check it, or remove the row.")
    alone = ~rows["injection"].isin(rows["injection"][known])
    table.refuse(alone, "injection", "has no reference. Add a row with a rate_constant.")
    if known.all() and not table.faults:
        table.faults.append(f"{label} has no gas to measure. Leave its rate_constant empty.")
    rows["isotope_fraction"] = _isotope_fractions(table, isotope_fraction)
    return table.finish("injection", "compound")


def _isotope_fractions(table: Table, isotope_fraction: Callable[[str], float]) -> pd.Series:
    formulas, fractions = table.frame["formula"].astype(str), {}
    for formula in sorted(set(formulas) - {""}):
        try:
            fractions[formula] = isotope_fraction(formula)
        except ValueError:
            table.refuse(formulas == formula, "formula", "is not a formula. Write it as in CCl3+.")
    return formulas.map(fractions).astype(float)

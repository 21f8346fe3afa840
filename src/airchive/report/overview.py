"""What needs attention, and an instrument at a glance."""

import numpy as np
import pandas as pd

from airchive.flags import REASONS, Flag
from airchive.methods.series import METHOD_NAMES
from airchive.model import has_flag
from airchive.report.elements import Section, Table
from airchive.report.results import Compound, Results

_ENOUGH_VALID = 0.8
_MOST_PROBLEMS = 3


def compound_table(results: Results) -> pd.DataFrame:
    """Return for each compound how much air is valid, and the main reason why the rest is not."""
    rows = []
    for i in range(results.series.sizes["compound"]):
        compound = Compound(results, i)
        flag, method = (compound("series", name)[results.ambient] for name in ("flag", "method"))
        value = pd.Series(compound("series", "mole_fraction")[results.ambient][flag == 0])
        counts = {bit: has_flag(flag[flag != 0], bit).sum() for bit in Flag}
        commonest = max(counts, key=counts.__getitem__)
        rows.append(
            {
                "compound": compound.name,
                "median": value.median(),
                "unit": compound.unit,
                "methods": ", ".join(METHOD_NAMES[m] for m in np.unique(method[flag == 0])),
                "valid (%)": round(100 * len(value) / max(len(flag), 1), 1),
                "most often flagged as": REASONS[commonest] if counts[commonest] else "",
            }
        )
    return pd.DataFrame(rows)


def attention(results: Results, compounds: pd.DataFrame) -> list[dict[str, str]]:
    """Return the files left out, the warnings, and the compounds with few valid values."""
    problems, notes = results.tables["problems"], results.tables["notes"]
    items = [("", f"{file} was left out: {why}") for file, why in problems[:_MOST_PROBLEMS].values]
    if len(problems) > _MOST_PROBLEMS:
        items.append(("", f"{len(problems):,} files were left out in all; see problems.csv."))
    if not results.ambient.any():
        items.append(("", "No run is air or a flask, so there is no archive."))
    for name, *_, valid, reason in compounds.values:
        if valid < 100 * _ENOUGH_VALID and reason:
            items.append((name, f"Only {valid:g} % of the values are valid. Most often: {reason}."))
    items += notes.loc[notes["level"] == "warning", ["compound", "message"]].values.tolist()
    return [{"instrument": results.name, "compound": c, "message": text} for c, text in items]


def overview_section(results: Results, compounds: pd.DataFrame) -> Section:
    """Return the tables that are of the whole instrument."""
    return Section(
        f"All of {results.name}",
        [
            Table("Compounds", compounds),
            Table("Warnings, and what was decided", results.tables["notes"]),
            Table("Files left out", results.tables["problems"]),
        ],
    )

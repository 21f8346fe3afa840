"""The chain of tanks, and each tank's comparisons through time."""

import numpy as np
import pandas as pd

from airchive.report.elements import FLAGGED, GUIDE, TIME, Chart, Curve, Section, Table
from airchive.report.results import Compound
from airchive.standards.assigned import Standards
from airchive.standards.tank_table import CHAIN_MARK, COMPARISONS
from airchive.standards.transfer import transfer_tables

_MOST_DRAWN = 24  # tanks with a chart of their own, the latest ones


def transfer_evidence(compound: Compound) -> Section:
    """Return the chain, what the comparisons make of each tank, and the tanks' values."""
    tables = transfer_tables(compound.results.stages["transfer"])
    tanks, compared = compound.rows(tables["tanks"]), compound.rows(tables["tank_comparisons"])
    linked = tanks[tanks["chain"] != ""].drop_duplicates("standard").set_index("standard")
    compared = compared[compared["fitted_ratio"].notna()]
    if compared.empty:
        return Section("Chain of tanks", [])
    sides = pd.concat([_from_one_side(compared, 1), _from_one_side(compared, -1)])
    middle = sides.groupby("tank")["time"].median().sort_values()
    passed = [name for name in middle.index if linked.loc[name, "origin"] == COMPARISONS]
    values = Standards(tanks.assign(compound=compound.name))
    charts = [
        _tank_chart(compound, name, sides[sides["tank"] == name], values)
        for name in passed[-_MOST_DRAWN:]
    ]
    summary = tanks.groupby("standard", as_index=False).agg(
        {"value": "mean", "uncertainty": "mean"}
        | dict.fromkeys(["annual_drift", "origin", "chain", "anchors"], "first")
    )
    caption = f"Means through time, in {compound.unit}. The drift is in % a year."
    chain = _chain_chart(linked["chain"], middle, compared)
    return Section("Chain of tanks", [chain, *charts, Table("The tanks' values", summary, caption)])


def _from_one_side(compared: pd.DataFrame, sign: int) -> pd.DataFrame:
    """Return the comparisons as seen from their standard (+1), or from their reference (−1)."""
    tank, other = ("standard", "reference")[::sign]
    return compared.assign(
        tank=compared[tank],
        other=compared[other],
        off=(compared["ratio"] / compared["fitted_ratio"]) ** sign,
    )


def _chain_chart(chains: pd.Series, middle: pd.Series, compared: pd.DataFrame) -> Chart:
    """Draw each tank at the middle of its comparisons, and at its distance from its anchor."""
    steps = -chains[middle.index].str.count(CHAIN_MARK)
    curves = [
        Curve("", middle[list(pair)], steps[list(pair)], "line", colour=GUIDE, digits=2)
        for pair in compared.groupby(["standard", "reference"]).groups
    ]
    for name, own in (("anchor", steps == 0), ("by comparison", steps < 0)):
        names = middle.index[own].tolist()
        curves.append(Curve(name, middle[own], steps[own], "labels", text=names, digits=2))
    caption = "A line joins two tanks that were compared. Values pass from the top down."
    axes = ("Middle of the tank's comparisons (UTC)", "Steps down from an anchor")
    return Chart("Which tank met which", *axes, curves, caption, size="wide")


def _tank_chart(compound: Compound, tank: str, own: pd.DataFrame, values: Standards) -> Chart:
    """Draw the value that each comparison alone would give, given the other tank's fitted value."""
    own = own.sort_values("time")
    time = own["time"].to_numpy()
    fitted = values.at(tank, compound.name, time)
    implied = fitted.value * own["off"].to_numpy()
    error, is_outlier = implied * (own["uncertainty"] / own["ratio"]).to_numpy(), own["is_outlier"]
    curves = [
        Curve(
            f"against {name}",
            time,
            implied,
            where=(own["other"] == name) & ~is_outlier,
            error=error,
        )
        for name in own["other"].unique()
    ]
    curves += [
        Curve("left out", time, implied, "crosses", is_outlier, colour=FLAGGED),
        Curve("fitted", time, np.array(fitted.value), "line", colour=GUIDE),
        Curve(
            "± 2 uncertainties", time, fitted.value + 2 * fitted.uncertainty, "dashed", colour=GUIDE
        ),
        Curve("", time, fitted.value - 2 * fitted.uncertainty, "dashed", colour=GUIDE),
    ]
    return Chart(tank, TIME, f"Value of the tank ({compound.unit})", curves)

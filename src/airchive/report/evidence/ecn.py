"""Effective carbon numbers (Faiola et al., 2012)."""

import numpy as np
import pandas as pd

from airchive.methods.ecn.evidence import ecn_tables
from airchive.report.elements import GUIDE, Chart, Curve, Section, Table, level
from airchive.report.results import Results

_APART = 0.12  # of the distance between compounds, so that equal values do not hide each other


def ecn_overview(results: Results) -> Section:
    """Return the measured ECNs against theory and against the carbon count."""
    table = ecn_tables(results.stages["ecn"])["ecn"]
    both = table.dropna(subset=["ecn_theory", "ecn_measured"])
    theory, measured = both["ecn_theory"], both["ecn_measured"]
    ends = np.array([0.9 * theory.min(), 1.1 * theory.max()])
    band = np.concatenate([0.9 * ends, 1.1 * ends[::-1]])
    curves = [
        Curve(
            "measured",
            theory,
            measured,
            "labels",
            None,
            measured * both["ecn_rsd"],
            both["compound"].tolist(),
        ),
        Curve("1:1", ends, ends, "dashed", colour=GUIDE),
        Curve("± 10 %", np.concatenate([ends, ends[::-1]]), band, "area", colour=GUIDE),
    ]
    chart = Chart("Measured against theory", "Theoretical ECN", "Measured ECN", curves, size="wide")
    charts = [chart, *_by_compound(table.dropna(subset="ecn_measured"))]
    return Section("Effective carbon numbers", [*charts, Table("All compounds", table)])


def _by_compound(table: pd.DataFrame) -> list[Chart]:
    """The three numbers side by side (Fig. 4), and their relative differences (eq. 5)."""
    if table.empty:
        return []
    table = table.sort_values(["carbon_number", "ecn_measured"])
    place, names = np.arange(1.0, len(table) + 1), table["compound"].tolist()
    measured, rsd = table["ecn_measured"], table["ecn_rsd"]
    numbers = [
        Curve("carbon number", place - _APART, table["carbon_number"], text=names, colour=GUIDE),
        Curve("theory", place, table["ecn_theory"], text=names),
        Curve("measured", place + _APART, measured, error=measured * rsd, text=names, digits=3),
    ]
    differences = [
        Curve(name, place + shift, 100 * delta, "points", None, 100 * (1 + delta) * rsd, names)
        for name, delta, shift in (
            ("from the carbon number", table["delta_carbon"], -_APART),
            ("from theory", table["delta_theory"], _APART),
        )
    ]
    span = [0.5, len(table) + 0.5]
    differences += [level("± 10 %", span, 10), level("", span, -10)]
    marks, axis = list(zip(place, names, strict=True)), "Compound, counted from the smallest"
    caption = "Bars are one standard deviation of the standards' injections."
    return [
        Chart(
            "Each compound's ECN",
            axis,
            "ECN",
            [*numbers, level("", span, 0)],
            caption,
            marks,
            "wide",
        ),
        Chart("ΔECN", axis, "Measured less expected (%)", differences, caption, marks, "wide"),
    ]

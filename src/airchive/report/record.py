"""A compound's record: its series, its monthly means, its target tanks and its years."""

import numpy as np

from airchive.methods.series import METHOD_NAMES
from airchive.report.elements import FLAGGED, GUIDE, TIME, Chart, Curve, Section, Style, Table
from airchive.report.results import Compound


def record_section(compound: Compound) -> Section:
    """Return what a user looks at first."""
    tables = compound.results.tables
    annual = "Non-detects count as half their detection limit in this table only."
    return Section(
        f"{compound.name}: the record",
        [
            _series(compound),
            _monthly(compound),
            _targets(compound),
            Table("Target tanks", compound.rows(tables["targets"])),
            Table("Years", compound.rows(tables["annual"]), annual),
        ],
    )


def _series(compound: Compound) -> Chart:
    results = compound.results
    value, flag, method = (compound("series", n) for n in ("mole_fraction", "flag", "method"))
    error, valid = compound("series", "uncertainty"), results.ambient & (flag == 0)
    curves = [
        Curve(
            ", ".join([site] * (len(results.sites) > 1) + [METHOD_NAMES[number]]),
            results.time,
            value,
            where=rows & valid & (method == number),
            error=error,
        )
        for site, rows in results.sites.items()
        for number in np.unique(method[rows & valid])
    ]
    bad = results.ambient & ~valid
    curves.append(Curve("flagged", results.time, value, "crosses", bad, flag=flag, colour=FLAGGED))
    floor = np.full(value.shape, value[valid].min() if valid.any() else 0.0)
    empty = bad & np.isnan(value)
    name = "no value (drawn at the lowest)"
    curves.append(
        Curve(name, results.time, floor, "crosses", empty, flag=flag, colour=GUIDE, digits=0)
    )
    scale = results.series["scale"].values[compound.index] or "none"
    caption = f"{valid.sum():,} of {results.ambient.sum():,} values are valid. Scale: {scale}."
    caption += " Dotted lines are changes of standard." * bool(results.tank_changes)
    marks = results.tank_changes
    return Chart("Air and flasks", TIME, compound.unit, curves, caption, marks, "wide", True)


def _monthly(compound: Compound) -> Chart:
    curves = []
    months = compound.rows(compound.results.tables["monthly"])
    for site, rows in months.groupby("site") if len(months) > 1 else ():
        middle = rows["month"].to_numpy(str).astype("M8[M]") + np.timedelta64(15, "D")
        for prefix, label in (("", "all air"), ("background_", "background")):
            mean, error = rows[f"{prefix}mean"], rows[f"{prefix}uncertainty"]
            drawn: Style = "line" if prefix and len(rows) > 12 else "points"
            curves.append(Curve(f"{site}, {label}", middle, mean, drawn, error=error))
    caption = "With the standard uncertainty of the measurement."
    return Chart("Monthly means", "Month of sampling", compound.unit, curves, caption)


def _targets(compound: Compound) -> Chart:
    results, curves = compound.results, []
    value, flag, error = (compound("series", n) for n in ("mole_fraction", "flag", "uncertainty"))
    for name, rows in results.targets.items():
        curves.append(Curve(name, results.time, value, where=rows & (flag == 0), error=error))
    for name, rows in compound.rows(results.tables["targets"]).groupby("target"):
        ends = rows[["start", "end"]].to_numpy("M8[s]").ravel()
        assigned, goal = (np.repeat(rows[n].to_numpy(float), 2) for n in ("assigned", "goal"))
        curves.append(Curve(f"{name}, assigned", ends, assigned, "dashed", colour=GUIDE))
        band = np.concatenate([assigned + goal, (assigned - goal)[::-1]])
        curves.append(Curve("goal", np.concatenate([ends, ends[::-1]]), band, "area", colour=GUIDE))
    caption = "Cylinders that are measured as unknowns."
    return Chart("Target tank", TIME, compound.unit, curves, caption, results.tank_changes)

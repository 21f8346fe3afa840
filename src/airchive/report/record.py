"""A compound's record: its series, its monthly means, its target tanks and its years."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np

from airchive.methods.series import METHOD_NAMES
from airchive.model import Bools, Floats
from airchive.report.elements import FLAGGED, GUIDE, TIME, Chart, Curve, Section, Style, Table
from airchive.report.results import Compound, Results

_FILLED = "Time at which the flask was filled (UTC)"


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
    air, flag = results.ambient & ~results.flasks, compound("series", "flag")
    kinds = {"air": air, "flasks": results.flasks}
    curves = _valid_values(compound, {kind: rows for kind, rows in kinds.items() if rows.any()})
    scale = results.series["scale"].values[compound.index] or "none"
    valid = (results.ambient & (flag == 0)).sum()
    caption = f"{valid:,} of {results.ambient.sum():,} values are valid. Scale: {scale}."
    # A change of standard is dated by the injections, which a flask may have waited months for.
    marks = results.tank_changes if air.any() else []
    caption += " Dotted lines are changes of standard." * bool(marks)
    when = "Time (UTC) at which air was injected, or a flask filled" if air.any() else _FILLED
    x_title = when if results.flasks.any() else TIME
    curves += _marked_values(compound)
    return Chart("Air and flasks", x_title, compound.unit, curves, caption, marks, "wide", True)


def _ambient_curve(results: Results, name: str, value: Floats, **more: Any) -> Curve:
    injected = results.time if results.flasks.any() else None
    return Curve(name, results.drawn_time, value, injected=injected, **more)


def _valid_values(compound: Compound, kinds: dict[str, Bools]) -> list[Curve]:
    """Return a curve for each site, kind of sample and method, named by what tells them apart."""
    results = compound.results
    curves: list[Curve] = []
    value, error = (compound("series", name) for name in ("mole_fraction", "uncertainty"))
    valid, method = compound("series", "flag") == 0, compound("series", "method")
    for (kind, of_kind), (site, of_site) in product(kinds.items(), results.sites.items()):
        rows = valid & of_kind & of_site
        words = [site] * (len(results.sites) > 1) + [kind] * (len(kinds) > 1)
        for number in np.unique(method[rows]):
            name, where = ", ".join([*words, METHOD_NAMES[number]]), rows & (method == number)
            # Among several sites, each one's first curve has the colour of its monthly means.
            is_first = len(results.sites) > 1 and all(curve.family != site for curve in curves)
            more = {"where": where, "error": error, "family": site * is_first}
            curves.append(_ambient_curve(results, name, value, **more))
    return curves


def _marked_values(compound: Compound) -> list[Curve]:
    """Return the flagged values, those that a person has let pass, and the runs with no value."""
    results, value = compound.results, compound("series", "mole_fraction")
    flag, overruled = compound("series", "flag"), compound("series", "overruled")
    valid, bad = results.ambient & (flag == 0), results.ambient & (flag != 0)
    floor = np.full(value.shape, value[valid].min() if valid.any() else 0.0)
    curve = partial(_ambient_curve, results, style="crosses", flag=flag, colour=FLAGGED)
    empty = "no value (drawn at the lowest)"
    return [
        curve("flagged", value, where=bad),
        curve(
            "flag overruled", value, where=valid & (overruled != 0), style="rings", flag=overruled
        ),
        curve(empty, floor, where=bad & np.isnan(value), colour=GUIDE, digits=0),
    ]


def _monthly(compound: Compound) -> Chart:
    curves = []
    months = compound.rows(compound.results.tables["monthly"])
    for site, rows in months.groupby("site") if len(months) > 1 else ():
        middle = rows["month"].to_numpy(str).astype("M8[M]") + np.timedelta64(15, "D")
        for prefix, label in (("", "all air"), ("background_", "background")):
            mean, error = rows[f"{prefix}mean"], rows[f"{prefix}uncertainty"]
            drawn: Style = "points" if not prefix else "line" if len(rows) > 12 else "rings"
            curves.append(
                Curve(f"{site}, {label}", middle, mean, drawn, error=error, family=str(site))
            )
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

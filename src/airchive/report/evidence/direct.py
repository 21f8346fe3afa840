"""Linearity experiments (WMO/GAW)."""

from airchive.methods.direct.method import direct_tables
from airchive.report.elements import Chart, Curve, Section, Table, level
from airchive.report.results import Compound

_MOST_DRAWN = 3


def direct_evidence(compound: Compound) -> Section:
    """Return the residuals of the latest experiments, and the verdict on all."""
    tables = direct_tables(compound.results.stages["direct"])
    fits = compound.rows(tables["direct_linearity"])
    points = compound.rows(tables["direct_linearity_points"])
    goal, charts = float(compound("direct", "compatibility_goal")), []
    for time, own in list(points.groupby("time"))[-_MOST_DRAWN:]:
        value, tanks = own["value"], own["standard"].tolist()
        shapes = [name for name in own if name.startswith("residual_")]
        curves = [
            Curve(n.removeprefix("residual_"), value, own[n], text=tanks, digits=3) for n in shapes
        ]
        curves += [level("goal", value, goal), level("", value, -goal)]
        axes = (f"Assigned value ({compound.unit})", f"Residual ({compound.unit})")
        charts.append(Chart(f"Residuals on {time:%Y-%m-%d}", *axes, curves))
    return Section("Linearity", [*charts, Table("Fits, and the method that was used", fits)])

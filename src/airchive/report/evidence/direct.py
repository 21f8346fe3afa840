"""Linearity experiments (WMO/GAW)."""

import numpy as np
import pandas as pd

from airchive.methods.direct.method import direct_tables
from airchive.report.elements import FLAGGED, Chart, Curve, Section, Table, level
from airchive.report.results import Compound

_MOST_DRAWN = 3
_DEGREES = {"proportional": 1, "line": 1, "quadratic": 2}


def direct_evidence(compound: Compound) -> Section:
    """Return the latest experiments' curves and residuals, the last in full, and all verdicts."""
    tables = direct_tables(compound.results.stages["direct"])
    fits, points, blocks = (
        compound.rows(tables[f"direct_{name}"])
        for name in ("linearity", "linearity_points", "sensitivity")
    )
    charts = []
    for fit in fits[-_MOST_DRAWN:].to_dict("records"):
        own, day = points[points["time"] == fit["time"]], f"{fit['time']:%Y-%m-%d}"
        charts += [_curve(own, fit, day, compound.unit), _residuals(own, fit, day, compound.unit)]
    last = blocks[blocks["experiment"] == blocks["experiment"].max()].drop(columns="experiment")
    last = last.round({"rsd_percent": 2, "drift_percent": 2})
    caption = "Each block of injections. The recurring tank's drift is taken out of the others."
    return Section(
        "Linearity",
        [
            *charts,
            Table("Fits, and the method that was used", fits),
            Table("Sensitivity and drift in the last experiment", last, caption),
        ],
    )


def _curve(points: pd.DataFrame, fit: dict, day: str, unit: str) -> Chart:
    """The guideline's Fig. 2. Each fit is redrawn through the values that it gives the tanks."""
    value, response = points["value"], points["corrected_response"]
    along = np.linspace(response.min(), response.max(), 40)
    shapes = [name for name in _DEGREES if np.isfinite(fit[f"r_squared_{name}"])]
    curves = []
    for name in shapes:
        fitted = np.polynomial.Polynomial.fit(
            response, value - points[f"residual_{name}"], _DEGREES[name]
        )
        curves.append(Curve(name, fitted(along), along, "line"))
    curves.append(Curve("tanks", value, response, "labels", text=_names(points), colour="#111827"))
    caption = "R²: " + ", ".join(f"{name} {fit[f'r_squared_{name}']:.6f}" for name in shapes) + "."
    axes = (f"Assigned value ({unit})", "Response, corrected for drift")
    return Chart(f"Calibration curve of {day}", *axes, curves, caption)


def _residuals(points: pd.DataFrame, fit: dict, day: str, unit: str) -> Chart:
    value, tanks = points["value"], _names(points)
    curves = [
        Curve(name, value, points[f"residual_{name}"], text=tanks, digits=3) for name in _DEGREES
    ]
    curves += [level("goal", value, fit["goal"]), level("", value, -fit["goal"])]
    ends = [value.min(), value.max()]
    for name, side in (("extended goal", 1), ("", -1)):
        curves.append(
            Curve(name, ends, [side * fit["extended_goal"]] * 2, "dashed", colour=FLAGGED)
        )
    return Chart(f"Residuals on {day}", f"Assigned value ({unit})", f"Residual ({unit})", curves)


def _names(points: pd.DataFrame) -> list[str]:
    """Name each point by its tank, or by its volume where one tank gave them all."""
    rows = zip(points["standard"], points["volume"], strict=True)
    return [tank if np.isnan(volume) else f"{volume:.4g} mL" for tank, volume in rows]

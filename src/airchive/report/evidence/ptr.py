"""The transmission of a PTR-TOF (Notø and Holzinger, 2024)."""

import numpy as np
import xarray as xr

from airchive.methods.ptr.ambient import CCL3
from airchive.methods.ptr.method import ptr_tables
from airchive.report.elements import FLAGGED, GUIDE, Chart, Curve, Section, Table
from airchive.report.results import Results

_TIME = "Time (UTC)"


def ptr_overview(results: Results) -> Section:
    """Return the curve with its ambient point, and that point through time."""
    stage, time = results.stages["ptr"], results.time
    ambient, parted = stage["ambient_transmission"].values, stage["ambient_parted"].values == 1
    error = stage["ambient_uncertainty"].values
    through_time = [
        Curve("ambient air", time, ambient, where=~parted, error=error, digits=3),
        Curve(
            "apart from the curve", time, ambient, "points", parted, error, colour=FLAGGED, digits=3
        ),
        Curve("curve", time, stage["curve_transmission"].values, "line", colour=GUIDE, digits=3),
    ]
    field = [Curve("", time, stage["reduced_field"].values, digits=4)]
    caption = f"Source: {stage.attrs['curve_source']}. The ambient point is from CFC-11 and CCl4."
    return Section(
        "Transmission",
        [
            Chart("The curve", "m/z", "Transmission relative to m/z 21", _curves(stage), caption),
            Chart("At m/z 116.906", _TIME, "Transmission", through_time),
            Chart("Drift tube", _TIME, "E/N (Td)", field),
            Table("Ions", ptr_tables(stage)["ptr_ions"]),
        ],
    )


def _curves(stage: xr.Dataset) -> list[Curve]:
    """The first curve and the last, the standard's points, and the median of ambient air."""
    days = np.datetime_as_string(stage["curve_time"].values, unit="D")
    curves = [
        Curve(
            f"curve of {days[i]}", stage["curve_mz"].values, stage["curve_value"].values[i], "line"
        )
        for i in sorted({0, len(days) - 1} if len(days) else ())
    ]
    points = ptr_tables(stage)["ptr_standard"]
    names = points["compound"].tolist()
    curves.append(Curve("gas standard", points["mz"], points["transmission"], text=names, digits=3))
    ambient = stage["ambient_transmission"].to_series().dropna()
    median, spread = [ambient.median()], [ambient.std()]
    return [*curves, Curve("ambient air", [CCL3], median, error=spread, colour=FLAGGED, digits=3)]

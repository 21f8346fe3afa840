"""The transmission of a PTR-TOF (Notø and Holzinger, 2024)."""

import numpy as np
import xarray as xr

from airchive.methods.ptr.ambient import CCL3
from airchive.methods.ptr.method import ptr_tables
from airchive.report.elements import FLAGGED, GUIDE, Chart, Curve, Section, Table
from airchive.report.results import Results

_TIME = "Time (UTC)"
_COLOURS = {"ambient air": "#0072b2", "zero air": "#e69f00"}


def ptr_overview(results: Results) -> Section:
    """Return the curve's ambient point, that point through time, and the signal behind it."""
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
            *_spectrum(stage),
            _signal(results),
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


def _spectrum(stage: xr.Dataset) -> list[Chart]:
    """Fig. 4a, of the last month that has both air and zero air, or else of the last with air."""
    air, zero = stage["strip_air"].values, stage["strip_blank"].values
    has_air, has_zero = (np.isfinite(values).any(axis=1) for values in (air, zero))
    months = np.flatnonzero(has_air & has_zero if (has_air & has_zero).any() else has_air)
    if not months.size:
        return []
    mz, last = stage["strip_mz"].values, months[-1]
    curves = [
        Curve(name, mz, values[last], "line", colour=colour, digits=3)
        for (name, colour), values in zip(_COLOURS.items(), (air, zero), strict=True)
    ]
    month = np.datetime_as_string(stage["strip_time"].values[last], "M")
    caption = (
        f"The mean of {month}, flagged spectra too. CCl3+ should stand alone, and only in air."
    )
    axes = "m/z", "Ions/s per unit of m/z"
    return [Chart("The spectrum at m/z 116.9", *axes, curves, caption, [(CCL3, "CCl3+")])]


def _signal(results: Results) -> Chart:
    """Fig. 4b."""
    signal, types = results.stages["ptr"]["ambient_signal"].values, results.series["type"].values
    curves = [
        Curve(name, results.time, signal, where=types == kind, colour=colour, digits=3)
        for (name, colour), kind in zip(_COLOURS.items(), ("air", "blank"), strict=True)
    ]
    return Chart("The signal at m/z 116.906", _TIME, "Ions/s", curves)

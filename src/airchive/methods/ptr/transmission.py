"""Each compound's transmission at each spectrum, checked against ambient air."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from airchive.flags import Flag
from airchive.methods.ptr import ambient as air
from airchive.methods.ptr.curve import PRIMARY
from airchive.methods.ptr.humidity import humidity_warnings
from airchive.methods.ptr.notes import note_ambient, note_curves
from airchive.methods.ptr.signals import Signals, interpolation_error, reference
from airchive.methods.ptr.sources import (
    Analytes,
    CurvesInTime,
    StandardPoints,
    curves_from_points,
    curves_from_tables,
    in_order_of,
    standard_points,
)
from airchive.model import Bools, Floats, add_note, derive, flag_where
from airchive.numerics.statistics import first_finite, median
from airchive.settings.ptr import PtrSettings
from airchive.spectra.ion_identity import REFERENCE_IONS
from airchive.standards.assigned import Standards

KINETIC_SCALE = "PTR-kinetic"
_DRAWN = 120  # masses at which a curve is kept, for the report
_CLUSTER_ROUNDS = 4  # the cluster is a small share of the primary ions, so a few are enough


@dataclass(frozen=True)
class Departure:
    """How ambient air differs from what is expected: `ratio` with its relative `error` at all
    spectra, and where that is `beyond` the tolerance."""

    ratio: Floats
    error: Floats
    beyond: Bools


def compute_transmission(
    ions: xr.Dataset,
    standards: pd.DataFrame,
    compounds: pd.DataFrame,
    flags: pd.DataFrame,
    settings: PtrSettings,
    ambient: xr.Dataset | None = None,
) -> xr.Dataset:
    """Return `transmission` and its relative `transmission_uncertainty`, with the evidence.

    A compound of the gas standard has its own measured transmission, so that its rate constant
    cancels. The others are read off the curve. `ambient` is a GC's series of CFC-11 and CCl4.
    """
    analytes = Analytes.of(in_order_of(ions, compounds), settings)
    signals, tanks = Signals(ions, flags, settings), Standards(standards)
    drawn = np.linspace(PRIMARY, 1.1 * max(analytes.mz.max(initial=0), air.CCL3), _DRAWN)
    at = np.concatenate([analytes.mz, [REFERENCE_IONS["cluster"], air.CCL3], drawn])
    cluster, ccl3 = analytes.mz.size, analytes.mz.size + 1
    points, curves = _measure(signals, tanks, analytes, at, cluster, settings)
    curve = curves.at_spectra(curves.curve.value[:, ccl3])
    seen = air.ambient_transmission(signals, curve, ambient, settings)
    usual = air.ratio_at_calibrations(seen, signals.time, points.time, settings.ambient_window[1])
    drift = _departure(seen, signals.time, usual, settings)
    absolute = drift if settings.is_vocus else _departure(seen, signals.time, 1.0, settings)

    shape = (signals.time.size, analytes.mz.size)
    value, uncertainty, flag = (
        np.empty(shape),
        np.empty(shape, np.float32),
        np.empty(shape, np.int32),
    )
    usual_error = median(drift.error) / np.sqrt(points.time.size) if drift else 0.0
    ambient_error = usual_error if settings.is_vocus else first_finite(median(seen.systematic))
    for i, mz in enumerate(analytes.mz):
        if points.holds[i]:
            own, error = _own_transmission(points, curves, i, signals.time)
            departure, systematic, beyond = drift, usual_error, np.ones(shape[0])
        else:
            own, error, beyond = (
                curves.at_spectra(values[:, i])
                for values in (curves.curve.value, curves.curve.uncertainty, curves.curve.beyond)
            )
            departure, systematic = absolute, ambient_error
        value[:, i], uncertainty[:, i] = _corrected(own, error, mz, departure, systematic, settings)
        flag[:, i] = flag_where(beyond > settings.max_extrapolation, Flag.EXTRAPOLATED)
    flag |= flag_where(np.isnan(value), Flag.NOT_CALIBRATED)

    parted = np.zeros(shape[0], bool)
    for departure in (absolute, drift):
        parted |= departure is not None and departure.beyond
    if not settings.is_vocus:
        parted |= air.departs(seen, 1.0, settings.ambient_tolerance)
    stage = derive(ions, flag, transmission=value, transmission_uncertainty=uncertainty)
    stage = stage.assign(_along_time(signals, seen, curve, usual, parted, settings))
    stage = stage.assign(_evidence(analytes, points, curves, drawn))
    stage = stage.assign({name: ions[name].variable for name in ions if "strip" in str(name)})
    scale = np.where(points.holds, tanks.scales(analytes.name), KINETIC_SCALE)
    stage = stage.assign_coords(scale=("compound", scale.astype(str)))
    corrected = settings.corrects and absolute is not None
    stage.attrs |= {"curve_source": curves.source, "corrected": int(corrected)}
    stage.attrs |= {"reactor": settings.reactor, "ambient_tolerance": settings.ambient_tolerance}
    note_curves(stage, ions, analytes, points, curves, settings)
    note_ambient(stage, ions, seen, settings)
    if points.time.size and not (settings.count_water_cluster or settings.is_vocus):
        for text in humidity_warnings(signals, curves.at_spectra(curves.curve.value[:, cluster])):
            add_note(stage, text)
    return stage


def _measure(
    signals: Signals,
    standards: Standards,
    analytes: Analytes,
    at: Floats,
    cluster: int,
    settings: PtrSettings,
) -> tuple[StandardPoints, CurvesInTime]:
    """Return points and curves. Counting the cluster needs its transmission, so that iterates."""
    counted = settings.count_water_cluster and not settings.is_vocus
    for remaining in reversed(range(1 + counted * _CLUSTER_ROUNDS)):
        points = standard_points(signals, standards, analytes, settings)
        fitted = curves_from_points(points, analytes, signals.time, at, settings)
        curves = fitted or curves_from_tables(signals.ions, signals.time, at, settings)
        if remaining and curves.time.size:
            transmission = curves.at_spectra(curves.curve.value[:, cluster])
            signals.reagent = signals.reactor.reagent(transmission)
    return points, curves


def _own_transmission(
    points: StandardPoints, curves: CurvesInTime, i: int, time: Floats
) -> tuple[Floats, Floats]:
    """Return a compound's measured transmission, linear in time, and its relative uncertainty.

    Before the first run that held it and after the last, it moves as the curve does.
    """
    known = np.isfinite(points.value[:, i])
    when, value = points.time[known], points.value[known, i]
    own = np.interp(time, when, value)
    error = np.maximum(points.uncertainty[known, i], interpolation_error(when, np.log(value)))
    if curves.source == "gas standard":
        curve = curves.curve.value[:, i]
        inside = np.clip(time, when[0], when[-1])
        moved = np.interp(time, curves.time, curve) / np.interp(inside, curves.time, curve)
        own *= np.nan_to_num(moved, nan=1.0)
    return own, np.interp(time, when, error)


def _departure(
    seen: air.Ambient, time: Floats, expected: float, settings: PtrSettings
) -> Departure | None:
    ratio = air.trusted_ratio(seen, time, expected)
    if ratio is None:
        return None
    return Departure(*ratio, air.departs(seen, expected, settings.ambient_tolerance))


def _corrected(
    value: Floats,
    error: Floats,
    mz: float,
    departure: Departure | None,
    systematic: float,
    settings: PtrSettings,
) -> tuple[Floats, Floats]:
    """Return a transmission and its relative uncertainty, given what ambient air shows.

    It is multiplied by ratio^s if the settings ask for that. If not, the significant part of the
    ratio widens the uncertainty.
    """
    if departure is None:
        return value, error
    share = air.share_of_correction(mz, settings) if settings.corrects else 0.0
    change, share_error = np.log(departure.ratio), air.uncertainty_of_share(mz, share)
    if settings.corrects:
        extra = (
            share**2 * (departure.error**2 + systematic**2)
            + np.expm1(share_error * np.abs(change)) ** 2
        )
        return value * departure.ratio**share, np.sqrt(error**2 + extra)
    significant = np.sqrt(np.maximum(change**2 - departure.error**2 - systematic**2, 0))
    return value, np.hypot(error, np.expm1(-share_error * np.sign(change) * significant))


def _along_time(
    signals: Signals,
    seen: air.Ambient,
    curve: Floats,
    usual: float,
    parted: Bools,
    settings: PtrSettings,
) -> dict[str, Any]:
    """A Vocus has no absolute transmission: its ambient one is scaled to meet the curve."""
    scale, systematic = 1.0, seen.systematic
    if settings.is_vocus:
        scale, systematic = 1 / np.nan_to_num(usual, nan=1.0), 0 * systematic
    uncertainty = scale * np.hypot(seen.error, seen.transmission * systematic)
    precise = {
        "ambient_transmission": (scale * seen.transmission, "transmission at m/z 116.906 from air"),
        "reagent": (
            signals.reagent,
            "primary ions/s times reaction time (s) times density (1/cm3)",
        ),
    }
    plain = {
        "ambient_signal": (reference(signals.ions, "ccl3")[0], "ions/s at m/z 116.906"),
        "ambient_uncertainty": (uncertainty, "standard uncertainty of ambient_transmission"),
        "curve_transmission": (curve, "the uncorrected curve at m/z 116.906"),
        "ambient_ratio": (scale * seen.ratio, "ambient_transmission over curve_transmission"),
        "ambient_isotope_ratio": (seen.isotope_ratio, "transmission from 116.906 over 118.903"),
        "reduced_field": (signals.reactor.reduced_field, "E/N in Td"),
        "reaction_time": (signals.reactor.reaction_time, "reaction time in s"),
    }
    marks = {
        "ambient_interference": (seen.interference, "1 where 116.906 is too high for 118.903"),
        "ambient_parted": (parted, "1 where ambient air and the curve disagree"),
    }
    return {
        name: ("time", values.astype(kind), {"long_name": meaning})
        for kind, group in ((np.float64, precise), (np.float32, plain), (np.int8, marks))
        for name, (values, meaning) in group.items()
    }


def _evidence(
    analytes: Analytes, points: StandardPoints, curves: CurvesInTime, drawn: Floats
) -> dict[str, Any]:
    def moments(time: Floats) -> Any:
        return np.round(time * 1e3).astype("datetime64[ms]").astype("datetime64[ns]")

    on_runs, on_masses = ("standard_run", "compound"), ("curve", "curve_mz")
    return {
        "isotope_fraction": ("compound", analytes.isotope_fraction),
        "rate_constant": ("compound", analytes.rate_constant, {"units": "cm3 s-1"}),
        "in_standard": ("compound", points.holds.astype(np.int8)),
        "standard_time": ("standard_run", moments(points.time)),
        "standard_transmission": (on_runs, points.value),
        "standard_uncertainty": (on_runs, points.value * points.uncertainty),
        "curve_mz": ("curve_mz", drawn),
        "curve_time": ("curve", moments(curves.time)),
        "curve_value": (on_masses, curves.curve.value[:, -drawn.size :].astype(np.float32)),
    }

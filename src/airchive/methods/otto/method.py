"""Calibrate with the corrections that NOAA HATS derived for its Otto flask GC-ECD."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from airchive.errors import suggest
from airchive.flags import Flag
from airchive.methods.otto.corrections import Corrections, as_written
from airchive.methods.otto.equations import one_standard
from airchive.methods.otto.estimates import ESTIMATES, diluted_tanks, series, six_estimates
from airchive.methods.otto.evidence import Evidence, corrections_table, ratios_table
from airchive.methods.otto.fit import fit_corrections
from airchive.methods.otto.frozen import frozen_corrections
from airchive.methods.otto.messages import remarks, warnings
from airchive.methods.otto.record import Record, records, tank_names
from airchive.model import DIMS, Bools, Floats, add_note, flag_where, method_result
from airchive.numerics.statistics import positive_log
from airchive.settings.otto import OttoSettings
from airchive.settings.responses import ResponseSettings
from airchive.standards.assigned import Standards

_BETWEEN_TANKS = 0.1  # of ln C: the diluted tank is about a tenth below the other
_DIAGNOSTICS = {name: f"mole fraction {text}" for name, text in ESTIMATES.items()}
_DIAGNOSTICS["tank_ratio"] = "response of S1 over that of S2, at the standards' injections"


def calibrate_otto(
    responses: xr.Dataset,
    standards: pd.DataFrame,
    settings: OttoSettings,
    bracketing: ResponseSettings,
    frozen: pd.DataFrame | None = None,
) -> xr.Dataset:
    """Return C = (C_S + δ_S)·(R/R_S)^m for all injections, with the evidence for m and each δ.

    A compound whose tanks do not determine m is NOT_CALIBRATED throughout, with a note on why.
    """
    shape, compounds = responses["response"].shape, responses["compound"].values.tolist()
    small = [*_DIAGNOSTICS, "random", "systematic", "detection_limit"]
    out: dict[str, Any] = {name: np.full(shape, np.nan, np.float32, order="F") for name in small}
    out["mole_fraction"] = np.full(shape, np.nan, order="F")
    flag = responses["own_flag"].values | np.int32(Flag.NOT_CALIBRATED)
    tanks = Standards(standards)
    evidence, said = (
        Evidence(len(compounds), tank_names(responses)),
        _unknown_compound_notes(frozen, compounds),
    )
    for column, record in enumerate(records(responses, tanks, bracketing)):
        if not np.isfinite(record.values).any():
            text = "No Otto corrections are made: no tank that was run has a value for it."
            said.append((text, record.compound, True))
            continue
        fit, is_frozen = _corrections(record, settings, frozen)
        diluted = diluted_tanks(record, fit)
        evidence.add(column, record, fit, diluted)
        found = six_estimates(record, fit, diluted) | {"tank_ratio": _ratios(record, fit, diluted)}
        if np.isfinite(fit.exponent):
            values, flag[:, column] = _calibrated(
                responses.isel(compound=column), record, fit, settings
            )
            found |= values
        for name, array in found.items():
            out[name][:, column] = array
        said += [(t, record.compound, True) for t in warnings(record, fit, settings)]
        said += [(t, record.compound, False) for t in remarks(record, fit, is_frozen)]
    diagnostics = {n: (DIMS, out.pop(n), {"long_name": text}) for n, text in _DIAGNOSTICS.items()}
    result = method_result(responses, flag=flag, scale=tanks.scales(compounds), **out)
    result = evidence.attach(result.assign(diagnostics))
    for note in said:
        add_note(result, *note)
    return result


def otto_tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return the ratios, and the corrections in the form that `otto.frozen` takes."""
    return {"otto_corrections": corrections_table(result), "otto_ratios": ratios_table(result)}


def _corrections(
    record: Record, settings: OttoSettings, frozen: pd.DataFrame | None
) -> tuple[Corrections, bool]:
    """Return the corrections, and whether they are frozen."""
    rows = pd.DataFrame() if frozen is None else frozen[frozen["compound"] == record.compound]
    fit = (
        frozen_corrections(record, rows, settings)
        if len(rows)
        else fit_corrections(record, settings)
    )
    if frozen is not None and not len(rows) and np.isfinite(fit.exponent):
        fit.warnings.append("The frozen file does not have this compound, so it is fitted anew.")
    fit.exponent = as_written(fit.exponent)
    fit.exponent_uncertainty = as_written(fit.exponent_uncertainty)
    for array in (fit.offset, fit.offset_uncertainty, fit.correlation):
        array[:] = [as_written(number) for number in array]
    return fit, len(rows) > 0


def _unknown_compound_notes(
    frozen: pd.DataFrame | None, compounds: list[str]
) -> list[tuple[str, str, bool]]:
    names = [] if frozen is None else sorted(set(frozen["compound"]) - set(compounds))
    text = "The frozen file has '{}', which is not in the compounds table.{}"
    return [(text.format(name, suggest(name, compounds)), "", True) for name in names]


def _ratios(record: Record, fit: Corrections, diluted: Bools) -> Floats:
    ratios = np.full(len(record.days), np.nan)
    for pair in fit.pairs:
        sign = int(diluted[pair.first]) - int(diluted[pair.second])
        if sign:
            ratios[pair.rows] = np.exp(sign * pair.ratios)
    return ratios


def _calibrated(
    responses: xr.Dataset, record: Record, fit: Corrections, settings: OttoSettings
) -> tuple[dict[str, Floats], np.ndarray]:
    """Return one compound's values and flags, with the noise of the injection and of its blank."""
    found = series(record, fit)
    noise, systematic = responses["response_uncertainty"].values, found.systematic
    if "blank" in responses:
        # The blank is taken off sample and tank alike, so its error cancels where they are equal.
        unlike = np.abs(1 - record.response / found.reference)
        blank = found.slope * responses["blank_uncertainty"].values * unlike
        systematic = np.hypot(systematic, blank)
    # Beyond the tanks the power law is an assumption. A detector that saturates has m = 1 at zero,
    # so m changes by about m − 1 for each e-fold, and ln C by half of that times the square.
    distance = np.abs(fit.exponent * positive_log(record.response / found.reference))
    bend = (fit.exponent - 1) / 2 * np.fmax(distance - _BETWEEN_TANKS, 0) ** 2
    systematic = np.hypot(systematic, bend * found.mole_fraction)
    is_far = distance > np.log(settings.max_extrapolation)
    limit = responses["detection_response"].values
    values = {
        "mole_fraction": found.mole_fraction,
        "random": np.hypot(found.slope * noise, found.reference_noise),
        "systematic": systematic,
        "detection_limit": one_standard(found.factor, limit, fit.exponent),
    }
    return values, found.flag | flag_where(is_far, Flag.EXTRAPOLATED)

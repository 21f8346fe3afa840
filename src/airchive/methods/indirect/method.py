"""Indirect calibration of a whole instrument (Lefrancois et al. 2021, and an ensemble)."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from airchive.flags import Flag
from airchive.methods.indirect.covariance import Positions
from airchive.methods.indirect.evidence import add_evidence
from airchive.methods.indirect.notes import add_notes
from airchive.methods.indirect.references import study_references
from airchive.methods.indirect.sensitivity import (
    Sensitivities,
    held_in_standards,
    measure_sensitivities,
)
from airchive.methods.indirect.tables import indirect_tables
from airchive.methods.indirect.target import TargetCalibration, calibrate_target, response_scatter
from airchive.methods.indirect.track import indirect_mole_fraction
from airchive.methods.indirect.validation import validate
from airchive.model import Bools, method_result
from airchive.settings.indirect import IndirectSettings
from airchive.settings.responses import ResponseSettings
from airchive.standards.assigned import Standards

__all__ = ["calibrate_indirect", "indirect_tables"]


def calibrate_indirect(
    responses: xr.Dataset,
    standards: pd.DataFrame,
    compounds: pd.DataFrame,
    settings: IndirectSettings,
    bracketing: ResponseSettings,
    known: xr.Dataset,
    exponent: ArrayLike | None = None,
) -> xr.Dataset:
    """Return the targets' mole fractions at all times, the validation, and the evidence.

    `known` is the direct result, which only the evidence reads. `exponent` is a curved
    detector's m for each compound, in χ ∝ R^m, and NaN where it is linear. A target's peak in a
    tank that has no value for it is never used.
    """
    names = [str(name) for name in responses["compound"].values]
    tanks = Standards(standards)
    record = measure_sensitivities(responses, tanks, bracketing, exponent)
    is_target = _targets(responses, tanks, settings)
    positions = compound_positions(responses, compounds)
    references = study_references(record, names, is_target, positions, settings)
    attempts = {
        column: calibrate_target(references, column, settings.rrf.get(names[column]))
        for column in np.flatnonzero(is_target).tolist()
    }
    calibrations = {column: found for column, found in attempts.items() if found}

    scale = [
        f"rRF to {settings.main_reference}" if name in settings.rrf and not own else own
        for name, own in zip(names, tanks.scales(names), strict=True)
    ]
    result = target_values(responses, record, calibrations, scale, bracketing.peak_noise)
    periods = [c.factor.rows for i, c in calibrations.items() if names[i] not in settings.rrf]
    result = result.assign(validate(references, responses, known, periods).data_vars)
    result = add_evidence(result, references, calibrations, responses, known)
    add_notes(result, references, calibrations)
    return result


def _targets(responses: xr.Dataset, standards: Standards, settings: IndirectSettings) -> Bools:
    """Return the compounds named, or else each that some standard that was run has no value for."""
    names = responses["compound"].values
    if settings.targets is not None:
        return np.isin(names, settings.targets)
    held = held_in_standards(responses, standards)
    return ~(held.all(axis=0) & held.any(axis=0)) | np.isin(names, list(settings.rrf))


def compound_positions(responses: xr.Dataset, compounds: pd.DataFrame) -> Positions:
    """Return the table's retention times and masses. A missing time is taken from the peaks."""
    table = compounds.set_index("compound").reindex(responses["compound"].values)
    listed = table["retention_time"].to_numpy(float)
    measured = responses["retention_time_median"].values
    return Positions(np.where(np.isfinite(listed), listed, measured), table["mz"].to_numpy(float))


def target_values(
    responses: xr.Dataset,
    record: Sensitivities,
    calibrations: dict[int, TargetCalibration],
    scale: list[str],
    peak_noise: float,
) -> xr.Dataset:
    """Return the calibrated targets' mole fractions, with their uncertainties and flags."""
    value = np.full(record.level.shape, np.nan)
    random, systematic, limit = (np.full(value.shape, np.nan, "f4") for _ in range(3))
    flag = np.full(record.level.shape, Flag.NOT_CALIBRATED, np.int32)
    for column, calibration in calibrations.items():
        track, factor = calibration.track, calibration.factor
        for store, name in ((value, "response"), (limit, "detection_response")):
            response = responses[name].values[:, column]
            store[:, column] = indirect_mole_fraction(record, track, column, factor, response)
        scatter = response_scatter(record, column, factor, responses, peak_noise)
        response = np.abs(responses["response"].values[:, column])
        size = np.abs(value[:, column])
        upper = response + np.hypot(scatter, response * track.noise)
        random[:, column] = indirect_mole_fraction(record, track, column, factor, upper) - size
        systematic[:, column] = size * record.detectors[column].exponent * calibration.systematic
        flag[:, column] = calibration.flag | responses["own_flag"].values[:, column]
    return method_result(
        responses,
        mole_fraction=value,
        random=random,
        systematic=systematic,
        flag=flag,
        scale=scale,
        detection_limit=limit,
    )

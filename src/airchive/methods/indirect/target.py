"""One target's indirect calibration: its rRF, its flags and the uncertainty of each value."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from airchive.flags import Flag
from airchive.methods.indirect.references import References
from airchive.methods.indirect.sensitivity import Sensitivities, State
from airchive.methods.indirect.single import ReferencePair, follow_pair
from airchive.methods.indirect.track import PredictedSensitivity, ResponseFactor, measure_rrf
from airchive.methods.indirect.uncertainty import assigned_variance, departure_variance
from airchive.model import Bools, Flags, Floats, flag_where
from airchive.numerics.statistics import first_finite, mean, median

FEW_INJECTIONS = 5  # too few for a scatter of their own


@dataclass(frozen=True)
class TargetCalibration:
    """Along time: `flag`, the relative `systematic` uncertainty of the sensitivity, and whether
    a held-out reference `supported` it."""

    pair: ReferencePair
    track: PredictedSensitivity
    factor: ResponseFactor
    flag: Flags
    systematic: Floats
    supported: Bools


def calibrate_target(
    references: References, compound: int, given: float | None
) -> TargetCalibration | None:
    """Return a target's calibration, or None if it has no reference or no rRF."""
    record, tolerance = references.record, references.settings.tolerance
    pair = references.target_pair(compound)
    prediction = references.predictions.get(compound)
    is_ensemble = references.settings.chosen_method == "ensemble"
    track = prediction.track if prediction and is_ensemble else references.track(compound, pair)
    if track is None or pair is None:
        return None
    if given is None:
        factor = measure_rrf(record, track, compound, references.settings.failure_factor)
    else:
        factor = _given_factor(references, pair, track, given)
    if factor is None:
        return None

    carried = ~_held(record, compound) | (given is not None)
    variance, supported = np.zeros(carried.shape), np.zeros(carried.shape, bool)
    weights = np.where(np.arange(references.is_target.size) == pair.main, 1.0, np.nan)
    flag = track.flag
    if prediction:
        variance, supported = references.held_out.tracking_variance(
            compound, prediction, factor.rows
        )
        if not is_ensemble:
            variance += departure_variance(track, prediction.track, factor.rows, carried)
        if references.settings.chosen_method != "single":
            weights = prediction.weights
            flag = flag | flag_where(
                variance > references.settings.max_uncertainty**2, Flag.UNSTABLE_REFERENCE
            )
    # With nothing to check it, the rRF may lie anywhere within the tolerance t: variance t²/3.
    variance = np.where(supported, variance, np.maximum(variance, tolerance**2 / 3))
    variance = np.maximum(variance, carried * assigned_variance(record, weights, factor.rows))
    systematic = np.sqrt(variance + factor.uncertainty**2)
    return TargetCalibration(pair, track, factor, flag, systematic, supported)


def _given_factor(
    references: References, pair: ReferencePair, track: PredictedSensitivity, given: float
) -> ResponseFactor | None:
    """Return the config's rRF, which is taken to hold in the main reference's stable periods."""
    record, settings = references.record, references.settings
    main = follow_pair(record, pair, settings.tolerance)
    rows = record.is_standard & ((main.flag | track.flag) == 0)
    if not rows.any():
        return None
    shift = mean(main.level[rows] - track.level[rows])
    return ResponseFactor(float(given * np.exp(shift)), settings.rrf_uncertainty, np.nan, rows)


def _held(record: Sensitivities, compound: int) -> Bools:
    """Return where a standard of the day has a value for the compound."""
    held = record.state[:, compound] != State.NOT_HELD
    return held & (record.is_standard | ~record.measured[:, compound])


def response_scatter(
    record: Sensitivities,
    compound: int,
    factor: ResponseFactor,
    responses: xr.Dataset,
    peak_noise: float,
) -> Floats:
    """Return the standard deviation of each of the target's responses.

    A tank without a value may hold a mere trace, whose scatter says nothing about air. While one
    is in use, the scatter is that of the injections that gave the rRF, or else the baseline's.
    It is never less than the integrator's uncertainty of that peak.
    """
    response, scatter, precision, limit = (
        responses[name].values[:, compound]
        for name in ("response", "response_uncertainty", "precision", "detection_response")
    )
    rows = factor.rows & record.measured[:, compound]
    usual = first_finite(
        median(precision[rows & record.is_standard]) * responses["widening"].values[compound],
        factor.scatter if rows.sum() > FEW_INJECTIONS else np.nan,
        median(record.noise[record.spread_rows(200)].ravel()),
    )
    borrowed = np.fmax(usual * np.abs(response), peak_noise * limit)
    if "constant_noise" in responses:
        noise = responses["constant_noise"].values[:, compound]
        proportional = np.maximum(usual**2 - median(noise[rows] / response[rows]) ** 2, 0)
        borrowed = np.where(noise > 0, np.sqrt(proportional * response**2 + noise**2), borrowed)
    if "integration_uncertainty" in responses:
        borrowed = np.fmax(borrowed, responses["integration_uncertainty"].values[:, compound])
    return np.where(_held(record, compound) & np.isfinite(scatter), scatter, borrowed)

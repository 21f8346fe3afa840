"""From a predicted sensitivity to a target's relative response factor (rRF) and mole fractions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from airchive.methods.indirect.sensitivity import Sensitivities
from airchive.model import Bools, Flags, Floats
from airchive.numerics.statistics import difference_noise, first_finite, mean


@dataclass(frozen=True)
class PredictedSensitivity:
    """A track: along time, ln(sensitivity) less ln(rRF), its flags, and its random uncertainty."""

    level: Floats
    flag: Flags
    noise: NDArray[np.float32]


@dataclass(frozen=True)
class ResponseFactor:
    """A compound's rRF against a track, from the injections in `rows`.

    `uncertainty` is relative: that of the assigned values, and the standard error of the mean.
    `scatter` is that of one injection.
    """

    value: float
    uncertainty: float
    scatter: float
    rows: Bools


def measure_rrf(
    record: Sensitivities,
    track: PredictedSensitivity,
    compound: int,
    failure_factor: float,
    period: Bools | bool = True,
) -> ResponseFactor | None:
    """Return rRF = (R₂/χ₂)/(R₁/χ₁), eq. 3 of Lefrancois et al. (2021), or None without data.

    It is the geometric mean over the unflagged, stable injections, in the period, of gases with a
    value for the compound. A gas whose value is less certain counts for less.
    """
    usable = record.measured[:, compound] & (track.flag == 0) & period
    logarithm = np.where(usable, record.level[:, compound] - track.level, np.nan)
    rows = np.isfinite(without_failures(logarithm, failure_factor))
    if not rows.any():
        return None
    logarithm = logarithm[rows]
    assigned = record.tank_uncertainty[rows, compound].astype(float)
    scatter = first_finite(
        difference_noise(logarithm, order=2),
        float(mean(np.hypot(record.noise[rows, compound], track.noise[rows]))),
    )
    weights = 1 / (assigned**2 + scatter**2 + 1e-12)
    weights /= weights.sum()
    uncertainty = np.hypot(weights @ assigned, scatter * np.sqrt(weights @ weights))
    return ResponseFactor(float(np.exp(weights @ logarithm)), float(uncertainty), scatter, rows)


def without_failures(logarithms: Floats, factor: float) -> Floats:
    """Return the logarithms, with NaN for each that is more than a factor from their median."""
    finite = logarithms[np.isfinite(logarithms)]
    middle = np.quantile(finite, 0.5, method="lower") if finite.size else np.nan
    return np.where(np.abs(logarithms - middle) <= np.log(factor), logarithms, np.nan)


def indirect_mole_fraction(
    record: Sensitivities,
    track: PredictedSensitivity,
    compound: int,
    factor: ResponseFactor,
    response: Floats,
) -> Floats:
    """Return χ₂ = R₂ / (S₁ · rRF), eq. 5 of Lefrancois et al. (2021), in the compound's unit.

    S₁ is the references' sensitivity R_std,1/χ_std,1, which the track gives.
    """
    return record.detectors[compound].mole_fraction(response / np.exp(track.level) / factor.value)

"""Fit one compound's exponent and offsets to all its tanks."""

from dataclasses import replace

import numpy as np

from airchive.methods.otto.corrections import Corrections, link_record
from airchive.methods.otto.equations import fit_in_turn, value_through
from airchive.methods.otto.record import Record
from airchive.methods.otto.scatter import (
    TankValues,
    find_discordant,
    tank_scatter,
)
from airchive.model import Bools, Floats
from airchive.numerics.coverage import student_factor
from airchive.numerics.least_squares import Kriged, krige
from airchive.settings.otto import OttoSettings


class Undetermined(Exception):
    """The tanks do not give an exponent. The message says why."""


def fit_corrections(record: Record, settings: OttoSettings) -> Corrections:
    """Return m and each δ with their uncertainties, or NaN and a warning that says why not."""
    result = _fit_once(record, settings, 1.0)
    drifts = any(np.ptp(tank_use.values) > 0 for tank_use in record.tanks)
    if drifts and np.isfinite(result.exponent):
        result = _fit_once(record, settings, result.exponent)
    return result


def _fit_once(record: Record, settings: OttoSettings, exponent: float) -> Corrections:
    result = link_record(record, settings, exponent, {})
    stated = np.array([tank_use.stated_uncertainty for tank_use in record.tanks]) / record.values
    tanks = TankValues(result.chain, np.log(record.values), stated)
    try:
        _check_tanks(tanks, result.having("used"), settings)
        kept = record.among(settings.tanks("keep", record.compound))
        discordant = find_discordant(tanks, result.having("used"), kept, settings)
        for tank in np.flatnonzero(discordant).tolist():
            result.mark(tank, "discordant", "its offset stands out from those of the other tanks")
        _check_tanks(tanks, result.having("used"), settings)
        return _with_offsets(result, tanks, record.values, settings)
    except Undetermined as why:
        result.warnings.append(f"No Otto corrections are made: {why}")
        return result


def _check_tanks(tanks: TankValues, used: Bools, settings: OttoSettings) -> None:
    count, groups = int(used.sum()), set(tanks.chain.groups[used])
    if count < settings.min_tanks:
        raise Undetermined(
            f"too few tanks to fit the exponent. It takes {settings.min_tanks} sound ones with an "
            f"assigned value, and the record has {count}."
        )
    if tanks.freedom(used) < settings.min_tanks - 2:
        raise Undetermined(
            f"the {count} tanks form {len(groups)} groups that cannot be linked, which leaves too "
            "few ratios to fit the exponent. Give ratios under `otto.ratios`."
        )
    members = [used & (tanks.chain.groups == group) for group in groups]
    spread = max(min(np.ptp(tanks.log_values[m]), np.ptp(tanks.chain.levels[m])) for m in members)
    if spread < settings.min_spread:
        raise Undetermined(
            f"too little spread to fit the exponent. The tanks differ by {100 * spread:.1f} % at "
            f"most, and `otto.min_spread` asks for {100 * settings.min_spread:g} %. Run a diluted "
            "tank beside the one with air."
        )


def _check_exponent(exponent: float, uncertainty: float, settings: OttoSettings) -> None:
    if not uncertainty <= settings.max_exponent_uncertainty:
        raise Undetermined(
            "too little spread to fit the exponent, given how the tanks scatter. It would be "
            f"uncertain by {uncertainty:.2g}, and `otto.max_exponent_uncertainty` is "
            f"{settings.max_exponent_uncertainty:g}."
        )
    if not abs(exponent - 1) <= settings.max_curvature:
        raise Undetermined(
            f"the exponent would be {exponent:.2f}, further from 1 than `otto.max_curvature`. "
            "Check the tanks' names, values and units."
        )


def _best_line(
    tanks: TankValues, used: Bools, settings: OttoSettings
) -> tuple[Kriged, float, float]:
    """Return the generalised least-squares fit, the tanks' scatter, and Student's factor."""
    exponent = 1.0
    for _ in range(2):
        scatter, freedom = tank_scatter(tanks, used, exponent)
        prior, noise = exponent**2 * tanks.chain.covariance, np.full(len(used), scatter**2)
        best = krige(tanks.design, prior, tanks.log_values, noise, used)
        exponent, factor = float(best.coefficients[1]), student_factor(freedom)
        _check_exponent(exponent, factor * np.sqrt(best.covariance[1, 1]), settings)
    return best, scatter, factor


def _with_offsets(
    found: Corrections, tanks: TankValues, values: Floats, settings: OttoSettings
) -> Corrections:
    """Run NOAA's fit on levels that the assigned values have refined.

    That refinement moves a link by no more than its uncertainty allows, so it matters at a weak
    bridge only. NOAA's weights are not the optimal ones, so the distance between its result and
    the least-squares one is added to the latter's uncertainty.
    """
    used, groups = found.having("used"), tanks.chain.groups
    best, scatter, factor = _best_line(tanks, used, settings)
    levels = (best.estimate - best.coefficients[0]) / best.coefficients[1]
    ratio_variance = tanks.chain.ratio_variance[np.ix_(used, used)]
    exponent, offsets = fit_in_turn(values[used], levels[used], ratio_variance)
    corrected = value_through(values[used] + offsets, levels[used], levels, exponent)
    corrected[used] = values[used] + offsets
    apart, tilt = np.log(corrected) - best.estimate, exponent - best.coefficients[1]
    exponent_uncertainty = float(np.sqrt(factor**2 * best.covariance[1, 1] + tilt**2))
    _check_exponent(exponent, exponent_uncertainty, settings)
    shared = settings.correlation * np.median(np.nan_to_num(tanks.stated[used])) ** 2
    relative = np.sqrt(factor**2 * best.variance + apart**2 + shared)
    correlation = (factor**2 * best.cross[:, 1] + apart * tilt) / (relative * exponent_uncertainty)
    known = np.where(np.isin(groups, groups[used]), 1, np.nan)
    return replace(
        found,
        levels=levels * known,
        offset=(corrected - values) * known,
        offset_uncertainty=relative * corrected * known * np.sign(values),
        correlation=correlation.clip(-1, 1),
        exponent=exponent,
        exponent_uncertainty=exponent_uncertainty,
        scatter=scatter,
    )

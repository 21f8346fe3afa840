"""Mole fractions by effective carbon number (Faiola et al., 2012)."""

import numpy as np
import pandas as pd
import xarray as xr

from airchive.errors import InputError
from airchive.flags import Flag
from airchive.methods.ecn.carbon import value_uncertainty
from airchive.methods.ecn.contents import Contents
from airchive.methods.ecn.evidence import ecn_tables, with_evidence
from airchive.methods.ecn.numbers import CarbonNumbers, assign_ecns
from airchive.methods.ecn.theory import theory
from airchive.model import Flags, Floats, flag_where, method_result
from airchive.numerics.statistics import median
from airchive.settings.ecn import EcnSettings
from airchive.settings.responses import ResponseSettings
from airchive.standards.assigned import Standards

__all__ = ["calibrate_ecn", "check_ecn", "ecn_tables"]


def check_ecn(compounds: pd.DataFrame, settings: EcnSettings) -> list[str]:
    """Return the faults that the compounds table and the settings show."""
    table, faults = theory(compounds, settings)
    needs = {(name, "ecn", "a reference") for name in settings.reference}
    for standard, mass in settings.masses.items():
        needs |= {(name, "molar_mass", f"weighed in {standard}") for name in mass.nanograms}
    for standard, dilution in settings.dilutions.items():
        needs |= {(name, "molar_mass", f"diluted in {standard}") for name in dilution.liquids}
    for standard, impure in settings.impurities.items():
        for name in (name for names in impure.values() for name in names):
            needs.add((name, "ecn", "an impurity"))
            if standard in settings.own_standards:
                needs.add((name, "molar_mass", f"an impurity of {standard}"))
    columns = {"ecn": "`ecn` or `smiles`", "molar_mass": "`formula` or `smiles`"}
    for name, quantity, role in sorted(needs):
        told = any(f"'{name}'" in fault for fault in faults)
        if name in table.index and np.isnan(table.loc[name, quantity]) and not told:
            faults.append(
                f"'{name}' is {role}. Give its {columns[quantity]} in the compounds table."
            )
    if not faults and table["ecn"].isna().all():
        faults.append("no compound has an ECN. Add `smiles` or `ecn` to the compounds table.")
    return faults


def calibrate_ecn(
    responses: xr.Dataset,
    standards: pd.DataFrame,
    compounds: pd.DataFrame,
    settings: EcnSettings,
    bracketing: ResponseSettings,
) -> xr.Dataset:
    """Return χ_i = χ_r · (R_i / R_r) · (ECN_r / ECN_i), for all injections.

    With 25 ppb of n-octane giving 1000, a peak of 490 of limonene (ECN 9.8) is 10 ppb.
    """
    table, faults = theory(compounds, settings)
    if faults:
        raise InputError(*faults)
    contents = Contents(
        responses, Standards(standards), table.loc[responses["compound"].values], settings
    )
    response = responses["response"].values
    scatter = _scatter(contents, bracketing)
    with np.errstate(divide="ignore", invalid="ignore"):
        numbers = assign_ecns(contents, scatter / np.abs(response, dtype=np.float32), bracketing)
    carbon, flag = numbers.carbon, _flags(contents, numbers)
    factor = 1 / (carbon.value[:, None] * (numbers.ecn * contents.unit))
    factor[(flag & np.int32(Flag.NOT_CALIBRATED)) != 0] = np.nan
    mole_fraction = response * factor
    result = method_result(
        responses,
        mole_fraction=mole_fraction,
        random=np.hypot(scatter * factor, mole_fraction * _random(numbers, settings)[:, None]),
        systematic=_systematic(contents, numbers, mole_fraction, factor),
        flag=flag,
        scale=_scales(contents, numbers),
        detection_limit=responses["detection_response"].values * factor,
    )
    return with_evidence(result, contents, numbers)


def _scatter(contents: Contents, bracketing: ResponseSettings) -> Floats:
    """Return the standard deviation of each response.

    A compound that no standard holds has no precision of its own, even if traces of it show in the
    standards. It takes the median of those that they do hold.
    """
    responses = contents.responses
    response, scatter = (
        responses["response"].values,
        responses["response_uncertainty"].values.copy(),
    )
    held = sorted({i for tank in contents.injections for i in contents.held(tank)})
    usual = median(responses["precision"].values[:, held], axis=1) if held else np.nan
    usual = np.where(np.isfinite(usual), usual, contents.settings.repeatability)
    for i in range(response.shape[1]):
        noise = bracketing.peak_noise * np.nan_to_num(responses["detection_response"].values[:, i])
        lacking = np.isnan(scatter[:, i]) | (i not in held)
        scatter[lacking, i] = np.hypot(usual * response[:, i], noise)[lacking]
    return scatter


def _random(numbers: CarbonNumbers, settings: EcnSettings) -> Floats:
    random = numbers.carbon.random
    return np.where(np.isfinite(random), random, settings.repeatability)


def _systematic(
    contents: Contents, numbers: CarbonNumbers, mole_fraction: Floats, factor: Floats
) -> Floats:
    """Return the uncertainty of the references' values, of the ECN and of any blank, combined.

    The references' values count as they were known at the time of each injection. As far as an
    ECN was measured against the same standard, their error cancels.
    """
    systematic = np.full(mole_fraction.shape, np.nan)
    for place, source in enumerate(numbers.sources):
        of_ecn, uncancelled = numbers.ecn_uncertainties.copy(), np.ones(len(numbers.ecn))
        of_ecn[list(set(numbers.references) - numbers.from_measurement)] = (
            contents.settings.theory_uncertainty
        )
        for i in numbers.from_measurement - set(source.references):
            of_ecn[i] = numbers.measured[i].uncertainty(numbers.sources, without=place)
            uncancelled[i] -= numbers.measured[i].share(place)
        of_ecn[source.references] = source.spread
        rows = np.flatnonzero(numbers.carbon.source == place)
        of_values = value_uncertainty(contents, source.tank, source.references, rows)
        of_source = np.hypot(of_values, source.ecn_uncertainty)[:, None] * uncancelled
        systematic[rows] = np.hypot(of_source, of_ecn) * np.abs(mole_fraction[rows])
    if "blank_uncertainty" in contents.responses:
        blank = np.nan_to_num(contents.responses["blank_uncertainty"].values)
        systematic = np.hypot(systematic, blank * factor)
    return systematic


def _flags(contents: Contents, numbers: CarbonNumbers) -> Flags:
    """Return the flags. NOT_CALIBRATED is for no ECN, and for a standard with no reference."""
    carbon = numbers.carbon
    no_reference = np.full(len(carbon.flag), (carbon.source < 0).all())
    sources = {source.tank for source in numbers.sources}
    for tank, rows in contents.injections.items():
        no_reference[rows[0] : rows[-1] + 1] |= tank not in sources
    lacking = Flag.NOT_CALIBRATED | Flag.NO_REFERENCE
    along_time = np.where(no_reference & (carbon.source < 0), np.int32(lacking), carbon.flag)
    no_value = np.isnan(numbers.ecn)
    if added := contents.settings.internal_standard:
        no_value[contents.held(added)] = True  # its peak is what was added, and not the air's
    own = contents.responses["own_flag"].values
    return own | along_time[:, None] | flag_where(no_value, Flag.NOT_CALIBRATED)


def _scales(contents: Contents, numbers: CarbonNumbers) -> list[str]:
    """Return the references' scale, or a compound's own where its ECN was measured."""
    in_use = [numbers.sources[place] for place in np.unique(numbers.carbon.source) if place >= 0]
    shared = sorted({contents.scale(s.tank, i) for s in in_use for i in s.references})
    own = {i: numbers.measured[i].scales for i in numbers.from_measurement}
    return [
        " + ".join(own.get(i, shared)) if np.isfinite(ecn) else ""
        for i, ecn in enumerate(numbers.ecn)
    ]

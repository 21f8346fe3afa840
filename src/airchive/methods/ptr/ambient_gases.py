"""How much CFC-11 and CCl4 the air holds: from a GC, from the config, or the global mean."""

import re
from dataclasses import dataclass

import numpy as np
import xarray as xr

from airchive.model import Floats, seconds
from airchive.numerics.sequences import YEAR, distance_to_nearest
from airchive.settings.ptr import PtrSettings
from airchive.units import conversion_factor

# Global means in ppt (WMO, as given in Table 4 of Notø and Holzinger 2024; projected from 2025).
YEARS = (2000, 2005, 2010, 2015, 2020, 2025, 2030)
GLOBAL_MEANS = {
    "CFC-11": (259.9, 250.4, 240.4, 231.6, 225.0, 215.8, 205.3),
    "CCl4": (98.6, 93.7, 87.9, 82.4, 77.3, 72.5, 65.6),
}
_NAMES = {
    "CFC-11": ("cfc11", "f11", "r11", "freon11", "ccl3f", "cfcl3", "trichlorofluoromethane"),
    "CCl4": ("ccl4", "ccl₄", "carbontetrachloride", "tetrachloromethane"),
}
_LOCAL_UNCERTAINTY = 0.02  # of a mean as the value at one place


@dataclass(frozen=True)
class Gas:
    """A gas at each spectrum in ppt, its standard uncertainty, and notes as (text, warning)."""

    value: Floats
    uncertainty: Floats
    notes: list[tuple[str, bool]]


def global_mean(gas: str, time: Floats) -> Floats:
    """Return ppt at seconds since 1970, linear between the middles of the table's years."""
    return np.interp(1970 + time / YEAR, np.add(YEARS, 0.5), GLOBAL_MEANS[gas])


def ambient_gas(
    gas: str, ions: xr.Dataset, series: xr.Dataset | None, settings: PtrSettings
) -> Gas:
    """Return "CFC-11" or "CCl4" at each spectrum, from the first source that has it then."""
    time = seconds(ions["time"].values)
    given = settings.ambient_cfc11 if gas == "CFC-11" else settings.ambient_ccl4
    value = global_mean(gas, time) if given is None else np.full(time.shape, given)
    source = "the global mean at the date" if given is None else f"{given:g} ppt, as in the config"
    uncertainty, assumed = _LOCAL_UNCERTAINTY * value, ions["type"].values == "air"
    notes = [(f"Ambient {gas} is taken as {source}.", False)]
    if series is not None:
        sites = np.unique(ions["site"].values[assumed])
        measured, error = _measured(gas, series, sites, time, settings.ambient_window[1])
        known = np.isfinite(measured)
        value, uncertainty = np.where(known, measured, value), np.where(known, error, uncertainty)
        share, assumed = known[assumed].sum() / max(assumed.sum(), 1), assumed & ~known
        text = f"Ambient {gas} is from {settings.ambient_instrument}"
        if assumed.any():
            text += f" for {share:.0%} of the air; it has no valid {gas} at this site near the "
            text += f"rest, which takes {source}"
        notes = [(text + ".", bool(assumed.any() and share < 0.5))]
    years = np.floor(1970 + time[assumed] / YEAR)
    if given is None and ((years < YEARS[0]) | (years > YEARS[-1])).any():
        key = "ambient_" + gas.lower().replace("-", "")
        text = f"The global means of {gas} cover {YEARS[0]} to {YEARS[-1]}, and the nearest is"
        notes.append((f"{text} used outside those years. Set ptr.{key}.", True))
    return Gas(value, uncertainty, notes)


def _measured(
    gas: str, series: xr.Dataset, sites: np.ndarray, time: Floats, reach: float
) -> tuple[Floats, Floats]:
    """Return the GC's valid air at these sites, interpolated; NaN further than `reach` from it."""
    for i, name in enumerate(series["compound"].values):
        if re.sub(r"[\s_-]", "", str(name)).casefold() not in _NAMES[gas]:
            continue
        column = series.isel(compound=i)
        used = (column["valid"].values == 1) & (column["type"].values == "air")
        used &= np.isin(column["site"].values, [*sites, ""])
        if used.any():
            when = seconds(column["time"].values[used])
            near = distance_to_nearest(time, when) <= reach
            factor = np.where(near, conversion_factor(str(column["unit"].values), "ppt"), np.nan)
            value, error = (column[key].values[used] for key in ("mole_fraction", "uncertainty"))
            return factor * np.interp(time, when, value), factor * np.interp(time, when, error)
    return np.full(time.shape, np.nan), np.full(time.shape, np.nan)

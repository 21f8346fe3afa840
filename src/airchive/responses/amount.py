"""How much gas each injection held."""

import numpy as np
import xarray as xr

from airchive.model import Bools, Floats

STANDARD_PRESSURE = 1013.25  # hPa
STANDARD_TEMPERATURE = 273.15  # K


def sample_amount(stage: xr.Dataset) -> tuple[Floats, Bools]:
    """Return each injection's volume at 1013.25 hPa and 273.15 K, and where it is unknown (NaN).

        amount = V · (p / 1013.25 hPa) · (273.15 K / T)          Faiola et al. (2012), eq. 3

    A quantity that no injection has is left out. One that only some have is missing in the others,
    because a corrected volume cannot be compared with a plain one.

    >>> loop = {"volume": [500.0], "pressure": [506.625], "temperature": [273.15]}
    >>> sample_amount(xr.Dataset({name: ("time", v) for name, v in loop.items()}))[0]
    array([250.])
    """
    amount = np.ones(stage.sizes["time"])
    for name, standard, power in (
        ("volume", 1.0, 1),
        ("pressure", STANDARD_PRESSURE, 1),
        ("temperature", STANDARD_TEMPERATURE, -1),
    ):
        values = stage[name].values
        if not np.isnan(values).all():
            usable = np.isfinite(values) & (values > 0)
            amount *= (np.where(usable, values, np.nan) / standard) ** power
    return amount, np.isnan(amount)


def amount_warnings(stage: xr.Dataset) -> list[str]:
    """Return a warning for a pressure or temperature that only some injections have."""
    lacking = {name: np.isnan(stage[name].values) for name in ("pressure", "temperature")}
    return [
        f"{where.sum():,} of {where.size:,} injections have no {name}, so their amount of gas is "
        f"unknown and they are flagged no_volume. Give the {name} of all injections, or of none."
        for name, where in lacking.items()
        if where.any() and not where.all()
    ]

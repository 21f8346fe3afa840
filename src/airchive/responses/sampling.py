"""Where and when each sample of air was taken."""

import numpy as np
import xarray as xr

from airchive.model import AMBIENT


def with_sampling(
    stage: xr.Dataset, site: str, lead: float, heights: dict[str, float | None]
) -> xr.Dataset:
    """Fill in `site`, `inlet` and `sample_time` for the air and flasks that have none.

    `site` is the instrument's, `lead` the seconds from the start of sampling to the injection,
    and `heights` each site's inlet height by its code as the config spells it.
    """
    ambient = np.isin(stage["type"].values, AMBIENT)
    codes = {code.casefold(): code for code in heights} | {code: code for code in heights}
    given, which = np.unique(
        np.where(ambient & (stage["site"].values == ""), site, stage["site"].values),
        return_inverse=True,
    )
    spelled = [codes.get(name) or codes.get(name.casefold(), name) for name in given.tolist()]
    usual = np.array([heights.get(code) for code in spelled], dtype=float)[which]
    inlet, start = stage["inlet"].values, stage["sample_time"].values
    before = stage["time"].values - np.timedelta64(round(lead * 1000), "ms")
    return stage.assign_coords(
        site=("time", np.array(spelled, dtype=str)[which]),
        inlet=("time", np.where(ambient & np.isnan(inlet), usual, inlet)),
        sample_time=("time", np.where(ambient & np.isnat(start), before, start)),
    )

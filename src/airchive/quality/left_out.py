"""Samples that are not valid because of their size, so that a mean without them is biased."""

import numpy as np
import pandas as pd
import xarray as xr

from airchive.flags import Flag
from airchive.quality.flasks import Samples

_BY_SIZE = np.int32(Flag.EXTRAPOLATED | Flag.SATURATED | Flag.CARRY_OVER)
_WARNING = 0.02  # of a month's mean


def left_out_samples(series: xr.Dataset, column: int, samples: Samples) -> pd.DataFrame:
    """Return `sample_time` and the rough `mole_fraction` of samples flagged only for their size."""
    flag, value = (series[name].values[samples.rows, column] for name in ("flag", "mole_fraction"))
    size = samples.sample_time.size
    has_valid = np.bincount(samples.sample, (flag == 0) | (flag == Flag.NOT_DETECTED), size) > 0
    used = (flag & ~_BY_SIZE == 0) & np.isfinite(value) & ~has_valid[samples.sample]
    means = pd.Series(value[used]).groupby(samples.sample[used]).mean()
    return pd.DataFrame(
        {"sample_time": samples.sample_time[means.index], "mole_fraction": means.to_numpy()}
    )


def left_out_warnings(valid: pd.DataFrame, left_out: pd.DataFrame, site: str) -> list[str]:
    """Return a warning if the samples that are `left_out` would clearly move a month's mean."""
    if left_out.empty:
        return []
    without, whole = (
        table["mole_fraction"].groupby(table["sample_time"].dt.to_period("M")).mean()
        for table in (valid, pd.concat([valid, left_out]))
    )
    bias = (without / whole - 1).dropna()
    bias = bias[bias.abs() > _WARNING]
    if bias.empty:
        return []
    worst = bias.abs().idxmax()
    return [
        f"At {site}, monthly and annual means leave out {len(left_out):,} samples that are flagged "
        f"extrapolated, saturated or carry_over. That biases {bias.size} of the months, {worst} by "
        f"about {bias[worst]:+.0%}. In monthly.csv, mean_of_all has them in."
    ]

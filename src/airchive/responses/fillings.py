"""Which injections come from one filling of a flask, and which fillings are a pair."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from airchive.model import Floats, Indices, seconds
from airchive.settings.quality import QualitySettings

SAME_SAMPLE_HOURS = "same_sample_hours"


@dataclass(frozen=True)
class Fillings:
    """The injections of flasks. A flask that is used again is a new filling."""

    rows: Indices
    filling: Indices
    """For each injection."""
    pair: Indices
    """For each filling."""
    sample_time: Floats
    """For each injection, the earliest sampling time of its pair, in seconds."""


def find_fillings(series: xr.Dataset) -> Fillings:
    """Tell which injections are replicates of one filling, and which fillings are a pair.

    Flasks that share a `pair` label are a pair, and so are others with one site, inlet and time.
    """
    reach = 3600 * float(series.attrs.get(SAME_SAMPLE_HOURS, QualitySettings().same_sample_hours))
    rows = np.flatnonzero(series["type"].values == "flask")
    table = pd.DataFrame(
        {name: series[name].values[rows] for name in ("site", "sample", "pair", "inlet")}
    )
    table["sampled"] = sampling_seconds(series)[rows]
    # Where no sampling time was given, it is a fixed lead before each injection.
    lag = np.round(seconds(series["time"].values[rows]) - table["sampled"], 3)
    table["lag"] = lag.where((lag < reach) & (table["sample"] != ""), -1.0 - np.arange(rows.size))
    table["sampled"] = _earliest(table, ["site", "inlet", "sample", "pair", "lag"], reach)
    filling = group_numbers(table, ["site", "inlet", "sample", "pair", "sampled"])
    fillings = table.groupby(filling).first()
    labelled = _earliest(fillings, ["site", "inlet", "pair"], reach)
    fillings["sampled"] = labelled.where(fillings["pair"] != "", fillings["sampled"])
    keys = ["site", "inlet", "sampled", "pair"]
    by_label = group_numbers(fillings, keys)
    fillings["pair"] = fillings["pair"].where(np.bincount(by_label)[by_label] > 1, "")
    return Fillings(
        rows, filling, group_numbers(fillings, keys), fillings["sampled"].to_numpy()[filling]
    )


def sampling_seconds(series: xr.Dataset) -> Floats:
    given = seconds(series["sample_time"].values)
    return np.where(np.isnan(given), seconds(series["time"].values), given)


def group_numbers(table: pd.DataFrame, keys: list[str]) -> Indices:
    return np.asarray(table.groupby(keys, dropna=False).ngroup(), dtype=np.intp)


def _earliest(table: pd.DataFrame, keys: list[str], reach: float) -> pd.Series:
    """Return the first `sampled` of each run of rows with equal keys and no wait past `reach`."""
    group, sampled = group_numbers(table, keys), table["sampled"].to_numpy(float)
    order = np.lexsort((sampled, group))
    new = (np.diff(group[order], prepend=-1) != 0) | (np.diff(sampled[order], prepend=0) > reach)
    first = np.empty(sampled.size)
    first[order] = sampled[order][new][np.cumsum(new) - 1]
    return pd.Series(first, index=table.index)

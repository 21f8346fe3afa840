"""Flasks: replicate injections and pairs, compared, flagged and averaged."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from airchive.flags import Flag
from airchive.methods.series import METHOD_NAMES
from airchive.model import AMBIENT, Bools, Floats, Indices, seconds, with_flags
from airchive.numerics.sequences import starts
from airchive.responses.fillings import (
    SAME_SAMPLE_HOURS,
    find_fillings,
    group_numbers,
    sampling_seconds,
)
from airchive.settings.quality import QualitySettings


def flag_flasks(series: xr.Dataset, settings: QualitySettings) -> xr.Dataset:
    """Flag replicates that disagree, and then pairs whose remaining means do.

    Of two values that disagree, both are flagged. Of more, only those far from the median.
    """
    series = series.assign_attrs({SAME_SAMPLE_HOURS: settings.same_sample_hours})
    flasks, flag = find_fillings(series), series["flag"].values.copy()
    if not flasks.rows.size:
        return series
    names = ("mole_fraction", "uncertainty_random", "detection_limit")
    for i in range(flag.shape[1]):
        value, random, limit = (series[name].values[flasks.rows, i].astype(float) for name in names)
        bits, least = flag[flasks.rows, i], settings.min_difference
        limit[bits != Flag.NOT_DETECTED] = np.nan
        value[bits != 0] = np.nan
        odd = _disagree(flasks.filling, value, random, limit, settings.replicate_sigmas, least)
        bits[odd] |= Flag.REPLICATES_DISAGREE
        value[odd], limit[odd] = np.nan, np.nan
        columns = {
            "value": value,
            "variance": np.where(np.isnan(value), np.nan, random**2),
            "limit": limit,
        }
        groups = pd.DataFrame(columns).groupby(flasks.filling)
        mean, variance, bound = groups.mean().to_numpy().T
        error = np.sqrt(variance / np.maximum(groups["value"].count().to_numpy(), 1))
        bound = np.where(np.isnan(mean), bound, np.nan)
        odd = _disagree(flasks.pair, mean, error, bound, settings.pair_sigmas, least)[
            flasks.filling
        ]
        bits[odd & np.isin(bits, (0, Flag.NOT_DETECTED))] |= Flag.PAIR_DISAGREES
        flag[flasks.rows, i] = bits
    return with_flags(series, flag)


def _disagree(
    group: Indices, value: Floats, error: Floats, limit: Floats, sigmas: float, least: float
) -> Bools:
    """Mark the values that lie further from their group's median than `sigmas`·√2 errors.

    Values within the share `least` always agree. Of two, their whole difference counts. A
    non-detect disagrees if the median is that far above its `limit`. If half disagree, all do.
    """
    variance = np.where(np.isnan(value), np.nan, error**2)
    groups = pd.DataFrame({"value": value, "variance": variance}).groupby(group)
    centre, typical = groups.transform("median").to_numpy().T
    count = groups["value"].transform("count").to_numpy()
    allowed = np.maximum(sigmas * np.sqrt(2 * typical), least * np.abs(centre))
    odd = np.abs(value - centre) * np.where(count == 2, 2, 1) > allowed
    odd |= centre - limit > allowed
    members = np.isfinite(value) | np.isfinite(limit)
    no_majority = 2 * np.bincount(group, odd) >= np.bincount(group, members)
    return np.asarray(members & (odd | no_majority[group]))


@dataclass(frozen=True)
class Samples:
    """One site's air and flask injections, grouped into the samples that the archive holds."""

    rows: Indices
    sample: Indices
    """For each injection."""
    sample_time: np.ndarray
    """For each sample; sorted and unique."""
    time: np.ndarray
    """For each sample, its first injection."""
    inlet: Floats
    sampling_period: Floats
    moved: int
    """How many samples were moved off a sampling time that another inlet or type has."""
    standards: Indices
    weights: Floats
    """For each injection, the two runs of standards around it, and w/√n for each."""


def find_samples(series: xr.Dataset, site: str) -> Samples:
    """Group a site's injections by sampling time, inlet and type.

    Different inlets, or air and a flask, are never averaged. An archive's times must be unique,
    so the later ones of a tie (air first, then by height) are moved by a second each.
    """
    sampled, flasks = sampling_seconds(series), find_fillings(series)
    sampled[flasks.rows] = flasks.sample_time
    kind = series["type"].values
    rows = np.flatnonzero(np.isin(kind, AMBIENT) & (series["site"].values == site))
    table = pd.DataFrame({"ms": np.rint(sampled[rows] * 1000).astype(np.int64)})
    table = table.assign(flask=kind[rows] == "flask", inlet=series["inlet"].values[rows])
    sample = group_numbers(table, list(table.columns))
    leading = np.unique(sample, return_index=True)[1]
    table, injected = table.iloc[leading], series["time"].values[rows[leading]]
    times, first, which, count = np.unique(table["ms"], True, True, True)
    step = np.clip(np.diff(times, append=np.inf) / count, 1, 1000).astype(np.int64)
    rank = np.arange(which.size) - first[which]
    time = (times[which] + rank * step[which]).astype("datetime64[ms]").astype("datetime64[ns]")
    inlet = table["inlet"].to_numpy(float)
    return Samples(
        rows,
        sample,
        time,
        injected,
        inlet,
        series["sampling_period"].values[rows[leading]],
        int(np.count_nonzero(rank)),
        *_standard_weights(series, rows),
    )


def _standard_weights(series: xr.Dataset, rows: Indices) -> tuple[Indices, Floats]:
    standards = np.flatnonzero(series["type"].values == "standard")
    if not standards.size:
        return np.zeros((2, rows.size), np.intp), np.zeros((2, rows.size))
    # Tanks that follow each other count as one run, with the replicates of the first.
    time, names = seconds(series["time"].values), series["sample"].values[standards]
    first = starts(standards - np.arange(standards.size))
    length = np.diff(first, append=standards.size)
    count = np.add.reduceat((names == np.repeat(names[first], length)).astype(float), first)
    centre = np.add.reduceat(time[standards], first) / length
    place = np.interp(time[rows], centre, np.arange(first.size))
    before = place.astype(np.intp)
    runs = np.array([before, np.minimum(before + 1, first.size - 1)])
    return runs, np.array([1 - place + before, place - before]) / np.sqrt(count[runs])


def average_samples(series: xr.Dataset, compound: str, samples: Samples) -> pd.DataFrame:
    """Return one row a sampling time: valid values averaged, and non-detects that have a limit."""
    column = series["compound"].values.tolist().index(compound)
    table = average_column(series, column, samples).drop(columns="time")
    return table[(table["flag"] == 0) | table["detection_limit"].notna()].reset_index(drop=True)


def average_column(series: xr.Dataset, column: int, samples: Samples) -> pd.DataFrame:
    """Return each sample's mean, also for non-detects with no limit.

    Only the random part averages down, and of that only what replicates do not share: those
    between the same two standards have those standards' scatter in common. `shared_before` is
    the part of a sample's random uncertainty that is from the run of standards numbered
    `standard_run`, and `shared_after` that from the next.
    """
    size = samples.sample_time.size
    flag = series["flag"].values[samples.rows, column]
    detected = np.bincount(samples.sample, flag == 0, size) > 0
    used = flag == np.where(detected[samples.sample], 0, Flag.NOT_DETECTED)
    rows, sample = samples.rows[used], samples.sample[used]
    count = np.bincount(sample, minlength=size)

    def mean(name: str) -> Floats:
        values = series[name].values[rows, column]
        known = np.bincount(sample, np.isfinite(values), size)
        return np.bincount(sample, np.nan_to_num(values), size) / np.where(known, known, np.nan)

    random = series["uncertainty_random"].values[rows, column].astype(float)
    runs, weights = samples.standards[:, used], samples.weights[:, used]
    own = random / np.sqrt(1 + (weights**2).sum(axis=0))
    stride = runs.max(initial=0) + 1
    keys, which = np.unique((sample * stride + runs).ravel(), return_inverse=True)
    shared = np.bincount(which, (own * weights).ravel()) ** 2
    variance = np.bincount(sample, own**2, size) + np.bincount(keys // stride, shared, size)
    method = np.zeros(size, np.int8)
    if "method" in series:
        method[sample[::-1]] = series["method"].values[rows[::-1], column]
    overruled = np.zeros(size, np.int32)
    if "overruled" in series:
        np.bitwise_or.at(overruled, sample, series["overruled"].values[rows, column])
    # A PTR-TOF's random uncertainty holds nothing of its standards.
    shares = own * weights * (method[sample] != METHOD_NAMES.index("ptr")) / count[sample]
    standard_run = np.zeros(size, np.intp)
    standard_run[sample] = runs[0]
    numbers = {
        "shared_before": np.bincount(sample, shares[0], size),
        "shared_after": np.bincount(sample, shares[1], size),
        "mole_fraction": mean("mole_fraction"),
        "uncertainty_random": np.sqrt(variance) / np.maximum(count, 1),
        "uncertainty_systematic": mean("uncertainty_systematic"),
    }
    table = pd.DataFrame(
        {"sample_time": samples.sample_time, "time": samples.time}
        | {name: np.where(detected, values, np.nan) for name, values in numbers.items()}
        | {"detection_limit": mean("detection_limit"), "count": count, "inlet": samples.inlet}
        | {"sampling_period": samples.sampling_period, "standard_run": standard_run}
        | {"method": method, "flag": np.where(detected, 0, Flag.NOT_DETECTED).astype(np.int32)}
        | {"overruled": overruled}
    )
    return table[count > 0]

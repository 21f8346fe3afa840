"""Statistics of each flask and cylinder, and target tanks against their assigned values."""

import numpy as np
import pandas as pd
import xarray as xr

from airchive.flags import flag_names
from airchive.responses.fillings import find_fillings
from airchive.settings.quality import QualitySettings
from airchive.standards.assigned import Standards

_SAMPLE_COLUMNS = ["type", "sample", "site", "pair", "sample_time", "start", "end", "compound"]
_SAMPLE_COLUMNS += ["unit", "mean", "sd", "count", "flagged", "flags"]
_TARGET_COLUMNS = ["target", "compound", "unit", "start", "end", "count", "mean", "sd", "assigned"]
_TARGET_COLUMNS += ["difference", "uncertainty", "goal", "within_goal", "is_off"]


def sample_table(series: xr.Dataset) -> pd.DataFrame:
    """Return mean, standard deviation and count of the valid injections of flasks and cylinders.

    A flask has a row for each filling, and a cylinder (type `target`) one for the whole record.
    """
    flasks, cylinders = find_fillings(series), np.flatnonzero(series["type"].values == "target")
    tank = np.unique(series["sample"].values[cylinders].astype(str), return_inverse=True)[1]
    rows = np.concatenate([flasks.rows, cylinders])
    group = np.concatenate([flasks.filling, flasks.pair.size + tank])
    if not rows.size or not series.sizes["compound"]:
        return pd.DataFrame(columns=_SAMPLE_COLUMNS)
    names = ("type", "sample", "site", "pair", "sample_time", "time")
    injections = pd.DataFrame({name: series[name].values[rows] for name in names}).groupby(group)
    about = (
        injections.first().rename(columns={"time": "start"}).assign(end=injections["time"].max())
    )
    parts = []
    for i, (compound, unit) in enumerate(_compounds(series)):
        flag = series["flag"].values[rows, i]
        valid = pd.Series(np.where(flag == 0, series["mole_fraction"].values[rows, i], np.nan))
        numbers = valid.groupby(group).agg(mean="mean", sd="std", count="count")
        bits = np.zeros(len(about), np.int32)
        np.bitwise_or.at(bits, group, flag)
        words = {mask: " ".join(flag_names(mask)) for mask in np.unique(bits).tolist()}
        part = about.join(numbers).assign(compound=compound, unit=unit)
        flagged = np.bincount(group[flag != 0], minlength=len(about))
        parts.append(part.assign(flagged=flagged, flags=pd.Series(bits).map(words)))
    table = pd.concat(parts).sort_values("start", kind="stable")
    return table[_SAMPLE_COLUMNS].reset_index(drop=True)


def _compounds(series: xr.Dataset) -> list[tuple[str, str]]:
    return list(
        zip(series["compound"].values.tolist(), series["unit"].values.tolist(), strict=True)
    )


def target_table(
    series: xr.Dataset,
    standards: pd.DataFrame,
    goals: dict[str, float],
    changes: np.ndarray,
    settings: QualitySettings,
) -> pd.DataFrame:
    """Return each target tank against its assigned value, between changes of standard.

    It `is_off` when it misses the goal by a difference that scatter does not explain, or, with no
    goal, when the difference is beyond its whole uncertainty.
    """
    rows = np.flatnonzero(series["type"].values == "target")
    time, names = series["time"].values[rows], series["sample"].values[rows].astype(str)
    known, parts = Standards(standards), []
    for i, (compound, unit) in enumerate(_compounds(series) if rows.size else []):
        value, uncertainty = known.in_each(names, compound, time)
        measured = series["mole_fraction"].values[rows, i]
        runs = pd.DataFrame(
            {
                "target": names,
                "period": changes.searchsorted(time, side="right"),
                "time": time,
                "measured": measured,
                "assigned": value,
                "difference": measured - value,
                "random": series["uncertainty_random"].values[rows, i],
                "systematic": np.hypot(
                    series["uncertainty_systematic"].values[rows, i], uncertainty
                ),
            }
        )[(series["flag"].values[rows, i] == 0) & np.isfinite(value)]
        if len(runs):
            part = _compare(runs, goals.get(compound, np.nan), settings)
            parts.append(part.assign(compound=compound, unit=unit))
    if not parts:
        return pd.DataFrame(columns=_TARGET_COLUMNS)
    return pd.concat(parts).reset_index()[_TARGET_COLUMNS]


def _compare(runs: pd.DataFrame, goal: float, settings: QualitySettings) -> pd.DataFrame:
    groups = runs.groupby(["target", "period"])
    table = groups.mean().rename(columns={"measured": "mean"})
    table = table.assign(start=groups["time"].min(), end=groups["time"].max(), count=groups.size())
    table["sd"] = groups["difference"].std()
    error = np.fmax(table["sd"], table["random"]) / np.sqrt(table["count"])
    uncertainty, miss = np.hypot(error, table["systematic"]), table["difference"].abs()
    if np.isnan(goal):
        least = settings.min_difference * table["assigned"].abs()
        within, is_off = None, miss > np.maximum(settings.target_sigmas * uncertainty, least)
    else:
        within, is_off = miss <= goal, miss > np.maximum(settings.target_sigmas * error, goal)
    return table.assign(uncertainty=uncertainty, goal=goal, within_goal=within, is_off=is_off)

"""Short sequences written out by hand, and their way through the stages."""

import numpy as np
import pandas as pd

from airchive.flags import Flag
from airchive.methods.direct.method import calibrate_direct
from airchive.methods.series import combine_methods
from airchive.model import TYPES, derive, flag_where, new_stage, notes
from airchive.quality.flasks import flag_flasks
from airchive.responses.sampling import with_sampling
from airchive.responses.stage import compute_responses
from airchive.settings.direct import DirectSettings
from airchive.settings.quality import QualitySettings
from airchive.settings.responses import ResponseSettings

START = pd.Timestamp("2022-01-01")


def peaks_of(runs, hours=None, compound="SF6", unit="ppt", **columns):
    """A run is (name, area). A name that is no type is a standard's; NaN is no peak."""
    names, area = [name for name, _ in runs], np.array([[size] for _, size in runs], dtype=float)
    hours = np.arange(len(runs)) if hours is None else np.asarray(hours)
    variables = {
        name: np.broadcast_to(np.reshape(columns.pop(name), (-1, 1)), area.shape).astype(float)
        for name in ("height", "detection_area")
        if name in columns
    }
    table = {
        "time": START + pd.to_timedelta(hours, "h"),
        "type": [name if name in TYPES else "standard" for name in names],
        "sample": names,
    }
    compounds = pd.DataFrame({"compound": [compound], "unit": unit})
    stage = with_sampling(new_stage(pd.DataFrame(table | columns), compounds), "TOB", 0, {})
    area = area.reshape(-1, 1)
    return derive(stage, flag_where(np.isnan(area), Flag.NOT_DETECTED), area=area, **variables)


def alternating(standards, air=500.0):
    """One injection of air between each two of the tank W."""
    return [run for size in standards for run in (("W", size), ("air", air))][:-1]


def following(standards):
    """The same, with air whose peak follows the standard's, as when the instrument changes."""
    return [run for size in standards for run in (("W", size), ("air", size / 2))][:-1]


def noisy(count, noise=0.003, seed=0):
    return 1000 * (1 + noise * np.random.default_rng(seed).standard_normal(count))


def tanks(compound="SF6", **values):
    """A standards table. A value is a number, or a number and its uncertainty."""
    rows = [(name, *(v if isinstance(v, tuple) else (v, 0.0))) for name, v in values.items()]
    table = pd.DataFrame(rows, columns=["standard", "value", "uncertainty"])
    return table.assign(compound=compound, unit="ppt", scale="TEST", date=pd.NaT)


def responses_of(peaks, **keys):
    return compute_responses(peaks, pd.DataFrame(), ResponseSettings(**keys))


def direct_of(peaks, standards, responses=None, **keys):
    bracketing = ResponseSettings(**(responses or {}))
    stage = compute_responses(peaks, pd.DataFrame(), bracketing)
    return calibrate_direct(stage, standards, DirectSettings(**keys), bracketing)


def series_of(direct, **keys):
    return flag_flasks(combine_methods({"direct": direct}), QualitySettings(**keys))


def of(stage, name, kind="air"):
    """One variable of the first compound, at the injections of one type."""
    return stage[name].values[stage["type"].values == kind, 0]


def said(stage):
    return " ".join(note["message"] for note in notes(stage.attrs))

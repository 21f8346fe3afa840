"""Simulated instruments at one site, which see the same air."""

import numpy as np
import pandas as pd
from projects import write_project

from airchive.model import derive, new_stage

START = pd.Timestamp("2021-01-01")


def series(hours, values, random=0.0, systematic=0.0, unit="ppt", scale="A", **columns):
    """A series of SF6, sampled at these hours. NaN is flagged."""
    sampled = START + pd.to_timedelta(np.asarray(hours, float), "h")
    runs = {"type": "air", "site": "TOB", "inlet": 10.0, "sample_time": sampled} | columns
    runs = pd.DataFrame(runs)
    runs["time"] = sampled + pd.to_timedelta(np.where(runs["type"] == "flask", 500.01, 0), "h")
    runs["value"] = np.broadcast_to(values, len(runs)).astype(float)
    runs = runs.sort_values("time")
    stage = new_stage(runs, pd.DataFrame({"compound": ["SF6"], "unit": unit}))
    value = runs[["value"]].to_numpy()
    parts = {"uncertainty_random": random, "uncertainty_systematic": systematic}
    parts |= {"detection_limit": np.nan, "method": np.int8(1)}
    arrays = {name: np.full(value.shape, part) for name, part in parts.items()}
    stage = derive(stage, np.isnan(value), mole_fraction=value, **arrays)
    return stage.assign_coords(scale=("compound", [scale]))


def wandering_air(random, days, size):
    """Return air as a function of hours: 10 ppt, with weather that changes within a day."""
    hours = np.arange(0, 24 * days + 1, 0.1)
    weather = pd.Series(random.normal(size=hours.size)).ewm(halflife=100).mean().to_numpy()
    return lambda at: 10 + size * np.interp(at, hours, weather / weather[500:].std())


def true_air(hours):
    return 10 + 0.001 * np.asarray(hours)


def write_two(folder, bias=0.0, second_scale="X", **top):
    """`old` runs for days 0 to 6, in ppt. `new` runs for days 3 to 10 but for day 5, in ppb."""
    tables = {
        "old/compounds.csv": "compound,unit\nSF6,ppt\n",
        "new/compounds.csv": "compound,unit\nsf6,ppb\n",
        "standards.csv": "standard,compound,value,uncertainty,unit,scale\n"
        f"T-old,SF6,10,0.02,ppt,X\nT-new,SF6,{10 * (1 + bias)},0.02,ppt,{second_scale}\n",
    }
    for name, hours in (("old", np.arange(0, 145)), ("new", np.arange(72.25, 241, 2))):
        is_air = np.arange(hours.size) % 2 == 1
        runs = {"time": START + pd.to_timedelta(hours, "h")}
        runs |= {"type": np.where(is_air, "air", "standard")}
        runs |= {"sample": np.where(is_air, "inlet", f"T-{name}")}
        runs = pd.DataFrame(runs | {"SF6": 1000 * np.where(is_air, true_air(hours), 10)})
        tables[f"{name}/peaks.csv"] = runs[(name == "old") | (hours < 121) | (hours > 144)]
    instruments = {
        name: {"site": "TOB", "peak_tables": f"{name}/peaks.csv", "instrument_type": kind}
        | {"compounds": f"{name}/compounds.csv"}
        for name, kind in (("old", "GCMD"), ("new", "GCMS"))
    }
    return write_project(folder, {}, tables | top.pop("tables", {}), instruments=instruments, **top)

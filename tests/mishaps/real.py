"""Real stations' records, as the peaks that the responses are made from."""

import numpy as np
import pandas as pd

from airchive.flags import Flag
from airchive.model import derive, flag_where, new_stage
from airchive.responses.sampling import with_sampling

SIX_TANKS_STANDARD = "KGM-11D-4"


def as_peaks(time, kind, sample, areas):
    runs = pd.DataFrame({"time": time, "type": kind, "sample": sample})
    stage = new_stage(runs, pd.DataFrame({"compound": list(areas), "unit": "ppt"}))
    area = areas.to_numpy(float)
    flag = flag_where(area == 0, Flag.NOT_DETECTED) | flag_where(np.isnan(area), Flag.NOT_MEASURED)
    return derive(with_sampling(stage, "TOB", 0, {}), flag, area=np.where(area > 0, area, np.nan))


def cape_grim(folder, seed=0):
    """AGAGE's real air as areas, between simulated standards on a drifting detector."""
    table = pd.read_csv(folder / "stations/agage/capegrim-medusa.18.C", sep=r"\s+", skiprows=4)
    parts = table.iloc[:, 1:6].set_axis(["year", "month", "day", "hour", "minute"], axis=1)
    air = table.iloc[:, 13::2].set_axis(pd.to_datetime(parts)).dropna(axis=1, how="all")
    random = np.random.default_rng(seed)
    lead = pd.Timedelta(minutes=65)
    before_pause = np.append(np.diff(air.index) > 3 * lead, True)
    times = (air.index - lead).append(air.index[before_pause] + lead)
    noise = 1 + 0.003 * random.normal(size=(times.size, air.shape[1]))
    standard = pd.DataFrame(air.median().to_numpy() * noise, times, air.columns)
    areas = pd.concat([air, standard]).sort_index()
    areas = areas.mul(np.exp(np.cumsum(random.normal(-0.0002, 0.0005, len(areas)))), axis=0)
    kind = np.where(areas.index.isin(air.index), "air", "standard")
    return as_peaks(areas.index, kind, kind, areas)


def tucavoc(folder):
    path = folder / "stations/tucavoc/TestData.dat"
    table = pd.read_csv(path, sep=r"\s+", skiprows=1, header=[0, 1], dtype=str)
    time = pd.to_datetime(table["-", "date"] + table["-", "time"], format="%y%m%d%H%M")
    kind = table["-", "type"].replace({"std": "standard", "tank": "target"})
    return as_peaks(time, kind, kind, table.xs("area", axis=1, level=1).astype(float))


def empa(folder):
    table = pd.read_csv(folder / "stations/empa/voc_2023_q1.csv", header=[0, 1], dtype=str)
    time = pd.to_datetime(table["-", "date"] + table["-", "time"], format="%y%m%d%H%M")
    types = {"air": "air", "std": "standard", "tert": "target", "blank": "blank"}
    kind = table["-", "type"].map(types).fillna("other")
    return as_peaks(time, kind, kind, table.xs("area", axis=1, level=1).astype(float))


def six_tanks(folder, with_pressure=False):
    """One tank is the standard, and the others are targets. The file has no times of day."""
    table = pd.read_csv(folder / "stations/six_tanks/areas.csv.gz")
    keys = ["injection.date", "file.name", "sample.name"]
    areas = table.pivot_table("raw.area", keys, "peak.name")
    runs = areas.index.to_frame(index=False)
    later = pd.to_timedelta(runs.groupby(keys[0]).cumcount() * 30, "min")
    time = pd.to_datetime(runs[keys[0]], unit="D") + later
    kind = np.where(runs[keys[2]] == SIX_TANKS_STANDARD, "standard", "target")
    peaks = as_peaks(time, kind, runs[keys[2]], areas)
    pressure = table.groupby(keys)["air.pressure"].first().reindex(areas.index).to_numpy()
    return peaks.assign_coords(pressure=("time", pressure)) if with_pressure else peaks

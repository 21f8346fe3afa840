"""Two real series of runs, against their owners' areas and against the plainest sum.

AIRCHIVE_TEST_DATA=... python benchmarks/integration_series.py
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from airchive.chromatogram import Selection
from airchive.flags import Flag
from airchive.model import has_flag
from airchive.peaks.batch import integrate_runs
from airchive.readers.formats import read_channels, read_header
from airchive.settings.peaks import PeakSettings

PEAKSIMPLE = {"CO": 152.1, "CH4": 186.9, "CO2": 237.6}
CHROMELEON = {
    "FID": {"C1": 112.3, "C2a": 114.3, "C2b": 115.2, "C3": 122.3, "C4": 142.5},
    "TCD": {"CO2": 223, "Ar": 338, "N2": 365, "CO": 491},
}


def load(paths):
    """Return the runs, and each one's trace by its file's name."""
    headers = [read_header(path) for path in paths]
    runs = pd.DataFrame({"file": [path.name.split(".")[0] for path in paths]})
    runs["time"] = [header.time for header in headers]
    runs["sample"] = [header.fields.get("sample", "") for header in headers]
    is_mix, is_blank = runs["sample"].str.contains("mix"), runs["sample"] == "blank"
    runs["type"] = np.select([is_mix, is_blank], ["standard", "blank"], "air")
    traces = [next(iter(read_channels(path).values())) for path in paths]
    return runs.sort_values("time"), dict(zip(runs["file"], traces, strict=True))


def integrate(runs, traces, times):
    """Return a row for each run and compound."""
    compounds = pd.DataFrame({"compound": times.keys(), "retention_time": times.values()})

    def read(file, selections: list[Selection]):
        return [traces[file]] * len(selections)

    stage, _ = integrate_runs(read, runs, compounds.assign(unit="ppm"), PeakSettings())
    table = stage[["area", "area_uncertainty", "flag"]].to_dataframe().reset_index()
    return table.set_index(["file", "compound"])[["area", "area_uncertainty", "flag"]]


def plainest(trace, apex, reach):
    """Sum above the straight line between the lowest points within `reach` seconds either side."""
    time, signal = trace.time, trace.signal
    start, top, stop = np.searchsorted(time, [apex - reach, apex, apex + reach])
    first, last = start + signal[start:top].argmin(), top + signal[top:stop].argmin()
    part = signal[first : last + 1]
    return np.trapezoid(part - np.linspace(part[0], part[-1], part.size), time[first : last + 1])


def vendor_peaks(folder):
    """Return the FID's peaks outside blanks, and which of them are large and within the range."""
    vendor = pd.read_csv(folder / "vendor_areas.csv").query(
        "detector == 'FID' and sample != 'blank'"
    )
    vendor = vendor.sort_values("area").groupby(["run", "compound"]).last()
    vendor.index.names = ["file", "compound"]
    return vendor.assign(large=(vendor["area"] > 1000) & (vendor["height"] < 4800))


def peaksimple(folder):
    """Return the vendor's peaks, with the areas that each way of grouping the runs gives them."""
    runs, traces = load(sorted(folder.glob("*FID*.CHR")))
    table = vendor_peaks(folder)
    whole = integrate(runs, traces, PEAKSIMPLE)
    table["all days"], table["flag"] = whole["area"], whole["flag"]
    for name, key in {"one day": runs["time"].dt.date, "one run": runs["file"]}.items():
        table[name] = pd.concat(
            integrate(part, traces, PEAKSIMPLE) for _, part in runs.groupby(key)
        )["area"]
    alone = (integrate(runs, traces, {name: time}) for name, time in PEAKSIMPLE.items())
    table["one compound"] = pd.concat(alone)["area"]
    apexes = zip(table.index.get_level_values("file"), table["retention_time"], strict=True)
    table["plainest"] = [plainest(traces[file], apex, 25) for file, apex in apexes]
    return table


def scatter(areas):
    """Return the relative scatter of second differences, from the tenth run on."""
    areas = np.asarray(areas)[9:]
    return np.diff(areas, 2).std() / areas.mean()


def chromeleon(folder):
    """Return each peak's scatter over the owner's. A flagged value makes it NaN."""
    areas = {}
    for detector, times in CHROMELEON.items():
        runs, traces = load(sorted(folder.glob(f"{detector}*")))
        table = integrate(runs, traces, times)
        areas |= dict(table["area"].where(table["flag"] == 0).unstack().loc[runs["file"]].items())
    areas["C2"] = areas["C2a"] + areas["C2b"]
    owner = pd.read_csv(folder / "owner_areas.csv", index_col=0)
    return pd.Series({name: scatter(areas[name]) / scatter(owner[name]) for name in owner})


if __name__ == "__main__":
    series = Path(os.environ["AIRCHIVE_TEST_DATA"]) / "series"
    peaks = peaksimple(series / "peaksimple")
    large, over = peaks[peaks["large"]], peaks[peaks["height"] > 4800]
    print(f"PeakSimple: {(large['flag'] == 0).sum()} of {len(large)} large peaks are valid")
    saturated = has_flag(over["flag"].to_numpy(int), Flag.SATURATED).sum()
    print(f"  {saturated} of {len(over)} over the range are saturated")
    for against, ways in {
        "area": ("all days", "plainest"),
        "all days": ("one day", "one run", "one compound"),
    }.items():
        for way in ways:
            off = 100 * (large[way] / large[against] - 1).abs()
            figures = f"median {off.median():.3f} %, worst {off.max(skipna=False):.3f} %"
            print(f"  {way} against {against.replace('area', 'the vendor')}: {figures}")
    ratios = chromeleon(series / "chromeleon")
    print("Chromeleon, scatter over the owner's:", ratios.round(2).to_dict())
    print(f"  geometric mean {np.exp(np.log(ratios).mean(skipna=False)):.2f}")

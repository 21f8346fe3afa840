"""Areas of real, resolved peaks against those of the vendors' software.

    AIRCHIVE_TEST_DATA=... python benchmarks/integration_vendor.py

`peaks` is what `airchive peaks` prints for the whole file. `project` is what a project gives with
the vendor's retention times as its compounds table, and that one run as its month.
"""

import io
import json
import os
import subprocess
import sys
import tempfile
from datetime import datetime
from pathlib import Path

import pandas as pd

from airchive.peaks.batch import integrate_files
from airchive.settings.peaks import PeakSettings
from airchive.settings.reading import ReadingSettings
from airchive.settings.spectra import SpectraSettings
from airchive.simulate.formats import write_andi


def readable(path, channel, scratch):
    """Return the file itself, or for the Fusion's JSON, which is not supported, an ANDI copy."""
    if path.suffix != ".fusion-data":
        return str(path)
    detector = json.loads(path.read_text())["detectors"][channel]
    copy = scratch / f"{path.stem}-{channel[:7]}.cdf"
    write_andi(copy, datetime(2022, 6, 8), 1 / detector["nValuesPerSecond"], detector["values"])
    return str(copy)


def through_a_project(path, channel, times):
    runs = pd.DataFrame({"file": [path], "time": pd.Timestamp(0), "type": "standard"})
    names = [f"peak {index}" for index in range(len(times))]
    table = {"compound": names, "unit": "ppt", "retention_time": times, "channel": channel}
    settings = PeakSettings(), ReadingSettings(), SpectraSettings()
    stage, _ = integrate_files(Path(), runs, pd.DataFrame(table), *settings)
    return stage["area"].where(stage["flag"] == 0).values[0]


def compare(raw, scratch, techniques=("GC",), project=True):
    """Return the resolved peaks with their errors in %. A peak must be found near its apex."""
    vendor = pd.read_csv(raw / "vendor_peaks.csv")
    vendor = vendor[vendor["resolved"] & vendor["technique"].isin(techniques)].copy()
    groups = vendor.groupby(["file", "channel"])
    paths = {key: readable(raw / key[0], key[1], scratch) for key, _ in groups}
    command = [sys.executable, "-m", "airchive", "peaks", *sorted(set(paths.values()))]
    printed = pd.read_csv(io.BytesIO(subprocess.check_output(command)))
    for key, rows in groups:
        found = printed[printed["file"] == paths[key]]
        if found["channel"].nunique() > 1:
            found = found[found["channel"].str.startswith(key[1])]
        for index, row in rows.iterrows():
            away = (found["retention_time"] - row["rt_s"]).abs()
            if away.min() < max(1.5, 0.2 * row["area"] / row["height"] if row["height"] > 0 else 0):
                peak = found.loc[away.idxmin()]
                vendor.loc[index, "peaks"] = 100 * (peak["area"] / row["area"] - 1)
                vendor.loc[index, ["start", "end"]] = peak["start"], peak["end"]
        if project and len(found):
            areas = through_a_project(paths[key], found["channel"].iloc[0], rows["rt_s"].values)
            vendor.loc[rows.index, "project"] = 100 * (areas / rows["area"] - 1)
    return vendor


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        data = Path(os.environ["AIRCHIVE_TEST_DATA"]).resolve()
        table = compare(data / "raw", Path(folder), ("GC", "GC-MS", "LC"))
    for technique, rows in table.groupby("technique"):
        for way in ("peaks", "project"):
            error = rows[way].abs()
            print(
                f"{technique:5} {way:7} found {error.count()} of {len(error)}, median "
                f"{error.median():.2f} %, 90th percentile {error.quantile(0.9):.1f} %"
            )
    gas = table[table["technique"] == "GC"].assign(file=table["file"].str[-24:])
    worst = gas[(gas[["peaks", "project"]].abs() > 3).any(axis=1)]
    columns = ["file", "rt_s", "start_s", "end_s", "start", "end", "peaks", "project"]
    print(worst[columns].round(1).to_string(index=False))

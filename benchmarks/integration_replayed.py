"""Months replayed from real chromatograms: real shapes and baselines, simulated amounts.

    AIRCHIVE_TEST_DATA=... python benchmarks/integration_replayed.py

Each resolved peak, as `airchive peaks` bounds it, is scaled by 30 % or so in every second run. The
runs get drift and noise. Two such months are integrated apart, as a project does.
"""

import os
import runpy
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from airchive.chromatogram import Selection, Trace
from airchive.numerics.noise import point_noise
from airchive.peaks.batch import integrate_runs
from airchive.peaks.integrate import find_peaks
from airchive.peaks.measured import baseline_curve
from airchive.settings.peaks import PeakSettings
from airchive.settings.reading import ReadingSettings
from airchive.settings.spectra import SpectraSettings
from airchive.spectra.traces import read_traces

readable = runpy.run_path(str(Path(__file__).with_name("integration_vendor.py")))["readable"]


def replay(trace, peaks, seed, count=25):
    """Return the valid areas of a month, over their amounts. Standards and air alternate."""
    random, time = np.random.default_rng(seed), trace.time
    inside = (time >= peaks.start[:, None]) & (time <= peaks.end[:, None])
    stored = zip(peaks.start, peaks.end, peaks.baseline, strict=True)
    parts = inside * [trace.signal - baseline_curve(*baseline, time) for baseline in stored]
    air = np.arange(count) % 2 == 1
    amounts = np.exp(0.3 * random.normal(size=(count, len(peaks))) * air[:, None])
    signals = []
    for run, amount in enumerate(amounts):
        stretched = time * (1 + 0.002 * run / count + random.normal(0, 2e-4))
        curve = CubicSpline(time, trace.signal + (amount - 1) @ parts)
        noise = random.normal(0, point_noise(trace.signal), time.size)
        signals.append(Trace(time, curve(np.clip(stretched, time[0], time[-1])) + noise))
    runs = pd.DataFrame({"file": range(count), "type": np.where(air, "air", "standard")})
    runs = runs.astype(str).assign(time=pd.date_range("2024-03-01", periods=count, freq="h"))
    table = pd.DataFrame({"retention_time": peaks.retention_time})
    table = table.assign(compound=table.index.astype(str), unit="ppt")
    stage, _ = integrate_runs(lambda file, _: [signals[int(file)]], runs, table, PeakSettings())
    return stage["area"].where(stage["flag"] == 0).values / amounts


def two_months(path, channel, times):
    """Return each peak's rms error in calibrated air, and its step between the months, in %."""
    selection = Selection(None if path.endswith(".cdf") else channel, None)
    (trace,) = read_traces(Path(path), [selection], ReadingSettings(), SpectraSettings())
    found = find_peaks(trace)
    peaks = found.only(np.array([np.abs(found.retention_time - time).argmin() for time in times]))
    months = [replay(trace, peaks, seed) for seed in (3, 4)]
    errors = pd.DataFrame(np.vstack([2 * m[1::2] / (m[:-1:2] + m[2::2]) - 1 for m in months]))
    first, second = (pd.DataFrame(month[::2]).median() for month in months)
    return 100 * pd.DataFrame({"rms": (errors**2).mean() ** 0.5, "step": abs(second / first - 1)})


if __name__ == "__main__":
    raw = Path(os.environ["AIRCHIVE_TEST_DATA"]).resolve() / "raw"
    vendor = pd.read_csv(raw / "vendor_peaks.csv").query("resolved and technique != 'LC'")
    with tempfile.TemporaryDirectory() as folder:
        table = pd.concat(
            two_months(readable(raw / file, channel, Path(folder)), channel, rows["rt_s"]).assign(
                file=file[-24:], rt_s=rows["rt_s"].values, technique=rows["technique"].values
            )
            for (file, channel), rows in vendor.groupby(["file", "channel"])
        )
    figures = table.groupby("technique")[["rms", "step"]]
    print(figures.count(), figures.quantile([0.5, 0.9, 1]).round(2), sep="\n")
    print(table[table[["rms", "step"]].max(axis=1) > 1].round(2).to_string(index=False))

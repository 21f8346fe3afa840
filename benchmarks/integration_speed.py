"""The integrator's CPU time, beside that of two other ways to integrate.

    AIRCHIVE_TEST_DATA=... python benchmarks/integration_speed.py

The months are simulated ANDI files with six peaks, and their times include reading. The real files
are left out where pyopenms is not installed.
"""

import os
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal as scipy_signal
from scipy.io import netcdf_file

from airchive.chromatogram import Trace
from airchive.errors import RawFileError
from airchive.peaks.batch import integrate_files
from airchive.peaks.integrate import find_peaks
from airchive.readers.formats import read_channels
from airchive.settings.peaks import PeakSettings
from airchive.settings.reading import ReadingSettings
from airchive.settings.spectra import SpectraSettings
from airchive.simulate.chromatograms import peak_signal
from airchive.simulate.ecd_month import RESOLVED, Design, simulate_month

try:
    import pyopenms
except ImportError:
    pyopenms = None


def read_with_scipy(path):
    with netcdf_file(path, mmap=False) as file:
        signal = file.variables["ordinate_values"].data.astype(float)
        return float(file.variables["actual_sampling_interval"].data), signal


def plainest(path):
    step, signal = read_with_scipy(path)
    tops, _ = scipy_signal.find_peaks(signal, prominence=0.005 * np.ptp(signal))
    _, _, starts, ends = scipy_signal.peak_widths(signal, tops, rel_height=0.99)
    areas = []
    for start, end in zip(starts.astype(int), ends.astype(int) + 1, strict=True):
        part = signal[start : end + 1]
        areas.append(np.trapezoid(part - np.linspace(part[0], part[-1], part.size), dx=step))
    return areas


def with_pyopenms(trace, width):
    """Pick and integrate, with the smoothing set to the peaks' own width at half height."""
    picker, integrator = pyopenms.PeakPickerChromatogram(), pyopenms.PeakIntegrator()
    parameters = picker.getParameters()
    parameters.setValue("gauss_width", float(width))
    picker.setParameters(parameters)
    whole, picked = pyopenms.MSChromatogram(), pyopenms.MSChromatogram()
    whole.set_peaks((trace.time, trace.signal))
    picker.pickChromatogram(whole, picked)
    arrays = {array.getName(): array.get_data() for array in picked.getFloatDataArrays()}
    areas = []
    for start, end in zip(arrays.get("leftWidth", ()), arrays.get("rightWidth", ()), strict=True):
        peak = integrator.integratePeak(whole, float(start), float(end))
        below = integrator.estimateBackground(whole, float(start), float(end), peak.apex_pos)
        areas.append(peak.area - below.area)
    return areas


def least_cpu(ways, rounds=5):
    """Return the least CPU seconds of each way, over rounds taken in turn."""
    best = dict.fromkeys(ways, np.inf)
    for _ in range(rounds):
        for name, way in ways.items():
            start = time.process_time()
            way()
            best[name] = min(best[name], time.process_time() - start)
    return best


def month_of_files(design):
    month = simulate_month(design)
    settings = PeakSettings(), ReadingSettings(), SpectraSettings()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        month.write(folder)
        return least_cpu(
            {
                "plainest": lambda: [plainest(folder / file) for file in month.runs["file"]],
                "airchive": lambda: integrate_files(folder, month.runs, month.compounds, *settings),
            }
        )


def longer_trace():
    """Return the cost of 1,000 simulated peaks, half of them fused, over that of 100."""
    random, traces = np.random.default_rng(1), {}
    for count in (100, 1000):
        gaps = random.choice([5, 25, 25], count)
        seconds = np.arange(0, gaps.sum() + 60, 0.1)
        signal = random.normal(0, 0.1, seconds.size)
        for centre in 20 + gaps.cumsum():
            near = np.abs(seconds - centre) < 20
            signal[near] += peak_signal(seconds[near], random.uniform(300, 3000), centre, 1, 0.7)
        traces[count] = partial(find_peaks, Trace(seconds, signal))
    cost = least_cpu(traces)
    return cost[1000] / cost[100]


def real_files(data):
    """Return what each real file costs to integrate in both ways, once it is read."""
    rows = {}
    for path in sorted([*data.glob("raw/**/*"), *data.glob("series/*/*")]):
        try:
            traces = [] if path.is_dir() else list(read_channels(path).values())
        except RawFileError:
            continue
        found = [(trace, find_peaks(trace)) for trace in traces]
        widths = [
            (t, np.median(p.width[p.height >= np.median(p.height)])) for t, p in found if len(p)
        ]
        if widths:
            ways = {
                "airchive": lambda widths=widths: [find_peaks(trace) for trace, _ in widths],
                "pyopenms": lambda widths=widths: [with_pyopenms(*both) for both in widths],
            }
            rows[str(path.relative_to(data))[-60:]] = least_cpu(ways, 2)
    table = 1e3 * pd.DataFrame(rows).T
    return table.assign(ratio=table["airchive"] / table["pyopenms"])


if __name__ == "__main__":
    for files in (50, 830):
        for title, design in {
            "resolved": Design(files, RESOLVED),
            "a rider": Design(files),
        }.items():
            cost = {way: 1e3 * seconds / files for way, seconds in month_of_files(design).items()}
            print(
                f"{files} files, {title}: {cost['airchive']:.2f} ms a file, against the plainest "
                f"{cost['plainest']:.2f} ms: x {cost['airchive'] / cost['plainest']:.1f}"
            )
    print(f"A trace ten times as long: x {longer_trace():.1f}")
    if pyopenms and "AIRCHIVE_TEST_DATA" in os.environ:
        table = real_files(Path(os.environ["AIRCHIVE_TEST_DATA"]))
        ratio = table["ratio"]
        print(f"{len(table)} files: median x {ratio.median():.1f}; over x 10: {sum(ratio > 10)}")
        print(table.nlargest(12, "ratio").round(1).to_string())
        print(table.filter(like="crowded", axis=0).round(1).to_string())

"""Simulated GC-TOF runs whose mass peaks have skirts, and a strong neighbour beside one ion."""

from datetime import datetime

import numpy as np
import pandas as pd

from airchive.peaks.batch import integrate_files
from airchive.settings.peaks import PeakSettings
from airchive.settings.reading import ReadingSettings
from airchive.settings.spectra import SpectraSettings
from airchive.simulate.formats import tof_axis, write_tofdaq

AXIS, INTERVAL, RESOLUTION = tof_axis(60, 140, 5000), 0.25, 4000
SECONDS = np.arange(0, 60, INTERVAL)
WEAK, WEAK_TIME, AREA = 100.9355, 30.0, 2e5
OTHERS = {68.9947: 10.0, 84.9651: 18.0, 116.906: 42.0, 134.9619: 50.0, 77.0386: 25.0}


def bell(x, width=1.0):
    return 0.5 ** ((2 * x / width) ** 2) / (1.0645 * width)


def heavy_side(x, length):
    return np.exp(-np.abs(x / length)) / length * (1 + np.tanh(3 * x)) / 2


# Each takes distances from the centre in widths, and the peak's m/z.
SHAPES = {
    "none": lambda x, mz: bell(x),
    "3 %, 4 times as wide": lambda x, mz: 0.97 * bell(x) + 0.03 * bell(x, 4),
    "0.5 %, 6 times as wide": lambda x, mz: 0.995 * bell(x) + 0.005 * bell(x, 6),
    "10 %, twice as wide": lambda x, mz: 0.9 * bell(x) + 0.1 * bell(x, 2),
    "10 %, Lorentzian": lambda x, mz: 0.9 * bell(x) + 0.1 * 2 / np.pi / (1 + 4 * x**2),
    "5 %, on the heavy side": lambda x, mz: 0.95 * bell(x) + 0.05 * heavy_side(x, 1.5),
    "2 to 4 %, growing with mass": lambda x, mz: bell(x) + 3e-4 * mz * bell(x, 4),
}


def write_run(path, shape, random, apart=0.075, ratio=0.0, others=OTHERS, weak=1.0):
    """Write a run in which the `WEAK` ion has a neighbour of `ratio` times `AREA`."""
    ions = [(WEAK, WEAK_TIME, weak), (WEAK + apart, WEAK_TIME + 0.3, ratio)]
    ions += [(mz, time, 10) for mz, time in others.items()]
    drift = 1 + 1e-6 * (random.uniform(-100, 100) + random.uniform(-30, 30) * SECONDS / 60)
    counts = np.full((SECONDS.size, AXIS.size), 0.02)
    for mz, time, size in ions:
        near, width = np.abs(AXIS - mz) < 0.8, mz / RESOLUTION
        profile = shape((AXIS[near] - mz * drift[:, None]) / width, mz)
        eluting = size * AREA * INTERVAL * bell(SECONDS - time, 2.4)
        counts[:, near] += eluting[:, None] * profile * np.gradient(AXIS)[near] / width
    spectra = (random.poisson(counts) / INTERVAL).astype(np.float32)
    write_tofdaq(path, datetime(2024, 1, 1), INTERVAL, AXIS, spectra, compression=None)
    return path


def integrate_airs(folder, shape, neighbours, seed=0, resolution=None, **keys):
    """Return the weak ion's peaks in a standard, and in air with each neighbour (apart, ratio)."""
    random, cases = np.random.default_rng(seed), [(0.075, 0), *neighbours]
    files = [
        write_run(folder / f"{i}.h5", shape, random, *case, **keys if i else keys | {"weak": 1})
        for i, case in enumerate(cases)
    ]
    runs = pd.DataFrame({"file": [path.name for path in files], "type": "air", "sample": "tank"})
    runs["time"] = pd.date_range("2024-01-01", periods=len(runs), freq="h")
    runs.loc[0, "type"] = "standard"
    ions = {WEAK: WEAK_TIME} | keys.get("others", OTHERS)
    compounds = pd.DataFrame({"mz": ions.keys(), "retention_time": ions.values(), "unit": "ppt"})
    compounds = compounds.assign(compound=list("abcdef")[: len(ions)], channel="")
    spectra = SpectraSettings(resolution=resolution)
    peaks, _ = integrate_files(folder, runs, compounds, PeakSettings(), ReadingSettings(), spectra)
    return peaks.isel(compound=0)


def measure_airs(*arguments, **keys):
    """Return each air run's error against the standard, its uncertainty and its flag."""
    peaks = integrate_airs(*arguments, **keys)
    area, uncertainty, flag = (peaks[n].values for n in ("area", "area_uncertainty", "flag"))
    return area[1:] / area[0] - 1, np.hypot(uncertainty[1:], uncertainty[0]) / area[0], flag[1:]

"""Errors of air over standard on a simulated GC-TOF, with drift, neighbours and counting noise.

Usage: python benchmarks/tof_accuracy.py [RUNS]

Each run has its own mass offset and drift. In air, every second ion has a co-eluting neighbour 0.07
away. A fixed window on the stored calibration is shown for comparison.
"""

import sys
import tempfile
from datetime import datetime
from pathlib import Path

import numpy as np

from airchive.chromatogram import Selection
from airchive.simulate.formats import tof_axis, write_tofdaq
from airchive.simulate.gc_tof import Ion, simulate_spectra
from airchive.spectra.traces import read_traces

MASSES = [51.0041, 68.9947, 84.9651, 100.9355, 114.0087, 116.9060, 134.9619, 150.9324]
AXIS, SECONDS, AREA = tof_axis(45, 160, 10_000), np.arange(0, 100, 0.25), 1e6
CASES = {
    "R = 4000, neighbour 5 times": (4000, 5, 0.0),
    "R = 4000, neighbour 50 times": (4000, 50, 0.0),
    "R = 3000, neighbour 5 times": (3000, 5, 0.0),
    "R = 4000, neighbour 5 times, 10 % in a tail": (4000, 5, 0.1),
}


def areas(path, random, ions, resolution, tail):
    """Return each ion's area in one run: ours, and that of a fixed window."""
    drift = random.uniform(-200, 200) + random.uniform(-100, 100) * SECONDS / SECONDS[-1]
    blocks = simulate_spectra(AXIS, SECONDS, ions, resolution, drift, tail, random)
    spectra = np.vstack(list(blocks))
    write_tofdaq(path, datetime(2024, 1, 1), 0.25, AXIS, spectra, compression=None)
    ours = [t.signal.sum() for t in read_traces(path, [Selection(mz=mz) for mz in MASSES])]
    fixed = [spectra[:, abs(AXIS - mz) < mz / resolution].sum() for mz in MASSES]
    return np.array([ours, fixed])


def errors(path, seed, resolution, neighbour, tail):
    """Return the errors of air that holds the same amounts as its standard, and the neighbours."""
    random = np.random.default_rng(seed)
    times = random.permutation(np.linspace(10, 90, len(MASSES)))
    ions = [Ion(mz, time, AREA) for mz, time in zip(MASSES, times, strict=True)]
    neighbours = [
        Ion(ion.mz + random.choice([-0.07, 0.07]), ion.retention_time, neighbour * AREA)
        for ion in ions[1::2]
    ]
    air = areas(path, random, ions + neighbours, resolution, tail)
    return air / areas(path, random, ions, resolution, tail) - 1


def main(runs):
    print(
        f"{'error in %, rms (worst)':45}{'isolated':>18}{'with neighbour':>18}{'fixed window':>18}"
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, case in CASES.items():
            found = 100 * np.array([errors(Path(folder, "a.h5"), s, *case) for s in range(runs)])
            groups = found[:, 0, ::2], found[:, 0, 1::2], found[:, 1]
            cells = (f"{np.sqrt(np.mean(e**2)):.2f} ({abs(e).max():.2f})" for e in groups)
            print(f"{name:45}" + "".join(f"{cell:>18}" for cell in cells))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)

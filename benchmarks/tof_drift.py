"""How often a large mass drift makes a simulated GC-TOF take a neighbour for a listed ion.

Usage: python benchmarks/tof_drift.py [RUNS] [FIRST_SEED]

Each run is up to 450 ppm off, and drifts by up to 50 ppm more. One or two ions are listed, and the
first has a co-eluting neighbour 0.07 away, 5 times its size. An area is right within 2 %, and
missing below 2 % of the truth.
"""

import sys
import tempfile
from collections import Counter
from datetime import datetime
from pathlib import Path

import numpy as np

from airchive.chromatogram import Selection
from airchive.errors import RawFileError
from airchive.simulate.formats import tof_axis, write_tofdaq
from airchive.simulate.gc_tof import Ion, simulate_spectra
from airchive.spectra.traces import read_traces

AXIS, SECONDS, AREA = tof_axis(25, 220, 14_000), np.arange(0, 60, 0.5), 1e6
HALOCARBONS = [51.0041, 68.9947, 84.9651, 100.9355, 116.906, 134.9619, 150.9324, 165.872, 172.8419]
BACKGROUND = [Ion(mz, background=2000) for mz in (28.0056, 31.9893, 39.9618)]
OUTCOMES = ("right", "refused", "missing", "wrong")


def others(case, random, masses):
    """Return the ions that are in the spectra but not in the compounds table."""
    if "unknown" in case:
        masses = random.choice(np.arange(45, 200), 25) + random.uniform(-0.15, 0.15, 25)
    eluting = [Ion(mz, random.uniform(5, 55), AREA) for mz in masses]
    return BACKGROUND if "air" in case else [] if "nothing" in case else eluting


def outcome(path, seed, case, listed):
    random = np.random.default_rng(seed)
    masses = random.permutation(HALOCARBONS)
    ions = [Ion(mz, random.uniform(5, 55), AREA) for mz in masses[:listed]]
    ions.append(Ion(masses[0] + random.choice([-0.07, 0.07]), ions[0].retention_time, 5 * AREA))
    ions += [i for i in others(case, random, masses[2:7]) if min(abs(i.mz - masses[:2])) > 0.5]
    drift = random.uniform(-450, 450) + random.uniform(-50, 50) * SECONDS / SECONDS[-1]
    spectra = simulate_spectra(AXIS, SECONDS, ions, 4500, drift, noise=random)
    write_tofdaq(path, datetime(2024, 1, 1), 0.5, AXIS, spectra, compression=None)
    try:
        trace = read_traces(path, [Selection(mz=mz) for mz in masses[:listed]])[0]
    except RawFileError:
        return "refused"
    share = 0.5 * trace.signal.sum() / AREA
    return "right" if abs(share - 1) < 0.02 else "missing" if share < 0.02 else "wrong"


def main(runs=200, first=0):
    print(f"{'also in the spectra':26}listed" + "".join(f"{name:>9}" for name in OUTCOMES))
    with tempfile.TemporaryDirectory() as folder:
        for case in ("air's N2, O2 and Ar", "5 halocarbons", "25 unknown ions", "nothing"):
            for listed in (1, 2):
                seeds = range(first, first + runs)
                count = Counter(outcome(Path(folder, "a.h5"), s, case, listed) for s in seeds)
                print(f"{case:26}{listed:6}" + "".join(f"{count[name]:9}" for name in OUTCOMES))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

"""Searching a simulated 2 GB TofDaq file for components, against one plain h5py read of it.

Usage: AIRCHIVE_TEST_DATA=... python benchmarks/discover_speed.py [GIGABYTES]

The run has Empa's 36 real spectra three times each, with noise and a mass drift. As in
tof_speed.py, each reader runs in its own process, and its least CPU time of three counts.
"""

import multiprocessing
import sys
import tempfile
from datetime import datetime
from pathlib import Path

import numpy as np
from discover_simulated import real_spectra
from tof_speed import AXIS, INTERVAL, at_once, by_write, measure

from airchive.discovery.components import find_components
from airchive.discovery.ions import read_ions
from airchive.simulate.formats import write_tofdaq
from airchive.simulate.gc_tof import Ion, simulate_spectra

GASES = 108


def blocks(seconds, times):
    random, spectra = np.random.default_rng(0), [spectrum for _, spectrum in real_spectra()]
    ions = [Ion(mz, background=3000) for mz in (28.0056, 31.9893, 39.9618, 207.0324)]
    for number, time in enumerate(times):
        spectrum = spectra[number % len(spectra)]
        scale = 10 ** random.uniform(3.5, 6) / max(spectrum.values())
        ions += [Ion(mz, time, scale * area) for mz, area in spectrum.items()]
    for part in np.array_split(seconds, np.arange(100, seconds.size - 1, 100)):
        near = [i for i in ions if i.background or abs(i.retention_time - part.mean()) < 12]
        drift = 50 + 100 * part / seconds[-1]
        yield from simulate_spectra(AXIS, part, near, 4000, drift, noise=random)


def search(path):
    return [component.retention_time for component in find_components(read_ions(path))]


def main(gigabytes="2"):
    seconds = INTERVAL * np.arange(round(float(gigabytes) * 2**30 / 4 / len(AXIS)))
    times = np.linspace(0.02, 0.98, round(GASES * float(gigabytes) / 2)) * seconds[-1]
    with tempfile.TemporaryDirectory() as folder:
        path, start = Path(folder, "run.h5"), datetime(2024, 1, 1)
        write_tofdaq(path, start, INTERVAL, AXIS, blocks(seconds, times), compression=None)
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            readers = (at_once, by_write, search)
            runs = [[pool.apply(measure, (r, path)) for r in readers] for _ in range(3)]
    *plain, (ours, memory, found) = (min(results) for results in zip(*runs, strict=True))
    for reader, (base, _, _) in zip(readers, plain, strict=False):
        print(f"search {ours:.2f} s, {reader.__name__} {base:.2f} s: {ours / base:.1f} times")
    right = (np.abs(times[:, None] - found).min(axis=1) < 0.5).sum()
    print(
        f"peak memory {memory:.0f} MB; {len(found)} components, and {right} of {times.size} gases"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])

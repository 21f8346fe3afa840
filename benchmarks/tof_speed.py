"""Taking 40 ions from a simulated 2 GB TofDaq file, against one plain h5py read of it.

Usage: python benchmarks/tof_speed.py [GIGABYTES] [gzip]

The file is written to the temporary folder and removed. Each reader runs in its own process, five
times in turn, and its least CPU time counts. There are two plain reads: all at once, which
needs as much memory as the file is large, and one write at a time, which is faster.
"""

import multiprocessing
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

import h5py
import numpy as np

from airchive.chromatogram import Selection
from airchive.simulate.formats import tof_axis, write_tofdaq
from airchive.simulate.gc_tof import Ion, simulate_spectra
from airchive.spectra.traces import read_traces

AXIS, INTERVAL, AREA = tof_axis(10, 320, 40_000), 0.1, 1e6
MASSES = np.round(np.linspace(47, 250, 40)) - 0.04


def write(path, gigabytes, compression):
    seconds = INTERVAL * np.arange(round(gigabytes * 2**30 / 4 / len(AXIS)))
    times = np.linspace(0.05, 0.95, len(MASSES)) * seconds[-1]
    ions = [Ion(mz, t, AREA, background=50) for mz, t in zip(MASSES, times, strict=True)]
    ions += [Ion(ion.mz + 0.07, ion.retention_time, 5 * AREA) for ion in ions[:20:2]]
    drift, noise = 50 + 100 * seconds / seconds[-1], np.random.default_rng(0)
    spectra = simulate_spectra(AXIS, seconds, ions, 4000, drift, noise=noise)
    write_tofdaq(path, datetime(2024, 1, 1), INTERVAL, AXIS, spectra, compression=compression)


def at_once(path):
    with h5py.File(path) as file:
        file["FullSpectra/TofData"][...]


def by_write(path):
    with h5py.File(path) as file:
        data = file["FullSpectra/TofData"]
        for index in range(len(data)):
            data[index]


def airchive(path):
    traces = read_traces(path, [Selection(mz=mz) for mz in MASSES])
    areas = [(t.signal - np.median(t.signal))[t.signal > 500].sum() * INTERVAL for t in traces]
    return np.abs(np.array(areas) / AREA - 1).max()


def measure(reader, path):
    start = time.process_time()
    result = reader(path)
    seconds = time.process_time() - start
    peak = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    return seconds, int(peak) / 1024, result


def main(gigabytes="2", compression=None):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.h5")
        write(path, float(gigabytes), compression)
        print(f"{gigabytes} GB of spectra, {path.stat().st_size / 2**20:.0f} MB on disk")
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            readers = (at_once, by_write, airchive)
            runs = [[pool.apply(measure, (r, path)) for r in readers] for _ in range(5)]
    *plain, (ours, memory, error) = (min(results) for results in zip(*runs, strict=True))
    for reader, (base, _, _) in zip(readers, plain, strict=False):
        print(f"40 ions {ours:.2f} s, {reader.__name__} {base:.2f} s: {ours / base:.2f} times")
    print(f"peak memory {memory:.0f} MB, worst area off by {100 * error:.2f} %")


if __name__ == "__main__":
    main(*sys.argv[1:])

"""A PTR ion beside a neighbour: known peaks are added to real spectra, and measured again.

AIRCHIVE_TEST_DATA=... python benchmarks/ptr_neighbours.py

The added peaks are copies of a file's own isolated ones, tails and all. They go between nominal
masses, onto the real baseline, 0.036 apart as CH4 is from O. The truth is what the ion gives alone
and with no baseline. The vendor's way is a plain sum over a window as wide as those in the file.
"""

import os
from itertools import product
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

from airchive.readers.tof import open_spectra
from airchive.settings.ptr import PtrSettings
from airchive.spectra.ptr.file import measure_tuning
from airchive.spectra.ptr.signals import ion_size, sum_ions

FILES, COPIED = ("Control1", "specie-b2", "ind1-1", "ind2-1"), (60.0525, 77.0597)
PLACES, APART, SIZE, SETTINGS = np.arange(62.55, 89, 2), 0.0364, 2000, PtrSettings()


def copied(mass, mean, tuning, source, mz):
    """Return the peak at `source`, moved to `mz` and as wide as peaks are there."""
    x = (mass - tuning.drift.position(source)) / tuning.shape.width(source)
    net = mean - np.median(mean[(x > 8) & (x < 20)])
    at = (mass - tuning.drift.position(mz)) / tuning.shape.width(mz)
    peak = np.interp(at, x, net) * (at > -12) * (at < 4)
    return peak / peak[np.abs(at) < 2].sum()


def trials(path):
    with open_spectra(path) as spectra:
        mass, real = spectra.mass, np.vstack([block for _, block in spectra.blocks()])
    with h5py.File(path) as file:
        table = file["PeakData/PeakTable"][:]
    half = np.interp(PLACES, table["mass"], table["upper integration limit"] - table["mass"])
    mean, size = real.mean(axis=0), ion_size(real)
    tuning = measure_tuning(mass, real.sum(axis=0) / size, SETTINGS)
    for source, ratio, side in product(COPIED, (0, 0.1, 1, 10), (-1, 1)):
        beside = PLACES + side * APART
        own, other = (
            sum(copied(mass, mean, tuning, source, m) for m in at) for at in (PLACES, beside)
        )
        both = real + SIZE * (own + ratio * other)
        summed = both.mean(axis=0)
        vendor = [summed[abs(mass - m) <= h].sum() for m, h in zip(PLACES, half, strict=True)]
        case = {"neighbour": ratio, "side": "heavier" if side > 0 else "lighter"}
        yield pd.DataFrame(case | {"way": "vendor's", "error": np.divide(vendor, SIZE) - 1})
        for way, mz in (("listed", np.append(PLACES, beside)), ("unlisted", PLACES)):
            found, ions = (
                sum_ions(both, mass, summed, size, mz, tuning.drift, tuning.shape, SETTINGS),
                slice(len(PLACES)),
            )
            error = found.signal.mean(axis=0)[ions] / SIZE - 1
            doubt = found.overlap.mean(axis=0)[ions] / SIZE
            flagged = found.offset[ions] > SETTINGS.max_peak_offset
            covered = np.abs(error) < 2 * np.hypot(doubt, 0.02)
            yield pd.DataFrame(
                case | {"way": way, "error": error, "flagged": flagged, "covered": covered}
            )


if __name__ == "__main__":
    folder = Path(os.environ["AIRCHIVE_TEST_DATA"], "raw/tofdaq/ptairData")
    rows = pd.concat(trial for name in FILES for trial in trials(folder / f"{name}.h5"))
    found = rows.astype({"flagged": float, "covered": float}).groupby(["way", "neighbour", "side"])
    summary = found.agg(
        mean=("error", "mean"),
        scatter=("error", "std"),
        flagged=("flagged", "mean"),
        covered=("covered", "mean"),
    )
    print("In %. Covered: within twice the overlap's uncertainty and 2 % for the baseline.")
    print((100 * summary).round(1).to_string())

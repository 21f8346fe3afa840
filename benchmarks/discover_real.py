"""Components of real GC-MS runs: 25 n-alkanes, and petrol added to a shifted copy of itself.

Usage: AIRCHIVE_TEST_DATA=... python benchmarks/discover_real.py

For the petrol, the clear components that stand alone are the truth. A pair has come apart if each
of the two has its own component, within a quarter of a width and with a cosine of 0.9 to its
spectrum. A gas beside its own copy has one spectrum twice, which is the hardest case. Longer
shifts put different gases side by side. The plain method takes the peaks of the total ion current.
"""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from airchive.chromatogram import Trace
from airchive.discovery.components import find_components
from airchive.discovery.ions import read_ions
from airchive.peaks.integrate import find_peaks

RAW = Path(os.environ["AIRCHIVE_TEST_DATA"], "raw")
CLEAR = 20  # standard uncertainties


def cosine(one, other):
    a, b = (np.bincount(gas.mz.astype(int), gas.area, 1000) for gas in (one, other))
    return a @ b / np.linalg.norm(a) / np.linalg.norm(b)


def alkanes():
    found = find_components(read_ions(RAW / "mzml/pygecko/FKB-FA-060-RI.mzML"))
    like = [one for one in found if {43, 57, 71, 85} <= set(one.mz)]
    print(f"{len(found)} components, of which {len(like)} have an alkane's ions 43, 57, 71 and 85")


def pairs_at(ions, alone, shift):
    """Yield each pair of a gas and a shifted one that no third gas is near, and how it fared."""
    mixed = replace(ions, signal=ions.signal + np.roll(ions.signal, shift, axis=1))
    found, late = find_components(mixed), shift * np.diff(ions.seconds).mean()
    plain = find_peaks(Trace(ions.seconds, mixed.signal.sum(axis=0, dtype=float))).retention_time
    for one in alone:
        for other in alone:
            width = (one.width + other.width) / 2
            times = one.retention_time, other.retention_time + late
            apart, sizes = abs(times[1] - times[0]) / width, (one.area.sum(), other.area.sum())
            if apart < 2.5 and max(sizes) < 10 * min(sizes):
                own = [
                    {
                        i
                        for i, it in enumerate(found)
                        if abs(it.retention_time - time) < width / 4 and cosine(it, gas) > 0.9
                    }
                    for gas, time in zip((one, other), times, strict=True)
                ]
                nearest = np.abs(plain[:, None] - times).argmin(axis=0)
                is_close = (np.abs(plain[nearest] - times) < width / 4).all()
                yield {
                    "spectra": "alike" if cosine(one, other) > 0.9 else "different",
                    "apart": apart,
                    "parted": all(own) and len(own[0] | own[1]) > 1,
                    "plain": is_close and nearest[0] != nearest[1],
                }


def petrol():
    whole = read_ions(RAW / "andi_ms/cheminfo/agilent-gcms.cdf")
    part = (whole.seconds > 130) & (whole.seconds < 1250)  # after the solvent
    ions = replace(whole, seconds=whole.seconds[part], signal=whole.signal[:, part])
    every, alone = find_components(ions), []
    for one in every:
        near = [it for it in every if abs(it.retention_time - one.retention_time) < 3 * one.width]
        if (one.area / one.noise).max() > CLEAR and sum(
            it.area.sum() for it in near
        ) < 1.1 * one.area.sum():
            alone.append(one)
    print(f"petrol: {len(every)} components, of which {len(alone)} are clear and stand alone")
    shifts = [*range(1, 10), *range(30, 330, 15)]
    pairs = pd.DataFrame([pair for shift in shifts for pair in pairs_at(ions, alone, shift)])
    pairs["widths"] = pd.cut(pairs["apart"], [0, 0.4, 0.6, 0.8, 1.0, 1.2, 1.6, 2.5])
    groups = pairs.groupby(["spectra", "widths"], observed=True)
    print(groups.agg(pairs=("parted", "size"), parted=("parted", "sum"), plain=("plain", "sum")))


if __name__ == "__main__":
    alkanes()
    petrol()

"""Spectra with a known formula: Empa's real ones, and simulated ones of other gases."""

from pathlib import Path

import numpy as np
import pandas as pd
from molmass import ELECTRON, Formula

from airchive.tables.fragments import read_fragments

RESOLUTION = 3500


def real_spectra(data):
    """Yield name, formula, whether it was held back while the rules were set, and the peaks."""
    folder = Path(data) / "spectra" / "empa_gc_tof"
    answers = pd.read_csv(folder / "answers.csv").sort_values("file")
    for i, row in enumerate(answers.itertuples()):
        rows = read_fragments(folder / row.file, row.file)
        peaks = rows["mass"], rows["area"], rows["mass_uncertainty"]
        yield row.compound, row.formula, i % 3 == 2, peaks


def other_gases():
    """Yield family, name, formula, whether it was held back, and each ion's height."""
    lines = Path(__file__).with_name("ei_spectra.txt").read_text().splitlines()
    for i, line in enumerate(line for line in lines if not line.startswith("#")):
        family, name, formula, ions = line.split("; ")
        heights = {ion: float(height) for ion, height in map(str.split, ions.split(", "))}
        yield family, name, Formula(formula).formula, i % 2 == 1, heights


def simulated_spectrum(heights, rng, limit=0.003, strays=3):
    """Return m/z, area and the stated uncertainty, as a TOF gives them above m/z 24.

    Beyond what is stated, the axis is shifted by 10 ppm, close lines blend, and stray peaks of up
    to 3 % come from other gases. Peaks under `limit` times the base peak are lost.
    """
    ions = {ion: height * rng.lognormal(0, 0.2) for ion, height in heights.items()}
    foreign = sorted({ion for *_, others in other_gases() for ion in others})
    for ion in rng.choice(foreign, strays):
        ions.setdefault(ion, 10 ** rng.uniform(-0.5, 0.5))
    lines = []
    for ion, height in ions.items():
        pattern = list(Formula(ion).spectrum(min_fraction=1e-5).values())
        scale = height / max(line.fraction for line in pattern)
        lines += [(line.mass - ELECTRON.mass, scale * line.fraction) for line in pattern]
    mz, area = np.array(sorted(lines)).T
    blend = np.cumsum(np.diff(mz, prepend=0) > mz / RESOLUTION) - 1
    mz, area = np.bincount(blend, mz * area) / np.bincount(blend, area), np.bincount(blend, area)
    area = area / area.max()
    uncertainty = 1e-6 * mz * np.hypot(3, 30 * np.sqrt(limit / area))
    mz = mz * (1 + rng.normal(0, 10e-6)) + rng.normal(0, uncertainty)
    area = area * rng.lognormal(0, np.hypot(0.03, 0.25 * np.sqrt(limit / np.maximum(area, limit))))
    seen = (area > limit) & (mz > 24)
    return mz[seen], area[seen], uncertainty[seen]

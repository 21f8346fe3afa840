"""A list of a gas's fragments: Empa's form (Guillevic et al. 2021), or any mass and area."""

from pathlib import Path

import numpy as np
import pandas as pd

from airchive.errors import InputError
from airchive.settings.reading import ReadingSettings
from airchive.tables.columns import Number, TableForm, Text
from airchive.tables.reader import read_table

_DALTONS = dict.fromkeys(("u", "Da", "amu", "Th", "m/z"), (1.0, 0.0))
_MILLIDALTONS = dict.fromkeys(("mDa", "mu", "mmu"), (0.001, 0.0))
COLUMNS = (
    Number(
        "mass",
        filled=True,
        above=0,
        small=True,
        also="mz, m/q, m/e, accurate mass, measured mass, exact mass, ion mass, measured mz",
    ),
    Number(
        "area",
        filled=True,
        at_least=0,
        relative=True,
        also="peak area, intensity, abundance, counts, signal, height, relative intensity, "
        "relative abundance, rel intensity, rel abundance, int, abund",
    ),
    Number(
        "mass_uncertainty",
        at_least=0,
        small=True,
        units=_DALTONS | _MILLIDALTONS,
        also="mz uncertainty",
    ),
    Number("mass_u_ppm", at_least=0, small=True),
    Number("mass_cal_u_ppm", at_least=0, small=True),
    Text("compound_bin"),
    Text("ionisation", also="ionization"),
)


def read_fragments(path: Path, label: str) -> pd.DataFrame:
    """Return `mass`, `area`, `compound_bin`, and `mass_uncertainty` in u, NaN if none is given.

    The uncertainties that a row gives are added in quadrature.
    """
    table = read_table(path, label, ReadingSettings(), TableForm("", COLUMNS))
    is_other = ~table.frame["ionisation"].astype(str).str.upper().isin(["", "EI"])
    table.refuse(is_other, "ionisation", "is not EI, the only kind known. Remove the row.")
    rows = table.finish("compound_bin", "mass")
    if not (rows["area"] > 0).any():
        raise InputError(f"{label} lists no fragment with an area. Give a row for each peak.")
    parts = rows[["mass_u_ppm", "mass_cal_u_ppm"]].mul(1e-6 * rows["mass"], axis=0)
    parts["absolute"] = rows["mass_uncertainty"]
    rows["mass_uncertainty"] = np.sqrt((parts**2).sum(axis=1, min_count=1))
    return rows

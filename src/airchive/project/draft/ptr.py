"""A first compounds table for a PTR-TOF: the usual compounds whose ions are in the spectra."""

from pathlib import Path

import numpy as np
import pandas as pd

from airchive.errors import RawFileError
from airchive.model import Floats
from airchive.project.draft.ions import centroid
from airchive.project.placeholders import PEAK_PREFIX
from airchive.readers.tof import open_spectra
from airchive.spectra.ion_identity import identify_ion

USUAL = {
    "methanol": "CH4O",
    "acetonitrile": "C2H3N",
    "acetaldehyde": "C2H4O",
    "acetone": "C3H6O",
    "acetic acid": "C2H4O2",
    "DMS": "C2H6S",
    "isoprene": "C5H8",
    "MVK+MACR": "C4H6O",
    "MEK": "C4H8O",
    "benzene": "C6H6",
    "toluene": "C7H8",
    "xylenes": "C8H10",
    "trimethylbenzenes": "C9H12",
    "monoterpenes": "C10H16",
}
_MOST_SPECTRA = 600
_NEAR, _AROUND, _ABOVE_BASELINE = 0.015, 0.4, 3


def is_ptr(path: Path) -> bool:
    """Return whether a file has a drift tube's traces or a transmission table."""
    try:
        with open_spectra(path) as spectra:
            return bool(spectra.drift_tube.conditions or spectra.drift_tube.tables)
    except RawFileError:
        return False


def ptr_compounds(path: Path) -> pd.DataFrame:
    """Return the usual compounds that have a peak in the first spectra, or else the tallest ion."""
    with open_spectra(path) as spectra:
        mass, total = spectra.mass, np.zeros(len(spectra.mass))
        for rows, signal in spectra.blocks():
            total += signal.sum(axis=0)
            if rows.stop >= _MOST_SPECTRA:
                break
    ions = {name: identify_ion(np.nan, formula).mz for name, formula in USUAL.items()}
    found = [(n, round(mz, 3), USUAL[n]) for n, mz in ions.items() if _has_peak(mass, total, mz)]
    tallest = round(centroid(mass, total, int(total.argmax())), 3)
    table = pd.DataFrame(found or [(f"{PEAK_PREFIX}{tallest}", tallest, "")])
    table.columns = ["compound", "mz", "formula"]
    table.insert(1, "unit", "ppb")
    return table.assign(rate_constant=np.nan)


def _has_peak(mass: Floats, total: Floats, mz: float) -> bool:
    near, around = (total[np.abs(mass - mz) < reach] for reach in (_NEAR, _AROUND))
    return len(near) > 0 and near.max() > max(_ABOVE_BASELINE * np.quantile(around, 0.3), 0)

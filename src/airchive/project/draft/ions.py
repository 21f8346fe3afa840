"""The ion that tells a peak best: strong at its apex, and weak on both sides of it."""

from pathlib import Path

import numpy as np
import pandas as pd

from airchive.model import Floats
from airchive.readers.scans import Scans
from airchive.readers.tof import open_spectra

_QUADRUPOLE_STEP = 0.05
_NEAR_TOP = 3


def _best(apex: Floats, beside: Floats) -> int:
    """An ion counts by its net signal, times the square of that signal's share in all of it."""
    net = np.clip(apex - beside, 0, None)
    return int(np.argmax(net * (net / np.where(apex > 0, apex, np.inf)) ** 2))


def _rows(time: Floats, peaks: pd.DataFrame) -> np.ndarray:
    """Return the spectra nearest to each peak's apex, start and end."""
    wanted = peaks[["retention_time", "start", "end"]].to_numpy()
    return np.rint(np.interp(wanted, time, np.arange(len(time)))).astype(int)


def ions_of_scans(scans: Scans, peaks: pd.DataFrame) -> list[float]:
    """Return an m/z for each peak: a whole number from a quadrupole, and else the measured one."""
    first, ions = np.append(0, np.cumsum(scans.count)), []
    nominal = np.rint(scans.mass - 0.1).clip(0).astype(np.int32)
    size = int(nominal.max(initial=0)) + 1
    for rows in _rows(scans.time, peaks):
        parts = [slice(first[row], first[row + 1]) for row in rows]
        apex, start, end = (np.bincount(nominal[p], scans.intensity[p], size) for p in parts)
        own = nominal[parts[0]] == _best(apex.astype(float), np.maximum(start, end).astype(float))
        masses, strengths = scans.mass[parts[0]], scans.intensity[parts[0]]
        if not own.any():
            ions.append(np.nan)
            continue
        mass, steps = float(masses[own][strengths[own].argmax()]), masses / _QUADRUPOLE_STEP
        coarse = np.abs(steps - np.rint(steps)).max() < 0.01 and abs(mass - round(mass)) < 0.3
        ions.append(float(round(mass)) if coarse else round(mass, 3))
    return ions


def ions_of_tof(path: Path, peaks: pd.DataFrame) -> list[float]:
    """Return an m/z for each peak of a time-of-flight file, which is read once."""
    with open_spectra(path) as spectra:
        rows = _rows(spectra.seconds, peaks)
        kept = np.zeros((*rows.shape, len(spectra.mass)), np.float32)
        for span, block in spectra.stored_blocks():
            inside = (rows >= span.start) & (rows < span.stop)
            kept[inside] = block[rows[inside] - span.start]
        return [
            round(centroid(spectra.mass_axis(row), apex, _best(apex, np.maximum(start, end))), 3)
            for row, (apex, start, end) in zip(rows[:, 0], kept, strict=True)
        ]


def centroid(mass: Floats, signal: Floats, top: int) -> float:
    """Return the m/z of the peak whose highest column is near `top`."""
    near = slice(max(top - _NEAR_TOP, 0), top + _NEAR_TOP + 1)
    weights = np.clip(signal[near] - signal[near].max() / 2, 0, None)
    return float(np.average(mass[near], weights=weights) if weights.any() else mass[top])

"""The drift of a PTR-TOF's mass axis, from reference ions that are always in its spectra."""

import numpy as np

from airchive.model import Floats
from airchive.numerics.least_squares import fit_matrix
from airchive.spectra.line_shape import LineShape
from airchive.spectra.mass_axis import MassDrift, tilt_term
from airchive.spectra.peak_search import find_peaks

_BEST_POSITION = 0.02  # of a width; peak shape and neighbours limit even a strong reference
_FITS = 0.25  # widths from the fitted axis, beyond which a peak is not the reference ion
_MARGIN = 4  # widths of spectrum that the peak search needs beyond its reach

Found = dict[float, tuple[float, float]]  # by m/z: the peak's ppm from it, and their uncertainty


def sample_step(mass: Floats, at: Floats | float) -> Floats:
    """Return the m/z from one sample to the next, also at the edge of a cropped file's gap."""
    after = np.clip(mass.searchsorted(at), 2, mass.size - 2)
    return np.asarray(np.minimum(mass[after + 1] - mass[after], mass[after - 1] - mass[after - 2]))


def measure_drift(
    mass: Floats, counts: Floats, shape: LineShape, references: list[float], tolerance: float
) -> tuple[MassDrift, int]:
    """Return the drift in a summed spectrum of ion `counts`, and how many references gave it.

    `tolerance` is how far off the stored axis may be, as a fraction. Two references fix the axis.
    Each further one is looked for only where they put it, so a stronger neighbour is not taken.
    """
    drift = MassDrift()
    found: Found = {}
    for mz in sorted(references):
        expected, width = float(drift.position(mz)), float(shape.width(mz))
        reaches = (mz * tolerance, min(mz * tolerance, max(2 * width, abs(expected - mz))), width)
        if peak := _tallest_peak(mass, counts, expected, reaches[min(len(found), 2)], width):
            centre, ions = peak
            error = width * np.hypot(_BEST_POSITION, ions**-0.5)
            found[mz] = 1e6 * (centre / mz - 1), 1e6 * error / mz
            drift = _fit(found)
    while len(found) > 2 and any(
        1e-6 * mz * abs(ppm - drift.ppm(mz)) > _FITS * shape.width(mz)
        for mz, (ppm, _) in found.items()
    ):
        without = {mz: _fit({k: v for k, v in found.items() if k != mz}) for mz in found}
        wrong = min(without, key=lambda mz: abs(without[mz].tilt))  # most drift has no tilt
        drift = without[wrong]
        del found[wrong]
    return drift, len(found)


def _tallest_peak(
    mass: Floats, counts: Floats, expected: float, reach: float, width: float
) -> tuple[float, float] | None:
    """Return the m/z and the ions of the tallest peak in reach, unless that is on a flank."""
    step = float(sample_step(mass, expected))
    width, reach = max(width, step), max(reach, step)
    near = slice(*mass.searchsorted(expected + np.array([-1, 1]) * (reach + _MARGIN * width)))
    x, y = mass[near], counts[near]
    if x.size < 5:
        return None
    variance = np.maximum(y, 1.0)
    columns = find_peaks(y[None], variance[None], width / step)[1]
    centres, heights = (np.interp(columns, np.arange(x.size), values) for values in (x, y))
    if not (in_reach := np.abs(centres - expected) <= reach).any():
        return None
    centre = float(centres[np.argmax(np.where(in_reach, heights, -np.inf))])
    distance = np.abs(x - centre) / width
    if y[distance < 1.5].max() > y[distance < 0.75].max():
        return None
    return centre, max(float((y[distance < 1] - y.min()).sum()), 1.0)


def _fit(found: Found) -> MassDrift:
    """Fit level and tilt. A single reference gives the level alone."""
    ppm, sigma = np.array(list(found.values())).T
    design = np.column_stack([np.ones(ppm.size), tilt_term(list(found))])[:, : ppm.size]
    return MassDrift(*(fit_matrix(design, sigma) @ ppm).tolist())

"""By how much a spectrum's peaks exceed a Gaussian."""

import numpy as np

from airchive.model import Floats
from airchive.spectra.sums import FWHM_PER_SIGMA

REACH = 9.0  # peak widths; a shelf of about 1 % of the height can lie that far before a peak
TAIL_GRID = np.linspace(-REACH, REACH, 181)
_FEWEST_PEAKS = 3
_FEWEST_SAMPLES = 2.5  # in a width, to show a shape
_SLIGHT = 0.01  # height times widths, below which tails are noise
_RESOLVED = 0.7  # widths from the centre, beyond which a tail only falls


def measure_tails(mass: Floats, counts: Floats, peaks: list[tuple[float, float]]) -> Floats | None:
    """Return the excess in peak heights along `TAIL_GRID`, or None if there is none to speak of.

    `peaks` has centres and widths. A neighbour only adds to a profile, so each is first made to
    fall from its centre. In real air most peaks have one, so the lowest quintile is then taken.
    """
    found = [profile for peak in peaks if (profile := _profile(mass, counts, *peak)) is not None]
    if len(found) < _FEWEST_PEAKS:
        return None
    tails = np.sort(found, axis=0)[(len(found) - 1) // 5]
    outer = np.trapezoid(tails * (np.abs(TAIL_GRID) > _RESOLVED), TAIL_GRID)
    return np.asarray(tails) if outer > _SLIGHT else None


def _profile(mass: Floats, counts: Floats, centre: float, width: float) -> Floats | None:
    near = slice(*mass.searchsorted(centre + np.array([-2, 2]) * REACH * width))
    x, y = (mass[near] - centre) / width, counts[near]
    if min(-x[0], x[-1]) < REACH + 2 or np.median(np.diff(x)) > 1 / _FEWEST_SAMPLES:
        return None
    y = y - min(np.median(y[x < -REACH]), np.median(y[x > REACH]))
    gaussian, top = np.exp(-((x * FWHM_PER_SIGMA) ** 2) / 2), np.abs(x) < 0.5
    excess = np.interp(TAIL_GRID, x, y * gaussian[top].sum() / y[top].sum() - gaussian)
    smooth = np.convolve(np.pad(excess, 5, "edge"), np.full(11, 1 / 11), "valid")
    excess = np.where(np.abs(TAIL_GRID) > 3, smooth, excess)
    bell = np.exp(-((TAIL_GRID * FWHM_PER_SIGMA) ** 2) / 2)
    whole, middle = bell + excess, TAIL_GRID.size // 2
    for side in (whole[middle + 5 :], whole[middle - 5 :: -1]):
        side[:] = np.minimum.accumulate(side).clip(0)
    return np.asarray(whole - bell)

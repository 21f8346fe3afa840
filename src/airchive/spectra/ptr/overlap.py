"""What neighbouring ions put into each other's windows, and how it is taken out again."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from airchive.model import Floats
from airchive.spectra.ptr.axis import Shape
from airchive.spectra.ptr.tails import REACH, TAIL_GRID
from airchive.spectra.sums import FWHM_PER_SIGMA
from airchive.spectra.window import find_peaks

_APART = 1.2  # widths from a listed ion, from which another peak is not that ion
_SMALLEST = 0.02  # of the tallest peak nearby; less may be a bump in that one's tail
_TAIL_DOUBT = 0.5  # relative uncertainty of a tail, which differs from peak to peak
_GAUSSIAN_AREA = math.sqrt(2 * math.pi) / FWHM_PER_SIGMA  # for a height and a width of 1
_erf = np.vectorize(math.erf, otypes=[float])


@dataclass(frozen=True)
class Window:
    """An ion's samples `near` it: those that are summed (`inside`), and `weights` which also take
    off the baseline. The samples are `step` apart."""

    near: slice
    inside: Floats
    weights: Floats
    step: float


def unlisted(
    mass: Floats, mean: Floats, size: float, mz: Floats, shape: Shape, reach: float
) -> Floats:
    """Return the m/z of other peaks within `reach` widths of the ions `mz`.

    `size` is the signal of one ion in the `mean` spectrum.
    """
    centres, widths = shape.position(mz), shape.width(mz)
    found: list[float] = []
    for centre, width in zip(centres, widths, strict=True):
        near = slice(*mass.searchsorted(centre + np.array([-1, 1]) * (reach + 2) * width))
        x, y = mass[near], mean[near]
        if x.size < 9:
            continue
        columns = width * (x.size - 1) / (x[-1] - x[0])
        at = find_peaks(y[None], size * np.maximum(y[None], 4 * size), columns)[1]
        height = y[at.round().astype(int)] - y.min()
        peaks = np.interp(at[height > _SMALLEST * np.ptp(y)], np.arange(x.size), x)
        for peak in peaks[np.abs(peaks - centre) < reach * width]:
            if np.abs(np.append(centres, found) - peak).min() > _APART * width:
                found.append(peak)
    return shape.true_mass(np.array(found))


def unmixing(
    mass: Floats,
    centre: Floats,
    width: Floats,
    limits: tuple[Floats, Floats],
    half: Floats,
    windows: list[Window | None],
    tails: Floats | None,
) -> list[tuple[NDArray[np.intp], Floats, Floats]]:
    """Return the groups of ions that overlap. Each has the matrix from its windows' sums to its
    ions, and the one from its ions to the uncertainty that the others' tails leave in each.

    A peak is a Gaussian plus the `tails`. It counts as what it would put within ±`half` widths.
    """
    low, high = limits
    apart = high[:-1] < low[1:] if tails is None else np.diff(centre) > REACH * width[1:]
    apart &= high[:-1] < low[1:]
    is_recorded = np.array([window is not None for window in windows])
    groups = []
    for group in np.split(np.arange(centre.size), np.flatnonzero(apart) + 1):
        if not (group := group[is_recorded[group]]).size:
            continue
        scale = FWHM_PER_SIGMA / math.sqrt(2) / width[group]
        below, above = (_erf((edge[group, None] - centre[group]) * scale) for edge in limits)
        shares, in_tails = (above - below) / 2, np.zeros((group.size, group.size))
        if tails is not None and group.size > 1:
            in_tails = _tail_shares(mass, centre[group], width[group], group, windows, tails)
            inner = np.abs(TAIL_GRID) <= half[group, None]
            whole = 1 + inner @ tails * (TAIL_GRID[1] - TAIL_GRID[0]) / _GAUSSIAN_AREA
            shares = (shares + in_tails) / whole
        inverse = np.linalg.inv(shares)
        np.fill_diagonal(in_tails, 0)
        groups.append(
            (group, inverse, _TAIL_DOUBT * np.abs(inverse.diagonal()[:, None] * in_tails))
        )
    return groups


def _tail_shares(
    mass: Floats,
    centre: Floats,
    width: Floats,
    group: NDArray[np.intp],
    windows: list[Window | None],
    tails: Floats,
) -> Floats:
    """Return (window, ion) what the tail of an ion adds to a window's sum, less its baseline."""
    shares = np.zeros((group.size, group.size))
    for i, window in enumerate(filter(None, (windows[k] for k in group))):
        x = (mass[window.near] - centre[:, None]) / width[:, None]
        density = np.interp(x, TAIL_GRID, tails, 0, 0) / (_GAUSSIAN_AREA * width[:, None])
        shares[i] = window.step * density @ window.weights
        shares[i, i] = window.step * density[i] @ window.inside
    return shares

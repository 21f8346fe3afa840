"""Each ion's signal in a piece of PTR spectra: a window's sum, less baseline and neighbours.

The windows and the baseline's samples are chosen once, on the piece's mean spectrum.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from airchive.model import Bools, Floats, Indices
from airchive.numerics.statistics import difference_noise, first_finite
from airchive.settings.ptr import PtrSettings
from airchive.spectra.ion_identity import REFERENCE_IONS, SAME_ION
from airchive.spectra.line_shape import LineShape
from airchive.spectra.mass_axis import MassDrift
from airchive.spectra.parting import PeakGroup
from airchive.spectra.peak_search import find_peaks
from airchive.spectra.ptr.drift import sample_step
from airchive.spectra.tails import TAIL_REACH

_RESOLVED = 0.5  # widths between two listed ions that can still be parted
_APART = 1.2  # widths from a listed ion, from which an unlisted peak is another ion
_SMALLEST = 0.02  # of the tallest peak nearby; less may be a bump in that one's tail
_TAIL_UNCERTAINTY = 0.5  # relative, since tails differ from peak to peak
_PRIMARY = 2.0  # times the window: this peak has the longest tail, in widths, and no neighbour
_BASELINE_REACH = 6.0  # times the window
_FURTHEST = 0.45  # the same in m/z, at most, which keeps clear of the next nominal mass
_RECORDED = 0.9  # of a window, that a cropped file must have
_CELL = 32  # samples, far more than one ion's pulse covers


@dataclass(frozen=True)
class Summed:
    """The ions of one piece.

    Attributes:
        signal: (spectrum, ion), NaN for an ion outside the axis.
        overlap: (spectrum, ion), the signal's uncertainty from neighbours' tails.
        noise: the scatter that one spectrum would have without the ion.
        offset: how far the ion's signal is off centre, in widths; 0 if that is not significant.
        merged: whether it cannot be told from another listed ion.
    """

    signal: Floats
    overlap: Floats
    noise: Floats
    offset: Floats
    merged: Bools


def ion_size(spectra: NDArray[np.float32]) -> float:
    """Return the signal of one ion, as variance over mean, or NaN if it cannot be told.

    For sums A and B of alternate spectra, the mean of (A − B)² / (A + B) is that ratio.
    """
    rows, cells = len(spectra) // 2 * 2, spectra.shape[1] // _CELL
    a, b = (
        spectra[i:rows:2, : cells * _CELL]
        .sum(axis=0)
        .reshape(cells, _CELL)
        .sum(axis=1, dtype=float)
        for i in (0, 1)
    )
    a, b = a[a + b > 0], b[a + b > 0]
    if a.size < 20:
        return math.nan
    ratios = (a - b) ** 2 / (a + b)
    return float(np.minimum(ratios, np.percentile(ratios, 98)).mean())  # peaks change with time


def sum_ions(
    spectra: NDArray[np.float32],
    mass: Floats,
    mean: Floats,
    size: float,
    mz: Floats,
    drift: MassDrift,
    shape: LineShape,
    settings: PtrSettings,
) -> Summed:
    """Return the ions `mz`, given the spectra's `mean` and the signal of one ion (`size`)."""
    listed, which = _distinct(mz, shape, mass)
    is_primary, size_in_mean = listed == REFERENCE_IONS["primary"], size / len(spectra)
    reach = max(2 * settings.peak_window, TAIL_REACH * (shape.tails is not None))
    centre = drift.position(listed)
    centre = np.append(
        centre, _unlisted(mass, mean, size_in_mean, centre, ~is_primary, shape, reach)
    )
    step = sample_step(mass, centre)
    width = np.maximum(shape.width(centre), step)
    half = settings.peak_window * width
    half[np.flatnonzero(is_primary)] *= _PRIMARY
    first, last = mass.searchsorted([centre - half - step, centre + half + step])
    is_recorded = (last - first - 1) * step >= _RECORDED * 2 * half
    occupied = np.zeros(mass.size, bool)
    for window in map(slice, first, last):
        occupied[window] = True
    beside = np.maximum(np.minimum(_BASELINE_REACH * half, _FURTHEST), half + width)
    start, stop = mass.searchsorted([centre - beside, centre + beside])
    baseline = {
        i: _baseline_weights(
            (mass[near] - centre[i]) / width[i], mean[near], ~occupied[near], size_in_mean
        )
        for i, near in enumerate(map(slice, start, stop))
        if is_recorded[i] and settings.subtract_baseline
    }

    signal, overlap = np.full((2, len(spectra), listed.size), np.nan)
    variance, offset = np.full(listed.size, np.nan), np.zeros(listed.size)
    for i in np.flatnonzero(is_recorded[: listed.size]):
        distance = np.abs(centre - centre[i])
        peaks = np.flatnonzero(is_recorded & (distance < (reach + 2) * width[i]))
        peaks = peaks[np.argsort(distance[peaks], kind="stable")]  # the ion itself comes first
        near = slice(start[peaks].min(), stop[peaks].max())
        baselines = np.zeros((peaks.size, near.stop - near.start))
        for row, k in enumerate(peaks.tolist()):
            baselines[row, start[k] - near.start : stop[k] - near.start] = baseline.get(k, 0)
        group = PeakGroup(mass[near], step[i], centre[peaks], width[peaks], half[peaks], shape)
        weights = group.weights(baselines)
        parted = spectra[:, near] @ weights.T
        signal[:, i], variance[i] = parted[:, 0], size * weights[0] ** 2 @ mean[near].clip(0)
        taken, doubt = group.tail_leaks(baselines)
        overlap[:, i] = parted.clip(0) @ np.hypot(_TAIL_UNCERTAINTY * taken[0], doubt[0])
        if np.count_nonzero((distance < half + half[i])[: listed.size]) == 1:
            x = (mass[near] - centre[i]) / width[i]
            offset[i] = _offset(x, mean[near], group.whole_windows[0], baselines[0], size_in_mean)
    own = size * np.maximum(np.nan_to_num(signal).mean(axis=0), 0)
    merged = ((which[:, None] == which) & (np.abs(mz[:, None] - mz) >= SAME_ION)).any(axis=1)
    noise = np.sqrt(np.maximum(variance - own, 0))
    return Summed(signal[:, which], overlap[:, which], noise[which], offset[which], merged)


def _distinct(mz: Floats, shape: LineShape, mass: Floats) -> tuple[Floats, Indices]:
    """Return the sorted masses that can be told apart, and which of them each ion is."""
    order = np.argsort(mz, kind="stable")
    least = np.maximum(_RESOLVED * shape.width(mz), sample_step(mass, mz)).clip(SAME_ION)
    apart = np.diff(mz[order]) >= least[order][1:]
    which = np.empty(mz.size, np.intp)
    which[order] = np.append(0, np.cumsum(apart))
    return mz[np.unique(which, return_index=True)[1]], which


def _unlisted(
    mass: Floats,
    mean: Floats,
    size: float,
    listed: Floats,
    searched: Bools,
    shape: LineShape,
    reach: float,
) -> list[float]:
    """Return where other peaks lie within `reach` widths of the `searched` ones of the listed."""
    found: list[float] = []
    for centre, width in zip(listed[searched], shape.width(listed[searched]), strict=True):
        near = slice(*mass.searchsorted(centre + np.array([-1, 1]) * (reach + 2) * width))
        x, y = mass[near], mean[near]
        if x.size < 9:
            continue
        columns = width * (x.size - 1) / (x[-1] - x[0])
        at = find_peaks(y[None], size * np.maximum(y[None], 4 * size), columns)[1]
        height = y[at.round().astype(int)] - y.min()
        peaks = np.interp(at[height > _SMALLEST * np.ptp(y)], np.arange(x.size), x)
        for peak in peaks[np.abs(peaks - centre) < reach * width]:
            if np.abs(np.append(listed, found) - peak).min() > _APART * max(width, width / columns):
                found.append(peak)
    return found


def _baseline_weights(x: Floats, mean: Floats, free: Bools, size: float) -> Floats:
    """Return weights that give the baseline at x = 0, from the quiet samples on both sides.

    A side that never comes down to the other's level is on a slope, and gives its own lowest.
    """
    noise = first_finite(difference_noise(mean[free], order=1))
    level = _quiet(x, mean, free, size, noise)
    chosen = [
        level & side if (level & side).any() else _quiet(x, mean, free & side, size, noise)
        for side in (x < 0, x > 0)
    ]
    sides = [side.astype(float) / side.sum() for side in chosen if side.any()]
    if len(sides) < 2:
        return sides[0] if sides else np.zeros(x.size)
    left, right = sides
    share = (right @ x) / (right @ x - left @ x)
    return np.asarray(share * left + (1 - share) * right)


def _quiet(x: Floats, mean: Floats, free: Bools, size: float, noise: float) -> Bools:
    """Return the samples of those cells, each a peak wide, that hold no peak."""
    if not free.any():
        return free
    whole = np.floor(x[free])
    cell = np.append(0, np.cumsum(whole[1:] != whole[:-1]))
    count = np.bincount(cell)
    level = np.bincount(cell, mean[free]) / count
    floor = np.sort(level)[level.size // 4]  # the lower quartile
    for _ in range(3):
        scatter = np.sqrt(np.maximum(size * np.maximum(floor, size / count), noise**2) / count)
        kept = level <= floor + 0.05 * abs(floor) + 4 * scatter
        floor = level[kept] @ count[kept] / count[kept].sum()
    quiet = free.copy()
    quiet[free] = kept[cell]
    return quiet


def _offset(x: Floats, mean: Floats, window: Floats, baseline: Floats, size: float) -> float:
    """Return how far a window's signal is centred from x = 0, less three standard errors."""
    net = window * (mean - baseline @ mean)
    noise = np.sqrt(size * (window - window.sum() * baseline) ** 2 @ mean.clip(0))
    if net.sum() <= max(5 * noise, 0):
        return 0.0
    return max((abs(float(x @ net)) - 3 * noise) / net.sum(), 0.0)

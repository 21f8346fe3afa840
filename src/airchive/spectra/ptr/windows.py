"""Each ion's signal in a piece of spectra: a window's sum, less baseline and neighbours.

The windows and the baseline's samples are chosen once on the piece's sum. Each spectrum's signal
is then a fixed weighted sum of its samples, so it is unbiased however few ions it holds.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from airchive.model import Bools, Floats
from airchive.settings.ptr import PtrSettings
from airchive.spectra.ion_identity import REFERENCE_IONS, SAME_ION
from airchive.spectra.ptr.axis import Shape, low_level, sample_noise
from airchive.spectra.ptr.overlap import Window, unlisted, unmixing
from airchive.spectra.ptr.tails import REACH

_RESOLVED = 0.5  # widths between two ions that can still be parted
_PRIMARY = 2.0  # times the window: this peak has the longest tail, in widths, and no neighbour
_BASELINE_REACH = 6.0  # times the window
_FURTHEST = 0.45  # the same in m/z, at most
_CELL = 32  # samples, far more than one ion's pulse covers


@dataclass(frozen=True)
class Summed:
    """`signal` is (spectrum, ion), NaN for an ion outside the axis, and `overlap` is its
    uncertainty from neighbours' tails. By ion: the `noise` that one spectrum would have without
    it, the `offset` of its signal in peak widths (0 if that is not significant),
    and whether it is `merged` with another listed ion."""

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
    shape: Shape,
    settings: PtrSettings,
) -> Summed:
    """Return the ions `mz`, given the spectra's `mean` and the signal of one ion (`size`)."""
    listed, _ = _distinct(mz, shape)
    reach = 2 * settings.peak_window if shape.tails is None else REACH
    sought = listed[listed != REFERENCE_IONS["primary"]]
    others = unlisted(mass, mean, size / len(spectra), sought, shape, reach)
    distinct, which = _distinct(np.append(mz, others), shape)
    which, centre = which[: mz.size], shape.position(distinct)
    after = np.clip(mass.searchsorted(centre), 2, mass.size - 2)
    step = np.minimum(mass[after + 1] - mass[after], mass[after - 1] - mass[after - 2])
    width = np.maximum(shape.width(distinct), step)
    half = settings.peak_window * np.where(distinct == REFERENCE_IONS["primary"], _PRIMARY, 1.0)
    low, high = centre - half * width, centre + half * width
    alone = _alone(np.unique(which), low, high)
    touching = np.flatnonzero(high[:-1] > low[1:])
    high[touching] = low[touching + 1] = (centre[touching] + centre[touching + 1]) / 2
    signal, overlap = np.full((2, len(spectra), distinct.size), np.nan)
    variance, offset = np.full(distinct.size, np.nan), np.zeros(distinct.size)
    occupied = np.zeros(mass.size, bool)
    for a, b in zip(mass.searchsorted(low - step), mass.searchsorted(high + step), strict=True):
        occupied[a:b] = True
    windows: list[Window | None] = [None] * distinct.size
    for i in range(distinct.size):
        reach = max(min(_BASELINE_REACH * half[i] * width[i], _FURTHEST), (half[i] + 1) * width[i])
        near = slice(*mass.searchsorted([centre[i] - reach, centre[i] + reach]))
        x, y = (mass[near] - centre[i]) / width[i], mean[near]
        inside = _between(low[i], high[i], mass[near], step[i])
        if inside.sum() * step[i] < 0.9 * (high[i] - low[i]):
            continue
        baseline = np.zeros(x.size)
        if settings.subtract_baseline:
            baseline = _baseline_weights(x, y, ~occupied[near], size / len(spectra))
        weights = inside - inside.sum() * baseline
        windows[i] = Window(near, inside, weights, step[i])
        signal[:, i] = spectra[:, near] @ weights
        variance[i] = size * (weights**2 @ np.maximum(y, 0))
        if i in alone:
            whole = _between(-half[i], half[i], x, step[i] / width[i])
            scatter = size * ((whole - whole.sum() * baseline) ** 2 @ np.maximum(y, 0))
            offset[i] = _offset(x, whole * (y - baseline @ y), scatter / len(spectra))
    groups = unmixing(mass, centre, width, (low, high), half, windows, shape.tails)
    for group, inverse, doubt in groups:
        signal[:, group] = signal[:, group] @ inverse.T
        overlap[:, group] = np.maximum(signal[:, group], 0) @ doubt.T
        variance[group] = inverse**2 @ variance[group]
    own = size * np.maximum(np.nan_to_num(signal).mean(axis=0), 0)
    merged = ((which[:, None] == which) & (np.abs(mz[:, None] - mz) >= SAME_ION)).any(axis=1)
    noise = np.sqrt(np.maximum(variance - own, 0))
    return Summed(signal[:, which], overlap[:, which], noise[which], offset[which], merged)


def _between(low: float, high: float, x: Floats, step: float) -> Floats:
    """Return the share of each sample that lies between two limits."""
    return np.asarray(
        np.diff(np.clip((np.array([[low], [high]]) - x) / step + 0.5, 0, 1), axis=0)[0]
    )


def _alone(listed: NDArray[np.intp], low: Floats, high: Floats) -> NDArray[np.intp]:
    """Return those of the listed ions whose window touches no other listed one's."""
    apart = high[listed[:-1]] <= low[listed[1:]]
    return listed[np.append(True, apart) & np.append(apart, True)]


def _distinct(mz: Floats, shape: Shape) -> tuple[Floats, NDArray[np.intp]]:
    """Return the sorted masses that can be told apart, and which of them each ion is."""
    order = np.argsort(mz, kind="stable")
    apart = np.diff(mz[order]) >= np.maximum(_RESOLVED * shape.width(mz[order][1:]), SAME_ION)
    which = np.empty(mz.size, np.intp)
    which[order] = np.append(0, np.cumsum(apart))
    first = np.unique(which, return_index=True)[1]
    return mz[first], which


def _baseline_weights(x: Floats, mean: Floats, free: Bools, size: float) -> Floats:
    """Return weights that give the baseline at x = 0, from the quiet samples on both sides.

    A side that never comes down to the other's level is on a slope, and gives its own lowest.
    """
    noise = sample_noise(mean[free])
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
    floor = low_level(level)
    for _ in range(3):
        scatter = np.sqrt(np.maximum(size * np.maximum(floor, size / count), noise**2) / count)
        kept = level <= floor + 0.05 * abs(floor) + 4 * scatter
        floor = level[kept] @ count[kept] / count[kept].sum()
    quiet = free.copy()
    quiet[free] = kept[cell]
    return quiet


def _offset(x: Floats, net: Floats, variance: float) -> float:
    """Return the centre of the signal in a window, less what its noise could explain."""
    if net.sum() <= 5 * np.sqrt(variance) or net.sum() <= 0:
        return 0.0
    centre = float(x @ net / net.sum())
    return max(abs(centre) - 3 * np.sqrt(variance) / net.sum(), 0.0)

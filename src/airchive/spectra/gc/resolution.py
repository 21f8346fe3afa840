"""The width and shape of a TOF's mass peaks, measured from its own spectra."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from airchive.spectra.gc.blends import fit_blend
from airchive.spectra.sums import FWHM_PER_SIGMA, typical
from airchive.spectra.window import TAIL_GRID, find_peaks

_FEWEST_FOR_TAILS = 3
_SIGNIFICANCE = 8
_BLENDS = 10


@dataclass(frozen=True)
class PeakWidth:
    """The full width at half height, w = (m₀/R)·(m/m₀)^s, with R the resolution at m₀ = 100.

    `tails` is by how much of its height a peak exceeds a Gaussian, along `TAIL_GRID`.
    """

    resolution: float
    exponent: float = 1.0
    tails: NDArray[np.float64] | None = None

    def at(self, mass: NDArray[np.float64]) -> NDArray[np.float64]:
        return 100 / self.resolution * (mass / 100) ** self.exponent

    def ppm(self, mass: NDArray[np.float64], per_ppm: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the widths in ppm. None is narrower than the samples can show."""
        return np.maximum(1e6 * self.at(mass) / mass, 1.2 / np.abs(per_ppm))


class _Peak(NamedTuple):
    mass: float
    width: float  # in m/z
    error: float  # relative
    excess: NDArray[np.float64] | None  # over its Gaussian, if it is strong and stands alone


def measure_width(
    total: NDArray[Any], variance: NDArray[Any], axis: NDArray[np.float64], count: int = 40
) -> PeakWidth | None:
    """Return the law that the tallest isolated peaks of (stretch, column) follow; None if none."""
    peaks = list(islice(_tallest_peaks(total, variance, axis), count))
    if sum(peak.excess is not None for peak in peaks) < _FEWEST_FOR_TAILS:
        peaks = list(islice(_tallest_peaks(total, variance, axis, _BLENDS), count))
    if not peaks:
        return None
    resolution, exponent = _law(*np.array([peak[:3] for peak in peaks]).T)
    excesses = [peak.excess for peak in peaks if peak.excess is not None]
    tails = np.median(excesses, axis=0) if len(excesses) >= _FEWEST_FOR_TAILS else None
    return PeakWidth(resolution, exponent, tails)


def _tallest_peaks(
    total: NDArray[Any], variance: NDArray[Any], axis: NDArray[np.float64], blends: int = 0
) -> Iterator[_Peak]:
    """Yield the peaks that can be measured, tallest first, each from its best stretch.

    So many of the tallest as `blends` says are first tried as peaks that overlap.
    """
    tallest = np.nan_to_num(total.max(axis=0), posinf=0)
    baseline = np.median(total[:, :: 1 + len(axis) // 1000], axis=1).astype(np.float64)
    floor = typical(variance)
    apexes = np.flatnonzero((tallest[1:-1] > tallest[:-2]) & (tallest[1:-1] >= tallest[2:])) + 1
    apexes = apexes[tallest[apexes] > baseline.min() + _SIGNIFICANCE / 2 * np.sqrt(floor)]
    taken = np.zeros(len(axis), bool)
    for apex in apexes[np.argsort(-tallest[apexes], kind="stable")[:400]].tolist():
        if taken[apex]:
            continue
        stretch, near = total[:, apex].argmax(), slice(max(0, apex - 1000), apex + 1001)
        signal = total[stretch, near] - baseline[stretch]
        spread = np.maximum(variance[stretch, near], floor)
        top = _top(signal, apex - near.start)
        taken[near][max(0, 2 * top.start - top.stop) : 2 * top.stop - top.start] = True
        error = np.sqrt(spread[top].sum()) / signal[top].sum()
        step = np.abs(np.diff(axis[apex - 1 : apex + 2])).min()
        is_clear = 0 <= error <= 1 / _SIGNIFICANCE and step * axis[apex]
        if not is_clear:
            continue
        blends -= 1
        guess = max(0.75 * (top.stop - top.start), 1.5)
        if blends >= 0 and (width := fit_blend(signal, spread, apex - near.start, guess)):
            yield _Peak(axis[apex], width * step, np.hypot(error, 0.01), None)
        elif fit := _fit(signal, spread, top):
            excess = _excess(signal, spread, *fit) if error < 0.05 else None
            yield _Peak(axis[apex], fit[1] * step, np.hypot(error, 0.01), excess)


def _top(signal: NDArray[np.float64], apex: int) -> slice:
    """Return the columns above a third of the apex, and at least the one on each side of it."""
    low = np.flatnonzero(signal < signal[apex] / 3)
    at = np.searchsorted(low, apex)
    start = low[at - 1] + 1 if at else 0
    stop = low[at] if at < len(low) else len(signal)
    return slice(min(start, apex - 1), max(stop, apex + 2))


def _fit(
    signal: NDArray[np.float64], variance: NDArray[Any], top: slice
) -> tuple[float, float, float] | None:
    """Return centre, width and height from a parabola through ln(signal), unless it is a blend."""
    values, beyond = signal[top], (top.stop - top.start + 1) // 2
    if top.start < beyond or top.stop + beyond > len(signal) or values.min() <= 0:
        return None
    if max(signal[top.start - beyond], signal[top.stop + beyond - 1]) > values.max() / 4:
        return None
    powers = np.vander(np.arange(len(values), dtype=float), 3)
    weighted = powers.T * (values / values.max() + 0.01) ** 2
    a, b, c = np.linalg.solve(weighted @ powers, weighted @ np.log(values))
    if not (a < 0 and 0 < -b / (2 * a) < len(values) - 1):
        return None
    misfit = np.abs(values - np.exp(powers @ (a, b, c)))
    if (misfit > 0.1 * values.max() + 3 * np.sqrt(variance[top])).any():
        return None
    return top.start - b / (2 * a), FWHM_PER_SIGMA / np.sqrt(-2 * a), np.exp(c - b * b / (4 * a))


def _excess(
    signal: NDArray[Any], variance: NDArray[Any], centre: float, width: float, height: float
) -> NDArray[np.float64] | None:
    """Return by how much of its height a peak exceeds its Gaussian, or None if it is not alone."""
    reach = (TAIL_GRID[-1] + 0.5) * width
    near = np.arange(int(centre - reach), int(centre + reach) + 2)
    if near[0] < 0 or near[-1] >= len(signal):
        return None
    if len(find_peaks(signal[None, near], variance[None, near], width)[0]) != 1:
        return None
    distance = (near - centre) / width
    excess = signal[near] / height - np.exp(-((distance * FWHM_PER_SIGMA) ** 2) / 2)
    excess = np.interp(TAIL_GRID, distance, excess)
    return excess - min(excess[:5].mean(), excess[-5:].mean())


def _law(mass: NDArray[Any], width: NDArray[Any], error: NDArray[Any]) -> tuple[float, float]:
    """Fit ln R against ln m, with little weight on blends, and with R constant if in doubt."""
    design = np.column_stack([np.ones(len(mass)), np.log(mass / 100)])
    log_resolution = np.log(mass / width)
    line = np.array([np.median(log_resolution), 0.0])
    for tolerance in (0.2, 0.1, 0.05, 0.03, 0.03):
        misfit = (log_resolution - design @ line) / np.hypot(2 * error, tolerance)
        weighted = design.T / (error * (1 + misfit**2)) ** 2
        line = np.linalg.solve(weighted @ design + np.diag([0, 0.2**-2]), weighted @ log_resolution)
    return float(np.exp(line[0])), float(np.clip(1 - line[1], 0, 1.5))

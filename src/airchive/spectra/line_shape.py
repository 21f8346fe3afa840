"""The width and shape of a TOF's mass peaks, measured on the tallest peaks of its own spectra.

A width is always the full width at half height.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from airchive.model import Floats
from airchive.numerics.least_squares import fit_matrix
from airchive.numerics.statistics import median
from airchive.spectra.peak_search import FWHM_PER_SIGMA, find_peaks, gaussian
from airchive.spectra.sums import typical_variance
from airchive.spectra.tails import GRID, UNKNOWN_TAILS, Profile, common_tails

_SEARCHED = 400  # maxima, of which many are blends or noise
_WORST_ERROR = 1 / 8  # relative noise of a peak's top, for its width to count
_TAIL_ERROR = 0.03  # the same, for its tails to count
_FEWEST_PEAKS = 3  # whose shapes can outvote one with a neighbour
_BLENDS = 10  # so many are fitted as blends, where too few peaks stand alone
_LIKE_WIDTH = 0.15  # a peak that is further from the law is saturated, or is two


@dataclass(frozen=True)
class LineShape:
    """A Gaussian of the width w = (100/R)·(m/100)^s at m/z m, plus measured tails.

    R is the `resolution` at m/z 100, and s the `exponent`. `tails` is by how much of its height a
    peak exceeds the Gaussian, on `tails.GRID`, and `doubt` is the uncertainty of that.

    >>> float(LineShape(resolution=4000).width(100))
    0.025
    """

    resolution: float
    exponent: float = 1.0
    tails: Floats | None = None
    doubt: Floats = field(default_factory=UNKNOWN_TAILS.copy)

    def width(self, mz: Floats | float) -> Floats:
        """Return the width in m/z."""
        return np.asarray(100 / self.resolution * (mz / 100) ** self.exponent)

    def tail(self, distance: Floats) -> Floats:
        """Return the excess over the Gaussian, at distances from the centre in widths."""
        if self.tails is None:
            return np.zeros(distance.shape)
        return np.interp(distance, GRID, self.tails, 0, 0)

    def tail_doubt(self, distance: Floats) -> Floats:
        """Return the standard uncertainty of `tail`."""
        return np.interp(distance, GRID, self.doubt, 0, 0)


class _Peak(NamedTuple):
    mz: float
    width: float  # in m/z
    error: float  # the relative noise of its top
    alone: Profile | None  # unless it is a blend


def measure_line_shape(
    total: NDArray[Any], variance: NDArray[Any], axis: Floats, count: int = 40
) -> LineShape | None:
    """Return the shape of the `count` tallest peaks in (row, column) spectra, or None if none."""
    peaks = single = list(islice(_tallest_peaks(total, variance, axis), count))
    if sum(peak.error < _TAIL_ERROR for peak in peaks) < _FEWEST_PEAKS:
        peaks = list(islice(_tallest_peaks(total, variance, axis, _BLENDS), count))
    if not peaks:
        return None
    law = _width_law(*np.array([peak[:3] for peak in peaks]).T)
    typical = [
        peak.alone
        for peak in single
        if peak.alone
        and peak.error < _TAIL_ERROR
        and abs(peak.width / law.width(peak.mz) - 1) < _LIKE_WIDTH
    ]
    return LineShape(law.resolution, law.exponent, *common_tails(typical))


def _tallest_peaks(
    total: Floats, variance: Floats, axis: Floats, blends: int = 0
) -> Iterator[_Peak]:
    """Yield the peaks that can be measured, tallest first, each from the row where it is tallest.

    The first `blends` of them are tried as several overlapping peaks before they are tried as one.
    """
    tallest = np.nan_to_num(total.max(axis=0), posinf=0)
    baseline = median(total[:, :: 1 + len(axis) // 1000], axis=1).astype(float)
    floor = typical_variance(variance)
    apexes = np.flatnonzero((tallest[1:-1] > tallest[:-2]) & (tallest[1:-1] >= tallest[2:])) + 1
    apexes = apexes[tallest[apexes] > baseline.min() + np.sqrt(floor) / (2 * _WORST_ERROR)]
    taken = np.zeros(len(axis), bool)
    for apex in apexes[np.argsort(-tallest[apexes], kind="stable")[:_SEARCHED]].tolist():
        if taken[apex]:
            continue
        row, near = total[:, apex].argmax(), slice(max(0, apex - 1000), apex + 1001)
        signal, noise = total[row, near] - baseline[row], np.maximum(variance[row, near], floor)
        top = _top(signal, apex - near.start)
        taken[near][max(0, 2 * top.start - top.stop) : 2 * top.stop - top.start] = True
        error = np.sqrt(noise[top].sum()) / signal[top].sum()
        step = np.abs(np.diff(axis[apex - 1 : apex + 2])).min()
        if not (0 <= error <= _WORST_ERROR and step * axis[apex]):
            continue
        blends -= 1
        if blends >= 0 and (width := _fit_blend(signal, noise, top)):
            yield _Peak(axis[apex], width * step, error, None)
        elif fit := _fit_top(signal, noise, top):
            centre, width = fit
            distance = (np.arange(signal.size) - centre) / width
            yield _Peak(axis[apex], width * step, error, Profile(distance, signal, noise))


def _top(signal: Floats, apex: int) -> slice:
    """Return the columns above a third of the apex, and at least the one on each side of it."""
    low = np.flatnonzero(signal < signal[apex] / 3)
    at = np.searchsorted(low, apex)
    start = low[at - 1] + 1 if at else 0
    stop = low[at] if at < len(low) else len(signal)
    return slice(min(start, apex - 1), max(stop, apex + 2))


def _fit_top(signal: Floats, variance: Floats, top: slice) -> tuple[float, float] | None:
    """Return centre and width in columns, from a parabola through the logarithm of a peak's top.

    The result is None for a blend: its flanks do not come down, or the parabola does not fit.
    """
    values, beyond = signal[top], (top.stop - top.start + 1) // 2
    if top.start < beyond or top.stop + beyond > len(signal) or values.min() <= 0:
        return None
    if max(signal[top.start - beyond], signal[top.stop + beyond - 1]) > values.max() / 4:
        return None
    powers = np.vander(np.arange(len(values), dtype=float), 3)
    a, b, c = fit_matrix(powers, 1 / (values / values.max() + 0.01)) @ np.log(values)
    if not (a < 0 and 0 < -b / (2 * a) < len(values) - 1):
        return None
    misfit = np.abs(values - np.exp(powers @ (a, b, c)))
    if (misfit > 0.1 * values.max() + 3 * np.sqrt(variance[top])).any():
        return None
    return top.start - b / (2 * a), FWHM_PER_SIGMA / np.sqrt(-2 * a)


def _fit_blend(signal: Floats, variance: Floats, top: slice) -> float | None:
    """Return the common width in columns of two or three Gaussians, if such fit around a top."""
    guess = max(0.75 * (top.stop - top.start), 1.5)
    near = slice(max(0, top.start - int(4.5 * guess) - 2), top.stop + int(4.5 * guess) + 2)
    signal, variance = signal[near], variance[near]

    def misfit(centres_and_width: Floats) -> Floats:
        distance = (np.arange(signal.size)[:, None] - centres_and_width[:-1]) / centres_and_width[
            -1
        ]
        design = np.column_stack([gaussian(distance), np.ones(signal.size)])
        return (signal - design @ fit_matrix(design) @ signal) / np.ptp(signal)

    for width in (0.7 * guess, 0.4 * guess):  # the top of a blend is wider than its peaks
        centres = find_peaks(signal[None], variance[None], width)[1]
        if 2 <= len(centres) <= 3 and np.isfinite(signal).all():
            from scipy.optimize import least_squares  # slow to import, and seldom needed

            fit = least_squares(misfit, np.append(centres, guess), max_nfev=20)
            allowed = 0.02 + 4 * np.sqrt(variance) / np.ptp(signal)
            if fit.success and (np.abs(fit.fun) <= allowed).all():
                return abs(float(fit.x[-1]))
    return None


def _width_law(mz: Floats, width: Floats, error: Floats) -> LineShape:
    """Fit ln R as a line in ln m. Peaks off the line, such as blends, lose weight round by round.

    One more equation holds the slope to 0 ± 0.2, so that R is constant where peaks cannot tell.
    """
    design = np.column_stack([np.ones(len(mz)), np.log(mz / 100)])
    log_resolution, error = np.log(mz / width), np.hypot(error, 0.01)
    line = np.array([median(log_resolution), 0.0])
    for tolerance in (0.2, 0.1, 0.05, 0.03, 0.03):
        misfit = (log_resolution - design @ line) / np.hypot(2 * error, tolerance)
        sigma = np.append(error * (1 + misfit**2), 0.2)
        line = fit_matrix(np.vstack([design, [0, 1]]), sigma) @ np.append(log_resolution, 0)
    return LineShape(float(np.exp(line[0])), float(np.clip(1 - line[1], 0, 1.5)))

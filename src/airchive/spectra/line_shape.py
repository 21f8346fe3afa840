"""The width and shape of a TOF's mass peaks, measured on the tallest peaks of its own spectra.

A width is always the full width at half height.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from airchive.model import Floats
from airchive.numerics.least_squares import fit_matrix
from airchive.numerics.statistics import median
from airchive.spectra.peak_search import FWHM_PER_SIGMA, find_peaks
from airchive.spectra.sums import typical_variance

TAIL_REACH = 9.0  # widths; a shelf of about 1 % of the height can lie that far before a peak
_TAIL_GRID = np.linspace(-TAIL_REACH, TAIL_REACH, 181)
_SEARCHED = 400  # maxima, of which many are blends or noise
_WORST_ERROR = 1 / 8  # relative noise of a peak's top, for its width to count
_TAIL_ERROR = 0.03  # the same, for its tails to count
_FEWEST_PEAKS = 3  # whose shapes can outvote one with a neighbour
_BLENDS = 10  # so many are fitted as blends, where too few peaks stand alone
_LIKE_WIDTH = 0.15  # a peak that is further from the law is saturated, or is two
_FEWEST_SAMPLES = 1.5  # in a width, to show a tail
_SLIGHT_TAIL = 0.01  # its area in heights times widths, below which it is noise


@dataclass(frozen=True)
class LineShape:
    """A Gaussian of the width w = (100/R)·(m/100)^s at m/z m, plus measured tails.

    R is the `resolution` at m/z 100, and s the `exponent`. `tails` is by how much of its height a
    peak exceeds the Gaussian, from −`TAIL_REACH` to +`TAIL_REACH` widths.

    >>> float(LineShape(resolution=4000).width(100))
    0.025
    """

    resolution: float
    exponent: float = 1.0
    tails: Floats | None = None

    def width(self, mz: Floats | float) -> Floats:
        """Return the width in m/z."""
        return np.asarray(100 / self.resolution * (mz / 100) ** self.exponent)

    def tail(self, distance: Floats) -> Floats:
        """Return the excess over the Gaussian, at distances from the centre in widths."""
        if self.tails is None:
            return np.zeros(distance.shape)
        return np.interp(distance, _TAIL_GRID, self.tails, 0, 0)


def gaussian(distance: Floats) -> Floats:
    """Return a Gaussian of height 1, at distances from its centre in widths."""
    return np.exp(-np.minimum((distance * FWHM_PER_SIGMA) ** 2 / 2, 200))  # underflow is slow


class _Peak(NamedTuple):
    mz: float
    width: float  # in m/z
    error: float  # the relative noise of its top
    alone: tuple[Floats, Floats] | None  # distances in widths and signal, unless it is a blend


def measure_line_shape(
    total: NDArray[Any], variance: NDArray[Any], axis: Floats, count: int = 40
) -> LineShape | None:
    """Return the shape of the `count` tallest peaks in (row, column) spectra, or None if none."""
    peaks = list(islice(_tallest_peaks(total, variance, axis), count))
    if sum(peak.error < _TAIL_ERROR for peak in peaks) < _FEWEST_PEAKS:
        peaks = list(islice(_tallest_peaks(total, variance, axis, _BLENDS), count))
    if not peaks:
        return None
    law = _width_law(*np.array([peak[:3] for peak in peaks]).T)
    typical = [
        peak.alone
        for peak in peaks
        if peak.alone
        and peak.error < _TAIL_ERROR
        and abs(peak.width / law.width(peak.mz) - 1) < _LIKE_WIDTH
    ]
    return LineShape(law.resolution, law.exponent, _common_tails(typical))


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
            yield _Peak(axis[apex], width * step, error, (distance, signal))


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


def _common_tails(peaks: list[tuple[Floats, Floats]]) -> Floats | None:
    """Return the excess over a Gaussian that the peaks share, or None if it is slight.

    A neighbour only adds to a peak's flank, and in real air most peaks have one. So the lowest
    quintile of the peaks is taken at each distance.
    """
    found = [excess for peak in peaks if (excess := _excess(*peak)) is not None]
    if len(found) < _FEWEST_PEAKS:
        return None
    tails = np.sort(found, axis=0)[(len(found) - 1) // 5]
    outside_top = np.trapezoid(tails * (np.abs(_TAIL_GRID) > 0.7), _TAIL_GRID)
    return np.asarray(tails) if outside_top > _SLIGHT_TAIL else None


def _excess(distance: Floats, signal: Floats) -> Floats | None:
    """Return one peak's excess over its Gaussian, with flanks that only fall from the top."""
    near = np.abs(distance) < 2 * TAIL_REACH
    x, y = distance[near], signal[near]
    if min(-x[0], x[-1]) < TAIL_REACH + 2 or x[1] - x[0] > 1 / _FEWEST_SAMPLES:
        return None
    y = y - min(median(y[x < -TAIL_REACH]), median(y[x > TAIL_REACH]))
    top = np.abs(x) < 0.5
    excess = np.interp(_TAIL_GRID, x, y * gaussian(x[top]).sum() / y[top].sum() - gaussian(x))
    over_a_width = np.convolve(np.pad(excess, 5, "edge"), np.full(11, 1 / 11), "valid")
    whole = gaussian(_TAIL_GRID) + np.where(np.abs(_TAIL_GRID) > 3, over_a_width, excess)
    middle = _TAIL_GRID.size // 2
    for flank in (whole[middle + 5 :], whole[middle - 5 :: -1]):  # from half a width outwards
        flank[:] = np.minimum.accumulate(flank).clip(0)
    return whole - gaussian(_TAIL_GRID)

"""The noise of a signal that also holds peaks, at every scale of time.

A detector's noise is seldom white. It is filtered, and it wanders, so the mean of n points
scatters by more than σ/√n. As with an Allan deviation, the noise is therefore measured on the
signal smoothed over 1, 2, 4, 8 … points. Each result is stated as the σ of the white noise that
would scatter as much at that scale, so that the textbook formulas for white noise can use it.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import correlate1d

from airchive.model import Bools, Floats, Indices
from airchive.numerics.statistics import MAD_TO_SIGMA, median, robust_sigma

_BINOMIAL = np.array([1, 4, 6, 4, 1]) / 16
_FINEST_BINOMIAL = np.array([1, 2, 1]) / 4
_PEAK_SIGMAS = 4.5  # beyond this a value is taken for part of a peak, and not for noise
_FEW_SAMPLES = 24  # an octave with so many free samples counts as much as the trend of finer ones
_FEWEST_SAMPLES = 10
_PARTS = 12
_BLOCK = 36


class Octave(NamedTuple):
    """Signals (row, sample) that are smoothed to one scale, with a sample every `stride` points."""

    stride: int
    lag: int
    """How many samples lie between the three that give one value of `curvature`."""
    scale: float
    """The standard deviation of the whole smoothing, in points."""
    smooth: Floats
    curvature: Floats
    """2·y(i) − y(i − lag) − y(i + lag) of the smoothed signal y: positive at the top of a peak."""
    gain: float
    """The standard deviation of `curvature` for white noise of σ = 1."""


class Noise(NamedTuple):
    """Each row's noise at each of several scales, as the σ of white noise that is as strong."""

    scales: Floats
    sigma: Floats
    """(row, scale), in the signal's unit."""

    def at(self, row: Indices, scale: Floats) -> Floats:
        """Return the noise of these rows for a feature with a σ of `scale` points."""
        place = np.interp(np.log(scale), np.log(self.scales), np.arange(self.scales.size))
        low = np.minimum(place.astype(np.intp), self.scales.size - 2)
        logs, index = np.log(self.sigma).ravel(), row * self.scales.size + low
        below = logs.take(index)
        return np.asarray(np.exp(below + (logs.take(index + 1) - below) * (place - low)))

    def of_one_point(self, row: Indices, scale: Floats) -> Floats:
        """Return the standard deviation of one point, leaving out what is slower than `scale`.

        It is the sum of the octaves' variances. White noise has half of its variance in the finest
        octave, a quarter in the next, and so on.
        """
        shares = 0.5 ** np.arange(1, self.scales.size + 1)
        faster = self.scales <= 2 * scale[:, None]
        variance = np.where(faster, self.sigma[row], self.at(row, 2 * scale)[:, None]) ** 2
        return np.asarray(np.sqrt(variance @ shares / shares.sum()))


def _second_difference(values: Floats, lag: int) -> Floats:
    result = np.zeros_like(values)
    result[:, lag:-lag] = 2 * values[:, lag:-lag] - values[:, : -2 * lag] - values[:, 2 * lag :]
    return result


def _smoothed(signal: Floats) -> Iterator[tuple[int, int, Floats]]:
    """Yield the stride, lag and smoothed signal of each octave, from the finest on."""
    yield 1, 1, correlate1d(signal, _FINEST_BINOMIAL, mode="nearest")
    stride = 1
    while signal.shape[1] >= _FEWEST_SAMPLES or stride == 1:
        smooth = correlate1d(signal, _BINOMIAL, mode="nearest")
        yield stride, 2, smooth
        signal, stride = smooth[:, ::2], 2 * stride


@cache
def _white_gains(stride: int, lag: int) -> tuple[float, float]:
    """Return what white noise of σ = 1 gives in an octave's curvature, and in its own curvature."""
    if stride > 16:  # from here on, each doubling just averages twice as many points
        first, second = _white_gains(stride // 2, lag)
        return first / np.sqrt(2), second / np.sqrt(2)
    impulses = np.eye(stride, 64 * stride, 32 * stride)
    smooth = next(y for *kind, y in _smoothed(impulses) if kind == [stride, lag])
    curvature, norm = _second_difference(smooth, lag), np.linalg.norm
    return float(norm(curvature)), float(norm(_second_difference(curvature, lag)))


def octaves(signal: Floats) -> list[Octave]:
    """Smooth signals (row, point) over 1, 2, 4 … points, for as long as samples are left.

    This is the pyramid of Burt and Adelson (1983). All octaves together cost three passes.
    """
    pyramid = []
    for stride, lag, smooth in _smoothed(signal):
        curvature, gain = _second_difference(smooth, lag), _white_gains(stride, lag)[0]
        pyramid.append(Octave(stride, lag, _scale(stride, lag), smooth, curvature, gain))
    return pyramid


def _scale(stride: int, lag: int) -> float:
    """Variances add: the binomial filters of this and all finer octaves, and the difference."""
    smoothing = (4 * stride**2 - 1) / 3 if lag == 2 else 0.5
    return float(np.sqrt(smoothing + (lag * stride) ** 2 / 6))


def noise_by_scale(pyramid: list[Octave], floor: Floats) -> Noise:
    """Measure each row's noise in each octave, between its peaks. `floor` is each row's least.

    Fourth differences remove a smooth baseline, and their median passes over peaks. What is a peak
    in one octave is left out of all coarser ones. Where few samples are then left, the trend of
    the finer octaves takes over: from level, as for white noise, to doubling, as for a random walk.

    >>> white = np.random.default_rng(0).normal(0, 2, (1, 20_000))
    >>> noise_by_scale(octaves(white), np.zeros(1)).sigma[0, :4].round()
    array([2., 2., 2., 2.])
    """
    taken = np.zeros(pyramid[0].curvature.shape, bool)
    sigmas: list[Floats] = []
    for octave in pyramid:
        gain = _white_gains(octave.stride, octave.lag)[1]
        size = np.abs(_second_difference(octave.curvature, octave.lag))
        if octave.stride > 1:
            taken = _widened(_widened(taken[:, ::2], 1), 2)  # the filters now reach twice as far
        taken[:, : 3 * octave.lag] = taken[:, -3 * octave.lag :] = True  # the filters' edges
        taken |= _widened(size > _PEAK_SIGMAS * _quiet_level(size)[:, None], 1)
        free = size.shape[1] - np.count_nonzero(taken, axis=1)
        middle = np.sort(np.where(taken, np.inf, size))[np.arange(free.size), free // 2]
        sigma = np.maximum(MAD_TO_SIGMA * np.where(free > 0, middle, 0) / gain, floor)
        if sigmas:
            growth = np.clip(sigmas[-1] / sigmas[-2], 1, 2) if len(sigmas) > 1 else 1
            weight = free**2 / (free**2 + _FEW_SAMPLES**2)
            sigma = np.maximum(sigma, 0.8 * sigmas[-1])  # averaging does no better than √n
            sigma = sigma**weight * (growth * sigmas[-1]) ** (1 - weight)
        sigmas.append(sigma)
        taken |= _widened(size > _PEAK_SIGMAS * gain * sigma[:, None], 1)
    # The curvature's own curvature answers to features about 0.6 times as wide as the octave.
    return Noise(0.6 * np.array([octave.scale for octave in pyramid]), np.column_stack(sigmas))


def _quiet_level(size: Floats) -> Floats:
    """Return a rough upper bound on the noise, from the second quietest of a dozen parts of a row.

    It holds where peaks fill most of the row, and so would move a median.
    """
    length = size.shape[1] // _PARTS
    if length < _FEW_SAMPLES:
        return np.full(len(size), np.inf)
    means = size[:, : _PARTS * length].reshape(-1, _PARTS, length).mean(axis=-1)
    return np.asarray(2 * np.sort(np.where(means > 0, means, np.inf))[:, 1])


def _widened(mask: Bools, by: int) -> Bools:
    wide = mask.copy()
    wide[:, by:] |= mask[:, :-by]
    wide[:, :-by] |= mask[:, by:]
    return wide


def blocks_around(signal: Floats, row: Indices, point: Indices) -> Floats:
    """Return the few dozen points around some points of signals (row, point)."""
    index = np.clip(point[:, None] + np.arange(_BLOCK) - _BLOCK // 2, 0, signal.shape[1] - 1)
    return signal[row[:, None], index]


def point_noise(signal: Floats) -> Floats:
    """Estimate the standard deviation of white noise along the last axis, in the signal's unit.

    Fourth differences remove smooth peaks. For noise σ they scatter by √70·σ, since the squares of
    1, 4, 6, 4, 1 add up to 70.

    >>> round(float(point_noise(np.random.default_rng(0).normal(0, 2, 10_000))))
    2
    """
    return np.asarray(robust_sigma(np.diff(signal, 4), axis=-1) / np.sqrt(70))


def counting_variance(signal: Floats, white: Floats) -> Floats:
    """Estimate k in variance = `white`² + k·signal, from blocks (peak, point) around peaks' tops.

    A detector that counts ions is noisier on a peak than beside it. Eighth differences remove a
    peak of σ ≥ 2 points, and scatter by √12,870 times the noise. For counts, k is 1:

    >>> top = 1e4 * np.exp(-(np.linspace(-4, 4, 400) ** 2) / 2)
    >>> counting_variance(np.random.default_rng(0).poisson(top, (1, 400)), np.zeros(1)).round()
    array([1.])
    """
    net = (signal - signal.min(axis=1, keepdims=True))[:, 4:-4]
    net = np.where(net > 0.2 * net.max(axis=1, keepdims=True), net, np.nan)
    whole = robust_sigma(np.diff(signal, 8) / np.sqrt(12_870 * net), axis=1) ** 2
    return np.asarray(np.fmax(whole - 2 * white**2 / median(net, axis=1), 0))

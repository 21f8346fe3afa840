"""Simulated chromatograms whose areas are known."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, ndtr

from airchive.model import Floats
from airchive.numerics.peak_shapes import emg, gaussian


def _emg(x: Floats, sigma: Floats, tail: Floats) -> Floats:
    return emg(x, sigma, np.maximum(tail, 1e-6 * sigma))


def _two_tails(x: Floats, sigma: Floats, tail: Floats) -> Floats:
    return 0.85 * _emg(x, sigma, 0.6 * tail) + 0.15 * _emg(x, sigma, 2.5 * tail)


def _split_gaussian(x: Floats, sigma: Floats, tail: Floats) -> Floats:
    side = np.where(x < 0, sigma, sigma + tail)
    return gaussian(x, side) * 2 * side / (2 * sigma + tail)


def _fronting(x: Floats, sigma: Floats, tail: Floats) -> Floats:
    return _emg(-x, sigma, tail)


def _log_normal(x: Floats, sigma: Floats, tail: Floats) -> Floats:
    skew = np.maximum(0.25 * tail / sigma, 1e-4)
    stretched = np.maximum(1 + x * skew / sigma, 1e-12)
    return gaussian(np.log(stretched) / skew, 1.0) / (sigma * stretched)


def _student(x: Floats, sigma: Floats, tail: Floats) -> Floats:
    freedom, side = 8, np.where(x < 0, sigma, sigma + 0.5 * tail)
    norm = np.exp(gammaln((freedom + 1) / 2) - gammaln(freedom / 2)) / np.sqrt(freedom * np.pi)
    return norm * (1 + (x / side) ** 2 / freedom) ** (-(freedom + 1) / 2) / (sigma + 0.25 * tail)


SHAPES: dict[str, Callable[[Floats, Floats, Floats], Floats]] = {
    "emg": _emg,
    "two_tails": _two_tails,
    "split_gaussian": _split_gaussian,
    "fronting": _fronting,
    "log_normal": _log_normal,
    "student": _student,
}


def overloaded(x: Floats, load: Floats) -> Floats:
    """Return the overloaded peak of Haarhoff and van der Linde (1966), of unit area.

    `x` is in units of the σ that it would have at no `load`. It has a steep front at −√(2·load),
    and a ramp from there down to 0.
    """
    return np.asarray(gaussian(x, 1) / load / (1 / np.expm1(load) + ndtr(x)))


def peak_signal(
    time: ArrayLike,
    areas: ArrayLike,
    retention_times: ArrayLike,
    sigma: ArrayLike = 1.5,
    tail: ArrayLike = 0.0,
    shape: str = "emg",
) -> Floats:
    """Return the sum of peaks, with no baseline or noise.

    `areas`, `retention_times`, `sigma` and `tail` (seconds) broadcast to (..., peak), and the
    result is (..., time). A tailing peak's apex lies a little after its retention time.
    """
    seconds = np.asarray(time, float)
    given = (np.atleast_1d(np.asarray(v, float)) for v in (areas, retention_times, sigma, tail))
    peaks = np.moveaxis(np.array(np.broadcast_arrays(*given)), -1, 0)[..., None]
    signal = np.zeros((*peaks.shape[2:-1], seconds.size))
    for area, centre, width, decay in peaks:
        signal += area * SHAPES[shape](seconds - centre, width, decay)
    return signal


def bent_baseline(
    time: ArrayLike, runs: int, size: float, generator: np.random.Generator
) -> Floats:
    """Return (runs, time): a decay after the injection, column bleed and a slow wave.

    Each is about `size` high, and differs from run to run.
    """
    seconds = np.asarray(time, float)
    x = (seconds - seconds[0]) / np.ptp(seconds)
    decay, bleed, wave = size * generator.uniform(0.7, 1.3, (3, runs, 1))
    phase = generator.uniform(0, 2 * np.pi, (runs, 1))
    return decay * np.exp(-4 * x) + bleed * x**3 + 0.3 * wave * np.sin(3 * np.pi * x + phase)

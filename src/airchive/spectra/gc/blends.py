"""The width of mass peaks that overlap, for a run that has too few isolated ones."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from airchive.spectra.sums import FWHM_PER_SIGMA
from airchive.spectra.window import find_peaks

_REACH = 5  # guessed widths to each side of the apex
_ROUNDS = 12
_MISFIT = 0.02  # of the height, beyond the noise

_Array = NDArray[Any]


def fit_blend(signal: _Array, variance: _Array, apex: int, guess: float) -> float | None:
    """Return the width in columns of two or three Gaussians around an apex, if such fit there.

    `guess` may be off by half.
    """
    near = slice(max(0, apex - int(_REACH * guess) - 3), apex + int(_REACH * guess) + 4)
    signal, variance = signal[near], variance[near]
    for width in (0.7 * guess, 0.4 * guess):
        centres = find_peaks(signal[None], variance[None], width)[1]
        if 2 <= len(centres) <= 3 and (found := _fit(signal, variance, centres, guess)):
            return found
    return None


def _fit(signal: _Array, variance: _Array, centres: _Array, width: float) -> float | None:
    """Gauss–Newton in the centres and the logarithm of the width, on a level baseline."""
    count, sigma = len(centres), width / FWHM_PER_SIGMA
    for _ in range(_ROUNDS):
        distance = (np.arange(len(signal)) - centres[:, None]) / sigma
        peaks = np.exp(-(distance**2) / 2)
        linear = np.vstack([peaks, np.ones(len(signal))])
        heights = np.linalg.lstsq(linear.T, signal)[0]
        misfit, slopes = signal - heights @ linear, heights[:count, None] * peaks * distance
        design = np.vstack([slopes, (slopes * distance).sum(axis=0), linear])
        step = np.linalg.lstsq(design.T, misfit)[0].clip(-0.4, 0.4)
        centres, sigma = centres + sigma * step[:count], sigma * np.exp(step[count])
    fits = (np.abs(misfit) <= _MISFIT * np.ptp(signal) + 4 * np.sqrt(variance)).all()
    is_settled = np.abs(step[: count + 1]).max() < 0.01 and heights[:count].min() > 0
    return float(sigma * FWHM_PER_SIGMA) if fits and is_settled else None

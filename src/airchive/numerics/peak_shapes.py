"""The exponentially modified Gaussian, the usual model of a tailing peak."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx

from airchive.model import Floats

FWHM_PER_SIGMA = 2 * np.sqrt(2 * np.log(2))


def gaussian(offset: ArrayLike, sigma: ArrayLike) -> Floats:
    """Return a Gaussian of unit area at `offset` from its centre."""
    z = np.divide(offset, sigma)
    return np.exp(-0.5 * np.minimum(z * z, 600)) / np.multiply(sigma, np.sqrt(2 * np.pi))


def emg(offset: ArrayLike, sigma: ArrayLike, tail: ArrayLike) -> Floats:
    """Return a Gaussian of unit area, convolved with a decay of time constant τ = `tail`.

    f(x) = exp(σ²/2τ² − x/τ) · erfc(z) / 2τ,  z = (σ/τ − x/σ) / √2

    `offset` is x, the distance from the Gaussian's centre. All three share one unit of time. It is
    evaluated through erfcx(z) = exp(z²) · erfc(z), which cannot overflow for z ≥ 0.
    At x = σ = τ, z is 0 and f is exp(−1/2) / 2τ:

    >>> round(float(emg(1, 1, 1)), 4)
    0.3033
    """
    ratio, x = np.divide(sigma, tail), np.divide(offset, sigma)
    z = (ratio - x) / np.sqrt(2)
    part = 0.5 * np.exp(-0.5 * np.minimum(x * x, 600)) * erfcx(np.abs(z))
    decay = np.exp(np.clip(ratio * (0.5 * ratio - x), -300, 0))
    return np.where(z >= 0, part, decay - part) / np.asarray(tail)

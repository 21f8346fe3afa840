"""Linear least squares, in the forms that let errors be propagated."""

from dataclasses import dataclass

import numpy as np

from airchive.model import Bools, Floats


def fit_matrix(design: Floats, sigma: Floats | None = None) -> Floats:
    """Return the matrix S that turns observations y into the best coefficients β = S·y.

    The model is y = design·β, with independent errors of size `sigma` (by default all alike).
    The covariance of β is S·diag(σ²)·Sᵀ.

    >>> (fit_matrix(np.array([[1.0, 0], [1, 1], [1, 2]])) @ [1, 3, 5]).round(9)
    array([1., 2.])
    """
    weight = np.ones(len(design)) if sigma is None else 1 / sigma
    return np.linalg.pinv(design * weight[:, None], rcond=1e-13) * weight


@dataclass(frozen=True)
class Kriged:
    """Each point's `estimate` and `variance`, and the `coefficients` β with their `covariance`.

    `cross` is the covariance of each estimate with each coefficient.
    """

    estimate: Floats
    variance: Floats
    coefficients: Floats
    covariance: Floats
    cross: Floats


def krige(design: Floats, prior: Floats, observed: Floats, noise: Floats, used: Bools) -> Kriged:
    """Estimate design·β + u at all points, from the `used` ones (universal kriging).

    β is unknown, and u is random with the covariance `prior`. Each observation adds an independent
    error of variance `noise`. With a prior of zero this is weighted least squares.
    """
    total = prior[np.ix_(used, used)] + np.diag(noise[used])
    whitened = np.linalg.solve(total, design[used])
    covariance = np.linalg.inv(design[used].T @ whitened)
    coefficients = covariance @ whitened.T @ observed[used]
    gain = np.linalg.solve(total, prior[used]).T
    leverage = design - gain @ design[used]
    cross = leverage @ covariance
    variance = np.diag(prior) - np.sum(gain * prior[:, used], 1) + np.sum(cross * leverage, 1)
    estimate = leverage @ coefficients + gain @ observed[used]
    return Kriged(estimate, variance.clip(0), coefficients, covariance, cross)

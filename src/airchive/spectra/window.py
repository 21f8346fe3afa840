"""One ion's strip of the spectrum: the peaks in it, and the weights that sum the ion alone."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from airchive.spectra.sums import FWHM_PER_SIGMA

NEIGHBOUR_REACH = 2.0  # peak widths past the window's edge from which a peak still reaches in
TAIL_GRID = np.linspace(-4, 4, 81)  # peak widths from the centre

_Array = NDArray[Any]


def find_peaks(
    total: _Array, variance: _Array, width: float, significance: float = 5
) -> tuple[NDArray[np.intp], _Array]:
    """Return the stretch and the column of each peak of about `width` columns.

    The filter is a Gaussian's second derivative, which ignores a baseline and shows a shoulder.
    """
    sigma = max(0.6 * width / FWHM_PER_SIGMA, 0.7)
    reach = int(np.ceil(3.5 * sigma))
    squares = (np.arange(-reach, reach + 1) / sigma) ** 2
    bell = np.exp(-squares / 2)
    kernel = (np.average(squares, weights=bell) - squares) * bell
    padded = np.arange(-reach, total.shape[1] + reach).clip(0, total.shape[1] - 1)

    def filtered(values: _Array, weights: _Array) -> _Array:
        flat = np.convolve(values[:, padded].ravel(), weights, "same")
        return flat.reshape(len(values), -1)[:, reach:-reach]

    response = filtered(total, kernel)
    floor = 1e-5 * np.abs(total).max(axis=1, keepdims=True)
    threshold = significance * np.sqrt(filtered(variance, kernel**2)) + floor
    left, middle, right = response[:, :-2], response[:, 1:-1], response[:, 2:]
    at = np.nonzero((middle > threshold[:, 1:-1]) & (middle > left) & (middle >= right))
    return at[0], at[1] + 1 + (right[at] - left[at]) / (2 * (2 * middle[at] - left[at] - right[at]))


def _shapes(
    centres: _Array, width: float, tails: _Array | None, columns: int
) -> tuple[_Array, _Array]:
    """Return (..., column) peaks of height 1, and the distances in σ. NaN centres give zeros."""
    distance = (np.arange(columns) - centres[..., None]) * (FWHM_PER_SIGMA / width)
    distance = np.fmin(np.fmax(distance, -10), 10)
    peaks = np.exp(-(distance**2) / 2) * (np.abs(distance) < 10)
    if tails is not None:
        peaks += np.interp(distance, TAIL_GRID * FWHM_PER_SIGMA, tails, 0, 0)
    return peaks, distance


def _least_squares(shapes: _Array, values: _Array) -> _Array:
    """Solve the normal equations of (n, shape, column), in which a shape may be all zeros."""
    return np.linalg.solve(shapes @ shapes.mT + 1e-9 * np.eye(shapes.shape[1]), values)


def refine(total: _Array, centres: _Array, width: float, tails: _Array | None) -> _Array:
    """Return `centres` (stretch, peak) after a joint fit of the peaks on a level baseline."""
    start, count = centres, centres.shape[1]
    for _ in range(2):
        peaks, distance = _shapes(centres, width, tails, total.shape[1])
        near = (np.abs(distance) < 3.5).any(axis=1, keepdims=True)
        shapes = np.concatenate([peaks, peaks * distance, near], axis=1) * near
        fitted = _least_squares(shapes, shapes @ total[..., None])[..., 0]
        height, slope = fitted[:, :count], fitted[:, count:-1]
        step = np.where(height > 0, slope / height, 0) * width / FWHM_PER_SIGMA
        centres = np.clip(centres + step, start - width / 3, start + width / 3)
    return centres


def window_weights(
    centres: _Array, width: float, tails: _Array | None, half_window: float, columns: int
) -> _Array:
    """Return (step, column) weights that give the whole ion, and nothing of its neighbours.

    `centres` is (step, peak), with the ion's first. With b the window and G the peaks' shapes,
    least squares gives their sizes as (GGᵀ)⁻¹G·y, so w = b − Σₖ (b·Gₖ)·[(GGᵀ)⁻¹G]ₖ over the
    neighbours k. It is divided by the share of a Gaussian that b takes, which leaves out the
    measured tails on purpose: their noise would differ between air and standard.
    """
    weights = np.clip(half_window + 0.5 - np.abs(np.arange(columns) - centres[:, :1]), 0, 1)
    own = _shapes(centres[:, 0], width, None, columns)[0]
    share = (weights * own).sum(axis=1) / own.sum(axis=1)
    if centres.shape[1] > 1:
        peaks, _ = _shapes(centres, width, tails, columns)
        leaks = peaks @ weights[..., None]
        leaks[:, 0] = 0
        weights = weights - (_least_squares(peaks, leaks) * peaks).sum(axis=1)
    return weights / share[:, None]

"""Find mass peaks of a known width in summed spectra."""

import numpy as np

from airchive.model import Floats, Indices

FWHM_PER_SIGMA = float(np.sqrt(8 * np.log(2)))
_SHARPENING = 0.6  # the filter's width over the peaks': a narrower one shows closer neighbours
_NARROWEST_FILTER = 0.7  # σ in columns
_ROUNDING = 1e-5  # of the tallest sample, below which 32-bit spectra show nothing


def gaussian(distance: Floats) -> Floats:
    """Return a Gaussian of height 1, at distances from its centre in widths."""
    return np.exp(-np.minimum((distance * FWHM_PER_SIGMA) ** 2 / 2, 200))  # underflow is slow


def find_peaks(
    total: Floats, variance: Floats, width: float, significance: float = 5
) -> tuple[Indices, Floats]:
    """Return the row and the fractional column of each peak in (row, column) spectra.

    `width` is the full width at half height, in columns. The filter is a Gaussian's second
    derivative, which ignores a baseline and shows a shoulder. A peak is a maximum of its output
    that exceeds the noise by `significance` standard deviations.

    >>> spectrum = 1000 * np.exp(-((np.arange(30) - 12.5) / 2) ** 2 / 2)
    >>> find_peaks(spectrum[None], np.ones((1, 30)), width=4.7)[1]
    array([12.5])
    """
    sigma = max(_SHARPENING * width / FWHM_PER_SIGMA, _NARROWEST_FILTER)
    reach = int(np.ceil(3.5 * sigma))
    squares = (np.arange(-reach, reach + 1) / sigma) ** 2
    bell = np.exp(-squares / 2)
    kernel = (np.average(squares, weights=bell) - squares) * bell
    padded = np.arange(-reach, total.shape[1] + reach).clip(0, total.shape[1] - 1)

    def filtered(values: Floats, weights: Floats) -> Floats:
        flat = np.convolve(values[:, padded].ravel(), weights, "same")
        return flat.reshape(len(values), -1)[:, reach:-reach]

    response = filtered(total, kernel)
    floor = _ROUNDING * np.abs(total).max(axis=1, keepdims=True)
    threshold = significance * np.sqrt(filtered(variance, kernel**2)) + floor
    left, middle, right = response[:, :-2], response[:, 1:-1], response[:, 2:]
    at = np.nonzero((middle > threshold[:, 1:-1]) & (middle > left) & (middle >= right))
    vertex = (right[at] - left[at]) / (2 * (2 * middle[at] - left[at] - right[at]))
    return at[0], at[1] + 1 + vertex

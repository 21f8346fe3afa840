"""The equations of NOAA's description of its Otto flask GC-ECD, under their numbers there.

A `level` is the logarithm of a tank's response relative to any fixed reference, so that the
difference of two levels is ln(Rᵢ/Rⱼ).
"""

import numpy as np

from airchive.model import Floats

_SETTLED = 1e-6  # a change in m
_MOST_ROUNDS = 50


def one_standard(value: Floats, relative_response: Floats, exponent: float = 1.0) -> Floats:
    """Return C = C_S · (R/R_S)^m: eq. 1, or with C_S + δ_S and the fitted m, eq. 9.

    A response that a blank correction made negative keeps its sign.

    >>> round(float(one_standard(80, 1.1, exponent=1.15)), 2)
    89.27
    """
    return value * np.sign(relative_response) * np.abs(relative_response) ** exponent


def two_standards(
    response: Floats, first: tuple[Floats, Floats], second: tuple[Floats, Floats]
) -> Floats:
    """Return C = C₁ + (C₂ − C₁)(R − R₁)/(R₂ − R₁): eq. 2, or with C + δ, eq. 10.

    Each standard is (value, response).

    >>> float(two_standards(95, (72, 90), (80, 100)))
    76.0
    """
    span = np.where(second[1] == first[1], np.nan, second[1] - first[1])
    return first[0] + (second[0] - first[0]) * (response - first[1]) / span


def fit_exponent(values: Floats, levels: Floats, weights: Floats) -> float:
    """Return m of ln(Cᵢ/Cⱼ) = m · ln(Rᵢ/Rⱼ) + ε (eq. 3), from all pairs in both directions.

    >>> round(fit_exponent(np.array([1.0, 8]), np.log([1.0, 4]), np.ones((2, 2))), 9)
    1.5
    """
    response_ratio = np.subtract.outer(levels, levels)
    value_ratio = np.log(np.divide.outer(values, values))
    weighted = weights * response_ratio
    return float(np.sum(weighted * value_ratio) / np.sum(weighted * response_ratio))


def solve_offsets(values: Floats, levels: Floats, exponent: float) -> Floats:
    """Return δ from δᵢ − k·δⱼ = k·Cⱼ − Cᵢ, with k = (Rᵢ/Rⱼ)^m, for all pairs (eq. 5 to 8).

    The smallest singular value is zeroed, because it leads to the trivial δ = −C.
    """
    i, j = np.triu_indices(len(values), 1)
    k = np.exp(exponent * (levels[i] - levels[j]))
    matrix = np.zeros((len(k), len(values)))
    matrix[np.arange(len(k)), i] = 1
    matrix[np.arange(len(k)), j] = -k
    left, singular, right = np.linalg.svd(matrix, full_matrices=False)
    rank = len(values) - 1
    return right[:rank].T @ (left[:, :rank].T @ (k * values[j] - values[i]) / singular[:rank])


def fit_in_turn(values: Floats, levels: Floats, ratio_variance: Floats) -> tuple[float, Floats]:
    """Return m and δ, fitted in turn until m settles.

    A pair has the weight 1/σ², with σ² = δᵢ² + δⱼ² but no less than its median. The offsets enter
    as fractions of the values, so that `ratio_variance`, that of ln(Rᵢ/Rⱼ), can be added.
    """
    pairs = np.triu_indices(len(values), 1)
    exponent = fit_exponent(values, levels, 1 / (np.median(ratio_variance[pairs]) + ratio_variance))
    for _ in range(_MOST_ROUNDS):
        squares = (solve_offsets(values, levels, exponent) / values) ** 2
        variance = np.add.outer(squares, squares)
        variance = np.maximum(variance, np.median(variance[pairs])) + exponent**2 * ratio_variance
        before = exponent
        exponent = fit_exponent(values, levels, 1 / np.maximum(variance, 1e-18))
        if abs(exponent - before) < _SETTLED:
            break
    return exponent, solve_offsets(values, levels, exponent)


def value_through(corrected: Floats, levels: Floats, others: Floats, exponent: float) -> Floats:
    """Return C + δ = k · (Cⱼ + δⱼ) (eq. 5) at the levels `others`, averaged over the tanks j."""
    return np.mean(corrected * np.exp(exponent * np.subtract.outer(others, levels)), axis=1)

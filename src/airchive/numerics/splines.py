"""Find steps and other known shapes in a series whose smooth part is unknown.

The smooth part is a sum of penalised terms (Eilers and Marx 1996), each as stiff as the data ask
(the Fellner-Schall update of Wood and Fasiolo 2017). The series is a logarithm.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from airchive.model import Floats
from airchive.numerics.statistics import robust_sigma

_ROUNDS = 14  # of fitting, and of updating stiffness and weights
_GENTLE_ROUNDS = 4  # the first ones, in which the fit is too poor to reject any point
_TUKEY = 4.685  # standard deviations at which a weight reaches 0; 95 % efficient for normal noise
_LEAST_NOISE = 3e-5  # keeps the weights finite for a series with no noise
_STIFFNESS = (1.0, 1e12)  # the range in which the equations stay well conditioned
_FEWEST_FOR_NOISE = 20  # points, for an estimate of their own noise
_MOCK_STEPS = 60  # times at which a step is tried where there is none


@dataclass(frozen=True)
class Term:
    """Columns of the model, whose coefficients b cost b'·penalty·b times a fitted stiffness."""

    columns: sparse.csr_array
    penalty: Floats
    rank: int


def by_group(values: Floats, places: NDArray[np.intp], width: int) -> sparse.csr_array:
    """Return a matrix that has each row's `values` from the column `places` onwards."""
    count, each = values.shape
    columns = (places[:, None] + np.arange(each)).ravel()
    return sparse.csr_array((values.ravel(), columns, np.arange(count + 1) * each), (count, width))


def spline(days: Floats, spacing: float, group: NDArray[np.intp] | None = None) -> Term:
    """Return a cubic spline on even knots, or one a group, that is penalised for bending."""
    segments = max(int(np.ceil(np.ptp(days) / max(spacing, 1e-6))), 1)
    position = (days - days.min()) / max(np.ptp(days), 1e-6) * segments
    segment = np.minimum(position.astype(np.intp), segments - 1)
    t = position - segment
    pieces = [(1 - t) ** 3, 3 * t**3 - 6 * t**2 + 4, -3 * t**3 + 3 * t**2 + 3 * t + 1, t**3]
    group = np.zeros(len(days), np.intp) if group is None else group
    width, groups = segments + 3, int(group.max()) + 1
    bend = np.diff(np.eye(width), 2, axis=0)
    columns = by_group(np.column_stack(pieces) / 6, group * width + segment, groups * width)
    penalty = np.kron(np.eye(groups), bend.T @ bend).astype(float)
    return Term(columns, penalty, groups * (width - 2))


def fit_shapes(
    series: Floats, shapes: Floats, terms: list[Term], source: NDArray[np.intp], days: Floats
) -> tuple[Floats, Floats]:
    """Return the coefficients of the columns `shapes`, and their covariance.

    Each `source` has its own noise, and points far from the fit lose their weight. The covariance
    is widened by as much as steps at arbitrary `days`, where there are none, come out too large.
    """
    design = sparse.hstack([sparse.csr_array(shapes), *(t.columns for t in terms)], format="csr")
    transposed = design.T.tocsr()
    edges = np.cumsum([shapes.shape[1], *(len(term.penalty) for term in terms)])
    blocks = [slice(*ends) for ends in zip(edges[:-1], edges[1:], strict=True)]  # noqa: RUF007
    series = series - np.median(series)
    stiffness, weight = np.full(len(terms), 1e5), np.full(len(series), 1e5)
    for round_ in range(_ROUNDS):
        information = (transposed @ (design * weight[:, None])).toarray()
        normal = information + np.eye(len(information))  # A vague prior settles what is aliased.
        for term, block, factor in zip(terms, blocks, stiffness, strict=True):
            normal[block, block] += factor * term.penalty
        factored = linalg.cho_factor(normal, check_finite=False)
        covariance = linalg.cho_solve(factored, np.eye(len(normal)), check_finite=False)
        coefficients = linalg.cho_solve(factored, transposed @ (weight * series))
        residual = series - design @ coefficients
        if round_ == _ROUNDS - 1:
            break
        for k, (term, block) in enumerate(zip(terms, blocks, strict=True)):
            used = term.rank - stiffness[k] * np.sum(covariance[block, block] * term.penalty)
            cost = coefficients[block] @ term.penalty @ coefficients[block]
            stiffness[k] = np.clip(max(used, 1e-3) / max(cost, 1e-30), *_STIFFNESS)
        spare = max(1 - np.sum(covariance * information) / len(series), 0.1)
        weight = _weights(residual / np.sqrt(spare), source, round_ < _GENTLE_ROUNDS)
    steps = (days[:, None] > np.quantile(days, np.linspace(0.02, 0.98, _MOCK_STEPS))) * 1.0
    shared = transposed @ (steps * weight[:, None])
    variance = weight @ steps - np.sum(shared * (covariance @ shared), axis=0)
    seen = variance > 0.05 * weight.mean()
    excess = (
        np.mean(((weight * residual) @ steps[:, seen]) ** 2 / variance[seen]) if any(seen) else 1
    )
    own = slice(0, edges[0])
    return coefficients[own], covariance[own, own] * max(excess, 1)


def _weights(residual: Floats, source: NDArray[np.intp], gentle: bool) -> Floats:
    """Return Huber's weights at first, and then Tukey's, over each source's variance."""
    noise = np.full(len(residual), _noise(residual))
    for number in np.flatnonzero(np.bincount(source) >= _FEWEST_FOR_NOISE):
        noise[source == number] = _noise(residual[source == number])
    distance = np.abs(residual) / noise
    if gentle:
        return 1 / np.maximum(distance, 1) / noise**2
    return np.maximum(np.clip(1 - (distance / _TUKEY) ** 2, 0, 1) ** 2, 1e-6) / noise**2


def _noise(residual: Floats) -> float:
    return max(float(robust_sigma(residual)), _LEAST_NOISE)

"""Transmission against m/z: a polynomial through a gas standard's points, or a table."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from airchive.model import Floats
from airchive.numerics.least_squares import fit_matrix
from airchive.spectra.ion_identity import REFERENCE_IONS

PRIMARY = REFERENCE_IONS["primary"]
_MAX_DEGREE = 5
_SIMPLER_WINS = 1.2  # a higher degree must predict this much better
_END_SLOPE = 1.0  # the steepest power of m/z by which a curve is carried on
_BETWEEN, _BEYOND = 0.2, 0.5  # relative uncertainty for each e-fold of m/z from the nearest point


@dataclass(frozen=True)
class CurveValues:
    """Transmission on (curve, mass), its relative uncertainty, and the factor in m/z by which
    each mass lies outside the points (1 inside)."""

    value: Floats
    uncertainty: Floats
    beyond: Floats


@dataclass(frozen=True)
class Polynomial:
    """A polynomial in (m/z)^`power`. If `forced`, it is 1 at the primary ion."""

    degree: int
    power: float
    forced: bool

    @property
    def terms(self) -> int:
        return self.degree + (not self.forced)

    def _design(self, mz: Floats) -> Floats:
        x = (mz / 100) ** self.power - (PRIMARY / 100) ** self.power
        return x[:, None] ** np.arange(int(self.forced), self.degree + 1)

    def operator(self, mz: Floats, sigma: Floats, at: Floats) -> Floats:
        """Return the matrix that takes the points, less the fixed 1, to their weighted fit."""
        return self._design(at) @ fit_matrix(self._design(mz), sigma)

    def fit(self, mz: Floats, points: Floats, sigma: Floats, at: Floats) -> Floats:
        """Return the fit at the masses `at`, for one set of points or for one set a row."""
        return (points - self.forced) @ self.operator(mz, sigma, at).T + self.forced


def choose_polynomial(mz: Floats, points: Floats, sigma: Floats, forced: bool) -> Polynomial:
    """Return the simplest polynomial, in m/z or its root, that predicts left-out points well.

    The root is the time of flight, with which a TOF's duty cycle grows. `mz` is sorted.
    """
    distinct = np.unique(mz.round(1)).size
    if distinct <= 2:
        return Polynomial(distinct - (not forced), 0.5, forced)
    inner = range(0 if forced else 1, mz.size - 1)
    span = np.linspace(PRIMARY if forced else mz[0], mz[-1], 60)
    scores = {}
    for degree in range(int(forced), _MAX_DEGREE + 1):
        for power in (1.0, 0.5):
            shape = Polynomial(degree, power, forced)
            if shape.terms < distinct and (shape.fit(mz, points, sigma, span) > 0).all():
                misses = [_left_out_error(shape, mz, points, sigma, i) for i in inner]
                scores[shape] = float(np.sqrt(np.mean(np.square(misses))))
    good = [s for s in scores if scores[s] <= _SIMPLER_WINS * min(scores.values()) + 1e-6]
    return good[0] if good else Polynomial(1, 0.5, forced)


def _left_out_error(shape: Polynomial, mz: Floats, points: Floats, sigma: Floats, i: int) -> float:
    kept = np.arange(mz.size) != i
    predicted = shape.fit(mz[kept], points[kept], sigma[kept], mz[[i]])[0]
    return float((predicted - points[i]) / sigma[i])


def fit_curves(
    mz: Floats, points: Floats, relative: Floats, at: Floats, degree: int | None, forced: bool
) -> CurveValues:
    """Fit each row of `points`, whose relative uncertainties are `relative`, with one shape."""
    order = np.argsort(mz, kind="stable")
    mz, points, relative = mz[order], points[:, order], np.maximum(relative[order], 1e-3)
    typical = np.median(points, axis=0)
    sigma = typical * relative
    if degree is None:
        shape = choose_polynomial(mz, typical, sigma, forced)
    else:
        shape = Polynomial(min(degree, np.unique(mz.round(1)).size - (not forced)), 1.0, forced)
    nodes = np.append(PRIMARY, mz) if forced else mz
    value = _extrapolated(lambda m: shape.fit(mz, points, sigma, m), nodes, at)
    inside = np.clip(at, nodes.min(), nodes.max())
    misfit = (shape.fit(mz, typical, sigma, mz) - typical) / sigma
    excess = max(1.0, np.sqrt((misfit**2).sum() / max(mz.size - shape.terms, 1)))
    spread = np.linalg.norm(shape.operator(mz, sigma, inside) * sigma, axis=1)
    fitted = excess * spread / np.abs(shape.fit(mz, typical, sigma, inside))
    return _curve(value, fitted, nodes, at)


def table_curve(mz: Floats, values: Floats, at: Floats, uncertainty: float) -> CurveValues:
    """Return a table on any scale as a monotone cubic through it and (0, 0), 1 at the primary ion.

    Ionicon's software reads its tables so.
    """
    mz, first = np.unique(mz, return_index=True)
    cubic = PchipInterpolator(np.append(0, mz), np.append(0, values[first]))
    nodes = np.append(PRIMARY, mz[mz > PRIMARY])
    value = _extrapolated(lambda m: cubic(m)[None, :] / cubic(PRIMARY), nodes, at)
    return _curve(value, np.full(at.shape, uncertainty), nodes, at)


def _extrapolated(curve: Callable[[Floats], Floats], nodes: Floats, at: Floats) -> Floats:
    """Evaluate between the nodes, and beyond them as a power of m/z, never as a polynomial."""
    low, high = nodes.min(), nodes.max()
    inside = np.clip(at, low, high)
    inward = np.clip(np.where(at > high, high / 1.1, low * 1.1), low, high)
    value = curve(inside)
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = np.nan_to_num(np.log(value / curve(inward)) / np.log(inside / inward))
    value = value * (at / inside) ** np.clip(slope, -_END_SLOPE, _END_SLOPE)
    return np.where(value > 0, value, np.nan)


def _curve(value: Floats, fitted: Floats, nodes: Floats, at: Floats) -> CurveValues:
    beyond = np.maximum(np.maximum(at / nodes.max(), nodes.min() / at), 1.0)
    distance = np.abs(np.log(at[:, None] / nodes)).min(axis=1)
    uncertainty = np.hypot(fitted, np.where(beyond > 1, _BEYOND, _BETWEEN) * distance)
    return CurveValues(value, *(np.broadcast_to(a, value.shape) for a in (uncertainty, beyond)))

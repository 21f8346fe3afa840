"""Fit a few elution profiles to many ions at once.

    signal(ion, t) = Σₖ area(ion, k) · profileₖ(t) + a straight baseline for each ion

A profile is an exponentially modified Gaussian of unit area. Its shape is a row of three numbers:
its centre in seconds, ln σ and ln τ. For given shapes the areas follow by linear least squares,
so only the shapes are searched for (variable projection, with Kaufman's 1975 Jacobian).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from airchive.model import Floats
from airchive.numerics.peak_shapes import emg

_STEPS = 15
_SETTLED = 0.01  # the share by which a step must lower the misfit for another to be tried
_NUDGE = 1e-4  # for derivatives
_FREEDOM = np.array([0.7, 0.5, 1.5])  # how far a shape may go from its start: in σ, ln σ and ln τ
_ALIKE = np.array([0.1, 0.3])  # how far ln σ and ln τ of neighbours differ, unless the data insist


def profiles(seconds: Floats, shapes: Floats) -> Floats:
    """Return (..., component, time) the profiles of (..., component, 3) shapes."""
    return emg(seconds - shapes[..., :1], np.exp(shapes[..., 1:2]), np.exp(shapes[..., 2:]))


def apex_and_width(shapes: Floats) -> tuple[Floats, Floats]:
    """Return each profile's time of apex and its full width at half height, in seconds.

    >>> [round(float(x[0]), 1) for x in apex_and_width(np.array([[60, np.log(2), -9]]))]
    [60.0, 4.7]
    """
    sigma, tail = np.exp(shapes[:, 1:2]), np.exp(shapes[:, 2:])
    offset = np.linspace(-1, 1, 161) * (3 * sigma + tail)
    curve = emg(offset, sigma, tail)
    is_top = curve > curve.max(axis=1, keepdims=True) / 2
    apex = offset[np.arange(len(shapes)), curve.argmax(axis=1)]
    return shapes[:, 0] + apex, is_top.sum(axis=1) * (offset[:, 1] - offset[:, 0])


@dataclass(frozen=True)
class Fit:
    """The best areas for given `shapes`. `signal` is (ion, time)."""

    seconds: Floats
    signal: Floats
    shapes: Floats

    @cached_property
    def design(self) -> Floats:
        """(term, time): the profiles, then the baseline's level and slope."""
        ramp = (self.seconds - self.seconds[0]) / (self.seconds[-1] - self.seconds[0]) - 0.5
        return np.vstack([profiles(self.seconds, self.shapes), np.ones(ramp.size), ramp])

    @cached_property
    def _solver(self) -> Floats:
        """(term, time): the weights whose sum over a trace gives each term."""
        normal = self.design @ self.design.T
        ridge = np.diag(1e-9 * normal.diagonal() + 1e-12)  # for a profile outside the window
        return np.asarray(np.linalg.solve(normal + ridge, self.design))

    @cached_property
    def areas(self) -> Floats:
        """(ion, component), in signal × seconds."""
        return self.signal @ self._solver[:-2].T

    @cached_property
    def residual(self) -> Floats:
        """(ion, time): what the fit leaves of the signal."""
        return self.unexplained(self.signal)

    def unexplained(self, traces: Floats) -> Floats:
        """Return the part of (any, time) traces that the profiles and a baseline cannot make."""
        return traces - traces @ self._solver.T @ self.design

    def area_noise(self, least: Floats) -> Floats:
        """Return (ion, component) the areas' standard uncertainty, from the residuals.

        It is the larger of two estimates: for an even noise of at least `least`, and for the
        residuals as they lie, which allows for counting noise and for a profile that fits badly.
        """
        leverage = (self._solver * self.design).sum(axis=0)
        squares = self.residual**2 / np.maximum(1 - leverage, 0.05)
        weights = self._solver[:-2].T ** 2
        even = np.maximum(squares.mean(axis=1), least**2)[:, None] * weights.sum(axis=0)
        return np.asarray(np.sqrt(np.maximum(even, squares @ weights)))


def fit_shapes(seconds: Floats, signal: Floats, start: Floats) -> Floats:
    """Return the shapes that best explain (ion, time) signals, given in units of their noise.

    Weak priors hold each shape near its `start`, and make neighbours alike.
    """
    count = len(start)
    freedom = np.tile(_FREEDOM, (count, 1))
    freedom[:, 0] *= np.exp(start[:, 1])
    near_start = np.diag(freedom.ravel() ** -2)
    alike = np.kron(np.eye(count) - 1 / count, np.diag([0, *_ALIKE**-2]))

    def cost(fit: Fit) -> float:
        shapes, moved = fit.shapes.ravel(), (fit.shapes - start).ravel()
        return float((fit.residual**2).sum() + moved @ near_start @ moved + shapes @ alike @ shapes)

    fit, damping = Fit(seconds, signal, start), 1e-3
    least = cost(fit)
    for _ in range(_STEPS):
        nudged = profiles(seconds, fit.shapes + _NUDGE * np.eye(3)[:, None])
        slopes = ((nudged - fit.design[:-2]) / _NUDGE).swapaxes(0, 1).reshape(3 * count, -1)
        slopes, areas = fit.unexplained(slopes), np.repeat(fit.areas, 3, axis=1)
        normal = (slopes @ slopes.T) * (areas.T @ areas) + near_start + alike
        downhill = (areas.T @ fit.residual * slopes).sum(axis=1)
        downhill -= near_start @ (fit.shapes - start).ravel() + alike @ fit.shapes.ravel()
        step = np.linalg.solve(normal + damping * np.diag(normal.diagonal()), downhill)
        shapes = fit.shapes + step.reshape(-1, 3).clip(-freedom, freedom)
        trial = Fit(seconds, signal, shapes.clip(start - 3 * freedom, start + 3 * freedom))
        if (now := cost(trial)) >= least:
            damping *= 30
            continue
        fit, gain, least, damping = trial, 1 - now / least, now, damping / 10
        if gain < _SETTLED:
            break
    return fit.shapes

"""Fit overlapping peaks that share one shape, each at its own place, width and height.

The shape is free: it is any curve whose logarithm is smooth. So the first peak of a group shows its
front, the last shows its tail, and a small peak borrows the shape of a large one:

    y(u) = Σₖ exp(aₖ + S(vₖ)),  vₖ = (u − μₖ) / wₖ

S is a cubic spline. Its third derivative is penalised (Eilers and Marx 1996), but for the part that
the usual tailing peaks have. wₖ may differ a little between a peak's front and its tail. Many
groups are fitted side by side, since one call of scipy's solver costs more than reading a file.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from airchive.model import Floats, Indices
from airchive.numerics.peak_shapes import emg

_TERMS = 24
_GRID = np.linspace(-3.2, 3.2, 401)
"""S is tabulated at these values of asinh(v / 2), which reach 24 half widths from the apex."""
_ROUGHNESS = 0.4
"""The usual size of S‴ near the apex. It is less further out."""
_USUAL_SHAPES = (1.2, 0.2), (0.7, 0.05), (-1, 0), (0.3, 0), (0.7, 0), (1.2, 0), (2, 0), (3.5, 0)
"""Exponentially modified Gaussians: τ/σ, and the share with a tail four times as slow. Each fit
starts from the first."""
_SPREAD = np.array([1.5, 0.5, 0.25, 0.02])
"""How far a peak is expected to be from the first guess: in ln height, in place (half widths), in
ln width, and in how much wider its tail is than its front."""
_STAGES = (0.05, 10), (0.003, 40)
"""The share of the signal that the fit need not explain, and the most steps to get there. Asking
for little at first keeps the steps from straying."""
_LOW_SIGNAL = 0.1
"""Below this, the signal counts as this high for that share, and is fitted as it is. Above it, its
logarithm is fitted, in which the model is nearly linear."""
_SETTLED = 0.01
"""A fit is done when a step would gain less than this share of its χ²."""


class ShapeFit(NamedTuple):
    """The best fit to each group."""

    peaks: Floats
    """(group, peak, cell)."""
    noise: Floats
    """(group, peak): the standard uncertainty, from noise, of a peak's part of the sum."""
    shape_doubt: Floats
    """The same, from what the data leave open of the shape."""


def fit_one_shape(u: Floats, signal: Floats, noise: Floats, guess: Floats) -> ShapeFit:
    """Fit groups that have the same number of peaks.

    Args:
        u: (group, cell): places, in half widths of the tallest peak.
        signal: (group, cell), in units of that peak's height.
        noise: (group, cell), in the same unit. It is infinite for cells that do not count.
        guess: (group, peak, 3): each peak's ln height, place and ln width.

    Two Gaussians of heights 1 and 0.5, 2.5 half widths apart, have areas as 2 to 1:

    >>> u = np.linspace(-4, 7, 56)[None]
    >>> signal = 0.5 ** (u**2) + 0.5 * 0.5 ** ((u - 2.5) ** 2)
    >>> guess = np.array([[[0, 0, 0], [-0.5, 2.3, 0]]])
    >>> first, second = fit_one_shape(u, signal, 0 * u + 1e-4, guess).peaks[0].sum(axis=1)
    >>> round(float(first / second), 1)
    2.0
    """
    groups, count = guess.shape[:2]
    spread = np.tile(_SPREAD, (groups, count, 1))
    spread[np.arange(groups), guess[..., 0].argmax(axis=1)] = 1e-4  # S itself stands for these
    stiffness = np.hstack([spread.reshape(groups, -1) ** -2, np.ones((groups, _TERMS))])
    own = np.dstack([guess, np.zeros((groups, count))]).reshape(groups, -1)
    prior = np.hstack([own, np.zeros((groups, _TERMS))])
    parameters = np.hstack([own, np.tile(_shape_terms()[1], (groups, 1))])
    for misfit, steps in _STAGES:
        allowed = np.hypot(noise, misfit * np.hypot(signal, _LOW_SIGNAL))
        soft = np.maximum(_LOW_SIGNAL / 2, 3 * noise[:, :1])
        weight = np.hypot(signal, soft) / allowed
        problem = _Problem(u, np.arcsinh(signal / soft), soft, weight, prior, stiffness)
        _improve(problem, parameters, steps)

    # Peak k gets Σ total·shareₖ, and d shareₖ = shareₖ·(d ln peakₖ − Σⱼ shareⱼ·d ln peakⱼ).
    peaks, slopes, index = _model(parameters, u)
    is_used, share = np.isfinite(noise)[:, None], peaks / peaks.sum(axis=1, keepdims=True)
    parts = (is_used * peaks[:, [k]] * (np.eye(count)[:, [k]] - share) for k in range(count))
    gradient = np.dstack([_derivatives(part, slopes, index).sum(axis=-1) for part in parts])
    state = problem.linearised(parameters)
    response = np.linalg.solve(state.matrix, gradient)
    noise_share = np.divide(noise, allowed, out=np.zeros_like(noise), where=is_used[:, 0])
    by_cell = response.transpose(0, 2, 1) @ state.derivatives * noise_share[:, None]
    variance, from_noise = (gradient * response).sum(axis=1), (by_cell**2).sum(axis=-1)
    return ShapeFit(peaks, np.sqrt(from_noise), np.sqrt(np.abs(variance - from_noise)))


@cache
def _shape_terms() -> tuple[Floats, Floats]:
    """Return curves (grid, term) that add up to any S, and the weights of the first usual shape.

    The curves are scaled so that the penalty is the sum of the weights' squares.
    """
    v, even = 2 * np.sinh(_GRID), np.linspace(-1, 1, _TERMS - 2)
    knots = 2 * np.sinh(_GRID[-1] * even * np.sqrt(np.abs(even)))
    splines = BSpline(np.pad(knots, 3, "edge"), np.eye(_TERMS), 3)
    weight = np.cosh(_GRID) ** 1.5 * np.sqrt(np.gradient(v)) / _ROUGHNESS
    penalty = np.vstack([splines(v, 3) * weight[:, None], splines([-1, 0, 1]) / 3])
    terms = splines(v) @ np.linalg.inv(np.linalg.qr(penalty, mode="r"))
    usual = np.array([_weights_of(terms, v, *shape) for shape in _USUAL_SHAPES])
    scale = np.linalg.cholesky(np.eye(_TERMS) + usual.T @ usual / len(usual))
    return terms @ scale, np.linalg.solve(scale, usual[0])


def _weights_of(terms: Floats, v: Floats, tail: float, slow: float) -> Floats:
    """Return the weights that give one of the usual shapes. A negative `tail` is a front."""

    def shape(x: Floats) -> Floats:
        return (1 - slow) * emg(x, 1, abs(tail)) + slow * emg(x, 1, 4 * abs(tail))

    x = np.arange(-2000, 2000) / 100
    curve = shape(x)
    half_width = np.ptp(x[curve > curve.max() / 2]) / 2
    log = np.log(shape(x[curve.argmax()] + np.sign(tail) * half_width * v) / curve.max())
    weight = 100 * np.exp(log / 4)  # to 1 % at the top, and roughly where nothing is left
    design = np.vstack([terms * weight[:, None], np.eye(_TERMS)])
    return np.asarray(np.linalg.lstsq(design, np.append(log * weight, np.zeros(_TERMS)))[0])


def _model(parameters: Floats, u: Floats) -> tuple[Floats, Floats, Indices]:
    """Return the peaks (group, peak, cell), and what `_derivatives` needs.

    That is the derivatives (group, peak, 4, cell) of their logarithms by their own parameters, and
    each cell's nearest place on the grid.
    """
    own, weights = parameters[:, :-_TERMS].reshape(len(u), -1, 4, 1), parameters[:, -_TERMS:]
    log_height, place, log_width, skew = own.transpose(2, 0, 1, 3)
    offset = u[:, None] - place
    lean = np.tanh(offset)
    width = np.exp((log_width + skew * lean).clip(-5, 5))
    v, step = offset / width, _GRID[1] - _GRID[0]
    position = ((np.arcsinh(v / 2) - _GRID[0]) / step).clip(0, _GRID.size - 1.001)
    index = position.astype(np.intp)
    shape, flat = (
        weights @ _shape_terms()[0].T,
        index + _GRID.size * np.arange(len(u))[:, None, None],
    )
    low = shape.take(flat)
    rise = shape.take(flat + 1) - low
    slope = -rise / step / np.sqrt(4 + v**2)
    peaks = np.exp((log_height + low + (position - index) * rise).clip(-60, 5))
    slopes = np.stack([np.ones_like(v), slope / width, slope * v, slope * v * lean], axis=2)
    return peaks, slopes, (position + 0.5).astype(np.intp)


def _derivatives(weighted_peaks: Floats, slopes: Floats, index: Indices) -> Floats:
    """Return the derivatives (group, parameter, cell) of the weighted sum of the peaks."""
    by_own = (weighted_peaks[:, :, None] * slopes).reshape(len(slopes), -1, slopes.shape[-1])
    by_shape = np.einsum("gpc,gpct->gtc", weighted_peaks, _shape_terms()[0].take(index, axis=0))
    return np.concatenate([by_own, by_shape], axis=1)


class _State(NamedTuple):
    """The least-squares problem near some parameters. A step solves `matrix`·step = `pull`."""

    cost: Floats
    matrix: Floats
    pull: Floats
    derivatives: Floats


class _Problem(NamedTuple):
    """Fit asinh(signal / `soft`), the `target`, with a `weight` for each cell."""

    u: Floats
    target: Floats
    soft: Floats
    weight: Floats
    prior: Floats
    stiffness: Floats
    """One over the square of how far each parameter is expected to be from its prior."""

    def linearised(self, parameters: Floats) -> _State:
        peaks, slopes, index = _model(parameters, self.u)
        total, off = peaks.sum(axis=1), self.prior - parameters
        residual = self.weight * (self.target - np.arcsinh(total / self.soft))
        factor = self.weight / np.hypot(total, self.soft)
        derivatives = _derivatives(factor[:, None] * peaks, slopes, index)
        matrix = derivatives @ derivatives.transpose(0, 2, 1)
        diagonal = np.einsum("gii->gi", matrix)
        diagonal += self.stiffness + 1e-12 * diagonal
        pull = (derivatives @ residual[..., None])[..., 0] + self.stiffness * off
        cost = (residual**2).sum(axis=1) + (self.stiffness * off**2).sum(axis=1)
        return _State(cost, matrix, pull, derivatives)


def _improve(problem: _Problem, parameters: Floats, steps: int) -> None:
    """Take Levenberg–Marquardt steps in place, for each group until they gain next to nothing."""
    going, damping = np.arange(len(parameters)), np.zeros(len(parameters))
    state, identity = problem.linearised(parameters), np.eye(parameters.shape[1])
    for _ in range(steps):
        damped = state.matrix + (damping[:, None] * problem.stiffness)[:, None] * identity
        step = np.linalg.solve(damped, state.pull[..., None])[..., 0]
        matters = (step * state.pull).sum(axis=1) > _SETTLED * state.cost
        if not matters.any():
            return
        if not matters.all():
            going, damping, step = going[matters], damping[matters], step[matters]
            problem = _Problem(*(part[matters] for part in problem))
            state = _State(*(part[matters] for part in state))
        trial = parameters[going] + step
        tried = problem.linearised(trial)
        is_better = tried.cost < state.cost
        parameters[going[is_better]] = trial[is_better]
        for old, new in zip(state[:3], tried[:3], strict=True):
            new[~is_better] = old[~is_better]
        state = tried
        damping = np.where(is_better, damping / 5, np.maximum(10 * damping, 3))

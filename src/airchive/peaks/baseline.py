"""Draw the baseline under a peak or a group of fused peaks, and say how far it can be trusted.

The plain baseline is the straight line between the signal's levels just outside the two limits.
It gives way to a curve only as far as one smooth curve follows the signal on both sides far better
than a line does. Where the two sides do not join up, as beside a valve's step or a negative peak,
that is the doubt.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from airchive.model import Bools, Floats, Indices
from airchive.peaks.columns import Columns
from airchive.peaks.traces import Traces

SIDES = np.array([-1.0, 1.0])
"""The direction away from the apex, for arrays (peak, side): the front, then the tail."""
ANCHOR = 0.3
"""The level is the mean over this share of the distance from the apex, just outside the limit."""
_SHORTEST_ANCHOR = 3  # points. Before a sharp front, a single one may be a filter's undershoot.
_FLANK = 7
"""The baseline's course is looked at over so many half widths, or as far as the peak reaches."""
_CELLS = 8
_SMOOTH = 2.0
"""A flank is smooth if it departs from a parabola by less than this many times the noise."""
_TRIFLE = 2e-4
"""What is below this share of the peak's height does not make a flank rough."""
_FAR_BETTER = 10.0
"""A curve that misses the flanks by so many times less than a line does has half the weight. A
peak's own tail, which a curve can follow in part, does not come near that."""
_CHANCE = 12.0
"""The χ² that a curve must gain over a line to have half the weight. Noise gives it 3."""
_BEND_DOUBT = 0.18
"""The share of a curve's effect on the area that stays in doubt, since it is seen only outside."""
_TAIL_DOUBT = 0.7
"""A tail that is lost in the noise lifts the baseline by about this share of the noise."""
_STEP_DOUBT = 0.33
"""A step of height Δ anywhere under a peak of length L moves its area by about this times ΔL."""

_X = (np.arange(_CELLS) + 0.5) / _CELLS
_SLOPE = (_X - 0.5) / np.sum((_X - 0.5) ** 2)
_OFF_PARABOLA = np.eye(_CELLS) - np.vander(_X, 3) @ np.linalg.pinv(np.vander(_X, 3))
_LEGENDRE_AS_POWERS = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [-0.5, 0, 1.5, 0], [0, -1.5, 0, 2.5]])


@dataclass
class Baselines(Columns):
    """Cubics in x = (place − middle) / half, which runs from −1 to 1 between the limits."""

    middle: Floats
    half: Floats
    coefficients: Floats
    """(baseline, 4), from the constant up."""
    noise: Floats
    """The standard uncertainty of its mean level between the limits, from noise."""
    doubt: Floats
    """The same, from the signal outside the limits not following it."""

    def at(self, place: Floats) -> Floats:
        """Return the baselines at places (baseline, ...)."""
        shape = (-1, *[1] * (place.ndim - 1))
        x = (place - self.middle.reshape(shape)) / self.half.reshape(shape)
        constant, linear, square, cube = self.coefficients.T.reshape(4, *shape)
        return np.asarray(constant + x * (linear + x * (square + x * cube)))

    def sum_between(self, start: Floats, end: Floats) -> Floats:
        """Return the area under the baselines, by Simpson's rule, which is exact for a cubic."""
        ends = self.at(start) + self.at(end)
        return (ends + 4 * self.at((start + end) / 2)) * (end - start) / 6


class _Flanks(NamedTuple):
    """The signal outside both limits, as (baseline, side)."""

    length: Floats
    is_long: Bools
    cells: Floats
    """(baseline, side, cell), outward."""
    noise: Floats
    """Of one cell."""


class _Curve(NamedTuple):
    """What one curve through both flanks makes of the baseline."""

    coefficients: Floats
    variance: Floats
    """Of its mean level between the limits."""
    weight: Floats
    """From 0, if it is no better than a line, to 1."""
    step: Floats
    """The height of a step that would explain the flanks as well, times the chance that it does."""


def draw_baselines(
    traces: Traces, row: Indices, limits: Floats, reach: Floats, half_width: Floats, height: Floats
) -> Baselines:
    """Return the baseline between each pair of `limits` (baseline, side).

    `reach` is how far each limit is from the nearest apex. `half_width` and `height` are that
    peak's. All distances are in points.
    """
    middle, half = limits.mean(axis=1), np.diff(limits)[:, 0] / 2
    to_edge = np.column_stack([limits[:, 0], traces.size[row] - 1 - limits[:, 1]]) + 0.5
    longest = np.maximum(_FLANK * half_width.mean(axis=1), reach.max(axis=1))[:, None]
    anchor = np.maximum(ANCHOR * reach, _SHORTEST_ANCHOR)
    lengths = np.dstack(np.broadcast_arrays(longest, longest / 2, anchor))
    lengths = np.minimum(np.maximum(lengths, 1), to_edge[..., None])
    line, line_variance = _line(traces, row, limits, lengths[..., -1])
    flanks = _smooth_flanks(traces, row, limits, lengths, height)
    slow_noise = traces.noise.at(row, half / 3) ** 2
    fast_noise = traces.noise.at(row, flanks.length.mean(axis=1) / (2 * _CELLS)) ** 2
    curve = _curve(flanks, half, np.maximum(slow_noise / fast_noise, 1))
    weight = curve.weight * (flanks.is_long & (to_edge > longest / 2)).all(axis=1)
    bend = weight[:, None] * (curve.coefficients - line)

    wander = np.maximum(slow_noise - fast_noise, 0) / (2 * half)
    variance = line_variance + weight * (curve.variance - line_variance) + wander
    astray = SIDES * (flanks.cells @ _SLOPE) / flanks.length - (line[:, 1] / half)[:, None]
    chance = 12 * traces.noise.at(row[:, None], flanks.length / 4) ** 2 / flanks.length**3
    astray = np.sqrt(np.maximum(astray**2 - _SMOOTH**2 * chance, 0).mean(axis=1))
    step = np.maximum((1 - weight) * astray * 2 * half, curve.step * flanks.is_long.all(axis=1))
    doubt = np.hypot(_STEP_DOUBT * step, _BEND_DOUBT * (bend[:, 0] + bend[:, 2] / 3))
    doubt = np.sqrt(doubt**2 + _TAIL_DOUBT**2 * variance)
    return Baselines(middle, half, line + bend, np.sqrt(variance), doubt)


def _line(traces: Traces, row: Indices, limits: Floats, anchor: Floats) -> tuple[Floats, Floats]:
    """Return the line through the mean signals over `anchor` points, and its level's variance."""
    level = traces.mean(row, limits + SIDES * anchor / 2, anchor)
    x = SIDES * (1 + anchor / np.diff(limits))
    tilt = (np.diff(level) / np.diff(x))[:, 0]
    variance = (traces.noise.at(row[:, None], anchor / 3) ** 2 / anchor).sum(axis=1) / 4
    return np.column_stack([level[:, 0] - tilt * x[:, 0], tilt, 0 * tilt, 0 * tilt]), variance


def _smooth_flanks(
    traces: Traces, row: Indices, limits: Floats, lengths: Floats, height: Floats
) -> _Flanks:
    """Return the first of the `lengths` (baseline, side, 3) that is smooth, or else the last."""
    outward = SIDES[:, None, None] * lengths[..., None] * np.linspace(0, 1, _CELLS + 1)
    cells = traces.cells(row, limits[..., None, None] + outward)
    cell = lengths / _CELLS
    noise = traces.noise.at(row[:, None, None], cell / 2) / np.sqrt(np.maximum(cell, 1))
    allowed = (_SMOOTH * noise) ** 2 + (_TRIFLE * height[..., None]) ** 2
    is_smooth = ((cells @ _OFF_PARABOLA) ** 2).sum(axis=-1) < (_CELLS - 3) * allowed
    is_smooth[..., -1] = True
    choice = is_smooth.argmax(axis=-1)
    chosen = np.arange(row.size)[:, None], np.arange(2), choice
    return _Flanks(lengths[chosen], choice < 2, cells[chosen], noise[chosen])


def _curve(flanks: _Flanks, half: Floats, wander: Floats) -> _Curve:
    """Fit one polynomial of degree four to both flanks, and weigh it against a line and a step.

    `wander` is how many times the noise's variance is greater over the whole span than in a cell.
    """
    x = SIDES[:, None] * (1 + (flanks.length / half[:, None])[..., None] * _X)
    columns = np.concatenate([legvander(x, 4), np.stack([np.sign(x) / 2, flanks.cells], -1)], -1)
    # In R of a QR factorisation, the last column holds what each term explains beyond the earlier.
    weighted = (columns / flanks.noise[..., None, None]).reshape(len(x), -1, 7)
    r = np.asarray(np.linalg.qr(weighted, mode="r"))
    explained, inverse = r[:, :, -1], np.linalg.inv(r[:, :5, :5])
    missed = (explained[:, 5:] ** 2).sum(axis=1)
    gained = (explained[:, 2:5] ** 2).sum(axis=1)
    odds = (gained / (_FAR_BETTER**2 * np.maximum(missed - 2 * _CELLS, 0) + _CHANCE * wander)) ** 3
    kept = np.ones((len(x), 5))
    kept[:, 4] = explained[:, 4] ** 2 / (explained[:, 4] ** 2 + _CHANCE / 3 * wander)
    # The fourth Legendre polynomial has no area between the limits, so a cubic can stand for all.
    cubic = (inverse @ (kept * explained[:, :5])[..., None])[:, :4, 0] @ _LEGENDRE_AS_POWERS

    step_shape = r[:, 3:, 5]  # what a parabola cannot follow of a step
    size = (step_shape**2).sum(axis=1) + 1e-300
    step_gain = (step_shape * explained[:, 3:]).sum(axis=1) ** 2 / size
    worse = ((explained[:, 3:5] ** 2).sum(axis=1) - step_gain) / wander
    step = np.sqrt(np.maximum(step_gain - 2 * wander, 0) / size) / (
        1 + np.maximum(worse / 4, 0) ** 2
    )
    return _Curve(cubic, (inverse[:, 0] ** 2 * kept).sum(axis=1), odds / (1 + odds), step)

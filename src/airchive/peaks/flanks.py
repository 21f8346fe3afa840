"""Follow a peak's flanks outward, to where they meet the baseline or the next peak.

A flank goes on for as long as it falls toward the baseline and is still levelling off. A bend of
the baseline falls too, but does not level off. All arrays are (peak, side, step outward).
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from airchive.model import Bools, Floats, Indices
from airchive.peaks.baseline import ANCHOR, SIDES
from airchive.peaks.traces import Traces

_OUTWARD = np.append([0, 0.3, 0.55, 0.78], (1 + ANCHOR) ** (np.arange(34) / 2))
"""Where a flank is looked at, in half widths from the apex. Two steps span one anchor."""
_LEAST_FALL = 2e-4
"""A flank ends where two more steps bring it down by less than this share of the height."""
_FALL_NOISE = 4.0
"""It also ends where they bring it down by less than this many times the noise."""
_LEAST_REACH = 3.0
"""But noise does not end it within so many half widths, where a Gaussian still has 0.2 %."""
_TOP = 0.2
"""Until it has fallen by this share of the height it is still the top, which may be flat."""
_GENTLE = 0.15
"""Below this share of its steepest slope, a flank must show that it is levelling off."""
_LEVELLING, _LOOK_AHEAD = 0.7, 1.7
"""Its slope must fall to the first share within the second times the distance. A shoulder may
lie in between. For a lone peak that is four steps."""
_STEPS_AHEAD = 7
_NO_SHOULDER, _STEEPENS = 0.02, 3.0
"""Below this share of its steepest slope, a flank that gets steeper again by so many times the
noise is the baseline."""


class Flanks(NamedTuple):
    """The signal along both flanks of each peak. Distances and places are in points."""

    distance: Floats
    place: Floats
    signal: Floats
    noise: Floats

    @classmethod
    def of(
        cls, traces: Traces, row: Indices, apex: Floats, half_width: Floats, counting: Floats
    ) -> "Flanks":
        """Take means over cells that grow with their distance from the apex."""
        distance = half_width[..., None] * _OUTWARD
        place = apex[:, None, None] + SIDES[:, None] * distance
        cell = np.maximum(ANCHOR * np.maximum(distance, half_width[..., None]), 1)
        signal = traces.mean(row, place, cell)
        above = np.maximum(signal - signal[..., _OUTWARD < 5].min(axis=-1, keepdims=True), 0)
        variance = (
            traces.noise.at(row[:, None, None], cell / 3) ** 2 + counting[:, None, None] * above
        )
        return cls(distance, place, signal, np.sqrt(variance / cell))


def reach_of(flanks: Flanks, height: Floats, half_width: Floats, past_tallest: Floats) -> Floats:
    """Return how far from the apex each flank (peak, side) ends.

    `past_tallest` is how far each apex lies after the tallest of its group. The outer flank of a
    group is mostly that peak's, and levels off on that peak's scale.
    """
    level, distance, noise = (a[..., :-2] for a in (flanks.signal, flanks.distance, flanks.noise))
    drop, span = level - flanks.signal[..., 2:], flanks.distance[..., 2:] - distance
    slope, tall = drop / span, height[:, None, None]
    least = np.maximum(_LEAST_FALL * tall, _FALL_NOISE * noise)
    steepest = np.maximum.accumulate(slope, axis=-1)
    is_steep = slope > _GENTLE * steepest

    further = np.concatenate([slope, np.repeat(slope[..., -1:], _STEPS_AHEAD, axis=-1)], axis=-1)
    ahead = [further[..., step : step + slope.shape[-1]] for step in range(1, _STEPS_AHEAD + 1)]
    flattest = reduce(np.minimum, ahead[:4])
    beyond = np.maximum(SIDES * past_tallest[:, None], 0)[..., None]
    for step in range(4, _STEPS_AHEAD if beyond.any() else 4):
        further_out = distance * (1 + ANCHOR) ** ((step + 1) / 2)
        in_view = further_out + beyond <= _LOOK_AHEAD * (distance + beyond)
        np.minimum(flattest, ahead[step], out=flattest, where=in_view)
    steepens = ((ahead[1] - slope) * span > _STEEPENS * noise) & (slope < _NO_SHOULDER * steepest)
    levels_off = (flattest < _LEVELLING * slope) & ~steepens

    widths = distance / half_width[..., None]
    is_top = np.maximum.accumulate(level, axis=-1) - level < _TOP * tall
    goes_on = (drop > least) & (is_steep | levels_off)
    goes_on |= ((widths < _LEAST_REACH) & (drop > -least)) | (is_top & (widths < _LEAST_REACH / 2))
    goes_on[..., -1] = False
    last = goes_on.argmin(axis=-1)[..., None]
    plunges = (ahead[0] > slope) & (reduce(np.maximum, ahead[:4]) > 2 * np.abs(slope))
    is_terrace = plunges & ~is_steep & ~is_top & (np.arange(slope.shape[-1]) < last)
    if is_terrace.any():
        last = _back_to_terrace(flanks, last, is_terrace)
    return np.take_along_axis(distance, last, -1)[..., 0]


def _back_to_terrace(flanks: Flanks, last: Indices, is_terrace: Bools) -> Indices:
    """End a flank on a terrace from which it plunges to far below where the other flank ends.

    It has then met a negative peak or a valve's step. Past a shoulder it just meets the baseline.
    """
    end, level = np.take_along_axis(flanks.signal, last, -1), flanks.signal[..., 1:-1]
    above_other = np.maximum(level - end[:, ::-1], 0)
    is_deep = level - end > 3 * above_other + _FALL_NOISE * flanks.noise[..., :-2]
    is_end = is_terrace & is_deep
    return np.where(is_end.any(axis=-1, keepdims=True), is_end.argmax(axis=-1)[..., None], last)


def half_widths(flanks: Flanks, height: Floats, reach: Floats, so_far: Floats) -> Floats:
    """Return where each flank passes half the height. One that is hidden is like the other."""
    share = flanks.signal / height[:, None, None]
    around = np.maximum((share < 0.5).argmax(axis=-1), 1)[..., None] + np.array([-1, 0])
    above, below = np.take_along_axis(share, around, -1).transpose(2, 0, 1)
    near, far = np.take_along_axis(flanks.distance, around, -1).transpose(2, 0, 1)
    half = near + (far - near) * np.clip((above - 0.5) / np.maximum(above - below, 1e-9), 0, 1)
    is_seen = (below < 0.5) & (half < (1 + ANCHOR) * reach)
    return np.maximum(np.where(is_seen, half, np.where(is_seen, half, so_far)[:, ::-1]), 0.5)

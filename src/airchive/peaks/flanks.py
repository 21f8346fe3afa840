"""Follow a peak's flanks outward, to where they meet the baseline or the next peak.

A flank goes on for as long as it falls toward the baseline and is still levelling off. A bend of
the baseline falls too, but does not level off. All arrays are (peak, side, step outward).
docs/methods/integration.md has the steps before and after this one.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from airchive.model import Bools, Floats, Indices
from airchive.peaks.baseline import ANCHOR, SIDES
from airchive.peaks.traces import Traces

_GROWTH = np.sqrt(1 + ANCHOR)
_OUTWARD = np.append([0, 0.3, 0.55, 0.78], _GROWTH ** np.arange(34))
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
_LEVELLING = 0.7
"""It is levelling off if its slope, a little further out, is below this share of what it is."""
_STEPS_AHEAD = 4
"""So many steps are "a little further": 1.7 times as far from the apex. A shoulder fits in that."""
_MOST_STEPS_AHEAD = 7  # for the outer peak of a group, whose flank is mostly a taller peak's
_NO_SHOULDER = 0.02
"""Below this share of its steepest slope, a flank that gets steeper again is the baseline."""
_STEEPENS = 3.0  # times the noise, for it to count as steeper
_PLUNGE = 2
"""A terrace is a gentle stretch after which the flank gets so many times as steep."""
_DEEP = 3
"""A plunge is deep if it is so many times the terrace's height above the other flank's end."""


class Flanks(NamedTuple):
    """The signal along both flanks of each peak. Distances and places are in points."""

    distance: Floats
    place: Floats
    signal: Floats
    """As it was read, or less the baseline once there is one. `limits.py` takes that off."""
    noise: Floats

    @classmethod
    def of(
        cls, traces: Traces, row: Indices, apex: Floats, half_width: Floats, counting: Floats
    ) -> "Flanks":
        """Take means over cells that grow with their distance from the apex.

        `counting` is the variance that each unit of signal above the baseline adds to a point.
        """
        distance = half_width[..., None] * _OUTWARD
        place = apex[:, None, None] + SIDES[:, None] * distance
        cell = np.maximum(ANCHOR * np.maximum(distance, half_width[..., None]), 1)
        signal = traces.mean(row, place, cell)
        foot = signal[..., _OUTWARD < 2 * _LEAST_REACH].min(axis=-1, keepdims=True)
        # A mean over a cell smooths like a Gaussian whose σ is about a third of the cell.
        variance = traces.noise.at(row[:, None, None], cell / 3) ** 2
        variance += counting[:, None, None] * np.maximum(signal - foot, 0)
        return cls(distance, place, signal, np.sqrt(variance / cell))


class _Descent(NamedTuple):
    """How each flank falls from each step to the next but one."""

    distance: Floats
    drop: Floats
    slope: Floats
    steepest: Floats
    """The greatest slope so far."""
    noise: Floats

    @classmethod
    def of(cls, flanks: Flanks) -> "_Descent":
        distance, drop = flanks.distance[..., :-2], flanks.signal[..., :-2] - flanks.signal[..., 2:]
        slope = drop / (flanks.distance[..., 2:] - distance)
        return cls(distance, drop, slope, np.maximum.accumulate(slope, -1), flanks.noise[..., :-2])

    def ahead(self, steps: int) -> Floats:
        """Return the slope so many steps further out. Past the last step it stays the same."""
        return np.concatenate([self.slope[..., steps:], *[self.slope[..., -1:]] * steps], axis=-1)


def reach_of(flanks: Flanks, height: Floats, half_width: Floats, past_tallest: Floats) -> Floats:
    """Return how far from the apex each flank (peak, side) ends.

    `past_tallest` is how far each apex lies after that of the tallest peak in its group.
    """
    descent, level, tall = _Descent.of(flanks), flanks.signal[..., :-2], height[:, None, None]
    least = np.maximum(_LEAST_FALL * tall, _FALL_NOISE * descent.noise)
    widths = descent.distance / half_width[..., None]
    is_top = np.maximum.accumulate(level, axis=-1) - level < _TOP * tall
    is_steep = descent.slope > _GENTLE * descent.steepest

    goes_on = (descent.drop > least) & (is_steep | _levels_off(descent, past_tallest))
    goes_on |= (widths < _LEAST_REACH) & (descent.drop > -least)
    goes_on |= is_top & (widths < _LEAST_REACH / 2)
    goes_on[..., -1] = False
    last = goes_on.argmin(axis=-1)[..., None]

    steepest_ahead = reduce(np.maximum, map(descent.ahead, range(1, _STEPS_AHEAD + 1)))
    plunges = (descent.ahead(1) > descent.slope) & (
        steepest_ahead > _PLUNGE * np.abs(descent.slope)
    )
    is_terrace = plunges & ~is_steep & ~is_top & (np.arange(level.shape[-1]) < last)
    if is_terrace.any():
        last = _back_to_terrace(flanks, last, is_terrace)
    return np.take_along_axis(descent.distance, last, -1)[..., 0]


def _levels_off(descent: _Descent, past_tallest: Floats) -> Bools:
    """Tell where a flank is flatter a little further out, as a peak's is and a baseline's is not.

    The outer flank of a group levels off on the scale of its distance from the tallest peak, so
    there "a little further" is measured from that peak's apex.
    """
    flattest = reduce(np.minimum, map(descent.ahead, range(1, _STEPS_AHEAD + 1)))
    to_tallest = np.maximum(SIDES * past_tallest[:, None], 0)[..., None]
    if to_tallest.any():
        view = (descent.distance + to_tallest) * _GROWTH**_STEPS_AHEAD - to_tallest
        for steps in range(_STEPS_AHEAD + 1, _MOST_STEPS_AHEAD + 1):
            is_in_view = descent.distance * _GROWTH**steps <= view
            np.minimum(flattest, descent.ahead(steps), out=flattest, where=is_in_view)
    more_drop = (descent.ahead(2) - descent.slope) * ANCHOR * descent.distance
    is_baseline = more_drop > _STEEPENS * descent.noise
    is_baseline &= descent.slope < _NO_SHOULDER * descent.steepest
    return np.asarray((flattest < _LEVELLING * descent.slope) & ~is_baseline)


def _back_to_terrace(flanks: Flanks, last: Indices, is_terrace: Bools) -> Indices:
    """End a flank on a terrace from which it plunges to far below where the other flank ends.

    It has then met a negative peak or a valve's step. Past a shoulder it just meets the baseline.
    """
    end, level = np.take_along_axis(flanks.signal, last, -1), flanks.signal[..., 1:-1]
    above_other = np.maximum(level - end[:, ::-1], 0)
    is_deep = level - end > _DEEP * above_other + _FALL_NOISE * flanks.noise[..., :-2]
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

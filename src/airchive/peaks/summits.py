"""Find where the peaks are, and roughly how wide, with no knowledge of either.

A peak's top is concave and both its feet are convex. That shows most strongly when the signal is
smoothed over about the peak's own width, so each octave of smoothing finds the peaks of its width.
A shoulder counts, if it is concave. A sloping baseline has no curvature, and plays no part.
"""

from dataclasses import dataclass, replace

import numpy as np

from airchive.model import Bools, Floats, Indices
from airchive.numerics.noise import Octave, blocks_around
from airchive.peaks.baseline import SIDES
from airchive.peaks.columns import Columns
from airchive.peaks.traces import Traces

_SIGNIFICANCE = 5.0
"""A summit's curvature is this many times the noise. Noise alone does that once in 3 million."""
_ALONE = 0.5
"""It must also stand out of the noise around it, unless it is this share of all that is there."""
_COUNTED = 4.0
"""Where ions are counted, it is also this many times the noise of the counts on the peak itself."""
_TWINS = 2.0
"""Summits less than so many σ of the smoothing apart are noise on the top of one peak."""
_LEAST_FOOT = 0.05
"""A foot is convex by at least this share of the top's curvature. A Gaussian's are by 0.45."""
_DEEPEST_FOOT = 0.75
"""A foot is convex by at most this share of the tops on its two sides. Between peaks it is 0.45.
Beside a valve's step or a negative peak it is 1, and their concave rims are no peaks."""
_OWN_FOOT = 4.0
"""A foot that is this many times as curved as the top is a larger neighbour's."""
_OWN_SUMMIT = 0.2
"""Summits under a broader one are peaks of their own if each has this share of its strength."""
_SPIKE = 6
"""A summit that is so many times narrower than the one around it is a spike or a rider on it."""
_EXPLAINED = 0.07
"""If its area is over this share of that one's, the broad summit may be just it, smoothed."""
_RIPPLE = 0.02
"""If it has less than this share of that one's strength, it is only a ripple on it."""
_FLANK = 10
"""A peak's curvature reaches so many σ from its apex, once the signal is smoothed."""
_SWAMPED = 250
"""Beside a stronger peak that is so many times as sharply curved, a summit is only the baseline."""
_BEND = 50
"""A summit is a bend of the baseline if the trace is under so many of its σ long, and its strongest
peak is far narrower."""


@dataclass
class Summits(Columns):
    """Peaks that are yet to be measured, in order of row and place."""

    row: Indices
    apex: Floats
    sigma: Floats
    """The width as a Gaussian's standard deviation, in points, to within about 40 %."""
    strength: Floats
    """The curvature at the top, which is about 0.6 of the peak's height."""
    is_guess: Bools
    """Whether no summit shows, and only other runs or the compounds table put a peak there."""

    def in_order(self) -> "Summits":
        """Return them sorted by row and place."""
        return self.only(np.lexsort((self.apex, self.row)))


def find_summits(traces: Traces) -> Summits:
    """Return the summits of all rows, each from the octave that shows it best."""
    found = _summits_in(traces, traces.octaves[0])
    for octave in traces.octaves[1:-1]:
        found = _merged(found, _summits_in(traces, octave), traces.signal.shape[1])
    by_strength, of_strongest = (
        np.argsort(found.strength * np.sqrt(found.sigma)),
        np.zeros(traces.size.size),
    )
    of_strongest[found.row[by_strength]] = found.sigma[by_strength]
    is_bend = found.sigma > np.maximum(3 * of_strongest, traces.size / _BEND)[found.row]
    return _with_shoulders_widened(found.only(~is_bend))


def _summits_in(traces: Traces, octave: Octave) -> Summits:
    """Return the places at which one octave's curvature is greatest, and well above the noise."""
    curve, rows = octave.curvature, np.arange(traces.size.size)
    noise = octave.gain * traces.noise.at(rows, np.full(rows.size, octave.scale))
    row, sample = np.nonzero(curve[:, 1:-1] > _SIGNIFICANCE * noise[:, None])
    before, top, after = (curve[row, sample + step] for step in range(3))
    highest = np.flatnonzero((top > before) & (top >= after))
    row, sample = row[highest], sample[highest] + 1
    before, top, after = before[highest], top[highest], after[highest]
    apex = octave.stride * (sample + (after - before) / (2 * (2 * top - before - after)))
    keep = apex + 2 * octave.scale < traces.size[row]
    if keep.any():
        keep &= _has_feet(octave, row, sample, noise[row])
    if keep.any() and octave.stride <= 4:  # broader smoothing removes the counting noise on a peak
        around = blocks_around(traces.signal, row, sample * octave.stride)
        stands_alone = top > _ALONE * (octave.smooth[row, sample] - around.min(axis=1))
        local = np.diff(around, 4).std(axis=1) / np.sqrt(70)  # as in `point_noise`, but the mean
        keep &= stands_alone | (top > (_SIGNIFICANCE + 1) * octave.gain * local)
    if keep.any() and traces.single_ion.any():
        foot = blocks_around(octave.smooth, row, sample).min(axis=1)
        counting = np.sqrt(traces.single_ion[row] * (octave.smooth[row, sample] - foot))
        keep &= top > _COUNTED * octave.gain * counting
    strength = 2 * top * (octave.scale / (octave.lag * octave.stride)) ** 2
    every = Summits(row, apex, np.full(row.size, octave.scale), strength, np.zeros_like(keep))
    return _without_twins(every.only(keep))


def _without_twins(found: Summits) -> Summits:
    """Of two summits that are too close for their octave to tell apart, keep the stronger."""
    is_twin = (np.diff(found.row) == 0) & (np.diff(found.apex) < _TWINS * found.sigma[1:])
    weaker = np.flatnonzero(is_twin) + (np.diff(found.strength) < 0)[is_twin]
    return found.only(~np.isin(np.arange(len(found)), weaker))


def _has_feet(octave: Octave, row: Indices, sample: Indices, noise: Floats) -> Bools:
    """Tell which concave places have a peak's convex feet. The arrays are (place, side)."""
    curve, reach = octave.curvature, 3 + octave.lag
    outward = np.array([[-1], [1]]) * np.arange(2 * reach + 1)
    index = np.clip(sample[:, None, None] + outward, 0, curve.shape[1] - 1)
    flank, level = curve[row[:, None, None], index], octave.smooth[row[:, None, None], index]
    top, near = flank[..., 0], flank[..., : reach + 1]
    foot, past_foot = -near.min(axis=-1), np.arange(2 * reach + 1) - near.argmin(axis=-1)[..., None]
    is_beyond = (past_foot >= 0) & (past_foot <= reach)
    next_top = flank.max(axis=-1, where=is_beyond, initial=0)
    is_shallow = foot - 2 * noise[:, None] < _DEEPEST_FOOT * (top + next_top)
    is_uphill = level.max(axis=-1, where=is_beyond, initial=-np.inf) > level[..., 0] + top
    has_foot = foot > _LEAST_FOOT * top
    has_own = (foot < _OWN_FOOT * top).any(axis=1)
    return np.asarray(((is_shallow | is_uphill) & has_foot).all(axis=1) & has_own)


def _merged(narrow: Summits, broad: Summits, length: int) -> Summits:
    """Join the summits of one more octave to those of the finer ones.

    A broad summit replaces the narrow ones under it if it stands out more than they do, and they
    are not a resolved pair. Standing out is strength over the root of the width, which is greatest
    where the smoothing is as wide as the peak.
    """
    if not len(broad) or not len(narrow):
        return narrow if len(narrow) else broad
    # Rows are laid end to end, far enough apart for no summit to reach into the next.
    narrow_at, broad_at = (summits.apex + 3 * length * summits.row for summits in (narrow, broad))
    nearest = np.searchsorted((broad_at[1:] + broad_at[:-1]) / 2, narrow_at)
    sigma = broad.sigma[0]
    away, narrower = np.abs(narrow_at - broad_at[nearest]), sigma / narrow.sigma
    share = (away < 2 * sigma) * narrow.strength / broad.strength[nearest]
    is_spike = narrower > _SPIKE

    def total(values: Floats | Bools) -> Floats:
        return np.bincount(nearest, values, len(broad)).astype(float)

    loses = total(~is_spike & (share * np.sqrt(narrower) >= 1)) > 0
    loses |= total(~is_spike & (share > _OWN_SUMMIT)) > 1
    loses |= total(is_spike * share / narrower) > _EXPLAINED
    around = np.searchsorted(narrow_at, broad_at[:, None] + _FLANK * sigma * SIDES)
    neighbours = np.pad([narrow.strength, narrow.strength * narrower**2], ((0, 0), (0, 1)))
    strongest, sharpest = np.maximum.reduceat(neighbours, around.ravel(), axis=1)[:, ::2]
    is_swamped = (_OWN_SUMMIT * strongest > broad.strength) & (sharpest > _SWAMPED * broad.strength)
    loses |= is_swamped & (around[:, 1] > around[:, 0])
    is_beside = (away > sigma) & (share < _OWN_SUMMIT)
    stays = loses[nearest] | (away >= 2 * sigma) | ((is_beside | is_spike) & (share > _RIPPLE))
    return Summits.joined([narrow.only(stays), broad.only(~loses)]).in_order()


def _with_shoulders_widened(found: Summits) -> Summits:
    """On a larger peak's flank only a shoulder's very top is concave, so it seems too narrow."""
    sigma = found.sigma.copy()
    for step in (-1, 1):
        other = found.only(np.roll(np.arange(len(found)), step))
        away = np.abs(other.apex - found.apex) / other.sigma
        is_shoulder = (other.row == found.row) & (away < _FLANK) & (other.strength > found.strength)
        is_shoulder &= other.sigma < _FLANK * found.sigma
        sigma = np.maximum(sigma, is_shoulder * other.sigma / 2)
    return replace(found, sigma=sigma)

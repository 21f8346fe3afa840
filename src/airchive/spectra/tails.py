"""What a TOF's mass peaks have beyond a Gaussian: skirts, tails and shelves.

Distances are in widths at half height, and levels are shares of a peak's height.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from airchive.model import Bools, Floats
from airchive.numerics.statistics import median
from airchive.spectra.peak_search import find_peaks, gaussian

TAIL_REACH = 9.0  # a shelf of about 1 % of the height can lie that far before a peak
GRID = np.linspace(-TAIL_REACH, TAIL_REACH, 181)
# What is allowed for where no peak shows its tails: 3 % of the area, four times as wide.
UNKNOWN_TAILS = 0.03 / 4 * gaussian(GRID / 4)
_FEWEST_SAMPLES = 1.5  # in a width, to show a tail
_TOP, _CORE = 0.7, 1.5  # beyond these, a Gaussian is below a quarter, and below 0.2 %
_ALIKE = 0.1  # the least share by which tails are taken to differ from peak to peak
_OUTVOTED = 1.5  # times the others' tail, above which a peak's has a hidden neighbour in it
_LOWEST = 0.2  # the share of the peaks that is taken to be free of neighbours at any distance
_HIDING = 0.05  # of a flank's level: a neighbour that adds more hides the flank there
_SLIGHT_AREA = 0.01  # in heights times widths; less may come from sampling the core
_SLIGHT_WINGS = 2e-4  # the same beyond the core, where a Gaussian leaves no such error


class Profile(NamedTuple):
    """The samples around one peak."""

    distance: Floats
    signal: Floats
    variance: Floats


def common_tails(peaks: Sequence[Profile]) -> tuple[Floats | None, Floats]:
    """Return on `GRID` the peaks' excess over a Gaussian, or None if slight, and its uncertainty.

    A neighbour only adds to a peak's flank, and in real air most peaks have one. So a low quantile
    of the peaks is taken at each distance. Noise alone would make that too low, so each peak is
    first drawn towards the mean, as far as noise explains its distance from it.
    """
    found = [measured for peak in peaks if (measured := _excess(*peak))]
    if not found:
        return None, UNKNOWN_TAILS
    excess, smooth, noise, gap = np.swapaxes(found, 0, 1)
    votes = (gap == 0) | (gap > 0).all(axis=0)
    low = _quantile(smooth + 2 * noise, votes, _LOWEST)
    is_clean = votes & (smooth - 2 * noise <= low + (_OUTVOTED - 1) * np.abs(low))
    weights = is_clean / (noise**2 + (_ALIKE * low) ** 2)
    weights /= weights.sum(axis=0)
    level, error = (weights * smooth).sum(axis=0), np.sqrt(((weights * noise) ** 2).sum(axis=0))
    unlike = (weights * ((smooth - level) ** 2 - noise**2)).sum(axis=0).clip(0)
    lower = _quantile((smooth - level) * np.sqrt(unlike / (unlike + noise**2)), votes, _LOWEST)
    tails = (weights * excess).sum(axis=0) + np.minimum(lower, 0)

    doubts = [
        error,
        np.maximum(np.sqrt(unlike), _ALIKE * np.abs(level)),
        # The higher peaks may have been right.
        (_quantile(smooth - noise, votes, 0.5) - level - np.minimum(lower, 0)).clip(0),
        # One peak alone cannot tell a tail on one side from a hidden neighbour.
        (level - level[::-1]).clip(0) * (len(found) == 1),
        # Tails that go on beyond the grid have raised the baseline by their level at its ends.
        np.full(GRID.size, max(min(level[0], level[-1]), 0)),
    ]
    doubt = np.linalg.norm(doubts, axis=0)
    is_seen = _area(tails, _TOP) > _SLIGHT_AREA
    is_seen |= _area(tails, _CORE) > max(_area(error, _CORE), _SLIGHT_WINGS)
    return (tails, doubt) if is_seen else (None, np.hypot(doubt, tails) * (np.abs(GRID) > _TOP))


def _area(level: Floats, beyond: float) -> float:
    return float(np.trapezoid(level * (np.abs(GRID) > beyond), GRID))


def _quantile(values: Floats, used: Bools, share: float) -> Floats:
    """Return a quantile of each column's `used` values, many times as fast as `np.nanquantile`."""
    ordered, rank = np.sort(np.where(used, values, np.inf), axis=0), share * (used.sum(axis=0) - 1)
    below, above = (ordered[r(rank).astype(int), np.arange(rank.size)] for r in (np.floor, np.ceil))
    return np.asarray(below + rank % 1 * (above - below))


def _excess(distance: Floats, signal: Floats, variance: Floats) -> list[Floats] | None:
    """Return one peak's excess over its Gaussian, the same with smoothed wings, and its noise.

    The fourth array is above 0 where a neighbour hides the flank, so that the excess is a guess.
    """
    near = np.abs(distance) < 2 * TAIL_REACH
    x, y, variance = distance[near], signal[near], variance[near]
    step = x[1] - x[0]
    if min(-x[0], x[-1]) < TAIL_REACH + 2 or step > 1 / _FEWEST_SAMPLES:
        return None
    y = y - min(median(y[x < -TAIL_REACH]), median(y[x > TAIL_REACH]))
    top = np.abs(x) < 0.5
    if y[top].max() < y.max():
        return None  # it stands on a taller peak's tail
    height = y[top].sum() / gaussian(x[top]).sum()
    excess, variance = y / height - gaussian(x), variance / height**2
    hidden = _under_neighbours(x, y / height, variance)
    if hidden.all():
        return None
    # A tail falls about exponentially, so a gap is bridged by a straight line in its logarithm.
    least = np.sqrt(variance[~hidden]) + 1e-9
    bridge = np.sinh(np.interp(x, x[~hidden], np.arcsinh(excess[~hidden] / least.min())))
    excess = np.where(hidden, bridge * least.min(), excess)
    variance = np.where(hidden, np.interp(x, x[~hidden], least**2), variance)

    excess[1:-1] -= np.diff(excess, 2) / 12  # what straight lines between samples add to a curve
    excess, variance, gap = (np.interp(GRID, x, v) for v in (excess, variance, 1.0 * hidden))
    is_wing = np.abs(GRID) > _CORE
    smooth = np.where(is_wing, _over_a_width(excess), excess)
    variance = _over_a_width(variance) * np.where(is_wing, step, 1)
    guessed = gap * np.maximum(smooth, smooth[::-1]) / 2  # it may be as high as the other flank
    return [excess, smooth, np.sqrt(variance + guessed**2 + 1e-18), _over_a_width(gap)]


def _under_neighbours(x: Floats, level: Floats, variance: Floats) -> Bools:
    """Return the samples at which another peak hides this one's flank."""
    columns = find_peaks(level[None], variance[None], 1 / (x[1] - x[0]))[1]
    centres = np.interp(columns, np.arange(x.size), x)
    hidden = np.zeros(x.size, bool)
    for centre in centres[np.abs(centres) > 1]:
        share = gaussian(x - centre) * np.interp(centre, x, level)
        hidden |= share > np.maximum(level - share, np.sqrt(variance)) * _HIDING
    return hidden


def _over_a_width(level: Floats) -> Floats:
    return np.convolve(np.pad(level, 5, "edge"), np.full(11, 1 / 11), "valid")

"""Changes in a standard's response from one run to the next that steady drift does not explain."""

import numpy as np

from airchive.model import Bools, Floats, Indices
from airchive.numerics.statistics import median
from airchive.responses.blocks import Blocks, Means

_REACH = 7
_ONE_SIDE = 3
_SLOPE_TOLERANCE = 0.5


def find_jumps(usable: Blocks, response: Floats, means: Means, limit: Floats) -> Bools:
    """Return the intervals between blocks across which the response jumps by more than `limit`.

    Any change between none and the drift is expected. Drift may be steady as a share of the
    response or as an amount, which differ where it is steep.
    """
    step = np.where(means.joined, np.diff(np.log(means.response)), np.nan)
    suspect = np.flatnonzero(np.abs(step) > limit)
    jumped = np.zeros(step.size, bool)
    if suspect.size:
        amount = np.where(means.joined, np.diff(means.response), np.nan)
        length = np.diff(means.time)
        share = np.maximum(*(_explained(x / length, suspect) for x in (step, amount)))
        jumped[suspect] = np.abs(step[suspect]) * (1 - share) > limit[suspect]
        alone = suspect[~np.pad(means.joined, 1)[suspect[:, None] + np.array([0, 2])].any(axis=1)]
        jumped[alone[_replicates_follow(usable, response, means, alone)]] = False
    return jumped


def _explained(slope: Floats, suspect: Indices) -> Floats:
    """Return the drift around some intervals, as a share of their own slope.

    It is the median of the intervals around; or what both neighbours share, which follows a daily
    cycle; or what three in a row on one side share, where the drift turns.
    """
    padded = np.pad(slope, _REACH, constant_values=np.nan)
    around = padded[suspect[:, None] + np.arange(2 * _REACH + 1)] / slope[suspect, None]
    around[:, _REACH] = np.nan
    before, after = around[:, _REACH - 1 :: -1], around[:, _REACH + 1 :]
    sides = [side[:, :_ONE_SIDE].min(axis=1) for side in (before, after)]
    drifts = [median(around, axis=1), np.fmin(before[:, 0], after[:, 0]), *sides]
    return np.asarray(np.fmax.reduce(drifts, initial=0))


def _replicates_follow(usable: Blocks, response: Floats, means: Means, at: Indices) -> Bools:
    """Return whether both blocks of some intervals slope within as the interval does.

    That is the only sign of drift where a sequence has just one block at each end.
    """
    ends = at[:, None] + np.arange(2)
    first, last = means.first[ends], means.first[ends] + means.count[ends] - 1
    slope = np.diff(means.response[ends]) / np.diff(means.time[ends])
    expected = slope * (usable.time[last] - usable.time[first])
    found = response[usable.row[last]] - response[usable.row[first]]
    return np.asarray((np.abs(found - expected) < _SLOPE_TOLERANCE * np.abs(expected)).all(axis=1))

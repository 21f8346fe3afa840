"""Changes in a standard's response from one run to the next that steady drift does not explain."""

import numpy as np

from airchive.model import Bools, Floats, Indices
from airchive.numerics.statistics import median
from airchive.responses.blocks import BlockMeans, Blocks

_REACH = 7  # intervals to each side, whose median slope is the drift
_ONE_SIDE = 3  # intervals in a row that slope alike are drift; fewer may be chance
_SLOPE_TOLERANCE = 0.5  # relative; replicates lie close in time, and show a slope only roughly


def find_jumps(usable: Blocks, response: Floats, means: BlockMeans, limit: Floats) -> Bools:
    """Tell for each interval between blocks whether the response jumps across it.

    A jump is a relative change that exceeds the surrounding drift by more than `limit`. The drift
    may be steady as a share of the response or as an amount, which differ where it is steep.
    """
    step = np.where(means.joined, np.diff(np.log(means.response)), np.nan)
    suspect = np.flatnonzero(np.abs(step) > limit)
    jumped = np.zeros(step.size, bool)
    if suspect.size:
        amount = np.where(means.joined, np.diff(means.response), np.nan)
        length = np.diff(means.time)
        share = np.maximum(*(_share_that_is_drift(x / length, suspect) for x in (step, amount)))
        jumped[suspect] = np.abs(step[suspect]) * (1 - share) > limit[suspect]
        alone = suspect[~np.pad(means.joined, 1)[suspect[:, None] + np.array([0, 2])].any(axis=1)]
        jumped[alone[_replicates_show_drift(usable, response, means, alone)]] = False
    return jumped


def _share_that_is_drift(slope: Floats, suspect: Indices) -> Floats:
    """Return how much of each `suspect` interval's slope the intervals around it also have.

    That is the largest of: their median slope; the smaller slope of its two neighbours, which
    follows a daily cycle; and the smallest of three in a row on one side, for a drift that turns.
    """
    padded = np.pad(slope, _REACH, constant_values=np.nan)
    around = padded[suspect[:, None] + np.arange(2 * _REACH + 1)] / slope[suspect, None]
    around[:, _REACH] = np.nan
    before, after = around[:, _REACH - 1 :: -1], around[:, _REACH + 1 :]
    sides = [side[:, :_ONE_SIDE].min(axis=1) for side in (before, after)]
    drifts = [median(around, axis=1), np.fmin(before[:, 0], after[:, 0]), *sides]
    return np.asarray(np.fmax.reduce(drifts, initial=0))


def _replicates_show_drift(
    usable: Blocks, response: Floats, means: BlockMeans, at: Indices
) -> Bools:
    """Tell whether the replicates in both blocks of some intervals slope as the interval does.

    That is the only sign of drift where a sequence has just one block at each end.
    """
    ends = at[:, None] + np.arange(2)
    first, last = means.first[ends], means.first[ends] + means.count[ends] - 1
    slope = np.diff(means.response[ends]) / np.diff(means.time[ends])
    expected = slope * (usable.time[last] - usable.time[first])
    found = response[usable.row[last]] - response[usable.row[first]]
    return np.asarray((np.abs(found - expected) < _SLOPE_TOLERANCE * np.abs(expected)).all(axis=1))

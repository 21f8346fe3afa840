"""Standard injections that failed: an empty line, a stuck valve, a spike."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from airchive.model import Bools, Floats, Indices
from airchive.numerics.statistics import median
from airchive.responses.blocks import Blocks, block_means

_LONGEST_RUN = 4


def find_outliers(usable: Blocks, response: Floats, limit: Floats, gross: float) -> Indices:
    """Return the rows of standards that are far from their neighbours on both sides.

    `response` and `limit` (a relative change) are along the stage's time. A retune is no outlier,
    since the standards after it agree with each other.
    """
    odd = _odd_replicates(usable, response, limit)
    rest = usable.only(~odd)
    means = block_means(rest, response)
    stretch = np.cumsum(np.concatenate([[False], ~means.joined]))[: means.count.size]
    bad = _odd_blocks(np.log(means.response), stretch, limit[rest.row[means.first]], gross)
    return np.concatenate([usable.row[odd], rest.row[np.repeat(bad, means.count)]])


def _odd_replicates(usable: Blocks, response: Floats, limit: Floats) -> Bools:
    """Return the injections that are far from the others of a block which is not of one mind."""
    means = block_means(usable, response)
    # Replicates share their sensitivity, so less of a difference shows a failure.
    level, far = np.log(response[usable.row]), limit[usable.row] / np.sqrt(2)
    extent = np.maximum.reduceat(level, means.first) - np.minimum.reduceat(level, means.first)
    suspect = np.flatnonzero(np.repeat(extent, means.count) > far)
    stretch = np.repeat(np.cumsum(np.append(False, ~means.joined))[: extent.size], means.count)
    near = suspect[:, None] + np.arange(-3, 4)
    inside = (near >= 0) & (near < level.size)
    inside &= stretch.take(near, mode="clip") == stretch[suspect, None]
    around = np.where(inside, level.take(near, mode="clip"), np.nan)
    # Other blocks only break a tie or outvote a majority that is far from both sides.
    mates = usable.block.take(near, mode="clip") == usable.block[suspect, None]
    own, wide = median(np.where(mates, around, np.nan), axis=1), median(around, axis=1)
    distance = np.abs(np.where(mates, around, np.nan) - wide[:, None])
    nearest = around[np.arange(suspect.size), np.nan_to_num(distance, nan=np.inf).argmin(axis=1)]
    odd = np.zeros(level.size, bool)
    is_pair = (mates & inside).sum(axis=1) < 3
    centre = np.where(is_pair, nearest, own)
    odd[suspect] = np.abs(level[suspect] - centre) > far[suspect]
    return odd


def _odd_blocks(level: Floats, stretch: Indices, limit: Floats, gross: float) -> Bools:
    """Return the blocks that leave the level of their neighbours, alone or a few in a row."""
    bad = np.zeros(level.size, bool)
    for length in (1, 1, *range(2, _LONGEST_RUN + 1)):
        for sign in (-1, 1):
            kept = np.flatnonzero(~bad)
            far = limit[kept] if length == 1 else np.maximum(limit[kept], gross)
            for first in _excursions(sign * level[kept], stretch[kept], far, length):
                bad[kept[first : first + length]] = True
    kept = np.flatnonzero(~bad)
    far = np.maximum(limit, gross)
    for order in (kept, kept[::-1]):
        bad[order[_odd_first(level[order], stretch[order], far[order])]] = True
    return bad


def _excursions(level: Floats, stretch: Indices, limit: Floats, length: int) -> Indices:
    """Return where `length` points in a row lie above both the one before and the one after."""
    first = np.flatnonzero(np.diff(level)[:-length] > limit[1:-length]) + 1
    if not first.size:
        return first
    # The first run after a retune tops both neighbours if the response then falls steeply.
    drift = _drift_around(level, stretch, first, length)
    before = level[first - 1] + np.fmax(drift, 0)
    after = level[first + length] + np.fmax(-drift, 0)
    excess = sliding_window_view(level, length)[first].min(axis=1) - np.maximum(before, after)
    clear = excess > np.maximum(limit[first], np.abs(after - before) / 2)
    return first[clear & (stretch[first - 1] == stretch[first + length])]


def _drift_around(level: Floats, stretch: Indices, first: Indices, length: int) -> Floats:
    """Return the median of the steps on both sides of an excursion, or NaN from under three."""
    steps = np.pad(np.where(np.diff(stretch), np.nan, np.diff(level)), 4, constant_values=np.nan)
    around = steps.take(4 + first[:, None] + np.array([-4, -3, -2, length, length + 1, length + 2]))
    return np.where(np.isfinite(around).sum(axis=1) >= 3, median(around, axis=1), np.nan)


def _odd_first(level: Floats, stretch: Indices, limit: Floats) -> Indices:
    """Return the first points of stretches that are far from the next two, which agree."""
    first = np.flatnonzero(np.diff(stretch, prepend=-1)[:-2])
    step, next_step = (np.abs(level[first + i + 1] - level[first + i]) for i in (0, 1))
    return first[(stretch[first] == stretch[first + 2]) & (step > limit[first] + 4 * next_step)]

"""Standard injections that failed: an empty line, a stuck valve, a spike."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from airchive.model import Bools, Floats, Indices
from airchive.numerics.statistics import median
from airchive.responses.blocks import Blocks, block_means

_LONGEST_RUN = 4  # failed blocks in a row; more cannot be told from two retunes
_AGREEING = 4  # times the step between the next two blocks, by which a first one must differ


def find_outliers(usable: Blocks, response: Floats, limit: Floats, gross: float) -> Indices:
    """Return the rows of standards that are far from their neighbours on both sides.

    `response` and `limit` (a relative change) are along the stage's time. Several blocks in a row,
    or one at the end of a record, must also be off by the `gross` relative change. A retune is no
    outlier, since the standards after it agree with each other. Blocks are compared only within a
    `stretch`: those of one tank, with no gap between them.
    """
    outlying = _outlying_replicates(usable, response, limit)
    rest = usable.only(~outlying)
    means = block_means(rest, response)
    stretch = np.cumsum(np.concatenate([[False], ~means.joined]))[: means.count.size]
    bad = _outlying_blocks(np.log(means.response), stretch, limit[rest.row[means.first]], gross)
    return np.concatenate([usable.row[outlying], rest.row[np.repeat(bad, means.count)]])


def _outlying_replicates(usable: Blocks, response: Floats, limit: Floats) -> Bools:
    """Mark the injections that differ from their block's median by more than `limit`/√2.

    Of two replicates that differ, the one nearer to the surrounding injections is kept.
    """
    means = block_means(usable, response)
    # Replicates share their sensitivity, so less of a difference shows a failure.
    log_response, allowed = np.log(response[usable.row]), limit[usable.row] / np.sqrt(2)
    extent = np.maximum.reduceat(log_response, means.first) - np.minimum.reduceat(
        log_response, means.first
    )
    suspect = np.flatnonzero(np.repeat(extent, means.count) > allowed)
    stretch = np.repeat(np.cumsum(np.append(False, ~means.joined))[: extent.size], means.count)
    near = suspect[:, None] + np.arange(-3, 4)
    inside = (near >= 0) & (near < log_response.size)
    inside &= stretch.take(near, mode="clip") == stretch[suspect, None]
    around = np.where(inside, log_response.take(near, mode="clip"), np.nan)
    mates = usable.block.take(near, mode="clip") == usable.block[suspect, None]
    own, wide = median(np.where(mates, around, np.nan), axis=1), median(around, axis=1)
    distance = np.abs(np.where(mates, around, np.nan) - wide[:, None])
    nearest = around[np.arange(suspect.size), np.nan_to_num(distance, nan=np.inf).argmin(axis=1)]
    outlying = np.zeros(log_response.size, bool)
    is_pair = (mates & inside).sum(axis=1) < 3
    centre = np.where(is_pair, nearest, own)
    outlying[suspect] = np.abs(log_response[suspect] - centre) > allowed[suspect]
    return outlying


def _outlying_blocks(log_response: Floats, stretch: Indices, limit: Floats, gross: float) -> Bools:
    """Mark the blocks that lie far above or far below both sides, alone or a few in a row."""
    bad = np.zeros(log_response.size, bool)
    for length in (1, 1, *range(2, _LONGEST_RUN + 1)):
        for sign in (-1, 1):
            kept = np.flatnonzero(~bad)
            allowed = limit[kept] if length == 1 else np.maximum(limit[kept], gross)
            for first in _excursions(sign * log_response[kept], stretch[kept], allowed, length):
                bad[kept[first : first + length]] = True
    kept = np.flatnonzero(~bad)
    allowed = np.maximum(limit, gross)
    for order in (kept, kept[::-1]):
        bad[order[_outlying_first_blocks(log_response[order], stretch[order], allowed[order])]] = (
            True
        )
    return bad


def _excursions(log_response: Floats, stretch: Indices, limit: Floats, length: int) -> Indices:
    """Return where `length` points in a row lie above both the one before and the one after."""
    first = np.flatnonzero(np.diff(log_response)[:-length] > limit[1:-length]) + 1
    if not first.size:
        return first
    # The first run after a retune tops both neighbours if the response then falls steeply.
    drift = _drift_around(log_response, stretch, first, length)
    before = log_response[first - 1] + np.fmax(drift, 0)
    after = log_response[first + length] + np.fmax(-drift, 0)
    excess = sliding_window_view(log_response, length)[first].min(axis=1) - np.maximum(
        before, after
    )
    clear = excess > np.maximum(limit[first], np.abs(after - before) / 2)
    return first[clear & (stretch[first - 1] == stretch[first + length])]


def _drift_around(log_response: Floats, stretch: Indices, first: Indices, length: int) -> Floats:
    """Return the median of the steps on both sides of an excursion, or NaN from under three."""
    steps = np.pad(
        np.where(np.diff(stretch), np.nan, np.diff(log_response)), 4, constant_values=np.nan
    )
    around = steps.take(4 + first[:, None] + np.array([-4, -3, -2, length, length + 1, length + 2]))
    return np.where(np.isfinite(around).sum(axis=1) >= 3, median(around, axis=1), np.nan)


def _outlying_first_blocks(log_response: Floats, stretch: Indices, limit: Floats) -> Indices:
    """Return the first blocks of stretches that are far from the next two, where those agree."""
    first = np.flatnonzero(np.diff(stretch, prepend=-1)[:-2])
    step, next_step = (
        np.abs(log_response[first + i + 1] - log_response[first + i]) for i in (0, 1)
    )
    return first[
        (stretch[first] == stretch[first + 2]) & (step > limit[first] + _AGREEING * next_step)
    ]

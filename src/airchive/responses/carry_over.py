"""What one run leaves behind for the next, in a trap or on the walls of a line.

If the share k of each run stays, a peak is A = (1 − k)·A′ + k·A_before, where A′ is the true one.
"""

import numpy as np

from airchive.flags import Flag
from airchive.model import Bools, Flags, Floats, Indices, has_flag
from airchive.numerics.sequences import between_neighbours, starts
from airchive.numerics.statistics import ratio, robust_sigma
from airchive.numerics.windows import Windows
from airchive.responses.blocks import Blocks
from airchive.responses.scatter import BracketedCompound

SHARE_UNCERTAINTY = 0.1  # relative, of a share that the user gives
_CONTRAST = 0.2  # of the standard's peak, by which the runs before it must differ to show anything
_FEWEST = 4  # standards with such a contrast
_SIGNIFICANT = 7.0  # standard errors; so many, since neighbouring residuals share injections
_ONE_WAY = 3.0  # times the standard's likeness to the run after it, which cannot be carry-over
_LARGEST = 0.2  # A larger share is a change of sensitivity that both runs have in common.
_LEVEL_RUNS = 9
_ROUNDS = 20
_SPOILT = 3.0  # random uncertainties


def neighbour_peaks(size: Floats, flag: Flags, follows: Bools) -> tuple[Floats, Floats]:
    """Return the peak of the run before and of the run after each, or NaN where that is unknown.

    `follows` tells which runs came straight after another, with no pause.
    """
    held = np.where(has_flag(flag, Flag.NOT_DETECTED), np.nan_to_num(size), size)
    before = np.where(follows, np.roll(held, 1), np.nan)
    return before, np.roll(np.where(follows, held, np.nan), -1)


def without_carry_over(size: Floats, before: Floats, share: float) -> Floats:
    """Return A′ = (A − k·A_before)/(1 − k). A peak with no known forerunner stays as it is.

    >>> without_carry_over(np.array([109.0, 50]), np.array([1000.0, np.nan]), 0.01).round(6)
    array([100.,  50.])
    """
    return np.where(np.isnan(before), size, (size - share * before) / (1 - share))


def estimate_share(
    tanks: list[Blocks], size: Floats, around: tuple[Floats, Floats], volume: Floats, flag: Flags
) -> float:
    """Return the share k that the standards show, or 0 if they show none clearly.

    Each standard's distance from the line between its neighbours is regressed on the same distance
    of the runs before them. The runs after them are a control: whatever air and sensitivity have
    in common, such as a daily cycle, shows in both.
    """
    responses = np.array([size, *around]) / volume
    responses[2] = np.where(np.isnan(responses[2]), responses[0], responses[2])
    usable = (flag == 0) & (size > 0) & np.isfinite(responses).all(axis=0)
    parts = [_residuals(own.only(usable[own.row]), responses) for own in tanks]
    residuals = np.concatenate([np.empty((3, 0)), *parts], axis=1)
    standard, design = residuals[0], residuals[1:].T
    if np.count_nonzero(np.abs(design[:, 0]) > _CONTRAST) < _FEWEST:
        return 0.0
    weight = np.ones(standard.size)
    for _ in range(_ROUNDS):  # Huber's weights, so that retunes and failed runs count little
        covariance = np.linalg.pinv(design.T * weight @ design)
        slopes = covariance @ (design.T * weight @ standard)
        misfit = np.abs(standard - design @ slopes)
        sigma = max(robust_sigma(misfit), np.finfo(float).eps)
        weight = sigma / np.maximum(misfit, sigma)
    least = max(_SIGNIFICANT * sigma * np.sqrt(covariance[0, 0]), _ONE_WAY * abs(slopes[1]))
    return float(slopes[0]) if least < slopes[0] < _LARGEST else 0.0


def _residuals(own: Blocks, responses: Floats) -> Floats:
    """Return each row's distance from its neighbours' line, over the tank's response."""
    if own.row.size < 3:
        return np.empty((3, 0))
    values, single = responses[:, own.row], np.ones(own.row.size)
    level = Windows.around(own.time, 0.0, _LEVEL_RUNS).median(values[0])[1:-1]
    lines = np.array([between_neighbours(own.time, row, single)[0] for row in values])
    return np.asarray((values[:, 1:-1] - lines) / level)


def spoilt_runs(
    found: BracketedCompound, corrected: BracketedCompound, scatter: Floats, least: float
) -> Bools:
    """Return where carry-over, into a run or into its standards, clearly moves its value."""
    standards = np.nan_to_num(ratio(corrected.standard, found.standard), nan=1.0)
    error = np.abs(found.response * standards - corrected.response)
    size = np.abs(corrected.response)
    random = np.hypot(scatter, np.nan_to_num(corrected.standard_uncertainty) * size)
    return np.asarray(error > np.fmax(least * size, _SPOILT * random))


def conditioning_runs(blocks: Blocks, count: int) -> Indices:
    """Return the first `count` injections of each block of a standard, but never its last."""
    first = starts(blocks.block)
    length = np.diff(first, append=blocks.row.size)
    place = np.arange(blocks.row.size) - np.repeat(first, length)
    return blocks.row[place < np.minimum(count, np.repeat(length, length) - 1)]

"""Whether air steps where the standard changes, which a wrong assigned value makes it do."""

import numpy as np

from airchive.model import Floats, Indices
from airchive.numerics.sequences import DAY, YEAR
from airchive.numerics.statistics import median, robust_sigma

_ELSEWHERE = 200  # times with no change of standard, at which the step is measured for comparison
_FEWEST_ELSEWHERE = 10  # of them, to show a scatter
_OTHER_YEARS = YEAR * np.array([-2, -1, 1, 2])
_LONG_RECORD = 16  # windows, from which a record shows the steps' scatter by itself
_NORMAL_90 = 1.645  # 90 % of normal errors are smaller than so many σ
_SEASON = 90 * DAY  # Samples that span less do not see the seasons.


def air_steps(time: Floats, value: Floats, changes: Floats, count: int) -> Floats:
    """Return three rows: the level before each change, the step there, and its uncertainty.

    `count` samples a side suit air that wanders, and four times as many suit air that only
    scatters. The more certain of the two is taken. All is NaN where a side has under four samples.
    Times are in seconds.
    """
    short, long = (_steps(time, value, changes, size) for size in (count, 4 * count))
    return np.where(long[2] < short[2], long, short)


def _steps(time: Floats, value: Floats, changes: Floats, count: int) -> Floats:
    """Return level, step and uncertainty from at most `count` samples a side.

    Air varies by itself, so the uncertainty is at least the scatter of the steps that are found at
    times with no change of standard.
    """
    result, seasonal = np.full((3, changes.size), np.nan), np.full(changes.size, np.nan)
    at = time.searchsorted(changes)
    edges = np.concatenate([[0], at, [time.size]])
    half = np.minimum(np.minimum(at - edges[:-2], edges[2:] - at), count) // 2
    sizes = np.unique(half[half >= 2]).tolist()
    for size in sizes:
        result[:, half == size] = _step(time, value, at[half == size], size)
        seasonal[half == size] = _seasonal_step(time, value, at[half == size], size)
    # Another year's step may be a wrong tank, so it can explain a step, but never make one.
    step = result[1]
    step -= np.clip(np.nan_to_num(seasonal), np.minimum(step, 0), np.maximum(step, 0))
    so_far = np.append(0, np.nancumsum(step))
    without_steps = value - so_far[at.searchsorted(np.arange(time.size), side="right")]
    for size in sizes:
        here = half == size
        whole, beyond_season = _scatter_elsewhere(time, without_steps, at, size)
        usual = np.where(np.isnan(seasonal[here]), whole, beyond_season)
        # The windows' own scatter is mostly the season's, so a long record knows better.
        is_known = np.isfinite(seasonal[here]) & (time.size >= _LONG_RECORD * size)
        result[2, here] = np.maximum(result[2, here] * ~is_known, usual)
    return result


def _seasonal_step(time: Floats, value: Floats, at: Indices, size: int) -> Floats:
    """Return the median step on the same day of the years around, or NaN where there is none."""
    others = time.searchsorted((time[at - 1] + time[at])[:, None] / 2 + _OTHER_YEARS)
    known = (others >= 2 * size) & (others <= time.size - 2 * size)
    known &= (time[at + 2 * size - 1] - time[at - 2 * size] >= _SEASON)[:, None]
    steps = np.full(others.shape, np.nan)
    if known.any():
        steps[known] = _step(time, value, others[known], size)[1]
    return median(steps, axis=1)


def _scatter_elsewhere(time: Floats, value: Floats, at: Indices, size: int) -> Floats:
    """Return the scatter of steps at times with no change: as found, and less the season's part.

    If changes follow too closely to leave such times, as in years of flasks, any time will do.
    """
    anywhere = np.unique(np.linspace(2 * size, time.size - 2 * size, _ELSEWHERE).astype(np.intp))
    others = anywhere[np.abs(anywhere[:, None] - at).min(axis=1) >= 2 * size]
    if others.size < _FEWEST_ELSEWHERE:
        if time.size < 8 * size:
            return np.zeros(2)
        others = anywhere
    step = _step(time, value, others, size)[1]
    rest = step - np.nan_to_num(_seasonal_step(time, value, others, size))
    # Air has long tails, which the upper part of the distribution knows of.
    return np.asarray(np.quantile(np.abs([step, rest]), 0.9, axis=1) / _NORMAL_90)


def _step(time: Floats, value: Floats, at: Indices, size: int) -> tuple[Floats, Floats, Floats]:
    """Return level, step and standard error, from two windows of `size` samples on each side.

    With the windows' medians m₀ to m₃, the step is m₂ − m₁ less what the trend within each side
    (m₁ − m₀ and m₃ − m₂) accounts for.
    """
    around = at[:, None] + np.arange(-2 * size, 2 * size)
    t, m = (np.median(x[around].reshape(-1, 4, size), axis=2).T for x in (time, value))
    reach = (t[2] - t[1]) / (t[1] - t[0] + t[3] - t[2])
    step = m[2] - m[1] - reach * (m[1] - m[0] + m[3] - m[2])
    slope = (m[1] - m[0] + m[3] - m[2]) / (t[1] - t[0] + t[3] - t[2])
    level = value[around] - slope[:, None] * (time[around] - t[1][:, None])
    level[:, 2 * size :] -= step[:, None]
    error = _median_error(level, size) * np.sqrt(2 * ((1 + reach) ** 2 + reach**2))
    return m[1], step, error


def _median_error(level: Floats, size: int) -> Floats:
    """Return the standard error of a median of `size` neighbours, in each row.

    With a correlation ρ from one sample to the next, they are worth size·(1 − ρ)/(1 + ρ).
    """
    spread = robust_sigma(level - median(level, axis=1)[:, None], axis=1)
    noise = robust_sigma(np.diff(level), axis=1) / np.sqrt(2)
    spread = np.maximum(spread, noise)
    rho = 1 - (noise / np.where(spread > 0, spread, 1)) ** 2
    worth = np.maximum(size * (1 - rho) / (1 + rho), 1)
    return np.asarray(spread * np.sqrt(np.pi / 2 / worth))

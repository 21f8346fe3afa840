"""What the instrument shows with no sample, smoothed in time."""

import numpy as np
from numpy.typing import NDArray

from airchive.model import Bools, Floats
from airchive.numerics.sequences import DAY
from airchive.numerics.statistics import MAD_TO_SIGMA, difference_noise
from airchive.numerics.windows import Windows
from airchive.settings.responses import ResponseSettings

_CLIP = 5.0  # standard deviations; one contaminated blank must not set the scatter of all
_JUMP = 3.0  # times the scatter from one blank run to the next
_FEWEST_FOR_JUMPS = 6  # blank runs, to show that scatter
_FEWEST_FOR_SCATTER = 3  # blank runs under one tank


def blank_size(
    time: Floats,
    measured: Floats,
    standard: Floats,
    steady: Bools,
    tank: NDArray[np.integer],
    settings: ResponseSettings,
) -> Floats:
    """Return three rows along time: the blank's peak, its uncertainty, and its scatter.

    `measured` is NaN except at blank runs. The blank follows the instrument's sensitivity, so it
    is smoothed as a ratio to the `standard`'s response, one `tank` at a time, from the runs whose
    bracket is `steady`. Where a tank has no such run, the peak's own size is smoothed.
    """
    runs = np.isfinite(measured)
    result = _smooth(time, time[runs], measured[runs], settings)
    for number in np.unique(tank[runs & steady]):
        here = (tank == number) & np.isfinite(standard)
        own = runs & steady & here
        ratio = _smooth(time[here], time[own], measured[own] / standard[own], settings)
        if own.sum() < min(_FEWEST_FOR_SCATTER, runs.sum()):
            ratio[2] = result[2, here] / standard[here]
            ratio[1] = ratio[2] / np.sqrt(own.sum())
        result[:, here] = ratio * standard[here]
    return result


def _smooth(at: Floats, time: Floats, value: Floats, settings: ResponseSettings) -> Floats:
    """Return the running median, its standard error √(π/2n)·s, and the scatter s of one run."""
    window = Windows.around(time, settings.blank_days * DAY, settings.blank_count)
    level, count = window.median(value), window.known(value)
    # The scatter changes less than the level does, and needs more runs.
    wide = Windows.around(time, settings.blank_days * DAY, 3 * settings.blank_count)
    deviation = np.abs(value - level)
    usual = MAD_TO_SIGMA * wide.median(deviation)
    deviation = np.where(usual > 0, np.minimum(deviation, _CLIP * usual), deviation)
    scatter = np.sqrt(np.abs(wide.total(deviation**2)) / np.maximum(wide.known(value) - 1, 1))
    if value.size == 1:
        scatter = np.abs(value) / 2
    error = scatter * np.sqrt(np.where(count > 2, np.pi / 2, 1) / count)
    level, doubt = _follow_jumps(at, time, value, level)
    result = np.array([np.interp(at, time, row) for row in (level, error, scatter)])
    result[1] = np.hypot(result[1], doubt)
    return result


def _follow_jumps(at: Floats, time: Floats, value: Floats, level: Floats) -> tuple[Floats, Floats]:
    """Return the level at each blank run, and the uncertainty that jumps add `at` other times.

    Two or more runs in a row that are far from the running median, to one side, are the level
    themselves. Beside them the blank may have changed at any moment between two runs, so half of
    that change is an uncertainty. One such run alone was contaminated, and counts for nothing.
    """
    if value.size < _FEWEST_FOR_JUMPS:
        return level, np.zeros(at.size)
    noise = difference_noise(value, order=1)
    side = np.sign(value - level) * (np.abs(value - level) > _JUMP * noise)
    pairs = np.pad(side[1:] * side[:-1] > 0, 1)
    followed = pairs[1:] | pairs[:-1]
    level = np.where(followed, value, level)
    doubt = np.hypot(np.diff(level) / 2, noise) * (followed[1:] | followed[:-1])
    return level, np.pad(doubt, 1, mode="edge")[time.searchsorted(at)]

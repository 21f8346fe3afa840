"""A running mean that is as wide as the noise needs, and narrow at a step."""

import numpy as np

from airchive.model import Floats
from airchive.numerics.windows import Windows

_GROWTH = 1.5  # from one window that is tried to the next
_AGREEMENT = 2.5  # standard errors within which a wider mean must agree with all narrower ones
_FEWEST_STEPS = 8  # differences needed before the data's own scatter is believed
_STEP = 5.0  # standard deviations, beyond which a difference is no noise
_MEDIAN_SQUARE = 0.455  # of a normal deviate


def scatter(values: Floats, expected: Floats, windows: Windows) -> Floats:
    """Return the scatter of one value from successive differences, which a trend hardly touches.

    Where there are too few, it is what counting statistics give (`expected`). A difference far
    beyond the usual ones is a step of the signal, and not noise.
    """
    steps = np.diff(values, append=np.nan) ** 2 / 2
    counting = np.fmax(expected, np.roll(expected, -1)) ** 2
    excess = (steps / counting)[np.isfinite(steps) & (counting > 0)]
    usual = max(1.0, np.median(excess) / _MEDIAN_SQUARE) if excess.size else 1.0
    steps[steps > _STEP**2 * usual * counting] = np.nan
    enough = windows.known(steps) >= _FEWEST_STEPS
    return np.sqrt(np.maximum(np.where(enough, windows.mean(steps), windows.mean(expected**2)), 0))


def choose_widths(
    time: Floats, values: Floats, sigma: Floats, limits: tuple[float, float], precision: float
) -> Floats:
    """Return each value's window in seconds, widened until its mean has the relative precision.

    Widening also stops where the confidence intervals of the means so far no longer meet, which
    keeps a step from being smeared.
    """
    width, widest = limits
    chosen = np.full(time.shape, width)
    low, high = np.full(time.shape, -np.inf), np.full(time.shape, np.inf)
    growing = np.ones(time.shape, bool)
    level = np.abs(Windows.around(time, widest).mean(values))  # so that noise does not choose
    while growing.any():
        windows = Windows.around(time, width)
        mean, error = windows.mean(values), sigma / np.sqrt(windows.known(values))
        low = np.maximum(low, mean - _AGREEMENT * error)
        high = np.minimum(high, mean + _AGREEMENT * error)
        growing &= low <= high
        chosen[growing] = width
        growing &= (error > precision * level) & (width < widest)
        width = min(_GROWTH * width, widest)
    return chosen

"""Which samples of several instruments make up one record."""

from collections.abc import Sequence

import numpy as np

from airchive.model import Bools, Floats


def is_covered(time: Floats, taken: Floats, min_gap: float) -> Bools:
    """Tell which times are among those `taken`, or between two that are at most `min_gap` apart.

    >>> is_covered(np.array([0.0, 1.5, 5, 9, 10]), np.array([1.0, 2, 9]), min_gap=3).tolist()
    [False, True, False, True, False]
    """
    edges = np.concatenate([[-np.inf], np.sort(taken), [np.inf]])
    after = edges.searchsorted(time)
    return np.asarray((edges[after] == time) | (edges[after] - edges[after - 1] <= min_gap))


def choose_samples(
    times: Sequence[Floats], priorities: Sequence[float], min_gap: float
) -> list[Bools]:
    """Return which of each period's sampling times are taken. No time is taken twice.

    Priority 1 goes first. Each further one only fills the gaps of over `min_gap` that are left.
    """
    chosen, taken = [np.zeros(time.size, bool) for time in times], np.empty(0)
    for priority in sorted(set(priorities)):
        better = taken
        for i in np.flatnonzero(np.equal(priorities, priority)).tolist():
            chosen[i] = ~is_covered(times[i], better, min_gap) & ~np.isin(times[i], taken)
            taken = np.append(taken, times[i][chosen[i]])
    return chosen

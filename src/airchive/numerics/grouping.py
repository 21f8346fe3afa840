"""Group values that lie close together."""

import numpy as np

from airchive.model import Floats, Indices


def leaders(values: Floats, strength: Floats, reach: Floats | float) -> Indices:
    """Return for each value the index of the value that leads its group.

    The strongest value leads all others within its `reach`, then the strongest of the rest, and so
    on. So a row of close values does not chain into one group.

    >>> leaders(np.array([1.0, 1.4, 1.8, 5.0]), np.array([9.0, 1, 2, 3]), reach=0.5)
    array([0, 0, 2, 3])
    """
    order = np.argsort(values, kind="stable")
    first = values[order].searchsorted(values - reach)
    stop = values[order].searchsorted(values + reach, side="right")
    leader = np.full(values.size, -1)
    for index in np.argsort(-strength, kind="stable").tolist():
        if leader[index] < 0:
            near = order[first[index] : stop[index]]
            leader[near[leader[near] < 0]] = index
    return leader

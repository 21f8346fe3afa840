"""A standard's response, held for samples that have a standard on one side only."""

import numpy as np

from airchive.model import Floats, Indices
from airchive.responses.blocks import BlockMeans

_FEWEST = 5  # pairs of blocks that far apart, to show how much the response moves in such a time
_LAGS = 12


def held_response(
    means: BlockMeans, time: Floats, longest: float
) -> tuple[Indices, Floats, Floats]:
    """Return the times within `longest` seconds of a block, its response, and the uncertainty.

    The relative uncertainty is the root mean square of what the tank's response changed by, over
    at least that time, anywhere in its record. So it holds drift, retunes and noise.
    """
    nearest = ((means.time[1:] + means.time[:-1]) / 2).searchsorted(time)
    lag, lags = np.abs(time - means.time[nearest]), np.linspace(0, longest, _LAGS + 1)[1:]
    change = np.full(_LAGS + 1, np.nan)
    for i, later in enumerate(means.time.searchsorted(means.time + lags[:, None])):
        first = np.flatnonzero(later < means.time.size)
        if first.size >= _FEWEST:
            steps = np.log(means.response[later[first]] / means.response[first])
            change[i] = np.sqrt(np.mean(steps**2))
    relative = np.maximum.accumulate(change)[lags.searchsorted(lag)]
    known = np.flatnonzero(np.isfinite(relative))
    response = means.response[nearest[known]]
    return known, response, relative[known] * response

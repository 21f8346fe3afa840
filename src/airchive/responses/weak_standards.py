"""A standard whose peak is found only when noise happens to raise it."""

import numpy as np

from airchive.flags import Flag
from airchive.model import Flags, Floats, Indices
from airchive.numerics.windows import Windows
from airchive.responses.blocks import Blocks

_RUNS = 30  # injections of the tank around each
_FLICKERS = 4  # changes between found and not found among them; one outage gives only two
_NOISY = 0.04  # The peaks that were found differ by more than this share, from one to the next.


def weak_standards(tanks: list[Blocks], response: Floats, flag: Flags) -> Indices:
    """Return the runs of standards that are noisy, among others in which no peak was found.

    They are the upper part of the noise, and would make every sample too low.
    """
    weak = [np.empty(0, np.intp)]
    for own in tanks:
        is_absent = flag[own.row] == Flag.NOT_DETECTED
        found = np.flatnonzero((flag[own.row] == 0) & (response[own.row] > 0))
        if is_absent.any() and found.size > 1:
            around = Windows.around(own.time, 0.0, _RUNS)
            is_patchy = around.total(np.diff(is_absent, prepend=False)) >= _FLICKERS
            is_patchy |= around.mean(1.0 * is_absent) > 1 / 2
            steps = np.abs(np.diff(np.log(response[own.row[found]])))
            noise = Windows.around(own.time[found], 0.0, _RUNS).median(np.append(steps, np.nan))
            weak.append(own.row[found[is_patchy[found] & (noise > _NOISY)]])
    return np.concatenate(weak)

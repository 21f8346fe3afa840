"""Scatter that the standards cannot show, but a target tank does.

One standard a day sees nothing of a daily cycle. A target is calibrated as air is, so what its
values scatter by beyond their stated uncertainty holds for air too.
"""

import numpy as np

from airchive.model import Floats, Indices
from airchive.numerics.sequences import DAY
from airchive.numerics.statistics import MAD_TO_SIGMA
from airchive.numerics.windows import Windows
from airchive.responses.scatter import BracketedCompound

_DAYS, _COUNT = 30.0, 30  # The window is widened until it holds so many runs.
_FEWEST = 10  # runs of one target against one standard
_SMALLEST = 0.5  # of the standard's peak; a smaller one scatters for reasons of its own
_CLIP = 4.0  # standard deviations, beyond which a run has failed
_CLEAR = 1.5  # times the stated scatter; less may be the handling of that tank
_SIGNIFICANT = 8.0  # standard errors of a variance; so many, as a record has thousands of windows


def excess_scatter(
    targets: list[Indices], time: Floats, column: BracketedCompound, scatter: Floats
) -> Floats:
    """Return √(s² − u²) along time where the targets' relative scatter s clearly exceeds u, or 0.

    `targets` has the rows of each target tank, and `scatter` is that of each response. s is about
    the running median of a month, and u is the random uncertainty of a relative response.
    """
    relative = column.response / column.standard
    is_sound = ((column.own_flag | column.bracket_flag) == 0) & (relative > _SMALLEST)
    deviation = np.full(time.size, np.nan)
    for own in targets:
        for tank in np.unique(column.tank[own]):
            rows = own[is_sound[own] & (column.tank[own] == tank)]
            if rows.size >= _FEWEST:
                month = Windows.around(time[rows], _DAYS * DAY, _COUNT)
                deviation[rows] = np.abs(relative[rows] / month.median(relative[rows]) - 1)
    rows = np.flatnonzero(np.isfinite(deviation * scatter))
    if not rows.size:
        return np.zeros(time.size)
    month, deviation = Windows.around(time[rows], _DAYS * DAY, _COUNT), deviation[rows]
    ordinary = deviation <= _CLIP * MAD_TO_SIGMA * month.median(deviation)
    seen = month.mean(np.where(ordinary, deviation**2, np.nan))
    own_part = scatter[rows] / column.response[rows]
    stated = month.mean(own_part**2 + column.standard_uncertainty[rows] ** 2)
    by_chance = 1 + _SIGNIFICANT * np.sqrt(2 / (month.stop - month.start))
    is_clear = seen > stated * np.maximum(_CLEAR**2, by_chance)
    return np.interp(time, time[rows], np.sqrt(np.where(is_clear, seen - stated, 0)))

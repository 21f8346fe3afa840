"""How long a tank may go unmeasured, judged by the schedule that the station kept at that time."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from airchive.model import Floats
from airchive.numerics.sequences import DAY
from airchive.settings.responses import ResponseSettings

_SCHEDULE = 9  # intervals in a row, whose median is the schedule
_OTHER_WEEKS = 7 * DAY * np.array([-2, -1, 1, 2])
_AS_LONG = 0.75  # An interval of at least this share of another's length is like it.
_WEEKLY_FACTOR = 2.0  # times the usual limit, for a pause that comes every week


def longest_gaps(runs: list[Floats], samples: Floats, settings: ResponseSettings) -> Floats:
    """Return the longest interval that may follow each block, tank after tank, in seconds.

    `runs` has the times of each tank's blocks, and `samples` those of what they calibrate.
    """
    limits = [np.empty(0)]
    own, usual = _usual_spacings(runs, samples, settings.occasional_after)
    for i, time in enumerate(runs):
        spacing = np.full(time.size, usual[i])
        used = np.flatnonzero(np.diff(samples.searchsorted(time)))
        if usual[i] == own[i] and used.size >= _SCHEDULE:
            spacing = np.interp(time, time[used], _spacing_then(np.diff(time)[used]))
            spacing[:-1] *= np.where(_is_weekly(time, spacing[:-1]), _WEEKLY_FACTOR, 1)
        limits.append(settings.gap_factor * spacing)
    return np.concatenate(limits)


def _spacing_then(lengths: Floats) -> Floats:
    """Return the median of the intervals up to each, or of those from it on, whichever is longer.

    So a schedule that is changed later does not make gaps of the intervals before.

    >>> _spacing_then(np.array([24.0] * 9 + [3] * 18))[[0, 8, 26]]
    array([24., 24.,  3.])
    """
    medians = np.median(sliding_window_view(lengths, _SCHEDULE), axis=1)
    first = np.arange(lengths.size) - np.array([[_SCHEDULE - 1], [0]])
    return np.asarray(medians.take(first, mode="clip").max(axis=0))


def _is_weekly(time: Floats, spacing: Floats) -> np.ndarray:
    """Tell which long intervals come again in two of the four weeks around, as weekends do."""
    length = np.diff(time)
    other = time.searchsorted((time[:-1] + length / 2)[:, None] + _OTHER_WEEKS)
    is_like = np.pad(length, 1)[other] >= _AS_LONG * length[:, None]
    return np.asarray((is_like.sum(axis=1) >= 2) & (length > 2 * spacing))


def _usual_spacings(
    runs: list[Floats], samples: Floats, occasional_after: int
) -> tuple[Floats, Floats]:
    """Return each tank's median time from block to block, over the intervals that hold samples.

    A tank that comes out once a year has a spacing of a year, across which nothing can be
    interpolated. So a tank that is run far less often than another takes the other's spacing,
    in the second array.
    """
    spacing, intervals = np.zeros(len(runs)), []
    for i, time in enumerate(runs):
        used = np.diff(samples.searchsorted(time)) > 0
        used |= not used.any()
        intervals.append((time[:-1][used], time[1:][used]))
        lengths = np.diff(time)[used]
        if lengths.size:  # The median of two would be half a gap.
            spacing[i] = np.median(lengths) if lengths.size > 2 else lengths.min()
    usual = spacing.copy()
    for i, (start, end) in enumerate(intervals):
        for j, other in enumerate(runs):
            if i != j and start.size and other[0] < end[-1] and other[-1] > start[0]:
                between = other.searchsorted(end) - other.searchsorted(start)
                if np.median(between) > occasional_after:
                    usual[i] = min(usual[i], spacing[j])
    return spacing, usual

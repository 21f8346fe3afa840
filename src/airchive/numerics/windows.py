"""Running sums, means and medians over windows of time."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from airchive.model import Floats, Indices
from airchive.numerics.statistics import median, ratio


class Windows(NamedTuple):
    """For each point of a sorted series, the rows from `start` up to `stop`.

    >>> Windows.around(np.array([0.0, 1, 2, 9]), width=2).mean(np.array([1.0, 3, 8, 5]))
    array([2. , 4. , 5.5, 5. ])
    """

    start: Indices
    stop: Indices

    @classmethod
    def around(cls, time: Floats, width: float | Floats, fewest: int = 0) -> Self:
        """Centre a window on each time. One with under `fewest` points takes the nearest ones."""
        start = time.searchsorted(time - width / 2)
        stop = time.searchsorted(time + width / 2, side="right")
        if not fewest:
            return cls(start, stop)
        # Of all runs of so many points, the nearest is the one whose middle is nearest.
        size = min(fewest, time.size)
        nearest = ((time[: time.size - size] + time[size:]) / 2).searchsorted(time)
        short = stop - start < size
        return cls(np.where(short, nearest, start), np.where(short, nearest + size, stop))

    def total(self, values: NDArray[Any]) -> Floats:
        """Return the sum in each window, passing over NaN."""
        running = np.append(0.0, np.nancumsum(values, dtype=float))
        return running[self.stop] - running[self.start]

    def known(self, values: Floats) -> Floats:
        """Return how many values of each window are numbers, or NaN for none."""
        count = self.total(np.isfinite(values))
        return np.where(count > 0, count, np.nan)

    def mean(self, values: Floats) -> Floats:
        """Return the mean in each window, passing over NaN."""
        return ratio(self.total(values), self.known(values))

    def median(self, values: Floats, most: int = 101) -> Floats:
        """Return the median in each window, from at most `most` evenly spread points of it."""
        length = (self.stop - self.start)[:, None]
        size = np.minimum(length, most)
        place = np.arange(size.max(initial=1))
        picked = values.take(self.start[:, None] + place * length // size, mode="clip")
        return median(np.where(place < size, picked, np.nan), axis=1)

"""What is known of a peak once it is measured."""

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from airchive.model import Bools, Floats, Indices
from airchive.peaks.columns import Columns


class Method(IntEnum):
    """How an area was found. The numbers are stored in users' files, so they never change."""

    NONE = 0
    SUM = 1
    SPLIT = 2
    SKIM = 3
    FIT = 4
    FIXED_LIMITS = 5
    MANUAL = 6


@dataclass
class Peaks(Columns):
    """Measured peaks. Times are seconds, and areas are signal × seconds."""

    run: Indices
    retention_time: Floats
    start: Floats
    end: Floats
    width: Floats
    """The full width at half height."""
    front: Floats
    """The part of that width which lies before the apex."""
    area: Floats
    area_noise: Floats
    """The area's standard uncertainty from noise."""
    area_doubt: Floats
    """Its standard uncertainty from the baseline's course and from splitting fused peaks."""
    height: Floats
    noise: Floats
    """The standard deviation of one point of the baseline."""
    top: Floats
    """The signal at the apex, or the highest signal of a saturated peak."""
    baseline: Floats
    """(peak, 4): the baseline at equal steps from start to end. It is the cubic through these."""
    under: Floats
    """(peak, 2): what fused peaks add at its apex, and the height of the one that adds most."""
    group: Floats
    """The time at which its group of fused peaks starts."""
    method: Indices
    is_saturated: Bools
    is_cut_off: Bools
    """Whether the data begin or end on its flank."""
    is_guess: Bools
    """Whether it shows no summit, and was split off where a compound was expected."""

    @property
    def area_uncertainty(self) -> Floats:
        """The area's standard uncertainty from both causes."""
        return np.hypot(self.area_noise, self.area_doubt)

    @classmethod
    def unknown(cls, count: int) -> "Peaks":
        """Return a row for each of so many runs, with nothing measured."""
        columns: dict[str, np.ndarray] = {
            name: np.zeros(count, bool) if name.startswith("is_") else np.full(count, np.nan)
            for name in (field.name for field in fields(cls))
        }
        columns |= {"baseline": np.full((count, 4), np.nan), "under": np.full((count, 2), np.nan)}
        return cls(**columns | {"run": np.arange(count), "method": np.zeros(count, int)})

    def forget(self, rows: Bools) -> None:
        """Keep only the noise, limits and baseline of rows in which no peak was detected."""
        for name in ("retention_time", "width", "area", "area_noise", "area_doubt", "height"):
            getattr(self, name)[rows] = np.nan
        self.method[rows] = Method.NONE

    def in_order(self) -> "Peaks":
        """Return them sorted by run and retention time."""
        return self.only(np.lexsort((self.retention_time, self.run)))


def baseline_curve(start: float, end: float, levels: Floats, seconds: Floats) -> Floats:
    """Return a stored baseline at any times: the cubic through its four `levels`.

    >>> baseline_curve(10, 40, np.array([0.0, 1.0, 8.0, 27.0]), np.array([25.0]))
    array([3.375])
    """
    x = 3 * (seconds - start) / (end - start)
    first, second, third = (np.diff(levels, order)[0] for order in (1, 2, 3))
    return np.asarray(levels[0] + x * (first + (x - 1) / 2 * (second + (x - 2) / 3 * third)))

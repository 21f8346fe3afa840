"""How far ions lie from where a TOF's stored calibration puts them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from airchive.model import Floats


@dataclass(frozen=True)
class MassDrift:
    """The error of the mass axis in ppm: `level` + `tilt`·(√(100/m) − 1), at m/z m.

    The time of flight is a·√m + b. A change in a moves all ions by the same ppm, and one in b by
    ppm that go as 1/√m. `level` is the error at m/z 100: one number, or one a segment of a run.

    >>> float(MassDrift(level=50, tilt=20).ppm(25))
    70.0
    """

    level: Any = 0.0
    tilt: float = 0.0

    def ppm(self, mz: ArrayLike) -> Floats:
        """Return the error at these m/z."""
        return np.asarray(self.level + self.tilt * tilt_term(mz))

    def position(self, mz: Floats | float) -> Floats:
        """Return where ions of these true m/z lie on the stored axis."""
        return mz * (1 + 1e-6 * self.ppm(mz))


def tilt_term(mz: ArrayLike) -> Floats:
    """Return √(100/m) − 1, which the tilt of a `MassDrift` multiplies."""
    return np.asarray(np.sqrt(100 / np.asarray(mz)) - 1)

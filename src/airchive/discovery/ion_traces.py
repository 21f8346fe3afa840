"""What the search for components is given: every ion's signal through one run."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from airchive.model import Floats

MOST_VALUES = 50_000_000  # ions × spectra, which take 200 MB; weaker ions are left out


@dataclass(frozen=True)
class IonTraces:
    """`signal` is (ion, spectrum), and the spectra were taken at `seconds`.

    Attributes:
        mz: (ion, segment) the m/z of each ion in each part of the run, or NaN where it shows none.
        threshold: the least signal that the file stores, such as one ion's. 0 if it stores all.
        segment_starts: the seconds at which those parts start.
        tolerance: (ion,) how far m/z may differ between runs. None for nominal masses.
        calibration_ppm: the uncertainty of the mass axis; NaN if nothing shows it.
        mz_range: the lowest and the highest m/z that the file records.
        omitted: how many weak ions did not fit into memory.
    """

    seconds: Floats
    signal: NDArray[np.float32]
    mz: Floats
    threshold: float = 0.0
    segment_starts: Floats = field(default_factory=lambda: np.zeros(1))
    tolerance: Floats | None = None
    calibration_ppm: float = np.nan
    mz_range: tuple[float, float] = (0, np.inf)
    omitted: int = 0

    def masses_at(self, time: float, width: float) -> Floats:
        """Return each ion's m/z under a peak: at its apex, or else on a flank, or else NaN."""
        found = np.full(len(self.mz), np.nan)
        for moment in (time, time - width / 2, time + width / 2):
            segment = max(int(self.segment_starts.searchsorted(moment, side="right")) - 1, 0)
            found = np.where(np.isnan(found), self.mz[:, segment], found)
        return found

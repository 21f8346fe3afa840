"""Runs in which the instrument's own readings, such as its flow, were not as they should be."""

import numpy as np
import xarray as xr

from airchive.model import Bools
from airchive.settings.responses import ResponseSettings


def outside_limits(peaks: xr.Dataset, settings: ResponseSettings) -> tuple[Bools, list[str]]:
    """Return the runs with a reading outside its limits, and warnings of limits that cannot act."""
    outside, warnings = np.zeros(peaks.sizes["time"], bool), []
    for name, (lowest, highest) in settings.limits.items():
        reading = peaks[name].values
        outside |= (reading < lowest) | (reading > highest)
        if lacking := np.count_nonzero(np.isnan(reading)):
            warnings.append(
                f"{lacking:,} of {reading.size:,} injections have no {name}, so responses.limits "
                f"does not check them. Give the runs table or the peak table a column '{name}'."
            )
    return outside, warnings

"""The flags of peaks that other software has integrated."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from airchive.flags import Flag
from airchive.model import Floats, add_note, derive, flag_where
from airchive.tables.peak_grid import PeakGrid

_NEIGHBOURS = 11
_SAME_RETENTION = 0.01
_MANY_STRAYS = 0.05  # a wrong peak is picked now and then; more often, the method is at work


def flag_peaks(coordinates: xr.Dataset, grid: PeakGrid, tolerance: float) -> xr.Dataset:
    """Return the peaks stage. `tolerance` is `reading.retention_tolerance`.

    A compound with heights but no areas at all is detected where it has a height.
    """
    area, height, retention = (grid.values[n] for n in ("area", "height", "retention_time"))
    detected = np.where(np.isnan(area).all(axis=0), height > 0, area > 0)
    flag = flag_where(~grid.present, Flag.NOT_MEASURED)
    flag |= flag_where(grid.rejected, Flag.REJECTED_AT_SOURCE)
    flag |= flag_where(grid.present & ~grid.rejected & ~detected, Flag.NOT_DETECTED)
    warnings = {}
    for i, good in enumerate((flag == 0).T):
        usual = _usual_retention(retention[good, i])
        shift = np.abs(retention[good, i] / usual - 1)
        # Where cells have slipped sideways, the retention time stands in the area's column.
        slipped = np.isnan(shift) & (np.abs(area[good, i] - usual) < _SAME_RETENTION * usual)
        flag[good, i] = flag_where(slipped | (shift > tolerance), Flag.WRONG_RETENTION)
        if np.count_nonzero(shift > tolerance) > max(_MANY_STRAYS * shift.size, 1):
            warnings[str(coordinates["compound"].values[i])] = _many_strays(shift, tolerance)
    stage = derive(coordinates, flag, **grid.values)
    for compound, message in warnings.items():
        add_note(stage, message, compound)
    return stage


def _usual_retention(retention: Floats) -> Floats:
    """Return a running median, which follows drift and a lasting step such as a new column."""
    known = pd.Series(retention).dropna()
    medians = known.rolling(_NEIGHBOURS, min_periods=5, center=True).median()
    return medians.reindex(range(len(retention))).ffill().bfill().to_numpy(float)


def _many_strays(shift: Floats, tolerance: float) -> str:
    strays = shift[shift > tolerance]
    enough = math.ceil(20 * 1.1 * min(np.quantile(strays, 0.95), 1e3)) / 20
    return (
        f"{strays.size:,} of {shift.size:,} peaks are flagged for a retention time about "
        f"{np.median(strays):.0%} off. If they are the right peaks, as with two columns used in "
        f"turn, set `reading.retention_tolerance` to {enough:g}."
    )

"""The values that the standards table assigns to tanks.

The table is a frame of `standard`, `compound`, `value`, `uncertainty` (k = 1), `scale` and `date`
(NaT unless the tank drifts), with values in each compound's own unit.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from airchive.model import Floats, seconds


def assigned(
    standards: pd.DataFrame, compound: str, tanks: ArrayLike, time: ArrayLike
) -> tuple[Floats, Floats]:
    """Return value and standard uncertainty at each time, for one tank or one tank a time.

    They are NaN where the tank has no value for the compound. Dated rows are joined by straight
    lines, and the first and the last hold beyond their dates.
    """
    when = seconds(time)
    value, uncertainty = np.full(when.shape, np.nan), np.full(when.shape, np.nan)
    names = np.asarray(tanks, dtype=str)
    for tank, rows in standards[standards["compound"] == compound].groupby("standard"):
        here = np.broadcast_to(names == tank, when.shape)
        rows = rows.sort_values("date")
        dates = seconds(rows["date"].to_numpy()) if len(rows) > 1 else np.zeros(1)
        value[here] = np.interp(when[here], dates, rows["value"].to_numpy(float))
        uncertainty[here] = np.interp(when[here], dates, rows["uncertainty"].to_numpy(float))
    return value, uncertainty


def scales(standards: pd.DataFrame, compounds: Iterable[str]) -> list[str]:
    """Return each compound's scale, or "" if no standard holds it."""
    known = dict(zip(standards["compound"], standards["scale"], strict=True))
    return [str(known.get(str(compound), "")) for compound in compounds]

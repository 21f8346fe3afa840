"""What a tank held at a time, and how well that is known. Every method asks here."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from airchive.model import Floats, seconds, stored_table
from airchive.numerics.statistics import median, ratio

_NO_ROWS = np.full((3, 1), np.nan)  # date, value and uncertainty


class Assigned(NamedTuple):
    """Values and their standard uncertainties, in the compound's unit. NaN where there is none."""

    value: Floats
    uncertainty: Floats

    @property
    def relative_uncertainty(self) -> Floats:
        """The uncertainty as a share of the value, or NaN where the value is not above zero."""
        return ratio(np.nan_to_num(self.uncertainty), self.value)


def standards_in_use(given: pd.DataFrame, transfer: xr.Dataset | None = None) -> pd.DataFrame:
    """Return the table that the stage `transfer` has found, or without it, the one `given`."""
    if transfer is None:
        return given
    table = stored_table(transfer, "tank")[given.columns]
    return table[table["value"].notna()].reset_index(drop=True)


class Standards:
    """An instrument's standards table, ready for look-ups.

    The table has `standard`, `compound`, `value`, `uncertainty` (k = 1), `scale` and `date`, which
    is NaT unless the tank drifts. Value and uncertainty are linear in time between dated rows, and
    the first and last row hold beyond their dates.

    >>> dates = np.array(["2020-01-01", "2020-01-11", "2020-01-06"], "datetime64[ns]")
    >>> rows = {"value": [100, 90], "uncertainty": [1, 3], "date": dates[:2]}
    >>> table = pd.DataFrame(rows).assign(standard="T1", compound="CCl4", scale="SIO-05")
    >>> Standards(table).at("T1", "CCl4", dates[2:])
    Assigned(value=array([95.]), uncertainty=array([2.]))
    """

    def __init__(self, table: pd.DataFrame) -> None:
        table = table.sort_values("date", kind="stable")
        dates = seconds(table["date"].to_numpy("datetime64[ns]"))
        numbers = np.vstack([dates, table[["value", "uncertainty"]].to_numpy(float).T])
        self._rows: dict[str, dict[str, Floats]] = {}  # by compound and tank
        for (compound, tank), rows in table.groupby(["compound", "standard"]).indices.items():
            self._rows.setdefault(compound, {})[tank] = numbers[:, rows]
        keys = zip(table["compound"], table["standard"], strict=True)
        self._scales = dict(zip(keys, table["scale"], strict=True))

    def at(self, tank: str, compound: str, time: NDArray[np.datetime64]) -> Assigned:
        """Return what one tank held at these times. The arrays are not to be written to."""
        dates, *columns = self._rows.get(compound, {}).get(tank, _NO_ROWS)
        if dates.size == 1:
            return Assigned(*(np.broadcast_to(column[0], time.shape) for column in columns))
        return Assigned(*(np.interp(seconds(time), dates, column) for column in columns))

    def in_each(self, tanks: NDArray[Any], compound: str, time: NDArray[np.datetime64]) -> Assigned:
        """Return what each of a sequence of injections held, given its tank's name and its time."""
        found = np.full((2, time.size), np.nan)
        for tank in self._rows.get(compound, {}):
            here = tanks == tank
            found[:, here] = self.at(tank, compound, time[here])
        return Assigned(*found)

    def drifts(self, tank: str, compound: str) -> bool:
        """Tell whether a tank has several dated values. If not, one look-up holds for all times."""
        return self._rows.get(compound, {}).get(tank, _NO_ROWS).shape[1] > 1

    def lists(self, compound: str) -> bool:
        """Tell whether any tank has a value for a compound, be it zero."""
        return compound in self._rows

    def holds(self, tank: str, compound: str, time: NDArray[np.datetime64]) -> bool:
        """Tell whether a tank's value is above zero at any of these times, as a standard's must."""
        return bool((self.at(tank, compound, time).value > 0).any())

    def typical(self, compound: str) -> float:
        """Return the median of a compound's values above zero in all tanks, or NaN."""
        values = np.concatenate([[], *(rows[1] for rows in self._rows.get(compound, {}).values())])
        return float(median(values[values > 0]))

    def scale(self, tank: str, compound: str) -> str:
        """Return the scale of a tank's value."""
        return str(self._scales[compound, tank])

    def scales(self, compounds: Iterable[str]) -> list[str]:
        """Return each compound's scale, which all its tanks share, or "" if no tank lists it."""
        known = {compound: str(scale) for (compound, _), scale in self._scales.items()}
        return [known.get(compound, "") for compound in compounds]

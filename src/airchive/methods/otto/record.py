"""One compound's injections, and the time in which each tank was in use."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from airchive.model import AMBIENT, Bools, Flags, Floats, Indices, seconds
from airchive.numerics.sequences import DAY
from airchive.numerics.statistics import positive_log
from airchive.responses.bracket import brackets
from airchive.settings.responses import ResponseSettings
from airchive.standards.assigned import Standards

# A tank is passed over where its injections lie this many times further apart than its partner's.
LOOSE_BRACKET = 5


@dataclass(frozen=True)
class TankInUse:
    """A tank's time in use. All arrays but `injections` run along `rows` of the record.

    `span` is the days between the tank's injections on either side. `value` is the assigned one at
    the start, and NaN if there is none; `values` follows the dated rows of a tank that drifts.
    """

    name: str
    rows: slice
    injections: Indices
    span: Floats
    response: Floats
    uncertainty: Floats
    flag: Flags
    value: float
    values: Floats
    stated_uncertainty: float

    def drift_correction(self, rows: Indices, exponent: float) -> Floats:
        """Return what is added to ln R to take out the drift that the standards table gives."""
        if np.isnan(self.value):
            return np.zeros(len(rows))
        return -np.log(self.values[rows - self.rows.start] / self.value) / exponent

    def log_response(self, rows: Indices, exponent: float) -> Floats:
        """Return ln R at these rows without the known drift, and NaN where it is not sound."""
        here = rows - self.rows.start
        sound = np.where(self.flag[here] == 0, self.response[here], np.nan)
        return positive_log(sound) + self.drift_correction(rows, exponent)

    def covers(self, rows: Indices) -> Indices:
        """Return those of the sorted rows that lie in its time in use."""
        first, last = np.searchsorted(rows, [self.rows.start, self.rows.stop])
        return rows[first:last]


@dataclass(frozen=True)
class Record:
    """Times are in days since 1970. `air` has the rows of air and flasks, and `site` numbers."""

    compound: str
    unit: str
    days: Floats
    sample_days: Floats
    site: Indices
    air: Indices
    response: Floats
    precision: Floats
    own_flag: Flags
    tanks: list[TankInUse]

    @property
    def names(self) -> list[str]:
        """The tanks' names, in the order of their first use."""
        return [tank_use.name for tank_use in self.tanks]

    @property
    def values(self) -> Floats:
        """The tanks' assigned values."""
        return np.array([tank_use.value for tank_use in self.tanks], dtype=float)

    def log_response(self, rows: Indices) -> Floats:
        """Return ln R of these injections, and NaN for the flagged ones."""
        return positive_log(np.where(self.own_flag[rows] == 0, self.response[rows], np.nan))

    def among(self, names: set[str]) -> Bools:
        """Return which tanks have one of these names."""
        return np.array([name in names for name in self.names], dtype=bool)


def date(days: float) -> str:
    """Return days since 1970 as messages show them."""
    return str(np.datetime64(int(days), "D"))


def tank_names(responses: xr.Dataset) -> list[str]:
    """Return the tanks that were run as standards, in the order of their first use."""
    samples = responses["sample"].values[responses["type"].values == "standard"]
    return [str(name) for name in dict.fromkeys(samples.tolist()) if name]


def records(
    responses: xr.Dataset, standards: Standards, bracketing: ResponseSettings
) -> Iterator[Record]:
    """Yield the record of each compound."""
    time, types = responses["time"].values, responses["type"].values
    days, sampled = seconds(time) / DAY, seconds(responses["sample_time"].values) / DAY
    sampled = np.where(np.isnan(sampled), days, sampled)
    site = np.unique(responses["site"].values, return_inverse=True)[1]
    air = np.flatnonzero(np.isin(types, AMBIENT))
    samples = np.where(types == "standard", responses["sample"].values, "")
    periods, bracketed = [], dict(brackets(responses, bracketing))
    for name in tank_names(responses):
        carried, own = bracketed[name], np.flatnonzero(samples == name)
        periods.append((name, carried.rows, own, _span(days[own], days[carried.rows]), carried))
    for k, compound in enumerate(responses["compound"].values.tolist()):
        tanks = []
        for name, rows, own, span, carried in periods:
            values, uncertainties = standards.at(name, compound, time[rows])
            value, uncertainty = values[0], uncertainties[0]
            response = carried.response[:, k]
            if (values <= 0).any():  # Zero air says nothing about a ratio.
                value, response = np.nan, np.full(span.shape, np.nan)
            columns = (response, carried.uncertainty[:, k], carried.flag[:, k])
            tanks.append(TankInUse(name, rows, own, span, *columns, value, values, uncertainty))
        yield Record(
            compound=compound,
            unit=str(responses["unit"].values[k]),
            days=days,
            sample_days=sampled,
            site=site,
            air=air,
            response=np.ascontiguousarray(responses["response"].values[:, k]),
            precision=responses["precision"].values[:, k],
            own_flag=np.ascontiguousarray(responses["own_flag"].values[:, k]),
            tanks=tanks,
        )


def _span(own: Floats, days: Floats) -> Floats:
    """Return the time between a tank's injections on either side of each time."""
    after = np.searchsorted(own, days).clip(max=len(own) - 1)
    return own[after] - own[(after - 1).clip(min=0)]

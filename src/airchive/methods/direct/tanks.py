"""Choose the standards of each injection, for one compound."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from airchive.flags import Flag
from airchive.methods.direct.formulas import Point
from airchive.methods.direct.one_sided import held_response
from airchive.methods.direct.schedule import Schedule
from airchive.model import Bools, Flags, Floats, Indices
from airchive.responses.blocks import Blocks, block_means
from airchive.responses.bracket import Bracket, bracket_compound
from airchive.settings.direct import DirectSettings
from airchive.standards.assigned import Assigned, Standards

# Other costs are at most 2 apart, so a sound bracket outranks the name, and the name all else.
_FLAGGED_COST, _NAMED_BONUS = 8, 4


@dataclass(frozen=True)
class TankSeries:
    """A tank's response and value, at the injections (`rows`) where both are known."""

    tank: int
    rows: Indices
    point: Point
    flag: Flags


@dataclass(frozen=True)
class ChosenTank:
    """For every injection, one tank (−1 for none)."""

    tank: Indices
    point: Point
    flag: Flags

    def at(self, rows: Indices | Bools) -> Point:
        """Return the standards of some injections."""
        return Point(*(part[rows] for part in self.point))


class CompoundTanks:
    """One compound's responses, and the tanks that can calibrate each injection.

    A tank is usable between two of its own runs. One that is run too seldom for that is tied to the
    working tank: its response is the working tank's, times the ratio that the two last had.
    """

    def __init__(
        self,
        responses: xr.Dataset,
        column: int,
        standards: Standards,
        schedule: Schedule,
        settings: DirectSettings,
    ) -> None:
        self.name = str(responses["compound"].values[column])
        self.unit = str(responses["unit"].values[column])
        self.schedule, self.settings, self.dates = schedule, settings, responses["time"].values
        names = ("response", "response_uncertainty", "precision", "jump_limit")
        self.response, self.scatter, self.precision, self._jump_limit = (
            responses[name].values[:, column].astype(float) for name in names
        )
        self.widening = float(responses["widening"].values[column])
        self.flag = responses["own_flag"].values[:, column].copy()
        if settings.uncertainty == "guideline":
            usable = pd.Series(np.where(self.flag == 0, self.response, np.nan))
            deviation = usable.groupby(schedule.run).transform("std").to_numpy()
            self.scatter = np.where(np.isnan(deviation), self.scatter, deviation)
        self._standards = standards
        self.holders = [
            i
            for i in schedule.ranked
            if standards.holds(schedule.names[i], self.name, self.dates[schedule.tanks[i].row])
        ]
        """The tanks that have a value above zero, from the least to the most often run."""

    def value(self, tank: int, rows: Indices) -> Assigned:
        """Return a tank's assigned value and its uncertainty at the time of some injections."""
        return self._standards.at(self.schedule.names[tank], self.name, self.dates[rows])

    def volume_of(self, tank: int, rows: Indices) -> Floats:
        """Return the volume that a tank was run with as a standard, around some injections."""
        runs, time = self.usable(self.schedule.tanks[tank]).row, self.schedule.time
        return np.interp(time[rows], time[runs], self.schedule.volume[runs])

    def usable(self, own: Blocks) -> Blocks:
        """Return a tank's injections that have no flag of their own."""
        return own.only(self.flag[own.row] == 0)

    def bracket(self, own: Blocks) -> Bracket:
        """Return a tank's response, interpolated in time."""
        arrays = (self.response, self.flag, self.precision, self._jump_limit, self.widening)
        return bracket_compound(own, self.schedule.time, *arrays, self.settings.ignore_small_drift)

    @cached_property
    def series(self) -> list[TankSeries]:
        """Each holder between its own runs, from the least to the most often run."""
        return [self._own_series(tank) for tank in self.holders]

    def _own_series(self, tank: int) -> TankSeries:
        own = self.schedule.tanks[tank]
        part = self.bracket(own)
        known = np.flatnonzero(np.isfinite(part.response * part.uncertainty))
        known = known[self.value(tank, known + part.rows.start).value > 0]
        rows, response = known + part.rows.start, part.response[known]
        scatter = part.uncertainty[known] * response
        if self.settings.uncertainty == "guideline":
            usable = self.usable(own).row
            scatter = self.scatter[usable[usable.searchsorted(rows, side="right") - 1]]
        return TankSeries(
            tank, rows, Point(response, scatter, *self.value(tank, rows)), part.flag[known]
        )

    @cached_property
    def working(self) -> ChosenTank:
        """The named tank, or else the most often run, of those that bracket soundly."""
        return (
            self._most_run(self.settings.standard)
            if self.settings.standard
            else self._most_often_run
        )

    @cached_property
    def _most_often_run(self) -> ChosenTank:
        """The working tank as the sequence shows it, whichever tank the settings name."""
        return self._most_run(None)

    def _most_run(self, named: str | None) -> ChosenTank:
        costs = [np.full(one.rows.size, -1.0 - i) for i, one in enumerate(self.series)]
        return self._best_tank(self.series, [cost / len(costs) for cost in costs], named)

    @cached_property
    def _all_series(self) -> list[TankSeries]:
        carried = (
            [self._tied_to_working_tank(one) for one in self.series] if len(self.series) > 1 else []
        )
        return [one for one in carried if one is not None] + self.series

    def _tied_to_working_tank(self, one: TankSeries) -> TankSeries | None:
        """Return a tank's response outside its own brackets, by its ratio to the working tank.

        The ratio holds between the two runs of the working tank around it. A tank that the settings
        name keeps its latest ratio for as long as that working tank lasts.
        """
        working, usable = self._most_often_run, self.usable(self.schedule.tanks[one.tank])
        base = working.tank[usable.row]
        usable = usable.only((base >= 0) & (base != one.tank) & (working.flag[usable.row] == 0))
        if not usable.row.size:
            return None
        means = block_means(usable, self.response / working.point.response)
        leading, interval = usable.row[means.first], self._intervals
        is_named = self.schedule.names[one.tank] == self.settings.standard
        near = np.full(interval[-1] + 1, is_named)
        near[interval[leading]] = True
        reached = near[interval]
        reached[one.rows] = False
        rows = np.flatnonzero(reached)
        latest = np.maximum(leading.searchsorted(rows, side="right") - 1, 0)
        following = np.minimum(latest + 1, leading.size - 1)
        ahead = interval[leading[following]] == interval[rows]
        source = np.where(ahead & (interval[leading[latest]] != interval[rows]), following, latest)
        same = working.tank[rows] == working.tank[leading[source]]
        same &= self.value(one.tank, rows).value > 0
        rows, source = rows[same], source[same]
        response = means.response[source] * working.point.response[rows]
        relative = (self.scatter[leading] / self.response[leading])[source]
        if self.settings.uncertainty != "guideline":
            relative = relative / np.sqrt(means.count[source])
        point = Point(response, relative * response, *self.value(one.tank, rows))
        return TankSeries(one.tank, rows, point, working.flag[rows])

    @cached_property
    def _intervals(self) -> Indices:
        """A count that goes up at each run of the working tank."""
        is_working = np.zeros(self.response.size, bool)
        for tank in self.holders:
            rows = self.usable(self.schedule.tanks[tank]).row
            is_working[rows] = self._most_often_run.tank[rows] == tank
        return np.cumsum(is_working)

    @cached_property
    def nearest(self) -> ChosenTank:
        """The named tank, or else the one whose response is nearest to the injection's."""
        series = self._all_series
        costs = [self._distance(one) for one in series]
        best = self._best_tank(series, costs, self.settings.standard)
        if not self.settings.one_sided:
            return best
        held = [self._held(tank, np.flatnonzero(best.tank < 0)) for tank in self.holders]
        costs += [
            np.minimum(one.point.response_uncertainty / one.point.response, 1) for one in held
        ]
        return self._best_tank(series + held, costs, self.settings.standard)

    def _held(self, tank: int, rows: Indices) -> TankSeries:
        """Return a tank's nearest response, at those of the `rows` that it is near enough to."""
        means = block_means(self.usable(self.schedule.tanks[tank]), self.response)
        rows = rows[(self.value(tank, rows).value > 0) & bool(means.time.size)]
        known, *held = held_response(means, self.schedule.time[rows], self.settings.one_sided)
        rows = rows[known]
        point = Point(held[0], held[1], *self.value(tank, rows))
        return TankSeries(tank, rows, point, np.zeros(rows.size, np.int32))

    def partner(self) -> ChosenTank:
        """Return a second tank for `nearest`: on the other side of the sample, if there is one."""
        costs = []
        for one in self._all_series:
            first, response = self.nearest.at(one.rows), self.response[one.rows]
            same_side = (first.response - response) * (one.point.response - response) > 0
            apart = np.abs(np.log(one.point.value / first.value)) >= self.settings.min_separation
            rising = (one.point.value - first.value) * (one.point.response - first.response) > 0
            costs.append(np.where(apart & rising, self._distance(one) + same_side, np.inf))
        return self._best_tank(self._all_series, costs, self.settings.standard)

    def _distance(self, one: TankSeries) -> Floats:
        """Return a number from 0 to 1 that grows with the distance of sample and standard."""
        response = np.nan_to_num(self.response[one.rows])
        distance = np.abs(response - one.point.response)
        return np.asarray(distance / (distance + np.abs(response) + self._typical))

    @cached_property
    def _typical(self) -> float:
        return max(float(one.point.response.max(initial=1e-300)) for one in self.series)

    def _best_tank(
        self, series: list[TankSeries], costs: list[Floats], named: str | None
    ) -> ChosenTank:
        """Return the best tank: a sound bracket comes first, then the name, then the cost."""
        size = self.response.size
        best, tank = np.full(size, np.inf), np.full(size, -1)
        point = Point(*np.full((4, size), np.nan))
        flag = np.full(size, Flag.STANDARD_GAP, np.int32)
        for one, cost in zip(series, costs, strict=True):
            is_named = self.schedule.names[one.tank] == named
            cost = cost + _FLAGGED_COST * (one.flag != 0) - _NAMED_BONUS * is_named
            better = cost < best[one.rows]
            rows = one.rows[better]
            best[rows], tank[rows], flag[rows] = cost[better], one.tank, one.flag[better]
            for whole, part in zip(point, one.point, strict=True):
                whole[rows] = part[better]
        return ChosenTank(tank, point, flag)

    def is_held(self) -> Bools:
        """Tell where a tank in use holds the compound. Elsewhere another method may calibrate it.

        The tanks in use are those around the injection, or in a gap the ones run last and next. A
        tank that never brackets a sample is not in use, unless no tank does.
        """
        schedule = self.schedule
        daily = [i for i, rows in enumerate(schedule.covers) if rows.size] or schedule.ranked
        holds, held = np.full(self.response.size, np.nan), self.nearest.tank >= 0
        covered = np.zeros_like(held)
        for i in daily:
            own, between = schedule.tanks[i].row, schedule.covers[i]
            holds[own], covered[between] = self.value(i, own).value > 0, True
            held[between] |= self.value(i, between).value > 0
        runs = np.flatnonzero(np.isfinite(holds))
        if runs.size:
            held |= ~covered & (np.interp(np.arange(held.size), runs, holds[runs]) > 0)
        return np.asarray(held)

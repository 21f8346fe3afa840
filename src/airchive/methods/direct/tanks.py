"""One compound's standards as each injection sees them, and the choice among them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from airchive.flags import Flag
from airchive.methods.direct.formulas import Point
from airchive.methods.direct.schedule import Schedule
from airchive.model import Bools, Flags, Floats, Indices
from airchive.responses.blocks import Blocks, block_means
from airchive.responses.bracket import Bracket, bracket_compound
from airchive.settings.direct import DirectSettings
from airchive.standards.assigned import Assigned, Standards


@dataclass(frozen=True)
class Track:
    """A tank at the rows where both its response and its value are known."""

    tank: int
    rows: Indices
    point: Point
    flag: Flags


@dataclass(frozen=True)
class Choice:
    """For every injection, one tank (−1 for none)."""

    tank: Indices
    point: Point
    flag: Flags

    def at(self, rows: Indices | Bools) -> Point:
        """Return the standards of some injections."""
        return Point(*(part[rows] for part in self.point))


class Compound:
    """One compound's responses and standards, along time."""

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

    def usable(self, own: Blocks) -> Blocks:
        """Return a tank's injections that have no flag of their own."""
        return own.only(self.flag[own.row] == 0)

    def bracket(self, own: Blocks) -> Bracket:
        """Return a tank's response, interpolated in time."""
        arrays = (self.response, self.flag, self.precision, self._jump_limit, self.widening)
        return bracket_compound(own, self.schedule.time, *arrays, self.settings.ignore_small_drift)

    @cached_property
    def tracks(self) -> list[Track]:
        """Each holder between its own runs, from the least to the most often run."""
        return [self._track(tank) for tank in self.holders]

    def _track(self, tank: int) -> Track:
        own = self.schedule.tanks[tank]
        part = self.bracket(own)
        known = np.flatnonzero(np.isfinite(part.response * part.uncertainty))
        known = known[self.value(tank, known + part.rows.start).value > 0]
        rows, response = known + part.rows.start, part.response[known]
        scatter = part.uncertainty[known] * response
        if self.settings.uncertainty == "guideline":
            usable = self.usable(own).row
            scatter = self.scatter[usable[usable.searchsorted(rows, side="right") - 1]]
        return Track(
            tank, rows, Point(response, scatter, *self.value(tank, rows)), part.flag[known]
        )

    @cached_property
    def working(self) -> Choice:
        """The named tank, or else the most often run, of those that bracket soundly."""
        return self._most_run(self.settings.standard) if self.settings.standard else self._carrier

    @cached_property
    def _carrier(self) -> Choice:
        """The tank whose drift others are carried on. A named tank may be one of those."""
        return self._most_run(None)

    def _most_run(self, named: str | None) -> Choice:
        costs = [np.full(track.rows.size, -1.0 - i) for i, track in enumerate(self.tracks)]
        return self._cheapest(self.tracks, [cost / len(costs) for cost in costs], named)

    @cached_property
    def _all_tracks(self) -> list[Track]:
        carried = [self._carry(track) for track in self.tracks] if len(self.tracks) > 1 else []
        return [track for track in carried if track is not None] + self.tracks

    def _carry(self, track: Track) -> Track | None:
        """Carry a tank that lacks a bracket of its own, on the working tank's drift.

        Its ratio to the working tank holds between the two runs of that tank around it. A tank
        that the settings name keeps its latest ratio for as long as that working tank lasts.
        """
        working, usable = self._carrier, self.usable(self.schedule.tanks[track.tank])
        base = working.tank[usable.row]
        usable = usable.only((base >= 0) & (base != track.tank) & (working.flag[usable.row] == 0))
        if not usable.row.size:
            return None
        means = block_means(usable, self.response / working.point.response)
        leading, interval = usable.row[means.first], self._intervals
        is_named = self.schedule.names[track.tank] == self.settings.standard
        near = np.full(interval[-1] + 1, is_named)
        near[interval[leading]] = True
        reached = near[interval]
        reached[track.rows] = False
        rows = np.flatnonzero(reached)
        latest = np.maximum(leading.searchsorted(rows, side="right") - 1, 0)
        following = np.minimum(latest + 1, leading.size - 1)
        ahead = interval[leading[following]] == interval[rows]
        source = np.where(ahead & (interval[leading[latest]] != interval[rows]), following, latest)
        same = working.tank[rows] == working.tank[leading[source]]
        same &= self.value(track.tank, rows).value > 0
        rows, source = rows[same], source[same]
        response = means.response[source] * working.point.response[rows]
        relative = (self.scatter[leading] / self.response[leading])[source]
        if self.settings.uncertainty != "guideline":
            relative = relative / np.sqrt(means.count[source])
        point = Point(response, relative * response, *self.value(track.tank, rows))
        return Track(track.tank, rows, point, working.flag[rows])

    @cached_property
    def _intervals(self) -> Indices:
        """A count that goes up at each run of the working tank."""
        is_working = np.zeros(self.response.size, bool)
        for tank in self.holders:
            rows = self.usable(self.schedule.tanks[tank]).row
            is_working[rows] = self._carrier.tank[rows] == tank
        return np.cumsum(is_working)

    @cached_property
    def nearest(self) -> Choice:
        """The named tank, or else the one whose response is nearest to the injection's."""
        tracks = self._all_tracks
        return self._cheapest(
            tracks, [self._distance(track) for track in tracks], self.settings.standard
        )

    def partner(self) -> Choice:
        """Return a second tank for `nearest`: on the other side of the sample, if there is one."""
        costs = []
        for track in self._all_tracks:
            first, response = self.nearest.at(track.rows), self.response[track.rows]
            same_side = (first.response - response) * (track.point.response - response) > 0
            apart = np.abs(np.log(track.point.value / first.value)) >= self.settings.min_separation
            rising = (track.point.value - first.value) * (track.point.response - first.response) > 0
            costs.append(np.where(apart & rising, self._distance(track) + same_side, np.inf))
        return self._cheapest(self._all_tracks, costs, self.settings.standard)

    def _distance(self, track: Track) -> Floats:
        """Return a number from 0 to 1 that grows with the distance of sample and standard."""
        response = np.nan_to_num(self.response[track.rows])
        distance = np.abs(response - track.point.response)
        return np.asarray(distance / (distance + np.abs(response) + self._typical))

    @cached_property
    def _typical(self) -> float:
        return max(float(track.point.response.max(initial=1e-300)) for track in self.tracks)

    def _cheapest(self, tracks: list[Track], costs: list[Floats], named: str | None) -> Choice:
        """Return the best tank: a sound bracket comes first, then the name, then the cost."""
        size = self.response.size
        best, tank = np.full(size, np.inf), np.full(size, -1)
        point = Point(*np.full((4, size), np.nan))
        flag = np.full(size, Flag.STANDARD_GAP, np.int32)
        for track, cost in zip(tracks, costs, strict=True):
            is_named = self.schedule.names[track.tank] == named
            cost = cost + 8 * (track.flag != 0) - 4 * is_named
            better = cost < best[track.rows]
            rows = track.rows[better]
            best[rows], tank[rows], flag[rows] = cost[better], track.tank, track.flag[better]
            for whole, part in zip(point, track.point, strict=True):
                whole[rows] = part[better]
        return Choice(tank, point, flag)

    def is_held(self) -> Bools:
        """Return where a standard of the day has a value: one around it, or the last or next run.

        Tanks that never bracket a sample are no standards of the day, unless no tank does.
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

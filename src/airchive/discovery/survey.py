"""From the components of the searched runs to the candidates: gases that no table lists."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from airchive.discovery import screening
from airchive.discovery.components import DETECTED
from airchive.discovery.listed import ListedGases, Sensitivity, sensitivity_of
from airchive.discovery.month import SearchedRun
from airchive.discovery.tracks import Track, follow
from airchive.discovery.trends import Trend, fit_trend
from airchive.flags import Flag
from airchive.model import AMBIENT, Bools, Floats, Indices, has_flag
from airchive.numerics.statistics import first_finite, mean, median

_SPOILT = Flag.MANUAL | Flag.REJECTED_AT_SOURCE | Flag.FAILED_SAMPLE | Flag.OUTSIDE_LIMITS
_LEAST_DRIFT = 0.01  # a year; no two gases' sensitivities are trusted to keep in step better
_ABSENT_FOR = 3  # successive runs without a sighting show that a gas was not there,
_OVERLOOKED = 0.01  # if its sightings are so frequent that chance leaves that gap this seldom


@dataclass(frozen=True)
class Survey:
    """The searched runs, with what the other stages know of them. `injections` are their rows."""

    runs: list[SearchedRun]
    injections: Indices
    series: xr.Dataset
    listed: ListedGases

    @classmethod
    def of(
        cls, runs: list[SearchedRun], peaks: xr.Dataset, series: xr.Dataset, compounds: pd.DataFrame
    ) -> "Survey":
        """Leave out the runs that were not integrated, or that are rejected for every compound."""
        is_spoilt = np.asarray(has_flag(series["flag"].values, _SPOILT).all(axis=1))
        known = series["time"].values.astype("datetime64[ms]")
        sound = {time: row for row, time in enumerate(known) if not is_spoilt[row]}
        rows = np.array([sound.get(run.time.astype("datetime64[ms]"), -1) for run in runs], int)
        kept = [run for run, row in zip(runs, rows, strict=True) if row >= 0]
        return cls(kept, rows[rows >= 0], series, ListedGases.of(peaks, compounds))

    def column(self, name: str) -> NDArray[np.generic]:
        """Return a coordinate of the series, such as `time` or `sample`, for each run."""
        return np.asarray(self.series[name].values[self.injections])

    @cached_property
    def time(self) -> NDArray[np.datetime64]:
        """The time of each run."""
        return self.column("time").astype("datetime64[ns]")

    @cached_property
    def sampled(self) -> NDArray[np.datetime64]:
        """When each run's air was taken, which for a flask may be years earlier."""
        sampled = self.column("sample_time").astype("datetime64[ns]")
        return np.where(np.isnat(sampled), self.time, sampled)

    @cached_property
    def types(self) -> NDArray[np.str_]:
        """The type of each run."""
        return self.column("type").astype(str)

    @cached_property
    def is_air(self) -> Bools:
        """Where a run is of air or of a flask."""
        return np.isin(self.types, AMBIENT)

    @cached_property
    def for_trend(self) -> Indices:
        """The runs that give the trends, in order of sampling: the air of the commonest site."""
        air = np.flatnonzero(self.is_air)
        sites = pd.Series(self.column("site")[air])
        own = air[sites.isin(sites.mode()[:1])]
        return own[np.argsort(self.sampled[own], kind="stable")]

    @cached_property
    def sensitivity(self) -> Sensitivity:
        """The listed gases' sensitivity in those runs."""
        return sensitivity_of(self.listed, self.series, self.injections[self.for_trend])

    @cached_property
    def drift(self) -> float:
        """The standard error, a year, of taking the listed gases' sensitivity for another gas's.

        It is the root mean square of their own trends against their median.
        """
        time = self.time[self.for_trend]
        slopes = np.array([fit_trend(time, gas).slope for gas in self.sensitivity.departures.T])
        return max(first_finite(np.sqrt(mean(slopes**2))), _LEAST_DRIFT)

    def tracks(self) -> list[Track]:
        """Return the gases that recur in air, listed or not."""
        times = [
            self.listed.aligned(row, np.array([one.retention_time for one in run.components]))
            for row, run in zip(self.injections, self.runs, strict=True)
        ]
        every = follow([run.components for run in self.runs], times, self.listed.usual)
        return [track for track in every if screening.recurs(track, self.is_air)]


@dataclass(frozen=True)
class Gas:
    """A gas that recurs in the air of a survey."""

    track: Track
    survey: Survey

    @cached_property
    def mz(self) -> float:
        """Its cleanest ion."""
        spectrum = self.track.spectrum
        return float(spectrum.mz[spectrum.cleanness.argmax()])

    @cached_property
    def listed_as(self) -> str:
        """Its name in the compounds table, or ""."""
        return screening.listed_name(self.track, self.survey.listed)

    @cached_property
    def blank_share(self) -> float:
        """Its area in the blanks, over that in air."""
        return screening.blank_share(self.track, self.mz, self.types)

    @cached_property
    def left_out(self) -> str:
        """Why it is no candidate, or ""."""
        if self.listed_as:
            return "listed"
        if screening.is_bleed(self.track.spectrum):
            return "bleed"
        return "blank" if screening.is_from_blanks(self.blank_share) else ""

    @cached_property
    def is_seen(self) -> Bools:
        """Where a run holds it."""
        return np.isin(np.arange(len(self.survey.runs)), self.track.runs)

    @cached_property
    def types(self) -> NDArray[np.str_]:
        """The type of each run, or "" if it did not record this gas's time and ion.

        A range that ends at the gas's own ions is only what the file happened to hold.
        """
        track, runs = self.track, self.survey.runs
        ranges = np.array([run.mz_range for run in runs], float)
        is_own_end = np.abs(median(ranges[track.runs]) - track.spectrum.mz[[0, -1]]) < 1
        low, high = np.where(is_own_end, [0, np.inf], ranges).T
        start, end = np.array([run.time_range for run in runs]).T
        is_recorded = (low <= self.mz) & (self.mz <= high)
        is_recorded &= (
            np.minimum(track.retention_time - start, end - track.retention_time) > track.width
        )
        return np.where(is_recorded | self.is_seen, self.survey.types, "")

    @cached_property
    def share_of_air(self) -> float:
        """The share of the air that shows it, among the runs that could."""
        return float(self.is_seen[np.isin(self.types, AMBIENT)].mean())

    @cached_property
    def standards(self) -> list[str]:
        """The standards that show it in at least half of their runs."""
        tank = np.where(self.types == "standard", self.survey.column("sample"), "")
        return [str(t) for t in np.unique(tank) if t and self.is_seen[tank == t].mean() >= 0.5]

    @cached_property
    def levels(self) -> tuple[Floats, Bools]:
        """ln(area / sensitivity) in the runs for the trend, and where that is only an upper limit.

        Where a gas is absent for long, as before it is first seen or in winter, it is put at its
        detection limit. That understates its change. A few runs that miss it tell nothing.
        """
        area, doubt = np.full((2, len(self.survey.runs)), np.nan)
        area[self.track.runs], doubt[self.track.runs] = self.track.areas(self.mz)
        rows, sensitivity = self.survey.for_trend, self.survey.sensitivity.level
        level, is_limit = np.log(area[rows]) - sensitivity, np.zeros(rows.size, bool)
        if np.isfinite(level).any():
            could_show = self.types[rows] != ""
            is_limit[could_show] = _is_absent(self.is_seen[rows][could_show])
            noise = np.array([self.survey.runs[row].noise for row in rows])
            noisier = np.fmax(noise / median(noise[self.is_seen[rows]]), 1)
            limit = np.log(DETECTED * median(doubt[rows]) * noisier) - sensitivity
            level[is_limit] = np.minimum(limit, median(level))[is_limit]
        return level, is_limit

    @cached_property
    def trend(self) -> Trend:
        """Its trend against the listed gases' sensitivity."""
        survey = self.survey
        return fit_trend(survey.sampled[survey.for_trend], self.levels[0], survey.drift)


def _is_absent(is_seen: Bools) -> Bools:
    """Mark the stretches of runs without a sighting that are too long for chance.

    >>> [int(_is_absent(np.array([0, 0, 0, *seen], bool)).sum()) for seen in ([1, 1], [1, 0, 0, 1])]
    [3, 0]
    """
    seen = np.flatnonzero(is_seen)
    missed = 1 - is_seen[seen[0] : seen[-1] + 1].mean()
    gap = (np.diff(seen, prepend=-1, append=is_seen.size) - 1)[np.cumsum(is_seen)]
    return np.asarray(~is_seen & (gap >= _ABSENT_FOR) & (missed**gap < _OVERLOOKED))

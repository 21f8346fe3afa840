"""Search a sample of one month's runs, and hold their components as a stage."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from airchive.discovery.components import Component, find_components
from airchive.discovery.ions import read_ions
from airchive.errors import MissingChannelError, RawFileError
from airchive.model import AMBIENT
from airchive.numerics.statistics import median
from airchive.settings.reading import ReadingSettings
from airchive.settings.spectra import SpectraSettings

_AIR_RUNS_TO_ONE_OTHER = 3
_OF_COMPONENT = ("retention_time", "width")
_OF_ION = ("mz", "tolerance", "area", "noise", "crowding")


@dataclass(frozen=True)
class SearchedRun:
    """The components of the run that was injected at `time`.

    `time_range` has the seconds of its first and last spectrum. See `IonTraces` for the rest.
    """

    time: np.datetime64
    components: list[Component]
    calibration_ppm: float = np.nan
    mz_range: tuple[float, float] = (0, np.inf)
    omitted: int = 0
    time_range: tuple[float, float] = (0, np.inf)

    @cached_property
    def noise(self) -> float:
        """The median uncertainty of its ions' areas, or NaN if it has no component."""
        return float(median(np.concatenate([[], *(one.noise for one in self.components)])))


def sample_runs(files: pd.DataFrame, runs_per_month: int) -> pd.DataFrame:
    """Return the files of some evenly spread runs of air, of the standards and of the blanks."""
    fewer = math.ceil(runs_per_month / _AIR_RUNS_TO_ONE_OTHER)
    chosen = []
    for kinds, most in ((AMBIENT, runs_per_month), (["standard"], fewer), (["blank"], fewer)):
        times = np.unique(files["time"][files["type"].isin(kinds)])
        count = min(most, times.size)
        chosen += list(times[(2 * np.arange(count) + 1) * times.size // (2 * max(count, 1))])
    return files[files["time"].isin(chosen)]


def search_files(
    files: pd.DataFrame, listed: Sequence[float], reading: ReadingSettings, spectra: SpectraSettings
) -> tuple[list[SearchedRun], dict[str, str]]:
    """Search the files (`path`, `file`, `time`). Also return why any run could not be searched.

    Of the files of one injection, the first that has spectra is taken.
    """
    runs, problems = [], {}
    for _, own in files.groupby("time"):
        refused: dict[str, RawFileError] = {}
        for path, label in zip(own["path"], own["file"], strict=True):
            try:
                ions = read_ions(path, listed, reading, spectra)
            except RawFileError as error:
                refused[label] = error
                continue
            time = own["time"].to_numpy()[0]
            about = ions.calibration_ppm, ions.mz_range, ions.omitted
            time_range = ions.seconds[0], ions.seconds[-1]
            runs.append(SearchedRun(time, find_components(ions), *about, time_range))
            break
        else:  # the file of another detector is not the one to blame
            label = min(refused, key=lambda file: isinstance(refused[file], MissingChannelError))
            problems[label] = str(refused[label])
    return runs, problems


def month_stage(runs: list[SearchedRun], problems: dict[str, str]) -> xr.Dataset:
    """Return the runs along `time`, and their components and ions in turn, with their counts."""
    components = [component for run in runs for component in run.components]
    data: dict[str, Any] = {
        "components": ("time", np.array([len(run.components) for run in runs], int)),
        "calibration_ppm": ("time", np.array([run.calibration_ppm for run in runs], float)),
        "mz_range": (("time", "end"), np.reshape([run.mz_range for run in runs], (-1, 2))),
        "omitted": ("time", np.array([run.omitted for run in runs], int)),
        "time_range": (("time", "end"), np.reshape([run.time_range for run in runs], (-1, 2))),
        "ions": ("component", np.array([component.mz.size for component in components], int)),
    }
    for name in _OF_COMPONENT:
        data[name] = ("component", np.array([getattr(one, name) for one in components], float))
    for name in _OF_ION:
        data[name] = ("ion", np.concatenate([[], *(getattr(one, name) for one in components)]))
    time = np.array([run.time for run in runs], "datetime64[ns]")
    return xr.Dataset(data, {"time": time}, {"problems": json.dumps(problems)})


def searched_runs(months: Iterable[xr.Dataset]) -> tuple[list[SearchedRun], dict[str, str]]:
    """Return what `month_stage` was given, for all months together."""
    runs, problems = [], dict[str, str]()
    for month in months:
        problems |= json.loads(month.attrs["problems"])
        ends = np.cumsum(month["ions"].values)
        columns = [month[name].values.tolist() for name in _OF_COMPONENT]
        columns += [np.split(month[name].values, ends)[:-1] for name in _OF_ION]
        components = (Component(*values) for values in zip(*columns, strict=True))
        of_run = ("time", "components", "calibration_ppm", "mz_range", "omitted", "time_range")
        for time, count, *rest in zip(*(month[name].values for name in of_run), strict=True):
            runs.append(SearchedRun(time, [next(components) for _ in range(count)], *rest))
    return sorted(runs, key=lambda run: run.time), problems

"""The results of the project in the working directory, with the settings that gave them."""

import contextlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from airchive.errors import InputError
from airchive.methods.series import METHOD_NAMES
from airchive.model import AMBIENT, Bools
from airchive.project.frozen import thaw, thaw_table
from airchive.project.hashes import signature
from airchive.project.layout import PLANS, RECORDS, RESULTS
from airchive.review.stage_file import StageFile, Times
from airchive.storage import open_table
from airchive.tables.decisions import flags_path, limits_path
from airchive.workflow.plan import Plan
from airchive.workflow.records import read_record

_STAGES = ("peaks", "ions", "responses", "transmission", *METHOD_NAMES[1:])


class Instrument:
    """One instrument's stages. Those that an unfinished run left with other runs are left out.

    `frozen` has the last run's settings and tables, by names such as "settings/peaks".
    """

    def __init__(self, name: str, frozen: dict[str, Any]) -> None:
        self.name, self.frozen = name, frozen
        self.series = StageFile(RESULTS / name / "series.nc")
        self.time: Times = self.series.time
        self.compounds = self.series.compounds
        self.units: list[str] = self.series.read("unit").tolist()
        paths = (RESULTS / name / f"{stage}.nc" for stage in _STAGES)
        self._opened = {path.stem: StageFile(path) for path in paths if path.exists()}
        # The next run removes the frozen tables that have changed, so they are read now.
        provenance = frozen.get("settings/provenance", {})
        tables = {key: frozen.get(f"tables/{key}") for key in ("compounds", "standards", "flags")}
        tables |= {
            k: provenance.get("tables", {}).get(k) for k in (flags_path(name), limits_path(name))
        }
        self.tables = {k: thaw_table(p) for k, p in tables.items() if p and Path(p).exists()}
        self.timezone: str = (
            provenance["config"]["instruments"][name]["timezone"] if provenance else "UTC"
        )
        peaks = self._opened.get("peaks")
        self.has_chromatograms = peaks is not None and "baseline" in peaks

    @cached_property
    def stages(self) -> dict[str, StageFile]:
        """The stages before the series, by name."""
        return {
            name: stage
            for name, stage in self._opened.items()
            if stage.compounds == self.compounds and np.array_equal(stage.time, self.time)
        }

    @cached_property
    def types(self) -> NDArray[np.str_]:
        """Each injection's type."""
        return self.series.read("type").astype("U8")

    @cached_property
    def samples(self) -> NDArray[np.object_]:
        """Each injection's sample."""
        return self.series.read("sample")

    @cached_property
    def sites(self) -> NDArray[np.object_]:
        """Each injection's site."""
        return self.series.read("site")

    @cached_property
    def ambient(self) -> Bools:
        """Where an injection is air or a flask."""
        return np.isin(self.types, AMBIENT)

    def result_table(self, name: str) -> pd.DataFrame:
        """Return a CSV file of the results, or an empty frame if there is none."""
        path = RESULTS / self.name / f"{name}.csv"
        return open_table(path) if path.exists() else pd.DataFrame()

    def row(self, time: int) -> int:
        """Return the place of the injection at this very time."""
        row = int(self.time.searchsorted(time))
        if row == self.time.size or self.time[row] != time:
            raise InputError(f"{self.name} has no run at that time. Has the project been rerun?")
        return row

    def compound(self, name: str) -> "Compound":
        """Return a compound by its name."""
        if name not in self.compounds:
            raise InputError(f"The results of {self.name} have no compound '{name}'.")
        return Compound(self, name, self.compounds.index(name))


@dataclass(frozen=True)
class Compound:
    """One compound of an instrument."""

    instrument: Instrument
    name: str
    index: int

    @property
    def unit(self) -> str:
        """Its unit."""
        return self.instrument.units[self.index]

    @property
    def scale(self) -> str:
        """The scale of its values."""
        return str(self.instrument.series.read("scale", self.index))

    def stage(self, name: str) -> StageFile | None:
        """Return a stage of its instrument, if there is one of that name."""
        return self.instrument.series if name == "series" else self.instrument.stages.get(name)

    def column(self, stage: str, variable: str) -> NDArray[Any]:
        """Return its values along time. They are NaN if the instrument has no such variable."""
        file = self.stage(stage)
        if file is None or variable not in file:
            return np.full(self.instrument.time.size, np.nan)
        return file.column(variable, self.index)

    def number(self, stage: str, variable: str, row: int) -> float:
        """Return its value in one injection, or NaN likewise."""
        file = self.stage(stage)
        return np.nan if file is None else file.number(variable, row, self.index)

    def constant(self, stage: str, variable: str) -> float:
        """Return its value of a variable that lies only along `compound`, or NaN likewise."""
        file = self.stage(stage)
        return float(file.read(variable, self.index)) if file and variable in file else np.nan

    def flags(self, rows: Any = slice(None)) -> NDArray[np.int32]:
        """Return what is wrong with its values. A standard or a blank needs no calibration."""
        instrument, where = self.instrument, (rows, self.index)
        flag = instrument.series.read("flag", where)
        if responses := self.stage("responses"):
            is_sample = np.isin(instrument.types[rows], (*AMBIENT, "target"))
            flag = np.where(is_sample, flag, responses.read("own_flag", where))
        return flag


@dataclass
class Results:
    """All instruments that have a series. `version` changes whenever a job has finished."""

    version: str
    network: str = ""
    instruments: dict[str, Instrument] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)

    @classmethod
    def open(cls) -> "Results":
        """Open the results as they are now."""
        results, plan = cls(results_version()), _last_plan()
        frozen = {} if plan is None else {name: thaw(plan.folder / name) for name in plan.frozen}
        results.network = frozen.get("project/settings/network.json", Path.cwd().name)
        for name in sorted(path.parent.name for path in RESULTS.glob("*/series.nc")):
            own = {
                key.removeprefix(f"{name}/").removesuffix(".json"): value
                for key, value in frozen.items()
                if key.startswith(f"{name}/")
            }
            try:
                results.instruments[name] = Instrument(name, own)
            except (OSError, KeyError, ValueError):
                results.problems.append(f"The results of {name} are damaged. A rerun mends them.")
        if not results.instruments:
            results.problems.append("The project has no results yet. Press Rerun.")
        elif plan is None:
            results.problems.append("Rerun the project once, so that its raw files are found.")
        elif not _is_finished(plan):
            results.problems.append(
                "The last run has not finished, so peaks, values and archives may not agree."
            )
        return results

    def instrument(self, name: str) -> Instrument:
        """Return an instrument by its name."""
        if name not in self.instruments:
            raise InputError(f"There are no results of an instrument '{name}'.")
        return self.instruments[name]


def results_version() -> str:
    """Return a text that changes when a result is replaced."""
    paths = [*RESULTS.glob("*/*.nc"), *RECORDS.glob("*.json"), *RECORDS.glob("*/*.json")]
    return files_version(paths)


def files_version(paths: list[Path]) -> str:
    """Return a text that changes when one of these files does."""
    total = 0
    for path in paths:
        with contextlib.suppress(FileNotFoundError):
            total += sum(signature(path))
    return str(total)


def _last_plan() -> Plan | None:
    """A run removes all other plans when its jobs start, so any newer one has not started."""
    with contextlib.suppress(OSError, ValueError, KeyError):
        return Plan(min(PLANS.glob("*/plan.json"), key=lambda path: path.stat().st_mtime_ns))
    return None


def _is_finished(plan: Plan) -> bool:
    """Tell whether the outdated jobs were done, and every job that builds on them."""
    records = {name: read_record(name) for name in plan.jobs}
    written = {path: sha for record in records.values() for path, sha in record.outputs.items()}
    return all(records[name].plan == plan.path for name in plan.outdated) and all(
        written.get(path, sha) == sha for r in records.values() for path, sha in r.inputs.items()
    )

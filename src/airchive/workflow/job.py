"""What a script uses to load its inputs and save its results."""

import logging
import traceback
from pathlib import Path
from types import TracebackType
from typing import Any, NoReturn, Self, TypeVar

import pandas as pd
import xarray as xr
from pydantic import BaseModel

from airchive.errors import InputError
from airchive.files import sha256
from airchive.project.code import code_hash
from airchive.project.frozen import thaw, thaw_table
from airchive.storage import open_stage, save_stage, save_table
from airchive.variables import described
from airchive.workflow.plan import Plan, job_name
from airchive.workflow.records import Record, write_record
from airchive.workflow.tidy import note_as_written

Settings = TypeVar("Settings", bound=BaseModel)


class Job:
    """One job of a rule. It reads the rule's inputs, and never the user's config or tables.

    Use it in a `with` block. If the block ends well, the job leaves its record.
    """

    def __init__(self, snakemake: Any) -> None:
        self.input = snakemake.input
        self.output = snakemake.output
        self._plan = Plan(snakemake.input.plan)
        self._name = job_name(snakemake.rule, snakemake.wildcards)
        self._script = Path(snakemake.scriptdir) / f"{snakemake.rule}.py"
        self._log = Path(snakemake.log[0])
        self._record = Record(self._plan.path, self._plan.jobs[self._name]["key"])
        self._outputs: list[Path] = []

    def __enter__(self) -> Self:
        logging.basicConfig(filename=self._log, filemode="w", force=True)
        logging.captureWarnings(True)
        plan, planned = self._plan, self._plan.jobs[self._name]
        code = code_hash(self._script, tuple(planned["unused_code"]), plan.environment)
        if code != planned["code"]:
            self._fail(InputError("airchive or a library was changed during the run. Run again."))
        for path in map(Path, self.input):
            if not path.is_relative_to(plan.folder):
                self.depend_on(path)
            elif (name := path.relative_to(plan.folder).as_posix()) in plan.frozen:
                self._record.frozen[name] = plan.frozen[name]
        for path in self.output:
            self.claim(path)
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if isinstance(error, Exception):
            self._fail(error)
        if error is None:
            self._record.outputs = {p.as_posix(): sha256(p) for p in self._outputs if p.exists()}
            write_record(self._name, self._record)

    def _fail(self, error: Exception) -> NoReturn:
        message = str(error)
        if not isinstance(error, InputError):
            logging.error("".join(traceback.format_exception(error)))
            message = f"{self._name} failed: {type(error).__name__}: {error}. See {self._log}."
        self._plan.report_fault(self._name, message)
        raise SystemExit(message)

    def value(self, key: str) -> Any:
        """Return a frozen input as it is. For a table, that is its content's path, or None."""
        return thaw(self.input[key])

    def settings(self, section: str, model: type[Settings]) -> Settings:
        """Return the section of the config that the rule takes as `<section>_settings`."""
        return model.model_validate(self.value(f"{section}_settings"))

    def table(self, key: str) -> pd.DataFrame:
        """Return a table, with only the rows and columns that the rule takes."""
        return thaw_table(self.value(key))

    def stage(self, key: str) -> xr.Dataset:
        """Return the stage that the rule names as this input."""
        return open_stage(self.input[key])

    def stages(self, key: str) -> dict[str, xr.Dataset]:
        """Return the stages of a list of inputs, by their files' names."""
        return {Path(path).stem: open_stage(path) for path in self.input[key]}

    def depend_on(self, path: Path) -> Path:
        """Have the job redone when this file changes, and return its path."""
        self._record.inputs[path.as_posix()] = sha256(path)
        return path

    def redo_next_time(self) -> None:
        """Have the next run do this job again, whatever changes."""
        self._record.key = ""

    def claim(self, path: Path | str) -> Path:
        """Declare a file that the job is about to write, and return its path."""
        if not Path(self._plan.path).exists():
            raise InputError(f"{self._name} belongs to an earlier run, so it writes nothing.")
        note_as_written(Path(path))
        self._outputs.append(Path(path))
        return Path(path)

    def save(self, stage: xr.Dataset) -> None:
        """Write the job's first output, with its variables' units and long names."""
        path = self.claim(self.output[0])
        save_stage(described(stage, path.stem), path)

    def save_tables(self, tables: dict[str, pd.DataFrame]) -> None:
        """Write each table as a CSV file beside the job's first output."""
        for name, table in tables.items():
            save_table(table, self.claim(Path(self.output[0]).with_name(f"{name}.csv")))

"""What a script uses to load its inputs and save its results."""

import logging
import traceback
from pathlib import Path
from types import TracebackType
from typing import Any, Self, TypeVar

import pandas as pd
import xarray as xr
from pydantic import BaseModel

from airchive.errors import InputError
from airchive.files import sha256, write_text
from airchive.project.code import code_hash
from airchive.project.frozen import thaw, thaw_table
from airchive.project.layout import FAULTS
from airchive.storage import open_stage, save_stage, save_table
from airchive.workflow.stamps import announce, write_stamp

Settings = TypeVar("Settings", bound=BaseModel)


class Job:
    """One job of a rule. It sees its frozen order and its input files, and nothing else.

    Use it in a `with` block. If the block ends well, the job is stamped as done.
    """

    def __init__(self, snakemake: Any) -> None:
        self.input = snakemake.input
        self.output = snakemake.output
        self.order: dict[str, Any] = thaw(snakemake.input.order)
        self.folder = Path(snakemake.output[0]).parent
        self.trusted = True
        self._name = "/".join([snakemake.rule, *snakemake.wildcards])
        self._script = Path(snakemake.scriptdir) / f"{snakemake.rule}.py"
        self._log = Path(snakemake.log[0])
        self._outputs: list[Path] = []

    def __enter__(self) -> Self:
        logging.basicConfig(filename=self._log, filemode="w", force=True)
        logging.captureWarnings(True)
        if code_hash(self._script, tuple(self.order.get("unused_code", ()))) != self.order["code"]:
            error = InputError("airchive or a library was changed during the run. Run again.")
            self._report(error)
        own = (self.input.order, self.input.get("plan"))
        self._inputs = {path: sha256(Path(path)) for path in self.input if path not in own}
        for path in self.output:
            self.claim(path)
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if isinstance(error, Exception):
            self._report(error)
        if error is None:
            outputs = {path.as_posix(): sha256(path) for path in self._outputs if path.exists()}
            write_stamp(self._name, self.input.order if self.trusted else "", self._inputs, outputs)

    def _report(self, error: Exception) -> None:
        message = str(error)
        if not isinstance(error, InputError):
            logging.error("".join(traceback.format_exception(error)))
            message = f"{self._name} failed: {type(error).__name__}: {error}. See {self._log}."
        write_text(FAULTS / f"{self._name.replace('/', ' ')}.txt", message)
        raise SystemExit(message)

    def settings(self, key: str, model: type[Settings]) -> Settings:
        """Return a section of the config."""
        return model.model_validate(self.order[key])

    def table(self, key: str) -> pd.DataFrame:
        """Return a table, with only the rows and columns that the job was given."""
        return thaw_table(self.order[key])

    def stage(self, key: str) -> xr.Dataset:
        """Return the stage that the rule names as this input."""
        return open_stage(self.input[key])

    def stages(self, key: str) -> dict[str, xr.Dataset]:
        """Return the stages of a list of inputs, by their files' names."""
        return {Path(path).stem: open_stage(path) for path in self.input[key]}

    def claim(self, path: Path | str) -> Path:
        """Declare a file that the job is about to write, and return its path."""
        announce(Path(path))
        self._outputs.append(Path(path))
        return Path(path)

    def save(self, stage: xr.Dataset) -> None:
        """Write the job's first output."""
        save_stage(stage, self.output[0])

    def save_tables(self, tables: dict[str, pd.DataFrame]) -> None:
        """Write each table as a CSV file beside the job's first output."""
        for name, table in tables.items():
            save_table(table, self.claim(self.folder / f"{name}.csv"))

"""The two ends of the monthly jobs: handing them their raw files, and collecting their results."""

import json
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import xarray as xr

from airchive.errors import SYSTEM_ERROR, InputError
from airchive.files import sha256, write_text
from airchive.model import add_note
from airchive.peaks.gather import join_months, with_tables
from airchive.peaks.swaps import flag_swapped_peaks
from airchive.project.frozen import thaw
from airchive.project.hashes import fingerprint
from airchive.storage import open_stage
from airchive.workflow.job import Job

Reader = Callable[[Path, pd.DataFrame, pd.DataFrame], tuple[xr.Dataset, dict[str, str]]]
Warnings = Callable[[xr.Dataset], list[tuple[str, str]]]
"""From the whole record to what only that can show: each warning, and its compound."""


def read_month(job: Job, read: Reader) -> None:
    """Save what `read(folder, runs, compounds)` makes of a month, with its files' hashes."""
    files, compounds = job.table("files"), job.table("compounds").assign(unit="ppt")
    labels = dict(zip(files["path"], files["file"], strict=True))
    runs = files.assign(file=files["path"])[["file", "time", "type", "sample"]]
    stage, problems = read(Path(), runs, compounds)
    hashes, changed = {}, set()
    for path, planned in zip(files["path"], files["fingerprint"], strict=True):
        try:
            now = fingerprint(Path(path))
            hashes[labels[path]] = sha256(Path(path)) if " " in now else now
        except OSError as error:
            now, problems[path] = planned, f"{SYSTEM_ERROR}{error.strerror}."
        if now != planned:
            changed.add(path)
            problems[path] = "it changed during the run. The next run reads it again."
    lost = {path for path, problem in problems.items() if SYSTEM_ERROR in problem}
    if lost or changed:
        _stop_if_a_folder_is_lost(lost, set(labels))
        job.redo_next_time()
        stage = stage.isel(time=~stage["file"].isin(list(problems)).values)
    for name, variable in list(stage.variables.items()):
        if str(name).endswith("file") and variable.dtype.kind in "UO":
            named = pd.Series(variable.values, dtype=object).map(labels).to_numpy(str)
            stage[name] = (variable.dims, named)
    problems = {labels[p]: text.replace(p, labels[p]) for p, text in sorted(problems.items())}
    job.save(stage.assign_attrs(problems=json.dumps(problems), hashes=json.dumps(hashes)))


def _stop_if_a_folder_is_lost(lost: set[str], paths: set[str]) -> None:
    """One bad file does not stop a run, but a disk that drops out must not cut the archives."""
    sound = {Path(path).parent for path in paths - lost}
    gone = sorted(path for path in lost if Path(path).parent not in sound)
    if len(gone) > 1 or not all(Path(path).exists() for path in gone):
        raise InputError(
            f"Files that were there when the run began cannot be read now, such as {gone[0]}. "
            "Is their disk mounted where the jobs run?"
        )


def gather_months(job: Job, warnings: Warnings = lambda stage: []) -> None:
    """Save an instrument's first stage, its problems and its inputs' hashes."""
    runs = None
    problems: dict[str, str] = {}
    if peak_table := job.value("peak_table"):
        stage = open_stage(peak_table)
    else:
        stage, problems = join_months(_loaded(path) for path in job.input.months)
        runs, problems = job.table("runs"), thaw(job.value("problems")) | problems
    write_text(job.output.hashes, stage.attrs.pop("hashes"))
    for warning in warnings(stage):
        add_note(stage, *warning)
    job.save(flag_swapped_peaks(with_tables(stage, job.table("compounds"), runs)))
    job.save_tables(
        {"problems": pd.DataFrame(sorted(problems.items()), columns=["file", "problem"])}
    )


def _loaded(path: str) -> xr.Dataset:
    month = open_stage(path).load()
    month.close()
    return month

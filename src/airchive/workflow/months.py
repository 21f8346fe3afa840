"""The two ends of the monthly jobs: handing them their raw files, and collecting their results."""

import json
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import xarray as xr

from airchive.files import sha256, write_text
from airchive.peaks.gather import join_months, with_tables
from airchive.project.frozen import thaw
from airchive.project.hashes import fingerprint
from airchive.storage import open_stage
from airchive.workflow.job import Job

Reader = Callable[[Path, pd.DataFrame, pd.DataFrame], tuple[xr.Dataset, dict[str, str]]]


def read_month(job: Job, read: Reader) -> None:
    """Save what `read(folder, runs, compounds)` makes of a month, with its files' hashes."""
    files, compounds = job.table("files"), job.table("compounds").assign(unit="ppt")
    labels = dict(zip(files["path"], files["file"], strict=True))
    runs = files.assign(file=files["path"])[["file", "time", "type", "sample"]]
    stage, problems = read(Path(), runs, compounds)
    hashes = {}
    for path, planned in zip(files["path"], files["fingerprint"], strict=True):
        try:
            now = fingerprint(Path(path))
            hashes[labels[path]] = sha256(Path(path)) if " " in now else now
        except OSError:
            now = ""
        if now != planned:
            job.trusted = False
            problems[path] = "it changed during the run. The next run reads it again."
    if not job.trusted:
        stage = stage.isel(time=~stage["file"].isin(list(problems)).values)
    for name, variable in list(stage.variables.items()):
        if str(name).endswith("file") and variable.dtype.kind in "UO":
            named = pd.Series(variable.values, dtype=object).map(labels).to_numpy(str)
            stage[name] = (variable.dims, named)
    problems = {labels[p]: text.replace(p, labels[p]) for p, text in sorted(problems.items())}
    job.save(stage.assign_attrs(problems=json.dumps(problems), hashes=json.dumps(hashes)))


def gather_months(job: Job) -> None:
    """Save an instrument's first stage, its problems and its inputs' hashes."""
    runs = None
    problems: dict[str, str] = {}
    if "peak_table" in job.order:
        stage = open_stage(job.order["peak_table"])
    else:
        stage, problems = join_months(_loaded(path) for path in job.input.months)
        runs, problems = job.table("runs"), thaw(job.order["problems"]) | problems
    write_text(job.output.hashes, stage.attrs.pop("hashes"))
    job.save(with_tables(stage, job.table("compounds"), runs))
    job.save_tables(
        {"problems": pd.DataFrame(sorted(problems.items()), columns=["file", "problem"])}
    )


def _loaded(path: str) -> xr.Dataset:
    month = open_stage(path).load()
    month.close()
    return month

"""From a project's folder to the plan of a run."""

import json
import os
import re
import shutil
import uuid
from pathlib import Path

from airchive.files import write_text
from airchive.project.layout import FAULTS, FROZEN, PLANS
from airchive.project.load import Project, load_project
from airchive.project.placeholders import unfilled
from airchive.project.progress import Progress, quietly
from airchive.workflow.orders import Jobs, make_jobs
from airchive.workflow.plan import CURRENT, Plan
from airchive.workflow.stamps import stale_jobs


def make_plan(pipeline: Path, cores: int, dry: bool, progress: Progress = quietly) -> Plan:
    """Check the project in the working directory, freeze its jobs and find the stale ones.

    Unless it is a dry run, the caller holds the project's lock.
    """
    project = load_project(cores, progress)
    jobs = make_jobs(project, pipeline)
    stale = stale_jobs({name: job["order"] for name, job in jobs.items()})
    path = PLANS / f"{uuid.uuid4().hex}.json"
    write_text(path, json.dumps({"jobs": jobs, "stale": stale, "unfilled": unfilled(project)}))
    _backdate([Path(jobs[name]["output"]) for name in stale], path.stat().st_mtime)
    plan = Plan(path)
    if not dry:
        write_text(CURRENT, plan.path)
        _forget_earlier_runs(project, jobs, path)
        plan.tidy()
    return plan


def _backdate(outputs: list[Path], planned: float) -> None:
    """Make stale results older than the plan, in case another machine's clock dated them."""
    for output in outputs:
        if output.exists() and output.stat().st_mtime >= planned:
            os.utime(output, (planned - 2, planned - 2))


def _forget_earlier_runs(project: Project, jobs: Jobs, plan: Path) -> None:
    """Remove old plans and frozen files, which also stops jobs that a killed run left queued."""
    wanted = {path for inputs in project.instruments.values() for path in inputs.index.paths}
    for job in jobs.values():
        wanted.add(job["order"])
        wanted.update(re.findall(rf"{FROZEN}/\w+\.\w+", Path(job["order"]).read_text()))
    for path in (*FROZEN.iterdir(), *PLANS.iterdir()):
        if path != plan and path.as_posix() not in wanted:
            path.unlink(missing_ok=True)
    shutil.rmtree(FAULTS, ignore_errors=True)

"""From a checked project to the plan of a run. Planning never changes or removes a result."""

import json
import os
import re
import shutil
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from airchive.files import slug
from airchive.project.code import code_hash
from airchive.project.frozen import digest
from airchive.project.layout import ARCHIVE, FROZEN, PLANS
from airchive.project.load import Project, absent_inputs
from airchive.project.placeholders import unfilled
from airchive.settings.joined import JOINED
from airchive.workflow.frozen_inputs import frozen_inputs
from airchive.workflow.jobs import list_jobs
from airchive.workflow.plan import Plan
from airchive.workflow.records import outdated_jobs, read_record
from airchive.workflow.tidy import is_tidy

_COARSEST_DATE = 2  # s; some file systems keep dates no finer


def make_plan(project: Project, scripts: Path, environment: str = "") -> Plan:
    """Write a plan into a new folder, and return it.

    `scripts` is the folder of the rules' scripts. `environment` is the hash of the conda
    environment, if jobs run in one.
    """
    frozen = frozen_inputs(project)
    hashes = {path: digest(value) for path, value in frozen.items()}
    jobs = _describe_jobs(project, scripts, environment)
    outdated = outdated_jobs(jobs, hashes)
    if not outdated and not is_tidy(jobs):
        outdated = ["report"]  # Snakemake calls `onsuccess`, which tidies, only if a job has run
    current = [name for name in jobs if name not in outdated]
    written = [Path(path) for name in current for path in read_record(name).outputs]
    network = slug(project.config.network)
    writers = {f"archive/{name}": name for name in project.instruments}
    writers |= {JOINED: JOINED} if project.periods else {}
    content = {
        "jobs": jobs,
        "outdated": outdated,
        "frozen": hashes,
        "environment": environment,
        "archives": {job: f"{network}-{slug(name)}_" for job, name in writers.items()},
        "current_archives": [path.as_posix() for path in written if path.parent == ARCHIVE],
        "absent": {name: absent_inputs(inputs) for name, inputs in project.instruments.items()},
        "release_date": str(project.config.release_date or ""),
        "unfilled": unfilled(project),
    }
    folder = PLANS / uuid.uuid4().hex[:12]
    for name, value in (frozen | {"plan.json": content}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(json.dumps(value), encoding="utf-8")
    plan = Plan(folder / "plan.json")
    _put_dates_in_order(plan)
    return plan


def _describe_jobs(project: Project, scripts: Path, environment: str) -> dict[str, dict[str, Any]]:
    hash_of = cache(code_hash)
    jobs = {}
    for job in list_jobs(project):
        code = hash_of(scripts / f"{job.rule}.py", job.unused_code, environment)
        jobs[job.name] = {
            "output": job.output,
            "inputs": job.inputs,
            "megabytes": job.megabytes,
            "minutes": job.minutes,
            "code": code,
            "unused_code": job.unused_code,
            "key": digest([code, job.inputs]),
        }
    return jobs


def _put_dates_in_order(plan: Plan) -> None:
    """Set back the dates that would mislead Snakemake, as after a copy or under a wrong clock.

    No result may be as new as the plan, and no input of a current job newer than its outputs.
    """
    records = {name: read_record(name) for name in plan.jobs}
    paths = {*plan.targets(), *(path for record in records.values() for path in record.outputs)}
    found = {path: Path(path).stat().st_mtime_ns for path in paths if Path(path).exists()}
    planned = Path(plan.path).stat().st_mtime_ns
    earlier = planned - _COARSEST_DATE * 10**9
    dates = {path: date if date < planned else earlier for path, date in found.items()}
    current = [record for name, record in records.items() if name not in plan.outdated]
    before = None
    while dates != before:
        before = dict(dates)
        for record in current:
            oldest = min(dates.get(path, planned) for path in record.outputs)
            dates |= {path: min(dates[path], oldest) for path in record.inputs if path in dates}
    for path, date in dates.items():
        if date != found[path]:
            with suppress(OSError):  # another user's file; at worst a job is redone needlessly
                os.utime(path, ns=(date, date))


def forget_other_plans(plan: Plan) -> None:
    """Remove other plans and their tables, which also stops jobs that a killed run left behind."""
    for path in set(PLANS.iterdir()) - {plan.folder}:
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)
    values = "".join((plan.folder / name).read_text(encoding="utf-8") for name in plan.frozen)
    wanted = set(map(Path, re.findall(rf"{FROZEN}/\w+\.\w+", values)))
    for path in set(FROZEN.iterdir()) - wanted:
        path.unlink(missing_ok=True)

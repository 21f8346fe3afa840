"""What the Snakefile calls: before its rules are read, when jobs start, and when all succeeded.

`airchive run` and plain `snakemake` both come through here. Snakemake reads the Snakefile for
every purpose, such as -n or --dag, and calls the other two hooks only in a real run. Cluster jobs
read it too, so the slow imports stand inside the functions.
"""

import atexit
import os
import shutil
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from airchive.errors import InputError, explain
from airchive.files import sha256
from airchive.project.progress import Progress, quietly
from airchive.workflow import patches
from airchive.workflow.lock import lock_project
from airchive.workflow.plan import Plan, job_name
from airchive.workflow.records import outdated_jobs, read_record
from airchive.workflow.signals import stop_at_signals
from airchive.workflow.tidy import remove_leftovers, remove_unfinished_files

_PLAN_VARIABLE = "AIRCHIVE_PLAN"
_HOW_TO_START = (
    "To start, run `make example`, or name your own project: `snakemake --directory DIR`."
)

Workflow = Any  # Snakemake's object of that name


@dataclass
class Run:
    """The run of this process. `airchive run` sets the two functions, and reads the rest."""

    progress: Progress = quietly
    when_started: Callable[[], None] = lambda: None
    workflow: Workflow = None
    plan: Plan | None = None
    started: bool = False


RUN = Run()


def prepare(workflow: Workflow) -> Plan:
    """Check the project and plan the run. In a cluster job, return the main process's plan."""
    # Some network file systems have no locks. None are needed: a file is renamed once it is whole.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    patches.keep_results_in_place()
    if not workflow.is_main_process:
        return Plan(os.environ[_PLAN_VARIABLE])
    patches.start_scripts_warm()
    stop_at_signals()
    try:
        plan = _plan(workflow)
    except (InputError, OSError) as error:
        sys.exit(explain(error))  # Snakemake would print any other exception with its traceback
    RUN.workflow, RUN.plan = workflow, plan
    atexit.register(_remove_if_unused, plan.folder.absolute())
    os.environ[_PLAN_VARIABLE] = plan.path
    workflow.register_envvars(_PLAN_VARIABLE)
    for name, lines in plan.absent.items():
        for line in lines:
            print(f"{name}: {line}", file=sys.stderr)
    return plan


def _remove_if_unused(plan_folder: Path) -> None:
    if not RUN.started:
        shutil.rmtree(plan_folder, ignore_errors=True)


def _plan(workflow: Workflow) -> Plan:
    from airchive.project.load import load_project
    from airchive.project.overrides import read_config, take_allow_missing
    from airchive.workflow.planner import make_plan

    pipeline, given = Path(workflow.basedir), workflow.config_settings
    is_bare_clone = pipeline.samefile(".") and _is_example_without_data()
    if is_bare_clone and not given.configfiles:
        raise InputError(_HOW_TO_START)
    replace = is_bare_clone or given.replace_workflow_config
    document = read_config(given.configfiles, given.config_args or [], replace)
    allow_missing = take_allow_missing(document)
    if not workflow.output_settings.dryrun:
        lock_project()
    cores = workflow.resource_settings.cores or 1
    project = load_project(cores, RUN.progress, document, allow_missing)
    environment = ""
    if "CONDA" in {method.name for method in workflow.deployment_settings.deployment_method}:
        environment = sha256(pipeline / "envs" / "airchive.yaml")
        RUN.progress("Preparing the conda environment", 0, 1)
    return make_plan(project, pipeline / "scripts", environment)


def _is_example_without_data() -> bool:
    """The clone's config.yaml is the example's, unless the user has made the clone a project."""
    config = Path("config.yaml")
    is_example = config.is_file() and b"\nnetwork: demo\n" in config.read_bytes()
    return is_example and not Path("standards.csv").exists()


def start(plan: Plan) -> None:
    """Clear away what earlier runs left, now that jobs are really going to run."""
    from airchive.workflow.planner import forget_other_plans

    RUN.started = True
    stop_at_signals()  # again, since Snakemake has by now set its own handler
    forget_other_plans(plan)
    remove_unfinished_files()
    RUN.when_started()


def finish(workflow: Workflow, plan: Plan) -> None:
    """Remove the results that the project no longer makes, if every job is shown to be current.

    On a shared file system a job's record can show up later than its output. Then this waits for
    as long as --latency-wait says. Without the record nothing is removed.
    """
    ran = {job_name(job.rule.name, job.wildcards) for job in workflow.dag.finished_jobs}
    awaited = set() if workflow.touch else ran & plan.jobs.keys()
    deadline = time.monotonic() + workflow.execution_settings.latency_wait
    while awaited := {name for name in awaited if read_record(name).plan != plan.path}:
        if time.monotonic() > deadline:
            break
        time.sleep(0.2)
    if not outdated_jobs(plan.jobs, plan.frozen):
        remove_leftovers(plan.jobs)

"""The plan of one run, as the rules see it. Every cluster job loads it, so it imports little."""

import math
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from airchive.errors import InputError
from airchive.project.frozen import thaw
from airchive.project.layout import STATE
from airchive.workflow.stamps import tidy

PLAN_VARIABLE = "AIRCHIVE_PLAN"
CURRENT = STATE / "current"
SHORT_MINUTES = 10


class Plan:
    """The jobs of a run, by name: the rule and its wildcards, as in "direct/ecd".

    Each has an `order` (the frozen file of all that it is given), its `output`, the `inputs`
    that only the config can tell, and estimates of its `megabytes` and `minutes`.
    """

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path).as_posix()
        content = thaw(path)
        self.jobs: dict[str, dict[str, Any]] = content["jobs"]
        self.stale: set[str] = set(content["stale"])
        self.unfilled: list[str] = content["unfilled"]

    @property
    def targets(self) -> list[str]:
        """The main output of every job."""
        return [job["output"] for job in self.jobs.values()]

    def instruments(self, rule: str) -> str:
        """Return a pattern for a rule's instruments, for two rules that share an output."""
        names = [name.split("/")[1] for name in self.jobs if name.startswith(f"{rule}/")]
        return "|".join(map(re.escape, names)) or "(?!)"

    def _job(self, rule: str, wildcards: Any) -> tuple[str, dict[str, Any]]:
        name = "/".join([rule, *wildcards])
        if name not in self.jobs:
            raise InputError(f"The config asks for no job '{name}'. Check the target's name.")
        return name, self.jobs[name]

    def inputs(self, rule: str) -> Callable[[Any], dict[str, Any]]:
        """Return a rule's input function: its order, and the inputs that depend on the config.

        A stale job also gets the plan's own file, which is newer than any result, so that
        Snakemake runs it.
        """
        from snakemake.io import ancient

        def files(wildcards: Any) -> dict[str, Any]:
            name, job = self._job(rule, wildcards)
            redo = {"plan": self.path} if name in self.stale else {}
            return {"order": ancient(job["order"]), **job["inputs"], **redo}

        return files

    def resources(self, rule: str, need: str) -> Callable[[Any, int], int]:
        """Return a function for a job's "megabytes" or "minutes", which double at each retry."""

        def amount(wildcards: Any, attempt: int) -> int:
            return int(math.ceil(self._job(rule, wildcards)[1][need]) * 2 ** (attempt - 1))

        return amount

    def group(self, rule: str) -> Callable[[Any], str]:
        """Return a function that puts short months into one group, and leaves long ones alone."""

        def name(wildcards: Any) -> str:
            short = self._job(rule, wildcards)[1]["minutes"] <= SHORT_MINUTES
            return "short_months" if short else "long_month"

        return name

    def tidy(self) -> None:
        """Remove the results that this plan no longer has."""
        tidy(self.jobs)


def plan_of(workflow: Any) -> Plan:
    """Return the plan for a Snakefile. Under plain `snakemake`, make it first."""
    if PLAN_VARIABLE in os.environ:
        return Plan(os.environ[PLAN_VARIABLE])
    if not workflow.is_main_process:
        return Plan(CURRENT.read_text())
    from airchive.workflow.lock import lock_project
    from airchive.workflow.planner import make_plan

    try:
        dry = workflow.output_settings.dryrun
        if not dry:
            lock_project()
        plan = make_plan(Path(workflow.basedir), workflow.resource_settings.cores or 1, dry)
    except InputError as error:
        print(error, file=sys.stderr, flush=True)
        os._exit(1)  # Snakemake prints a traceback for any exception from a Snakefile
    os.environ[PLAN_VARIABLE] = plan.path
    return plan

"""The plan of one run, as the rules see it. Every cluster job loads it, so it imports little."""

import json
import math
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from airchive.files import write_text

_SHORT_MINUTES = 10  # months that take no longer than this share a cluster job

Wildcards = Any


def job_name(rule: str, wildcards: Wildcards) -> str:
    """Return the name of a job: its rule and its wildcards, as in "integrate/ecd/2021-03"."""
    return "/".join([rule, *wildcards])


class Plan:
    """A folder with the file plan.json, and a frozen copy of each setting and table.

    Attributes:
        jobs: The fields of `jobs.PlannedJob`, by the job's name.
        outdated: The jobs whose settings, tables, code, inputs or outputs have changed.
        frozen: The hash of each frozen copy, by its path in the folder.
        environment: The hash of the conda environment that jobs run in, or "" for this Python.
        archives: The start of archives' names, by the job that writes them.
        current_archives: The archives that were up to date when the plan was made.
        absent: For each instrument, sentences on inputs that were not found.
        release_date: The last day that is published, or "".
        unfilled: Sentences on what a drafted project still lacks.
    """

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path).as_posix()
        self.folder = Path(path).parent
        content = json.loads(Path(path).read_bytes())
        self.jobs: dict[str, dict[str, Any]] = content["jobs"]
        self.outdated: set[str] = set(content["outdated"])
        self.frozen: dict[str, str] = content["frozen"]
        self.environment: str = content["environment"]
        self.archives: dict[str, str] = content["archives"]
        self.current_archives: list[str] = content["current_archives"]
        self.absent: dict[str, list[str]] = content["absent"]
        self.release_date: str = content["release_date"]
        self.unfilled: list[str] = content["unfilled"]

    def targets(self, rule: str = "") -> list[str]:
        """Return the main output of every job, or of one rule's."""
        return [j["output"] for name, j in self.jobs.items() if rule in ("", name.split("/")[0])]

    def instruments(self, rule: str) -> str:
        """Return a regular expression for the instruments that have a job of this rule."""
        names = [name.split("/")[1] for name in self.jobs if name.startswith(f"{rule}/")]
        return "|".join(map(re.escape, dict.fromkeys(names))) or "(?!)"

    def settings(self, section: str, of: str = "{instrument}") -> str:
        """Return, as a rule's input, the frozen copy of a section of the config."""
        return _dateless(f"{self.folder}/{of}/settings/{section}.json")

    def table(self, name: str) -> str:
        """Return, as a rule's input, the frozen copy of the instrument's rows of a table."""
        return _dateless(f"{self.folder}/{{instrument}}/tables/{name}.json")

    def files(self, rule: str, key: str) -> Callable[[Wildcards], list[str]]:
        """Return an input function for other jobs' results, where the config decides which."""
        return lambda wildcards: self._job(rule, wildcards)["inputs"][key]

    def rerun_trigger(self, rule: str) -> Callable[[Wildcards], str]:
        """Return an input function for plan.json, by which Snakemake reruns the outdated jobs.

        The file is newer than every result. For a job that is up to date, its date is ignored.
        """

        def plan_file(wildcards: Wildcards) -> str:
            self._job(rule, wildcards)
            return self.path if job_name(rule, wildcards) in self.outdated else _dateless(self.path)

        return plan_file

    def listing_of(self, wildcards: Wildcards) -> list[str]:
        """Return the list of the archives that have names like this one."""
        own = [name for name, start in self.archives.items() if wildcards.name.startswith(start)]
        return [self.jobs[name]["output"] for name in own]

    def megabytes(self, wildcards: Wildcards, rulename: str, attempt: int) -> int:
        """Return the memory that a job asks for. It doubles at each retry."""
        return int(math.ceil(self._job(rulename, wildcards)["megabytes"]) * 2 ** (attempt - 1))

    def minutes(self, wildcards: Wildcards, rulename: str, attempt: int) -> int:
        """Return the time that a job asks for. It doubles at each retry."""
        return int(math.ceil(self._job(rulename, wildcards)["minutes"]) * 2 ** (attempt - 1))

    def month_group(self, rule: str) -> Callable[[Wildcards], str]:
        """Return a function that puts short months into one group, and leaves long ones alone."""

        def name(wildcards: Wildcards) -> str:
            short = self._job(rule, wildcards)["minutes"] <= _SHORT_MINUTES
            return "short_months" if short else "long_month"

        return name

    def report_fault(self, job: str, message: str) -> None:
        """Leave word of why a job failed, from whichever machine it ran on."""
        if Path(self.path).exists():
            write_text(self.folder / "faults" / f"{job.replace('/', ' ')}.txt", message)

    def faults(self) -> list[str]:
        """Return what the failed jobs have reported, each message once."""
        paths = sorted((self.folder / "faults").glob("*.txt"))
        return list(dict.fromkeys(path.read_text(encoding="utf-8") for path in paths))

    def _job(self, rule: str, wildcards: Wildcards) -> dict[str, Any]:
        name = job_name(rule, wildcards)
        if name not in self.jobs:
            sys.exit(f"The config asks for no job '{name}'. Check the target's name.")
        return self.jobs[name]


def _dateless(path: str) -> str:
    from snakemake.io import ancient  # here, since jobs need not import Snakemake

    return ancient(path)

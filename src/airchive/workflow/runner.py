"""Snakemake, run on a plan, with its chatter in a log."""

import os
import re
import shutil
import subprocess
import sys
from collections import deque
from pathlib import Path

from airchive.errors import FULL_DISK, InputError
from airchive.project.layout import FAULTS, LOGS, PIPELINE, RESULTS
from airchive.project.progress import Progress
from airchive.workflow.plan import PLAN_VARIABLE, Plan

LOG = LOGS / "snakemake.log"

_DRY = {"-n", "--dry-run", "--dryrun", "--dag", "--rulegraph", "--summary", "--lint", "--list"}
_STEPS = re.compile(r"(\d+) of (\d+) steps")
_LEAST_FREE_BYTES = 50 << 20


def is_dry(arguments: list[str]) -> bool:
    """Tell whether Snakemake is only asked what it would do."""
    return any(a in _DRY or re.fullmatch(r"-[pkFf]*n[pkFfq]*", a) for a in arguments)


def cores_asked_for(arguments: list[str]) -> int:
    """Return the number of cores that the arguments allow here: all, unless they say less."""
    asked = re.search(r"(?:^| )(?:-c|--cores|-j|--jobs)[ =]?(\d+)", " ".join(arguments))
    available = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return max(1, min(int(asked[1]), available)) if asked else available


def with_shipped_profiles(arguments: list[str]) -> list[str]:
    """Spell out `--profile slurm`. A folder of that name where the user stands comes first."""
    words = [w for a in arguments for w in (a.split("=", 1) if a.startswith("--profile=") else [a])]
    for i, word in enumerate(words[1:], 1):
        if words[i - 1] == "--profile":
            places = (Path(word), PIPELINE / "profiles" / word)
            found = (p.resolve() for p in places if any(p.glob("*.yaml")))
            words[i] = str(next(found, word))
    return words


def run_snakemake(plan: Plan, arguments: list[str], lock: int | None, progress: Progress) -> None:
    """Run in the working directory. With no lock it is a dry run, which is shown as it goes."""
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(PIPELINE / "Snakefile")]
    command += ["--directory", str(Path.cwd()), *_with_archive_targets(arguments, plan)]
    environment = os.environ | {PLAN_VARIABLE: plan.path}
    if lock is None:
        if subprocess.run(command, env=environment, check=False).returncode:
            raise InputError("Snakemake stopped; its message is above.")
        return
    LOGS.mkdir(exist_ok=True)
    last: deque[str] = deque(maxlen=12)
    with (
        LOG.open("w", encoding="utf-8", buffering=1) as log,
        subprocess.Popen(
            command,
            env=environment,
            stderr=subprocess.PIPE,
            pass_fds=[lock],  # the project stays locked if only this process is killed
            text=True,
            errors="replace",
        ) as process,
    ):
        for line in process.stderr or ():
            log.write(line)
            last.append(line.rstrip())
            if steps := _STEPS.match(line):
                progress("Running jobs", int(steps[1]), int(steps[2]))
    if process.returncode:
        raise InputError(*_what_failed(list(last)))


def _with_archive_targets(arguments: list[str], plan: Plan) -> list[str]:
    """An instrument's archives come from one job, so asking for one of them asks for that job."""
    listings = [job["output"] for name, job in plan.jobs.items() if name.startswith("archive/")]
    words = []
    for argument in arguments:
        if Path(argument).is_relative_to(RESULTS / "archive"):
            own = [p for p in listings if f"-{Path(p).parent.name.lower()}_" in argument]
            words += own or listings
        else:
            words.append(argument)
    return words


def _what_failed(last_lines: list[str]) -> list[str]:
    if shutil.disk_usage(RESULTS if RESULTS.exists() else Path()).free < _LEAST_FREE_BYTES:
        return [FULL_DISK]
    faults = [path.read_text(encoding="utf-8") for path in sorted(FAULTS.glob("*.txt"))]
    ending = f"Finished jobs are kept, and the same command carries on. The log is {LOG.resolve()}"
    return [*(dict.fromkeys(faults) or ["Snakemake stopped:", *last_lines]), ending]

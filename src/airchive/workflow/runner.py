"""Snakemake inside `airchive run`: the same run, with a progress bar in place of its chatter."""

import gc
import logging
import os
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from airchive.errors import FULL_DISK, InputError
from airchive.project.layout import ARCHIVE, CACHE, LOGS, PIPELINE, RESULTS
from airchive.project.progress import shown_progress
from airchive.workflow.hooks import RUN
from airchive.workflow.plan import Plan
from airchive.workflow.signals import STOPPED

LOG = LOGS / "snakemake.log"

_CARRY_ON = "Finished jobs are kept, and the same command carries on."
_LEAST_FREE_BYTES = 50 << 20
_LAST_LINES = 12
_USUAL_RATE_LIMIT = {"max_jobs": 100, "timespan": 1}
"""Snakemake's default, which no run of ours needs. With any limit, each finished job leaves a timer
that goes through all waiting jobs every second, and a long record spends a third of its time so."""


def run_snakemake(arguments: list[str], called_from: Path, allow_missing: bool) -> Plan | None:
    """Run Snakemake in the working directory, and return the plan that it carried out.

    Return None if it was only asked something, as by -n or --dag; its answer is then shown.
    Profiles and config files are looked for in `called_from` first.
    """
    _find_a_cache_folder()
    with tempfile.TemporaryFile() as early, _standard_error_to(early) as terminal:
        try:
            with shown_progress(terminal) as RUN.progress:
                RUN.when_started = lambda: _start_the_log(early)
                succeeded = _call(arguments, called_from, allow_missing)
        except KeyboardInterrupt:
            succeeded = False
        finally:
            _skip_needless_waits()
        was_real = RUN.workflow and RUN.workflow.scheduler and not RUN.workflow.dryrun
        if succeeded and was_real:
            return RUN.plan
        if not succeeded and STOPPED.is_set():
            raise InputError(f"The run was stopped. {_CARRY_ON}")
        if RUN.plan and RUN.started:
            raise InputError(*_what_failed(RUN.plan))
        early.seek(0)
        said = early.read().decode(errors="replace")
        terminal.write(re.sub(r"(?sm)^usage: .*^\S+: error: ", "", said))  # 150 lines of options
    if not succeeded:
        raise InputError("Snakemake stopped; its message is above.")
    return None


def _call(arguments: list[str], called_from: Path, allow_missing: bool) -> bool:
    """Do what the `snakemake` program does, and tell whether it succeeded."""
    gc.disable()  # imports make no garbage, and looking for it takes a quarter of their time
    from snakemake import cli
    from snakemake.exceptions import print_exception

    import airchive.workflow.planner  # noqa: F401
    from airchive.project.overrides import read_config

    gc.freeze()
    gc.enable()
    own = ["--snakefile", str(PIPELINE / "Snakefile"), "--directory", str(Path.cwd())]
    try:
        parser, given = cli.parse_args([*own, *_with_profiles_found(arguments, called_from)])
        given.targets = ["archives" if Path(t) == ARCHIVE else t for t in given.targets]
        given.configfile = [
            called_from / path if (called_from / path).exists() else Path(path)
            for path in given.configfile or ()
        ]
        if vars(given.max_jobs_per_timespan) == _USUAL_RATE_LIMIT:
            given.max_jobs_per_timespan = None
        given.config = [*(given.config or ()), *["allow_missing=true"] * allow_missing]
        if given.configfile or given.config:  # Snakemake would show a fault with its traceback
            read_config(given.configfile, given.config, given.replace_workflow_config)
        return bool(cli.args_to_api(given, parser))
    except InputError:
        raise
    except SystemExit as stop:
        if isinstance(stop.code, str):  # the faults that planning found
            raise InputError(stop.code) from None
        return not stop.code
    except Exception as error:
        print_exception(error)
        return False


def _with_profiles_found(arguments: list[str], called_from: Path) -> list[str]:
    """Spell out `--profile slurm`. A folder of that name where the user stands comes first."""
    words = [w for a in arguments for w in (a.split("=", 1) if a.startswith("--profile=") else [a])]
    for i, word in enumerate(words[1:], 1):
        if words[i - 1] == "--profile":
            places = (called_from / word, PIPELINE / "profiles" / word)
            found = (p.resolve() for p in places if any(p.glob("*.yaml")))
            words[i] = str(next(found, word))
    return words


def _find_a_cache_folder() -> None:
    """Snakemake needs a cache in the home folder. If that is read-only, use the project's."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    folder = Path(home, "snakemake")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        os.environ["XDG_CACHE_HOME"] = str((CACHE / ".home").absolute())


@contextmanager
def _standard_error_to(file: IO[bytes]) -> Iterator[IO[str]]:
    """Send what this process and its children say to a file, and yield where it went before."""
    with os.fdopen(os.dup(2), "w", buffering=1, errors="backslashreplace") as terminal:
        os.dup2(file.fileno(), 2)
        try:
            yield terminal
        finally:
            sys.stderr.flush()
            os.dup2(terminal.fileno(), 2)


def _start_the_log(early: IO[bytes]) -> None:
    """Now that jobs will run, go on in the log, and show Snakemake's count of them as progress."""
    LOGS.mkdir(exist_ok=True)
    early.seek(0)
    LOG.write_bytes(early.read())
    with LOG.open("ab") as log:
        os.dup2(log.fileno(), 2)

    def show_count(record: logging.LogRecord) -> bool:
        if {"done", "total"} <= vars(record).keys():
            RUN.progress("Running jobs", vars(record)["done"], vars(record)["total"])
        return True

    logging.getLogger("snakemake.logging").addFilter(show_count)


def _skip_needless_waits() -> None:
    """Python would end only after Snakemake's last one-second timer and a garbage collection."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()
    gc.freeze()


def _what_failed(plan: Plan) -> list[str]:
    if shutil.disk_usage(RESULTS if RESULTS.exists() else Path()).free < _LEAST_FREE_BYTES:
        return [FULL_DISK]
    last = LOG.read_text(errors="replace").splitlines()[-_LAST_LINES:] if LOG.exists() else []
    faults = plan.faults() or ["Snakemake stopped:", *last]
    return [*faults, f"{_CARRY_ON} The log is {LOG.resolve()}"]

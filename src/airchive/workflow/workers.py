"""Processes that import a script's libraries once, and then fork for each job.

A job still has a process of its own, which leaves no trace on the next. A worker reads one request
a line on its standard input, and answers with the job's exit status. It ends when that input
closes, so it never outlives the run.
"""

import ast
import atexit
import gc
import json
import os
import runpy
import subprocess
import sys
import tempfile
import threading
import traceback
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

# Snakemake sets these to a job's threads. With more than one, sums depend on the number of cores.
_THREADS = ("OMP_NUM", "GOTO_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "NUMEXPR_NUM")

_idle: list[subprocess.Popen[str]] = []


def run_script(path: str, temporary_folder: str | None) -> int:
    """Run a script on an idle worker or a new one, and return its exit status. Thread-safe."""
    try:
        worker = _idle.pop()
    except IndexError:
        worker = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {f"{name}_THREADS": "1" for name in _THREADS},
        )
        atexit.register(worker.communicate)
    assert worker.stdin and worker.stdout
    try:
        os.write(worker.stdin.fileno(), f"{json.dumps([path, temporary_folder])}\n".encode())
        status = int(worker.stdout.readline())
    except (OSError, ValueError):  # the worker was killed
        return 1
    _idle.append(worker)
    return status


def _serve() -> NoReturn:
    answers = os.dup(1)
    os.dup2(2, 1)  # what a script prints is no answer
    gc.disable()  # imports make no garbage, and looking for it takes a quarter of their time
    _import_late_comers()
    for line in sys.stdin:
        path, temporary_folder = json.loads(line)
        _import_for(path)
        gc.freeze()
        if (job := os.fork()) == 0:
            os.close(answers)
            _run(path, temporary_folder)
        os.write(answers, b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(job, 0)[1]))
    os._exit(0)


def _import_late_comers() -> None:
    """Load what most jobs use, although no import line at the top of a file names it."""
    with suppress(Exception):
        import netCDF4  # noqa: F401
        import scipy.special  # noqa: F401
        import xarray

        xarray.backends.list_engines()


def _import_for(path: str) -> None:
    """Carry out a script's import lines. If one fails, the job meets that again and reports it."""
    with suppress(Exception):
        body = ast.parse(Path(path).read_bytes()).body
        imports: list[ast.stmt] = [n for n in body if isinstance(n, ast.Import | ast.ImportFrom)]
        exec(compile(ast.Module(imports, []), path, "exec"), {})


def _run(path: str, temporary_folder: str | None) -> NoReturn:
    status = 1
    try:
        threading.Thread(target=_end_with_the_run, daemon=True).start()
        gc.enable()
        tempfile.tempdir = temporary_folder
        runpy.run_path(path, run_name="__main__")
        status = 0
    except SystemExit as stop:
        status = int(bool(stop.code))
        print(stop.code or "", file=sys.stderr)
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(status)


def _end_with_the_run() -> None:
    os.read(0, 1)  # no request comes during a job, so this returns only if the run was killed
    os._exit(1)


if __name__ == "__main__":
    _serve()

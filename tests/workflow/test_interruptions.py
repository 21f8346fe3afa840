"""A run that is killed or runs out of space carries on to the same bytes."""

import os
import random
import resource
import signal
import subprocess
import time

import pytest
from projects import airchive, assert_same_results, command, contents
from workflow.station import copy_inputs, replace, start_run, wait_until_all_ended

KILLS = 10


def finished_jobs(folder):
    return len(list((folder / ".airchive/done").rglob("*.json")))


def kill_a_run(folder, after_jobs, delay):
    """Kill every process of a run, a moment after so many of the project's jobs are done."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command("run", folder), start_new_session=True, **quiet) as process:
        while finished_jobs(folder) < after_jobs and process.poll() is None:
            time.sleep(0.01)
        time.sleep(delay)
        assert process.poll() is None
        os.killpg(process.pid, signal.SIGKILL)
    time.sleep(0.3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_runs_killed_at_random_moments_resume_to_the_same_bytes(finished, tmp_path, seed):
    dice, folder = random.Random(seed), copy_inputs(finished, tmp_path / "killed")
    whole = contents(finished)
    for after_jobs in sorted(dice.sample(range(finished_jobs(finished) - 5), KILLS // 2)):
        kill_a_run(folder, after_jobs, dice.uniform(0, 0.2))
        visible = {name: data for name, data in contents(folder).items() if "/." not in f"/{name}"}
        assert [name for name in visible if visible[name] != whole[name]] == []
    airchive("run", folder)
    assert_same_results(folder, finished)


def limit_file_size():
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))


@pytest.mark.slow
def test_a_run_that_cannot_write_says_so_and_carries_on_later(finished, tmp_path):
    folder = copy_inputs(finished, tmp_path / "full")
    airchive("run", folder, "results/gc/peaks.nc")

    assert "the same command carries on" in airchive(
        "run", folder, status=1, preexec_fn=limit_file_size
    )
    assert not (folder / "results/gc/responses.nc").exists()
    airchive("run", folder)
    assert_same_results(folder, finished)


@pytest.mark.slow
def test_a_job_that_fails_leaves_the_earlier_results(station):
    before = contents(station)
    replace(station / "standards.csv", "T-1,SF6,10.0", "T-1,SF6,20.0")
    airchive("check", station)  # the copy's headers are read again, and that must not fail
    said = airchive("run", station, status=1, preexec_fn=limit_file_size)
    assert "direct/tab failed" in said
    assert contents(station) | {".written": b""} == before | {".written": b""}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "send"),
    [
        (signal.SIGTERM, [os.kill]),
        (signal.SIGTERM, [os.kill, os.killpg]),  # as `timeout` does
        (signal.SIGINT, [os.killpg]),
        (signal.SIGHUP, [os.kill]),
        (signal.SIGKILL, [os.kill]),
    ],
)
def test_a_signal_ends_every_process_and_frees_the_project(finished, tmp_path, number, send):
    folder = copy_inputs(finished, tmp_path / "stopped")
    with start_run(folder) as process:
        time.sleep(0.5)
        for function in send:
            function(process.pid, number)
        wait_until_all_ended(process)
        said = process.stderr.read()
    assert process.returncode != 0
    assert not (folder / "results/report.html").exists()
    assert "Traceback" not in said
    assert number == signal.SIGKILL or "The run was stopped" in said
    airchive("run", folder, "results/tab/peaks.nc")

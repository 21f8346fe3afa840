"""The example on a real Slurm. AIRCHIVE_TEST_SLURM may hold a command that reaches the cluster."""

import os
import shlex
import subprocess

import pytest
from projects import assert_same_results, command
from workflow.station import copy_inputs


@pytest.mark.slow
def test_slurm_gives_the_same_bytes_as_a_local_run(example, tmp_path):
    prefix = shlex.split(os.environ.get("AIRCHIVE_TEST_SLURM", ""))
    if not prefix:
        pytest.skip("there is no Slurm here; set AIRCHIVE_TEST_SLURM (to `env` on a login node)")
    folder = copy_inputs(example, tmp_path / "cluster")
    quick = ["--slurm-status-command", "squeue", "--seconds-between-status-checks", "2"]
    run = command("run", folder, "--profile", "slurm", *quick)
    done = subprocess.run([*prefix, *run], capture_output=True, text=True, timeout=1500)
    log = (folder / "logs/snakemake.log").read_text()
    assert done.returncode == 0, done.stderr + log
    jobs = len(list((folder / ".airchive/done").rglob("*.json")))
    assert 0 < log.count("has been submitted with SLURM jobid") < jobs / 4
    assert_same_results(folder, example)

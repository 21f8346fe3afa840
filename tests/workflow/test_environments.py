"""The pinned environments agree with pyproject.toml, and the example runs under conda."""

import os
import re
import shutil
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.version import Version
from projects import ROOT, airchive, assert_same_results
from workflow.station import copy_inputs

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
NEEDED = [Requirement(r) for r in (*PROJECT["dependencies"], *EXTRAS["ebas"], *EXTRAS["smiles"])]


def pins(name):
    return re.findall(r"^([\w-]+)==(\S+)", (ROOT / "envs" / name).read_text(), re.MULTILINE)


@pytest.mark.parametrize("needed", NEEDED, ids=lambda needed: needed.name)
def test_the_lowest_environment_has_each_lower_bound(needed):
    """If this fails, run `make lock`, and raise the bound to what could be installed."""
    (bound,) = [Version(s.version).release for s in needed.specifier if s.operator == ">="]
    assert Version(dict(pins("lowest.txt"))[needed.name.lower()]).release[: len(bound)] == bound


def test_the_conda_environment_has_the_pinned_versions_and_needs_no_other_file():
    listed = yaml.safe_load((ROOT / "envs/airchive.yaml").read_text())["dependencies"][-1]["pip"]
    in_conda = dict(line.split("==") for line in listed)
    assert in_conda.items() <= set(pins("requirements.txt"))
    only_for_starting = {"snakemake", "snakemake-executor-plugin-slurm", "typer", "rich", "psutil"}
    only_for_starting |= {"starlette", "uvicorn"}
    assert {needed.name.lower() for needed in NEEDED} - in_conda.keys() == only_for_starting


@pytest.mark.slow
def test_conda_gives_the_same_bytes_as_a_local_run(example, tmp_path):
    conda = os.environ.get("AIRCHIVE_TEST_CONDA")
    if not conda:
        pytest.skip("set AIRCHIVE_TEST_CONDA to a conda program; it downloads an environment")
    folder = copy_inputs(example, tmp_path / "conda")
    path = f"{Path(shutil.which(conda)).parent}{os.pathsep}{os.environ['PATH']}"
    airchive("run", folder, "--sdm", "conda", env=os.environ | {"PATH": path})
    assert "Activating conda environment" in (folder / "logs/snakemake.log").read_text()
    assert_same_results(folder, example)

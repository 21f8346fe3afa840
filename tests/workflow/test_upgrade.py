"""A project that the last release ran, with all its state, carries on and loses nothing."""

import os
import shutil
import subprocess

import pytest
import xarray as xr
from projects import ROOT, airchive, assert_same_results, contents, edit_config
from workflow.station import archives, copy_inputs, raw_files, write_station

RELEASE = "d377587"


@pytest.fixture
def released(tmp_path):
    """The environment in which `airchive` is the release, taken from this clone's history."""
    packed = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if packed.returncode:
        pytest.skip(f"this copy has no history with the commit {RELEASE}")
    (tmp_path / "release").mkdir()
    subprocess.run(["tar", "-x", "-C", tmp_path / "release"], input=packed.stdout, check=True)
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "release/src")}
    assert airchive("snakefile", env=environment).startswith(str(tmp_path))
    return environment


@pytest.mark.slow
def test_a_released_project_carries_on(released, tmp_path):
    folder = write_station(tmp_path / "station")
    airchive("run", folder, env=released)
    shutil.copytree(folder / "results/archive", tmp_path / "published")
    before = contents(folder)

    month = raw_files(folder)[0].parent
    month.rename(tmp_path / "unmounted")
    assert "--allow-missing" in airchive("run", folder, status=1)
    (tmp_path / "unmounted").rename(month)
    airchive("run", folder, "-n")
    assert contents(folder) == before

    airchive("run", folder)
    assert contents(folder).keys() >= before.keys()
    for name in archives(folder):
        old = xr.load_dataset(tmp_path / "published" / name)
        new = xr.load_dataset(folder / "results/archive" / name)
        assert (new["time"].values == old["time"].values).all()
        assert not (abs(new["mf"] - old["mf"]) > old["mf_uncertainty"]).any()
        assert new["mf"].count() >= old["mf"].count()

    edit_config(folder, lambda config: config["instruments"].pop("tab"))
    airchive("run", folder)
    airchive("run", copy_inputs(folder, tmp_path / "scratch"))
    assert_same_results(folder, tmp_path / "scratch")

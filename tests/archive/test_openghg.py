"""OpenGHG takes the archives, and gives the same values back."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from exports.archives import archive, never_detected, samples


def test_openghg_gives_back_the_examples_values(example, tmp_path):
    archives = sorted((example / "results/archive").glob("*.nc"))
    assert len(archives) > 10
    assert_given_back(archives, tmp_path)


def test_openghg_takes_odd_records(tmp_path):
    archives = [
        archive(tmp_path / "never detected", never_detected()),
        archive(tmp_path / "periods", samples(2).assign(sampling_period=[60, 90]), compound="CO"),
        archive(tmp_path / "typed", samples(), compound="SF6", instrument_type="GCMS-Medusa"),
        archive(
            tmp_path / "joined",
            samples(2).assign(instrument=["ecd", "ms"]),
            compound="N2O",
            members={"ecd": "GCMD", "ms": None},
        ),
    ]
    assert_given_back(archives, tmp_path)


def assert_given_back(archives, tmp_path):
    python = os.environ.get("AIRCHIVE_TEST_OPENGHG")
    if not python:
        pytest.skip("OpenGHG has an environment of its own; run `make test-openghg`")
    script = Path(__file__).with_name("through_openghg.py")
    done = subprocess.run(
        [python, script, tmp_path / "store", *archives],
        env=os.environ | {"HOME": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-3000:]
    found = json.loads((tmp_path / "found.json").read_text())
    assert len(found) == len(archives)
    for path, back in found.items():
        with xr.open_dataset(path) as data:
            assert back["time"] == data["time"].values.astype("M8[ms]").astype(int).tolist()
            np.testing.assert_allclose(back["mf"], data["mf"], rtol=1e-7)
            assert back["units"] == float(data["mf"].attrs["units"])

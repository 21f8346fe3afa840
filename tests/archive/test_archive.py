"""The archives' format and provenance."""

import hashlib
import importlib.resources
import subprocess
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from projects import SITES, airchive, contents, edit_config, write_project
from workflow.station import peak_table, raw_files, replace

from airchive.archive.names import STANDARD_NAMES, distinct_slugs, standard_name
from airchive.archive.provenance import read_provenance


def test_every_archive_of_the_example_passes_the_cf_checker(example):
    archives = sorted((example / "results/archive").glob("*.nc"))
    checker = Path(sys.executable).with_name("compliance-checker")
    done = subprocess.run(
        [checker, "--test", "cf:1.8", "-c", "strict", *archives], capture_output=True, text=True
    )
    assert done.stdout.count("All tests passed!") == len(archives) > 10, done.stdout
    assert done.returncode == 0


def test_standard_names_are_in_the_cf_table():
    table = importlib.resources.files("compliance_checker") / "data/cf-standard-name-table.xml"
    text = table.read_text(encoding="utf-8")
    assert {name for name in STANDARD_NAMES.values() if f'<entry id="{name}"' not in text} == set()
    assert standard_name("CFC-11") == "mole_fraction_of_cfc11_in_air"
    assert standard_name("HFO-1234yf") is None


def test_names_that_would_share_a_file_get_one_each():
    slugs = distinct_slugs(["m/p-Xylene", "m-p-xylene", "HFO-1234ze(E)", "../up", "CO", "Co"])
    assert len(set(slugs.values())) == 6
    assert (slugs["HFO-1234ze(E)"], slugs["../up"]) == ("hfo-1234ze(e)", "up")


@pytest.mark.slow
def test_an_archive_holds_valid_air_at_the_start_of_sampling_under_any_name(tmp_path):
    name = '=1,2/"x"'
    tables = {
        "peaks.csv": peak_table(name, "007"),
        "compounds.csv": pd.DataFrame({"compound": [name], "unit": "ppb"}),
        "standards.csv": pd.DataFrame(
            [["007", name, 10_000, 40, 2, "ppt", "SIM-1"]],
            columns=["standard", "compound", "value", "uncertainty", "k", "unit", "scale"],
        ),
        "flags.csv": "start,end,compound,reason\n2021-03-01 03:00,2021-03-01 03:00,,@leak\n",
    }
    settings = {"peak_tables": "peaks.csv", "flags": "flags.csv", "site": "NA"}
    settings |= {"sampling_lead": 900, "sampling_period": 600}
    airchive("run", write_project(tmp_path, settings, tables, sites={"NA": SITES["TOB"]}))
    with xr.open_dataset(tmp_path / "results/archive/test-gc_na_1,2-x.nc") as archive:
        hours = np.array([1, *range(5, 21, 2)])
        start = pd.Timestamp("2021-03-01") + pd.to_timedelta(hours * 3600 - 900, unit="s")
        assert (archive["time"].values == start).all()
        assert archive["mf"].values == pytest.approx(10 + 0.1 * hours)
        assert archive["mf_uncertainty"].values == pytest.approx(
            0.002 * archive["mf"].values, rel=0.01
        )
        assert archive["mf"].attrs["units"] == "1e-9"
        assert set(archive["inlet_height"].values) == {12}
        assert set(archive["sampling_period"].values) == {600}
        assert (archive["latitude"], archive["station"]) == (50.22, "NA")
        assert archive.attrs["featureType"] == "timeSeries"
        assert (archive.attrs["species"], archive.attrs["calibration_scale"]) == (name, "SIM-1")
        digest = hashlib.sha256((tmp_path / "peaks.csv").read_bytes()).hexdigest()
        assert f"{digest}  peaks.csv" in archive.attrs["input_sha256"]
    table = pd.read_csv(tmp_path / "results/gc/series.csv", dtype=str, keep_default_na=False)
    assert set(table["compound"]) == {"'" + name}
    assert table.loc[3, ["site", "valid", "reason"]].tolist() == ["NA", "0", "manual: @leak"]
    assert float(table.loc[3, "mole_fraction"]) == pytest.approx(10.3)


@pytest.mark.slow
def test_an_archive_is_enough_to_redo_it(station, tmp_path):
    replace(station / "flags.csv", "reason\n", "reason\n2021-01-30 02:00,2021-01-30 04:00,,leak\n")
    edit_config(station, lambda c: c["instruments"]["gc"].update(timezone="Europe/Berlin"))
    airchive("run", station)
    name, again = "archive/test-gc_tob_cfc-11.nc", tmp_path / "again"
    archive = station / "results" / name
    path = raw_files(station)[5]
    recorded = read_provenance(archive).inputs[path.relative_to(station).as_posix()]
    assert recorded == hashlib.sha256(path.read_bytes()).hexdigest()
    assert "0 of 72 inputs" in airchive("restore", archive, again, status=1)
    original = path.read_bytes()
    path.write_bytes(original[:-1] + b"x")
    said = airchive("restore", archive, again, "--raw", station, status=1)
    assert f"changed: {path.relative_to(station)}" in said
    path.write_bytes(original)
    assert "72 of 72 inputs" in airchive("restore", archive, again, "--raw", station)
    airchive("run", again)
    assert contents(again)[name] == archive.read_bytes()
    assert "exists" in airchive("restore", archive, station, status=1)


def test_restore_writes_nothing_outside_its_folder(station, tmp_path):
    archive = station / "results/archive/test-tab_mhd_sf6.nc"
    with netCDF4.Dataset(archive, "a") as data:
        data["provenance/table_1"].long_name = "../outside.csv"
    assert "outside the project" in airchive("restore", archive, tmp_path / "again", status=1)
    assert not (tmp_path / "outside.csv").exists()
    assert "cannot be read" in airchive("restore", station / "flags.csv", tmp_path / "x", status=1)

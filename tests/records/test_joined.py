"""One record from several instruments, and the release date."""

import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from projects import airchive, contents, edit_config, once
from records.two_instruments import START, true_air, write_two

from airchive.errors import InputError
from airchive.project.load import load_project
from airchive.quality.joining import choose_samples

HEADER = "instrument,compound,start,end,priority\n"
PERIODS = HEADER + "new,,2021-01-05,,1\nOld,,,,2\n"
NAME = "archive/test-joined_tob_sf6.nc"


def project(folder, periods=PERIODS, **top):
    tables = {"when.csv": periods} | top.pop("tables", {})
    return write_two(folder, joined={"periods": "when.csv"}, tables=tables, **top)


def test_a_lower_priority_fills_only_long_gaps_and_the_ends():
    times = [np.array([0.0, 11, 13, 15, 25, 31, 40]), np.array([10.0, 12, 20, 30]), np.arange(41.0)]
    second, first, third = choose_samples(times, [2, 1, 3], min_gap=8)
    assert first.all()
    assert times[0][second].tolist() == [0, 25, 31, 40]
    assert times[2][third].tolist() == [*range(1, 10), *range(32, 40)]
    chosen = choose_samples(times, [2, 1, 3], min_gap=0)
    assert sorted(np.concatenate([t[c] for t, c in zip(times, chosen, strict=True)])) == [
        *range(41)
    ]


def test_a_row_for_one_gas_replaces_that_instruments_row_for_all(tmp_path):
    periods = PERIODS + "old,sulfur hexafluoride,2021-01-02,2021-01-03,3\n"
    with chdir(project(tmp_path, periods)):
        rows = load_project().periods.by_gas
    assert rows[["instrument", "compound", "priority"]].values.tolist() == [
        ["new", "sf6", 1],
        ["old", "SF6", 3],
    ]
    assert rows["end"].iloc[1] == pd.Timestamp("2021-01-03 23:59:59")


@pytest.mark.parametrize(
    ("periods", "words"),
    [
        (HEADER + "olt,,,,\n", "row 2: instrument 'olt' is not in the config.*Did you mean 'old'"),
        (HEADER + "old,SF7,,,\n", "row 2: 'old' does not measure 'SF7'"),
        (HEADER + "old,,,2021-01-05,\nnew,,2021-01-05,,\n", "'new' overlaps with 'old' in row 2"),
        (HEADER + "old,,2021-02-01,2021-01-01,\n", "is before the start"),
        ("instrument,site,start,end\nold,MHD,,\n", "no samples from 'MHD', only from TOB"),
        (HEADER, "lists no period"),
    ],
)
def test_faults_of_the_periods(tmp_path, periods, words):
    with chdir(project(tmp_path, periods)), pytest.raises(InputError, match=words):
        load_project()


def test_a_release_date_is_a_day_in_any_clear_spelling(tmp_path):
    with chdir(project(tmp_path / "a", release_date=20210108)):
        assert str(load_project().config.release_date) == "2021-01-08"
    folder = project(tmp_path / "b", release_date="2021-01-08 12:00")
    with chdir(folder), pytest.raises(InputError, match="no whole day"):
        load_project()


@pytest.fixture(scope="module")
def joined(tmp_path_factory):
    """`new` has its tank on another scale, which is 2 % higher."""
    table = "compound,from_scale,to_scale,factor,source\nSF6,X,Y,1.02,Made up\n"
    keys = {"bias": 0.02, "second_scale": "Y", "tables": {"scales.csv": table}}
    keys |= {"scales": {"publish": {"SF6": "X"}, "conversions": "scales.csv"}}
    keys |= {"release_date": "2021-01-08", "exports": ["csv"]}
    return once(
        tmp_path_factory, "joined", lambda f: airchive("run", project(f, **keys), "--cores", "1")
    )


@pytest.mark.slow
def test_each_value_is_true_and_keeps_its_instrument(joined):
    archive = xr.load_dataset(joined / "results" / NAME)
    hours = (archive["time"].values - START.to_numpy()) / np.timedelta64(1, "h")
    old = [*range(1, 98, 2), *range(119, 144, 2)]  # until `new` begins, and in its gap
    new = [*np.arange(98.25, 119, 4), *np.arange(146.25, 192, 4)]
    assert hours.tolist() == sorted(old + new)
    assert archive["mf"].values == pytest.approx(true_air(hours) / 1000)
    assert (archive["mf"].units, archive.attrs["calibration_scale"]) == ("1e-9", "X")
    assert archive["mf_uncertainty"].values == pytest.approx(0.002 * archive["mf"].values, rel=0.03)
    assert archive["instrument"].flag_meanings == "old new"
    assert archive["instrument"].values.tolist() == np.isin(hours, new).tolist()
    assert (
        archive["instrument_type"].values.tolist() == np.where(np.isin(hours, new), 13, 2).tolist()
    )
    assert "new: Tanks' values were converted from Y to X" in archive.attrs["scale_conversion"]
    export = pd.read_csv(joined / "results/exports/test-joined_tob_sf6.csv")
    assert export["instrument"].tolist() == np.where(np.isin(hours, new), "new", "old").tolist()
    checker = [Path(sys.executable).with_name("compliance-checker"), "--test", "cf:1.8"]
    subprocess.run([*checker, "-c", "strict", joined / "results" / NAME], check=True)


@pytest.mark.slow
def test_nothing_past_the_release_date_is_published(joined):
    results = joined / "results"
    assert pd.read_csv(results / "new/series.csv")["time"].max() > "2021-01-10"
    for name in ("test-new_tob_sf6", "test-joined_tob_sf6"):
        archive = xr.load_dataset(results / f"archive/{name}.nc")
        assert archive["time"].values[-1] == np.datetime64("2021-01-08T22:15")
        assert pd.read_csv(results / f"exports/{name}.csv")["time"].max() == "2021-01-08T22:15:00Z"
    assert pd.read_csv(results / "joined_monthly.csv")["count"].sum() == archive.sizes["time"]


@pytest.mark.slow
def test_a_joined_archive_is_restored_and_is_kept_through_faults(joined, tmp_path):
    published = contents(joined)[NAME]
    said = airchive("restore", joined / "results" / NAME, tmp_path, "--raw", joined)
    assert "2 of 2 inputs" in said
    airchive("run", tmp_path, f"results/{NAME}", "--cores", "1")
    assert contents(tmp_path)[NAME] == published

    (tmp_path / "old").rename(tmp_path / "unmounted")
    airchive("run", tmp_path, status=1)
    (tmp_path / "unmounted").rename(tmp_path / "old")
    edit_config(tmp_path, lambda config: config.pop("scales"))
    said = airchive("run", tmp_path, f"results/{NAME}", "--cores", "1", status=1)
    assert "cannot be joined, since it is on the scales 'X' (old) and 'Y' (new)" in said
    assert contents(tmp_path)[NAME] == published

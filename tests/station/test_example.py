"""The example station against its simulated truth."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from projects import airchive, result

from airchive.methods.series import METHOD_NAMES

# The rms relative error that each instrument's simulated noise and tank errors allow.
LIMITS = {"ecd": 0.005, "sf6": 0.005, "otto": 0.005, "fid": 0.01, "ptr": 0.05}
# Against its reference, each ECD compound drifts by 0.4 % and steps by 0.7 % at a retune.
INDIRECT = {"H-1211": 0.01}


def against_truth(example, name):
    truth = pd.read_csv(example / "truth" / f"{name}.csv", parse_dates=["time"])
    truth["time"] = truth["time"].dt.tz_localize(None).astype("M8[ns]")
    series = result(example, "series", name)[["mole_fraction", "uncertainty", "valid", "method"]]
    values = series.reset_coords(drop=True).to_dataframe().reset_index()
    both = truth.merge(values, on=["time", "compound"], suffixes=("_true", ""))
    assert len(both) == len(truth)
    return both.assign(error=both["mole_fraction"] - both["mole_fraction_true"])


def test_every_instrument_has_a_limit(example):
    """But for the GC-TOF, which test_air_archive.py looks at."""
    instruments = yaml.safe_load((example / "config.yaml").read_text())["instruments"]
    assert set(instruments) == {*LIMITS, "tof"}


@pytest.mark.parametrize("name", LIMITS)
def test_the_series_agrees_with_the_truth(example, name):
    values = against_truth(example, name)
    valid = values[values["valid"] == 1]
    assert len(valid) > 0.9 * len(values)
    for compound, own in valid.groupby("compound"):
        error = np.sqrt((own["error"] ** 2).mean()) / own["mole_fraction_true"].mean()
        assert error < INDIRECT.get(compound, LIMITS[name]), compound
    assert (valid["error"].abs() < 3 * valid["uncertainty"]).mean() > 0.95


def test_the_ecds_archives_hold_otto_and_indirect_values_that_agree_with_the_truth(example):
    truth = against_truth(example, "ecd").set_index(["compound", "time"])["mole_fraction_true"]
    for compound, methods in {"CFC-11": {"otto"}, "H-1211": {"indirect"}}.items():
        with xr.open_dataset(example / f"results/archive/demo-ecd_tob_{compound.lower()}.nc") as a:
            true = truth[compound][a["time"].values + np.timedelta64(60, "s")].to_numpy()
            limit = INDIRECT.get(compound, LIMITS["ecd"])
            assert np.sqrt(np.mean((a["mf"].values / true - 1) ** 2)) < limit
            assert methods <= {METHOD_NAMES[i] for i in a["method"].values}


def test_the_summary_tells_what_was_read_what_is_valid_and_where_it_is(example):
    said = (example.parent / "example.said").read_text()
    assert "1,080 files: 720 air, 360 standard" in said
    assert "of 4,320 air and flask values" in said
    assert "18 manual: listed in the flags table" in said
    assert str(example / "results/archive") in said
    assert "localrule" not in said
    assert "localrule" in (example / "logs/snakemake.log").read_text()


def test_the_example_overwrites_nothing(tmp_path):
    (tmp_path / "config.yaml").write_text("mine")
    assert "not empty" in airchive("example", tmp_path, status=1)
    assert (tmp_path / "config.yaml").read_text() == "mine"

"""The example's GC-TOF: three gases get a record from before any standard held them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from projects import result

from airchive.flags import Flag
from airchive.methods.series import METHOD_NAMES

ARCHIVES = {
    "HFO-1234yf": "demo-tof_tob_hfo-1234yf.nc",
    "HFO-1234ze(E)": "demo-tof_tob_hfo-1234ze(e).nc",
    "HCFO-1233zd(E)": "demo-tof_tob_hcfo-1233zd(e).nc",
}


@pytest.fixture(scope="module")
def samples(example):
    """Each sample of each listed gas, with its truth."""
    truth = pd.read_csv(example / "truth/tof.csv", parse_dates=["time"])
    truth["time"] = truth["time"].dt.tz_localize(None).astype("M8[ns]")
    series = result(example, "series", "tof")
    values = series[["mole_fraction", "uncertainty", "flag"]].to_dataframe().reset_index()
    both = values.merge(truth, on=["time", "compound"], suffixes=("", "_true"))
    return both.assign(sampled=both["sample_time"].fillna(both["time"]))


def assert_within_uncertainties(errors):
    """Errors are in standard uncertainties, which must be neither too small nor far too large."""
    assert (np.abs(errors) < 2).mean() >= 0.85
    assert np.abs(errors).max() < 4
    assert np.sqrt(np.mean(errors**2)) > 0.4


@pytest.mark.parametrize("compound", ARCHIVES)
def test_an_archive_has_indirect_and_then_direct_values_that_agree_with_the_truth(
    example, samples, compound
):
    truth = samples[samples["compound"] == compound].set_index("sampled")["mole_fraction_true"]
    with xr.open_dataset(example / "results/archive" / ARCHIVES[compound]) as archive:
        found = archive[["mf", "mf_uncertainty", "method"]].to_dataframe().dropna(subset="mf")
    method = np.array(METHOD_NAMES)[found["method"]]
    early, late = found[method == "indirect"], found[method == "direct"]
    assert len(early) > 30
    assert len(late) > 15
    assert len(early) + len(late) == len(found)
    assert early.index.max() < late.index.min()
    for part in (early, late):
        assert_within_uncertainties((part["mf"] - truth[part.index]) / part["mf_uncertainty"])


def test_the_reference_gases_agree_with_the_truth(samples):
    references = samples[~samples["compound"].isin(ARCHIVES)]
    valid = references[references["flag"] == 0]
    assert references["compound"].nunique() == 9
    assert len(valid) > 0.95 * len(references)
    errors = (valid["mole_fraction"] - valid["mole_fraction_true"]) / valid["uncertainty"]
    assert_within_uncertainties(errors)


def test_the_filter_rejects_the_day_of_the_failing_source_whose_values_are_wrong(samples):
    new = samples[samples["compound"].isin(ARCHIVES)]
    rejected = new["flag"] & int(Flag.UNSTABLE_REFERENCE) != 0
    assert rejected.equals(new["time"].dt.normalize() == "2016-12-14")
    assert (new["mole_fraction"] / new["mole_fraction_true"])[rejected].median() < 0.85


@pytest.mark.parametrize("compound", ARCHIVES)
def test_the_annual_table_reads_like_table_4_of_lefrancois(example, samples, compound):
    table = pd.read_csv(example / "results/tof/annual.csv")
    table = table[table["compound"] == compound].set_index(["method", "year"])
    assert table.loc["direct"].index.tolist() == [2018, 2019]
    assert table.loc["indirect"].index.tolist() == list(range(2014, 2020))
    years = table.loc["series"]
    assert years["percent_detectable"][2014] < 60
    assert (years["percent_detectable"][[2018, 2019]] == 100).all()
    own = samples[(samples["compound"] == compound) & samples["flag"].isin([0, Flag.NOT_DETECTED])]
    true = own.groupby(own["sampled"].dt.year)["mole_fraction_true"]
    assert years["count"].tolist() == true.size().tolist()
    assert years["mean"].values == pytest.approx(true.mean().values, rel=0.25, abs=0.02)


def test_the_ensemble_runs_on_the_ecd(example):
    assert result(example, "indirect", "ecd").attrs["method"] == "ensemble"

"""The tables after Lefrancois et al. (2021), on stations whose answers are plain."""

import numpy as np
import pytest
from indirect.by_hand import NEW, OLD, SIZE, changed, plain
from indirect.running import run

from airchive.methods.indirect.tables import indirect_tables

PAIR = {"main_reference": "a", "evaluation_reference": "b"}
STANDARDS = np.flatnonzero(np.array(OLD + NEW) != "air")


def table(station, name):
    return indirect_tables(run(station, **PAIR))[f"indirect_{name}"].set_index("compound")


def test_precision_is_the_noise_and_a_noisy_gas_correlates_worst():
    sequence = ["old", "air"] * 200 + ["old"] + NEW
    noise = np.random.default_rng(0).normal(1, [0.002, 0.002, 0.04, 0.002], (len(sequence), 4))
    found = table(plain(sequence, noise), "substances")
    assert found["precision_percent"][["a", "c"]].tolist() == pytest.approx([0.2, 4], rel=0.25)
    mean_error = 4 * np.sqrt(2 / np.pi)  # of a normal distribution
    assert found["mean_mape_percent"]["c"] == pytest.approx(mean_error, rel=0.2)
    assert found["mean_mape_percent"]["a"] == pytest.approx(mean_error / 2, rel=0.2)
    assert found["mean_r_squared"].idxmin() == "c"


def test_a_test_substance_that_strays_alone_passes_the_evaluation_reference_but_not_itself():
    early = STANDARDS[:21]  # all of the first tank
    found = table(plain(change=changed(slice(len(OLD)), [1, 1, 1.5, 1])), "test_rrf")
    factors = np.where(np.isin(STANDARDS, early), 0.75, 0.5)
    assert found.index.tolist() == ["b", "c", "x"]
    assert found["rrf"].tolist() == pytest.approx([2, factors.mean(), 0.8])
    c = found.loc["c"]
    assert c["kept_by_evaluation_percent"] == 100
    assert c["kept_by_itself_percent"] == pytest.approx(100 * 31 / 52)
    scatter = 100 * factors.std(ddof=1) / factors.mean()
    assert c["scatter_by_evaluation_percent"] == pytest.approx(scatter, rel=1e-5)
    assert c["scatter_by_itself_percent"] == pytest.approx(0, abs=1e-4)


def test_daily_means_show_the_error_of_an_rrf_that_changed():
    found = table(plain(change=changed(slice(len(OLD)), [1, 1, 1.05, 1], SIZE)), "daily")
    c, x = found.loc["c"], found.loc["x"]
    assert c["day"].tolist() == ["2020-01-01", "2020-01-02"]
    assert c["count"].tolist() == [12, 8]
    assert c["direct"].to_numpy() == pytest.approx(31)
    assert c["indirect"].to_numpy() == pytest.approx(31 * 1.05)
    assert x["count"].sum() == 30
    assert x[["direct", "indirect"]].to_numpy() == pytest.approx(2)

"""Means of what is not independent or not all there, and values far from the standards."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from mishaps import simulated as sim
from ptr.bench import ACETONE, WORKED, calibrated, ions_from, standard_table

from airchive.flags import Flag
from airchive.model import has_flag
from airchive.simulate.otto import Gas, Laboratory, simulate_flasks
from airchive.simulate.otto_score import calibrate


def test_the_noise_of_a_daily_standard_does_not_average_away():
    """30 standards with 2 % of noise leave a month 0.37 % uncertain; 700 air runs add 0.08 %."""
    outcome = sim.daily_standard(2, 10).run()
    months = pd.concat(sim.monthly(outcome, column) for column in range(4))
    assert (months["uncertainty"] / months["mean"]).median() == pytest.approx(0.0039, rel=0.2)


def test_a_mean_without_its_highest_values_says_so():
    outcome = sim.huge_events(2, 100).run()
    march = sim.monthly(outcome, 4).iloc[0]
    assert march["mean"] < 0.5 * march["truth"]
    assert march["mean_of_all"] == pytest.approx(march["truth"], rel=0.01)
    assert march["truth"] - march["mean"] < 2 * march["uncertainty"]
    assert outcome.says("mean_of_all")


def test_a_mean_without_its_non_detects_covers_the_truth():
    march = sim.monthly(sim.faint_air(2, 1.2).run()).iloc[0]
    assert 0.1 * march["truth"] < march["mean"] - march["truth"] < 2 * march["uncertainty"]


def test_a_wrong_date_of_a_change_is_named_even_in_variable_air():
    assert sim.old_name(2, 7, gases=sim.REACTIVE).run().says("correct the date")


def test_flasks_far_above_the_tanks_of_a_saturating_detector():
    gas = Gas(drifting=None, discordant=None, tank_error=0.001, stated=0.001, polluted=0)
    record = simulate_flasks(0, gas, Laboratory(years=8, tanks=9, every_days=14))
    runs = record.injections.copy()
    rows = np.flatnonzero(runs["type"] == "flask")[100:500:40]
    factor = np.array([0.1, 0.5, 1.2, 1.5, 2, 4, 6, 10, 30, 100])
    # R ∝ C/(1 + 0.15·C/C₀) has the simulated exponent, 1.15, at the air's level C₀.
    runs.loc[rows, "area"] *= factor * 1.15 / (1 + 0.15 * factor)
    result = calibrate(replace(record, injections=runs)).isel(compound=0, time=rows)
    is_far = has_flag(result["flag"], Flag.EXTRAPOLATED)
    assert is_far[[0, 5, 6, 7, 8, 9]].all()
    assert not is_far[1:5].any()
    error = result["mole_fraction"] - runs["mole_fraction"].to_numpy()[rows] * factor
    assert (np.abs(error) < 3 * result["uncertainty"])[~is_far].all()


@pytest.mark.parametrize(("cluster", "warns"), [(400, False), (8000, True)])
def test_air_that_is_more_humid_than_the_ptr_standard(cluster, warns):
    types = np.repeat(["standard", "air"], 20)
    rates = WORKED | {39.0327: np.where(types == "air", cluster, 400)}
    ions = ions_from(rates, ACETONE, types, np.where(types == "air", "", "MIX"))
    result = calibrated(ions, ACETONE, standard_table({"acetone": 3.3}))
    assert ("more humid" in result.attrs["warnings"]) == warns

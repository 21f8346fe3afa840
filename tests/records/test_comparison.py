"""Instruments against each other, and flasks against in-situ air."""

import numpy as np
import pandas as pd
import pytest
from exports.cape_grim import cape_grim_air
from projects import airchive
from records.two_instruments import START, series, wandering_air, write_two

from airchive.quality.comparison import compare_instruments
from airchive.settings.quality import QualitySettings


def compare(own, other=None, goal=0.02, period=0, name="own"):
    records = {"own": own} | ({} if other is None else {"other": other})
    partners = {
        key: {"sampling_period": period * (key == "own"), "gases": {"SF6": ("SF6", goal)}}
        for key in records
    }
    tables, notes = compare_instruments(name, records, partners, QualitySettings())
    return tables["differences"], tables["compatibility"], notes


def test_a_flask_meets_the_air_of_its_sampling_and_not_of_its_analysis():
    hours = [*range(600), 2.25, 30.5]
    values = [*(10 + 0.1 * np.arange(600)), 10.3, 13]
    matches, _, _ = compare(series(hours, values, type=["air"] * 600 + ["flask"] * 2))
    assert matches["reference_value"].tolist() == pytest.approx([10.225, 13.05])
    assert matches["difference"].tolist() == pytest.approx([0.075, -0.05])
    assert matches["uncertainty_random"].tolist() == pytest.approx([0.1 * 0.1875**0.5, 0.05])


def test_a_long_sample_takes_the_mean_and_a_gap_gives_no_match():
    air = series(range(20), [1, 2, 6, 7, 50, *[np.nan] * 5, *[3] * 10], random=0.3)
    flasks = series([-4, 0.9, 6, 30], 5, type="flask")
    matches, _, _ = compare(flasks, air, period=2.5 * 3600)
    assert matches["reference_value"].tolist() == pytest.approx([5])
    assert matches["uncertainty_random"].tolist() == pytest.approx([0.3 / 3**0.5])


def test_each_pair_is_compared_once_in_our_unit_and_at_the_nearest_inlet():
    inlets = np.tile([10.0, 100.0], 50)
    dense = series(
        np.arange(100) / 2, np.where(inlets == 10, 0.010, 0.020), unit="ppb", inlet=inlets
    )
    sparse = series([5.2, 15.2, 25.2], 21, inlet=80.0)
    matches, _, _ = compare(sparse, dense)
    assert matches["difference"].tolist() == pytest.approx([1] * 3)
    assert set(matches["reference_inlet"]) == {100}
    assert compare(sparse, dense, name="other")[0].empty
    assert compare(series([5.2], 21, site="MHD"), dense)[0].empty


def test_other_scales_are_named_whether_or_not_the_records_differ():
    air = series(range(100), 10, scale="B")
    (note,) = compare(series([5, 15, 25], 10), air)[2]
    assert note["level"] == "info" and "different scales, A and B" in note["message"]
    (note,) = compare(series([5, 15, 25], 11), air)[2]
    assert note["level"] == "warning" and "different scales" in note["message"]


def test_without_a_goal_the_uncertainties_set_the_limit():
    air = series(range(100), 10, systematic=0.03)
    for value, is_off in ((10.14, False), (10.16, True)):  # three times 0.05
        verdict = compare(series([5, 15, 25], value, systematic=0.04), air, goal=None)[1]
        assert verdict["is_off"].tolist() == [is_off]


def simulated_year(seed, bias):
    """Weekly flasks, of which one in twenty leaks, against hourly air. `bias` is from July on."""
    random = np.random.default_rng(seed)
    air, hours = wandering_air(random, 365, 0.1), np.arange(24 * 365)
    filled = np.arange(52) * 168 + random.uniform(10, 16, 52)
    flasks = air(filled) + random.normal(0, 0.02, 52) + bias * (filled > 181 * 24)
    flasks += random.exponential(1, 52) * (random.random(52) < 0.05)
    in_situ = series(hours, air(hours) + random.normal(0, 0.02, hours.size), random=0.02)
    return compare(series(filled, flasks, random=0.02, type="flask"), in_situ)


def test_simulated_flasks_warn_of_a_bias_and_not_of_weather_or_leaks():
    sound = [simulated_year(seed, 0) for seed in range(20)]
    print(f"{(false := sum(bool(notes) for *_, notes in sound))} of 20 sound years are warned of")
    assert false <= 1
    matches = pd.concat([found for found, *_ in sound])
    assert 0.88 < (matches["difference"].abs() < 2 * matches["uncertainty_random"]).mean() < 0.96
    for seed in range(10):
        _, verdict, (note,) = simulated_year(seed, 0.08)
        assert verdict["is_off"].tolist() == (verdict["start"] >= "2021-07").tolist()
        assert verdict["difference"].iloc[-1] == pytest.approx(0.08, abs=0.03)
        assert "beyond the compatibility goal of 0.02" in note["message"]


@pytest.mark.slow
def test_real_air_agrees_with_itself(real_data):
    """Every twelfth sample of a real month is taken out, and plays a flask. The goal is 0.2 %."""
    air, warned = cape_grim_air(real_data), {0: [], 0.01: [], 0.05: []}
    hours = ((air.index - START) / pd.Timedelta("1h")).to_numpy()
    is_flask = np.arange(len(air)) % 12 == 5
    for name in air.columns[air.count() > 200]:
        value = air[name].to_numpy()
        in_situ = series(hours[~is_flask], value[~is_flask])
        for bias, found in warned.items():
            flasks = series(hours[is_flask], value[is_flask] * (1 + bias), type="flask")
            found.append(bool(compare(flasks, in_situ, goal=0.002 * air[name].median())[2]))
    print({bias: f"{sum(found)} of {len(found)} gases" for bias, found in warned.items()})
    assert len(warned[0]) > 40
    assert np.mean(warned[0]) < 0.05
    assert np.mean(warned[0.05]) > 0.7


@pytest.mark.slow
def test_a_wrong_tank_shows_in_the_summary_the_table_and_the_report(tmp_path):
    said = airchive("run", write_two(tmp_path, bias=0.01), "--cores", "1")
    assert "in-situ air at TOB (12 m) minus in-situ air of old (12 m) is +0.000101 ppb" in said
    table = pd.read_csv(tmp_path / "results/new/differences.csv")
    assert (table["difference"] / table["reference_value"]).tolist() == pytest.approx([0.01] * 12)
    assert "Against other records" in (tmp_path / "results/report.html").read_text()

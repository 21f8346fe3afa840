from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from direct.bench import START, alternating, direct_of, noisy, of, peaks_of, series_of, tanks
from pytest import approx
from scipy.signal import lfilter

from airchive.flags import Flag
from airchive.quality.flasks import average_samples, find_samples
from airchive.quality.steps import air_steps
from airchive.quality.tables import quality_tables
from airchive.settings.quality import QualitySettings
from airchive.simulate.sequences import Design, calibrate, simulate_station

REPLICATES, PAIR = Flag.REPLICATES_DISAGREE, Flag.PAIR_DISAGREES
SAMPLED = START - pd.Timedelta(days=9)


def averaged(series, compound, site):
    return average_samples(series, compound, find_samples(series, site))


def flask_series(areas, names, sample_time=SAMPLED, **columns):
    """Flasks, each injection between two standards, with a precision of 0.3 % and 100 a ppt."""
    standards = np.append(np.full(len(areas) + 1, 1000.0), noisy(200))
    runs = [
        run
        for pair in zip(standards, areas, strict=False)
        for run in zip(("W", "flask"), pair, strict=True)
    ]
    count = len(runs)
    runs += alternating(standards[len(areas) :])
    table = pd.DataFrame({"sample": names, "sample_time": sample_time, "site": "MHD"} | columns)
    table = table.set_axis(range(1, count, 2)).reindex(range(len(runs)))
    table["sample"] = table["sample"].fillna(pd.Series([name for name, _ in runs]))
    return series_of(direct_of(peaks_of(runs, detection_area=1, **table), tanks(W=(10.0, 0.1))))


def quality(direct, standards, **keys):
    tables, notes = quality_tables(
        series_of(direct), {"direct": direct}, standards, QualitySettings(**keys)
    )
    return tables, " ".join(note["message"] for note in notes)


@pytest.mark.parametrize(
    "areas, names, expected",
    [
        ([900, 902, 899, 903], "aabb", [0, 0, 0, 0]),
        ([900, 950, 899, 903], "aabb", [REPLICATES, REPLICATES, 0, 0]),
        ([900, 902, 950, 951], "aabb", [PAIR] * 4),
        ([900, 950, 902], "aaa", [0, REPLICATES, 0]),
        ([900, 950, 902], "abc", [0, PAIR, 0]),
        ([900, np.nan], "aa", [REPLICATES, REPLICATES | Flag.NOT_DETECTED]),
        ([1.2, np.nan], "aa", [0, Flag.NOT_DETECTED]),
    ],
)
@pytest.mark.parametrize("pair", ["", "p"])
def test_replicates_and_pairs_that_disagree(areas, names, expected, pair):
    assert of(flask_series(areas, list(names), pair=pair), "flag", "flask").tolist() == expected


def test_a_pair_is_one_value_at_its_sampling_time():
    later = SAMPLED + pd.Timedelta(minutes=5)
    series = flask_series(
        [900, 902, 899, 903], list("aabb"), [later, later, SAMPLED, SAMPLED], pair="p"
    )
    (row,) = averaged(series, "SF6", "MHD").to_dict("records")
    assert (row["sample_time"], row["count"], row["flag"]) == (SAMPLED, 4, 0)
    assert row["mole_fraction"] == approx(9.01)
    assert row["uncertainty_systematic"] == approx(0.0901)


def test_a_flask_and_its_pair_label_can_be_used_again():
    times = np.repeat([SAMPLED, SAMPLED + pd.Timedelta(days=7)], 4)
    series = flask_series([900] * 4 + [950] * 4, list("aabb") * 2, times, pair="p")
    assert averaged(series, "SF6", "MHD")["mole_fraction"].tolist() == approx([9.0, 9.5])


def test_replicates_with_no_sampling_time_are_still_replicates():
    series = flask_series([900, 902, 950, 952], list("aabb"), pd.NaT)
    assert averaged(series, "SF6", "MHD")["mole_fraction"].tolist() == approx([9.01, 9.51])


def test_the_random_uncertainty_of_a_pairs_mean_is_its_scatter():
    design = Design(
        days=30,
        flask_days=0.5,
        compounds=tuple("abcdef"),
        variability=0,
        tank_error=0,
        daily_cycle=0,
    )
    series = series_of(calibrate(simulate_station(design, 0)))
    means = pd.concat(averaged(series, name, "MHD") for name in design.compounds)
    assert of(series, "valid", "flask").mean() > 0.95
    means = means[means["count"] == 8]
    assert np.std((means["mole_fraction"] - 10) / means["uncertainty_random"]) == approx(
        1, abs=0.12
    )


def test_inlets_that_share_a_sampling_time_stay_apart():
    runs = [("W", 100), ("air", 50), ("air", 70), ("W", 100)]
    direct = direct_of(
        peaks_of(runs, inlet=[np.nan, 100, 10, np.nan], sample_time=START), tanks(W=10.0)
    )
    samples = averaged(series_of(direct), "SF6", "TOB")
    assert samples[["inlet", "mole_fraction"]].to_numpy().tolist() == [[10, 7], [100, 5]]
    assert samples["sample_time"].tolist() == [START, START + pd.Timedelta(seconds=1)]
    assert "another inlet" in quality(direct, tanks(W=10.0))[1]


def non_detects(**columns):
    runs = [run for area in (10, np.nan, 20, np.nan, 60) for run in (("W", 100), ("air", area))]
    return direct_of(peaks_of([*runs, ("W", 100)], **columns), tanks(W=10.0))


def test_only_the_annual_table_substitutes_half_the_limit():
    direct = non_detects(detection_area=4)
    (row,) = quality(direct, tanks(W=10.0))[0]["annual"].to_dict("records")
    assert (row["year"], row["count"], row["detected"], row["percent_detectable"]) == (
        2022,
        5,
        3,
        60,
    )
    assert (row["mean"], row["median"]) == approx((9.4 / 5, 1.0))
    kept = averaged(series_of(direct), "SF6", "TOB").iloc[1]
    assert np.isnan(kept["mole_fraction"])
    assert kept["flag"] == Flag.NOT_DETECTED
    assert kept["detection_limit"] == approx(0.4)


def test_non_detects_with_no_limit():
    tables, words = quality(non_detects(), tanks(W=10.0))
    assert tables["annual"]["mean"][0] == approx(3)
    assert "2 non-detects have no detection limit" in words
    tables, words = quality(non_detects(), tanks(W=10.0), detection_limit={"SF6": 0.4})
    assert (tables["annual"]["mean"][0], words) == (approx(9.4 / 5), "")


def test_methods_stand_side_by_side():
    direct = non_detects(detection_area=4)
    methods = {
        "direct": direct,
        "indirect": direct.assign(mole_fraction=2 * direct["mole_fraction"]),
    }
    annual = quality_tables(series_of(direct), methods, tanks(W=10.0), QualitySettings())[0][
        "annual"
    ]
    assert dict(zip(annual["method"], annual["median"], strict=True)) == approx(
        {"series": 1, "direct": 1, "indirect": 2}
    )


STATION = Design(
    days=24, step=3600, working=(10.2, 11.0), target=9.5, tank_error=0.0002, variability=0.005
)


def with_wrong_tank(design, tank, factor, seed=0):
    record = simulate_station(design, seed)
    record.standards.loc[record.standards["standard"] == tank, "value"] *= factor
    return quality(calibrate(record), record.standards)


@pytest.mark.parametrize("compound", ["SF6", "other"])
def test_a_wrong_standard_shows_in_the_target_and_as_a_step(compound):
    tables, words = with_wrong_tank(replace(STATION, compounds=(compound,)), "W2", 1.03)
    assert tables["targets"]["is_off"].tolist() == [False, True]
    assert tables["targets"]["difference"].tolist() == approx([0, 0.285], abs=0.02)
    assert tables["standard_changes"]["step"].tolist() == approx([0.3], abs=0.08)
    assert "Target tank T reads +0.2" in words
    assert "changes from W1 to W2 on 2021-03-13" in words


def test_sound_tanks_give_no_warning():
    assert [with_wrong_tank(STATION, "W2", 1, seed)[1] for seed in range(8)] == [""] * 8


def test_a_trend_in_air_is_no_step():
    runs = [run for i in range(80) for run in (("V" if i < 40 else "W", 100), ("air", 100 + i))]
    tables, words = quality(direct_of(peaks_of(runs), tanks(V=10.0, W=10.0)), tanks(V=10.0, W=10.0))
    assert tables["standard_changes"]["step"].tolist() == approx([0], abs=1e-9)
    assert not words


@pytest.mark.parametrize(
    "count, rho, size, least, most", [(60, 0.9, 0, 0, 2), (200, 0, 0, 0, 0), (200, 0, 2, 38, 40)]
)
def test_wandering_air_is_no_step_and_a_long_record_shows_a_small_one(
    count, rho, size, least, most
):
    random, time, warned = np.random.default_rng(0), np.arange(2.0 * count), 0
    for _ in range(40):
        air = lfilter([1], [1, -rho], random.normal(size=time.size)) + size * (time >= count)
        _, step, error = air_steps(time, air, time[[count]], 48)[:, 0]
        warned += abs(step) > 4 * error
    assert least <= warned <= most


@pytest.mark.parametrize("length", [3, 10])
def test_a_season_in_which_tanks_are_always_changed_is_no_step(length):
    years, changes, year = np.arange(0, length, 1 / 52), np.arange(1, length), 365.25 * 86400
    false = found = 0
    for seed, phase in enumerate(np.arange(20) / 20):
        angle = 2 * np.pi * (years + phase)
        air = 80 + 0.3 * years + 0.3 * np.sin(angle) + 0.15 * np.sin(2 * angle)
        air += np.random.default_rng(seed).normal(0, 0.05, years.size)
        _, step, error = air_steps(years * year, air, changes * year, 48)
        false += np.sum(np.abs(step) > 4 * error)
        _, step, error = air_steps(years * year, air + 8 * (years >= 2), changes * year, 48)
        found += np.flatnonzero(np.abs(step) > 4 * error).tolist() == [1]
    assert (false, found) == (0, 20)


def test_seasons_are_no_steps_where_a_tank_lasts_a_year_but_a_wrong_tank_is():
    years, year = np.arange(0, 14, 1 / 26), 365.25 * 86400
    false = found = 0
    for seed in range(20):
        random = np.random.default_rng(seed)
        changes = np.cumsum(random.uniform(0.8, 1.3, 10))
        air = (
            80 + 0.3 * years + 0.3 * np.sin(2 * np.pi * years) + random.normal(0, 0.05, years.size)
        )
        _, step, error = air_steps(years * year, air, changes * year, 48)
        false += np.sum(np.abs(step) > 4 * error)
        _, step, error = air_steps(years * year, air + 4 * (years > changes[4]), changes * year, 48)
        found += step[4] > 4 * error[4]
    assert (false, found) == (0, 20)

"""What is decided where the record is thin or odd, what is said, and how the config overrules."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from airchive.flags import Flag
from airchive.methods.otto.corrected import corrected_standards
from airchive.methods.otto.method import otto_tables
from airchive.model import has_flag, notes
from airchive.settings.otto import OttoSettings
from airchive.simulate.otto import Gas, Laboratory, simulate_flasks
from airchive.simulate.otto_score import calibrate, score
from airchive.storage import open_stage, save_stage

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SOUND = Gas(drifting=None, discordant=None, tank_error=0.001, stated=0.001)
LAB = Laboratory(years=8, tanks=9, every_days=14)


def said(result):
    return " ".join(note["message"] for note in notes(result.attrs) if note["level"] == "warning")


def status(result):
    return result["status"].isel(compound=0).to_series().to_dict()


def only(record, rows):
    return replace(record, injections=record.injections[rows].reset_index(drop=True))


def short(tanks, gas=SOUND):
    return simulate_flasks(0, gas, Laboratory(years=tanks - 1, tanks=tanks, double_changes=0))


def assert_declined(result, words):
    assert np.isnan(result["exponent"]).all()
    assert np.isnan(result["offset"]).all()
    assert has_flag(result["flag"], Flag.NOT_CALIBRATED).all()
    assert words in said(result)
    assert otto_tables(result)["otto_corrections"].empty


@pytest.mark.parametrize("tanks", [3, 4, 5])
def test_a_few_tanks_give_the_exponent(tanks):
    record = short(tanks)
    figures = score(record, calibrate(record))
    assert abs(figures["exponent_error"]) < 0.03
    assert figures["valid"] > 0.95


def test_two_tanks_are_too_few_but_still_give_the_plain_estimates():
    result = calibrate(short(2))
    assert_declined(result, "too few tanks")
    assert np.isfinite(result["s1_s2"]).mean() > 0.5
    assert np.isnan(result["s2_plus"]).all()


@pytest.mark.parametrize("error", [0, 0.003])
def test_tanks_that_are_all_alike_give_no_exponent(error):
    gas = replace(SOUND, trend="flat", dilution=0, tank_error=error, discordant=3, discord=0.05)
    assert_declined(calibrate(simulate_flasks(0, gas, LAB)), "too little spread")


def test_tanks_that_scatter_as_much_as_they_differ_give_no_exponent():
    assert_declined(calibrate(short(5, replace(SOUND, tank_error=0.03))), "too little spread")


def test_values_that_do_not_belong_to_the_responses_give_no_exponent():
    record = short(5)
    tanks = record.tanks.assign(value=6400 / record.tanks["value"])
    assert_declined(calibrate(replace(record, tanks=tanks)), "Check the tanks' names")


def test_of_two_tanks_that_could_each_be_the_discordant_one_neither_is_trusted():
    gas = Gas(tank_error=0.002, stated=0.002, drifting=None)
    record = simulate_flasks(5, gas, Laboratory(years=4, tanks=5, double_changes=0))
    result = calibrate(record)
    assert status(result)[record.discordant] == "discordant"
    assert not abs(float(result["exponent"][0]) - 1.15) > 2 * result["exponent_uncertainty"]


def test_two_discordant_tanks_do_not_hide_each_other():
    record = simulate_flasks(0, replace(SOUND, tank_error=0.003), Laboratory(every_days=21))
    record.tanks.loc[[3, 8], "value"] *= 1.02
    found = status(calibrate(record))
    assert [tank for tank in found if found[tank] != "used"] == ["ALM-03", "ALM-08"]


def around_the_double_change(record, days):
    first = (
        record.injections[record.injections["type"] == "standard"].groupby("sample")["time"].min()
    )
    change = first[first.diff() < pd.Timedelta("1D")].iloc[-1]
    return (record.injections["time"] - change).abs() < pd.Timedelta(days=days)


def test_groups_that_no_air_links_are_named_and_rest_on_their_own_values():
    record = simulate_flasks(0, SOUND, LAB)
    gap = around_the_double_change(record, 200) & (record.injections["type"] == "flask")
    record = only(record, ~gap)
    result = calibrate(record)
    assert "2 groups of tanks cannot be linked" in said(result)
    assert "bridged" not in result["link_kind"]
    figures = score(record, result)
    assert abs(figures["exponent_error"]) < 0.03
    assert figures["rms"] < 0.2


def test_lone_tanks_without_air_give_no_exponent():
    record = simulate_flasks(0, SOUND, LAB)
    lone = record.injections["sample"].isin(record.tanks["standard"][~record.tanks["diluted"]])
    assert_declined(calibrate(only(record, lone)), "cannot be linked")


def test_one_tank_at_a_time_is_enough_where_air_links_them_and_the_trend_spreads_them():
    record = simulate_flasks(0, replace(SOUND, trend="rising"), LAB)
    diluted = record.injections["sample"].isin(record.tanks["standard"][record.tanks["diluted"]])
    result = calibrate(only(record, ~diluted))
    assert float(result["exponent"][0]) == pytest.approx(1.15, abs=0.03)


@pytest.mark.parametrize("rows", [slice(0), slice(1), slice(3), slice(2, 3)])
def test_next_to_nothing_is_survived_and_saved(rows, tmp_path):
    result = calibrate(only(short(3), rows))
    assert_declined(result, "No Otto corrections are made")
    save_stage(result, tmp_path / "otto.nc")
    with open_stage(tmp_path / "otto.nc") as saved:
        assert otto_tables(saved)["otto_corrections"].empty


def test_a_compound_without_peaks_is_survived():
    record = short(3)
    record.injections["area"] = np.nan
    assert_declined(calibrate(record), "too few tanks")


def test_the_series_uses_the_partner_of_an_unstable_tank():
    record = simulate_flasks(0, replace(SOUND, drifting=3), LAB)
    result = calibrate(record).isel(compound=0)
    duty = result.sel(time=slice(*(result[k].values[3] for k in ("first_use", "last_use"))))
    duty = duty.isel(time=(duty["type"] == "flask") & (duty["valid"] == 1))
    partner = "s2_plus" if result["diluted"][3] else "s1_plus"
    assert duty.sizes["time"] > 50
    np.testing.assert_allclose(duty["mole_fraction"], duty[partner], rtol=1e-6)
    assert "ALM-03 is withheld as unstable: its ratio to" in said(result)


def test_air_between_two_unstable_tanks_is_flagged():
    result = calibrate(short(6), OttoSettings(unstable=["ALM-00", "ALM-01"]))
    flagged = has_flag(result["flag"][:, 0], Flag.UNSTABLE_STANDARD)
    alone = (result["time"] <= result["last_use"][0]).values
    flask = (result["type"] == "flask").values
    assert flagged[alone & flask].all()
    assert not flagged[~alone & flask].any()


def test_without_a_witness_both_tanks_of_a_wandering_pair_are_withheld_until_the_config_decides():
    lab = Laboratory(years=8, tanks=8, double_changes=3, sequence="1212")
    record = simulate_flasks(0, replace(SOUND, drifting=2), lab)
    result = calibrate(record)
    assert [status(result)[tank] for tank in ("ALM-02", "ALM-03")] == ["unstable", "unstable"]
    assert "do not show which tank is at fault" in said(result)
    for settings in (OttoSettings(keep=["ALM-03"]), OttoSettings(unstable=["ALM-02"])):
        decided = status(calibrate(record, settings))
        assert [decided[tank] for tank in ("ALM-02", "ALM-03")] == ["unstable", "used"]


def test_the_config_adds_and_removes_tanks_for_all_compounds_or_one():
    record = simulate_flasks(0, replace(SOUND, discordant=4, drifting=7), LAB)
    settings = OttoSettings(
        keep=["ALM-04"],
        withhold=[{"standard": "ALM-01", "compound": "CFC-113"}],
        unstable=[{"standard": "ALM-02", "compound": "SF6"}],
    )
    found = status(calibrate(record, settings))
    assert [found[f"ALM-0{n}"] for n in (1, 2, 4, 7)] == ["withheld", "used", "used", "unstable"]


@pytest.mark.parametrize("kind", ["bridged", "measured"])
def test_a_given_ratio_overrules(kind):
    record = simulate_flasks(0, SOUND, LAB)
    ratios = otto_tables(calibrate(record))["otto_ratios"]
    link = ratios[ratios["kind"] == kind].iloc[0]
    given = {key: link[key] for key in ("compound", "standard", "relative_to")}
    result = calibrate(record, OttoSettings(ratios=[given | {"ratio": link["ratio"] * 1.003}]))
    corrected = (result["assigned"] + result["offset"]).isel(compound=0).to_series()
    expected = (link["ratio"] * 1.003) ** float(result["exponent"][0])
    assert corrected[link["standard"]] / corrected[link["relative_to"]] == pytest.approx(expected)
    assert ("bridged" in result["link_kind"]) == (kind == "measured")


def test_an_uncertain_ratio_has_little_say_in_the_exponent():
    record = simulate_flasks(0, replace(SOUND, trend="rising"), LAB)
    true = record.tanks.set_index("standard")["true_value"] ** (1 / 1.15)
    link = otto_tables(calibrate(record))["otto_ratios"].query("kind == 'bridged'").iloc[0]
    wrong = {key: link[key] for key in ("compound", "standard", "relative_to")}
    wrong["ratio"] = 1.02 * true[link["standard"]] / true[link["relative_to"]]
    tanks = record.tanks["standard"].tolist()
    vague, firm = (
        calibrate(record, OttoSettings(ratios=[wrong | {"uncertainty": size}], keep=tanks))
        for size in (0.05, 0)
    )
    assert abs(float(vague["exponent"][0]) - 1.15) < 0.015
    assert score(record, vague)["rms"] < 0.2
    assert abs(float(firm["exponent"][0]) - 1.15) > 0.04


def test_a_contradiction_in_the_config_is_refused():
    with pytest.raises(ValidationError, match="under both keep and withhold"):
        OttoSettings(keep=["A"], withhold=[{"standard": "A", "compound": "SF6"}])


def test_drift_that_the_standards_table_describes_is_not_instability():
    record = simulate_flasks(0, replace(SOUND, drifting=3, drift=0.03), LAB)
    own = record.injections[record.injections["sample"] == "ALM-03"].iloc[[0, -1]]
    first = record.tanks.loc[3]
    values = own["mole_fraction"].values * first["value"] / first["true_value"]
    dated = record.tanks.loc[[3, 3]].assign(value=values, date=own["time"].values)
    record = replace(record, tanks=pd.concat([record.tanks.drop(3), dated]))
    result = calibrate(record)
    assert not result["withheld"].any()
    steady = calibrate(simulate_flasks(0, replace(SOUND, drifting=3, drift=0), LAB))
    flask = (result["type"] == "flask").values
    np.testing.assert_allclose(*(r["mole_fraction"][flask] for r in (result, steady)), rtol=3e-4)


def test_a_tank_without_a_value_links_its_partners_and_calibrates_nothing():
    record = simulate_flasks(0, SOUND, LAB)
    record = replace(record, tanks=record.tanks.drop(2))
    result = calibrate(record)
    assert np.isnan(result["offset"].sel(standard="ALM-02")).all()
    assert (result["link_kind"] == "bridged").sum() == 1
    figures = score(record, result)
    assert figures["valid"] > 0.95
    assert figures["rms"] < 0.16


def test_corrected_standards_are_near_the_truth_and_others_are_left_alone():
    record = simulate_flasks(0, replace(SOUND, discordant=4), LAB)
    other = record.tanks.iloc[:1].assign(standard="TARGET")
    table = corrected_standards(pd.concat([record.tanks, other]), calibrate(record))
    np.testing.assert_allclose(table["value"][:-1], record.tanks["true_value"], rtol=0.002)
    assert table["value"].iloc[-1] == other["value"].iloc[0]


def test_the_part_of_the_stated_uncertainty_that_all_tanks_share_is_added():
    record = short(5, replace(SOUND, stated=0.004))
    own, shared = (
        calibrate(record, OttoSettings(correlation=share)).isel(compound=0) for share in (0, 0.25)
    )
    added = shared["uncertainty_systematic"] ** 2 - own["uncertainty_systematic"] ** 2
    assert float(np.sqrt(added / own["mole_fraction"] ** 2).median()) == pytest.approx(0.002, 0.02)


@pytest.mark.parametrize("seed", range(4))
def test_a_tank_that_meanders_is_found_although_it_ends_near_its_start(seed):
    record = simulate_flasks(seed, Gas(tank_error=0.002, drift_shape="meander", drift=0.008), LAB)
    assert status(calibrate(record))[record.drifting] == "unstable"


def test_one_bad_day_does_not_make_a_tank_unstable():
    record = simulate_flasks(0, SOUND, LAB)
    runs = record.injections.copy()
    own, day = runs["sample"] == "ALM-05", runs["time"].dt.floor("D")
    runs.loc[own & (day == day[own].iloc[own.sum() // 2]), "area"] *= 1.01
    assert status(calibrate(replace(record, injections=runs)))["ALM-05"] == "used"

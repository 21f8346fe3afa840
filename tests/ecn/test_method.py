"""The ECN method on simulated stations, against their truth."""

import numpy as np
import pandas as pd
import pytest
from ecn.running import KNOWN, OCTANE, calibrate, compounds, errors, record, said, table

from airchive.flags import Flag
from airchive.methods.ecn.method import ecn_tables
from airchive.model import has_flag, with_flags
from airchive.storage import open_stage, save_stage

TERPENES = ("alpha-pinene", "limonene", "myrcene", "linalool")
ALKANES = {"A": {"n-hexane": 300.0, "n-octane": 200.0, "n-decane": 100.0}}


def row(result, compound):
    return ecn_tables(result)["ecn"].set_index("compound").loc[compound]


@pytest.mark.parametrize("settings", [{}, {"reference": "n-octane", "increments": "faiola"}])
def test_only_octane_in_the_standard_gives_terpenes_within_three_per_mille(settings):
    simulated = record(noise=0.0005)
    result = calibrate(simulated.peaks(), OCTANE, settings)
    for name in TERPENES:
        assert np.abs(errors(result, simulated, name)).max() < 0.003
        assert result["ecn"].sel(compound=name) == pytest.approx(KNOWN[name][1])
    assert set(result["scale"].values) == {"SIM-VOC"}
    assert said(result) == ""


def test_a_number_by_hand_in_mixed_units():
    peaks = record(sequence=["A", "air", "A"]).peaks({"n-octane": "ppb"})
    peaks = peaks.assign_coords(volume=("time", [1.0, 2.0, 1.0]))
    peaks["area"].loc[{"compound": "n-octane"}] = [990, np.nan, 1010]
    peaks["area"].loc[{"compound": "limonene"}] = [np.nan, 980, np.nan]
    peaks["detection_area"] = peaks["area"] / 100
    air = calibrate(peaks, {"A": {"n-octane": 25.0}}).sel(compound="limonene").isel(time=1)
    assert air["valid"] == 1
    assert air["mole_fraction"] == pytest.approx(10_000)
    assert air["detection_limit"] == pytest.approx(100)
    assert air["uncertainty_systematic"] == pytest.approx(10_000 * np.hypot(0.08, 0.01))


def test_a_measured_ecn_outranks_theory_also_under_a_later_standard():
    tanks = {"A": {"n-octane": 200.0, "myrcene": 150.0}, "B": {"n-octane": 180.0}}
    simulated = record(tanks, true_ecn={"myrcene": 7.58}, noise=0.002)
    result = calibrate(simulated.peaks(), tanks)
    found = row(result, "myrcene")
    assert (found["ecn_source"], found["ecn_count"]) == ("measured", 21)
    assert found["ecn"] == pytest.approx(7.58, rel=0.002)
    assert found["ecn_rsd"] == pytest.approx(0.002 * 2**0.5, rel=0.4)
    assert (found["delta_theory"], found["delta_carbon"]) == pytest.approx(
        (-0.219, -0.242), abs=0.002
    )
    assert np.abs(errors(result, simulated, "myrcene")).max() < 0.012
    assert "myrcene: Its measured ECN, 7.5" in said(result)
    one = result.sel(compound="myrcene")
    relative = (one["uncertainty_systematic"] / one["mole_fraction"]).values
    assert relative[1] == pytest.approx(0.01, rel=0.05)  # the error of A's octane cancels
    assert relative[-2] == pytest.approx(0.01 * 3**0.5, rel=0.05)


@pytest.mark.parametrize("settings", [{}, {"reference": "n-octane"}])
def test_a_standard_without_the_reference_is_measured_between_those_with_it(settings):
    tanks = OCTANE | {"B": {"linalool": 500.0}}
    sequence = ["A", "air", "air", "B"] * 3 + ["A", "air", "air"] * 20 + ["A"]
    simulated = record(tanks, sequence, {"linalool": 8.2})
    result = calibrate(simulated.peaks(), tanks, settings)
    assert row(result, "linalool")["ecn"] == pytest.approx(8.2, rel=0.001)
    assert np.abs(errors(result, simulated, "linalool")).max() < 0.001


def test_several_references_give_their_mean_carbon_response_even_where_one_is_missing():
    simulated = record(ALKANES, true_ecn={"n-hexane": 6 * 1.06, "n-decane": 10 * 0.97})
    peaks = simulated.peaks()
    peaks["area"].loc[{"compound": "n-hexane"}][30:60] = np.nan
    result = calibrate(peaks, ALKANES, {"reference": list(ALKANES["A"])})
    np.testing.assert_allclose(errors(result, simulated, "limonene"), 1 / 1.01 - 1, atol=5e-4)
    assert row(result, "n-hexane")["ecn"] == 6
    assert row(result, "n-hexane")["ecn_measured"] == pytest.approx(6 * 1.06 / 1.01)
    alone = calibrate(peaks, ALKANES)
    assert np.abs(errors(alone, simulated, "limonene")).max() < 5e-4


def test_by_default_each_standard_serves_with_the_best_that_it_holds():
    tanks = {
        "A": {"n-octane": 200.0, "toluene": 90.0},
        "B": {"toluene": 80.0},
        "C": {"n-hexane": 70.0},
    }
    simulated = record(tanks, true_ecn={"toluene": 6.9})
    result = calibrate(simulated.peaks(), tanks)
    assert np.abs(errors(result, simulated, "limonene")).max() < 0.001
    assert "relative to toluene in B" in said(result, "info")


def test_a_named_reference_does_not_apply_under_a_standard_that_lacks_it():
    tanks = OCTANE | {"B": {"toluene": 80.0}}
    simulated = record(tanks, ["air"] + ["A", "air"] * 9 + ["A", "air"] + ["B", "air"] * 9 + ["B"])
    flag = (
        calibrate(simulated.peaks(), tanks, {"reference": "n-octane"})["flag"]
        .sel(compound="limonene")
        .values
    )
    assert flag[[0, 2, 20, 22]].tolist() == [
        Flag.STANDARD_GAP,
        0,
        Flag.STANDARD_GAP,
        Flag.NOT_CALIBRATED | Flag.NO_REFERENCE,
    ]


def test_a_jump_of_the_reference_flags_the_terpenes():
    peaks = record(noise=0.001).peaks()
    peaks["area"][42:] *= 1.1
    flag = calibrate(peaks, OCTANE)["flag"].sel(compound="limonene").values
    assert flag[[39, 41, 43, 45]].tolist() == [0, Flag.STANDARD_JUMP, Flag.STANDARD_JUMP, 0]


def test_a_reference_that_drifts_in_its_tank():
    simulated = record()
    time, peaks = simulated.injections["time"], simulated.peaks()
    peaks["area"].loc[{"compound": "n-octane"}] *= np.linspace(1, 0.95, len(time))
    standards = pd.concat([table(OCTANE)] * 2).assign(
        value=[200.0, 190.0], date=time.iloc[[0, -1]].values
    )
    assert np.abs(errors(calibrate(peaks, standards), simulated, "limonene")).max() < 0.001


def test_an_internal_standard_cancels_what_changes_from_run_to_run():
    simulated = record(sequence=["air"] * 40)
    peaks = simulated.peaks()
    peaks["area"].loc[{"compound": "n-octane"}] *= 250 / simulated.truth["n-octane"].to_numpy()
    peaks["area"] *= np.random.default_rng(0).uniform(0.5, 1.5, (40, 1))
    peaks["area"].loc[{"compound": "n-octane"}][7] = np.nan
    result = calibrate(peaks, {"spike": {"n-octane": 250.0}}, {"internal_standard": "spike"})
    assert np.abs(errors(result, simulated, "limonene")).max() < 1e-9
    assert result["flag"].sel(compound="limonene")[7] == Flag.NO_REFERENCE
    assert has_flag(result["flag"].sel(compound="n-octane"), Flag.NOT_CALIBRATED).all()


def test_pressure_and_temperature_give_the_amount():
    simulated, random = record(), np.random.default_rng(0)
    pressure, temperature = random.uniform(400, 900, 81), random.uniform(285, 305, 81)
    peaks = simulated.peaks()
    peaks["area"] *= (pressure / temperature)[:, None]
    pressure[5] = np.nan
    peaks = peaks.assign_coords(pressure=("time", pressure), temperature=("time", temperature))
    result = calibrate(peaks, OCTANE)
    assert np.abs(errors(result, simulated, "limonene")).max() < 0.001
    assert has_flag(result["flag"][5], Flag.NO_VOLUME).all()


def by_mass(nanograms, **more):
    return {"masses": {"L": {"nanograms": nanograms}}, "volume_unit": "mL", **more}


def test_a_standard_given_by_mass():
    """11.423 ng of octane are 0.1 nmol. A litre at 0 °C and 1 atm is 1/22.414 mol."""
    peaks = record({"L": OCTANE["A"]}, ["L", "air", "L"]).peaks()
    peaks = peaks.assign_coords(volume=("time", [2.0, 1000.0, 2.0]))
    peaks["area"].loc[{"compound": "n-octane"}] = [800, np.nan, 800]
    peaks["area"].loc[{"compound": "limonene"}] = [np.nan, 98, np.nan]
    result = calibrate(peaks, {}, by_mass({"n-octane": 11.423})).sel(compound="limonene")
    assert result["mole_fraction"][1] == pytest.approx(0.01e-9 * 22.414 * 1e12, rel=1e-4)
    assert (result["valid"][1], result["scale"]) == (1, "gravimetric")
    unmeasured = calibrate(
        peaks.assign_coords(volume=("time", [np.nan] * 3)), {}, by_mass({"n-octane": 1})
    )
    assert not unmeasured["valid"].any() and "no sample has a `volume`" in said(unmeasured)


def test_an_internal_standard_given_by_mass():
    peaks = record(sequence=["air"] * 2).peaks().assign_coords(volume=("time", [1000.0, 500.0]))
    peaks["area"].loc[{"compound": "n-octane"}] = 800
    peaks["area"].loc[{"compound": "limonene"}] = 98
    result = calibrate(peaks, {}, by_mass({"n-octane": 11.423}, internal_standard="L"))
    np.testing.assert_allclose(
        result["mole_fraction"].sel(compound="limonene"), [224.14, 448.28], rtol=1e-4
    )


def test_impurities_are_taken_off_a_compound_and_off_the_reference():
    true = {
        "A": {
            "n-octane": 190.0,
            "n-hexane": 10.0,
            "limonene": 92.0,
            "p-cymene": 5.0,
            "myrcene": 3.0,
        }
    }
    stated = {"A": {"n-octane": 200.0, "limonene": 100.0}}
    simulated = record(true, true_ecn={"limonene": 9.5})
    impurities = {"A": {"limonene": ["p-cymene", "myrcene"], "n-octane": "n-hexane"}}
    result = calibrate(simulated.peaks(), stated, {"impurities": impurities})
    assert row(result, "limonene")[["ecn", "purity"]].tolist() == pytest.approx([9.5, 0.92])
    assert row(result, "n-octane")["purity"] == pytest.approx(0.95)
    assert np.abs(errors(result, simulated, "alpha-pinene")).max() < 0.001
    assert row(calibrate(simulated.peaks(), stated), "limonene")["ecn"] == pytest.approx(
        9.5 * 0.92 / 0.95
    )


def test_impurities_of_a_weighed_compound_count_by_mass():
    """Moles of 1 : 0.9 : 0.1 weigh 114.23 : 122.62 : 9.214; the last two count as one."""
    simulated = record(
        {"L": {"n-octane": 100.0, "limonene": 90.0, "toluene": 10.0}}, true_ecn={"limonene": 9.5}
    )
    settings = by_mass(
        {"n-octane": 114.23, "limonene": 122.62 + 9.214}, impurities={"L": {"limonene": "toluene"}}
    )
    assert row(calibrate(simulated.peaks(), {}, settings), "limonene")["ecn"] == pytest.approx(
        9.5, rel=2e-4
    )


def test_references_on_two_scales_are_not_mixed_silently():
    standards = table(ALKANES).assign(scale=["X", "Y", "X"])
    result = calibrate(record(ALKANES).peaks(), standards, {"reference": list(ALKANES["A"])})
    assert result["scale"].sel(compound="limonene") == "X + Y"
    assert "different scales: X and Y" in said(result)


def test_a_compound_without_an_ecn_is_left_to_other_methods():
    given = compounds(smiles={}, ecn={"limonene": 9.8})
    simulated = record()
    result = calibrate(simulated.peaks(), OCTANE, {}, given)
    assert np.abs(errors(result, simulated, "limonene")).max() < 0.001
    assert has_flag(result["flag"].sel(compound="myrcene"), Flag.NOT_CALIBRATED).all()
    assert result["mole_fraction"].sel(compound="myrcene").isnull().all()


def test_a_non_detect_keeps_its_flag_and_its_limit():
    peaks = record().peaks()
    peaks["detection_area"] = peaks["area"].copy()
    flag = peaks["flag"].values.copy()
    peaks["area"][1], flag[1] = np.nan, Flag.NOT_DETECTED
    air = calibrate(with_flags(peaks, flag), OCTANE).sel(compound="limonene").isel(time=1)
    assert air["flag"] == Flag.NOT_DETECTED
    assert air["detection_limit"] == pytest.approx(record().truth["limonene"][1], rel=1e-3)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("settings", [{}, {"reference": ["n-octane", "toluene"]}])
@pytest.mark.parametrize("runs", [slice(0), slice(1), slice(1, 4), slice(2), slice(None, None, 4)])
def test_records_that_calibrate_no_air_survive(runs, settings, tmp_path):
    result = calibrate(record().peaks().isel(time=runs), OCTANE, settings)
    assert not result["valid"].values[result["type"].values == "air"].any()
    save_stage(result, tmp_path / "ecn.nc")
    with open_stage(tmp_path / "ecn.nc") as stored:
        pd.testing.assert_frame_equal(ecn_tables(stored)["ecn"], ecn_tables(result)["ecn"])


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_reference_that_never_shows_is_a_warning():
    peaks = record().peaks()
    peaks["area"].loc[{"compound": "n-octane"}] = np.nan
    result = calibrate(peaks, OCTANE)
    assert not result["valid"].any()
    assert "Nothing is calibrated by ECN" in said(result)


def by_dilution(octane=0.1, flow_temperature=273.15, **liquids):
    liquids["n-octane"] = {"microlitres_per_hour": octane, "density": 0.703}
    made = {"liquids": liquids, "litres_per_minute": 10, "flow_temperature": flow_temperature}
    return {"dilutions": {"D": made}}


@pytest.mark.parametrize("kelvin, litres_per_mole", [(273.15, 22.414), (298.15, 24.465)])
def test_a_standard_made_by_dynamic_dilution(kelvin, litres_per_mole):
    """70.3 µg of octane (114.23 g/mol) and 122.5 µg of limonene (136.24) an hour, in 600 L."""
    ppt = 1e6 * litres_per_mole / 600
    made = {"n-octane": 70.3 / 114.23 * ppt, "limonene": 126.3 * 0.97 / 136.24 * ppt}
    assert all(20_000 < value < 55_000 for value in made.values())  # the paper's range
    simulated = record({"D": made}, true_ecn={"limonene": 9.5})
    limonene = {"microlitres_per_hour": 0.15, "density": 0.842, "purity": 0.97}
    result = calibrate(simulated.peaks(), {}, by_dilution(0.1, kelvin, limonene=limonene))
    assert row(result, "limonene")["ecn"] == pytest.approx(9.5, rel=2e-4)
    assert np.abs(errors(result, simulated, "myrcene")).max() < 0.001
    assert result["scale"].sel(compound="myrcene") == "dynamic dilution"
    octane = result.sel(compound="n-octane").isel(time=1)
    assert octane["uncertainty_systematic"] / octane["mole_fraction"] == pytest.approx(0.05)


def test_impurities_of_a_diluted_liquid_count_by_mass():
    """Moles of 1 : 0.9 : 0.1 weigh 114.23 : 122.62 : 9.214; the last two are one liquid."""
    simulated = record(
        {"D": {"n-octane": 100.0, "limonene": 90.0, "toluene": 10.0}}, true_ecn={"limonene": 9.5}
    )
    limonene = {"microlitres_per_hour": 122.62 + 9.214, "density": 0.703}
    settings = by_dilution(114.23, limonene=limonene)
    settings["impurities"] = {"D": {"limonene": "toluene"}}
    found = row(calibrate(simulated.peaks(), {}, settings), "limonene")
    assert found["ecn"] == pytest.approx(9.5, rel=2e-4)
    limonene["purity"] = 0.93
    with pytest.raises(ValueError, match="taken off twice"):
        calibrate(simulated.peaks(), {}, settings)

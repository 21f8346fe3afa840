"""A published record stays as it is when data are added."""

from dataclasses import replace

import numpy as np
import pytest

from airchive.errors import InputError
from airchive.methods.otto.method import otto_tables
from airchive.model import notes
from airchive.settings.reading import ReadingSettings
from airchive.simulate.otto import Gas, Laboratory, simulate_flasks
from airchive.simulate.otto_score import calibrate, score
from airchive.storage import save_table
from airchive.tables.otto import read_frozen
from airchive.tables.write import table_text

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
LAB = Laboratory(years=11, tanks=12, every_days=14)
GAS = Gas(tank_error=0.001, drifting=2, discordant=4)


def freeze(result, folder):
    save_table(otto_tables(result)["otto_corrections"], folder / "frozen.csv")
    return read_frozen(folder / "frozen.csv", "frozen.csv", ReadingSettings())


def until(record, share):
    sessions = int(len(record.injections) / len(LAB.sequence) * share)
    return replace(record, injections=record.injections[: sessions * len(LAB.sequence)])


def assert_unmoved(published, later):
    flask = ((published["type"] == "flask") & (published["valid"][:, 0] == 1)).values
    rows = np.flatnonzero(flask & (later["valid"].values[: len(flask), 0] == 1))
    assert len(rows) > 0.98 * flask.sum()
    for name in ("mole_fraction", "uncertainty_systematic"):
        np.testing.assert_array_equal(later[name].values[rows], published[name].values[rows])
    for name in ("exponent", "exponent_uncertainty", "offset", "offset_uncertainty"):
        assert later[name].sel(published[name].indexes).equals(published[name])


@pytest.mark.parametrize("seed", [0, 1, 4])
def test_new_tanks_get_their_offsets_and_published_values_keep_every_bit(seed, tmp_path):
    record = simulate_flasks(seed, replace(GAS, discordant=10), LAB)
    published = calibrate(until(record, 0.6))
    later = calibrate(record, frozen=freeze(published, tmp_path))
    assert_unmoved(published, later)
    assert later.sizes["standard"] >= published.sizes["standard"] + 3
    assert float(calibrate(record)["exponent"][0]) != float(published["exponent"][0])
    figures = score(record, later)
    assert figures["found"]
    assert figures["valid"] > 0.95
    assert figures["rms"] < 0.2
    assert figures["step"] < 0.2
    assert "The frozen file has no offset for" in later.attrs["notes"]


def test_uncertainties_cover_the_truth_after_a_freeze(tmp_path):
    """One error of scale runs through a whole record, so only many records show the coverage."""
    coverage = []
    for seed in range(10):
        record = simulate_flasks(seed, replace(GAS, discordant=10), LAB)
        later = calibrate(record, frozen=freeze(calibrate(until(record, 0.6)), tmp_path))
        coverage.append(score(record, later)["coverage"])
    assert 90 < np.mean(coverage) < 98


def test_a_tank_that_turns_unstable_later_moves_nothing_through_two_freezes(tmp_path):
    record = simulate_flasks(0, replace(GAS, drifting=7, drift_shape="late"), LAB)
    own = np.flatnonzero(record.injections["sample"] == "ALM-07")
    published = calibrate(until(record, own[len(own) // 2] / len(record.injections)))
    assert published["status"].sel(standard="ALM-07") == "used"
    later = calibrate(record, frozen=freeze(published, tmp_path))
    assert later["status"].sel(standard="ALM-07") == "unstable"
    assert_unmoved(published, later)
    assert score(record, later)["rms"] < 0.2
    assert_unmoved(later, calibrate(record, frozen=freeze(later, tmp_path)))


@pytest.fixture(scope="module")
def published():
    record = simulate_flasks(0, GAS, LAB)
    return record, calibrate(record)


def test_a_frozen_exponent_serves_a_record_too_short_to_give_one(published, tmp_path):
    record, whole = published
    part = calibrate(until(record, 0.05), frozen=freeze(whole, tmp_path))
    assert part.sizes["standard"] == 2
    flask = np.flatnonzero(part["type"] == "flask")
    np.testing.assert_array_equal(part["mole_fraction"][flask], whole["mole_fraction"][flask])


def test_a_revised_value_and_a_missing_compound_are_pointed_out(published, tmp_path):
    record, result = published
    frozen = freeze(result, tmp_path)
    revised = replace(record, tanks=record.tanks.assign(value=record.tanks["value"] * 1.01))
    assert "changed after the freeze" in calibrate(revised, frozen=frozen).attrs["notes"]
    other = calibrate(record, frozen=frozen.assign(compound="CFC113"))
    assert "Did you mean 'CFC-113'?" in notes(other.attrs)[0]["message"]
    assert "fitted anew" in other.attrs["notes"]


def test_the_least_table_in_another_unit_is_enough(published, tmp_path):
    record, result = published
    table = otto_tables(result)["otto_corrections"].assign(unit="ppb")
    table[["offset", "offset_uncertainty"]] /= 1000
    table = table.drop(columns=["value", "correlation", "status", "start", "end", "unstable_from"])
    table.to_csv(tmp_path / "least.csv", index=False)
    again = calibrate(record, frozen=read_frozen(tmp_path / "least.csv", "", ReadingSettings()))
    np.testing.assert_allclose(again["mole_fraction"], result["mole_fraction"], rtol=1e-9)


def test_the_table_survives_being_restored_from_an_archive(published, tmp_path):
    frozen = freeze(published[1], tmp_path)
    (tmp_path / "again.csv").write_text(table_text(frozen))
    assert read_frozen(tmp_path / "again.csv", "again.csv", ReadingSettings()).equals(frozen)


def test_all_faults_of_the_table_are_named(tmp_path):
    (tmp_path / "f.csv").write_text(
        "compound,standard,unit,offset,offset_uncertainty,exponent,exponent_uncertainty,status\n"
        "SF6,A,ppt,0.01,0.01,1.1,0.01,used\n"
        "SF6,B,ppt,0.02,0.01,1.2,0.01,used\n"
        "SF6,C,ppt,,0.01,1.1,0.01,used\n"
        "SF6,D,ppt,0.03,0.01,1.1,0.01,bad\n"
    )
    with pytest.raises(InputError) as error:
        read_frozen(tmp_path / "f.csv", "f.csv", ReadingSettings())
    for fault in ("row 3: exponent 1.2 differs", "row 4: offset is empty", "row 5: status 'bad'"):
        assert f"f.csv, {fault}" in str(error.value)

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from indirect.by_hand import NEW, OLD, air, changed, plain
from indirect.running import prepare, run
from pydantic import ValidationError

from airchive.flags import Flag
from airchive.methods.indirect.method import indirect_tables
from airchive.model import notes
from airchive.settings.indirect import IndirectSettings
from airchive.storage import open_stage, save_stage

PAIR = {"main_reference": "a", "evaluation_reference": "b"}
each_method = pytest.mark.parametrize("method", ["single", "plane", "ensemble"])


def warnings(result):
    return " ".join(note["message"] for note in notes(result.attrs) if note["level"] == "warning")


def assert_true_air(result, tolerance=1e-6):
    assert air(result, "valid").all()
    assert air(result) == pytest.approx(2, rel=tolerance)


@each_method
@pytest.mark.parametrize("sequence", [OLD + NEW, NEW + OLD, OLD + NEW + OLD])
def test_the_known_period_may_come_at_any_time(method, sequence):
    result = run(plain(sequence), method=method)
    assert_true_air(result)
    assert result["is_target"].values.tolist() == [0, 0, 0, 1]
    assert (air(result, "flag", "a") == Flag.NOT_CALIBRATED).all()
    assert warnings(result) == ""


@pytest.mark.parametrize(("units", "factor"), [("ppt", 0.8), (["ppb", "ppt", "ppt", "ppt"], 800)])
def test_the_rrf_is_mole_for_mole(units, factor):
    result = run(plain(units=units), **PAIR)
    assert indirect_tables(result)["indirect_rrf"].loc[0, "rrf"] == pytest.approx(factor)
    assert_true_air(result)
    assert_true_air(run(plain(OLD, units=units), **PAIR, rrf={"x": factor}))


@each_method
def test_a_given_rrf_overrules_the_tanks(method):
    result = run(plain(), method=method, main_reference="a", rrf={"x": 0.4}, rrf_uncertainty=0.07)
    assert air(result) == pytest.approx(4)
    assert air(result, "uncertainty") == pytest.approx(0.07 * 4, rel=1e-3)


@each_method
@pytest.mark.parametrize("unassigned", [(), [("cylinder", name) for name in "abc"]])
def test_a_target_cylinder_gives_the_rrf(method, unassigned):
    sequence = [*OLD, "cylinder", *OLD, "cylinder", "old"]
    assert_true_air(run(plain(sequence, unassigned=unassigned), method=method))


def test_air_beside_an_unstable_standard_is_flagged_and_stays_out_of_the_rrf():
    change = changed(slice(10, 17), [1, 1.2, 1, 1.3]) * changed(slice(61, 70), [1, 0.8, 1, 0.7])
    result = run(plain(change=change), **PAIR).sel(compound="x")
    unstable = np.flatnonzero(result["flag"].values & Flag.UNSTABLE_REFERENCE)
    assert unstable.tolist() == [*range(9, 18), *range(60, 71)]
    assert float(result["rrf"]) == pytest.approx(0.8)
    assert result["mole_fraction"].values[11] == pytest.approx(2.6)
    wider = run(plain(change=change), **PAIR, tolerance=0.25)
    assert not (wider["flag"].values & Flag.UNSTABLE_REFERENCE).any()


def test_the_ensemble_follows_a_tilt_that_one_reference_cannot():
    station = plain(change=changed(slice(0, 41), np.exp([-0.04, 0, 0.08, 0.04])))
    assert_true_air(run(station), tolerance=2e-3)
    assert air(run(station, **PAIR))[:20] == pytest.approx(2 * np.exp(0.08))


@each_method
def test_a_peak_without_a_value_in_the_old_tank_changes_nothing(method):
    station = plain()
    traces = np.random.default_rng(0).uniform(1, 50, len(OLD[::2]))
    station.peaks["area"].values[:41:2, 3], station.peaks["flag"].values[:] = traces, 0
    result = run(station, method=method)
    assert_true_air(result)
    assert air(result, "uncertainty").max() < 1e-3


@each_method
def test_flags_are_the_references_and_the_airs_own(method):
    station = plain([*OLD, "air", *NEW], change=changed(slice(0, 7), 1.5, len(OLD + NEW) + 1))
    flags = pd.DataFrame(
        {"start": station.peaks["time"].values[[13, 21]], "compound": ["x", "a"], "reason": "test"}
    )
    flags = flags.assign(end=flags["start"], sample="", site="")
    flag = prepare(station, flags)(method=method, **PAIR)["flag"].sel(compound="x").values
    found = {row: flag[row] for row in np.flatnonzero(station.unknown_air & (flag != 0))}
    assert found == {7: Flag.STANDARD_JUMP, 13: Flag.MANUAL, 41: Flag.STANDARD_GAP}


@each_method
def test_a_curved_detector_is_honoured(method):
    exponent = np.array([1.1, 0.95, 1.0, 1.2])
    calibrate = prepare(plain(exponent=exponent))
    assert_true_air(calibrate(exponent=np.array([1.1, 0.95, np.nan, 1.2]), method=method))
    assert air(calibrate(method=method)).min() > 2.2


@each_method
def test_tanks_side_by_side_and_a_tank_that_drifts(method):
    assert_true_air(run(plain(OLD + ["new", "old", "air"] * 9 + ["new", "old"]), method=method))
    hours = np.arange(len(OLD + NEW))
    losing = np.where((hours < 41) & (hours % 2 == 0), 1 - hours / 400, 1)[:, None]
    station = plain(change=losing ** np.array([1, 1, 1, 0]))
    old = station.standards[station.standards["standard"] == "old"]
    dated = [
        old.assign(value=old["value"] * share, date=station.peaks["time"].values[hour])
        for hour, share in ((0, 1), (40, 0.9))
    ]
    standards = pd.concat([*dated, station.standards.drop(old.index)])
    assert_true_air(run(replace(station, standards=standards), method=method), tolerance=1e-4)


def test_a_reference_that_the_known_tank_lacks_is_tied_in_through_the_others():
    unassigned = [("old", "a"), ("old", "b"), ("cylinder", "x"), ("new", "c")]
    station = plain([*OLD, *["cylinder", "air"] * 9, "cylinder", *NEW], unassigned=unassigned)
    station.peaks["type"].values[station.peaks["type"].values == "target"] = "standard"
    assert_true_air(run(station))


@each_method
def test_tanks_with_no_reference_in_common_give_no_number(method):
    result = run(plain(unassigned=[("old", "a"), ("old", "b"), ("new", "c")]), method=method)
    assert np.isnan(air(result)[:20]).all()
    assert (air(result, "flag")[:20] & Flag.NOT_CALIBRATED).all()


def test_a_reference_that_collapses_for_many_runs_is_left_out():
    assert_true_air(run(plain(change=changed(slice(8, 29), [1, 0.01, 1, 1]))), tolerance=1e-4)


def test_warns_where_the_rrf_is_carried_too_far():
    station = plain(OLD * 3 + NEW[:9])
    assert "carried 5.1 days" in warnings(run(station))
    assert "the 1.0 days" in warnings(run(station))
    assert warnings(run(station, max_carry=20)) == ""


@each_method
def test_one_reference_alone_gives_values_and_says_that_nothing_checks_them(method):
    result = run(plain(), method=method, exclude=["b", "c"])
    assert_true_air(result)
    assert air(result, "uncertainty")[:15] == pytest.approx(2 * 0.1 / np.sqrt(3), rel=1e-3)
    assert "No held-out reference can validate" in warnings(result)


@each_method
def test_a_target_with_no_rrf_is_left_to_the_next_method(method):
    result = run(plain(OLD), method=method)
    assert (air(result, "flag") == Flag.NOT_CALIBRATED).all()
    assert "x has no indirect values" in warnings(result)


def only(station, columns):
    compounds = station.compounds.iloc[columns]
    standards = station.standards[station.standards["compound"].isin(compounds["compound"])]
    peaks = station.peaks.isel(compound=columns)
    return replace(station, peaks=peaks, compounds=compounds, standards=standards)


ODD = {
    "no injections": lambda: plain([]),
    "no standards": lambda: plain(["air"] * 5),
    "no air": lambda: plain(["old"] * 5 + ["new"] * 5),
    "one standard": lambda: plain(["new"]),
    "one compound": lambda: only(plain(), [3]),
    "no peaks at all": lambda: plain(change=np.nan),
    "no peaks of the target": lambda: plain(change=[1, 1, 1, np.nan]),
}


@pytest.mark.parametrize(
    "keys", [{}, {"method": "single"}, {"method": "plane"}, PAIR | {"rrf": {"c": 0.5}}]
)
@pytest.mark.parametrize("name", ODD)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_odd_records_give_no_valid_air_and_can_be_saved(name, keys, tmp_path):
    result = run(ODD[name](), **keys)
    assert not air(result, "valid").any()
    save_stage(result, tmp_path / "indirect.nc")
    with open_stage(tmp_path / "indirect.nc") as saved:
        assert [len(t) for t in indirect_tables(saved).values()] == [
            len(t) for t in indirect_tables(result).values()
        ]


@each_method
def test_the_shortest_record(method):
    assert_true_air(run(plain(["old", "air", "old", "new", "air", "new"]), method=method))


def test_the_default_method():
    assert IndirectSettings.model_validate(None).chosen_method == "ensemble"
    assert IndirectSettings(main_reference="a").chosen_method == "single"
    assert IndirectSettings(main_reference="a").named_pair == ("a", None)
    assert IndirectSettings(main_reference="a", method="ensemble").chosen_method == "ensemble"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"main_reference": "a", "evaluation_reference": "a"}, "both references"),
        ({"main_reference": "a", "exclude": ["a"]}, "also under exclude"),
        ({"main_reference": "a", "targets": ["a"]}, "cannot be a target"),
        ({"rrf": {"x": 1}}, "name a main_reference"),
        ({"main_reference": "a", "targets": ["b"], "rrf": {"x": 1}}, "not under targets"),
    ],
)
def test_roles_that_contradict_each_other_are_refused(keys, words):
    with pytest.raises(ValidationError, match=words):
        IndirectSettings(**keys)

"""Values that pass from tank to tank, against closed forms and the truth of simulations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from direct.bench import START, peaks_of, said, tanks
from transfer import chain

from airchive.simulate.tank_chain import ChainDesign, simulate_chain
from airchive.standards.assigned import Standards
from airchive.standards.certificates import fit_certificates
from airchive.standards.joint_fit import UNKNOWN_CURVE, DetectorCurve, JointFit
from airchive.standards.transfer import transfer_tables
from airchive.standards.transfer_notes import advice_without_transfer

HALF_YEAR = ChainDesign(years=0.5, working=1, tertiaries=1, drifting=0, tank_error=1e-6)
DRIFTING = replace(HALF_YEAR, drifting=1, drift=(0.03, 0.03), by_pressure=0)


def meetings(*pairs, contents, exponent=1.0, noise=1e-4):
    """Each pair of tanks takes turns for a day of its own, the first one more often."""
    runs, hours = [], []
    for day, (often, seldom) in enumerate(pairs):
        runs += [often, seldom] * 5 + [often]
        hours += list(24 * 10 * day + 1 + np.arange(11))
    error = 1 + noise * np.random.default_rng(0).standard_normal(len(runs))
    area = [(contents.get(name) or contents[name[0]]) ** (1 / exponent) for name in runs] * error
    return chain.responses_of(peaks_of(list(zip(runs, area, strict=True)), hours))


def values(stage):
    table = transfer_tables(stage)["tanks"]
    how = {"value": "mean", "uncertainty": "mean", "origin": "first", "chain": "first"}
    return table.groupby("standard").agg(how | {"anchors": "first", "annual_drift": "first"})


def elsewhere(*rows):
    table = pd.DataFrame(rows, columns=["standard", "reference", "ratio", "uncertainty"])
    return table.assign(compound="SF6", time=START)


def test_a_value_passes_through_two_tanks_with_the_anchors_uncertainty():
    responses = meetings("BA", "CB", contents={"A": 10, "B": 11, "C": 9})
    found = values(chain.transfer(responses, tanks(A=(20, 0.1))))
    assert found["value"].tolist() == pytest.approx([20, 22, 18], rel=2e-4)
    assert found["uncertainty"].tolist() == pytest.approx([0.1, 0.11, 0.09], rel=0.01)
    assert found["chain"].tolist() == ["A", "B < A", "C < B < A"]


def test_two_anchors_are_weighted_by_their_uncertainties_and_keep_their_own_values():
    responses = meetings("WA", "WB", contents={"A": 10, "B": 10, "W": 10})
    given = tanks(A=(100, 0.1), B=(100.3, 0.2))
    found = values(chain.transfer(responses, given))
    assert found["value"].tolist() == pytest.approx([100, 100.3, 100.06], abs=0.02)
    assert found.loc["W", "uncertainty"] == pytest.approx((1 / 0.01 + 1 / 0.04) ** -0.5, rel=0.02)
    assert found.loc["W", "anchors"] == "A 80 %; B 20 %"


def test_what_anchors_have_in_common_does_not_average_down():
    responses = meetings("WA", "WB", contents={"A": 10, "B": 10, "W": 10})
    stage = chain.transfer(responses, tanks(A=(100, 0.2), B=(100, 0.2)), correlation=0.5)
    assert values(stage).loc["W", "uncertainty"] == pytest.approx(0.2 * 0.75**0.5, rel=0.02)


def test_anchors_that_contradict_each_other_are_named_and_either_may_be_right():
    responses = meetings("WA", "WB", contents={"A": 10, "B": 10, "W": 10})
    stage = chain.transfer(responses, tanks(A=(100, 0.1), B=(103, 0.1)))
    assert "does not close" in said(stage)
    assert "the value of A, or the value of B" in said(stage)
    found = values(stage)
    assert found.loc["W", "annual_drift"] == 0
    for truth in (100, 103):
        assert (np.abs(found["value"] - truth) < 2.2 * found["uncertainty"]).all()


def test_a_loop_of_comparisons_that_does_not_close_is_named():
    responses = meetings("BA", "CB", contents={"A": 10, "B": 11, "C": 9})
    closing, open_ = (elsewhere(("C", "A", ratio, 1e-4)) for ratio in (0.9, 0.92))
    assert "close" not in said(chain.transfer(responses, tanks(A=10), external=closing))
    stage = chain.transfer(responses, tanks(A=10), external=open_)
    assert "the comparison of C with A" in said(stage)
    last = values(stage).loc["C"]
    assert max(abs(last["value"] - 9), abs(last["value"] - 9.2)) < 2 * last["uncertainty"]


def test_an_anchor_that_never_was_at_the_station_gives_its_value_through_a_table():
    responses = meetings("WT", contents={"T": 10, "W": 11})
    table = elsewhere(("T", "P", 0.5, 0.002))
    found = values(chain.transfer(responses, tanks(P=(40, 0.12)), external=table)).loc["W"]
    assert found["value"] == pytest.approx(22, rel=2e-4)
    assert found["uncertainty"] == pytest.approx(22 * 0.005, rel=0.01)
    assert found["chain"] == "W < T < P"


def test_a_tank_that_meets_no_linked_one_is_named_and_keeps_any_value_of_its_own():
    responses = meetings("BA", "DC", contents={"A": 10, "B": 11, "C": 9, "D": 8})
    stage = chain.transfer(responses, tanks(A=10, C=9.5), anchors="A")
    assert values(stage)["value"].tolist() == pytest.approx(
        [10, 11, 9.5, np.nan], 1e-3, nan_ok=True
    )
    assert "C cannot be linked to an anchor for SF6, so it keeps its value" in said(stage)
    assert "D cannot be linked to an anchor for SF6, so it has no value" in said(stage)


def test_the_stated_value_of_a_tank_that_is_no_anchor_is_replaced_and_not_in_silence():
    responses = meetings("BA", contents={"A": 10, "B": 11})
    stage = chain.transfer(responses, tanks(A=(10, 0.01), B=(11.2, 0.01)), anchors="a*")
    assert values(stage).loc["B", "value"] == pytest.approx(11, rel=2e-4)
    assert "which they contradict, for SF6 (-1.8" in said(stage)


def test_a_target_tank_gets_a_value_and_moves_no_other():
    responses = meetings("WA", "VB", "WX", "VX", contents=dict.fromkeys("ABVWX", 10))
    responses["type"].values[responses["sample"].values == "X"] = "target"
    found = values(chain.transfer(responses, tanks(A=(100, 0.2), B=(100.4, 0.2))))
    assert found.loc[["W", "X", "V"], "value"].tolist() == pytest.approx([100, 100.2, 100.4], 2e-4)


@pytest.mark.parametrize("curve", [UNKNOWN_CURVE, DetectorCurve(1.15, (1e-6,))])
def test_on_a_curved_detector_the_ratios_go_through_its_curve(curve):
    contents = {"A": 8, "B": 10, "C": 14, "W": 12}
    responses = meetings("WA", "WB", "WC", contents=contents, exponent=1.15)
    given = tanks(A=(8, 0.001), B=(10, 0.001), C=(14, 0.001))
    stage = chain.transfer(responses, given, curve_of=lambda compound: curve)
    assert values(stage).loc["W", "value"] == pytest.approx(12, rel=3e-4)
    assert said(stage) == ""
    compared = transfer_tables(stage)["tank_comparisons"]
    assert compared["fitted_ratio"].tolist() == pytest.approx(compared["ratio"].tolist(), 3e-4)


def test_a_curve_that_one_anchor_cannot_show_goes_into_the_uncertainty():
    responses = meetings("WA", contents={"A": 10, "W": 12}, exponent=1.15)
    stage = chain.transfer(responses, tanks(A=10), curve_of=lambda compound: UNKNOWN_CURVE)
    found = values(stage).loc["W"]
    assert 0.5 < (12 - found["value"]) / found["uncertainty"] < 2
    assert "too alike to show the detector's curve" in said(stage)


@pytest.mark.parametrize(("tertiaries", "exponent"), [(1, 1.0), (3, 1.0), (3, 1.15)])
def test_the_noise_of_many_comparisons_does_not_flatten_the_curve(tertiaries, exponent):
    design = ChainDesign(2, 6, tertiaries, 12, spread=0.06, drifting=0, exponent=exponent)
    record = simulate_chain(replace(design, compounds=tuple("abcdef")), 3)
    responses = chain.responses_of(record.peaks)
    stage = chain.transfer(responses, record.standards, curve_of=lambda _: UNKNOWN_CURVE)
    found = transfer_tables(stage)["tanks"].groupby(["standard", "compound"])
    truth = pd.DataFrame(record.truth, record.peaks["sample"].values, list("abcdef"))
    truth = truth.groupby(level=0).first().filter(like="W", axis=0).stack()
    truth.index.names = ["standard", "compound"]
    error = (found["value"].mean() - truth).dropna()
    assert np.mean(error.abs() < 2 * found["uncertainty"].mean()[error.index]) > 0.9
    if tertiaries == 1:  # nothing tells of a curve, so the detector stays linear, as it is
        assert (error / truth).abs().max() < 3 * design.tank_error


def test_one_tank_at_several_volumes_shows_the_curve_where_there_is_one_anchor():
    extra = [("A", 1), ("other", 0.5), ("other", 0.75), ("other", 1.5), ("other", 2)] * 2
    names, volume = zip(*[("W", 1), *(r for one in extra for r in (one, ("W", 1)))], strict=True)
    area = (np.where(np.array(names) == "A", 10, 12) * volume) ** (1 / 1.15)
    area *= 1 + 1e-4 * np.random.default_rng(0).standard_normal(area.size)
    sample = [name.replace("other", "W") for name in names]
    peaks = peaks_of(list(zip(names, area, strict=True)), volume=volume, sample=sample)
    stage = chain.transfer(chain.responses_of(peaks), tanks(A=10), curve_of=lambda _: UNKNOWN_CURVE)
    assert values(stage).loc["W", "value"] == pytest.approx(12, rel=5e-4)
    assert said(stage) == ""


def test_noaas_drift_fit():
    certified = np.array([100.00, 100.21, 100.38, 100.62, 100.79])
    fit = fit_certificates(np.arange(2020.0, 2025), certified, np.full(5, 0.05))
    assert [fit.centre, *fit.coefficients] == pytest.approx([2022, 100.4, 0.199])
    assert fit.uncertainties == pytest.approx([0.022361, 0.015811], abs=1e-6)
    scatter = np.sum(np.square([-0.002, 0.009, -0.02, 0.021, -0.008])) / 3
    value, uncertainty = fit.at(np.array([2026.0]))
    assert value == pytest.approx(101.196)
    assert uncertainty == pytest.approx((0.0005 + 16 * 0.00025 + scatter) ** 0.5)


def test_three_certificates_are_enough_for_a_plain_drift_and_noise_is_none():
    years, u = np.arange(2020.0, 2023), np.full(3, 0.05)
    drifting = fit_certificates(years, np.array([100, 100.3, 100.6]), u)
    assert drifting.coefficients == pytest.approx([100.3, 0.3])
    stable = fit_certificates(years, np.array([100, 100.09, 100.06]), u)
    assert stable.coefficients == pytest.approx([100.05])


def dated(days, certified, uncertainty):
    rows = pd.concat([tanks(A=(value, uncertainty)) for value in certified], ignore_index=True)
    return rows.assign(date=START + pd.to_timedelta(days, "D"))


def test_an_anchors_certified_drift_is_passed_on_beyond_its_certificates():
    responses = meetings("WA", contents={"A": 10, "W": 10})
    given = dated(365.25 * np.array([-3, -2, -1]), [100, 100.3, 100.6], 0.05)
    found = values(chain.transfer(responses, given)).loc["W"]
    assert found["value"] == pytest.approx(100.9, abs=0.02)
    assert found["uncertainty"] == pytest.approx(0.05 * (1 / 3 + 4 / 2) ** 0.5, rel=0.05)


def test_dated_rows_that_no_smooth_drift_fits_hold_as_they_are():
    responses = meetings("WA", contents={"A": 10, "W": 10})
    given = dated([-90, -60, -59, 30], [100, 100, 105, 105], 0.05)
    stage = chain.transfer(responses, given)
    assert transfer_tables(stage)["tanks"]["value"].tolist()[:4] == [100, 100, 105, 105]
    assert values(stage).loc["W", "value"] == pytest.approx(105, abs=0.03)


@pytest.fixture(scope="module")
def drifting():
    """A simulated working tank that drifts by 3 %, and the table with its mean as its value."""
    record = simulate_chain(DRIFTING, 0)
    mean = record.truth[record.peaks["sample"].values == "W01"].mean()
    both = pd.concat([record.standards, record.standards.assign(standard="W01", value=mean)])
    return record, chain.responses_of(record.peaks), both.assign(uncertainty=0.1)


def test_a_working_tank_that_drifts_is_followed(drifting):
    record, responses, both = drifting
    stage = chain.transfer(responses, both, anchors="T*")
    error, within, *_ = chain.score(record, chain.direct(responses, both, stage))
    assert max(abs(error[:100].mean()), abs(error[-100:].mean())) < 0.002
    assert within > 0.92
    assert abs(values(stage).loc["W01", "annual_drift"]) == pytest.approx(6, abs=0.5)
    as_given, *_ = chain.score(record, chain.direct(responses, both))
    assert abs(as_given[:100].mean()) > 0.01


def test_an_anchor_that_drifts_keeps_its_value_with_an_uncertainty_that_covers_the_drift(drifting):
    record, responses, both = drifting
    stage = chain.transfer(responses, both)
    assert "The anchor W01 drifts against T1" in said(stage)
    assert values(stage).loc["W01", "value"] == pytest.approx(both["value"].iloc[-1])
    assert chain.score(record, chain.direct(responses, both, stage))[1] > 0.92


def test_the_uncertainty_grows_after_the_last_comparison(drifting):
    record, *_ = drifting
    late = np.arange(record.truth.size) > record.truth.size / 2
    kept = ~(late & (record.peaks["sample"].values == "T1"))
    stage = chain.transfer(chain.responses_of(record.peaks.isel(time=kept)), record.standards)
    rows = np.flatnonzero(record.peaks["sample"].values == "W01")[[135, 400, -1]]
    found = Standards(transfer_tables(stage)["tanks"])
    value, uncertainty = found.at("W01", "CFC-11", record.peaks["time"].values[rows])
    assert (uncertainty[1:] > 1.5 * uncertainty[:-1]).all()
    assert (np.abs(value - record.truth[rows, 0]) < 2 * uncertainty).all()


def test_one_spoilt_comparison_is_left_out():
    record = simulate_chain(HALF_YEAR, 1)
    responses = chain.responses_of(record.peaks)
    sound = values(chain.transfer(responses, record.standards)).loc["W01", "value"]
    responses["response"].values[np.flatnonzero(responses["sample"] == "T1")[30:33]] *= 0.95
    stage = chain.transfer(responses, record.standards)
    assert transfer_tables(stage)["tank_comparisons"]["is_outlier"].sum() in (1, 2)
    assert values(stage).loc["W01", "value"] == pytest.approx(sound, rel=2e-4)


def test_gas_that_has_stood_in_the_tertiarys_regulator_is_left_out():
    record = simulate_chain(HALF_YEAR, 1)
    is_tertiary = record.peaks["sample"].values == "T1"
    record.peaks["area"].values[np.flatnonzero(is_tertiary)[:: HALF_YEAR.replicates]] *= 0.98
    found = values(chain.transfer(chain.responses_of(record.peaks), record.standards))
    assert found["value"]["W01"] == pytest.approx(record.truth[0, 0], rel=0.001)


def test_months_with_no_comparison_are_warned_of():
    record = simulate_chain(HALF_YEAR, 1)
    assert said(chain.transfer(chain.responses_of(record.peaks), record.standards)) == ""
    is_late = np.arange(record.truth.size) > record.truth.size / 2
    peaks = record.peaks.isel(time=~(is_late & (record.peaks["sample"].values == "T1")))
    stage = chain.transfer(chain.responses_of(peaks), record.standards)
    assert "For over a month, W01 served with no comparison" in said(stage)


def test_a_first_comparison_that_may_have_been_a_drift_is_not_left_out_in_silence():
    record = simulate_chain(HALF_YEAR, 1)
    first_week = np.flatnonzero(record.peaks["sample"].values == "W01")[:15]
    record.peaks["area"].values[first_week] *= np.linspace(1.04, 1, 15)[:, None]
    stage = chain.transfer(chain.responses_of(record.peaks), record.standards)
    assert "The first or last comparison of W01 with T1 is far from the rest" in said(stage)


def test_a_joint_fit_that_leaves_the_plain_value_is_warned_of(monkeypatch):
    responses, right = meetings("BA", contents={"A": 10, "B": 11}), JointFit.at

    def wrong(fit, tank, year):
        return (found := right(fit, tank, year))._replace(value=found.value * 1.05)

    monkeypatch.setattr(JointFit, "at", wrong)
    assert "another value than passing" in said(chain.transfer(responses, tanks(A=(10, 0.01))))


def advice(responses, standards):
    notes = advice_without_transfer(responses, standards, chain.BRACKETING)
    return " ".join(note["message"] for note in notes)


def test_without_transfer_a_drift_and_a_missing_value_are_warned_of(drifting):
    record, responses, both = drifting
    assert "W01 drifts against T1, for CFC-11" in advice(responses, both)
    assert "transfer: {anchors: [...]}" in advice(responses, both)
    missing = advice(responses, record.standards)
    assert "no value for CFC-11 in W01, but the runs link that to T1" in missing
    assert "`transfer: {}`" in missing


def test_stable_tanks_get_no_warning_of_drift():
    record = simulate_chain(replace(HALF_YEAR, compounds=tuple("abcdefghijklmnop")), 2)
    both = pd.concat([record.standards, record.standards.assign(standard="W01")])
    assert advice(chain.responses_of(record.peaks), both) == ""


@pytest.mark.slow
def test_ten_simulated_years_have_honest_uncertainties_and_no_steps():
    record = simulate_chain(ChainDesign(compounds=tuple("abcdef")), 100)
    responses = chain.responses_of(record.peaks)
    stage = chain.transfer(responses, record.standards)
    error, within, _, steps = chain.score(record, chain.direct(responses, record.standards, stage))
    assert 0.92 < within < 0.98
    assert np.abs(steps).max() < 3
    plain = chain.one_at_a_time(transfer_tables(stage)["tank_comparisons"], record.standards)
    assert np.mean(error**2) < np.mean(chain.score(record, chain.direct(responses, plain))[0] ** 2)


@pytest.mark.parametrize(("order", "edges"), chain.REAL_CHAINS, ids=["six", "five"])
def test_a_chain_of_real_tanks_ends_where_the_direct_comparison_does(real_data, order, edges):
    found = chain.chain_against_direct(*chain.six_tanks(real_data), order, edges)
    assert len(found) >= 4
    assert (found["joint fit"].abs() < np.minimum(0.25, 3 * found["uncertainty"])).all()

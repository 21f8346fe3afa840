"""Manual limits and rules for a while, on a simulated month whose areas are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from peaks.test_month import PAIR, add, flagged, integrate
from pydantic import ValidationError
from pytest import approx

from airchive.chromatogram import Selection, Trace
from airchive.flags import Flag
from airchive.model import notes
from airchive.peaks.batch import integrate_runs
from airchive.peaks.manual import idle_limit_warnings, measure_between
from airchive.peaks.measured import Method
from airchive.peaks.rules import idle_rule_warnings
from airchive.settings.document import Document
from airchive.settings.peaks import CompoundRule, PeakSettings
from airchive.settings.validate import validate
from airchive.simulate.ecd_month import simulate_month

TIME = np.arange(0, 60, 0.1)


@pytest.fixture
def month():
    return simulate_month(replace(PAIR, tailing=0, bend=0))


def limits_of(month, *rows):
    """A row is the first and last run, and the start and end of C1's peak, which is at 150 s."""
    times = month.runs["time"]
    rows = [("C1", times[first], times[last], *ends) for first, last, *ends in rows]
    return pd.DataFrame(rows, columns=["compound", "first", "last", "start", "end"])


def by_hand(month, *rows):
    limits = limits_of(month, *rows)
    return integrate_runs(month.read, month.runs, month.compounds, PeakSettings(), limits)[0]


def moved(one, other):
    return np.argwhere(one["area"].values != other["area"].values).tolist()


def test_the_uncertainty_is_the_scatter_on_the_baseline_and_covers_a_limit_on_the_flank():
    noise = np.random.default_rng(0).normal(0, 1, (150, TIME.size))
    traces = [Trace(TIME, TIME + 100 * np.exp(-((TIME - 30) ** 2) / 2) + own) for own in noise]
    peaks = [measure_between(trace, 25, 35) for trace in traces]
    errors = np.array([(p.area - 250.66) / p.area_uncertainty for p in peaks])
    assert abs(errors.mean()) < 0.25 and 0.75 < errors.std() < 1.2
    assert np.mean([p.height for p in peaks]) == approx(100, rel=0.01)
    cut = measure_between(traces[0], 25, 32)
    assert 20 < 250.66 - cut.area < 2 * cut.area_uncertainty


def test_the_uncertainty_holds_the_noise_of_counting_ions():
    expected = 1 + 400 * np.exp(-((TIME - 30) ** 2) / 2)
    counts = np.random.default_rng(0).poisson(expected, (100, TIME.size)).astype(float)
    peaks = [measure_between(Trace(TIME, own), 25, 35) for own in counts]
    errors = np.array([(p.area - 4 * 250.66) / p.area_uncertainty for p in peaks])
    assert 0.6 < np.sqrt((errors**2).mean()) < 1.2


def test_the_pipeline_gives_the_previews_number_and_moves_no_other(month):
    usual, stage = integrate(month), by_hand(month, (5, 5, 100, 200), (5, 5, 142, 158))
    preview = measure_between(month.read(month.runs["file"][5], [Selection()])[0], 142, 158)
    peak = stage.isel(time=5, compound=1)
    assert moved(usual, stage) == [[5, 1]]
    assert (peak["area"], peak["height"], peak["method"]) == (
        preview.area,
        preview.height,
        Method.MANUAL,
    )
    assert (peak["start"], peak["end"]) == (142, 158)
    assert peak["baseline"].values.tolist() == preview.baseline.tolist()
    assert preview.area == approx(month.areas[5, 1], rel=4e-3)
    assert preview.height == approx(usual["height"].values[5, 1], rel=2e-3)


def test_only_limits_for_one_injection_lift_its_flags(month):
    add(month, 5, 1, 0.5, later=2.5)
    bits = flagged(integrate(month))[5, 1]
    assert bits & Flag.MISSHAPEN
    single, period = by_hand(month, (5, 5, 142, 160)), by_hand(month, (3, 7, 142, 160))
    assert (flagged(single), single["overruled"].values[5, 1]) == ({}, bits)
    assert flagged(period) == {(5, 1): bits}


def test_limits_do_not_mend_saturation(month):
    month.signal[5] = np.minimum(month.signal[5], month.signal[5, 0] + 300)
    assert flagged(by_hand(month, (5, 5, 142, 158)))[5, 1] & Flag.SATURATED


@pytest.mark.parametrize(
    "row, bits",
    [
        ((5, 5, 100, 110), Flag.NOT_DETECTED),
        ((5, 6, 100, 110), Flag.NOT_DETECTED | Flag.WRONG_RETENTION),
        ((5, 5, 140, 151), Flag.NOT_DETECTED | Flag.INTERFERENCE),
        ((5, 6, 149, 150.9), Flag.WRONG_RETENTION),
        ((5, 5, 140, 9000), Flag.NOT_MEASURED),
        ((5, 5, 150, 150.01), Flag.NOT_MEASURED),
    ],
)
def test_limits_that_miss_the_peak_give_no_valid_value(month, row, bits):
    stage = by_hand(month, row)
    assert flagged(stage)[5, 1] == bits
    assert bool(notes(stage.attrs)) == (bits == Flag.NOT_MEASURED)


def test_limits_between_two_injections_are_warned_of(month):
    times, limits = month.runs["time"].to_numpy(), limits_of(month, (5, 5, 142, 158))
    assert idle_limit_warnings(times, limits) == []
    assert "cover no injection" in idle_limit_warnings(np.delete(times, 5), limits)[0][0]


@pytest.mark.parametrize("run", [0, 7])
@pytest.mark.parametrize("keys", [{"before": 3, "after": 3}, {"retention_time": 100, "window": 2}])
@pytest.mark.parametrize("ended_by", ["until", "null"])
def test_a_rule_for_one_run_moves_that_area_alone(run, keys, ended_by):
    month = simulate_month(replace(PAIR, noise=0.02))  # so faint that other runs lend it a shape
    when, following = (month.runs["time"][i].isoformat() for i in (run, run + 1))
    rules = [{"since": when, "until": when} | keys]
    if ended_by == "null":
        rules = [{"since": when} | keys, {"since": following} | dict.fromkeys(keys)]
    frozen = PeakSettings(compounds={"C1": rules}).model_dump(mode="json")
    assert moved(integrate(month), integrate(month, **frozen)) == [[run, 1]]


def test_the_nulls_that_earlier_archives_spell_out_undo_nothing():
    spelled_out = dict.fromkeys(CompoundRule.model_fields.keys() - {"until"}) | {"window": 2}
    assert CompoundRule.model_validate(spelled_out).changes() == {"window": 2}


def test_until_takes_in_its_whole_day_and_cannot_precede_since():
    rule, _ = validate(CompoundRule, {"until": "2024-03-01"}, Document(), (), {"timezone": "CET"})
    assert rule.until.isoformat() == "2024-03-01T22:59:59+00:00"
    with pytest.raises(ValidationError, match="before `since`"):
        CompoundRule(since="2024-03-02", until="2024-03-01")


@pytest.mark.parametrize(
    "rules, words",
    [
        ([{"since": "2024-01-02T01:00", "until": "2024-01-02T02:00", "window": 1}], "covers no"),
        ([{"since": "2024-01-02T00:00"}], "gives no setting"),
        ([{"window": 1}, {"window": 2}], "never decides `window`"),
        ([{"until": "2024-01-02T00:00", "window": 1}, {"window": 2}], None),
        ([{"since": "2030-01-01T00:00", "window": 1}], None),
    ],
)
def test_a_rule_that_decides_nothing_is_warned_of(rules, words):
    times = pd.date_range("2024-01-01", periods=5).to_numpy()
    warnings = idle_rule_warnings(times, PeakSettings(compounds={"C1": rules}))
    assert [words in text for text, _ in warnings] == ([True] if words else [])

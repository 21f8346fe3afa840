"""Schedules, carry-over, blanks and daily cycles, on a simulated station and on real ones."""

import re

import numpy as np
import pandas as pd
import pytest
from direct.bench import of, peaks_of, responses_of, said
from mishaps import real
from mishaps import simulated as sim

from airchive.flags import Flag
from airchive.model import has_flag
from airchive.responses.stage import compute_responses
from airchive.settings.responses import ResponseSettings


@pytest.mark.parametrize(("mishap", "size"), [(sim.more_often, 24), (sim.working_days, 6)])
def test_a_schedule_is_no_gap(mishap, size):
    outcome = mishap(2, size).run()
    assert not has_flag(outcome.flag, Flag.STANDARD_GAP).any()
    assert not outcome.wrong.any()


def test_a_pause_in_the_schedule_of_that_time_is_a_gap():
    station = sim.more_often(2, 24)
    pause = station.during(30.01, 0.98)
    station.kept &= ~(pause & station.standard)
    series = station.run().series
    gap = has_flag(series["flag"].values[:, 0], Flag.STANDARD_GAP)
    assert pause[station.kept][gap].all()
    assert gap.sum() == np.count_nonzero(pause & station.air)


@pytest.mark.parametrize("share", [0.003, 0.02])
def test_carry_over_is_measured_flagged_and_taken_off_on_request(share):
    outcome = sim.carry_over(2, share).run()
    assert not outcome.wrong.any()
    assert has_flag(outcome.flag[:, -1], Flag.CARRY_OVER).any()
    told = re.findall(r"responses.carry_over by ([\d.]+\d)", " ".join(outcome.warnings))
    assert [float(number) for number in told] == [pytest.approx(share, rel=0.1)]
    corrected = sim.carry_over(2, share).run(carry_over={"gas2": share})
    assert corrected.valid.mean() > 0.98
    assert not corrected.wrong.any()
    assert not corrected.says("stays for the next")


def test_a_daily_cycle_in_both_air_and_sensitivity_is_no_carry_over():
    station = sim.carry_over(2, 0.0, gases=sim.REACTIVE)
    station.truth[station.air] *= 2 + np.sin(2 * np.pi * station.day[station.air, None])
    station.gain *= 1 + 0.02 * np.sin(2 * np.pi * station.day[:, None] - 0.5)
    assert not has_flag(station.run().flag, Flag.CARRY_OVER).any()


def test_conditioning_runs_are_left_out_but_never_a_whole_block():
    runs = [("W", 900), ("W", 1000), ("W", 1000), ("air", 500), ("W", 1000)]
    stage = responses_of(peaks_of(runs), conditioning_runs=1)
    assert of(stage, "own_flag", "standard").tolist() == [Flag.SETTLING, 0, 0, 0]
    assert of(stage, "relative_response").tolist() == [0.5]


@pytest.mark.parametrize("conditioning", [0, 1])
def test_a_real_stations_carried_over_xylene_is_flagged(real_data, conditioning):
    peaks = real.tucavoc(real_data).sel(compound=["o-xylene", "propane"])
    stage = compute_responses(
        peaks, pd.DataFrame(), ResponseSettings(conditioning_runs=conditioning)
    )
    carried = has_flag(stage["flag"], Flag.CARRY_OVER)
    assert carried[peaks["time"].values == np.datetime64("2021-03-22T09:24"), 0].item()
    assert not carried[:, 1].any()


def test_a_blank_that_jumps_is_followed_or_warned_of():
    assert sim.blank_jumps(2, 0.06).run().says("For a time the blank is")
    outcome = sim.blank_jumps(2, 0.06).run(blank_correction=[f"gas{i}" for i in range(5)])
    assert not outcome.wrong.any()
    assert outcome.valid.mean() > 0.97
    assert np.quantile(outcome.error, 0.95) < 0.015


def test_what_the_target_scatters_by_enters_the_uncertainty():
    """A sine of amplitude 2 % has a standard deviation of 1.41 %."""
    stage = responses_of(sim.daily_cycle(2, 0.02).peaks())
    relative = of(stage, "response_uncertainty") / of(stage, "response")
    assert np.median(relative) == pytest.approx(0.0141, rel=0.15)
    assert "target tanks scatter more" in said(stage)
    assert "target tanks" not in said(responses_of(sim.daily_cycle(2, 0).peaks()))


def test_a_standard_that_is_found_only_when_high_calibrates_nothing():
    assert sim.weak_standard(2, 0.8).run().valid.mean() < 0.05
    assert sim.weak_standard(2, 5).run().valid.mean() > 0.97

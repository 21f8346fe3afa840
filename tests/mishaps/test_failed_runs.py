"""Standards and samples that failed, on a simulated station and on real ones."""

import numpy as np
import pandas as pd
import pytest
from direct.bench import said
from mishaps import real
from mishaps import simulated as sim

from airchive.flags import Flag
from airchive.model import has_flag
from airchive.responses.stage import compute_responses
from airchive.settings.responses import ResponseSettings

FAILED = Flag.FAILED_STANDARD | Flag.FAILED_SAMPLE


@pytest.mark.parametrize("gases", [sim.MIXED, sim.ONE_GAS])
@pytest.mark.parametrize(
    ("mishap", "size"), [(sim.runs_empty, 0.35), (sim.leak, 0.96), (sim.leak, 0.1)]
)
def test_a_standard_that_changes_alone_calibrates_nothing(mishap, size, gases):
    outcome = mishap(2, size, gases=gases).run()
    assert not outcome.wrong.any()
    assert outcome.valid.mean() > 0.9
    assert outcome.says("flagged failed_standard")


def test_one_gas_that_is_lost_in_the_tank_spares_the_others():
    station = sim.Station(2, gases=(*sim.ONE_GAS, *sim.REACTIVE))
    lost = station.standard & station.during(20, 1)
    station.gain[lost, 0] *= 0.7
    failed = has_flag(station.run().series["flag"], Flag.FAILED_STANDARD)
    assert failed[lost, 0].all()
    assert not failed[:, 1:].any()


def test_where_the_air_cannot_tell_a_warning_names_the_cause():
    outcome = sim.leak(1, 0.1, gases=sim.REACTIVE).run()
    assert not has_flag(outcome.series["flag"], FAILED).any()
    assert outcome.says("its line leaked")
    assert sim.pump_fails(1, 0.88, gases=sim.ONE_GAS).run().says("the pump")


@pytest.mark.parametrize("size", [0.03, 0.88])
def test_just_the_runs_with_too_little_air_are_flagged(size):
    station = sim.Station(0)
    short = station.air & station.during(12, 0.3)
    station.gain[short] *= 1 - size
    outcome = station.run()
    assert (has_flag(outcome.series["flag"], Flag.FAILED_SAMPLE) == short[:, None]).all()
    assert outcome.says("In 5 of the air runs from 2021-03-13 01:00 to 2021-03-13 07:00 UTC")


@pytest.mark.parametrize(
    "factors", [(1, 0.5, 1, 1, 1), (1, 1, 0.7, 0.7, 0.2), (1.3,) * 5, (1.02, 1.1, 2, 5, 20)]
)
def test_real_depletion_and_pollution_stay_valid(factors):
    station = sim.Station(3)
    station.truth[station.air & station.during(12, 1.5)] *= factors
    outcome = station.run()
    assert not has_flag(outcome.series["flag"], FAILED).any()
    assert outcome.warnings == []


@pytest.mark.parametrize("size", [0, 0.1, 0.4])
def test_a_change_of_the_instrument_is_no_fault(size):
    outcome = sim.clean(4, size).run()
    assert outcome.valid.mean() > 0.97
    assert outcome.warnings == []


def test_a_tank_that_is_logged_under_its_forerunners_name():
    outcome = sim.old_name(2, 7).run()
    assert not outcome.wrong.any()
    assert outcome.says("logged as W1 from 2021-03-19 00:00")
    assert not outcome.says("tanks' values")


def test_real_background_air_is_kept(real_data):
    peaks = real.cape_grim(real_data)
    responses = compute_responses(peaks, pd.DataFrame(), ResponseSettings())
    air = (peaks["type"] == "air") & (peaks["flag"] == 0)
    assert np.mean(responses["flag"].values[air.values] == 0) > 0.99
    assert not has_flag(responses["flag"], FAILED).any()
    assert "The peaks of" not in said(responses)

"""Errors against simulated truth and GCWerks. `benchmarks/indirect_*.py` have the full studies."""

from dataclasses import replace

import numpy as np
import pytest
from indirect.empa import VALUES, empa_station
from indirect.laboratory import laboratory
from indirect.running import prepare, run, score

from airchive.methods.indirect.covariance import fit_covariance
from airchive.simulate.retunes import Design, simulate_retunes

SMALL = Design(references=9, injections=800)


def both_methods(stations):
    scores = []
    for station in stations:
        calibrate = prepare(station)
        scores.append([score(station, calibrate(method=m)) for m in ("single", "ensemble")])
    return np.mean(scores, axis=0)


@pytest.mark.parametrize(
    "make",
    [lambda seed: simulate_retunes(replace(SMALL, water=0.2), seed), laboratory],
    ids=["retunes", "laboratory"],
)
def test_the_ensemble_halves_the_error_and_knows_it(make):
    (single, _, _), (mape, kept, coverage) = both_methods(map(make, range(3)))
    assert 0.04 < single < 0.11
    assert mape < single / 2
    assert kept > 0.9
    assert 0.90 <= coverage <= 0.99  # of only three stations


def test_without_a_tilt_the_ensemble_is_no_worse_than_the_best_reference():
    station = simulate_retunes(replace(SMALL, references=4, tilt=0, own=0, tank_error=0), 0)
    calibrate = prepare(station)
    singles = [score(station, calibrate(main_reference=f"R0{i}"))[0] for i in range(4)]
    assert score(station, calibrate())[0] <= min(singles)


def test_a_reference_that_elutes_with_water_gets_little_weight():
    result = run(simulate_retunes(replace(SMALL, water=0.2), 0))
    weights = result["ensemble_weight"].sel(compound=["T00", "T01", "T02"])
    assert np.abs(weights.sel(reference="R00")).max() < 0.01
    assert weights.sum("reference").values == pytest.approx(1)


def test_retention_times_come_from_the_peaks_where_the_table_has_none():
    station = simulate_retunes(replace(SMALL, references=3, shape="time", list_mz=False, own=0), 2)
    listed = score(station, run(station))
    station.compounds["retention_time"] = np.nan
    assert score(station, run(station)) == pytest.approx(listed, rel=1e-3)
    assert listed[0] < 0.025


def test_a_few_absent_values_do_not_swell_a_references_variance():
    level = np.random.default_rng(0).normal(0, 0.01, (500, 5))
    level[:5, 1] = np.nan
    level = np.column_stack([level, np.full(500, np.nan)])  # the target
    model = fit_covariance(level, np.full(6, 0.001), *np.zeros((2, 0, 6, 6)))
    assert np.sqrt(model.own) == pytest.approx(0.01, rel=0.15)


def test_a_target_that_strays_where_it_is_known_is_less_certain_elsewhere_within_bounds():
    design = replace(SMALL, targets=1, retunes=1, known_share=0.2, own=0.03, noise=0.002)
    station, carried = simulate_retunes(design, 0), []
    for size in (0, 0.01):
        station.peaks["area"].values[-160:, -1] *= np.exp(size * np.sin(np.arange(160) / 20))
        result = run(station).sel(compound="T00")
        relative = result["uncertainty_systematic"] / result["mole_fraction"]
        carried.append(np.nanmedian(relative[station.unknown_air]))
    assert 1.5 < carried[1] / carried[0] < 3


@pytest.mark.parametrize("hidden", VALUES)
def test_empa_against_gcwerks(real_data, hidden):
    for mape, kept, _ in both_methods([empa_station(real_data, hidden, station_flags=False)]):
        assert mape < 0.04
        assert kept > 0.9

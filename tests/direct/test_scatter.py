"""Random uncertainties where standards are few, or far larger than the samples."""

import numpy as np
import pytest
from direct.bench import alternating, direct_of, noisy, of, peaks_of, responses_of, said, tanks
from pytest import approx

from airchive.numerics.coverage import widening
from airchive.simulate.sequences import Design, calibrate, score, simulate_station

NOTE = "far below the standard"


@pytest.mark.parametrize("freedom, t", [(1, 13.97), (2, 4.53), (4, 2.87), (10, 2.28), (50, 2.05)])
def test_equal_weights_give_students_t(freedom, t):
    """JCGM 100, Table G.2, at 95.45 %."""
    assert 2 * widening(np.ones(freedom)) == approx(t, abs=0.006)


@pytest.mark.parametrize("count", [3, 4, 6])
def test_few_standards_cover_the_truth(count):
    gases = tuple(f"gas{i}" for i in range(200))
    record = simulate_station(Design((count - 1.01) / 16, compounds=gases, tank_error=0), 0)
    assert (record.peaks["type"] == "standard").sum() == count
    assert 0.92 < score(record, calibrate(record))[1] < 0.98


def test_the_precision_itself_is_not_widened():
    stage = responses_of(peaks_of([("W", 99), ("W", 101), ("air", 50), ("W", 100)]))
    assert of(stage, "precision") == approx([np.sqrt(2) / 100], rel=0.011)


def small_air(extra, constant, seed=0, cycles=400, level=100.0, volume=1.0):
    """Air at a tenth of the standard, with 0.2 % of noise and a `constant` one, and its truth."""
    random, runs = np.random.default_rng(seed), []
    for i in range(cycles):
        runs += [("W", 1000.0, ""), ("air", 100 * random.lognormal(0, 0.2), "")]
        if extra and i % 5 == 0:
            size = level * (random.lognormal(0, 0.2) if extra == "flask" else 1)
            runs += [(extra, size, f"F{i}" if extra == "flask" else extra)] * (
                1 + (extra == "flask")
            )
    names, truth, samples = map(np.array, zip(*runs, ("W", 1000.0, ""), strict=True))
    volumes = np.where(names == "W", 1.0, volume)
    area = truth * volumes * np.exp(-np.arange(truth.size) / 1e4)
    area = area * random.normal(1, 0.002, area.size) + random.normal(0, constant, area.size)
    sample = np.where(samples == "", names, samples)
    runs = list(zip(names, area, strict=True))
    return peaks_of(runs, sample=sample, volume=volumes), truth[names == "air"]


def covered(peaks, truth):
    direct = direct_of(peaks, tanks(W=1000.0))
    return np.mean(np.abs(of(direct, "mole_fraction") - truth) < 2 * of(direct, "uncertainty"))


@pytest.mark.parametrize("constant", [0, 0.5, 3])
@pytest.mark.parametrize("extra", ["target", "flask", "S"])
def test_repeated_small_peaks_show_the_constant_noise(extra, constant):
    records = [small_air(extra, constant, seed) for seed in range(4)]
    assert 0.92 < np.mean([covered(*record) for record in records]) < 0.98
    stage = responses_of(records[0][0])
    assert NOTE not in said(stage)
    found = stage["constant_noise"].values.mean() if "constant_noise" in stage else 0
    assert found == approx(constant, rel=0.3)


def test_the_noise_is_constant_in_the_area_whatever_the_volume():
    peaks, _ = small_air("target", 1.0, volume=0.5)
    assert of(responses_of(peaks), "constant_noise") == approx(2, rel=0.25)


def test_blanks_show_it_too():
    peaks, _ = small_air("blank", 1.0, level=5)
    assert of(responses_of(peaks), "constant_noise") == approx(1, rel=0.25)


def test_a_failed_injection_of_the_target_is_no_noise():
    peaks, _ = small_air("target", 0)
    peaks["area"].values[np.flatnonzero(peaks["type"] == "target")[7]] *= 0.5
    assert "constant_noise" not in responses_of(peaks)


@pytest.mark.parametrize("extra, level", [("", 0), ("target", 950)])
def test_small_peaks_with_nothing_to_judge_them_by_are_noted(extra, level):
    stage = responses_of(small_air(extra, 1.0, level=level)[0])
    assert NOTE in said(stage)
    assert "typically 10 %" in said(stage) or "typically 9." in said(stage)


def test_no_note_where_air_is_calm_or_near_the_standard_or_the_noise_is_known():
    assert NOTE not in said(responses_of(peaks_of(alternating(noisy(50), air=100))))
    peaks, _ = small_air("", 1.0)
    assert NOTE not in said(responses_of(peaks.assign(detection_area=0 * peaks["area"] + 2)))
    peaks["area"].values[peaks["type"] == "air"] *= 10
    assert NOTE not in said(responses_of(peaks))

"""`airchive peaks`, on simulated signals whose areas are known."""

import io
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from projects import airchive

from airchive.chromatogram import Trace
from airchive.peaks.integrate import find_peaks
from airchive.peaks.measured import Method
from airchive.simulate.chromatograms import SHAPES, peak_signal
from airchive.simulate.ecd_month import Design, simulate_month
from airchive.simulate.formats import write_andi

TIME = np.arange(0, 400, 0.1)


def noise(size=1.0, points=TIME.size):
    return np.random.default_rng(1).normal(0, size, points)


def areas(signal, time=TIME):
    return find_peaks(Trace(time, signal)).area.tolist()


def test_a_gaussian_has_its_textbook_height_and_width():
    signal = 100 * np.exp(-0.5 * ((TIME - 150.03) / 2) ** 2) + 7 + noise(0.01)
    peak = find_peaks(Trace(TIME, signal))
    assert peak.area == pytest.approx(100 * 2 * np.sqrt(2 * np.pi), rel=1e-3)
    assert peak.height == pytest.approx(100, rel=5e-3)
    assert peak.width == pytest.approx(2 * 2.3548, rel=0.02)
    assert peak.retention_time == pytest.approx(150.03, abs=0.02)
    assert peak.noise == pytest.approx(0.01, rel=0.2)
    assert peak.baseline == pytest.approx(7, abs=0.05)


@pytest.mark.parametrize("size", [0, 0.1])
def test_a_peak_three_points_wide(size):
    signal = 5 + noise(size, 200)
    signal[99:102] += [50, 100, 50]
    assert areas(signal, np.arange(200.0)) == pytest.approx([200], rel=0.01)


@pytest.mark.parametrize(
    ("apart", "shape", "tolerance"), [(5, "emg", 0.05), (6, "log_normal", 0.01), (9, "emg", 0.002)]
)
def test_55_peaks_in_one_cluster(apart, shape, tolerance):
    true = np.random.default_rng(2).uniform(500, 1500, 55)
    time = np.arange(0, 100 + 55 * apart, 0.2)
    signal = peak_signal(time, true, 50 + apart * np.arange(55), 1, 0.7, shape)
    assert areas(signal + noise(0.1, time.size), time) == pytest.approx(true, rel=tolerance)


@pytest.mark.parametrize("factor", [1 / 60, 1000])
@pytest.mark.parametrize("shape", ["emg", "two_tails"])
def test_nothing_depends_on_the_scale_of_time_or_signal(factor, shape):
    signal = peak_signal(TIME, [900, 300], [100, 250], 2, 2, shape) + noise(0.05)
    usual = np.array(areas(signal))
    assert areas(signal, TIME * factor) == pytest.approx(usual * factor, rel=1e-4)
    assert areas(signal * factor**3) == pytest.approx(usual * factor**3, rel=1e-4)


@pytest.mark.parametrize(
    "baseline",
    [
        -5000 + 0 * TIME,
        -100 * TIME,
        100 * TIME,
        3000 * np.exp(-TIME / 80),
        peak_signal(TIME, -2000, 185, 2, 1),
        peak_signal(TIME, -2000, 100, 2, 1),
    ],
    ids=["negative", "falling", "rising", "solvent", "near dip", "far dip"],
)
def test_a_clear_peak_has_its_positive_area_on_any_baseline(baseline):
    signal = baseline + peak_signal(TIME, 1000, 200, 2, 1) + noise(0.1)
    assert areas(signal) == pytest.approx([1000], rel=0.02)


@pytest.mark.parametrize("shape", SHAPES)
def test_lone_peaks_of_any_shape_on_a_bent_baseline(shape):
    month = simulate_month(Design(1, (60, 150, 250), (3000, 1500, 2500), (1, 1.3, 2), shape=shape))
    assert areas(month.signal[0], month.time) == pytest.approx(month.areas[0], rel=0.02)


@pytest.mark.parametrize("rider", [172, 190])
def test_a_rider_is_separated_by_its_shape(rider):
    month = simulate_month(Design(1, (60, 115, 180, rider, 255, 330)))
    true = month.areas[0, np.argsort(month.retention[0])]
    assert areas(month.signal[0], month.time) == pytest.approx(true, rel=0.02)


def test_a_small_peak_is_skimmed_off_a_solvents_tail():
    solvent = peak_signal(TIME, 1e6, 40, 1.5, 25)
    signal = solvent + peak_signal(TIME, 1000, 130, 1, 0.5) + noise(0.1)
    peaks = find_peaks(Trace(TIME, signal))
    assert peaks.area[0] == pytest.approx(1e6, rel=0.005)
    assert abs(peaks.area[1] - 1000) < min(100, 3 * peaks.area_uncertainty[1])
    assert peaks.method.tolist() == [Method.SUM, Method.SKIM]


@pytest.mark.parametrize("over", [1.1, 1.5, 4])
@pytest.mark.parametrize("fall", [0, 0.09])
def test_a_top_that_is_flat_or_falls_back_to_a_plateau_is_saturated(over, fall):
    true = peak_signal(TIME, 1000, 200, 2, 1)
    ceiling = true.max() / over
    signal = np.minimum(true, ceiling) - np.clip(true - ceiling, 0, fall * ceiling) + noise(0.01)
    assert find_peaks(Trace(TIME, signal)).is_saturated.tolist() == [True]


@pytest.mark.parametrize("apart", [5.5, 6, 8])
def test_two_fused_peaks_of_one_height_are_not_saturated(apart):
    signal = peak_signal(TIME, 1000, [200, 200 + apart], 2) + noise(0.01)
    assert find_peaks(Trace(TIME, signal)).is_saturated.tolist() == [False, False]


def test_an_overloaded_peak_and_a_flat_top_are_each_one_whole_peak():
    triangle = np.interp(TIME, [100, 101, 115], [0, 800, 0])
    cut_off = np.interp(TIME, [250, 252, 260, 262], [0, 500, 500, 0])
    signal = np.round(triangle + cut_off + noise(0.4))
    assert areas(signal) == pytest.approx([15 * 400, 10 * 500], rel=0.005)


@pytest.mark.parametrize(
    "signal",
    [
        0 * TIME,
        3 * TIME,
        noise(),
        np.round(noise(0.3)),
        np.convolve(noise(), np.hanning(15), "same"),
    ],
    ids=["flat", "ramp", "white", "counts", "filtered"],
)
def test_a_blank_has_no_peaks(signal):
    assert areas(signal) == []


def test_uneven_times_and_a_gap():
    time = np.cumsum(np.random.default_rng(3).uniform(0.15, 0.25, 2000))
    time = time[(time < 150) | (time > 200)]
    signal = peak_signal(time, [900, 300], [100, 250], 2, 1) + noise(0.02, time.size)
    assert areas(signal, time) == pytest.approx([900, 300], rel=0.003)


@settings(max_examples=150)
@given(st.lists(st.sampled_from([0, 1, 2, 50, -50, 1e6]) | st.floats(-9, 9, width=16), max_size=80))
def test_any_signal_gives_only_positive_areas_within_their_limits(values):
    peaks = find_peaks(Trace(np.arange(len(values), dtype=float), np.array(values, float)))
    assert (peaks.area > 0).all()
    assert ((peaks.start <= peaks.retention_time) & (peaks.retention_time <= peaks.end)).all()


def test_the_command_prints_seconds_draws_and_goes_on_after_a_bad_file(tmp_path):
    signal = peak_signal(TIME, 1000, 200, 2) + noise(0.02)
    write_andi(tmp_path / "run.cdf", datetime(2024, 1, 1), 0.1, signal)
    pd.DataFrame({"Time (min)": TIME / 60, "FID": signal}).to_csv(tmp_path / "a.csv", index=False)
    (tmp_path / "bad.cdf").write_bytes(b"CDF\x01\x00")
    said = airchive("peaks", "bad.cdf", "run.cdf", "a.csv", "--plot", status=1, cwd=tmp_path)
    lines = said.splitlines()
    assert lines[0] == "file,channel,retention_time,start,end,area,height"
    table = pd.read_csv(io.StringIO("\n".join(lines[:3])))
    assert table["file"].tolist() == ["run.cdf", "a.csv"]
    assert table["area"].tolist() == pytest.approx([1000, 1000], rel=1e-3)
    assert table["retention_time"].tolist() == pytest.approx([200, 200], abs=0.05)
    assert lines[3].startswith("bad.cdf: ")
    page = (tmp_path / "peaks.html").read_text()
    assert page.count('"name":"baseline"') == page.count('"name":"limits"') == 2

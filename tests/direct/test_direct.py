from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from direct.bench import START, alternating, direct_of, noisy, of, peaks_of, said, series_of, tanks
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from airchive.flags import Flag
from airchive.methods.direct.method import BUDGET, direct_tables
from airchive.quality.tables import quality_tables
from airchive.settings.quality import QualitySettings
from airchive.settings.responses import ResponseSettings
from airchive.simulate.sequences import Design, calibrate, score, simulate_station

METHODS = ["one_point", "two_point", "multi_point", "auto"]
LEVELS = {"L1": 4.0, "L2": 7.0, "L3": 13.0, "L4": 16.0}


def response(value, bend):
    """The inverse of C = x + bend·x², in units of 100."""
    return 200 * value / (1 + np.sqrt(1 + 4 * bend * value))


def experiment(bend, recurring="W", value=10.0):
    own = (recurring, response(value, bend))
    return [
        run for name, level in LEVELS.items() for run in (own, (name, response(level, bend)))
    ] + [own]


def routine(bend, air, tank="W", value=10.0, count=30):
    own = (tank, response(value, bend))
    return [own, ("air", response(air, bend))] * count + [own]


def test_one_point_takes_the_nearest_tank_unless_one_is_named():
    runs = [("A", 100), ("B", 220), ("air", 110), ("air", 209)] * 3 + [("A", 100), ("B", 220)]
    direct = direct_of(peaks_of(runs), tanks(A=1.0, B=2.0))
    assert of(direct, "mole_fraction") == approx([1.1, 1.9] * 3)
    assert direct["tank_name"].values[of(direct, "standard")].tolist() == ["A", "B"] * 3
    named = direct_of(peaks_of(runs), tanks(A=1.0, B=2.0), standard="A")
    assert of(named, "mole_fraction") == approx([1.1, 2.09] * 3)


def test_a_tank_that_is_run_once_is_carried_on_the_other_ones_drift():
    runs = [
        ("A", 100),
        ("air", 209 * 1.01),
        ("B", 220 * 1.02),
        ("A", 103),
        ("air", 209 * 1.04),
        ("A", 105),
    ]
    assert of(direct_of(peaks_of(runs), tanks(A=1.0, B=2.0)), "mole_fraction") == approx(
        [1.9, 2.09]
    )
    named = direct_of(peaks_of(runs), tanks(A=1.0, B=2.0), standard="B")
    assert of(named, "mole_fraction") == approx([1.9, 1.9])


def test_two_points_lie_on_both_sides_of_the_sample():
    cycle = [("A", 100), ("B", 110), ("C", 200)]
    runs = [*cycle, ("air", 120)] * 3 + cycle
    direct = direct_of(peaks_of(runs), tanks(A=1.0, B=1.2, C=3.9), method="two_point")
    assert of(direct, "mole_fraction") == approx([1.5] * 3)


def test_a_tank_that_drifts():
    dated = pd.concat([tanks(W=10.0), tanks(W=14.0)]).assign(
        date=[START, START + pd.Timedelta(hours=4)]
    )
    direct = direct_of(peaks_of(alternating([100, 100, 100], air=50)), dated)
    assert of(direct, "mole_fraction") == approx([5.5, 6.5])


def test_not_calibrated_only_where_no_standard_of_the_day_held_the_compound():
    early = [("old", np.nan), ("air", 5), ("old", np.nan), ("air", 5), ("old", np.nan)]
    late = [("W", 10), ("air", 5)] * 4
    direct = direct_of(peaks_of([("air", 5), *early, ("air", 5), *late]), tanks(W=1.0))
    gap = Flag.STANDARD_GAP
    assert of(direct, "flag").tolist() == [*[Flag.NOT_CALIBRATED] * 3, gap, 0, 0, 0, gap]
    assert of(direct, "standard").tolist() == [-1] * 4 + [0] * 3 + [-1]


def test_an_experiment_applies_until_the_next_and_through_a_change_of_tank():
    runs = routine(0.01, 6) + experiment(0.01) + routine(0.01, 14) + routine(0.01, 5, "V", 11.0, 60)
    same_v = response(11, 0.01) / response(11, 0.03)  # or else the new bend would be a jump
    later = experiment(0.03, "V", 11.0) + routine(0.03, 15, "V", 11.0)
    runs += [(name, size * same_v) for name, size in later]
    gain = 1 - np.arange(len(runs)) / 2000
    peaks = peaks_of([(name, size * g) for (name, size), g in zip(runs, gain, strict=True)])
    direct = direct_of(peaks, tanks(W=10.0, V=11.0, **LEVELS), method="multi_point")
    assert of(direct, "valid").all()
    assert of(direct, "mole_fraction") == approx(
        np.repeat([6, 14, 5, 15], [30, 30, 60, 30]), rel=1e-6
    )
    assert len(direct_tables(direct)["direct_linearity"]) == 2


def test_an_experiment_with_a_recurring_tank_of_its_own():
    runs = routine(0.02, 6) + experiment(0.02, "T", 9.0) + routine(0.02, 14)
    direct = direct_of(peaks_of(runs), tanks(W=10.0, T=9.0, **LEVELS), method="auto")
    assert of(direct, "mole_fraction") == approx([6] * 30 + [14] * 30)


def test_an_experiment_with_the_working_tank_only_at_its_ends():
    series = [(name, response(level, 0.02)) for name, level in LEVELS.items() for _ in range(3)]
    runs = routine(0.02, 6) + series + routine(0.02, 14)
    direct = direct_of(peaks_of(runs), tanks(W=10.0, **LEVELS), method="multi_point")
    assert of(direct, "mole_fraction") == approx([6] * 30 + [14] * 30)


def test_two_tanks_that_meet_do_not_replace_a_full_experiment():
    runs = (
        experiment(0.02)
        + routine(0.02, 6, count=60)
        + [("L2", response(7, 0.02))]
        + routine(0.02, 14)
    )
    direct = direct_of(peaks_of(runs), tanks(W=10.0, **LEVELS), method="auto")
    assert of(direct, "mole_fraction")[-30:] == approx([14] * 30)


@pytest.mark.parametrize(
    "bend, offset, method", [(0, 0, "one_point"), (0, 40, "two_point"), (0.02, 0, "multi_point")]
)
def test_auto_takes_the_simplest_method_and_says_why(bend, offset, method):
    runs = [(name, size + offset) for name, size in experiment(bend) + routine(bend, 6)]
    direct = direct_of(peaks_of(runs), tanks(W=10.0, **LEVELS), method="auto")
    assert of(direct, "mole_fraction") == approx([6] * 30)
    assert set(of(direct, "calibration")) == {METHODS.index(method) + 1}
    assert f"auto takes {method}, the simplest fit that passes" in said(direct)


def test_a_line_through_two_points_is_no_pass():
    runs = [("W", 1040), ("L1", 440), ("air", 640)] * 10 + [("W", 1040), ("L1", 440)]
    direct = direct_of(peaks_of(runs), tanks(W=10.0, L1=4.0), method="auto")
    assert of(direct, "mole_fraction") == approx([6] * 10)
    assert "auto takes two_point, which is untested" in said(direct)
    assert set(direct["linearity_passing"].values) == {""}


def test_one_point_on_a_curved_response_is_warned_of_and_its_bias_is_in_the_budget():
    direct = direct_of(peaks_of(experiment(0.02) + routine(0.02, 6)), tanks(W=10.0, **LEVELS))
    assert "one_point does not pass" in said(direct)
    assert of(direct, "uncertainty_curve") == approx(
        np.abs(of(direct, "mole_fraction") - 6), rel=1e-4
    )


@pytest.mark.parametrize("method", ["two_point", "multi_point"])
def test_a_method_without_its_standards_gives_no_valid_value(method):
    direct = direct_of(peaks_of(routine(0, 6)), tanks(W=10.0), method=method)
    assert set(of(direct, "flag")) == {Flag.NOT_CALIBRATED}
    assert f"{method} needs" in said(direct)


@pytest.mark.parametrize(
    "method, air, is_valid",
    [
        ("multi_point", 20, True),
        ("multi_point", 30, False),
        ("multi_point", 2, False),
        ("two_point", 30, False),
        ("one_point", 0.1, True),
        ("one_point", 100, True),
        ("one_point", 1000, False),
    ],
)
def test_extrapolation(method, air, is_valid):
    peaks = peaks_of(experiment(0) + routine(0, air))
    direct = direct_of(peaks, tanks(W=10.0, **LEVELS), method=method)
    assert set(of(direct, "flag")) == {0 if is_valid else Flag.EXTRAPOLATED}
    assert of(direct, "mole_fraction") == approx([air] * 30)


def test_an_old_experiment_is_warned_of():
    peaks = peaks_of(experiment(0) + routine(0, 6))
    direct = direct_of(peaks, tanks(W=10.0, **LEVELS), method="auto", experiment_age=1)
    assert "days from their linearity experiment" in said(direct)


@pytest.mark.parametrize("noise, is_noted", [(0.001, False), (0.004, True)])
def test_the_repeatability_goal_of_sf6(noise, is_noted):
    direct = direct_of(peaks_of(alternating(noisy(60, noise))), tanks(W=10.0))
    assert ("misses the goal of 0.2 %" in said(direct)) == is_noted


def test_the_detection_limit_is_a_mole_fraction():
    direct = direct_of(
        peaks_of(alternating([200, 200], air=np.nan), detection_area=3), tanks(W=10.0)
    )
    assert of(direct, "detection_limit") == approx([0.15])
    assert of(direct, "flag") == [Flag.NOT_DETECTED]


def test_the_budget_adds_up():
    design = Design(days=8, blank=0.5, air=6, bend=0.02, linearity=(4, 7, 13, 16))
    blank = ResponseSettings(blank_correction=["SF6"])
    direct = calibrate(simulate_station(design, 0), blank, method="multi_point")
    parts = np.array([of(direct, name) for name in BUDGET])
    assert (parts > 0).all()
    assert of(direct, "uncertainty") == approx(np.sqrt((parts**2).sum(axis=0)), rel=1e-5)
    assert of(direct, "uncertainty_random") == approx(parts[0])


def test_a_small_peak_on_a_large_blank_has_the_scatter_that_it_shows():
    runs = [("W", 14.0), ("air", 4.5), ("blank", 4.0), ("air", 4.5)] * 400 + [("W", 14.0)]
    gains = noisy(len(runs), 0.01)
    peaks = peaks_of([(name, size * g) for (name, size), g in zip(runs, gains, strict=True)])
    direct = direct_of(peaks, tanks(W=10.0), {"blank_correction": ["SF6"]})
    error = (of(direct, "mole_fraction") - 0.5) / of(direct, "uncertainty")
    assert np.std(error) == approx(1, abs=0.1)


GASES = Design(days=4, compounds=tuple("abcdefghijkl"), variability=0.1, retunes=1, collapses=1)


@pytest.mark.parametrize(
    "method, design",
    [
        ("one_point", GASES),
        ("two_point", replace(GASES, cycle="wsaa", offset=0.5)),
        ("multi_point", replace(GASES, bend=0.05, linearity=(5.5, 7, 9, 12, 15), working=(10, 11))),
    ],
)
def test_coverage(method, design):
    records = [simulate_station(design, seed) for seed in range(8)]
    valid, covered = np.mean([score(one, calibrate(one, method=method)) for one in records], axis=0)
    assert valid > 0.9
    assert 0.92 < covered < 0.98


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["W", "W", "V", "L", "U", "air", "air", "flask", "blank", "target"]),
            st.sampled_from([np.nan, -1.0, 0.0, 50.0, 100.0, 100.0, 101.0, 150.0]),
        ),
        max_size=25,
    ),
    st.sampled_from(METHODS),
    st.sampled_from([[], ["SF6"]]),
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_sequence_gives_finite_values_or_flags(runs, method, blank):
    standards = tanks(W=(10, 0.1), V=15.0, L=5.0, target=9.0)
    direct = direct_of(peaks_of(runs), standards, {"blank_correction": blank}, method=method)
    valid = direct["valid"].values == 1
    assert np.isfinite(
        direct["mole_fraction"].values[valid] + direct["uncertainty"].values[valid]
    ).all()
    quality_tables(series_of(direct), {"direct": direct}, standards, QualitySettings())

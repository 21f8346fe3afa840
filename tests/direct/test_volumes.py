"""A detector's curve from one tank at several volumes."""

import numpy as np
import pytest
from direct.bench import direct_of, of, peaks_of, said, tanks

from airchive.flags import Flag
from airchive.methods.direct.method import direct_tables

VOLUMES = (500, 1000, 1500, 3000, 4000)
AIR = np.array([4.0, 7, 10, 13, 19])


def quadratic(amount):
    """The inverse of amount = x + 0.05·x², where 1 is 10 ppt in 2000 mL."""
    return (np.sqrt(1 + 0.2 * amount) - 1) / 0.1


def power_law(amount):
    """No polynomial: the fit can only come near it."""
    return amount**0.95


def station(
    detector, volumes=VOLUMES, air=AIR, air_volume=2000, later=("W", 10, 2000), noise=0, seed=0
):
    """W (10 ppt) is run twice at each volume. Then `later` brackets the air. Sensitivity drifts."""
    runs = [("W", "standard", 10, 2000)]
    for volume in volumes * 2:
        runs += [("W", "other", 10, volume), runs[0]]
    runs.append(working := (later[0], "standard", *later[1:]))
    for value in air:
        runs += [("inlet", "air", value, air_volume), working]
    sample, kind, value, volume = map(np.array, zip(*runs, strict=True))
    random = np.random.default_rng(seed)
    area = 1000 * np.pi * detector(value * volume / 20000) * (1 - 2e-4 * np.arange(len(runs)))
    area *= 1 + noise * random.standard_normal(area.size)
    metered = volume * (1 + noise * random.standard_normal(area.size) / 10)
    return peaks_of(list(zip(sample, area, strict=True)), type=kind, volume=metered)


@pytest.mark.parametrize(
    "keys", [{}, {"air_volume": 1000, "air": 2 * AIR}, {"later": ("N", 14, 1200)}]
)
def test_the_curve_serves_any_volume_and_a_later_tank(keys):
    result = direct_of(station(quadratic, **keys), tanks(W=(10, 0.1), N=(14, 0.14)), method="auto")
    truth = keys.get("air", AIR)
    assert of(result, "mole_fraction") == pytest.approx(truth, rel=1e-9)
    assert of(result, "valid").all()
    assert of(result, "uncertainty_standard") == pytest.approx(0.01 * truth, rel=0.05)
    assert "auto takes multi_point" in said(result) and "(W at 6 volumes)" in said(result)
    points = direct_tables(result)["direct_linearity_points"]
    assert points["volume"].tolist() == sorted([*VOLUMES, 2000])


def test_an_error_in_the_tanks_value_does_not_bend_the_curve():
    result = direct_of(station(quadratic), tanks(W=10.3), method="multi_point")
    assert of(result, "mole_fraction") == pytest.approx(1.03 * AIR, rel=1e-9)


def test_a_linear_detector_keeps_one_point_and_a_bent_one_is_warned_of():
    assert "auto takes one_point" in said(direct_of(station(np.abs), tanks(W=10), method="auto"))
    result = direct_of(station(quadratic), tanks(W=10))
    assert "one_point does not pass" in said(result)
    error = np.abs(of(result, "mole_fraction") - AIR)
    assert error.max() > 0.5
    assert of(result, "uncertainty_curve") == pytest.approx(error, abs=1e-5)


def test_an_amount_far_outside_the_volumes_is_flagged():
    peaks = station(quadratic, air=[2, 5, 50, 70], air_volume=1000)  # they span 5 to 40 ppt
    flag = of(direct_of(peaks, tanks(W=10), method="auto"), "flag")
    assert flag.tolist() == [Flag.EXTRAPOLATED, 0, 0, Flag.EXTRAPOLATED]


def test_too_few_volumes_make_no_curve_and_a_note():
    result = direct_of(station(quadratic, volumes=(1000, 3000)), tanks(W=10), method="auto")
    assert set(of(result, "calibration")) == {1}
    assert "gives no curve" in said(result)


@pytest.mark.parametrize("detector", [quadratic, power_law])
def test_simulated_air_lies_within_its_uncertainty(detector):
    errors, plain, scores = [], [], []
    for seed in range(30):
        air = np.random.default_rng(seed).uniform(3, 20, 60)
        peaks = station(detector, air=air, noise=0.002, seed=seed)
        result = direct_of(peaks, tanks(W=10), method="auto")
        errors += [of(result, "mole_fraction") / air - 1]
        plain += [detector(air / 10) / detector(1) * 10 / air - 1]
        scores += [errors[-1] * air / of(result, "uncertainty")]
    within = np.mean(np.abs(scores) < 2)
    error, baseline = np.sqrt(np.mean(np.square([errors, plain]), axis=(1, 2)))
    print(f"{detector.__name__}: {error:.2%} off, one point {baseline:.2%}; within 2u {within:.1%}")
    assert error < baseline / 5
    assert 0.92 < within < 0.98

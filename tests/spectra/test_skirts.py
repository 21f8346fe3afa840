"""A weak ion beside a strong one, where mass peaks have skirts. Air and standard hold the same."""

import numpy as np
import pytest
from pytest import approx
from spectra.skirts import SHAPES, bell, integrate_airs, measure_airs

from airchive.flags import Flag
from airchive.model import has_flag
from airchive.simulate.formats import tof_axis
from airchive.spectra.line_shape import measure_line_shape

SKIRT = SHAPES["3 %, 4 times as wide"]
BOTH_SIDES = [(-0.075, 100), (0.075, 100)]


def test_a_skirt_is_measured_although_one_peak_has_a_neighbour_in_it():
    axis, masses = tof_axis(60, 140, 20_000), [69, 77, 85, 101, 117, 135]
    spectrum = 1e6 * sum(SKIRT((axis - mz) * 4000 / mz, mz) for mz in masses)
    spectrum += 1e5 * bell((axis - 101.075) * 4000 / 101)
    shape = measure_line_shape(spectrum[None], spectrum[None] + 1, axis)
    # The skirt is 0.03/4 as high as a whole peak, and has fallen to half at 2 widths, 1/16 at 4.
    expected = 0.0075 / 0.9775 * np.array([1 / 16, 1 / 2, 1 / 2, 1 / 16])
    assert shape.tail(np.array([-4.0, -2, 2, 4])) == approx(expected, rel=0.1)


@pytest.mark.parametrize("resolution", [None, 4000])
def test_the_skirt_of_a_neighbour_100_times_the_size_is_taken_off(tmp_path, resolution):
    """Left in, it makes the ion about 15 % high."""
    error, uncertainty, flag = measure_airs(tmp_path, SKIRT, BOTH_SIDES, resolution=resolution)
    assert not flag.any()
    assert (np.abs(error) < np.minimum(2 * uncertainty, 0.03)).all()
    assert (uncertainty < 0.06).all()


def test_without_skirts_a_neighbour_costs_little_uncertainty(tmp_path):
    cases = [*BOTH_SIDES, (-0.075, 1000)]
    error, uncertainty, flag = measure_airs(tmp_path, SHAPES["none"], cases)
    assert not flag.any()
    assert (np.abs(error) < 3 * uncertainty).all()
    assert (uncertainty[:2] < 0.01).all()


def test_what_is_left_of_a_neighbour_is_not_taken_for_an_absent_ion(tmp_path):
    flag = measure_airs(tmp_path, SHAPES["10 %, Lorentzian"], BOTH_SIDES, weak=0)[2]
    assert has_flag(flag, Flag.INTERFERENCE | Flag.NOT_DETECTED).all()


def test_a_peak_that_the_correction_may_have_swallowed_is_flagged(tmp_path):
    peaks = integrate_airs(tmp_path, SHAPES["2 to 4 %, growing with mass"], [(-0.05, 1000)])
    assert has_flag(peaks["flag"].values[1], Flag.INTERFERENCE | Flag.NOT_DETECTED)
    assert peaks["detection_area"][1] > peaks["area"][0] / 2


@pytest.mark.slow
@pytest.mark.parametrize("name", SHAPES)
def test_valid_means_right_within_the_uncertainty(tmp_path, name):
    cases = [(apart, ratio) for apart in (-0.075, -0.05, 0.05, 0.125) for ratio in (10, 100, 1000)]
    error, uncertainty, flag = measure_airs(tmp_path, SHAPES[name], cases, seed=7)
    assert np.mean(flag == 0) > 0.7
    assert (np.abs(error) < 3 * uncertainty)[flag == 0].all()

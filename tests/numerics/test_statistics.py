"""The shared statistics and solvers, against closed forms and plain loops."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

from airchive.numerics.coverage import student_factor, widening
from airchive.numerics.least_squares import fit_matrix, krige
from airchive.numerics.local_regression import LocalRegression
from airchive.numerics.sequences import (
    between_neighbours,
    distance_to_nearest,
    fill_gaps,
    neighbours,
    starts,
)
from airchive.numerics.splines import fit_shapes, spline
from airchive.numerics.statistics import group_medians, mean, median, r_squared, robust_sigma
from airchive.numerics.windows import Windows

NUMBERS = st.one_of(st.integers(-99, 99).map(float), st.just(np.nan))


@given(arrays(float, array_shapes(max_dims=3, min_side=0), elements=NUMBERS), st.integers(0, 2))
def test_median_and_mean_are_numpys_without_its_warnings(values, axis):
    axis %= values.ndim
    with warnings.catch_warnings(action="ignore"):
        expected = np.nanmedian(values, axis), np.nanmean(values, axis)
    with warnings.catch_warnings(action="error"):
        assert_allclose([median(values, axis), mean(values, axis)], expected)


def test_group_medians():
    assert group_medians(np.array([5.0, 1, 9, 2, 4]), np.array([1, 0, 1, 0, 1])).tolist() == [
        1.5,
        5,
    ]


def test_robust_sigma_is_that_of_a_normal_distribution_and_bears_outliers():
    values = np.random.default_rng(0).normal(0, 3, 100_000)
    assert robust_sigma(values) == approx(3, rel=0.01)
    values[::100] = 1e9
    assert robust_sigma(values) == approx(3, rel=0.02)


def test_r_squared_uses_the_rows_that_both_have():
    x, y = np.array([1.0, 2, 3, np.nan]), np.array([1.0, 3, 2, 7])
    assert r_squared(x, y) == approx(0.25)
    assert np.isnan(r_squared(x, np.ones(4)))


@given(st.lists(st.integers(0, 500), min_size=1, max_size=40, unique=True), st.integers(1, 12))
def test_a_widened_window_holds_the_nearest_points(times, count):
    time = np.sort(times).astype(float)
    for centre, start, stop in zip(time, *Windows.around(time, 0.5, count), strict=True):
        distance = np.abs(time - centre)
        assert sorted(distance[start:stop]) == sorted(distance)[:count]


def test_running_statistics_are_those_of_each_window():
    time, values = np.random.default_rng(1).uniform(0, 50, (2, 200))
    time, values[::7] = np.sort(time), np.nan
    windows, inside = Windows.around(time, 6), [values[np.abs(time - t) <= 3] for t in time]
    assert_allclose(windows.mean(values), list(map(np.nanmean, inside)))
    assert_allclose(windows.median(values), list(map(np.nanmedian, inside)))


def test_runs_neighbours_and_gaps():
    assert starts(np.array([4, 4, 2, 4])).tolist() == [0, 2, 3]
    points = np.array([False, True, False, True, False])
    assert_array_equal(neighbours(points), [[1, 1, 1, 3, 3], [1, 1, 3, 3, 3]])
    assert distance_to_nearest(np.array([0.0, 4, 9]), np.array([1.0, 6])).tolist() == [1, 2, 3]
    assert fill_gaps(np.array([np.nan, 1, np.nan, 3])).tolist() == [1, 1, 2, 3]


def test_the_miss_between_neighbours_has_the_stated_variance():
    random, size = np.random.default_rng(2), 50_000
    time, count = np.cumsum(random.uniform(1, 9, size)), random.integers(1, 5, size)
    values = 0.3 * time + random.normal(0, count**-0.5)
    line, variance = between_neighbours(time, values, count)
    assert np.mean((values[1:-1] - line) ** 2 / variance) == approx(1, abs=0.03)


def test_a_weighted_mean_as_least_squares_and_as_kriging():
    values, sigma, ones = np.array([10.0, 20]), np.array([1.0, 2]), np.ones((2, 1))
    assert fit_matrix(ones, sigma) @ values == approx([12])
    found = krige(ones, np.zeros((2, 2)), values, sigma**2, np.ones(2, bool))
    assert (*found.estimate, *found.variance) == approx((12, 12, 0.8, 0.8))


def test_kriging_a_random_walk_interpolates_it():
    """Halfway between two exact points, a walk of unit steps has the variance 1/2."""
    walk, used = np.minimum.outer([1.0, 2, 3], [1.0, 2, 3]), np.array([True, False, True])
    found = krige(np.ones((3, 1)), walk, np.array([4.0, np.nan, 8]), np.zeros(3), used)
    assert (found.estimate[1], found.variance[1]) == approx((6, 0.5))


@pytest.mark.parametrize(("freedom", "t"), [(1, 13.97), (2, 4.53), (5, 2.65), (20, 2.13)])
def test_both_widenings_give_students_t(freedom, t):
    """The values are those of Table G.2 in the GUM (JCGM 100:2008)."""
    assert 2 * student_factor(freedom) == approx(t, abs=0.006)
    assert 2 * widening(np.ones(freedom)) == approx(t, abs=0.006)


def test_local_lines_follow_a_line_and_ignore_what_has_no_weight():
    days, weight = np.arange(300.0), np.ones(300)
    values = 5 + 0.1 * days
    values[100], weight[100] = 1e3, 0
    assert_allclose(LocalRegression(days, 30, 5).line(values, weight), 5 + 0.1 * days, rtol=1e-5)


def test_a_step_is_found_on_an_unknown_curve():
    days = np.arange(400.0)
    noise = np.random.default_rng(3).normal(0, 0.001, days.size)
    series, step = 0.05 * np.sin(days / 60) + 0.01 * (days > 170) + noise, 1.0 * (days > 170)
    size, covariance = fit_shapes(
        series, step[:, None], [spline(days, 25)], np.zeros(400, int), days
    )
    assert size[0] == approx(0.01, abs=3 * covariance[0, 0] ** 0.5)
    assert covariance[0, 0] ** 0.5 < 0.001

from fractions import Fraction
from statistics import pvariance

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from airchive.methods.indirect.stability import between_stable, find_anchor, stable_points


def brute_force(points, tolerance):
    """Compare every point with every other, in exact arithmetic."""
    sets = {a: [x for x in points if abs(x - a) <= tolerance * a] for a in points}
    anchor = min(sets, key=lambda a: (-len(sets[a]), pvariance(sets[a]), a))
    return [x in sets[anchor] for x in points]


@given(st.lists(st.integers(5, 60), min_size=1, max_size=30), st.sampled_from([5, 10, 25]))
def test_equals_brute_force_on_a_grid_full_of_ties(tenths, percent):
    expected = brute_force([Fraction(n, 10) for n in tenths], Fraction(percent, 100))
    assert stable_points(np.array(tenths) / 10, percent / 100).tolist() == expected


@pytest.mark.parametrize("seed", range(20))
def test_equals_brute_force_on_random_input(seed):
    random = np.random.default_rng(seed)
    points = random.lognormal(random.normal(0, 5), random.uniform(0.05, 2), random.integers(2, 60))
    expected = brute_force([Fraction(x) for x in points], Fraction(1, 10))
    assert stable_points(points, 0.1).tolist() == expected


def test_a_tie_goes_to_the_narrower_set():
    assert find_anchor(np.array([1.0, 1.08, 2.0, 2.02]), 0.1) == 2.0
    assert find_anchor(np.array([1.0, 1.01, 2.0, 2.16]), 0.1) == 1.0


def test_points_that_are_no_factor_are_unstable():
    points = np.array([np.nan, 0, 0, 0, -1, np.inf, 1, 1.1])
    assert stable_points(points, 0.1).tolist() == [False] * 6 + [True] * 2
    assert not stable_points(np.array([np.nan]), 0.1).any()


def test_finds_the_longer_of_two_states_among_100_000_points():
    longer = np.arange(100_000) < 50_001
    points = np.where(longer, 1.3, 1.0) * np.random.default_rng(0).uniform(0.99, 1.01, longer.size)
    assert (stable_points(points, 0.1) == longer).all()


def test_air_needs_a_stable_standard_on_both_sides():
    sequence = np.array(list("SaSaUaSaaS"))
    verdict = between_stable(sequence == "S", sequence != "a")
    assert "".join(np.where(verdict, "+", "-")) == "+++---++++"

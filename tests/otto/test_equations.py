"""The equations, against closed forms and numbers worked by hand."""

import numpy as np
import pytest

from airchive.methods.otto.chain import Link, chain_links
from airchive.methods.otto.equations import (
    fit_exponent,
    fit_in_turn,
    one_standard,
    solve_offsets,
    two_standards,
    value_through,
)


@pytest.mark.parametrize("seed", range(20))
def test_the_svd_equals_the_closed_form(seed):
    random = np.random.default_rng(seed)
    count, exponent = random.integers(2, 30), random.uniform(0.8, 1.3)
    responses = random.uniform(0.6, 1.4, count)
    values = 80 * responses**exponent * random.normal(1, 0.01, count)
    v = responses**exponent
    expected = v * (v @ values) / (v @ v) - values
    found = solve_offsets(values, np.log(responses), exponent)
    assert np.abs(found - expected).max() < 1e-14 * 80


def test_the_straight_line_is_biased_far_from_the_tanks_and_the_power_law_is_not():
    low, high, air = np.array([[72.0], [80.0], [104.0]]) ** (1 / 1.15)
    assert two_standards(air, (72, low), (80, high)) == pytest.approx(103.42, abs=0.005)
    assert one_standard(72, air / low, 1.15) == pytest.approx(104)


def test_a_negative_response_keeps_its_sign():
    assert one_standard(10, np.array([-0.25]), 0.5) == -5


def test_equal_weights_give_the_slope_of_a_straight_line():
    levels, values = np.array([0, 0.1, 0.15, 0.3]), np.array([70, 78.0, 83.5, 99])
    slope = np.polyfit(levels, np.log(values), 1)[0]
    assert fit_exponent(values, levels, np.ones((4, 4))) == pytest.approx(slope)


def test_the_weights_resist_a_tank_with_a_large_offset():
    levels = np.linspace(0, 0.2, 9)
    values = 70 * np.exp(1.1 * levels + 0.0005 * (-1) ** np.arange(9))
    values[-1] *= 1.01
    plain = np.polyfit(levels, np.log(values), 1)[0]
    assert abs(fit_in_turn(values, levels, np.full((9, 9), 1e-12))[0] - 1.1) < abs(plain - 1.1) / 2


def test_ratios_that_are_as_good_as_unknown_have_no_weight():
    true = np.array([0, 0.1, 0.02, 0.12, 0.2, 0.3, 0.22, 0.32])
    late = np.arange(8) >= 4
    variance = np.where(np.not_equal.outer(late, late), 1, 1e-10)
    values, levels = 70 * np.exp(1.1 * true), true + 0.02 * late
    assert fit_in_turn(values, levels, variance)[0] == pytest.approx(1.1, abs=0.001)
    assert fit_in_turn(values, levels, np.full((8, 8), 1e-10))[0] < 1.05


def test_a_withheld_tank_gets_its_value_by_equation_5():
    found = value_through(np.array([50.0, 200.0]), np.log([1, 2]), np.log([3]), 2.0)
    assert found == pytest.approx(450)


def test_ratios_multiply_along_the_chain_and_their_variances_add():
    links = [
        Link(1, 0, np.log(2), 0.003, "measured", 0, 1),
        Link(1, 2, np.log(0.25), 0.004, "bridged", 1, 2),
    ]
    chain = chain_links(4, links)
    assert np.exp(chain.levels[:3]) == pytest.approx([1, 2, 8])
    assert chain.ratio_variance[0, 2] == pytest.approx(0.005**2)
    assert chain.groups.tolist() == [0, 0, 0, 1]

"""One-point and two-point calibration, and their uncertainty budgets.

Equation numbers are those of WMO/GAW, Calibration Methods of GC-µECD for Atmospheric SF6
Measurements. All responses are for one moment, so drift has been corrected already.
"""

from typing import NamedTuple

import numpy as np

from airchive.model import Floats


class Point(NamedTuple):
    """A standard: its response and its assigned value, each with its standard uncertainty."""

    response: Floats
    response_uncertainty: Floats
    value: Floats
    value_uncertainty: Floats


class Estimate(NamedTuple):
    """A mole fraction, and the standard uncertainty that each source gives it."""

    mole_fraction: Floats
    repeatability: Floats
    standard: Floats
    curve: Floats


def one_point(response: Floats, scatter: Floats, standard: Point) -> Estimate:
    """Return C = C₁·R/R₁ (eq. 6), with (u/C)² = (u(R)/R)² + (u(R₁)/R₁)² + (u(C₁)/C₁)² (eq. 10).

    `scatter` is u(R). C has the unit of the standard's value. The guideline's example, in ppt:

    >>> round(float(one_point(2086.6, 0, Point(1962.7, 0, 6.432, 0)).mole_fraction), 3)
    6.838
    """
    ratio, slope = response / standard.response, standard.value / standard.response
    repeatability = slope * np.hypot(scatter, ratio * standard.response_uncertainty)
    assigned = np.abs(ratio) * standard.value_uncertainty
    return Estimate(ratio * standard.value, repeatability, assigned, np.zeros_like(ratio))


def two_point(
    response: Floats, scatter: Floats, first: Point, second: Point, correlation: float = 0.0
) -> Estimate:
    """Return C = (1 − w)·C₁ + w·C₂, with w = (R − R₁)/(R₂ − R₁) (eq. 11).

    Each standard's errors enter with its weight, 1 − w or w. `correlation` is that between the
    errors of the two assigned values.

    >>> found = two_point(150, 0, Point(100, 0, 5, 0.06), Point(200, 0, 9, 0.08))
    >>> float(found.mole_fraction), round(float(found.standard), 3)
    (7.0, 0.05)
    """
    weight = (response - first.response) / (second.response - first.response)
    slope = (second.value - first.value) / (second.response - first.response)
    standards = np.hypot(
        (1 - weight) * first.response_uncertainty, weight * second.response_uncertainty
    )
    shares = np.stack([(1 - weight) * first.value_uncertainty, weight * second.value_uncertainty])
    return Estimate(
        first.value + weight * (second.value - first.value),
        np.abs(slope) * np.hypot(scatter, standards),
        combine_tanks(shares, correlation),
        np.zeros_like(weight),
    )


def two_point_guideline(response: Floats, scatter: Floats, first: Point, second: Point) -> Estimate:
    """Return two points with eq. 15, which takes R − R₁, R₂ − R₁, C₂ − C₁ and C₁ as independent."""
    weight = (response - first.response) / (second.response - first.response)
    slope = (second.value - first.value) / (second.response - first.response)
    sample = np.hypot(scatter, first.response_uncertainty)
    responses = np.hypot(first.response_uncertainty, second.response_uncertainty)
    values = np.hypot(first.value_uncertainty, second.value_uncertainty)
    return two_point(response, scatter, first, second)._replace(
        repeatability=np.abs(slope) * np.hypot(sample, weight * responses),
        standard=np.hypot(weight * values, first.value_uncertainty),
    )


def combine_tanks(shares: Floats, correlation: float) -> Floats:
    """Add up the tanks' signed contributions s (one a row) to an uncertainty.

    With the correlation ρ between any two tanks' errors, u = √((1 − ρ)·Σs² + ρ·(Σs)²).

    >>> [float(combine_tanks(np.array([3.0, 4]), correlation)) for correlation in (0, 1)]
    [5.0, 7.0]
    """
    apart, together = (shares**2).sum(axis=0), shares.sum(axis=0) ** 2
    return np.asarray(np.sqrt((1 - correlation) * apart + correlation * together))

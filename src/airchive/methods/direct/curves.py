"""Calibration curves through a linearity experiment, and the guideline's choice among them."""

from dataclasses import dataclass

import numpy as np

from airchive.methods.direct.formulas import Estimate, Point, combine_tanks
from airchive.model import Floats, Indices
from airchive.numerics.least_squares import fit_matrix

METHODS = ("one_point", "two_point", "multi_point")
SHAPES = ("proportional", "straight line", "quadratic")
_MISFIT_SIGMAS = 4.0  # so many, since a sum of squares has a long upper tail
_POWERS = ((1,), (0, 1), (0, 1, 2))


@dataclass(frozen=True)
class Experiment:
    """One compound's standards in one linearity experiment, by rising value."""

    start: int
    """The row from which it applies."""
    tank: Indices
    value: Floats
    uncertainty: Floats
    ratio: Floats
    """Each tank's response over that of the recurring standard."""
    covariance: Floats
    """Of the ratios."""
    first_response: float
    """The recurring standard's response at its first run."""
    levels: int
    """How many clearly different values there are."""
    volume: Floats | None = None
    """Of each point, if all are one tank. A `value` is then what would give the same amount of the
    gas at the `usual_volume`, and a `ratio` is that of the peaks."""
    usual_volume: float = np.nan


@dataclass(frozen=True)
class CalibrationCurve:
    """Mole fraction as a polynomial in the response ratio, by ordinary least squares."""

    experiment: Experiment
    solver: Floats
    """The matrix that turns the tanks' values into the three coefficients."""
    coefficients: Floats
    residual: Floats
    """Assigned less fitted."""
    r_squared: float
    noise: Floats
    """The covariance that the ratios' scatter gives the points, as mole fractions."""
    misfit: float
    """The scatter of the residuals beyond their uncertainties, if it is significant, or else 0."""

    @property
    def is_tested(self) -> bool:
        """Whether it has more levels than coefficients. A line fits any two points."""
        return self.experiment.levels > int(self.solver.any(axis=1).sum())

    def passes(self, goal: float, min_r_squared: float) -> bool:
        """Return whether R² is high enough and every residual is within the goal."""
        if not self.is_tested:
            return False
        return bool(self.r_squared > min_r_squared and np.abs(self.residual).max() < goal)


def fit_curve(experiment: Experiment, shape: int) -> CalibrationCurve:
    """Fit one of the `SHAPES`. R² is about the mean, also for the line through the origin."""
    powers, value, basis = list(_POWERS[shape]), experiment.value, _basis(experiment.ratio)
    solver = np.zeros((3, value.size))
    solver[powers] = fit_matrix(basis[:, powers])
    coefficients = solver @ value
    residual, slope = value - basis @ coefficients, _slope(coefficients, experiment.ratio)
    squares, freedom = residual @ residual, value.size - len(powers)
    noise = experiment.covariance * np.outer(slope, slope)
    rest = np.eye(value.size) - basis @ solver
    scatter = rest @ (noise + np.diag(experiment.uncertainty**2)) @ rest.T
    # A sum of squares has the mean tr(S) and the variance 2·tr(S²).
    excess = squares - np.trace(scatter)
    is_real = freedom > 0 and excess > _MISFIT_SIGMAS * np.sqrt(2 * np.sum(scatter**2))
    misfit = float(np.sqrt(excess / freedom)) if is_real else 0.0
    r_squared = 1 - squares / np.sum((value - value.mean()) ** 2)
    return CalibrationCurve(
        experiment, solver, coefficients, residual, float(r_squared), noise, misfit
    )


def choose(curves: list[CalibrationCurve], goal: float, min_r_squared: float) -> int:
    """Return the simplest shape that passes. If none does, the simplest that noise explains."""
    passing = [i for i, curve in enumerate(curves) if curve.passes(goal, min_r_squared)]
    plausible = [i for i, curve in enumerate(curves) if not curve.misfit]
    return (passing or plausible or [len(curves) - 1])[0]


def apply_curve(
    curve: CalibrationCurve,
    response: Floats,
    scatter: Floats,
    tank: Indices,
    working: Point,
    correlation: float,
) -> Estimate:
    """Return C = f(x_w·R/R_w) from the curve f, for responses R beside a working tank's R_w.

    x_w is the working tank's response ratio in the experiment. If it took part, that was measured,
    and moves with any drift of its value. For a later tank, or after an experiment with
    volumes, it is where f has the tank's assigned value, so the errors of that value and of the
    curve there enter. C is NaN where f does not rise.
    """
    experiment, coefficients = curve.experiment, curve.coefficients
    member = (tank[:, None] == experiment.tank) & (experiment.volume is None)
    place = _invert(coefficients, working.value - member @ curve.residual)
    relative = response / working.response
    ratio = place * relative
    slope = _slope(coefficients, ratio)
    slope = np.where(slope > 0, slope, np.nan)
    via_working_tank = np.where(
        member.any(axis=1), 0, relative * slope / _slope(coefficients, place)
    )
    weights = (_basis(ratio) - via_working_tank[:, None] * _basis(place)) @ curve.solver
    shares = np.vstack(
        [(weights * experiment.uncertainty).T, via_working_tank * working.value_uncertainty]
    )
    # An error in a member's measured ratio also moves its place, and every sample with it.
    via_its_ratio = relative * slope / _slope(coefficients, place)
    weights -= member * via_its_ratio[:, None]
    variance = np.sum(weights @ curve.noise * weights, axis=1) + curve.misfit**2
    repeatability = np.hypot(scatter, relative * working.response_uncertainty) / working.response
    return Estimate(
        np.where(slope > 0, _basis(ratio) @ coefficients, np.nan),
        slope * place * repeatability,
        combine_tanks(shares, correlation),
        np.sqrt(np.maximum(variance, 0)),
    )


def _basis(ratio: Floats) -> Floats:
    return np.column_stack([np.ones(ratio.size), ratio, ratio**2])


def _slope(coefficients: Floats, ratio: Floats) -> Floats:
    return np.asarray(coefficients[1] + 2 * coefficients[2] * ratio)


def _invert(coefficients: Floats, value: Floats) -> Floats:
    """Return the ratio at which the rising branch has a value, in a form that allows c = 0."""
    a, b, c = coefficients
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = 2 * (value - a) / (b + np.sqrt(b**2 + 4 * c * (value - a)))
    return np.where(np.isfinite(ratio) & (ratio > 0), ratio, np.nan)

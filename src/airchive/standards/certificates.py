"""A tank's drift from its repeated certificates, after NOAA's practice."""

from dataclasses import dataclass

import numpy as np

from airchive.model import Floats
from airchive.numerics.least_squares import fit_matrix
from airchive.standards.assigned import Assigned
from airchive.standards.links import FINEST

HIGHEST_POWER = 2

# A term is kept at this many of its uncertainties, which the certificates state. Student's t on
# the residuals would refuse a plain drift in three certificates.
_TERM_SIGMAS = 2.0
_MISFIT_SIGMAS = 3.0  # A certificate farther than this from the curve shows that it does not fit.


@dataclass(frozen=True)
class Certified:
    """C(t) = c₀ + c₁x + c₂x², with x = t − `centre` in years, in the compound's unit."""

    centre: float
    coefficients: Floats
    uncertainties: Floats
    scatter: float

    def at(self, year: Floats) -> Assigned:
        """Return C(t), and u(t) = √(u₀² + (u₁x)² + (u₂x²)² + s²), s being the `scatter`."""
        powers = (year[:, None] - self.centre) ** np.arange(self.coefficients.size)
        variance = powers**2 @ self.uncertainties**2 + self.scatter**2
        return Assigned(powers @ self.coefficients, np.sqrt(variance))


def fit_certificates(
    year: Floats, value: Floats, uncertainty: Floats, correlation: float = 0.0
) -> Certified | None:
    """Fit a constant, a line or a parabola by weighted least squares; None if none of them fits.

    The centre is the mean date, weighted by 1/u². The share `correlation` of the certificates'
    variance is common to all, and does not average down.

    >>> values = np.array([100.00, 100.21, 100.38, 100.62, 100.79])
    >>> fit = fit_certificates(np.arange(2020.0, 2025), values, np.full(5, 0.05))
    >>> round(fit.centre, 6), fit.coefficients.round(6), fit.uncertainties.round(6)
    (2022.0, array([100.4  ,   0.199]), array([0.022361, 0.015811]))
    """
    sigma = np.maximum(uncertainty, FINEST * value)
    centre = float(np.average(year, weights=sigma**-2.0))
    for degree in range(min(HIGHEST_POWER, year.size - 1), -1, -1):
        design = (year[:, None] - centre) ** np.arange(degree + 1)
        solver = fit_matrix(design, sigma)
        coefficients, errors = solver @ value, np.sqrt(solver**2 @ sigma**2)
        if abs(coefficients[-1]) > _TERM_SIGMAS * errors[-1]:
            break
    residual = value - design @ coefficients
    if (np.abs(residual) > _MISFIT_SIGMAS * sigma).any():
        return None
    errors[0] = np.sqrt((1 - correlation) * errors[0] ** 2 + correlation * (solver[0] @ sigma) ** 2)
    scatter = np.sqrt(residual @ residual / max(year.size - degree - 1, 1))
    return Certified(centre, coefficients, errors, float(scatter))

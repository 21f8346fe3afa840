"""Whether a gas is rising, where many are tested."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtr, stdtrit

from airchive.model import Floats, seconds
from airchive.numerics.least_squares import fit_matrix
from airchive.numerics.sequences import YEAR
from airchive.numerics.statistics import group_medians

FEWEST_PERIODS = 4  # that leave a line two degrees of freedom
SEASONAL_YEARS = 0.8  # the shortest record in which an annual cycle can be told from a trend
_SEASONAL_PERIODS = 8  # and the fewest medians
_FEWEST_MONTHS = 6  # a record with fewer is cut into `_SEASONAL_PERIODS` equal parts instead
_WANDER = 0.03  # by which a steady gas may differ between a record's two ends, with the weather
_MOST_MEMORY = 0.8  # the largest correlation between one period and the next that is believed


class Trend(NamedTuple):
    """The `slope` of a logarithm, a year.

    Its standard error has a part from the `scatter`, with degrees of `freedom`, and a `systematic`
    part, which no number of runs reduces.
    """

    slope: float = np.nan
    scatter: float = np.nan
    freedom: int = 0
    systematic: float = np.nan
    allows_for_seasons: bool = False

    @property
    def error(self) -> float:
        """The slope's standard error."""
        return float(np.hypot(self.scatter, self.systematic))

    @property
    def _effective_freedom(self) -> float:
        """The degrees of freedom of `error`, after Satterthwaite."""
        return self.freedom * (self.error / max(self.scatter, 1e-9)) ** 4

    @property
    def uncertainty(self) -> float:
        """The error, widened by Student's t so that twice it covers 95 % for few periods too.

        >>> round(Trend(0, 1, freedom=2, systematic=0).uncertainty, 2)  # 4.30 / 1.96
        2.2
        """
        return self.error * float(stdtrit(self._effective_freedom, 0.975) / ndtri(0.975))

    @property
    def chance(self) -> float:
        """The chance of so steep a rise in a steady gas, by Student's t."""
        return float(stdtr(self._effective_freedom, -self.slope / self.error))


def fit_trend(time: NDArray[np.datetime64], level: Floats, drift: float = 0.0) -> Trend:
    """Fit level = a + slope·t + b·sin 2πt + c·cos 2πt to monthly medians, with t in years.

    Runs of one month share its weather and its tuning, so they count as one. Where the residuals
    of successive months correlate by r, the variance grows by (1 + r)/(1 − r). What wanders more
    slowly cannot be seen in them, so 3 % over the whole record is allowed for, and the `drift` a
    year of the instrument.

    >>> months = np.arange("2020-01", "2023-01", dtype="datetime64[M]").astype("datetime64[ns]")
    >>> t = np.arange(36) / 12
    >>> round(fit_trend(months, 0.1 * t + np.sin(2 * np.pi * t)).slope, 2)
    0.1
    """
    time, level = time[np.isfinite(level)], level[np.isfinite(level)]
    if np.unique(time).size < FEWEST_PERIODS:
        return Trend()
    years, periods = seconds(time) / YEAR, time.astype("datetime64[M]").astype(int)
    if np.unique(periods).size < _FEWEST_MONTHS:
        periods = np.floor((years - years.min()) / np.ptp(years) * (_SEASONAL_PERIODS - 1e-6))
    period = np.unique(periods, return_inverse=True)[1]
    years, level = group_medians(years, period), group_medians(level, period)
    if years.size < FEWEST_PERIODS:
        return Trend()
    terms = [years - years.mean(), np.ones(years.size)]
    is_seasonal = bool(np.ptp(years) >= SEASONAL_YEARS and years.size >= _SEASONAL_PERIODS)
    if is_seasonal:
        terms += [np.sin(2 * np.pi * years), np.cos(2 * np.pi * years)]
    design = np.column_stack(terms)
    solver, freedom = fit_matrix(design), years.size - len(terms)
    residual = level - design @ solver @ level
    squares = residual @ residual + 1e-300
    memory = np.clip(residual[1:] @ residual[:-1] / squares, 0, _MOST_MEMORY)
    variance = squares / freedom * (solver[0] @ solver[0]) * (1 + memory) / (1 - memory)
    systematic = np.hypot(_WANDER / np.ptp(years), drift)
    return Trend(float(solver[0] @ level), np.sqrt(variance), freedom, systematic, is_seasonal)


def allow_for_many(chances: Floats) -> Floats:
    """Return Holm's (1979) adjusted p-values: the i-th smallest of n, from 0, times n − i.

    Calling those under α rising is wrong for any of the steady gases with a chance of α at most.

    >>> allow_for_many(np.array([0.04, 0.01, np.nan, 0.03]))
    array([0.06, 0.03,  nan, 0.06])
    """
    order = np.argsort(chances, kind="stable")[: np.isfinite(chances).sum()]
    adjusted = np.full(chances.size, np.nan)
    adjusted[order] = np.maximum.accumulate(chances[order] * np.arange(order.size, 0, -1))
    return np.minimum(adjusted, 1)

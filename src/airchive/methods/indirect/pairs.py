"""Scores for every pair of main and evaluation reference (Lefrancois et al. 2021, 3.2.2)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from airchive.methods.indirect.sensitivity import Sensitivities, State
from airchive.methods.indirect.stability import stable_points
from airchive.model import Bools, Floats, Indices
from airchive.numerics.statistics import mean, r_squared, ratio

CRITERIA = ("r_squared", "mape", "main_mape", "kept", "absent", "step", "precision_lost")


def orthogonal_slope(x: Floats, y: Floats) -> Floats:
    """Return the slope of each column's orthogonal fit through the origin.

    It is the direction φ of the largest second moment: tan 2φ = 2·Σxy / (Σx² − Σy²).

    >>> round(float(orthogonal_slope(np.array([1.0, 2]), np.array([3.0, 6]))), 9)
    3.0
    """
    both = 0 * (x + y)
    return np.tan(np.arctan2(2 * mean(x * y), mean(x**2 - y**2 + both)) / 2)


def fit_mape(x: Floats, y: Floats) -> Floats:
    """Return the mean of |(O − F)/O| for areas O = y and their orthogonal fit F on x (eq. 6)."""
    return mean(np.abs(1 - orthogonal_slope(x, y) * x / y))


@dataclass(frozen=True)
class PairScores:
    """Fractions on (main, evaluation), among the compounds in `columns`.

    `precision_lost` has a third axis for the test substance, so that one can be left out.
    """

    columns: Indices
    r_squared: Floats
    mape: Floats
    kept: Floats
    absent: Floats
    step: Floats
    precision_lost: Floats
    tolerance: float

    def criteria(self, without: int | None = None) -> dict[str, Floats]:
        """Return all criteria and their `score`, as they would be if a compound did not exist.

        The score adds them up as errors: lower is better. Losing all data, or all correlation,
        costs as much as an error of the tolerance's size. The share of the standards that
        lack one of the two counts in full, since those are the years that need the method.
        """
        others = self.columns != without
        main_mape = np.broadcast_to(mean(self.mape[:, others], 1)[:, None], self.mape.shape)
        lost = mean(self.precision_lost[:, :, others], 2)
        shortfall = 1 - self.kept + np.nan_to_num(1 - self.r_squared)
        errors = np.nan_to_num([main_mape, self.step, np.maximum(lost, 0)]).sum(axis=0)
        possible = (self.kept > 0) & others & others[:, None]
        score = np.where(possible, errors + self.tolerance * shortfall + self.absent, np.nan)
        values = (self.r_squared, self.mape, main_mape, self.kept, self.absent, self.step, lost)
        return dict(zip(CRITERIA, values, strict=True)) | {"score": score}

    def ranking(self) -> pd.DataFrame:
        """Return the pairs that keep any data, best first, with compounds as column numbers."""
        criteria = self.criteria()
        main, evaluation = np.nonzero(np.isfinite(criteria["score"]))
        table = pd.DataFrame({"main": self.columns[main], "evaluation": self.columns[evaluation]})
        table = table.assign(
            **{name: values[main, evaluation] for name, values in criteria.items()}
        )
        return table.sort_values("score", kind="stable", ignore_index=True)

    def best(
        self, mains: Bools, evaluations: Bools, without: int | None = None
    ) -> tuple[int, int] | None:
        """Return the best pair among the allowed compounds, if any keeps data."""
        allowed = mains[self.columns][:, None] & evaluations[self.columns]
        score = np.where(allowed, self.criteria(without)["score"], np.nan)
        if not np.isfinite(score).any():
            return None
        main, evaluation = np.unravel_index(np.nanargmin(score), score.shape)
        return int(self.columns[main]), int(self.columns[evaluation])


def score_pairs(
    record: Sensitivities, rows: Indices, columns: Indices, tolerance: float
) -> PairScores:
    """Score all pairs of these compounds on these standard injections.

    Areas are scaled to each compound's typical mole fraction, so that tanks can be compared.
    """
    level = record.clean(rows, columns)
    typical = [record.detectors[c].typical * record.detectors[c].to_ppt for c in columns]
    area = np.exp(level) * typical
    size = columns.size
    correlation, mape, kept, step = np.full((4, size, size), np.nan)
    lost = np.full((size, size, size), np.nan)
    for main in range(size):
        others = np.where(np.arange(size) == main, np.nan, 1.0)
        factors = np.exp(level - level[:, [main]]) * others
        stable = np.column_stack([stable_points(series, tolerance) for series in factors.T])
        correlation[main] = r_squared(area[:, [main]], area * others)
        mape[main] = fit_mape(area[:, [main]], area * others)
        kept[main] = stable.mean(axis=0)
        step[main] = _step(factors, record.tank[rows])
        lost[main] = _precision_lost(factors, stable)
    held = (record.state[np.ix_(rows, columns)] != State.NOT_HELD).astype(float)
    absent = 1 - ratio(held.T @ held, rows.size)
    return PairScores(columns, correlation, mape, kept, absent, step, lost, tolerance)


def _step(factors: Floats, tank: Indices) -> Floats:
    """Return the mean relative change of the mean rRF from each tank to the next one run."""
    names, first = np.unique(tank, return_index=True)
    by_tank = np.array([mean(factors[tank == name]) for name in names[np.argsort(first)]])
    previous = pd.DataFrame(by_tank).ffill().shift().to_numpy()
    return mean(np.abs(by_tank / previous - 1))


def _precision_lost(factors: Floats, stable: Bools) -> Floats:
    """Return, on (evaluation, test), how much a test rRF's relative standard deviation grows
    when the evaluation substance selects its points, and not the test substance itself."""
    deviation = np.nan_to_num(factors / mean(factors) - 1)
    selection = stable.T.astype(float)
    count = selection @ np.isfinite(factors)
    centre = ratio(selection @ deviation, count)
    variance = ratio(selection @ deviation**2 - count * centre**2, count - 1)
    scatter = ratio(np.sqrt(np.maximum(variance, 0)), 1 + centre)
    lost = scatter - np.diag(scatter)
    np.fill_diagonal(lost, np.nan)
    return lost

"""Each compound in the standards, as Lefrancois et al. (2021) judge their training set.

That is its precision (their Table 1), how its areas follow the others' (Figs. 2 and 3), and its rRF
as a test substance (Figs. 4 and 5). Shares are fractions.
"""

from typing import Any

import numpy as np
import xarray as xr

from airchive.methods.indirect.references import References
from airchive.methods.indirect.stability import stable_points
from airchive.model import Bools, Floats
from airchive.numerics.statistics import mean, median, ratio

_POINTS = ("ranked", "compound")


def study_substances(
    references: References, responses: xr.Dataset, stable: Bools
) -> dict[str, Any]:
    """Return variables for the result. A `point` is a standard injection that the ranking used.

    `stable` is the evaluation reference's verdict on each injection.
    """
    record, pair = references.record, references.pair()
    rows = record.spread_rows(references.settings.max_points)
    level = record.clean(rows)
    typical = np.array([detector.typical * detector.to_ppt for detector in record.detectors])
    factors = np.exp(level - level[:, [pair.main]]) if pair else np.full(level.shape, np.nan)
    by_itself = np.zeros(level.shape, np.int8)
    for column, series in enumerate(factors.T):
        by_itself[:, column] = stable_points(series, references.settings.tolerance)
    precision = np.where(record.measured[rows], responses["precision"].values[rows], np.nan)
    return {
        "ranked_time": ("ranked", responses["time"].values[rows]),
        "ranked_area": (_POINTS, (np.exp(level) * typical).astype(np.float32)),
        "ranked_rrf": (_POINTS, factors.astype(np.float32)),
        "ranked_stable": ("ranked", stable[rows].astype(np.int8)),
        "ranked_stable_itself": (_POINTS, by_itself),
        "typical_precision": ("compound", median(precision)),
        **_against_the_others(references, "r_squared"),
        **_against_the_others(references, "mape"),
    }


def _against_the_others(references: References, score: str) -> dict[str, Any]:
    """Return a score's mean and standard deviation over the compounds that are no targets."""
    columns = references.scores.columns
    scores = getattr(references.scores, score)[:, ~references.is_target[columns]].T
    table = np.full((2, references.is_target.size), np.nan)
    table[:, columns] = mean(scores), standard_deviation(scores)
    return {f"area_{score}": ("compound", table[0]), f"area_{score}_sd": ("compound", table[1])}


def standard_deviation(values: Floats) -> Floats:
    """Return that of each column's finite values, or NaN where there are fewer than two.

    >>> standard_deviation(np.array([[1.0, 5], [3, np.nan]])).round(3)
    array([1.414,   nan])
    """
    count = np.isfinite(values).sum(axis=0)
    return np.asarray(np.sqrt(mean((values - mean(values)) ** 2) * ratio(count, count - 1)))

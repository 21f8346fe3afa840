"""Which air is unpolluted, and monthly means.

The baseline is the robust local regression of Ruckstuhl et al. (2012), known as REBS.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from airchive.model import Bools, Floats, seconds
from airchive.numerics.local_regression import LocalRegression
from airchive.numerics.sequences import DAY
from airchive.settings.background import BackgroundSettings

_BIWEIGHT = 3.5  # standard deviations above the baseline at which a value's weight is 0
_SCATTER_POINTS = 60  # a standard deviation needs more values than a line does
_MOST_ITERATIONS = 40
_SETTLED = 0.02  # standard deviations; a smaller move of the baseline changes hardly a flag


def background(time: ArrayLike, mole_fraction: ArrayLike, settings: BackgroundSettings) -> Bools:
    """Return where χ ≤ baseline + threshold · σ. A missing value is not background."""
    values = np.asarray(mole_fraction, dtype=float)
    level, scatter = baseline(time, values, settings)
    return np.asarray(values <= level + settings.threshold * scatter)


def baseline(
    time: ArrayLike, mole_fraction: ArrayLike, settings: BackgroundSettings
) -> tuple[Floats, Floats]:
    """Return the baseline and the standard deviation σ of background air, at each value.

    Local lines are fitted again and again. Values below the last fit keep the weight 1, and one
    that is r above it gets (1 − (r / 3.5σ)²)². Pollution only adds, so σ comes from those below.
    """
    values, days = np.asarray(mole_fraction, dtype=float), seconds(time) / DAY
    level, scatter = np.full(values.shape, np.nan), np.full(values.shape, np.nan)
    known = np.flatnonzero(np.isfinite(values) & np.isfinite(days))
    if len(known) >= settings.min_points:
        known = known[np.argsort(days[known], kind="stable")]
        level[known], scatter[known] = _fit(days[known] - days[known[0]], values[known], settings)
    return level, scatter


def _fit(days: Floats, values: Floats, settings: BackgroundSettings) -> tuple[Floats, Floats]:
    lines = LocalRegression(days, settings.window, settings.min_points)
    wide = LocalRegression(days, settings.window, max(settings.min_points, _SCATTER_POINTS))
    weight, level, scatter = np.ones(len(days)), values, np.full(len(days), np.inf)
    for _ in range(_MOST_ITERATIONS):
        before, level = level, lines.line(values, weight)
        residual = values - level
        depth = np.minimum(-residual, _BIWEIGHT * scatter)  # one deep dip must not widen σ
        spread = np.sqrt(wide.mean(depth**2, (residual <= 0) + 1e-12 * weight))
        misfit = lines.line(level, weight) - level  # what a line misses of the seasons' curve
        least = settings.min_scatter * np.abs(level) + 1e-30
        previous, scatter = scatter, np.maximum(np.hypot(spread, misfit), least)
        excess = np.clip(residual / (_BIWEIGHT * scatter), 0, 1)
        weight = np.maximum((1 - excess**2) ** 2, 1e-9)
        if (np.abs(level - before) + np.abs(scatter - previous) <= _SETTLED * scatter).all():
            break
    return level, scatter


def monthly_means(
    samples: pd.DataFrame, is_background: ArrayLike, left_out: pd.DataFrame
) -> pd.DataFrame:
    """Return one row a month (UTC), for all air and for background air alone.

    `samples` is the frame of `average_samples`, and `left_out` that of `left_out_samples`. `mean`
    is of the valid values. `mean_of_all` also has those left out, and half the limit for each
    non-detect. How far the two are apart is part of the uncertainty.
    """
    detected = samples["mole_fraction"].notna().to_numpy()
    clean = detected & np.asarray(is_background, dtype=bool)
    times = np.append(samples["sample_time"].to_numpy(), left_out["sample_time"].to_numpy())
    months, month = np.unique(times.astype("datetime64[M]"), return_inverse=True)
    which = month[: len(samples)]
    filled = samples["mole_fraction"].fillna(samples["detection_limit"] / 2).to_numpy(float)
    everything = pd.Series(np.append(filled, left_out["mole_fraction"].to_numpy(float)))

    def with_bias(chosen: Bools, whole: pd.Series) -> pd.DataFrame:
        means = _means(samples[chosen], which[chosen])
        bias = means["mean"] - whole.reindex(means.index)
        return means.assign(uncertainty=np.hypot(means["uncertainty"], bias))

    of_all = everything.groupby(month).mean()
    of_clean = pd.Series(filled[clean | ~detected]).groupby(which[clean | ~detected]).mean()
    table = pd.DataFrame({"month": np.datetime_as_string(months)}).join(with_bias(detected, of_all))
    table["not_detected"] = np.bincount(which[~detected], minlength=len(months))
    table = table.join(with_bias(clean, of_clean).add_prefix("background_"))
    table["left_out"] = np.bincount(month[len(samples) :], minlength=len(months))
    table["mean_of_all"] = of_all
    counts = ["count", "background_count"]
    table[counts] = table[counts].fillna(0).astype(int)
    return table


def _shared_variance(samples: pd.DataFrame, month: ArrayLike) -> pd.Series:
    """Return the covariances that samples have from the standards around them, summed by month.

    A run of standards that gives its samples the errors aᵢ adds (Σ aᵢ)² − Σ aᵢ².
    """
    run = samples["standard_run"].to_numpy()
    parts = pd.Series(np.append(samples["shared_before"], samples["shared_after"]))
    months = np.tile(month, 2)
    by_run = parts.groupby([months, np.append(run, run + 1)]).sum()
    return (by_run**2).groupby(level=0).sum() - (parts**2).groupby(months).sum()


def _means(samples: pd.DataFrame, month: ArrayLike) -> pd.DataFrame:
    """Return count, mean, scatter and the two uncertainties of each month's mean.

        uncertainty² = (Σ u_random² + shared) / n² + (Σ u_systematic / n)²
        sampling_uncertainty² = s² / n_eff − Σ u_random² / n², and at least 0

    Neighbours in time are alike, so n_eff = n (1 − ρ) / (1 + ρ) with their correlation ρ.
    """
    values = samples["mole_fraction"].astype(float)
    groups = values.groupby(month)
    count, deviation = groups.count(), groups.std()
    random = (samples["uncertainty_random"].astype(float) ** 2).groupby(month).mean() / count
    shared = _shared_variance(samples, month) / count**2
    systematic = samples["uncertainty_systematic"].astype(float).groupby(month).mean()
    anomaly = values - groups.transform("mean")
    lagged = (anomaly * anomaly.groupby(month).shift()).groupby(month).sum()
    correlation = (lagged / (deviation**2 * (count - 1))).fillna(0).clip(0, 1)
    independent = (count * (1 - correlation) / (1 + correlation)).clip(lower=1)
    return pd.DataFrame(
        {
            "count": count,
            "mean": groups.mean(),
            "standard_deviation": deviation,
            "uncertainty": np.sqrt(random + shared + systematic**2),
            "sampling_uncertainty": np.sqrt((deviation**2 / independent - random).clip(lower=0)),
        }
    )

"""Use the air of all sites as a check on the tanks: it does not step or bend when a tank does."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from airchive.methods.otto.record import Record
from airchive.model import Bools, Floats, Indices
from airchive.numerics.splines import Term, by_group, fit_shapes, spline

YEAR = 365.25  # days
_HARMONICS = 4  # of the seasonal cycle
_FEWEST_AT_SITE, _FEWEST_SAMPLES = 5, 12  # weekly medians: for a site to count, and for any fit
_MOST_SITES = 16  # the best sampled; the work grows with the cube of their number


@dataclass(frozen=True)
class Air:
    """ln(R_air/R_reference) of each injection, NaN where there is none.

    The reference is the same within a `stretch`, and differs between them by unknown steps.
    """

    ratio: Floats
    stretch: Indices


@dataclass(frozen=True)
class AirFit:
    """The level of each stretch, followed by the share of each stretch's shape that air shows.

    `first` and `last` are the days between which a stretch has air, NaN if it has none.
    """

    estimate: Floats
    covariance: Floats
    first: Floats
    last: Floats


def air_on_chain(
    record: Record, levels: Floats, groups: Indices, usable: Bools, exponent: float
) -> Air:
    """Refer the air to each group of linked tanks, through the usable ones that were in use."""
    total, count = np.zeros(len(record.days)), np.zeros(len(record.days))
    stretch = np.full(len(record.days), -1, np.intp)
    for tank in np.flatnonzero(usable):
        tank_use = record.tanks[tank]
        rows = tank_use.covers(record.air)
        ratio = record.log_response(rows) - tank_use.log_response(rows, exponent) + levels[tank]
        taken = np.isfinite(ratio) & np.isin(stretch[rows], (-1, groups[tank]))
        rows = rows[taken]
        total[rows] += ratio[taken]
        count[rows] += 1
        stretch[rows] = groups[tank]
    return Air(total / np.where(count > 0, count, np.nan), stretch)


def fit_air(record: Record, air: Air, stretches: int, shape: Floats | None = None) -> AirFit | None:
    """Fit one trend for all sites, each site's slow departure from it, and each site's seasons.

    `shape` is a signal along the injections, whose share is fitted in each stretch. The result is
    None where there is too little air.
    """
    samples = _samples(record, air, np.zeros(len(air.ratio)) if shape is None else shape)
    if len(samples) < _FEWEST_SAMPLES:
        return None
    taken = samples["taken"].to_numpy()
    site = np.unique(samples["site"].to_numpy(), return_inverse=True)[1]
    shapes = np.eye(stretches)[samples["stretch"].to_numpy()]
    if shape is not None:
        # The shape is scaled up, so that the vague prior on its coefficient is vague indeed.
        shapes = np.hstack([shapes, shapes * samples["shape"].to_numpy()[:, None] * 100])
    terms = [spline(taken, min(YEAR / 4, np.ptp(taken) / 12)), *_seasons(taken, site)]
    if site.max() > 0:
        terms.append(spline(taken, YEAR, site))
    estimate, covariance = fit_shapes(
        samples["ratio"].to_numpy(), shapes, terms, site, samples["measured"].to_numpy()
    )
    factor = np.where(np.arange(len(estimate)) < stretches, 1, 100)
    period = samples.groupby("stretch")["taken"].agg(["min", "max"]).reindex(range(stretches))
    return AirFit(estimate * factor, covariance * np.outer(factor, factor), *period.to_numpy().T)


def _samples(record: Record, air: Air, shape: Floats) -> pd.DataFrame:
    """Return medians by site and week, since samples so close in time are not independent."""
    rows = np.flatnonzero(np.isfinite(air.ratio))
    taken = record.sample_days[rows]
    width = np.clip(np.ptp(taken) / 200, 1e-3, 7) if len(rows) else 1
    injections = pd.DataFrame(
        {
            "site": record.site[rows],
            "stretch": air.stretch[rows],
            "week": np.floor(taken / width),
            "taken": taken,
            "measured": record.days[rows],
            "ratio": air.ratio[rows],
            "shape": shape[rows],
        }
    )
    samples = injections.groupby(["site", "stretch", "week"]).median().reset_index()
    count = samples.groupby("site").size().nlargest(_MOST_SITES)
    return samples[samples["site"].isin(count.index[count >= _FEWEST_AT_SITE])]


def _seasons(days: Floats, site: Indices) -> list[Term]:
    """Return each site's harmonics of the year."""
    phase = 2 * np.pi * days / YEAR
    waves = [
        np.column_stack([np.sin(k * phase), np.cos(k * phase)]) for k in range(1, _HARMONICS + 1)
    ]
    width = 2 * (int(site.max()) + 1)
    return [Term(by_group(wave, 2 * site, width), np.eye(width), width) for wave in waves]

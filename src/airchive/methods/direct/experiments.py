"""Linearity experiments: several tanks, or one tank at several volumes.

Each run is corrected for drift against a recurring standard.
"""

from functools import cache

import numpy as np

from airchive.methods.direct.curves import Experiment
from airchive.methods.direct.schedule import Session, with_experiment_gap
from airchive.methods.direct.tanks import CompoundTanks
from airchive.model import Bools, Floats, Indices
from airchive.numerics.statistics import median
from airchive.responses.blocks import BlockMeans, block_means
from airchive.responses.bracket import Bracket

FULL_EXPERIMENT = 4
"""With this many levels, even a quadratic is put to a test."""


def find_experiments(compound: CompoundTanks, fewest: int) -> list[Experiment]:
    """Return the compound's experiments that have at least `fewest` levels, in order of time.

    One with volumes must be a full experiment, so that a stray run of a tank makes none.
    """

    @cache
    def recurring(tank: int) -> tuple[Bracket, BlockMeans]:
        own = with_experiment_gap(compound.schedule.tanks[tank], compound.settings)
        return compound.bracket(own), block_means(compound.usable(own), compound.response)

    found = []
    for session in compound.schedule.sessions:
        if len({session.recurring, *session.tank.tolist()} & set(compound.holders)) >= fewest:
            found.append((_of_tanks(compound, session, *recurring(session.recurring)), fewest))
    for session in compound.schedule.volume_sessions:
        if session.recurring in compound.holders:
            experiment = _of_volumes(compound, session, *recurring(session.recurring))
            found.append((experiment, FULL_EXPERIMENT))
    enough = [one for one, needed in found if one is not None and one.levels >= needed]
    return sorted(enough, key=lambda one: one.start)


def _sound_runs(compound: CompoundTanks, session: Session, line: Bracket) -> Bools:
    """Tell which of a session's runs have no flag, and a sound `line` of the recurring tank."""
    inside = session.rows - line.rows.start
    good = (inside >= 0) & (inside < line.flag.size) & np.isin(session.tank, compound.holders)
    good &= (compound.flag[session.rows] == 0) & (line.flag.take(inside, mode="clip") == 0)
    return np.asarray(good)


def _mean_ratios(
    compound: CompoundTanks, rows: Indices, which: Indices, line: Bracket, means: BlockMeans
) -> tuple[Floats, Floats, float]:
    """Return each point's mean ratio to the recurring tank, whose response is the `line`.

    With them come their covariance, and the recurring tank's response at the start.
    """
    standard, count = line.response[rows - line.rows.start], np.bincount(which)
    place = np.interp(compound.schedule.time[rows], means.time, np.arange(means.time.size))
    before = place.astype(np.intp)
    if compound.settings.normalise_to == "preceding":
        standard = standard * means.response[before[0]] / means.response[before]
    ratio = np.bincount(which, compound.response[rows] / standard) / count
    own = np.bincount(which, (compound.scatter[rows] / standard) ** 2) / count**2
    sigma = compound.widening * np.mean(compound.precision[rows])
    shared = _shared_variance(place, which, means) * sigma**2
    return ratio, np.diag(own) + shared * np.outer(ratio, ratio), float(means.response[before[0]])


def _of_tanks(
    compound: CompoundTanks, session: Session, line: Bracket, means: BlockMeans
) -> Experiment | None:
    """Return an experiment with a point for each tank."""
    if not (good := _sound_runs(compound, session, line)).any():
        return None
    rows = session.rows[good]
    tanks, which = np.unique(session.tank[good], return_inverse=True)
    ratio, covariance, first_response = _mean_ratios(compound, rows, which, line, means)
    if session.recurring in compound.holders:
        tanks, ratio = np.append(tanks, session.recurring), np.append(ratio, 1.0)
        covariance = np.pad(covariance, (0, 1))
    middle = rows[[rows.size // 2]]
    value, uncertainty = np.array([compound.value(tank, middle) for tank in tanks])[:, :, 0].T
    order = np.argsort(value, kind="stable")
    order = order[value[order] > 0]
    return Experiment(
        session.start,
        tanks[order],
        value[order],
        uncertainty[order],
        ratio[order],
        covariance[np.ix_(order, order)],
        first_response,
        _levels(value[order], compound.settings.min_separation),
    )


def _of_volumes(
    compound: CompoundTanks, session: Session, line: Bracket, means: BlockMeans
) -> Experiment | None:
    """Return an experiment with a point for each volume V of one tank, whose value is C.

    At its usual volume V₀, a tank of C·V/V₀ would give the same peak. The error of C is the same
    share of every point, so it leaves the curve's shape alone, and the points have none.
    """
    tank, separation = session.recurring, compound.settings.min_separation
    rows = session.rows[_sound_runs(compound, session, line)]
    content = compound.value(tank, rows).value
    if not rows.size or not (content > 0).all():
        return None
    volume, usual = compound.schedule.volume[rows], float(median(compound.volume_of(tank, rows)))
    rising = np.sort(volume)
    edges = rising[1:][rising[1:] >= rising[:-1] * (1 + separation)]
    which = edges.searchsorted(volume, side="right")
    ratio, covariance, first_response = _mean_ratios(compound, rows, which, line, means)
    share = np.append(np.bincount(which, volume) / np.bincount(which) / usual, 1.0)
    covariance = np.pad(covariance, (0, 1)) * np.outer(share, share)
    order = np.argsort(share, kind="stable")
    return Experiment(
        session.start,
        np.full(share.size, tank),
        median(content) * share[order],
        np.zeros(share.size),
        (np.append(ratio, 1.0) * share)[order],
        covariance[np.ix_(order, order)],
        first_response,
        _levels(share[order], separation),
        usual * share[order],
        usual,
    )


def _shared_variance(place: Floats, which: Indices, means: BlockMeans) -> Floats:
    """Return the covariance that tanks get from the recurring standard's runs, in units of σ²."""
    runs = np.arange(int(place.min()), int(np.ceil(place.max())) + 1)
    hats = np.maximum(1 - np.abs(place[:, None] - runs), 0)
    weights = np.array([hats[which == i].mean(axis=0) for i in range(which.max() + 1)])
    return np.asarray(weights / means.count[runs] @ weights.T)


def _levels(rising: Floats, separation: float) -> int:
    """Count the values that lie above the last one counted by the share `separation` or more."""
    count, last = 0, 0.0
    for value in rising:
        if value >= last * (1 + separation):
            count, last = count + 1, value
    return count

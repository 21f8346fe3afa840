"""Linearity experiments: each standard, corrected for drift against a recurring one."""

import numpy as np

from airchive.methods.direct.curves import Experiment
from airchive.methods.direct.schedule import Session, with_experiment_gap
from airchive.methods.direct.tanks import CompoundTanks
from airchive.model import Floats, Indices
from airchive.responses.blocks import BlockMeans, block_means
from airchive.responses.bracket import Bracket

FULL_EXPERIMENT = 4
"""With this many levels, even a quadratic is put to a test."""


def find_experiments(compound: CompoundTanks, fewest: int) -> list[Experiment]:
    """Return the compound's experiments that have at least `fewest` levels, in order of time."""
    recurring: dict[int, tuple[Bracket, BlockMeans]] = {}
    found = []
    for session in compound.schedule.sessions:
        if len({session.recurring, *session.tank.tolist()} & set(compound.holders)) < fewest:
            continue
        if session.recurring not in recurring:
            own = with_experiment_gap(compound.schedule.tanks[session.recurring], compound.settings)
            means = block_means(compound.usable(own), compound.response)
            recurring[session.recurring] = compound.bracket(own), means
        experiment = _experiment(compound, session, *recurring[session.recurring])
        if experiment is not None and experiment.levels >= fewest:
            found.append(experiment)
    return found


def _experiment(
    compound: CompoundTanks, session: Session, line: Bracket, means: BlockMeans
) -> Experiment | None:
    """Return each tank's mean ratio to the recurring tank, whose response is the `line`."""
    inside = session.rows - line.rows.start
    good = (inside >= 0) & (inside < line.flag.size) & np.isin(session.tank, compound.holders)
    good &= (compound.flag[session.rows] == 0) & (line.flag.take(inside, mode="clip") == 0)
    if not good.any():
        return None
    rows, standard = session.rows[good], line.response[inside[good]]
    tanks, which, count = np.unique(session.tank[good], return_inverse=True, return_counts=True)
    place = np.interp(compound.schedule.time[rows], means.time, np.arange(means.time.size))
    before = place.astype(np.intp)
    if compound.settings.normalise_to == "preceding":
        standard = standard * means.response[before[0]] / means.response[before]
    ratio = np.bincount(which, compound.response[rows] / standard) / count
    own = np.bincount(which, (compound.scatter[rows] / standard) ** 2) / count**2
    sigma = compound.widening * np.mean(compound.precision[rows])
    shared = _shared_variance(place, which, means) * sigma**2
    covariance = np.diag(own) + shared * np.outer(ratio, ratio)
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
        float(means.response[before[0]]),
        _levels(value[order], compound.settings.min_separation),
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

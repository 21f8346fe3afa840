"""One main reference, in the periods that an evaluation reference shows to be stable."""

from dataclasses import dataclass

import numpy as np

from airchive.flags import Flag
from airchive.methods.indirect.pairs import PairScores
from airchive.methods.indirect.sensitivity import STATE_FLAGS, Sensitivities
from airchive.methods.indirect.stability import between_stable, find_anchor, near_anchor
from airchive.methods.indirect.track import PredictedSensitivity
from airchive.model import Bools, Floats, flag_where


@dataclass(frozen=True)
class ReferencePair:
    """Two columns. There is no evaluation reference where no other compound can be one."""

    main: int
    evaluation: int | None


@dataclass(frozen=True)
class StablePeriods:
    """The evaluation rRF and whether it is stable, along time, and its anchor."""

    factors: Floats
    stable: Bools
    anchor: float


def choose_pair(
    record: Sensitivities,
    scores: PairScores,
    named: tuple[int | None, int | None],
    is_target: Bools,
    without: int | None = None,
) -> ReferencePair | None:
    """Return the named references, and the best of the ranking in each place left open.

    The compound `without` has no part in the choice. A target is main only if need be.
    """
    main, evaluation = (None if column == without else column for column in named)
    if main is not None and evaluation is not None:
        return ReferencePair(main, evaluation)
    columns = np.arange(is_target.size)
    anyone = np.ones(is_target.size, bool)
    evaluations = anyone if evaluation is None else columns == evaluation
    for mains in [~is_target, anyone] if main is None else [columns == main]:
        if best := scores.best(mains, evaluations, without):
            return ReferencePair(*best)
    if main is not None:
        return ReferencePair(main, None)
    others = scores.columns[(scores.columns != without) & (scores.columns != evaluation)]
    if others.size:
        return ReferencePair(
            int(others[np.argmax(record.measured[:, others].sum(axis=0))]), evaluation
        )
    return None if evaluation is None else ReferencePair(evaluation, None)


def find_periods(record: Sensitivities, pair: ReferencePair, tolerance: float) -> StablePeriods:
    """Apply the filter to the standards, and carry its verdict to what they bracket."""
    if pair.evaluation is None:
        size = record.seconds.size
        return StablePeriods(np.full(size, np.nan), np.ones(size, bool), np.nan)
    columns = np.array([pair.main, pair.evaluation])
    factors = np.exp(record.level[:, pair.evaluation] - record.level[:, pair.main])
    points = record.is_standard & (record.state[:, columns] == 0).all(axis=1)
    anchor = find_anchor(factors[points], tolerance)
    near = near_anchor(factors, anchor, tolerance)
    has_both = record.measured[:, columns].all(axis=1)
    return StablePeriods(factors, near & (has_both | between_stable(near, points)), anchor)


def follow_pair(
    record: Sensitivities, pair: ReferencePair, tolerance: float
) -> PredictedSensitivity:
    """Return the main reference's sensitivity, flagged outside the stable periods."""
    periods = find_periods(record, pair, tolerance)
    level = record.level[:, pair.main]
    doubtful = np.isfinite(level) & ~periods.stable
    flag = (
        STATE_FLAGS[record.state[:, pair.main]]
        | flag_where(doubtful & np.isfinite(periods.factors), Flag.UNSTABLE_REFERENCE)
        | flag_where(doubtful & np.isnan(periods.factors), Flag.NO_REFERENCE)
    )
    return PredictedSensitivity(level, flag, np.nan_to_num(record.noise[:, pair.main]))

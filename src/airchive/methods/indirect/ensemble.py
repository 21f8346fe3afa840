"""A compound's sensitivity through time, predicted from all the other references together.

The prediction is a weighted mean of the references' levels, with weights that add up to 1. They
are the best linear unbiased ones for the model of `covariance` (ordinary kriging): references
near the target in retention time and mass count more, and unsteady ones less.

Injections differ in which references are usable. Such a row of states is a `pattern`. There are
few patterns, so the weights are worked out once for each.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from airchive.methods.indirect.covariance import (
    Covariance,
    Positions,
    absent_covariances,
    fit_covariance,
    fit_plane,
    gain_free_precision,
)
from airchive.methods.indirect.sensitivity import (
    STATE_FLAGS,
    Sensitivities,
    State,
    typical_noise,
)
from airchive.methods.indirect.track import PredictedSensitivity, without_failures
from airchive.model import Bools, Floats, Indices
from airchive.numerics.statistics import difference_noise, first_finite, mean, median, ratio

Fit = Literal["blind", "informed", "plane"]


@dataclass(frozen=True)
class EnsemblePrediction:
    """The ensemble's track for one compound, and the errors that its model expects, noise aside.

    Attributes:
        weights: each compound's usual weight; NaN for those that took no part.
        variance: of the track's error, where all references are present.
        lacking: along time, what absent references add to that.
        held_out_variance: `variance` for each reference, when the others predict it.
    """

    track: PredictedSensitivity
    weights: Floats
    variance: float
    lacking: NDArray[np.float32]
    held_out_variance: Floats


@dataclass(frozen=True)
class Ensemble:
    """The references, and the standard injections on which their behaviour is learnt."""

    record: Sensitivities
    references: Indices
    rows: Indices
    positions: Positions
    failure_factor: float

    def predict(self, compound: int, fit: Fit = "blind") -> EnsemblePrediction | None:
        """Predict a compound from the other references, or return None if there are none.

        Only an `informed` fit reads the compound's own responses, to choose the weights. `plane`
        gives the weights of the plain weighted plane, whose variances mean nothing.
        """
        members = self._linked_references(compound)
        if not members.size:
            return None
        patterns, pattern = self._states_without_failures(members)
        level = np.where(
            patterns[pattern[self.rows]] == State.CLEAN, self._sample[:, members], np.nan
        )
        if not np.isfinite(level).any(axis=0).all():
            level = self._sample[:, members]
        own = self._sound_levels(compound, level) if fit == "informed" else np.nan * level[:, 0]
        columns = np.append(members, compound)
        level = np.column_stack([level, own])[np.isfinite(level).any(axis=1)]
        slopes, bends = self.positions.kernels(columns)
        if fit == "plane":
            model = fit_plane(level, self._noise[columns], slopes)
        else:
            model = fit_covariance(level, self._noise[columns], slopes, bends)
        precision, gain = gain_free_precision(model.total)
        full = precision @ model.tilt[:-1, -1] + gain

        used, state = _usable(patterns)
        weights, lacking = _without_absent(full, precision, ~used)
        offset = np.where(used.any(axis=1), (full - weights) @ model.centre, np.nan)
        table = np.zeros((len(patterns), self._noise.size))
        table[:, members] = weights
        predicted = np.einsum("ij,ij->i", self._filled, table[pattern]) + offset[pattern]

        usual = self._usual_weights(compound, weights, pattern)
        noise = self._track_noise(predicted, members[np.argmax(usual)])
        by_compound = np.full((2, self._noise.size), np.nan)
        by_compound[:, members] = usual, _held_out_variance(model, precision)
        return EnsemblePrediction(
            track=PredictedSensitivity(predicted, STATE_FLAGS[state][pattern], noise),
            weights=by_compound[0],
            variance=_slow_variance(model, full),
            lacking=lacking.astype(np.float32)[pattern],
            held_out_variance=by_compound[1],
        )

    @cached_property
    def _sample(self) -> Floats:
        return self.record.clean(self.rows)

    @cached_property
    def _noise(self) -> Floats:
        return typical_noise(self.record, self.rows)

    @cached_property
    def _filled(self) -> Floats:
        return np.nan_to_num(np.ascontiguousarray(self.record.level))

    @cached_property
    def _patterns(self) -> tuple[NDArray[np.int8], Indices]:
        """The distinct rows of states, which are few, and which of them each injection has."""
        return _distinct(self.record.state)

    @cached_property
    def _noise_factor(self) -> Floats:
        """How the references' noise at each injection compares with that of one standard run."""
        noise = self.record.noise[:, self.references]
        return np.nan_to_num(mean(ratio(noise, self._noise[self.references]), 1), nan=1.0)

    def _sound_levels(self, compound: int, references: Floats) -> Floats:
        """Return a compound's levels in the sample, but for those that are far out of step."""
        gain = mean(references - median(references), 1)
        return gain + without_failures(self._sample[:, compound] - gain, self.failure_factor)

    def _states_without_failures(self, members: Indices) -> tuple[NDArray[np.int8], Indices]:
        """Return the patterns of these references, and each injection's pattern.

        A reference whose level departs from the others' by more than `failure_factor` is a gap.
        """
        sample, limit = self._sample[:, members], np.log(self.failure_factor)
        centre = median(sample)
        for _ in range(2):  # a median polish, since references may cover different years
            centre = median(sample - median(sample - centre, axis=1)[:, None])
        highest, lowest = np.full((2, self.record.seconds.size), np.nan)
        for column, usual in zip(members, centre, strict=True):
            deviation = self.record.level[:, column] - usual
            highest, lowest = np.fmax(highest, deviation), np.fmin(lowest, deviation)
        suspect = np.flatnonzero(highest - lowest > limit)
        deviation = self.record.level[np.ix_(suspect, members)] - centre
        failed = np.abs(deviation - median(deviation, axis=1)[:, None]) > limit
        amended, which = _distinct(
            np.where(failed, np.int8(State.GAP), self.record.state[np.ix_(suspect, members)])
        )
        patterns, pattern = self._patterns[0][:, members], self._patterns[1].copy()
        pattern[suspect] = len(patterns) + which
        return np.concatenate([patterns, amended]), pattern

    def _usual_weights(self, compound: int, weights: Floats, pattern: Indices) -> Floats:
        """Return the mean weights where no standard held the compound, or else at all times."""
        predicted = np.count_nonzero(weights, axis=1)[pattern] > 0
        needed = predicted & (self.record.state[:, compound] == State.NOT_HELD)
        counts = np.bincount(pattern[needed if needed.any() else predicted], minlength=len(weights))
        return counts @ weights / max(counts.sum(), 1)

    def _track_noise(self, predicted: Floats, leading: int) -> NDArray[np.float32]:
        """Measure the noise on the prediction itself: what all peaks share does not average out."""
        scatter = difference_noise(predicted[self.record.standard_rows], order=2)
        return (first_finite(scatter, self._noise[leading]) * self._noise_factor).astype(np.float32)

    def _linked_references(self, compound: int) -> Indices:
        """Return the other references, as far as shared injections tie them to each other.

        Of separate groups, the one that was most often measured with the compound is taken.
        """
        present = np.isfinite(self._sample).astype(float)
        others = self.references[self.references != compound]
        others = others[present[:, others].any(axis=0)]
        if not others.size:
            return others
        _, group = connected_components(present[:, others].T @ present[:, others] > 0)
        beside = present[:, others].T @ (present[:, compound] + 1e-6)
        return others[group == np.argmax(np.bincount(group, beside))]


def _distinct(states: NDArray[np.int8]) -> tuple[NDArray[np.int8], Indices]:
    whole_rows = np.ascontiguousarray(states).view(f"V{states.shape[1]}").ravel()
    _, first, which = np.unique(whole_rows, return_index=True, return_inverse=True)
    return states[first], which


def _usable(states: NDArray[np.int8]) -> tuple[Bools, NDArray[np.int8]]:
    """Return the references to use in each row of states, and the state of their prediction.

    A reference that jumps alone is dropped. Where half of them or more jump, the instrument did.
    """
    clean, jumped = states == State.CLEAN, states == State.JUMP
    state = states.min(axis=1)
    state[jumped.any(axis=1) & (jumped.sum(axis=1) >= clean.sum(axis=1))] = State.JUMP
    return states <= np.minimum(state, State.JUMP)[:, None], state


def _without_absent(full: Floats, precision: Floats, absent: Bools) -> tuple[Floats, Floats]:
    """Return the best weights for each set of absent references, and the variance that it adds.

    An absent reference's weight goes to those that predict it best.
    """
    weights, added = np.tile(full, (len(absent), 1)), np.zeros(len(absent))
    for rows, lacking, block in absent_covariances(precision, absent):
        shift = np.zeros((rows.size, full.size))
        np.put_along_axis(shift, lacking, np.einsum("rij,rj->ri", block, full[lacking]), axis=1)
        weights[rows] -= shift @ precision
        added[rows] = shift @ full
    return np.where(absent, 0, weights), added


def _slow_variance(model: Covariance, weights: Floats) -> float:
    """Return the variance, noise aside, of a prediction with these weights for the target."""
    contrast = np.append(weights, -1)
    return float(contrast @ model.tilt @ contrast + weights**2 @ model.own + model.typical_own)


def _held_out_variance(model: Covariance, precision: Floats) -> Floats:
    """Return `_slow_variance` for a typical compound in the place of each reference."""
    if len(precision) < 2:
        return np.full(len(precision), np.nan)
    contrasts = precision / np.diag(precision)[:, None]
    slow = model.tilt[:-1, :-1] + np.diag(model.own)
    total = np.einsum("ij,jk,ik->i", contrasts, slow, contrasts, optimize=True)
    return np.maximum(total - model.own, 0) + model.typical_own

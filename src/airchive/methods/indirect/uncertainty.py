"""How far a target's true sensitivity may lie from its track, judged by held-out references.

The model of `covariance` says how large the error should be. That is checked on the references,
whose true levels are known: each is held out, predicted from the others, and given an rRF from
the same injections as the target. The ratio of their squared errors to what the model expected
of them then scales what it expects of the target. This is done for each stretch of the record,
so that the uncertainty is larger in a time when the references disagree.

All variances are those of a level, so they are relative. "Slow" ones leave out the noise of
single injections.
"""

from dataclasses import dataclass

import numpy as np

from airchive.methods.indirect.covariance import NOISE_FLOOR
from airchive.methods.indirect.ensemble import EnsemblePrediction
from airchive.methods.indirect.sensitivity import Sensitivities, State
from airchive.methods.indirect.track import PredictedSensitivity, without_failures
from airchive.model import Bools, Floats, Indices
from airchive.numerics.statistics import difference_noise, first_finite, mean, median, ratio

MOST_STRETCHES = 200
SHORTEST_STRETCH = 8  # injections of standards, so that a stretch's mean has little noise
POOLING = 4.0  # a stretch borrows as much from the whole period as this many references tell it
UNSTEADY = 12.0  # times the median squared error, above which a reference says nothing of others
OWN_WEIGHT = 0.5  # of how well the target follows its track where known, against the references
MOST_OWN_RATIO = 9.0  # in variance; beside references that are all but still, any ratio can arise
# n references widen the variance by 1 + this/(n − 1)²: 3 times for 3, and by 7 % for 12. That is
# less than Student's t at 95 % (4.8 times, and 26 %), as the priors add to what references tell.
FEW_REFERENCES = 8.0
TWO_STATES = 2.0  # the variance between two states of the instrument, in units of that of one


@dataclass(frozen=True)
class HeldOut:
    """Each reference's error when the others predict it, averaged in stretches of time.

    Attributes:
        stretch: for each injection, the number of its stretch.
        errors, counts: (stretch, reference) the mean of level less track, and its count.
        lacking: (stretch, reference) the variance that absent references added to that track.
        noise: for each reference, the scatter of one such difference.
    """

    record: Sensitivities
    predictions: dict[int, EnsemblePrediction]
    references: Indices
    stretch: Indices
    errors: Floats
    counts: Floats
    lacking: Floats
    noise: Floats
    failure_factor: float

    def tracking_variance(
        self, compound: int, prediction: EnsemblePrediction, known: Bools
    ) -> tuple[Floats, Bools]:
        """Return a target's slow variance along time, and where any held-out reference checks it.

        `known` marks the injections that gave the target its rRF. A target that follows its track
        better or worse than expected in those is taken to do so at other times too.
        """
        excess, weights = self._standardised_errors(prediction, np.flatnonzero(known))
        inside = np.bincount(self.stretch, known) > 0
        is_member = np.isfinite(prediction.held_out_variance[self.references])
        scale = np.zeros(inside.size)
        for period in (inside, ~inside):
            # Few references leave the scale itself uncertain, much as in Student's t.
            count = int(np.count_nonzero(self.counts[period].any(axis=0) & is_member))
            few = 1 + FEW_REFERENCES / max(count - 1, 1) ** 2
            scale[period] = few * _pooled(excess[period], weights[period])
        supported = weights.sum(axis=1) > 0
        scale[~supported] = np.maximum(scale[~supported], TWO_STATES)
        variance = scale[self.stretch] * (prediction.variance + prediction.lacking)
        own, noise = self._own_variance(compound, prediction.track, known)
        undetectable = 2 * noise + NOISE_FLOOR**2
        own_ratio = (own + undetectable) / (float(mean(variance[known])) + undetectable)
        variance *= 1 + OWN_WEIGHT * (min(own_ratio, MOST_OWN_RATIO) - 1)
        return np.maximum(variance, own), supported[self.stretch]

    def _standardised_errors(
        self, prediction: EnsemblePrediction, known: Indices
    ) -> tuple[Floats, Floats]:
        """Return, on (stretch, reference), squared error over expected variance, and its weight.

        Noise is taken off the squared error. A stretch whose noise exceeds the expected variance
        tells little, and has little weight.
        """
        residuals = np.empty((known.size, self.references.size))
        for index, column in enumerate(self.references):
            residuals[:, index] = self.residual(column, self.predictions[column].track, known)
        anchored = np.isfinite(residuals).sum(axis=0)
        noise = self.noise**2 * (ratio(1, self.counts) + ratio(1, anchored))
        expected = prediction.held_out_variance[self.references] + self.lacking
        excess = ((self.errors - mean(residuals)) ** 2 - noise) / expected
        weights = np.where(np.isfinite(excess), (expected / (expected + noise)) ** 2, 0)
        weights = weights / weights.max(initial=np.finfo(float).tiny)
        overall = mean(excess + noise / expected)
        weights[:, overall > UNSTEADY * median(overall)] = 0
        return np.nan_to_num(excess), weights

    def residual(self, column: int, track: PredictedSensitivity, rows: Indices) -> Floats:
        """Return a compound's log sensitivity less its prediction, where both are sound."""
        clean = (self.record.state[rows, column] == State.CLEAN) & (track.flag[rows] == 0)
        residual = np.where(clean, self.record.level[rows, column] - track.level[rows], np.nan)
        return without_failures(residual, self.failure_factor)

    def _own_variance(
        self, compound: int, track: PredictedSensitivity, known: Bools
    ) -> tuple[float, float]:
        """Return the slow variance of a target about its track, where its value is known.

        The second number is the noise variance of a stretch's mean, which hides anything smaller.
        """
        rows = np.flatnonzero(known)
        residual = self.residual(compound, track, rows)
        means, counts = _by_stretch(residual, self.stretch[rows], len(self.errors))
        noise = difference_noise(residual, order=2) ** 2 * ratio(1, counts)
        slow = first_finite(float(mean((means - mean(residual)) ** 2 - noise)))
        return max(slow, 0.0), first_finite(float(mean(noise)))


def hold_out(
    record: Sensitivities,
    predictions: dict[int, EnsemblePrediction],
    references: Indices,
    failure_factor: float,
) -> HeldOut:
    """Compare each reference's standard injections with its prediction."""
    references = np.array([column for column in references if column in predictions], dtype=int)
    rows = record.standard_rows
    length = max(SHORTEST_STRETCH, -(-rows.size // MOST_STRETCHES))
    stretch = np.maximum(np.cumsum(record.is_standard) - 1, 0) // length
    size = stretch.max(initial=0) + 1
    errors, counts, lacking = np.zeros((3, size, references.size))
    noise = np.zeros(references.size)
    held_out = HeldOut(
        record, predictions, references, stretch, errors, counts, lacking, noise, failure_factor
    )
    for index, column in enumerate(references):
        residual = held_out.residual(column, predictions[column].track, rows)
        errors[:, index], counts[:, index] = _by_stretch(residual, stretch[rows], size)
        lacking[:, index], _ = _by_stretch(predictions[column].lacking[rows], stretch[rows], size)
        noise[index] = first_finite(difference_noise(residual, order=2))
    return held_out


def _by_stretch(values: np.ndarray, stretch: Indices, size: int) -> tuple[Floats, Floats]:
    counts = np.bincount(stretch, np.isfinite(values), size).astype(float)
    return ratio(np.bincount(stretch, np.nan_to_num(values), size), counts), counts


def _pooled(excess: Floats, weights: Floats) -> Floats:
    """Return each stretch's weighted mean, drawn towards that of all of them."""
    overall = first_finite(float(ratio((weights * excess).sum(), weights.sum())))
    local = ((weights * excess).sum(axis=1) + POOLING * overall) / (weights.sum(axis=1) + POOLING)
    return np.maximum(local, 0)


def departure_variance(
    plain: PredictedSensitivity, ensemble: PredictedSensitivity, known: Bools, served: Bools
) -> Floats:
    """Return the mean square, noise aside, by which a plain method departs from the ensemble.

    It is taken apart for the injections that the rRF is carried to, and for the rest.
    """
    difference = np.where((plain.flag | ensemble.flag) == 0, plain.level - ensemble.level, np.nan)
    squares = (difference - mean(difference[known])) ** 2
    squares -= np.maximum(plain.noise**2 - ensemble.noise**2, 0)
    outside, inside = (max(first_finite(float(mean(squares[p]))), 0.0) for p in (served, ~served))
    return np.where(served, outside, inside)


def assigned_variance(record: Sensitivities, weights: Floats, known: Bools) -> Floats:
    """Return the variance that the references' assigned values add, from one tank to another.

    It is Σ w²·u² over the references, for the tank in use plus the tanks that gave the rRF.
    """
    columns = np.flatnonzero(np.isfinite(weights))
    variance = np.nan_to_num(record.tank_uncertainty[:, columns]) ** 2 @ weights[columns] ** 2
    return variance + mean(variance[known])

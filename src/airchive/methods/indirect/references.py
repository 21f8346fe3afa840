"""The references of one instrument, and the track that the chosen method gives a compound."""

from dataclasses import dataclass

import numpy as np

from airchive.methods.indirect.covariance import Positions
from airchive.methods.indirect.ensemble import Ensemble, EnsemblePrediction
from airchive.methods.indirect.pairs import PairScores, score_pairs
from airchive.methods.indirect.sensitivity import Sensitivities
from airchive.methods.indirect.single import ReferencePair, choose_pair, follow_pair
from airchive.methods.indirect.track import PredictedSensitivity
from airchive.methods.indirect.uncertainty import HeldOut, hold_out
from airchive.model import Bools
from airchive.settings.indirect import IndirectSettings


@dataclass(frozen=True)
class References:
    """All methods' findings. The plain ones need the ensemble too, to know their own error.

    In `predictions`, a target's own responses have helped to choose its weights. In those of
    `held_out`, no compound's have, so these can be tested on it.
    """

    record: Sensitivities
    settings: IndirectSettings
    is_target: Bools
    named: tuple[int | None, int | None]
    scores: PairScores
    ensemble: Ensemble
    predictions: dict[int, EnsemblePrediction]
    held_out: HeldOut

    def pair(self, without: int | None = None) -> ReferencePair | None:
        """Return the main and evaluation reference, chosen as if one compound did not exist."""
        return choose_pair(self.record, self.scores, self.named, self.is_target, without)

    def target_pair(self, compound: int) -> ReferencePair | None:
        """Return the instrument's pair, or the next best for a compound that is part of it."""
        pair = self.pair()
        return self.pair(compound) if pair and compound in (pair.main, pair.evaluation) else pair

    def track(
        self, compound: int, pair: ReferencePair | None, method: str | None = None
    ) -> PredictedSensitivity | None:
        """Return a held-out compound's track, by default that of the chosen method.

        It is None if there is no other reference.
        """
        method = method or self.settings.chosen_method
        if method == "single":
            return follow_pair(self.record, pair, self.settings.tolerance) if pair else None
        prediction = self.held_out.predictions.get(compound)
        if prediction and method == "plane":
            prediction = self.ensemble.predict(compound, "plane")
        return prediction.track if prediction else None


def study_references(
    record: Sensitivities,
    names: list[str],
    is_target: Bools,
    positions: Positions,
    settings: IndirectSettings,
) -> References:
    """Rank the pairs, and predict each known compound and each target from the others."""
    in_standards = record.measured[record.standard_rows].any(axis=0)
    candidates = np.flatnonzero(in_standards & ~np.isin(names, settings.exclude))
    rows = record.spread_rows(settings.max_points)
    ensemble = Ensemble(record, candidates, rows, positions, settings.failure_factor)
    wanted = record.measured.any(axis=0) | np.isin(names, list(settings.rrf))
    predicted = {column: ensemble.predict(column) for column in np.flatnonzero(wanted).tolist()}
    blind = {column: found for column, found in predicted.items() if found}
    informed = {
        column: ensemble.predict(column, "informed") for column in blind if is_target[column]
    }
    main, evaluation = (names.index(n) if n in names else None for n in settings.named_pair)
    return References(
        record=record,
        settings=settings,
        is_target=is_target,
        named=(main, evaluation),
        scores=score_pairs(record, rows, candidates, settings.tolerance),
        ensemble=ensemble,
        predictions={column: informed.get(column) or found for column, found in blind.items()},
        held_out=hold_out(record, blind, candidates, settings.failure_factor),
    )

"""Each known compound, calibrated as if it were unknown and compared with its direct result."""

import numpy as np
import xarray as xr

from airchive.methods.indirect.references import References
from airchive.methods.indirect.sensitivity import Sensitivities
from airchive.methods.indirect.track import indirect_mole_fraction, measure_rrf
from airchive.model import AMBIENT, DIMS, Bools, Floats
from airchive.numerics.statistics import mean, r_squared, ratio

SCORES = ("mape", "mape_deviation", "bias", "r_squared", "kept", "count")
LEAST_SHARE = 0.1  # of a compound's air that must lie outside the period of its rRF
FALLBACK_SHARE = 1 / 3  # of its standard injections that give the rRF otherwise


def validate(
    references: References, responses: xr.Dataset, known: xr.Dataset, periods: list[Bools]
) -> xr.Dataset:
    """Return the `held_out` values that were compared, and the scores of each compound.

    `periods` are the injections that gave the targets their rRFs. A held-out compound gets its
    rRF in the same span of time, and is compared in all the air outside it. It has no part in the
    choice of its references or in their weights.
    """
    record, failure_factor = references.record, references.settings.failure_factor
    ambient = np.isin(responses["type"].values, AMBIENT)
    spans = [_span(record, rows) for rows in periods]
    spans.sort(key=lambda span: int(span.sum()))
    held_out = np.full(record.level.shape, np.nan, np.float32)
    scores = np.full((len(SCORES), record.level.shape[1]), np.nan)
    for column in np.flatnonzero(record.measured.any(axis=0)).tolist():
        direct = known["mole_fraction"].values[:, column]
        comparable = ambient & (known["flag"].values[:, column] == 0) & (direct > 0)
        period = _known_period(record, column, comparable, spans)
        comparable &= ~period
        track = references.track(column, references.pair(without=column))
        factor = measure_rrf(record, track, column, failure_factor, period) if track else None
        if track and factor and comparable.any():
            values = indirect_mole_fraction(
                record, track, column, factor, responses["response"].values[:, column]
            )
            values = np.where(track.flag == 0, values, np.nan)[comparable]
            held_out[comparable, column] = values
            scores[:, column] = compare(direct[comparable], values)
    variables = {
        f"validation_{n}": ("compound", row) for n, row in zip(SCORES, scores, strict=True)
    }
    return xr.Dataset({"held_out": (DIMS, held_out), **variables})


def compare(direct: Floats, indirect: Floats) -> list[float]:
    """Return the `SCORES` of indirect values, which are NaN where not kept; shares as fractions.

    MAPE is the mean of |(O − F)/O| with O direct and F indirect (Lefrancois et al. 2021, eq. 6).
    """
    deviation = indirect / direct - 1
    count = np.isfinite(deviation).sum()
    mape = mean(np.abs(deviation))
    spread = np.sqrt(mean((np.abs(deviation) - mape) ** 2) * ratio(count, count - 1))
    scores = (
        mape,
        spread,
        mean(deviation),
        r_squared(direct, indirect),
        count / direct.size,
        count,
    )
    return [float(score) for score in scores]


def _span(record: Sensitivities, rows: Bools) -> Bools:
    times = record.seconds[rows]
    return (record.seconds >= times.min(initial=np.inf)) & (record.seconds <= times.max(initial=0))


def _known_period(
    record: Sensitivities, column: int, comparable: Bools, spans: list[Bools]
) -> Bools:
    """Return the shortest of the targets' spans that suits, or else the end of the record."""
    measured = record.measured[:, column]
    for span in spans:
        if (measured & span).any() and (comparable & ~span).sum() > LEAST_SHARE * comparable.sum():
            return span
    rows = np.flatnonzero(measured)
    return record.seconds >= record.seconds[rows[int(rows.size * (1 - FALLBACK_SHARE))]]

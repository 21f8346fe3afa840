"""The six estimates of each injection, and the series."""

from dataclasses import dataclass

import numpy as np

from airchive.flags import Flag
from airchive.methods.otto.chain import linked_groups
from airchive.methods.otto.corrections import Corrections
from airchive.methods.otto.equations import one_standard, two_standards
from airchive.methods.otto.record import LOOSE_BRACKET, Record
from airchive.model import Bools, Flags, Floats, flag_where
from airchive.numerics.statistics import positive_log

ESTIMATES = {
    "s1": "from the diluted tank (eq. 1)",
    "s2": "from the tank with air (eq. 1)",
    "s1_s2": "from both tanks (eq. 2)",
    "s1_plus": "from the diluted tank, corrected (eq. 9)",
    "s2_plus": "from the tank with air, corrected (eq. 9)",
    "s1_s2_plus": "from both tanks, corrected (eq. 10)",
}
# A tank serves an injection only if no tank with a lower sum of these does.
_LATE, _JUMP, _UNSTABLE, _GAP, _NONE = 1, 2, 4, 8, 16
_DISAGREEMENT = 4  # standard deviations between tanks, beyond which their spread is added


@dataclass(frozen=True)
class Series:
    """Along the injections: C = `factor`·R^m, `slope` is dC/dR, and `reference` is R_S."""

    mole_fraction: Floats
    reference_noise: Floats
    systematic: Floats
    factor: Floats
    slope: Floats
    reference: Floats
    flag: Flags


def diluted_tanks(record: Record, fit: Corrections) -> Bools:
    """Return which tanks are S1.

    Tanks that ran together take opposite roles, the longest partners first, and the role with the
    lower responses is S1. So it does not matter that a trend can take one tank past its partner.
    """
    count = len(record.tanks)
    side = np.zeros(count, bool)
    joined: list[tuple[int, int]] = []
    for pair in sorted(fit.pairs, key=lambda pair: -len(pair.rows)):
        groups = linked_groups(count, joined)
        if groups[pair.first] != groups[pair.second]:
            side[groups == groups[pair.second]] ^= side[pair.first] == side[pair.second]
            joined.append(pair.tanks)
    groups, excess = linked_groups(count, joined), np.zeros(count)
    for pair in fit.pairs:
        sign = int(side[pair.first]) - int(side[pair.second])
        excess[groups[pair.first]] += sign * pair.median * len(pair.rows)
    return (side == (excess[groups] < 0)) & (excess[groups] != 0)


def six_estimates(record: Record, fit: Corrections, diluted: Bools) -> dict[str, Floats]:
    """Return eq. 1, 2, 9 and 10 for every injection, from stable and unstable tanks alike."""
    value, offset, response = np.full((3, 2, len(record.days)), np.nan)
    for tank, tank_use in enumerate(record.tanks):
        role, here = int(not diluted[tank]), np.isfinite(tank_use.response * tank_use.values)
        np.copyto(value[role, tank_use.rows], tank_use.values, where=here)
        np.copyto(offset[role, tank_use.rows], fit.offset[tank], where=here)
        np.copyto(response[role, tank_use.rows], tank_use.response, where=here)
    found: list[Floats] = []
    for values, exponent in ((value, 1.0), (value + offset, fit.exponent)):
        found.extend(one_standard(values, record.response / response, exponent))
        found.append(
            two_standards(record.response, (values[0], response[0]), (values[1], response[1]))
        )
    return dict(zip(ESTIMATES, found, strict=True))


def series(record: Record, fit: Corrections) -> Series:
    """Return the mean of eq. 9 over the best tanks of each injection.

    They count equally, so that a frozen value does not depend on an estimate of the precision.
    """
    ranks = _ranks(record, fit)
    best, span = np.full(len(record.days), _NONE), np.full(len(record.days), np.inf)
    for tank, rank in ranks.items():
        rows = record.tanks[tank].rows
        best[rows] = np.minimum(best[rows], rank)
    for tank, rank in ranks.items():
        tank_use = record.tanks[tank]
        own = np.where(rank == best[tank_use.rows], tank_use.span, np.inf)
        span[tank_use.rows] = np.minimum(span[tank_use.rows], own)
    sums = np.zeros((6, len(record.days)))
    for tank, rank in ranks.items():
        tank_use = record.tanks[tank]
        serves = (rank == best[tank_use.rows]) & (
            tank_use.span <= LOOSE_BRACKET * span[tank_use.rows]
        )
        sums[:, tank_use.rows] += np.where(serves, _terms_to_average(record, fit, tank), 0)
    count = np.where(sums[0] > 0, sums[0], np.nan)
    factor, square, variance, systematic, reference = sums[1:] / count
    mole_fraction = one_standard(factor, record.response, fit.exponent)
    # Tanks that disagree far beyond their noise leave it open which of them is right.
    spread, variance = (square / factor**2 - 1).clip(0), fit.exponent**2 * variance
    variance = variance / count + np.where(spread > _DISAGREEMENT**2 * variance / 2, spread, 0)
    size = np.maximum(np.abs(record.response), 1e-6 * reference)
    return Series(
        mole_fraction,
        np.abs(mole_fraction) * np.sqrt(variance),
        np.abs(mole_fraction) * systematic,
        factor,
        fit.exponent * factor * size ** (fit.exponent - 1),
        reference,
        record.own_flag | _flags(best),
    )


def _ranks(record: Record, fit: Corrections) -> dict[int, Flags]:
    """Rank each tank at each injection of its time in use; lower is better.

    An unstable one counts even without an offset. So the air that it brackets is flagged, and is
    not handed to a method that does not know of the drift.
    """
    ranks = {}
    for tank, tank_use in enumerate(record.tanks):
        if np.isfinite(fit.offset[tank]) or (fit.status[tank] == "unstable" and tank_use.value > 0):
            days = record.days[tank_use.rows]
            rank = _LATE * (days < fit.start[tank]) + _JUMP * (tank_use.flag != 0)
            rank += _UNSTABLE * (days >= fit.unstable_from[tank])
            ranks[tank] = np.where(np.isfinite(tank_use.response), rank, _GAP)
    return ranks


def _terms_to_average(record: Record, fit: Corrections, tank: int) -> Floats:
    """Return what is averaged over tanks: 1, (C + δ)/R_S^m and its square, the relative variance
    of R_S, the relative uncertainty that δ and m give, and R_S."""
    tank_use = record.tanks[tank]
    corrected = tank_use.values + np.nan_to_num(fit.offset[tank])
    factor = corrected / tank_use.response**fit.exponent
    own = fit.offset_uncertainty[tank] / corrected
    distance = np.nan_to_num(
        positive_log(np.abs(record.response[tank_use.rows]) / tank_use.response)
    )
    tilt = fit.exponent_uncertainty * distance
    systematic = np.sqrt((own**2 + 2 * fit.correlation[tank] * own * tilt + tilt**2).clip(0))
    one = np.ones(len(factor))
    return np.array(
        [one, factor, factor**2, tank_use.uncertainty**2, systematic, tank_use.response]
    )


def _flags(rank: Flags) -> Flags:
    return (
        flag_where(rank == _NONE, Flag.NOT_CALIBRATED)
        | flag_where(rank == _GAP, Flag.STANDARD_GAP)
        | flag_where(rank & _UNSTABLE, Flag.UNSTABLE_STANDARD)
        | flag_where(rank & _JUMP, Flag.STANDARD_JUMP)
    )

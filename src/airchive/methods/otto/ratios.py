"""The response ratio of each pair of tanks that ran together, and whether it wanders."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.special import chdtrc, chdtri, fdtrc

from airchive.methods.otto.record import LOOSE_BRACKET, Record, TankInUse
from airchive.model import Floats, Indices
from airchive.numerics.least_squares import fit_matrix
from airchive.numerics.statistics import group_medians, median, robust_sigma
from airchive.settings.otto import OttoSettings

_FEWEST_IN_BIN, _USUAL_IN_BIN = 3, 6
_ENOUGH_BINS, _MOST_BINS = 8, 48
_SHORTEST_WANDER = 1.0  # days
_SEGMENTS = (1, 2, 4, 8, 16)
# The variance of a median of n ratios, times n, over that of one ratio. Neighbours share their
# injections (4σ² against 1.5σ²), and a median of such points scatters more than their mean.
_MEDIAN_VARIANCE = 4 / 1.5 * 1.3
_TYPICAL_FROM, _ABOVE_TYPICAL = 6, 3
_SUGGESTIVE = 0.05


@dataclass(frozen=True)
class TankPair:
    """ln(R_first/R_second) at the injections `rows`; `curve` is its smooth part less the median."""

    first: int
    second: int
    rows: Indices
    days: Floats
    ratios: Floats
    median: float
    uncertainty: float
    curve: Floats
    chance: float
    wanders: bool = False

    @property
    def tanks(self) -> tuple[int, int]:
        """Both tanks' numbers."""
        return self.first, self.second

    @property
    def wander(self) -> float:
        """The range of the smoothed ratio, as a fraction."""
        return float(np.ptp(self.curve))


@dataclass(frozen=True)
class _Binned:
    """A pair's ratios, less their median, as medians of `size` neighbours at the days `when`.

    `variance` is that of one such level, as the scatter of the single ratios suggests it.
    """

    when: Floats
    level: Floats
    size: float
    variance: float
    precision: float


def measure_pairs(record: Record, exponent: float, settings: OttoSettings) -> list[TankPair]:
    """Return the pairs in the order of time."""
    found = []
    for (i, first), (j, second) in combinations(enumerate(record.tanks), 2):
        if first.rows.start < second.rows.stop and second.rows.start < first.rows.stop:
            rows, ratios = _ratio_series(record, first, second, exponent)
            if len(rows):
                found.append(_steady_pair(record, i, j, rows, ratios))
    found.sort(key=lambda pair: pair.rows[0])
    binned = {k: bins for k, pair in enumerate(found) if (bins := _binned(record, pair))}
    for k, bins in zip(binned, _with_shared_noise(list(binned.values())), strict=True):
        found[k] = _with_trend(found[k], bins)
    wandering = _wandering(found, settings)
    return [replace(pair, wanders=pair.tanks in wandering) for pair in found]


def _wandering(pairs: list[TankPair], settings: OttoSettings) -> set[tuple[int, int]]:
    """A ratio wanders if it moves by more than noise explains, by more than `max_wander`, and by
    more than is usual on this instrument.

    A tank's drift is split between its partners, and may pass unseen with each. So pairs that
    share a tank, and that no wandering pair explains, are also tested together (Fisher's method).
    """
    limit = settings.max_wander
    tested = [pair.wander for pair in pairs if pair.chance < 1]
    if len(tested) >= _TYPICAL_FROM:
        limit = max(limit, _ABOVE_TYPICAL * float(np.quantile(tested, 0.35)))

    def moves(together: list[TankPair]) -> bool:
        surprise = -2 * sum(np.log(max(pair.chance, 1e-300)) for pair in together)
        unexplained = chdtrc(2 * len(together), surprise) < settings.wander_significance
        return bool(unexplained and sum(pair.wander for pair in together) > limit)

    found = {pair.tanks for pair in pairs if moves([pair])}
    suspects = {tank for tanks in found for tank in tanks}
    hints = [pair for pair in pairs if pair.chance < _SUGGESTIVE and not suspects & set(pair.tanks)]
    for tank in {tank for pair in hints for tank in pair.tanks}:
        own = [pair for pair in pairs if tank in pair.tanks and pair.chance < 1]
        hinting = [pair.tanks for pair in hints if tank in pair.tanks]
        if len(hinting) > 1 and moves(own):
            found.update(hinting)
    return found


def _ratio_series(
    record: Record, first: TankInUse, second: TankInUse, exponent: float
) -> tuple[Indices, Floats]:
    """Set each tank's injections against the other's interpolated response."""
    sides = []
    for sign, own, other in ((1, first, second), (-1, second, first)):
        rows = other.covers(own.covers(own.injections))
        ratios = record.log_response(rows) + own.drift_correction(rows, exponent)
        ratios = sign * (ratios - other.log_response(rows, exponent))
        found = np.isfinite(ratios)
        sides.append((rows[found], ratios[found], other.span[rows[found] - other.rows.start]))
    rows, ratios, span = (np.concatenate(parts) for parts in zip(*sides, strict=True))
    if len(rows):
        close = np.flatnonzero(span <= LOOSE_BRACKET * np.quantile(span, 0.25))
        close = close[np.argsort(rows[close])]
        rows, ratios = rows[close], ratios[close]
    return rows, ratios


def _steady_pair(
    record: Record, first: int, second: int, rows: Indices, ratios: Floats
) -> TankPair:
    """Return a pair as it stands if it has too few ratios to be followed in time."""
    precision = np.nan_to_num(record.precision[rows]).mean() * np.sqrt(1.5)
    scatter = max(precision, np.std(ratios)) * np.sqrt(min(1, _MEDIAN_VARIANCE / len(rows)))
    days, level = record.days[rows], float(median(ratios))
    return TankPair(first, second, rows, days, ratios, level, scatter, np.zeros(len(rows)), 1.0)


def _binned(record: Record, pair: TankPair) -> _Binned | None:
    bins, ratios = _bins(pair.days), pair.ratios
    if bins[-1] < 2 or np.ptp(pair.days) < _SHORTEST_WANDER:
        return None
    size = len(ratios) / (bins[-1] + 1)
    lag = round(size)
    changes = ratios[lag:] - ratios[:-lag]
    point_variance = robust_sigma(changes - median(changes)) ** 2 / 2
    variance = max(point_variance * _MEDIAN_VARIANCE / size, 1e-14)
    level = _without_spikes(group_medians(ratios, bins) - pair.median, 4 * np.sqrt(variance))
    precision = float(np.nan_to_num(record.precision[pair.rows]).mean())
    return _Binned(group_medians(pair.days, bins), level, size, variance, max(precision, 1e-9))


def _with_shared_noise(pairs: list[_Binned]) -> list[_Binned]:
    """Let no pair count as noisier than is usual, unless the precision was worse in its time.

    A pair with few ratios cannot tell its noise from its drift, but the whole record can.
    """
    if len(pairs) < _TYPICAL_FROM:
        return pairs
    about_a_line = []
    for pair in pairs:
        days = pair.when - pair.when.mean()
        left = pair.level - np.polyval(np.polyfit(days, pair.level, 1), days)
        about_a_line.append(pair.size * np.sum(left**2) / chdtri(len(left) - 2, 0.5))
    usual = max(float(np.median(about_a_line)), 1e-14)
    precision = float(np.median([pair.precision for pair in pairs]))
    most = [usual * max(pair.precision / precision, 1) ** 2 / pair.size for pair in pairs]
    return [replace(p, variance=min(p.variance, top)) for p, top in zip(pairs, most, strict=True)]


def _with_trend(pair: TankPair, bins: _Binned) -> TankPair:
    """Return the pair with its course in time, and the uncertainty that this leaves the median."""
    freedom, count = min(len(pair.rows) / 3, 20), len(bins.level)
    curve, chance = _fit_trend(bins.when, bins.level, pair.days, bins.variance, freedom)
    variance = (np.var(bins.level) * count + freedom * bins.variance) / (count - 1 + freedom)
    return replace(pair, uncertainty=float(np.sqrt(variance / count)), curve=curve, chance=chance)


def _bins(days: Floats) -> Indices:
    """Number runs of neighbouring points. A day is not split, as its points share their errors."""
    position = np.arange(len(days))
    whole = np.floor(days)
    if len(np.unique(whole)) >= 12:
        position = np.searchsorted(whole, whole)
    count = max(len(days) // _USUAL_IN_BIN, min(len(days) // _FEWEST_IN_BIN, _ENOUGH_BINS), 1)
    count = min(count, _MOST_BINS)
    return np.unique(position * count // len(days), return_inverse=True)[1]


def _without_spikes(level: Floats, limit: float) -> Floats:
    """One bad day is not an unstable tank."""
    running = level.copy()
    running[1:-1] = np.median([level[:-2], level[1:-1], level[2:]], axis=0)
    return np.where(np.abs(level - running) > limit, running, level)


def _fit_trend(
    when: Floats, level: Floats, days: Floats, expected: float, freedom: float
) -> tuple[Floats, float]:
    """Fit broken lines of more and more segments, and test each against a constant (F test).

    Return the best line at `days`, and the chance that noise explains it. The noise is pooled
    from the residuals and from what the single points' scatter leads one to expect.
    """
    total, count = np.var(level) * len(level), len(level)
    tried = [segments for segments in _SEGMENTS if segments <= count / 2]
    chance, best, curve = 1.0, np.inf, np.zeros(len(days))
    for segments in tried:
        knots = np.quantile(when, np.linspace(0, 1, segments + 1))
        hats = np.column_stack([np.interp(when, knots, unit) for unit in np.eye(segments + 1)])
        corners = fit_matrix(hats) @ level
        left = float(np.sum((level - hats @ corners) ** 2))
        degrees = count - segments - 1 + freedom
        noise = (left + freedom * expected) / degrees
        statistic = max(total - left, 0) / segments / noise
        chance = min(chance, float(fdtrc(segments, degrees, statistic)) * len(tried))
        score = (count + freedom) * np.log(noise * degrees) + segments * np.log(count + freedom)
        if score < best:
            best, curve = score, np.interp(days, knots, corners)
    return curve, min(chance, 0.999)

"""The response ratio of each pair of tanks that ran together, and whether it wanders in time.

1. Each injection of one tank is set against the other's interpolated response.
2. The ratios are grouped into bins of neighbours, whose medians are nearly independent.
3. Broken lines are fitted to the bins, and tested against a constant.
4. A pair wanders if its line is both significant and large.

Ratios are logarithms throughout, so their differences are relative changes.
docs/methods/otto.md tells what the pairs are used for.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.special import chdtrc, chdtri, fdtrc

from airchive.methods.otto.record import LOOSE_BRACKET, Record, TankInUse
from airchive.model import Floats, Indices
from airchive.numerics.least_squares import fit_matrix
from airchive.numerics.statistics import group_medians, median, robust_sigma
from airchive.settings.otto import OttoSettings

_FEWEST_IN_BIN, _USUAL_IN_BIN = 3, 6  # ratios; bins shrink to the first only to be enough
_ENOUGH_BINS, _MOST_BINS = 8, 48
_FEWEST_DAYS = 12  # with ratios, for bins to be made of whole days
_SHORTEST_WANDER = 1.0  # days; a pair that ran for less is taken as steady
_SEGMENTS = (1, 2, 4, 8, 16)  # of the broken lines that are tried
_MOST_PRIOR_FREEDOM = 20  # that the single ratios' scatter counts for, beside that of the bins
# One ratio is an injection less the mean of two others, so its variance is (1 + ¼ + ¼)·σ².
_ONE_RATIO = 1.5
# In the mean of n ratios each injection counts twice, once by itself and twice by half: 4σ²/n.
_MEAN_OF_RATIOS = 4
_MEDIAN_OVER_MEAN = 1.3  # in variance; it is π/2 for independent points, and less for these
_MEDIAN_VARIANCE = _MEAN_OF_RATIOS / _ONE_RATIO * _MEDIAN_OVER_MEAN  # of n ratios, times n
_RATIOS_A_FREEDOM = 3  # each ratio shares injections with the two beside it
_LARGEST_TESTED = 0.999  # p-value, since 1 stands for a pair that was not tested
_TYPICAL_FROM = 6  # pairs, from which a record shows what is usual for its instrument
_TYPICAL_QUANTILE = 0.35  # below the median, as each unstable tank spoils several pairs
_ABOVE_TYPICAL = 3  # times the usual wander, that an unstable pair must exceed
_SUGGESTIVE = 0.05  # a p-value that proves nothing alone, but counts with those of other pairs


@dataclass(frozen=True)
class TankPair:
    """Two tanks that ran together, by their numbers.

    Attributes:
        rows, days, ratios: the injections that gave a ratio ln(R_first/R_second), and the ratios.
        median, uncertainty: the pair's one ratio, with its standard uncertainty.
        curve: the smoothed ratio less the median, at those injections.
        p_value: the chance that noise gives such a curve; 1 where there was too little to test.
        wanders: whether one of the two tanks is taken to be unstable.
    """

    first: int
    second: int
    rows: Indices
    days: Floats
    ratios: Floats
    median: float
    uncertainty: float
    curve: Floats
    p_value: float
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
    """Return the pairs in the order of time.

    `exponent` is m in mole fraction ∝ responseᵐ. It only serves to take the drift that the
    standards table describes out of the responses.
    """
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
    """Return the pairs whose ratio moves by more than noise explains, and by more than a limit.

    The limit is `max_wander`, or three times what is usual on this instrument if that is more.
    A tank's drift is split between its partners, and may pass unseen with each. So pairs that
    share a tank, and that no wandering pair explains, are also tested together: for n steady pairs,
    −2·Σ ln p follows χ² with 2n degrees of freedom (Fisher's method).
    """
    limit = settings.max_wander
    tested = [pair.wander for pair in pairs if pair.p_value < 1]
    if len(tested) >= _TYPICAL_FROM:
        limit = max(limit, _ABOVE_TYPICAL * float(np.quantile(tested, _TYPICAL_QUANTILE)))

    def moves(together: list[TankPair]) -> bool:
        chi_squared = -2 * sum(np.log(max(pair.p_value, 1e-300)) for pair in together)
        unexplained = chdtrc(2 * len(together), chi_squared) < settings.wander_significance
        return bool(unexplained and sum(pair.wander for pair in together) > limit)

    found = {pair.tanks for pair in pairs if moves([pair])}
    suspects = {tank for tanks in found for tank in tanks}
    hints = [
        pair for pair in pairs if pair.p_value < _SUGGESTIVE and not suspects & set(pair.tanks)
    ]
    for tank in {tank for pair in hints for tank in pair.tanks}:
        own = [pair for pair in pairs if tank in pair.tanks and pair.p_value < 1]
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
    precision = np.nan_to_num(record.precision[rows]).mean() * np.sqrt(_ONE_RATIO)
    scatter = max(precision, np.std(ratios)) * np.sqrt(min(1, _MEDIAN_VARIANCE / len(rows)))
    days, level = record.days[rows], float(median(ratios))
    return TankPair(first, second, rows, days, ratios, level, scatter, np.zeros(len(rows)), 1.0)


def _binned(record: Record, pair: TankPair) -> _Binned | None:
    """Return a pair's ratios in bins, or None if they are too few or too close to show a trend."""
    bins, ratios = _bins(pair.days), pair.ratios
    if bins[-1] < 2 or np.ptp(pair.days) < _SHORTEST_WANDER:
        return None
    size = len(ratios) / (bins[-1] + 1)
    lag = round(size)
    changes = ratios[lag:] - ratios[:-lag]
    point_variance = robust_sigma(changes - median(changes)) ** 2 / 2
    variance = max(point_variance * _MEDIAN_VARIANCE / size, 1e-14)
    level = group_medians(ratios, bins) - pair.median
    precision = float(np.nan_to_num(record.precision[pair.rows]).mean())
    return _Binned(group_medians(pair.days, bins), level, size, variance, max(precision, 1e-9))


def _with_shared_noise(pairs: list[_Binned]) -> list[_Binned]:
    """Cap each pair's noise at the record's usual one, scaled up if its precision was worse.

    A pair with few ratios cannot tell its noise from its drift, but the whole record can.
    """
    if len(pairs) < _TYPICAL_FROM:
        return pairs
    about_a_line = []
    for pair in pairs:
        days = pair.when - pair.when.mean()
        left = pair.level - np.polyval(np.polyfit(days, pair.level, 1), days)
        # Over the median of χ², and not its mean, since the median of these is taken next.
        about_a_line.append(pair.size * np.sum(left**2) / chdtri(len(left) - 2, 0.5))
    usual = max(float(np.median(about_a_line)), 1e-14)
    precision = float(np.median([pair.precision for pair in pairs]))
    most = [usual * max(pair.precision / precision, 1) ** 2 / pair.size for pair in pairs]
    return [replace(p, variance=min(p.variance, top)) for p, top in zip(pairs, most, strict=True)]


def _with_trend(pair: TankPair, bins: _Binned) -> TankPair:
    """Return the pair with its course in time, and the uncertainty that this leaves the median."""
    freedom, count = min(len(pair.rows) / _RATIOS_A_FREEDOM, _MOST_PRIOR_FREEDOM), len(bins.level)
    curve, p_value = _fit_trend(bins.when, bins.level, pair.days, bins.variance, freedom)
    variance = (np.var(bins.level) * count + freedom * bins.variance) / (count - 1 + freedom)
    return replace(pair, uncertainty=float(np.sqrt(variance / count)), curve=curve, p_value=p_value)


def _bins(days: Floats) -> Indices:
    """Number runs of neighbouring points. A day is not split, as its points share their errors."""
    position = np.arange(len(days))
    whole = np.floor(days)
    if len(np.unique(whole)) >= _FEWEST_DAYS:
        position = np.searchsorted(whole, whole)
    count = max(len(days) // _USUAL_IN_BIN, min(len(days) // _FEWEST_IN_BIN, _ENOUGH_BINS), 1)
    count = min(count, _MOST_BINS)
    return np.unique(position * count // len(days), return_inverse=True)[1]


def _fit_trend(
    when: Floats, level: Floats, days: Floats, expected: float, freedom: float
) -> tuple[Floats, float]:
    """Fit broken lines of more and more segments, and test each against a constant (F test).

    Return the line with the lowest Bayesian information criterion, at `days`. Also return the
    smallest p-value of any line, times the number of lines tried (Bonferroni's correction). The
    noise is pooled from the residuals and from what the single points' scatter leads one to expect.
    """
    total, count = np.var(level) * len(level), len(level)
    tried = [segments for segments in _SEGMENTS if segments <= count / 2]
    p_value, best, curve = 1.0, np.inf, np.zeros(len(days))
    for segments in tried:
        knots = np.quantile(when, np.linspace(0, 1, segments + 1))
        hats = np.column_stack([np.interp(when, knots, unit) for unit in np.eye(segments + 1)])
        corners = fit_matrix(hats) @ level
        left = float(np.sum((level - hats @ corners) ** 2))
        degrees = count - segments - 1 + freedom
        noise = (left + freedom * expected) / degrees
        statistic = max(total - left, 0) / segments / noise
        p_value = min(p_value, float(fdtrc(segments, degrees, statistic)) * len(tried))
        score = (count + freedom) * np.log(noise * degrees) + segments * np.log(count + freedom)
        if score < best:
            best, curve = score, np.interp(days, knots, corners)
    return curve, min(p_value, _LARGEST_TESTED)

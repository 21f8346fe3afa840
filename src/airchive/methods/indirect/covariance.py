"""How the levels (ln sensitivity) of compounds vary together, learnt from the standards.

At each injection of a standard, a compound's level is

    ln S = its mean + gain + tilt(retention time, m/z) + own + noise

- The gain is common to all compounds. It can be anything, so only differences between compounds
  tell about the rest.
- The tilt is what a retune does: a random slope and a random smooth bend (a Gaussian process),
  along retention time and along ln m/z. Each of these shapes has a variance of its own.
- `own` is what a compound does alone, and noise is the precision of one injection.

Few compounds cannot tell these variances apart: a reference at the end of the range that moves may
be on a tilt, or may stray. So each variance is a weighted mean of what the data show and of a
prior, by which compounds follow a plane. "Precision" here is the inverse of a covariance matrix.
docs/methods/indirect.md tells how the model is used.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from airchive.model import Bools, Floats, Indices
from airchive.numerics.statistics import difference_noise, mean, positive_log, ratio

# Prior variances, as shares of the compounds' typical variance about their common gain. Until the
# data show otherwise, a movement is more likely a slope than a bend, and a bend than a stray.
SLOPE, BEND, OWN = 1.0, 0.2, 0.03
# How many independent states of the instrument a prior counts for: one retune does not overrule it.
PRIOR_STATES = 1.5
BEND_LENGTH = 1.5  # in standard deviations of the compounds' positions
FREE_SLOPE = 1e6  # times the compounds' variance: a prior so wide that it holds nothing back
LEAST_RESIDUAL = 1e-3  # times that variance, so that the free slopes leave the matrices regular
NOISE_FLOOR = 1e-5  # keeps the matrices regular for noise-free input
# The least and the most independent states that a record counts for. With fewer the data would
# have no say, and with more the priors none.
INDEPENDENT_STATES = (2.0, 60.0)
UPDATES = 30  # of the variances, after which the weights have all but settled
ROUNDS = 2  # of filling in absent references and fitting again
FEW = 0.02  # a share of the injections that is worth neither a round nor a group
MOST_GROUPS = 6  # of injections with the same references; each costs a matrix inversion


@dataclass(frozen=True)
class Positions:
    """Where each compound lies, with NaN where that is unknown."""

    retention_time: Floats
    mz: Floats

    def kernels(self, columns: Indices) -> tuple[Floats, Floats]:
        """Return the covariances of the slopes and of the bends, on (axis, compound, compound)."""
        axes = (self.retention_time[columns], positive_log(self.mz[columns]))
        known = [axis for axis in map(_standardised, axes) if axis is not None]
        size = (len(known), columns.size, columns.size)
        return np.reshape(list(map(_line, known)), size), np.reshape(list(map(_bend, known)), size)


def _standardised(values: Floats) -> Floats | None:
    centred = values - mean(values)
    spread = np.sqrt(mean(centred**2))
    return centred / spread if spread > 1e-9 else None


def _line(position: Floats) -> Floats:
    """Return the covariance xᵢ·xⱼ of a random slope. A compound with no position varies alone."""
    return np.nan_to_num(np.outer(position, position)) + np.diag(np.isnan(position))


def _bend(position: Floats) -> Floats:
    """Return the covariance exp(−d²/2) of a random smooth curve, d being distance over length."""
    distance = (position[:, None] - position) / BEND_LENGTH
    return np.nan_to_num(np.exp(-(distance**2) / 2)) + np.diag(np.isnan(position))


@dataclass(frozen=True)
class Covariance:
    """The fitted model. Variances are those of a level, so they are relative.

    Attributes:
        centre: each reference's mean level.
        tilt: the tilt's covariance, with the references first and the target last.
        own, noise: each reference's variances.
        typical_own: the `own` variance to expect of another compound, such as the target.
    """

    centre: Floats
    tilt: Floats
    own: Floats
    typical_own: float
    noise: Floats

    @property
    def total(self) -> Floats:
        """The covariance of the references, less their common gain."""
        return self.tilt[:-1, :-1] + np.diag(self.own + self.noise)


def gain_free_precision(covariance: Floats, present: Bools | bool = True) -> tuple[Floats, Floats]:
    """Return the precision P of levels whose common gain is unknown, and the gain's best weights.

    With C the covariance and s = C⁻¹·1, P = C⁻¹ − s·sᵀ/Σs, and the weights are s/Σs. Adding the
    same number to all levels leaves P·levels unchanged. Leading axes are separate cases, and only
    the elements of C⁻¹ that are `present` count.

    >>> gain_free_precision(np.diag([1.0, 4]))[1]
    array([0.8, 0.2])
    """
    inverse = np.linalg.inv(covariance) * present
    sums = inverse.sum(axis=-1)
    weights = sums / sums.sum(axis=-1, keepdims=True)
    return inverse - sums[..., :, None] * weights[..., None, :], weights


def absent_covariances(
    precision: Floats, absent: Bools
) -> Iterator[tuple[Indices, Indices, Floats]]:
    """Yield how uncertain the absent references are, given those that are present.

    Each item is for the rows of `absent` that lack equally many: those rows, the references that
    each lacks, and their (row, absent, absent) covariance. Rows that lack none or all are left out.
    """
    count = absent.sum(axis=1)
    for size in np.unique(count[(count > 0) & (count < absent.shape[1])]):
        rows = np.flatnonzero(count == size)
        lacking = np.nonzero(absent[rows])[1].reshape(-1, size)
        blocks = precision[lacking[:, :, None], lacking[:, None, :]]
        yield rows, lacking, np.asarray(np.linalg.inv(blocks), dtype=float)


def fit_covariance(level: Floats, noise: Floats, slopes: Floats, bends: Floats) -> Covariance:
    """Fit the model to levels on (injection, compound), with NaN where one is absent.

    `noise` is each compound's relative standard deviation. `slopes` and `bends` are from
    `Positions.kernels`. The last compound is the target, which may be absent throughout. Where it
    is not, it shows which references it moves with. Every row needs a value, and the compounds must
    be linked by injections that they share. Absent values are filled in by the model, which is then
    fitted again (expectation–maximisation).
    """
    references = noise.size - 1
    size = references + int(np.isfinite(level[:, -1]).any())
    level = level[:, :size]
    present, group = _groups(np.isfinite(level))
    scale, variance, states = _survey(level, noise[:size], group)
    kernels = np.concatenate([slopes, bends])
    priors = scale * np.repeat([SLOPE, BEND], len(slopes))
    shapes, own, typical = priors, np.full(size, scale * OWN), scale * OWN
    both, shares = present[:, :, None] & present[:, None, :], np.bincount(group) / group.size
    seen = kernels[:, :size, :size]

    def total() -> Floats:
        return np.tensordot(shapes, seen, 1) + np.diag(own + variance)

    filled_in = (np.isnan(level) & present[group]).mean(axis=0).max()
    for _ in range(1 + ROUNDS if filled_in > FEW else 1):
        moments = _fill_in_absent(level, total(), group)[2]
        for _ in range(UPDATES):
            precision = gain_free_precision(np.where(both, total(), scale * np.eye(size)), both)[0]
            expected = states * np.tensordot(shares, precision, 1)
            found = states * (precision @ moments @ precision).sum(axis=0)
            by_shape = np.tensordot(seen, expected), np.tensordot(seen, found)
            shapes = _updated(shapes, *by_shape, priors)
            own = _updated(own, np.diag(expected), np.diag(found), typical)
            # A harmonic mean, which a stray hardly raises.
            typical = (PRIOR_STATES + size) / (PRIOR_STATES / (scale * OWN) + (1 / own).sum())
    centre = _fill_in_absent(level, total(), group)[0]
    tilt = np.tensordot(shapes, kernels, 1)
    return Covariance(centre[:references], tilt, own[:references], typical, variance[:references])


def _updated(variance: Floats, expected: Floats, found: Floats, prior: Floats | float) -> Floats:
    """Return a better variance v of a part of the model whose covariance is v·K (MacKay, 1992).

    For N states with the precision P and the moments M, `expected` is N·tr(P·K) and `found` is
    N·tr(P·K·P·M). The part then has v·expected degrees of freedom, and v²·found is its sum of
    squares. Without a prior, repeating this leads to the restricted maximum likelihood.

    >>> _updated(np.ones(1), np.array([3.5]), np.array([12.0]), prior=2)
    array([3.])
    """
    return (PRIOR_STATES * prior + variance**2 * found) / (PRIOR_STATES + variance * expected)


def fit_plane(level: Floats, noise: Floats, slopes: Floats) -> Covariance:
    """Return the model that amounts to a plain plane, fitted to each injection's references.

    Each is weighted by the inverse of its residual variance, or of its noise's if that is larger.
    The arguments are those of `fit_covariance`, but the target's levels are not read.
    """
    level = level[:, :-1]
    group = _groups(np.isfinite(level))[1]
    scale, variance, _ = _survey(level, noise[:-1], group)
    tilt = FREE_SLOPE * scale * slopes.sum(axis=0)
    residual = np.full(variance.size, scale)
    for _ in range(ROUNDS):
        total = tilt[:-1, :-1] + np.diag(residual)
        centre, deviations, _ = _fill_in_absent(level, total, group)
        misfit = deviations @ gain_free_precision(total)[0] * residual
        residual = np.maximum(mean(np.where(np.isnan(level), np.nan, misfit**2)), variance)
        residual = np.maximum(residual, scale * LEAST_RESIDUAL)
    return Covariance(centre, tilt, residual, 0.0, 0 * variance)


def _groups(present: Bools) -> tuple[Bools, Indices]:
    """Group the injections by which references they have. Return the sets, and each row's set.

    A tank that lacks a reference forms a group, whose likelihood does without it. So only chance
    absences within a group have to be filled in.
    """
    patterns = np.packbits(present, axis=1)
    _, first, counts = np.unique(patterns, return_index=True, return_counts=True, axis=0)
    common = np.argsort(-counts, kind="stable")[:MOST_GROUPS]
    sets = present[first[common[counts[common] > FEW * len(present)]]]
    sets = np.vstack([sets[np.argsort(sets.sum(axis=1), kind="stable")], present.any(axis=0)])
    has_more = present @ ~sets.T  # (injection, set): it has a reference that the set lacks
    smallest_that_holds_it = np.argmin(has_more, axis=1)
    used, group = np.unique(smallest_that_holds_it, return_inverse=True)
    return sets[used], group


def _fill_in_absent(
    level: Floats, covariance: Floats, group: Indices
) -> tuple[Floats, Floats, Floats]:
    """Return the references' means, their deviations less the gain, and each group's moments.

    The means are generalised least squares, so a reference that only some tanks held is tied in
    through the others. Absent values are replaced by what the model expects. The moments are
    Σ d·dᵀ over a group's deviations d, plus the covariance of what was filled in, divided by the
    number of all injections. They are all that the likelihood needs of the data.
    """
    precision, _ = gain_free_precision(covariance)
    blocks = list(absent_covariances(precision, np.isnan(level)))
    unknown = np.zeros((group.max() + 1, *precision.shape))
    for rows, lacking, block in blocks:
        where = (group[rows, None, None], lacking[:, :, None], lacking[:, None, :])
        np.add.at(unknown, where, block / len(level))

    def complete(centre: Floats) -> Floats:
        values = np.nan_to_num(level - centre)
        for rows, lacking, block in blocks:
            pull = np.take_along_axis(values[rows] @ precision, lacking, axis=1)
            values[rows[:, None], lacking] = -np.einsum("rij,rj->ri", block, pull)
        return values - values.mean(axis=1, keepdims=True)

    centre = mean(level)
    information = precision - precision @ unknown.sum(axis=0) @ precision
    # The data leave a shift of all means open. A constant in every element pins that shift to 0.
    pinned = information + np.trace(information) / precision.size + np.finfo(float).tiny
    centre = centre + np.linalg.lstsq(pinned, precision @ complete(centre).mean(axis=0))[0]
    deviations = complete(centre)
    parts = [deviations[group == index] for index in range(len(unknown))]
    return centre, deviations, np.array([part.T @ part for part in parts]) / len(level) + unknown


def _survey(level: Floats, noise: Floats, group: Indices) -> tuple[float, Floats, float]:
    """Return the typical variance about the gain, that of each one's noise, and the states.

    Noise that all peaks of an injection share, such as that of its volume, is part of the gain.
    So no more of `noise` counts than shows about the gain.

    A tune lasts for many injections, which then tell the same. With the autocorrelation ρ at all
    lags, n injections count as n / Σρ² independent states.
    """
    size = level.shape[1]
    deviations = _fill_in_absent(level, np.eye(size), group)[1]
    measured = np.where(np.isfinite(level), deviations, np.nan)
    spread = float(np.median(mean(measured**2)) + NOISE_FLOOR**2)
    unshared = np.array([difference_noise(series, order=1) for series in measured.T])
    noise = np.fmin(noise, unshared * np.sqrt(ratio(size, size - 1))).clip(NOISE_FLOOR)
    count = len(deviations)
    power = (np.abs(np.fft.rfft(deviations, 2 * count, axis=0)) ** 2).sum(axis=1)
    autocovariance = np.fft.irfft(power)[:count]
    correlation = np.nan_to_num(ratio(autocovariance, autocovariance[0]))
    states = count / max(2 * float(correlation @ correlation) - 1, 1)
    return spread, noise**2, float(np.clip(states, *INDEPENDENT_STATES))

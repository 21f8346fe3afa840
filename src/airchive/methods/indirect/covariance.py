"""How the levels (ln sensitivity) of compounds vary together, learnt from the standards.

At each injection of a standard, a compound's level is

    ln S = its mean + gain + tilt(retention time, m/z) + own + noise

- The gain is common to all compounds. It can be anything, so only differences between compounds
  tell about the rest.
- The tilt is what a retune does: a random, smooth function of a compound's position (a Gaussian
  process). It is a sum of shapes, straight and bent, each with a variance of its own.
- `own` is what a compound does alone, and noise is the precision of one injection.

The variances are fitted by restricted maximum likelihood, with weak priors that decide what few
references cannot. "Precision" in this module is the inverse of a covariance matrix.
docs/methods/indirect.md tells how the model is used.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from airchive.model import Bools, Floats, Indices
from airchive.numerics.statistics import mean, ratio

# Prior variances, as shares of the references' typical variance about their common gain.
PLANE, BEND, OWN = 0.3, 0.02, 0.1
PRIOR_WIDTH = 2.5  # of their natural logarithms: a factor of 12 either way
WIDE_BEND, NARROW_BEND = 1.5, 0.6  # lengths, in standard deviations of the compounds' positions
NOISE_FLOOR = 1e-5  # keeps the matrices regular for noise-free input
# The least and the most independent samples that a record counts for. With fewer the data would
# have no say, and with more the priors none.
INDEPENDENT_STATES = (4.0, 60.0)
# Limits of the fitted ln factors on the priors. They only keep the optimiser's matrices regular.
SHARED_BOUNDS, OWN_BOUNDS = (-16.0, 8.0), (-6.0, 20.0)
ROUNDS = 2  # of filling in absent references and fitting again
FEW = 0.02  # a share of the injections that is worth neither a round nor a group
MOST_GROUPS = 6  # of injections with the same references; each costs a matrix inversion


@dataclass(frozen=True)
class Positions:
    """Where each compound lies, with NaN where that is unknown."""

    retention_time: Floats
    mz: Floats

    def kernels(self, columns: Indices) -> tuple[Floats, Floats]:
        """Return each shape of tilt as a covariance (shape, compound, compound), and its prior."""
        mz = np.where(self.mz > 0, self.mz, np.nan)[columns]
        time, log_mass, mass = map(_standardised, (self.retention_time[columns], np.log(mz), mz))
        shapes = []
        if time is not None:
            shapes += [
                (_line(time), PLANE),
                (_bend(time, WIDE_BEND), BEND),
                (_bend(time, NARROW_BEND), BEND),
            ]
        if log_mass is not None and mass is not None:
            shapes += [
                (_line(log_mass), PLANE),
                (_line(mass), BEND),
                (_bend(log_mass, WIDE_BEND), BEND),
            ]
            if time is not None:
                shapes += [(_bend(time, WIDE_BEND) * _bend(log_mass, WIDE_BEND), BEND)]
        kernels = np.array([kernel for kernel, _ in shapes]).reshape(-1, columns.size, columns.size)
        return kernels, np.array([prior for _, prior in shapes])


def _standardised(values: Floats) -> Floats | None:
    centred = values - mean(values)
    spread = np.sqrt(mean(centred**2))
    return centred / spread if spread > 1e-9 else None


def _line(position: Floats) -> Floats:
    """Return the covariance xᵢ·xⱼ of a random slope. A compound with no position varies alone."""
    return np.nan_to_num(np.outer(position, position)) + np.diag(np.isnan(position))


def _bend(position: Floats, length: float) -> Floats:
    """Return the covariance exp(−d²/2) of a random smooth curve, d being distance over length."""
    distance = (position[:, None] - position) / length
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


def gain_free_precision(covariance: Floats) -> tuple[Floats, Floats]:
    """Return the precision P of levels whose common gain is unknown, and the gain's best weights.

    With C the covariance and s = C⁻¹·1, P = C⁻¹ − s·sᵀ/Σs, and the weights are s/Σs. Adding the
    same number to all levels leaves P·levels unchanged.

    >>> gain_free_precision(np.diag([1.0, 4]))[1]
    array([0.8, 0.2])
    """
    inverse = np.linalg.inv(covariance)
    sums = inverse.sum(axis=1)
    return inverse - np.outer(sums, sums) / sums.sum(), sums / sums.sum()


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


def fit_covariance(level: Floats, noise: Floats, kernels: Floats, priors: Floats) -> Covariance:
    """Fit the model to levels on (injection, reference), with NaN where one is absent.

    `noise` is each reference's relative standard deviation. `kernels` and `priors` are from
    `Positions.kernels`, for the references and then the target, so they have one compound more.
    Every row needs a value, and the references must be linked by injections that they share.
    Absent values are filled in by the model, which is then fitted again (expectation–maximisation).
    """
    variance = np.maximum(noise, NOISE_FLOOR) ** 2
    present, group = _groups(np.isfinite(level))
    filled = _fill_in_absent(level, np.eye(noise.size), group)[1]
    spread = mean(np.where(np.isfinite(level), filled, np.nan) ** 2)
    scale = float(np.median(spread) + NOISE_FLOOR**2)
    # An absent value counts with the variance that it is filled in with, so that must be in scale.
    centre, _, moments = _fill_in_absent(level, scale * np.eye(noise.size), group)
    shares = np.bincount(group) / group.size
    states = _independent_states(filled)
    objective = _Objective(kernels, scale * priors, scale * OWN, variance, states, present, shares)

    parameters = objective.minimise(moments, np.zeros(priors.size + 1 + noise.size))
    for _ in range(ROUNDS if np.isnan(level).mean(axis=0).max() > FEW else 0):
        centre, _, moments = _fill_in_absent(
            level, objective.model(parameters, centre).total, group
        )
        parameters = objective.minimise(moments, parameters)
    centre = _fill_in_absent(level, objective.model(parameters, centre).total, group)[0]
    return objective.model(parameters, centre)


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


def _independent_states(deviations: Floats) -> float:
    """Return how many independent samples of the instrument's state the record is worth.

    A tune lasts for many injections, which then tell the same. With the autocorrelation ρ at all
    lags, n injections count as n / Σρ² for a variance.
    """
    count = len(deviations)
    power = np.abs(np.fft.rfft(deviations, 2 * count, axis=0)) ** 2
    autocovariance = np.fft.irfft(power, axis=0)[:count]
    correlation = np.nan_to_num(ratio(autocovariance, autocovariance[0]))
    states = count / np.maximum(2 * (correlation**2).sum(axis=0) - 1, 1)
    return float(np.clip(np.median(states), *INDEPENDENT_STATES))


@dataclass(frozen=True)
class _Objective:
    """The negative logarithm of likelihood times prior, with its gradient.

    For N independent `states`, and groups g with their `shares` of the injections, covariances C,
    precisions P and moments M:

        N/2 · Σ_g [share·(ln det C + ln Σ C⁻¹) + trace(P·M)] + penalty

    The parameters are the logarithms of factors on the prior variances: one for each shape of tilt,
    one for the typical `own`, and one for each reference's `own` relative to that.
    """

    kernels: Floats
    priors: Floats
    own_prior: float
    noise: Floats
    states: float
    present: Bools
    shares: Floats

    def model(self, parameters: Floats, centre: Floats) -> Covariance:
        shapes, factors = self.priors.size, np.exp(parameters)
        tilt = np.einsum("k,kij->ij", self.priors * factors[:shapes], self.kernels)
        typical = self.own_prior * factors[shapes]
        return Covariance(centre, tilt, typical * factors[shapes + 1 :], typical, self.noise)

    def minimise(self, moments: Floats, start: Floats) -> Floats:
        bounds = [SHARED_BOUNDS] * (self.priors.size + 1) + [OWN_BOUNDS] * self.noise.size
        options = {"ftol": 1e-5, "maxiter": 60}
        fit = minimize(self, start, (moments,), "L-BFGS-B", True, bounds=bounds, options=options)
        return np.asarray(fit.x)

    def __call__(self, parameters: Floats, moments: Floats) -> tuple[float, Floats]:
        shapes = self.priors.size
        model = self.model(parameters, np.zeros(self.noise.size))  # the means play no part here
        both = self.present[:, :, None] & self.present[:, None, :]
        total = np.where(both, model.total / self.own_prior, np.eye(self.noise.size))
        inverse = np.linalg.inv(total) * both
        sums = inverse.sum(axis=2)
        whole = sums.sum(axis=1)
        precision = inverse - sums[:, :, None] * (sums / whole[:, None])[:, None, :]
        explained = precision @ moments / self.own_prior
        # The gradient of the likelihood in C is `slope`; each parameter scales one part of C.
        log_determinant = self.shares @ (np.linalg.slogdet(total)[1] + np.log(whole))
        slope = (self.shares[:, None, None] * precision - explained @ precision).sum(axis=0)
        slope *= self.states / (2 * self.own_prior)
        by_shape = np.einsum("kij,ij->k", self.kernels[:, :-1, :-1], slope)
        by_own = np.diag(slope) * model.own
        by_shape = by_shape * self.priors * np.exp(parameters[:shapes])
        gradient = np.concatenate([by_shape, [by_own.sum()], by_own])

        # A reference may be far less steady than is typical (a long tail), but not far steadier.
        shared, excess = parameters[: shapes + 1] / PRIOR_WIDTH, parameters[shapes + 1 :]
        tail = 1 + np.maximum(excess, 0) ** 2
        penalty = (shared @ shared + (np.minimum(excess, 0) ** 2 + np.log(tail)).sum()) / 2
        gradient += np.concatenate([shared / PRIOR_WIDTH, excess / tail])
        misfit = log_determinant + np.einsum("gii->", explained)
        return self.states / 2 * misfit + penalty, gradient

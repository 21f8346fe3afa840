"""The relative scatter of one injection, from the standards (Lefrancois et al. 2021, 2.4)."""

from dataclasses import dataclass

import numpy as np

from airchive.model import Floats
from airchive.numerics.coverage import widening
from airchive.numerics.sequences import DAY, between_neighbours, starts
from airchive.numerics.statistics import MAD_TO_SIGMA, robust_sigma
from airchive.numerics.windows import Windows
from airchive.responses.blocks import BlockMeans, Blocks, block_means
from airchive.settings.responses import ResponseSettings

_CLIP = 4.0  # Cutting a normal distribution here takes 0.05 % off its standard deviation.
_FLOOR = 1e-9  # keeps limits above rounding, where standards have no noise at all
_RETUNE = 30.0  # median deviations of the steps; so many, as a few steps can agree by chance
# Few standards give their scatter only roughly, but a change of over 3 % and ten times it is real.
_CLEAR_CHANGE, _CLEAR_FACTOR = 0.03, 10.0


@dataclass(frozen=True)
class Precision:
    """The precision at each injection of a standard."""

    sigma: Floats
    freedom: float
    """Its degrees of freedom in a short record, and infinity in one that fills the window."""
    widening: float = 1.0
    """The factor on it in an uncertainty, which makes up for that."""

    def limit(self, sigmas: float, least: Floats, gross: float, spread: float = 1.0) -> Floats:
        """Return the relative change that counts as real: `sigmas` times `spread` precisions.

        A precision from few standards is itself uncertain, so Student's t then takes the place
        of the normal quantile, up to a change that is clear or gross by any measure.
        """
        if np.isinf(self.freedom):
            return np.maximum(sigmas * spread * self.sigma, least)
        from scipy.special import ndtr, stdtrit

        quantile = -stdtrit(self.freedom, ndtr(-min(sigmas, 30.0)))
        clear = np.maximum(max(_CLEAR_FACTOR, sigmas) * spread * self.sigma, _CLEAR_CHANGE)
        most = np.fmin(clear, np.maximum(gross, sigmas * spread * self.sigma * (self.freedom >= 5)))
        return np.maximum(np.fmin(quantile * spread * self.sigma, most), least)


def estimate_precision(
    usable: Blocks, response: Floats, at: Blocks, settings: ResponseSettings
) -> Precision:
    """Return the precision that the `usable` injections give, at the injections of `at`.

    A tank with enough runs has its own precision, since a smaller peak scatters more. The others
    share that of all tanks.
    """
    means = block_means(usable, response)
    inner, residual = bracket_residuals(means)
    time, tank = means.time[inner], means.tank[inner]
    if residual.size < settings.precision_count:
        return _short_record(usable, response, means, at)
    sigma = np.full(at.row.size, np.nan)
    first = starts(tank)
    for start, stop in zip(first, [*first[1:], tank.size], strict=True):
        if stop - start >= settings.precision_count:
            own, here = slice(start, stop), slice(*at.tank.searchsorted(tank[start] + np.arange(2)))
            running = running_scatter(time[own], residual[own], settings)
            sigma[here] = np.interp(at.time[here], time[own], running)
    if (rest := np.isnan(sigma)).any():
        order = np.argsort(time)
        running = running_scatter(time[order], residual[order], settings)
        sigma[rest] = np.interp(at.time[rest], time[order], running)
    return Precision(np.maximum(sigma, _FLOOR), np.inf)


def bracket_residuals(means: BlockMeans) -> tuple[np.ndarray, Floats]:
    """Return the blocks that have two neighbours, and how far each is from the line between them.

    The residual is relative, and scaled to scatter like one injection.
    """
    inner = np.flatnonzero(means.joined[:-1] & means.joined[1:]) + 1
    line, variance = between_neighbours(means.time, means.response, means.count)[:, inner - 1]
    return inner, np.log(means.response[inner] / line) / np.sqrt(variance)


def running_scatter(time: Floats, residual: Floats, settings: ResponseSettings) -> Floats:
    """Return the root mean square around each residual, without those that stand out.

    The median alone is as robust, but needs nearly three times the standards for equal certainty.
    """
    window = Windows.around(time, settings.precision_days * DAY, settings.precision_count)
    size, some = np.abs(residual), slice(None, None, max(settings.precision_count // 2, 1))
    medians = Windows(window.start[some], window.stop[some]).median(size, most=61)
    sigma = MAD_TO_SIGMA * np.interp(time, time[some], medians)
    for _ in range(3):
        variance = window.mean(np.where(size <= _CLIP * sigma + _FLOOR, size**2, np.nan))
        sigma = np.where(np.isnan(variance), sigma, np.sqrt(np.maximum(variance, 0)))
    return sigma


def _short_record(usable: Blocks, response: Floats, means: BlockMeans, at: Blocks) -> Precision:
    """Return one precision for a record with few standards, and how far it can be trusted.

    It pools the blocks' residuals, without those beside a retune, and the scatter of replicates.
    With neither, the steps from block to block serve.
    """
    inner, residual = bracket_residuals(means)
    changes = np.diff(np.log(means.response))
    steps = changes[means.joined]
    if steps.size >= 3:
        # One retune spoils two residuals but only one step, so steps show it in fewer runs.
        distance = np.abs(changes - np.median(steps))
        usual = np.median(distance[means.joined])
        calm = distance <= max(_CLEAR_FACTOR * usual, _CLEAR_CHANGE)
        if steps.size > 3:
            calm &= distance <= _RETUNE * usual + _FLOOR
        ordinary = calm[inner - 1] & calm[inner]
        inner, residual = inner[ordinary], residual[ordinary]
        steps = changes[means.joined & calm]
    replicates = _replicate_contrasts(response[usable.row], means)
    if not (np.abs(replicates) > _FLOOR).any():
        replicates = replicates[:0]
    # Neighbouring residuals share injections and correlate by −2/3 (Satterthwaite's rule).
    overlap = 2 * (2 / 3) ** 2 * np.count_nonzero(np.diff(inner) == 1)
    freedom = replicates.size + inner.size**2 / max(inner.size + overlap, 1)
    scatter = np.abs(np.concatenate([residual, replicates]))
    weights = np.append(_independent_parts(inner), np.ones(replicates.size))
    if not scatter.size:
        scatter, freedom, weights = np.abs(steps) / np.sqrt(2), steps.size, np.ones(steps.size)
    if not scatter.size:
        return Precision(np.full(at.row.size, np.nan), 1.0)
    sigma = robust_sigma(scatter)
    for _ in range(3):
        reach = _CLIP * (1 + 8 / scatter.size) * sigma
        sigma = np.sqrt(np.mean(scatter[scatter <= reach + _FLOOR] ** 2))
    return Precision(np.full(at.row.size, max(sigma, _FLOOR)), max(freedom, 1.0), widening(weights))


def _independent_parts(inner: np.ndarray) -> Floats:
    """Return the weights of the independent squares that the squared residuals add up to.

    They are the eigenvalues of the residuals' correlation: −2/3 for neighbours, 1/6 for the next.
    """
    apart = np.minimum(np.abs(inner[:, None] - inner), 3)
    return np.asarray(np.linalg.eigvalsh(np.array([1, -2 / 3, 1 / 6, 0])[apart]), dtype=float)


def _replicate_contrasts(response: Floats, means: BlockMeans) -> Floats:
    """Return how far each replicate is from the mean of those before it in its block.

    Scaled by √(k/(k + 1)), these Helmert contrasts are independent, and their mean square is the
    pooled variance of the blocks.
    """
    first = np.repeat(means.first, means.count)
    deviation = response / np.repeat(means.response, means.count) - 1
    earlier = np.arange(response.size) - first
    total = np.cumsum(deviation) - deviation
    later = earlier > 0
    k = earlier[later]
    return np.asarray((deviation[later] - (total - total[first])[later] / k) * np.sqrt(k / (k + 1)))

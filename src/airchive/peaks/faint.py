"""Peaks near the noise, to which the month's other runs lend a shape.

A sum takes in the noise of the whole stretch between its limits, and of its baseline. The height of
a known shape is measured several times better, and can be measured where no summit shows.
"""

import numpy as np

from airchive.model import Bools, Floats, Indices
from airchive.numerics.peak_shapes import FWHM_PER_SIGMA
from airchive.numerics.statistics import median, ratio, robust_sigma
from airchive.peaks.measured import Method, Peaks
from airchive.peaks.traces import Traces

CLEAR = 0.007
"""A peak whose sum has less noise than this share is clear. No other run has a say in its area."""
GAUSSIAN_AREA = np.sqrt(np.pi / np.log(2)) / 2
"""The area of a Gaussian over its height and its full width at half height."""
_LEAST_SHAPE_CHANGE = 0.002
"""Area over height is taken to differ from run to run by at least this share."""
_MISFIT_DOUBT = 2
"""A fitted height is uncertain by this many times what the fit misses beyond the noise."""
_COUNTED = np.sqrt(2 / 3)
"""Ions are counted with a variance that follows the peak. The fit sees this share of the top's."""
_FEWEST_RUNS = 3
REACH = 6.0  # half widths on each side of the apex
_CELLS = 30
_DRAWN = 3.0  # half widths; these are the limits that a fitted peak is drawn with


def fit_heights(
    traces: Traces, row: Indices, apex: Floats, front: float, width: float, others: Peaks
) -> Peaks:
    """Fit a known shape above a parabola, at a known time in each row: a matched filter.

    The shape is a Gaussian whose sides have the half widths `front` and `width − front`. All are in
    seconds. The signal within the limits of the `others` is left out. Where the fit misses by more
    than the noise, that becomes doubt.
    """
    sides, step = np.array([front, width - front]), traces.step[row]
    edges = np.linspace(-REACH * sides[0], REACH * sides[1], _CELLS + 1)
    seconds = apex[:, None] + edges
    place = traces.place(row[:, None], seconds)
    x = (edges[1:] + edges[:-1]) / 2
    shape = 0.5 ** ((x / sides[(x > 0).astype(int)]) ** 2)
    terms = np.column_stack([shape, np.vander(x / width, 3), (x / width)[:, None] ** [3, 4]])
    is_free = (place[:, :-1] > -0.5) & (place[:, 1:] < traces.size[row, None] - 0.5)
    own, other = np.nonzero(traces.run[row, None] == others.run)
    is_outside = seconds[own, 1:] < others.start[other, None]
    is_outside |= seconds[own, :-1] > others.end[other, None]
    np.logical_and.at(is_free, own, is_outside | (shape > 0.05))
    signal = traces.cells(row, place)
    fitted, gain, missed = _fit(terms[:, :4], signal, is_free)
    bent, bent_gain, _ = _fit(terms, signal, is_free)
    sigma = np.maximum(width / FWHM_PER_SIGMA / step, 0.5)
    counting = traces.single_ion[row] * np.maximum(fitted[:, 0], 0) * _COUNTED
    noise = (traces.noise.at(row, sigma) ** 2 + counting) * step / (edges[1] - edges[0])
    # What a more flexible baseline changes, beyond its greater noise, is doubt about the parabola.
    doubt = np.maximum((bent[:, 0] - fitted[:, 0]) ** 2 - 2 * noise * (bent_gain - gain), 0)
    doubt += _MISFIT_DOUBT**2 * np.maximum(missed - 2 * noise, 0)
    peaks = Peaks.unknown(row.size)
    peaks.run, peaks.retention_time, peaks.height = traces.run[row], apex, fitted[:, 0]
    peaks.start, peaks.end = apex - _DRAWN * sides[0], apex + _DRAWN * sides[1]
    drawn = np.linspace(-sides[0], sides[1], 4) * _DRAWN / width
    peaks.baseline = fitted[:, 1:] @ np.vander(drawn, 3).T + traces.level[row, None]
    peaks.width[:], peaks.front[:], peaks.method[:] = width, front, Method.FIT
    sizes = np.array([peaks.height, np.sqrt(noise * gain), np.sqrt(doubt)])
    peaks.area, peaks.area_noise, peaks.area_doubt = GAUSSIAN_AREA * width * sizes
    peaks.noise = traces.noise.of_one_point(row, sigma)
    return peaks


def _fit(terms: Floats, signal: Floats, is_used: Bools) -> tuple[Floats, Floats, Floats]:
    """Return each row's coefficients, the first one's variance for unit noise, and the misfit."""
    weighted = terms.T * is_used[:, None]
    inverse = np.linalg.inv(weighted @ terms + 1e-9 * np.eye(terms.shape[1]))
    fitted = (inverse @ weighted @ signal[..., None])[..., 0]
    freedom = np.maximum(is_used.sum(axis=1) - terms.shape[1], 1)
    missed = (is_used * (signal - fitted @ terms.T) ** 2).sum(axis=1) / freedom
    return fitted, np.abs(inverse[:, 0, 0]), missed


def on_usual_tail(peaks: Peaks) -> Floats:
    """Return the heights of fused peaks, with the usual share of the neighbour under each.

    How much lies under a rider is what one run's fit knows least well.
    """
    under, neighbour = peaks.under.T
    return np.asarray(peaks.height + under - median(under / neighbour) * neighbour)


def keep_group_sums(every: Peaks, steadied: list[tuple[Peaks, Indices]]) -> None:
    """Scale steadied areas in place, so that the split peaks of each group keep their sum.

    `steadied` has each compound's peaks by run, and which of `every` peak each is, or −1. A clear
    peak is left alone, so a lone rider on it keeps its steadied area.
    """
    is_split = every.method == Method.SPLIT
    group = np.unique(every.run + 1j * every.group, return_inverse=True)[1]
    has_partner, now = np.append(np.bincount(group, is_split)[group] > 1, False), every.area.copy()
    chosen = [has_partner[index] & (peaks.method == Method.SPLIT) for peaks, index in steadied]
    for (peaks, index), runs in zip(steadied, chosen, strict=True):
        now[index[runs]] = peaks.area[runs]
    factor = ratio(np.bincount(group, is_split * every.area), np.bincount(group, is_split * now))
    for (peaks, index), runs in zip(steadied, chosen, strict=True):
        peaks.area[runs] *= factor[group[index[runs]]]


def lend_shape(sums: Peaks, height: Floats, height_uncertainty: Floats) -> float:
    """Move each sum, in place, toward its height times the usual ratio of area to height.

    A run's own ratio differs from the usual one by noise of variance v, and by a real change of
    shape of variance s². The best estimate gives the usual ratio the weight v / (v + s²). That goes
    smoothly from 1 in the noise to 0 for a clear peak, so no step lies between large and small.

    Return the usual ratio. With too few runs it is NaN, and nothing changes.
    """
    own, variance = ratio(sums.area, height), (sums.area_noise / sums.area) ** 2
    known = np.isfinite(own)
    if known.sum() < _FEWEST_RUNS:
        return np.nan
    clearest = known & (variance <= max(4 * np.quantile(variance[known], 0.25), CLEAR**2))
    usual = float(median(own[clearest]))
    change = robust_sigma(own[clearest] / usual - 1) ** 2 - median(variance[clearest])
    change = max(change, _LEAST_SHAPE_CHANGE**2)
    excess = np.maximum(variance - CLEAR**2 * (sums.method != Method.SPLIT), 0)
    # A height that is itself less certain than the sum has nothing to give.
    is_better = np.clip(2 - usual * height_uncertainty / sums.area_noise, 0, 1)
    lent = np.flatnonzero(known & (excess * is_better > 0))
    weight, noise = (is_better * excess / (excess + change))[lent], sums.area_noise[lent]
    sums.area[lent] += weight * (usual * height - sums.area)[lent]
    mixed = np.hypot(usual * height_uncertainty[lent], np.sqrt(weight * change) * sums.area[lent])
    sums.area_noise[lent] = np.clip(mixed, (1 - weight) * noise, noise)
    sums.method[lent[(weight > 0.5) & (sums.method[lent] != Method.SPLIT)]] = Method.FIT
    return usual

"""Find where each peak starts and ends, which peaks are fused, and the baseline under each group.

The limits need the baseline, and the baseline needs the limits, so the two are found in turn.
"""

from dataclasses import dataclass

import numpy as np

from airchive.model import Bools, Floats, Indices
from airchive.numerics.noise import blocks_around, counting_variance
from airchive.peaks.baseline import ANCHOR, SIDES, Baselines, draw_baselines
from airchive.peaks.columns import Columns
from airchive.peaks.flanks import Flanks, half_widths, reach_of
from airchive.peaks.summits import Summits
from airchive.peaks.traces import Traces

COUNTING_MARGIN = 1.5  # on a variance that is estimated from a dozen points
_FEW_IONS, _NARROWEST = 50, 0.8
"""With fewer ions at the top, a flank dips below half the height by chance. Its half width is then
at least this share of the σ that the smoothed signal shows."""
_TOUCHING = 0.72
"""Two flanks end in one valley if they cover this share of the gap between the apexes."""
_ALWAYS_FUSED, _NEVER_FUSED = 2.0, 4.5
"""The gap between two apexes, over the sum of their facing half widths."""
_FAR_BROADER = 4
"""A peak that is this many times as wide as its neighbour is that neighbour's baseline."""


@dataclass
class Limits(Columns):
    """The extent of peaks, in order of row and place. Distances are in points."""

    row: Indices
    apex: Floats
    height: Floats
    half_width: Floats
    """(peak, side): from the apex to half the height."""
    reach: Floats
    """(peak, side): from the apex to where the flank ends."""
    valley: Floats
    """Where to drop a line between it and the next peak, if the two are fused, and else NaN."""
    counting: Floats
    """The variance that each unit of signal adds to the noise on it."""
    touches: Bools
    """Whether its tail runs into the next peak."""

    @property
    def is_fused(self) -> Bools:
        """Whether it shares a baseline with the next peak."""
        return np.isfinite(self.valley)

    @property
    def sigma(self) -> Floats:
        """The standard deviation of the Gaussian that is as wide at half height."""
        return np.asarray(self.half_width.mean(axis=1) / np.sqrt(2 * np.log(2)))

    def groups(self) -> tuple[Indices, Indices]:
        """Return the index of each peak's group, and each group's first and last peak."""
        is_first = np.append(True, ~self.is_fused[:-1])
        outer = np.column_stack([np.flatnonzero(is_first), np.flatnonzero(~self.is_fused)])
        return np.cumsum(is_first) - 1, outer

    def past_tallest(self) -> Floats:
        """Return how far each apex lies after that of the tallest peak in its group."""
        group, outer = self.groups()
        tallest = np.lexsort((self.height, group))[outer[:, 1]]
        return self.apex - self.apex[tallest[group]]

    def ends(self) -> Floats:
        """Return where each flank (peak, side) ends."""
        return self.apex[:, None] + SIDES * self.reach

    def bounds(self) -> Floats:
        """Return what each peak is summed between: those ends, or the valleys in a group."""
        valleys = np.column_stack([np.roll(self.valley, 1), self.valley])
        return np.where(np.isnan(valleys), self.ends(), valleys)


def counting_noise(traces: Traces, row: Indices, apex: Floats, sigma: Floats) -> Floats:
    """Return the variance that each unit of signal adds to a point on these peaks."""
    tops = blocks_around(traces.signal, row, np.rint(apex).astype(int))
    counting = counting_variance(tops, traces.noise.sigma[row, 0]) * (sigma > 2)
    return np.maximum(counting, traces.single_ion[row] / COUNTING_MARGIN)


def find_limits(traces: Traces, summits: Summits) -> tuple[Limits, Baselines]:
    """Return the limits of the peaks at these summits, and the baseline under each."""
    row, apex, count = summits.row, summits.apex, len(summits)
    counting = counting_noise(traces, row, apex, summits.sigma)
    limits = Limits(
        row=row,
        apex=apex,
        height=summits.strength,
        half_width=np.column_stack([summits.sigma, summits.sigma]),
        reach=np.zeros((count, 2)),
        valley=np.full(count, np.nan),
        counting=COUNTING_MARGIN * counting,
        touches=np.zeros(count, bool),
    )
    flanks = Flanks.of(traces, row, apex, limits.half_width, limits.counting)
    baselines = _follow(traces, limits, flanks)  # above no baseline yet
    baselines = _follow_above(traces, summits, limits, baselines, flanks)
    flanks, was_fused = Flanks.of(traces, row, apex, limits.half_width, counting), limits.is_fused
    baselines = _follow_above(traces, summits, limits, baselines, flanks)
    # Where the groups have only just changed, the flanks were followed above the wrong baseline.
    if (again := np.isin(row, row[limits.is_fused != was_fused])).any():
        part, flanks = limits.only(again), Flanks(*(array[again] for array in flanks))
        redrawn = _follow_above(traces, summits.only(again), part, baselines.only(again), flanks)
        limits.put(again, part)
        baselines.put(again, redrawn)
    return limits, baselines


def _follow_above(
    traces: Traces, summits: Summits, limits: Limits, baselines: Baselines, flanks: Flanks
) -> Baselines:
    """Measure heights and widths above the baselines so far, in place, and return better ones."""
    net = flanks._replace(signal=flanks.signal - baselines.at(flanks.place))
    limits.height = np.maximum(net.signal[..., 0].mean(axis=1), summits.strength / 2)
    has_few_ions = limits.height < _FEW_IONS * traces.single_ion[limits.row]
    least = _NARROWEST * summits.sigma * has_few_ions
    return _follow(traces, limits, net, ~summits.is_guess, least[:, None])


def _follow(
    traces: Traces,
    limits: Limits,
    flanks: Flanks,
    has_own_width: Bools | None = None,
    least_width: Floats | float = 0.0,
) -> Baselines:
    """Find the flanks' ends and the groups, in place, and return the baseline under each peak."""
    gap = np.append(np.where(np.diff(limits.row) == 0, np.diff(limits.apex), np.inf), np.inf)
    to_edge = np.column_stack([limits.apex, traces.size[limits.row] - 1 - limits.apex])
    room = np.minimum(np.column_stack([np.roll(gap, 1), gap]), to_edge / (1 + ANCHOR / 2))
    reach = reach_of(flanks, limits.height, limits.half_width, limits.past_tallest())
    limits.reach = np.maximum(np.minimum(reach, room), 0.5)
    if has_own_width is not None:
        measured = half_widths(flanks, limits.height, limits.reach, limits.half_width)
        measured = np.maximum(measured, least_width)
        limits.half_width = np.where(has_own_width[:, None], measured, limits.half_width)
    overlap = _fuse(traces, limits, gap)
    group, outer = limits.groups()
    sides = (limits.ends(), limits.reach, limits.half_width)
    ends, reach, half_width = (array[outer, [0, 1]] for array in sides)
    row, height = limits.row[outer[:, 0]], limits.height[outer]
    baselines = draw_baselines(traces, row, ends, reach, half_width, height)
    baselines.doubt = np.hypot(
        baselines.doubt, (overlap[outer[:, 0] - 1] + overlap[outer[:, 1]]) / 2
    )
    return baselines.only(group)


def _fuse(traces: Traces, limits: Limits, gap: Floats) -> Floats:
    """Note which peaks run into the next, and their valley if they then share a baseline.

    Return how high two close peaks may still lift a valley that is taken for the baseline.
    """
    sigma = limits.sigma
    covered = (limits.reach[:, 1] + np.roll(limits.reach[:, 0], -1)) / gap
    apart = gap / (limits.half_width[:, 1] + np.roll(limits.half_width[:, 0], -1))
    limits.touches = (covered > _TOUCHING) | (apart < _ALWAYS_FUSED)
    alike = np.abs(np.log(sigma / np.roll(sigma, -1))) < np.log(_FAR_BROADER)
    is_close = limits.touches & alike & (apart < _NEVER_FUSED)
    first, limits.valley = np.flatnonzero(is_close), np.full(len(limits), np.nan)
    if first.size:
        # The lowest place, but no nearer to either apex than a third of its share of the gap.
        share = sigma[first] / (sigma[first] + sigma[first + 1])
        part = share[:, None] / 3 + np.linspace(0, 2 / 3, 17)
        place = limits.apex[first, None] + gap[first, None] * part
        level = traces.mean(limits.row[first], place, gap[first, None] / 12)
        limits.valley[first] = np.floor(place[np.arange(first.size), level.argmin(axis=1)]) + 0.5
        _part_at_low_valleys(traces, limits)
    of_gaussians = 2 * np.sqrt(limits.height * np.roll(limits.height, -1)) * 0.5 ** (apart**2)
    return np.where(is_close & ~limits.is_fused, of_gaussians, 0)


def _part_at_low_valleys(traces: Traces, limits: Limits) -> None:
    """Cut groups at valleys that lie below the line between their ends, the lowest first."""
    sigma, ends = limits.sigma[:, None], limits.ends()
    end_level = traces.mean(limits.row, ends + SIDES * ANCHOR * limits.reach / 2, sigma)
    valley_level = traces.mean(limits.row, np.nan_to_num(limits.valley), sigma[:, 0] / 2)
    for _ in range(int(np.log2(len(limits))) + 3):
        group, outer = limits.groups()
        (start, end), (first, last) = (a[outer, np.arange(2)][group].T for a in (ends, end_level))
        line = first + (last - first) * (limits.valley - start) / (end - start)
        above = np.where(limits.is_fused, valley_level - line, np.inf)
        is_lowest = (above < 0) & (above == np.minimum.reduceat(above, outer[:, 0])[group])
        if not is_lowest.any():
            break
        limits.valley[is_lowest] = np.nan

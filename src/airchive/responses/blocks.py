"""The order in which standards were run: blocks of replicates, and each tank's rhythm.

None of this depends on a compound, or on whether an injection was any good.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from airchive.model import Bools, Floats, Indices, seconds
from airchive.numerics.sequences import starts
from airchive.settings.responses import ResponseSettings


@dataclass(frozen=True)
class Blocks:
    """Every injection of a standard, ordered by tank and then by time."""

    names: list[str]
    """The tanks, sorted."""
    max_gap: Floats
    """For each tank, the longest interval that is interpolated across, in seconds."""
    row: Indices
    """For each injection, its place along the stage's `time`."""
    time: Floats
    tank: Indices
    block: Indices

    def only(self, chosen: Bools) -> "Blocks":
        """Return some of the injections, with the numbers of tanks and blocks unchanged."""
        parts = (self.row, self.time, self.tank, self.block)
        row, time, tank, block = (part[chosen] for part in parts)
        return Blocks(self.names, self.max_gap, row, time, tank, block)  # type: ignore[arg-type]


@dataclass(frozen=True)
class BlockMeans:
    """The mean of each block that has a usable injection of a compound, by tank and then time."""

    first: Indices
    """Where each block begins among the injections that it was made from."""
    count: Indices
    time: Floats
    response: Floats
    tank: Indices
    joined: Bools
    """For each block but the last, whether one may interpolate to the next."""


def elapsed(stage: xr.Dataset) -> Floats:
    """Return the seconds since the first injection."""
    time = seconds(stage["time"].values)
    return time - time[:1].sum()


def replicate_runs(stage: xr.Dataset, pause_factor: float) -> Indices:
    """Number the runs of consecutive injections with one type and name. A pause ends a run."""
    wait = np.diff(elapsed(stage))
    new = np.ones(stage.sizes["time"], bool)
    if wait.size:
        new[1:] = wait > pause_factor * np.median(wait)
        for name in ("type", "sample"):
            text = stage[name].values
            new[1:] |= text[1:] != text[:-1]
    return np.cumsum(new) - 1


def find_blocks(stage: xr.Dataset, settings: ResponseSettings) -> Blocks:
    """Group the standards into blocks: consecutive injections of one tank, with no pause.

    Unless `max_gap` is set, a tank is interpolated across `gap_factor` times its usual spacing.
    """
    kind, time = stage["type"].values, elapsed(stage)
    row = np.flatnonzero(kind == "standard")
    names, tank = np.unique(stage["sample"].values[row].astype(str), return_inverse=True)
    order = np.argsort(tank, kind="stable")
    row, tank = row[order], tank[order]
    block = replicate_runs(stage, settings.pause_factor)[row]
    if settings.max_gap is None:
        first = starts(block)
        samples = time[np.isin(kind, ("air", "flask", "target"))]
        runs = [time[row[first[tank[first] == i]]] for i in range(names.size)]
        spacing = _usual_spacings(runs, samples, settings.occasional_after)
        max_gap = settings.gap_factor * spacing
    else:
        max_gap = np.full(names.size, settings.max_gap)
    return Blocks(names.tolist(), max_gap, row, time[row], tank, block)


def _usual_spacings(runs: list[Floats], samples: Floats, occasional_after: int) -> Floats:
    """Return each tank's median time from block to block, over the intervals that hold samples.

    A tank that comes out once a year has a spacing of a year, across which nothing can be
    interpolated. So a tank that is run far less often than another takes the other's spacing.
    """
    spacing, intervals = np.zeros(len(runs)), []
    for i, time in enumerate(runs):
        used = np.diff(samples.searchsorted(time)) > 0
        used |= not used.any()
        intervals.append((time[:-1][used], time[1:][used]))
        lengths = np.diff(time)[used]
        if lengths.size:  # The median of two would be half a gap.
            spacing[i] = np.median(lengths) if lengths.size > 2 else lengths.min()
    usual = spacing.copy()
    for i, (start, end) in enumerate(intervals):
        for j, other in enumerate(runs):
            if i != j and start.size and other[0] < end[-1] and other[-1] > start[0]:
                between = other.searchsorted(end) - other.searchsorted(start)
                if np.median(between) > occasional_after:
                    usual[i] = min(usual[i], spacing[j])
    return usual


def block_means(blocks: Blocks, response: Floats) -> BlockMeans:
    """Return each block's mean response at its mean time. `response` is along the stage's time."""
    first = starts(blocks.block)
    count = np.diff(first, append=blocks.row.size)
    tank = blocks.tank[first]
    wait = blocks.time[first[1:]] - blocks.time[first[1:] - 1]
    joined = (np.diff(tank) == 0) & (wait <= blocks.max_gap[tank[1:]] + 1e-3)
    time, mean = (np.add.reduceat(x, first) / count for x in (blocks.time, response[blocks.row]))
    return BlockMeans(first, count, time, mean, tank, joined)

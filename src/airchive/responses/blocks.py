"""The order in which standards were run: blocks of replicates, and each tank's rhythm.

None of this depends on a compound, or on whether an injection was any good.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from airchive.model import Bools, Floats, Indices, seconds
from airchive.numerics.sequences import starts
from airchive.responses.gaps import longest_gaps
from airchive.settings.responses import ResponseSettings


@dataclass(frozen=True)
class Blocks:
    """Every injection of a standard, ordered by tank and then by time."""

    names: list[str]
    """The tanks, sorted."""
    max_gap: Floats
    """For each injection, the longest interval after it that is interpolated across, in seconds."""
    row: Indices
    """For each injection, its place along the stage's `time`."""
    time: Floats
    tank: Indices
    block: Indices

    def only(self, chosen: Bools | Indices) -> "Blocks":
        """Return some of the injections, with the numbers of tanks and blocks unchanged."""
        parts = (self.max_gap, self.row, self.time, self.tank, self.block)
        return Blocks(self.names, *(part[chosen] for part in parts))  # type: ignore[arg-type]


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

    Unless `max_gap` is set, a tank is interpolated across `gap_factor` times its spacing then.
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
        limits = longest_gaps(runs, samples, settings)
        max_gap = np.repeat(limits, np.diff(first, append=row.size))
    else:
        max_gap = np.full(row.size, settings.max_gap)
    return Blocks(names.tolist(), max_gap, row, time[row], tank, block)


def block_means(blocks: Blocks, response: Floats) -> BlockMeans:
    """Return each block's mean response at its mean time. `response` is along the stage's time."""
    first = starts(blocks.block)
    count = np.diff(first, append=blocks.row.size)
    tank = blocks.tank[first]
    wait = blocks.time[first[1:]] - blocks.time[first[1:] - 1]
    joined = (np.diff(tank) == 0) & (wait <= blocks.max_gap[first[1:] - 1] + 1e-3)
    time, mean = (np.add.reduceat(x, first) / count for x in (blocks.time, response[blocks.row]))
    return BlockMeans(first, count, time, mean, tank, joined)

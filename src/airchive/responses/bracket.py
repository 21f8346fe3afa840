"""A standard's response, carried to the injections between its runs (Lefrancois et al. 2021)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from airchive.flags import Flag
from airchive.model import Flags, Floats, flag_where, has_flag
from airchive.responses.blocks import BlockMeans, Blocks, block_means, elapsed, find_blocks
from airchive.responses.jumps import find_jumps
from airchive.settings.responses import ResponseSettings


@dataclass(frozen=True)
class Bracket:
    """One tank's response at every injection from its first to its last, on (row, compound).

    At the tank's own injections, the response is the mean of their block.
    """

    rows: slice
    response: Floats
    """NaN where there is a STANDARD_GAP."""
    uncertainty: Floats
    """The relative standard uncertainty of `response`."""
    flag: Flags
    """STANDARD_GAP, STANDARD_JUMP or 0."""


def bracket(responses: xr.Dataset, tank: str, settings: ResponseSettings) -> Bracket:
    """Return a tank's response, interpolated linearly in time between its blocks.

    Only injections with no `own_flag` count. A tank that was never run has no rows.
    """
    return _bracket(responses, find_blocks(responses, settings), tank)


def brackets(responses: xr.Dataset, settings: ResponseSettings) -> Iterator[tuple[str, Bracket]]:
    """Yield name and bracket of every tank that was run as a standard, sorted by name."""
    blocks = find_blocks(responses, settings)
    for tank in blocks.names:
        yield tank, _bracket(responses, blocks, tank)


def _bracket(responses: xr.Dataset, blocks: Blocks, tank: str) -> Bracket:
    own = blocks.only(blocks.tank == (blocks.names.index(tank) if tank in blocks.names else -1))
    rows, time = span(own), elapsed(responses)
    shape = (rows.stop - rows.start, responses.sizes["compound"])
    whole = Bracket(rows, np.empty(shape), np.empty(shape), np.empty(shape, np.int32))
    names = ("response", "own_flag", "precision", "jump_limit")
    for i in range(shape[1]):
        response, flag, precision, limit = (responses[name].values[:, i] for name in names)
        widening = float(responses["widening"].values[i])
        part = bracket_compound(own, time, response, flag, precision, limit, widening)
        whole.response[:, i], whole.uncertainty[:, i] = part.response, part.uncertainty
        whole.flag[:, i] = part.flag
    return whole


def span(own: Blocks) -> slice:
    """Return the rows from a tank's first injection to its last."""
    return slice(int(own.row[0]), int(own.row[-1]) + 1) if own.row.size else slice(0, 0)


def bracket_compound(
    own: Blocks,
    time: Floats,
    response: Floats,
    flag: Flags,
    precision: Floats,
    jump_limit: Floats,
    widening: float,
    ignore_small_drift: bool = False,
) -> Bracket:
    """Interpolate one tank's response to one compound, from arrays along the stage's time.

    With weights 1 − w and w on the blocks before and after, of n′ and n″ injections,

        R = (1 − w)·R′ + w·R″        u(R)/R = k·σ·√((1 − w)²/n′ + w²/n″)

    σ is the relative `precision`, and k its `widening`. With `ignore_small_drift`, w is 0 where
    |R″ − R′|/R″ is below σ, as in the WMO/GAW guideline for SF6.
    """
    rows = span(own)
    when = time[rows]
    usable = own.only(flag[own.row] == 0)
    if not usable.row.size:
        nothing = np.full(when.size, np.nan)
        return Bracket(rows, nothing, nothing, flag_where(np.isnan(nothing), Flag.STANDARD_GAP))
    means = block_means(usable, response)
    leading = usable.row[means.first]
    intervals = _interval_flags(own, usable, means, response, flag, jump_limit)

    # Give each injection the flag of its interval, and the number of the block before it.
    in_interval = np.diff(when.searchsorted(means.time, side="right"), prepend=0, append=when.size)
    bits, before = (
        np.repeat(intervals, in_interval),
        np.repeat(np.arange(-1, means.time.size), in_interval),
    )
    own_rows = usable.row - rows.start
    bits[own_rows], before[own_rows] = 0, np.repeat(np.arange(means.count.size), means.count)
    bracketed = np.flatnonzero(bits != Flag.STANDARD_GAP.value)
    before = before[bracketed]
    after = np.minimum(before + 1, means.time.size - 1)
    weight = (when[bracketed] - means.time[before]) / np.diff(means.time, append=np.inf)[before]
    weight[bracketed.searchsorted(own_rows)] = 0
    if ignore_small_drift:
        drift = 1 - means.response[before] / means.response[after]
        weight[np.abs(drift) < precision[leading[before]]] = 0
    variance = (widening * precision[leading].astype(float)) ** 2 / means.count
    line, uncertainty = np.full((2, when.size), np.nan)
    line[bracketed] = (1 - weight) * means.response[before] + weight * means.response[after]
    uncertainty[bracketed] = np.sqrt(
        (1 - weight) ** 2 * variance[before] + weight**2 * variance[after]
    )
    return Bracket(rows, line, uncertainty, bits)


def _interval_flags(
    own: Blocks,
    usable: Blocks,
    means: BlockMeans,
    response: Floats,
    flag: Flags,
    jump_limit: Floats,
) -> Flags:
    """Return the flag of each interval: before the first block, between blocks, after the last."""
    leading = usable.row[means.first]
    failed = own.block[has_flag(flag[own.row], Flag.STANDARD_OUTLIER)]
    sound = usable.block[means.first]
    failed = np.unique(failed[sound.take(sound.searchsorted(failed), mode="clip") != failed])
    # One failed run is the run's fault. Several in a row may be the instrument's.
    jumped = np.diff(failed.searchsorted(sound)) > 1
    limit = np.maximum(jump_limit[leading[:-1]], jump_limit[leading[1:]])
    jumped |= find_jumps(usable, response, means, limit)
    bits = np.where(means.joined, flag_where(jumped, Flag.STANDARD_JUMP), Flag.STANDARD_GAP)
    return np.pad(bits, 1, constant_values=Flag.STANDARD_GAP).astype(np.int32)

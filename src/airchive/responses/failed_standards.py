"""Tell a fault of the standard from a change of the instrument, by what the air's peaks did.

If the sensitivity changes, the peaks of air and standard move together. If the tank runs empty or
its line leaks, the standard's move alone. If the air is polluted, the standard's do not move.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from airchive.flags import Flag
from airchive.model import Bools, Flags, Floats, Indices
from airchive.numerics.coverage import student_factor
from airchive.numerics.sequences import DAY, fill_gaps, starts
from airchive.numerics.statistics import mean, median, positive_log, ratio, robust_sigma
from airchive.responses.blocks import Blocks
from airchive.responses.steady_gases import (
    FEWEST_RUNS,
    anomalies,
    consensus,
    period,
    steadiest,
)
from airchive.settings.responses import ResponseSettings

_MOST_GASES = 5
_SIDE = 3  # blocks before or after a change, whose median is the level there
_STAYED = 1 / 3  # Air that moves by less than this share of the standard's change has stayed.
_LEAD_IN = 48  # blocks, within which a fault's slow beginning is looked for
_DIP_BLOCKS, _DIP_DAYS = 25, 4.0  # A dip of the standard alone is looked for up to the longer.
_ELSEWHERE = 100  # places at which the air's own changes are measured
_NORMAL_90 = 1.645  # 90 % of normal errors are smaller than so many σ


@dataclass(frozen=True)
class _Tank:
    """A tank's blocks, with logarithms on (block, compound)."""

    name: str
    rows: list[Indices]
    time: Floats
    standard: Floats
    relative: Floats
    """The air next to the block over the standard, less what is usual in that month."""

    def injections(self, blocks: slice) -> Indices:
        return np.concatenate(self.rows[blocks])


def find_failed_standards(
    peaks: xr.Dataset, response: Floats, flag: Flags, blocks: Blocks, settings: ResponseSettings
) -> tuple[Bools, list[str]]:
    """Return the injections of standards that changed while the air did not, and warnings.

    `response` and `flag` are on (time, compound), as is the result.
    """
    failed, warnings, dates = np.zeros(response.shape, bool), [], peaks["time"].values
    sound = np.where(flag & ~np.int32(Flag.MISSHAPEN) == 0, response, np.nan)
    is_air = peaks["type"].values == "air"
    tanks = [
        _read_tank(blocks.only(blocks.tank == i), sound, is_air) for i in range(len(blocks.names))
    ]
    for tank in tanks:
        if not np.isfinite(tank.relative).any():
            continue
        steps, bad = _lone_steps(tank, settings), np.zeros(tank.time.size, bool)
        for part, other in _misnamed(tank, steps, tanks):
            bad[part] = failed[tank.injections(part)] = True
            when = period(dates[tank.injections(part)])
            warnings.append(_MISNAMED.format(tank=tank.name, other=other, when=when))
        explained = bad.copy()
        episodes: dict[str, list[str]] = {}
        for part, change, spoilt in _episodes(tank, bad, settings):
            failed[tank.injections(part)] |= spoilt
            explained[part] = True
            told = f"{np.expm1(change):+.0%} {period(dates[tank.injections(part)])}"
            episodes.setdefault(_FAILED if spoilt.any() else _IN_DOUBT, []).append(told)
        warnings += [
            text.format(tank=tank.name, when="; ".join(told)) for text, told in episodes.items()
        ]
        for block, columns in steps.items():
            if not explained[max(block - _SIDE, 0) : block + _SIDE].any():
                names = ", ".join(peaks["compound"].values[columns][:_MOST_GASES])
                when = period(dates[tank.rows[block][:1]])
                warnings.append(_STEPPED.format(tank=tank.name, when=when, names=names))
    return failed, warnings


_FAILED = (
    "The peaks of standard {tank} change while those of air stay level: by {when}. Those runs are "
    "flagged failed_standard, and calibrate nothing. Was the tank nearly empty, or did its line "
    "leak?"
)
_IN_DOUBT = (
    "The peaks of standard {tank} dip, and the air varies too much to show whether the instrument "
    "did: by {when}. If the tank ran empty or its line leaked, the values of that time are too "
    "high: list these runs in the flags table."
)
_MISNAMED = (
    "The runs that are logged as {tank} {when} have the peaks of {other}, and the air's peaks do "
    "not step with them. They are flagged failed_standard. Correct the date of the change of tank."
)
_STEPPED = (
    "The peaks of standard {tank} step {when}, while those of air do not ({names}). So the values "
    "on one side are wrong. Was the tank changed under the same name, or did a leak begin or end?"
)


def _read_tank(own: Blocks, response: Floats, is_air: Bools) -> _Tank:
    first = starts(own.block)
    last = np.append(first[1:], own.row.size) - 1
    runs = response[own.row]
    total, count = (np.add.reduceat(x, first) for x in (np.nan_to_num(runs), 1.0 * (runs > 0)))
    standard = positive_log(ratio(total, count))
    beside = np.full((2, *standard.shape), np.nan)
    if (air := np.flatnonzero(is_air)).size:
        # The nearest air on each side counts, unless another block of the tank comes first.
        nearest = air.take(air.searchsorted(own.row[first]) + np.array([[-1], [0]]), mode="clip")
        place = own.row[last].searchsorted(nearest) - np.arange(first.size)
        adjacent = place == np.array([[0], [1]])
        beside[adjacent] = positive_log(response[nearest[adjacent]])
    time = own.time[first]
    relative = anomalies(time, mean(beside) - standard)
    return _Tank(own.names[own.tank[0]], np.split(own.row, first[1:]), time, standard, relative)


def _usual_change(changes: Floats) -> float:
    """Return the standard deviation of the air's own changes, with their long tails counted."""
    known = np.abs(changes[np.isfinite(changes)])
    return float(np.quantile(known, 0.9)) / _NORMAL_90 if known.size else np.inf


def _episodes(
    tank: _Tank, known_bad: Bools, settings: ResponseSettings
) -> list[tuple[slice, float, Bools]]:
    """Return each fault's blocks, its median log change, and the compounds shown to be spoilt.

    Suspect are two or more blocks in a row where the steadiest gases' ratio of air to standard is
    unusual, or where the standard dips.
    """
    gases = steadiest(tank.relative, _MOST_GASES)
    standard = np.mean([fill_gaps(column) for column in tank.standard[:, gases].T], axis=0)
    relative = fill_gaps(consensus(tank.relative[:, gases]))
    unusual = max(settings.fault_sigmas * robust_sigma(relative), settings.min_fault)
    depth, deep = _dips(tank.time, standard, settings)
    low = depth > deep
    found, taken = [], known_bad.copy()
    for suspect, sign in ((relative > unusual, -1), (relative < -unusual, 1), (low, -1)):
        for start, stop in np.flatnonzero(np.diff(suspect, prepend=0, append=0)).reshape(-1, 2):
            if stop - start < 2 or taken[start:stop].any():
                continue
            core, whole = np.arange(start, stop), _extent(sign * standard, start, stop)
            changes = _against_sides(standard, core, whole)[0]
            change, moved = median(changes), median(_against_sides(relative, core, whole)[0])
            # One block that failed alone is an outlier, and its neighbours are sound.
            if not min(sign * change, np.sort(sign * changes)[-2]) > settings.min_fault:
                continue
            shifts = np.linspace(-start, standard.size - stop, _ELSEWHERE).astype(np.intp)
            shifts = shifts[np.abs(shifts) > whole.stop - whole.start]
            noise = _usual_change(median(_against_sides(relative, core, whole, shifts), axis=1))
            # A short record has room for few episodes of this length, and shows that only roughly.
            noise *= student_factor(max(standard.size / (whole.stop - whole.start) - 2, 1))
            air = change + moved
            is_certain = abs(air) < _STAYED * abs(change)
            is_certain &= abs(moved) > settings.fault_sigmas * noise
            followed = (
                abs(moved) < _STAYED * abs(change) and abs(air) > settings.fault_sigmas * noise
            )
            if is_certain or (change < -deep and not followed):
                taken[whole] = True
                spoilt = _compounds_hit(tank.standard, core, whole, change) & is_certain
                found.append((whole, float(change), spoilt))
    return found


def _compounds_hit(standard: Floats, core: Indices, whole: slice, change: float) -> Bools:
    """Return the compounds whose peaks have the `change`; all, if half of them do.

    A leak spoils every compound, but one gas can be lost or gained in a tank alone.
    """
    shares = np.array([median(_against_sides(own, core, whole)[0]) for own in standard.T]) / change
    is_hit = shares > _STAYED
    return is_hit | (2 * is_hit.sum() >= np.isfinite(shares).sum())


def _dips(time: Floats, standard: Floats, settings: ResponseSettings) -> tuple[Floats, float]:
    """Return how far each block lies below both sides of it, and the depth that is unusual.

    After the last block the level counts as high, since a tank that runs empty never recovers.
    """
    width = max(_DIP_BLOCKS, int(_DIP_DAYS * DAY / median(np.diff(time))))
    padded = np.concatenate(
        [np.full(width - 1, standard[0]), standard, np.full(width - 1, -np.inf)]
    )
    highest = sliding_window_view(padded, width).max(axis=1)
    highest[standard.size :] = np.inf
    depth = sliding_window_view(highest, width).min(axis=1) - standard
    lag = min(width, standard.size // 4)
    drift = abs(median(standard[lag:] - standard[:-lag])) * width / lag
    usual = settings.fault_sigmas * max(median(depth), robust_sigma(np.diff(standard)))
    return depth, min(max(usual, settings.min_fault) + drift, settings.gross_step)


def _extent(departure: Floats, start: int, stop: int) -> slice:
    """Widen an episode to where the standard left its course, and to where it was back on it.

    That is the lowest point of the `departure`, once each step has had the usual drift and half
    its noise taken off: the change point of a cumulative sum.
    """

    def blocks_off_course(outward: Floats) -> int:
        if outward.size <= _SIDE:
            return 0
        steps = np.diff(outward)
        allowance = max(-median(steps), 0) + robust_sigma(steps - median(steps)) / 2
        return max(int(np.argmin(outward + allowance * np.arange(outward.size))) - 1, 0)

    before, after = departure[start::-1][:_LEAD_IN], departure[stop - 1 :][:_LEAD_IN]
    return slice(start - blocks_off_course(before), stop + blocks_off_course(after))


def _against_sides(
    values: Floats, core: Indices, whole: slice, shifts: Indices | None = None
) -> Floats:
    """Return the `core` of an episode less the nearer of the levels before and after the `whole`.

    So a retune, after which the level stays, gives no change. There is a row for each shift.
    """
    shifts = np.zeros(1, np.intp) if shifts is None else shifts
    inner = values[core + shifts[:, None]]
    sides = np.array([whole.start - _SIDE, whole.stop])[:, None] + np.arange(_SIDE)
    rows = sides + shifts[:, None, None]
    exists = (rows >= 0) & (rows < values.size) & (sides >= 0) & (sides < values.size)
    before, after = median(np.where(exists, values.take(rows, mode="clip"), np.nan), axis=2).T
    level = np.clip(median(inner, axis=1), np.fmin(before, after), np.fmax(before, after))
    return np.asarray(inner - level[:, None])


def _lone_steps(tank: _Tank, settings: ResponseSettings) -> dict[int, Indices]:
    """Return the blocks at which the standard steps and the air does not, with the compounds.

    More compounds must show that than show the air to follow.
    """

    def step(values: Floats) -> Floats:
        level = np.median(sliding_window_view(values, _SIDE, axis=0), axis=2)
        return np.asarray(level[_SIDE:] - level[:-_SIDE])

    if tank.time.size < FEWEST_RUNS:
        return {}
    change, moved = step(tank.standard), step(tank.relative)
    noise = np.array([_usual_change(column) for column in moved.T])
    noise = np.fmax(noise, robust_sigma(change))
    at_once = np.diff(tank.standard, axis=0)[_SIDE - 1 : 1 - _SIDE]
    clear = np.abs(change) > np.maximum(2 * settings.fault_sigmas * noise, settings.min_fault)
    clear &= np.abs(at_once - change) < _STAYED * np.abs(change)
    stayed = clear & (np.abs(change + moved) < _STAYED * np.abs(change))
    blocks = np.flatnonzero(stayed.sum(axis=1) > (clear & ~stayed).sum(axis=1))
    return {int(block) + _SIDE: np.flatnonzero(stayed[block]) for block in blocks}


def _misnamed(
    tank: _Tank, steps: dict[int, Indices], tanks: list[_Tank]
) -> list[tuple[slice, str]]:
    """Return the blocks beyond a tank's first or last step that go on as another tank, by name."""
    found = []
    for is_end in (False, True) if steps else ():
        block = max(steps) if is_end else min(steps)
        size = np.abs(tank.standard[block] - tank.standard[block - 1])[steps[block]]
        own, theirs = (-1, 0) if is_end else (0, -1)
        for other in tanks:
            wait = (other.time[theirs] - tank.time[own]) * (1 if is_end else -1)
            apart = np.abs(other.standard[theirs] - tank.standard[own])[steps[block]]
            if 0 < wait <= _SIDE * median(np.diff(tank.time)) and (apart < _STAYED * size).all():
                found.append((slice(block, None) if is_end else slice(block), other.name))
    return found

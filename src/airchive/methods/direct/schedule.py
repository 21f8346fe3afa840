"""Which tanks were in use when, and when extra standards were run. The same for all compounds."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from airchive.model import Bools, Floats, Indices
from airchive.numerics.sequences import DAY, starts
from airchive.responses.amount import sample_amount
from airchive.responses.blocks import (
    Blocks,
    block_means,
    elapsed,
    find_blocks,
    replicate_runs,
)
from airchive.settings.direct import DirectSettings
from airchive.settings.responses import ResponseSettings

_SHORTEST_STINT = 4  # samples under one set of tanks; fewer are a gap in its runs, and no change


@dataclass(frozen=True)
class Session:
    """The runs of one linearity experiment."""

    rows: Indices
    """Injections of all standards but the recurring one, or of that one at other volumes."""
    tank: Indices
    recurring: int
    start: int
    """The row from which the experiment applies."""


@dataclass(frozen=True)
class Schedule:
    """An instrument's sequence. Tanks are numbered in the order of their names."""

    time: Floats
    names: list[str]
    tanks: list[Blocks]
    ranked: list[int]
    """The tanks, from the least to the most often run."""
    run: Indices
    """For each injection, the number of its run of replicates."""
    samples: Indices
    covers: list[Indices]
    """For each tank, the rows of the samples that lie between two of its runs, with no gap."""
    sessions: list[Session]
    volume: Floats
    """For each injection, the amount of gas."""
    volume_sessions: list[Session]


def read_schedule(
    responses: xr.Dataset, settings: DirectSettings, bracketing: ResponseSettings
) -> Schedule:
    """Return the schedule that the injections' types, names and times show."""
    blocks, time = find_blocks(responses, bracketing), elapsed(responses)
    tanks = [blocks.only(blocks.tank == i) for i in range(len(blocks.names))]
    ranked = sorted(range(len(tanks)), key=lambda i: starts(tanks[i].block).size)
    samples = np.flatnonzero(np.isin(responses["type"].values, ("air", "flask", "target")))
    covers = [samples[_is_bracketed(own, time, samples)] for own in tanks]
    main = np.full(time.size, -1)
    for i in ranked:
        main[covers[i]] = i
    extra = np.zeros(len(tanks), bool)
    for i, own in enumerate(tanks):
        during = samples[slice(*samples.searchsorted(own.row[[0, -1]]))]
        extra[i] = 2 * np.count_nonzero(main[during] == i) <= during.size
    sessions = _sessions(blocks, extra, time, settings) if len(tanks) > 1 else []
    run = replicate_runs(responses, bracketing.pause_factor)
    volume, _ = sample_amount(responses)
    by_volume = _volume_sessions(responses, blocks.names, time, settings)
    return Schedule(
        time, blocks.names, tanks, ranked, run, samples, covers, sessions, volume, by_volume
    )


def with_experiment_gap(own: Blocks, settings: DirectSettings) -> Blocks:
    """Return a tank with the longer gap that is allowed within an experiment."""
    return replace(own, max_gap=np.maximum(own.max_gap, settings.experiment_gap))


def _is_bracketed(own: Blocks, time: Floats, rows: Indices) -> Bools:
    means = block_means(own, time)
    return np.asarray(np.pad(means.joined, 1)[means.time.searchsorted(time[rows])])


def _sessions(
    blocks: Blocks, extra: Bools, time: Floats, settings: DirectSettings
) -> list[Session]:
    """Group the runs of all but the working tank, and find each group's recurring tank."""
    in_time = blocks.only(np.argsort(blocks.row))
    row, tank, block = in_time.row, in_time.tank, in_time.block
    first = starts(block)
    edges, anchors = np.append(first, row.size), np.flatnonzero(extra[tank[first]])
    sessions = []
    for group in _groups(time[row[first[anchors]]], settings.experiment_days * DAY):
        # The working tank's runs just before and after belong to it, too.
        low, high = max(anchors[group.start] - 1, 0), min(anchors[group.stop - 1] + 2, first.size)
        rows, tanks = (x[edges[low] : edges[high]] for x in (row, tank))
        scores = {}
        for i in np.unique(tanks).tolist():
            mine = tanks == i
            own = in_time.only(np.arange(edges[low], edges[high])[mine])
            inside = _is_bracketed(with_experiment_gap(own, settings), time, rows[~mine])
            scores[i] = (np.unique(tanks[~mine][inside]).size, starts(own.block).size, not extra[i])
        recurring = max(scores, key=scores.__getitem__)
        if scores[recurring][0]:
            others = tanks != recurring
            sessions.append(Session(rows[others], tanks[others], recurring, int(rows[0])))
    return sessions


def _volume_sessions(
    responses: xr.Dataset, names: list[str], time: Floats, settings: DirectSettings
) -> list[Session]:
    """Group the runs of type `other` that bear a standard's name and have a volume."""
    runs = np.flatnonzero((responses["type"].values == "other") & (responses["volume"].values > 0))
    sessions, samples = [], responses["sample"].values[runs]
    for tank, name in enumerate(names):
        own = runs[samples == name]
        for rows in (own[group] for group in _groups(time[own], settings.experiment_days * DAY)):
            sessions.append(Session(rows, np.full(rows.size, tank), tank, int(rows[0])))
    return sessions


def _groups(time: Floats, longest: float) -> list[slice]:
    """Group the times of extra standards into experiments, none longer than `longest` seconds.

    An experiment ends at a pause of half that, or else at the longest pause in its second half.
    """
    wait, groups, start = np.diff(time, append=np.inf), [], 0
    while start < time.size:
        middle, stop = time.searchsorted(time[start] + np.array([0.5, 1]) * longest, side="right")
        pauses = np.flatnonzero(wait[start:stop] > longest / 2)
        last = start + pauses[0] if pauses.size else middle - 1 + wait[middle - 1 : stop].argmax()
        groups.append(slice(start, int(last) + 1))
        start = int(last) + 1
    return groups


def standard_changes(schedule: Schedule, time: np.ndarray) -> pd.DataFrame:
    """Return `time`, `before` and `after` for each change in the set of tanks around samples.

    The time is that of the first sample after it. Stints of a few samples are passed over.
    """
    in_use = np.zeros((schedule.samples.size, len(schedule.names)), bool)
    for i, rows in enumerate(schedule.covers):
        in_use[schedule.samples.searchsorted(rows), i] = True
    rows, in_use = schedule.samples[in_use.any(axis=1)], in_use[in_use.any(axis=1)]
    first = np.flatnonzero(np.append(True, (in_use[1:] != in_use[:-1]).any(axis=1))[: rows.size])
    first = first[np.diff(first, append=rows.size) >= _SHORTEST_STINT]
    labels = np.array([" + ".join(np.array(schedule.names)[in_use[i]]) for i in first], dtype=str)
    new = np.flatnonzero(labels[1:] != labels[:-1]) + 1
    return pd.DataFrame(
        {"time": time[rows[first[new]]], "before": labels[new - 1], "after": labels[new]}
    )

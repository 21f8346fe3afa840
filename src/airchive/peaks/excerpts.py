"""A few peaks of each month as they were integrated, for the report to draw."""

from typing import Any

import numpy as np
import xarray as xr

from airchive.flags import Flag
from airchive.model import AMBIENT, Floats
from airchive.peaks.measured import baseline_curve
from airchive.peaks.month import Column
from airchive.peaks.store import Store

POINTS = 120
_FAULTS = (Flag.SATURATED, Flag.MISSHAPEN, Flag.INTERFERENCE, Flag.NOT_DETECTED)


def excerpts(
    stage: xr.Dataset, columns: list[Column], stores: list[Store | None]
) -> dict[str, Any]:
    """Return the variables on (`excerpt`, `point`), from each compound's column and traces."""
    types = stage["type"].values
    kinds = [types == "standard", np.isin(types, AMBIENT)]
    chosen = [(i, run) for i, column in enumerate(columns) for run in _runs_to_show(column, kinds)]
    compound, run = np.array(chosen, int).reshape(-1, 2).T
    curves = np.full((3, len(chosen), POINTS), np.nan, np.float32)
    limits = np.full((2, len(chosen)), np.nan)
    for index, (i, own) in enumerate(chosen):
        peaks, store = columns[i].peaks, stores[i]
        assert store is not None
        start, end = limits[:, index] = peaks.start[own], peaks.end[own]
        margin = (end - start) / 2
        seconds, signal = _thinned(*store.between(own, start - margin, end + margin))
        below = baseline_curve(start, end, peaks.baseline[own], seconds)
        below = np.where((seconds < start) | (seconds > end), np.nan, below)
        curves[:, index, : seconds.size] = seconds, signal, below
    names = ("excerpt_seconds", "excerpt_signal", "excerpt_baseline")
    return {
        "excerpt_time": ("excerpt", stage["time"].values[run]),
        "excerpt_compound": ("excerpt", stage["compound"].values.astype(str)[compound]),
        "excerpt_flag": (
            "excerpt",
            np.array([columns[i].flag[own] for i, own in chosen], np.int32),
        ),
        "excerpt_start": ("excerpt", limits[0]),
        "excerpt_end": ("excerpt", limits[1]),
    } | {name: (("excerpt", "point"), curve) for name, curve in zip(names, curves, strict=True)}


def _runs_to_show(column: Column, kinds: list[np.ndarray]) -> list[int]:
    """Return the standard and the air of median area, and a flagged run of up to two kinds."""
    runs: list[int] = []
    for kind in kinds:
        good = np.flatnonzero(kind & (column.flag == 0))
        runs += good[np.argsort(column.peaks.area[good])][good.size // 2 :][:1].tolist()
    flag = np.where(np.isfinite(column.peaks.start), column.flag, 0)
    runs += [int(run) for fault in _FAULTS for run in np.flatnonzero(flag & fault.value)[:1]][:2]
    return sorted(set(runs))


def _thinned(seconds: Floats, signal: Floats) -> Floats:
    """Return means of neighbouring points, so that at most `POINTS` are left."""
    size = max(-(-seconds.size // POINTS), 1)
    whole = np.array([seconds, signal])[:, : seconds.size // size * size]
    return np.asarray(whole.reshape(2, -1, size).mean(axis=-1))

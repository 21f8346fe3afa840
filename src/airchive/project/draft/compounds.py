"""A first compounds table: the peaks that a few neighbouring chromatograms share."""

from pathlib import Path

import numpy as np
import pandas as pd

from airchive.chromatogram import Trace
from airchive.errors import RawFileError
from airchive.peaks.survey import find_peaks
from airchive.project.draft.ions import ions_of_scans, ions_of_tof
from airchive.project.draft.runs import Run
from airchive.project.placeholders import PEAK_PREFIX
from airchive.readers.formats import FORMATS
from airchive.readers.raw_file import RawFile, refusing_damage
from airchive.readers.scans import Scans
from airchive.settings.reading import ReadingSettings

MOST_PEAKS = 40
COLUMNS = ["compound", "unit", "retention_time", "window", "channel", "mz"]

_MEASURES = ["retention_time", "start", "end", "area", "height"]
_MOST_FILES = 8
_MOST_BYTES = 1_000_000_000
_DRIFT = 0.005


def chosen_runs(runs: list[Run]) -> list[Run]:
    """Return the runs around a standard. Close in time, they have drifted little from another."""
    useful = [run for run in runs if run.type != "blank"] or runs
    standards = [i for i, run in enumerate(useful) if run.type == "standard"]
    middle = standards[len(standards) // 2] if standards else len(useful) // 2
    nearest = sorted(range(len(useful)), key=lambda i: abs(i - middle))[:_MOST_FILES]
    sizes = np.cumsum([Path(useful[i].path).stat().st_size for i in nearest])
    return [useful[i] for i in nearest[: max(1, int(np.sum(sizes <= _MOST_BYTES)))]]


def draft_compounds(runs: list[Run]) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the table, and what is wrong with each file that gave no chromatogram."""
    found, problems = [], {}
    for run in runs:
        try:
            found += [peaks.assign(run=run.path) for peaks in _peaks_of(Path(run.path))]
        except RawFileError as error:
            problems[run.path] = str(error)
    if not (found := [peaks for peaks in found if len(peaks)]):
        return pd.DataFrame(columns=COLUMNS), problems
    channels = pd.concat(found, ignore_index=True).groupby("channel")
    table = pd.concat([_shared(peaks) for _, peaks in channels], ignore_index=True)
    on = table["channel"] + "-" if len(channels) > 1 else ""
    whole, fine = (
        PEAK_PREFIX + on + table["retention_time"].map(f.format) for f in ("{:.0f}", "{}")
    )
    names = whole.where(~whole.duplicated(keep=False), fine)
    return table.assign(compound=names, unit="ppt")[COLUMNS], problems


def _tallest(trace: Trace) -> pd.DataFrame:
    rows = [[getattr(peak, name) for name in _MEASURES] for peak in find_peaks(trace)]
    return pd.DataFrame(rows, columns=_MEASURES, dtype=float).nlargest(2 * MOST_PEAKS, "height")


def _peaks_of(path: Path) -> list[pd.DataFrame]:
    """Return a table a channel. A file's only channel needs no name."""
    tables = []
    with refusing_damage():
        raw = RawFile(path, ReadingSettings())
        for channel in next(f for f in FORMATS.values() if f.recognise(raw)).read_channels(raw):
            peaks = _tallest(channel.whole())
            peaks = peaks.assign(channel=channel.name, mz=np.nan)
            if isinstance(channel.data, Scans):
                peaks["mz"] = ions_of_scans(channel.data, peaks)
            elif len(peaks) and not isinstance(channel.data, Trace):
                peaks["mz"] = ions_of_tof(path, peaks)
            tables.append(peaks[peaks["height"] > 0])
    return tables if len(tables) > 1 else [peaks.assign(channel="") for peaks in tables]


def _shared(peaks: pd.DataFrame) -> pd.DataFrame:
    """Join each peak, tallest first, with the nearest in each other run.

    A peak of one run alone must be tall, unless there is only that run.
    """
    left = peaks.assign(width=peaks["area"].abs() / peaks["height"])
    left = left.sort_values("height", ascending=False, kind="stable")
    rows: list[tuple[float, float, str, float]] = []
    alone = 0 if peaks["run"].nunique() == 1 else peaks["height"].median()
    while len(left) and len(rows) < MOST_PEAKS:
        top = left.iloc[0]
        distance = (left["retention_time"] - top["retention_time"]).abs().sort_values(kind="stable")
        near = left.loc[
            distance[distance <= max(top["width"], _DRIFT * top["retention_time"])].index
        ]
        same = near.drop_duplicates("run")
        left = left.drop(same.index)
        if len(same) > 1 or top["height"] >= alone:
            times = same["retention_time"]
            reach = 2 * same["width"].median() + (times.max() - times.min()) / 2
            rows.append((round(times.median(), 1), reach, top["channel"], top["mz"]))
    table = pd.DataFrame(rows, columns=COLUMNS[2:]).sort_values("retention_time")
    table = table[table["retention_time"] > 0].drop_duplicates("retention_time")
    gaps = table["retention_time"].diff()
    room = np.fmin(gaps, gaps.shift(-1)) / 2
    return table.assign(window=np.fmin(table["window"], room).round(1).clip(lower=0.1))

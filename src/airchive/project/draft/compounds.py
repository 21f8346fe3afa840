"""A first compounds table: the peaks that a few neighbouring chromatograms share."""

from pathlib import Path

import numpy as np
import pandas as pd

from airchive.chromatogram import Trace
from airchive.errors import RawFileError
from airchive.peaks.integrate import find_peaks
from airchive.project.draft.ions import ions_of_scans, ions_of_tof
from airchive.project.draft.runs import Run
from airchive.project.placeholders import PEAK_PREFIX
from airchive.readers.andi import SIGNAL
from airchive.readers.formats import FORMATS
from airchive.readers.raw_file import RawFile, refusing_damage
from airchive.readers.scans import Scans
from airchive.settings.reading import ReadingSettings

MOST_PEAKS = 40
COLUMNS = ["compound", "unit", "retention_time", "window", "channel", "mz"]

_MEASURES = ["retention_time", "start", "end", "area", "height"]
_MOST_INJECTIONS = 8
_MOST_BYTES = 1_000_000_000
_DRIFT = 0.005
_CLEAR = 5  # times its uncertainty, for a peak to be listed


def chosen_runs(runs: list[Run]) -> list[Run]:
    """Return the files of the injections around a standard, which have drifted little."""
    by_time: dict[object, list[Run]] = {}
    for run in [run for run in runs if run.type != "blank"] or runs:
        by_time.setdefault(run.injection, []).append(run)
    injections = list(by_time.values())
    standards = [i for i, files in enumerate(injections) if files[0].type == "standard"]
    middle = standards[len(standards) // 2] if standards else len(injections) // 2
    nearest = sorted(range(len(injections)), key=lambda i: abs(i - middle))[:_MOST_INJECTIONS]
    sizes = np.cumsum([sum(Path(r.path).stat().st_size for r in injections[i]) for i in nearest])
    return [
        run for i in nearest[: max(1, int(np.sum(sizes <= _MOST_BYTES)))] for run in injections[i]
    ]


def draft_compounds(runs: list[Run]) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the table, and what is wrong with each file that gave no chromatogram."""
    found: dict[tuple[object, str], pd.DataFrame] = {}
    problems = {}
    for run in runs:
        try:
            own = _peaks_of(Path(run.path))
        except RawFileError as error:
            problems[run.path] = str(error)
            continue
        for channel, peaks in own.items():
            found.setdefault((run.injection, channel), peaks.assign(run=run.path, type=run.type))
    if not (tables := [peaks for peaks in found.values() if len(peaks)]):
        return pd.DataFrame(columns=COLUMNS), problems
    every = pd.concat(tables, ignore_index=True)
    if len({injection for injection, _ in found}) == len(found):  # one channel needs no name
        every["channel"] = ""
    channels = every.groupby("channel")
    table = pd.concat([_shared(peaks) for _, peaks in channels], ignore_index=True)
    on = table["channel"] + "-" if len(channels) > 1 else ""
    whole, fine = (
        PEAK_PREFIX + on + table["retention_time"].map(f.format) for f in ("{:.0f}", "{}")
    )
    names = whole.where(~whole.duplicated(keep=False), fine)
    return table.assign(compound=names, unit="ppt")[COLUMNS], problems


def _tallest(trace: Trace) -> pd.DataFrame:
    peaks = find_peaks(trace)
    peaks = peaks.only((peaks.area > _CLEAR * peaks.area_noise) & ~peaks.is_cut_off)
    table = pd.DataFrame({name: getattr(peaks, name) for name in _MEASURES})
    return table.nlargest(2 * MOST_PEAKS, "height")


def _peaks_of(path: Path) -> dict[str, pd.DataFrame]:
    """Return the tallest peaks of each channel, by a name that a compounds table can give."""
    tables = {}
    with refusing_damage():
        raw = RawFile(path, ReadingSettings())
        for channel in next(f for f in FORMATS.values() if f.recognise(raw)).read_channels(raw):
            peaks = _tallest(channel.whole())
            name = (
                channel.aliases[0]
                if channel.name == SIGNAL and channel.aliases[0]
                else channel.name
            )
            peaks = peaks.assign(channel=name, mz=np.nan)
            if isinstance(channel.data, Scans):
                peaks["mz"] = ions_of_scans(channel.data, peaks)
            elif len(peaks) and not isinstance(channel.data, Trace):
                peaks["mz"] = ions_of_tof(path, peaks)
            tables[name] = peaks[peaks["height"] > 0]
    return tables


def _shared(peaks: pd.DataFrame) -> pd.DataFrame:
    """Join each peak, tallest first, with the nearest in each other run.

    A peak is listed if more than half of the runs have it, or of the standards, or of the others.
    """
    left = peaks.assign(width=peaks["area"].abs() / peaks["height"])
    left = left.sort_values("height", ascending=False, kind="stable")
    rows: list[tuple[float, float, str, float]] = []
    runs = peaks.drop_duplicates("run")["type"].eq("standard").value_counts()
    while len(left) and len(rows) < MOST_PEAKS:
        top = left.iloc[0]
        distance = (left["retention_time"] - top["retention_time"]).abs().sort_values(kind="stable")
        near = left.loc[
            distance[distance <= max(top["width"], _DRIFT * top["retention_time"])].index
        ]
        same = near.drop_duplicates("run")
        left = left.drop(same.index)
        if (2 * same["type"].eq("standard").value_counts()).gt(runs, fill_value=0).any():
            times = same["retention_time"]
            reach = 2 * same["width"].median() + (times.max() - times.min()) / 2
            rows.append((round(times.median(), 1), reach, top["channel"], top["mz"]))
    table = pd.DataFrame(rows, columns=COLUMNS[2:]).sort_values("retention_time")
    table = table[table["retention_time"] > 0].drop_duplicates("retention_time")
    gaps = table["retention_time"].diff()
    room = np.fmin(gaps, gaps.shift(-1)) / 2
    return table.assign(window=np.fmin(table["window"], room).round(1).clip(lower=0.1))

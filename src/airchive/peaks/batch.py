"""Integrate a month of raw files for the compounds table."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO

import numpy as np
import pandas as pd
import xarray as xr

from airchive.chromatogram import Selection, Trace
from airchive.errors import RawFileError
from airchive.flags import Flag
from airchive.model import Indices, add_note, derive, new_stage, seconds
from airchive.peaks.excerpts import with_excerpts
from airchive.peaks.measure import QUANTITIES, Column, blank_column
from airchive.peaks.month import Series, integrate_series, search_reach
from airchive.peaks.rules import Rule, periods, rules_at
from airchive.peaks.traces import Shelf
from airchive.settings.peaks import PeakSettings
from airchive.settings.reading import ReadingSettings
from airchive.settings.spectra import SpectraSettings
from airchive.spectra.traces import read_traces

Source = Callable[[str, Sequence[Selection]], Sequence[Trace | None]]
_IN_MEMORY = 128 << 20  # bytes of traces, beyond which they wait in a temporary file


def integrate_files(
    folder: Path,
    runs: pd.DataFrame,
    compounds: pd.DataFrame,
    settings: PeakSettings,
    reading: ReadingSettings,
    spectra: SpectraSettings,
) -> tuple[xr.Dataset, dict[str, str]]:
    """Return the peaks of the runs (`file`, `time`, `type`, `sample`), and the files left out."""

    def read(file: str, selections: Sequence[Selection]) -> Sequence[Trace | None]:
        return read_traces(folder / file, selections, reading, spectra)

    return integrate_runs(read, runs, compounds, settings)


def integrate_runs(
    read: Source, runs: pd.DataFrame, compounds: pd.DataFrame, settings: PeakSettings
) -> tuple[xr.Dataset, dict[str, str]]:
    """Do the same with traces from any source: `read(file, selections)`."""
    runs = runs.sort_values("time", kind="stable")
    times = runs["time"].to_numpy("datetime64[ns]")
    rules = [
        rule
        for rows in periods(times, settings)
        for rule in rules_at(times[rows[0]], compounds, settings)
    ]
    problems = {}
    with SpooledTemporaryFile(_IN_MEMORY) as spool:
        shelves = _shelves(spool, rules, settings)
        for file in runs["file"].tolist():
            try:
                traces = read(file, list(shelves))
            except RawFileError as error:
                problems[file] = str(error)
                continue
            for shelf, trace in zip(shelves.values(), traces, strict=True):
                shelf.add(trace)
        stage = new_stage(runs[~runs["file"].isin(list(problems))], compounds)
        columns = _integrate_periods(stage, shelves, compounds, settings)
    return _assemble(stage, columns), problems


def _shelves(
    spool: IO[bytes], rules: Iterable[Rule], settings: PeakSettings
) -> dict[Selection, Shelf]:
    """Return a shelf for each trace, wide enough for any drift and for the peaks' surroundings."""
    spans: dict[Selection, list[float]] = {}
    for rule in rules:
        if rule.retention_time is not None:
            around = max(90, 0.3 * rule.retention_time, 8 * (rule.window or 0))
            reach = search_reach(rule, settings) + around + max(rule.before or 0, rule.after or 0)
            for selection in (rule.selection, *rule.ions()):
                ends = spans.setdefault(selection, [])
                ends += [rule.retention_time - reach, rule.retention_time + reach]
    return {selection: Shelf(spool, min(ends), max(ends)) for selection, ends in spans.items()}


def _integrate_periods(
    stage: xr.Dataset,
    shelves: dict[Selection, Shelf],
    compounds: pd.DataFrame,
    settings: PeakSettings,
) -> list[Column]:
    """Integrate all runs together, but for compounds whose rule changes: those go by periods."""
    times = stage["time"].values

    def integrate(rows: Indices) -> dict[str, Column]:
        types = stage["type"].values[rows]
        series = Series(seconds(times[rows]), types, lambda s: shelves[s].load(rows), settings)
        return integrate_series(series, rules_at(times[rows[0]], compounds, settings))

    if not times.size:
        return [blank_column(0, Flag.NOT_MEASURED) for _ in range(len(compounds))]
    columns = integrate(np.arange(times.size))
    parts = periods(times, settings)
    history = zip(*(rules_at(times[rows[0]], compounds, settings) for rows in parts), strict=True)
    if changed := [rules[0].compound for rules in history if len(set(rules)) > 1]:
        pieces = [integrate(rows) for rows in parts]
        columns |= {name: _joined([piece[name] for piece in pieces], parts) for name in changed}
    return [columns[name] for name in compounds["compound"]]


def _joined(pieces: list[Column], parts: list[Indices]) -> Column:
    values = {name: np.concatenate([p.values[name] for p in pieces]) for name in QUANTITIES}
    excerpts = [
        excerpt._replace(row=rows[excerpt.row])
        for piece, rows in zip(pieces, parts, strict=True)
        for excerpt in piece.excerpts
    ]
    notes = list(dict.fromkeys(note for piece in pieces for note in piece.notes))
    return Column(values, np.concatenate([piece.flag for piece in pieces]), excerpts, notes)


def _assemble(stage: xr.Dataset, columns: list[Column]) -> xr.Dataset:
    def table(parts: list[np.ndarray]) -> np.ndarray:
        return np.reshape(parts, (len(columns), stage.sizes["time"])).T

    values = {name: table([column.values[name] for column in columns]) for name in QUANTITIES}
    values |= {name: values[name].astype(np.float32) for name in QUANTITIES[3:]}
    stage = with_excerpts(derive(stage, table([c.flag for c in columns]), **values), columns)
    for name in ("retention_time", "width"):
        stage[name].attrs["units"] = "s"
    for name, column in zip(stage["compound"].values, columns, strict=True):
        for note in column.notes:
            month = np.datetime_as_string(stage["time"].values[0], "M")
            add_note(stage, f"{month}: {note}", str(name))
    return stage

"""Integrate a month of raw files for the compounds table."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from airchive.chromatogram import Selection, Trace
from airchive.model import DIMS, Indices, add_note, new_stage, overruled_attributes, with_flags
from airchive.numerics.sequences import starts
from airchive.peaks.excerpts import excerpts
from airchive.peaks.manual import limits_by_time, measure_given, put_manual_peak
from airchive.peaks.mass_neighbours import add_neighbours_doubt
from airchive.peaks.measured import Method
from airchive.peaks.month import Column, Series, integrate_series
from airchive.peaks.rules import Rule, periods, rules_at
from airchive.peaks.run_files import Source, read_run
from airchive.peaks.store import Store
from airchive.settings.peaks import PeakSettings
from airchive.settings.reading import ReadingSettings
from airchive.settings.spectra import SpectraSettings
from airchive.spectra.traces import read_traces

_IN_MEMORY = 128 << 20  # bytes of traces, beyond which they wait in a temporary file
_FEW = 0.1  # of a month's runs: too few to mislead the medians by which peaks are told apart
_METHODS = {
    "flag_values": np.array(list(Method), np.int8),
    "flag_meanings": " ".join(method.name.lower() for method in Method),
}
_VARIABLES = {
    **dict.fromkeys(["area", "height", "retention_time", "start", "end", "baseline"], "f8"),
    **dict.fromkeys(
        ["area_uncertainty", "width", "noise", "detection_height", "detection_area"], "f4"
    ),
    **{"method": "i1", "retention_rules": "i2", "overruled": "i4"},
}
_ATTRIBUTES = {"method": _METHODS, "overruled": overruled_attributes()}


def integrate_files(
    folder: Path,
    runs: pd.DataFrame,
    compounds: pd.DataFrame,
    settings: PeakSettings,
    reading: ReadingSettings,
    spectra: SpectraSettings,
    limits: pd.DataFrame | None = None,
) -> tuple[xr.Dataset, dict[str, str]]:
    """Return the peaks of the runs (`file`, `time`, `type`, `sample`), and the files left out.

    Files with the same time are one run, which is named after the first of them. `limits` has the
    manual integrations, as in `tables.decisions`.
    """

    def read(file: str, selections: Sequence[Selection]) -> Sequence[Trace | None]:
        return read_traces(folder / file, selections, reading, spectra)

    return integrate_runs(read, runs, compounds, settings, limits)


def integrate_runs(
    read: Source,
    runs: pd.DataFrame,
    compounds: pd.DataFrame,
    settings: PeakSettings,
    limits: pd.DataFrame | None = None,
) -> tuple[xr.Dataset, dict[str, str]]:
    """Do the same with traces from any source: `read(file, selections)`."""
    runs = runs.sort_values("time", kind="stable")
    times = runs["time"].to_numpy("datetime64[ns]")
    rules_from = cache(partial(rules_at, compounds=compounds, settings=settings))
    rules = [rule for rows in periods(times, settings) for rule in rules_from(times[rows[0]])]
    problems: dict[str, str] = {}
    with SpooledTemporaryFile(_IN_MEMORY) as spool:
        placed = [rule for rule in rules if rule.retention_time is not None]
        stores = {ion: Store(spool) for rule in placed for ion in (rule.selection, *rule.ions())}
        files = runs["file"].tolist()
        kept: list[int] = []
        by_hand, waiting = limits_by_time(times, pd.DataFrame() if limits is None else limits), []
        for rows in np.split(np.arange(times.size), starts(times.view(np.int64))[1:]):
            traces, refused = read_run(read, [files[row] for row in rows], list(stores))
            problems |= refused
            for selection, trace in traces.items():
                stores[selection].add(len(kept), trace)
            if given := by_hand[rows[0]]:
                waiting += [
                    (
                        i,
                        len(kept),
                        measure_given(traces[rule.selection], given[rule.compound], rule, settings),
                    )
                    for i, rule in enumerate(rules_from(times[rows[0]]))
                    if rule.compound in given and rule.selection in traces
                ]
            kept += [row for row in rows.tolist() if files[row] not in refused][:1]
        stage = new_stage(runs.iloc[kept], compounds)
        columns, confirmations = _integrate_periods(stage, stores, rules_from, settings)
        for i, run, measured in waiting:
            put_manual_peak(columns[i], run, measured)
        traces_of = [stores.get(rule.selection) for rule in rules[: len(columns)]]
        for column, store in zip(columns, traces_of, strict=True):
            if store and store.doubts:
                add_neighbours_doubt(column, store.doubts)
        shown = excerpts(stage, columns, traces_of)
    return _assemble(stage, columns, confirmations, settings, shown), problems


def _integrate_periods(
    stage: xr.Dataset,
    stores: dict[Selection, Store],
    rules_from: Callable[[np.datetime64], list[Rule]],
    settings: PeakSettings,
) -> tuple[list[Column], Indices]:
    """Integrate all runs together, but for compounds whose rule changes: those go by periods.

    Also return, as (time, compound), how many rules have given a retention time so far.
    """
    times, types = stage["time"].values, stage["type"].values
    names = stage["compound"].values.tolist()
    if not times.size:
        return [Column.not_measured(0)] * len(names), np.zeros((0, len(names)), int)
    parts = periods(times, settings)
    history = [tuple(rules_from(times[rows[0]])) for rows in parts]

    @cache
    def integrated(first: int, stop: int, rules: tuple[Rule, ...]) -> dict[str, Column]:
        return integrate_series(Series(types[first:stop], stores, first, settings), list(rules))

    runs_under: Counter[tuple[Rule, ...]] = Counter()
    for rows, rules in zip(parts, history, strict=True):
        runs_under[rules] += rows.size
    columns = dict(integrated(0, times.size, runs_under.most_common(1)[0][0]))
    for own in zip(*history, strict=True):
        if len(set(own)) == 1:
            continue
        whole = columns[own[0].compound] = Column.not_measured(times.size)
        for rows, rules, rule, company in zip(
            parts, history, own, _companies(parts, own), strict=True
        ):
            part, inside = (
                integrated(company.start, company.stop, rules)[rule.compound],
                rows - company.start,
            )
            whole.peaks.put(rows, part.peaks.only(inside))
            whole.detection_area[rows], whole.flag[rows] = (
                part.detection_area[inside],
                part.flag[inside],
            )
            whole.warnings += part.warnings
    counts = [[rule.confirmations for rule in rules] for rules in history]
    confirmations = np.repeat(counts, [rows.size for rows in parts], axis=0)
    return [columns[name] for name in names], confirmations


def _companies(parts: list[Indices], rules: Sequence[Rule]) -> list[range]:
    """Return the runs with which each period of one compound is integrated.

    They are those around it in which the compound is looked for at the same place, or the whole
    month if nearly all are such. So a rule for one run moves no other area.
    """
    places = pd.factorize(pd.Series([rule.place for rule in rules]))[0]
    place = np.repeat(places, [rows.size for rows in parts])
    companies = []
    for rows in parts:
        others = np.flatnonzero(place != place[rows[0]])
        others = others[:0] if others.size <= _FEW * place.size else others
        first, stop = others[others < rows[0]].max(initial=-1), others[others > rows[0]]
        companies.append(range(first + 1, stop.min(initial=place.size)))
    return companies


def _assemble(
    stage: xr.Dataset,
    columns: list[Column],
    confirmations: Indices,
    settings: PeakSettings,
    shown: dict[str, Any],
) -> xr.Dataset:
    """Return the stage with all that `peaks.nc` holds."""
    shape = (len(columns), stage.sizes["time"])

    def table(name: str, *more: int) -> np.ndarray:
        parts = [getattr(c if hasattr(c, name) else c.peaks, name) for c in columns]
        return np.reshape(parts, (*shape, *more)).swapaxes(0, 1)

    def variable(name: str, values: np.ndarray) -> tuple[Any, ...]:
        kind, attributes = _VARIABLES[name], _ATTRIBUTES.get(name, {})
        return (*DIMS, "baseline_point")[: values.ndim], values.astype(kind), attributes

    derived = {
        "detection_height": settings.detection_threshold * table("noise"),
        "baseline": table("baseline", 4),
        "retention_rules": confirmations,
    }
    variables = {n: variable(n, derived[n] if n in derived else table(n)) for n in _VARIABLES}
    stage = with_flags(stage.assign(variables | shown), table("flag"))
    for name, column in zip(stage["compound"].values, columns, strict=True):
        for warning in dict.fromkeys(column.warnings):
            month = np.datetime_as_string(stage["time"].values[0], "M")
            add_note(stage, f"{month}: {warning}", str(name))
    return stage

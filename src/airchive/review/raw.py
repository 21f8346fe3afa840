"""What the raw files hold of a run: its traces as the integrator saw them, and its spectra."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from airchive.chromatogram import Selection, Trace
from airchive.errors import InputError, RawFileError, explain
from airchive.model import Floats
from airchive.peaks.measured import baseline_curve
from airchive.peaks.rules import Rule, periods, rules_at
from airchive.peaks.run_files import read_run
from airchive.project.frozen import thaw_table
from airchive.project.hashes import fingerprint, signature
from airchive.readers.formats import channels_of
from airchive.readers.gc_tof import TofFile
from airchive.readers.raw_file import RawFile, refusing_damage
from airchive.readers.scans import Scans
from airchive.readers.tof import open_spectra
from airchive.review.panels import extremes
from airchive.review.results import Compound, Instrument
from airchive.settings.peaks import PeakSettings
from airchive.settings.reading import ReadingSettings
from airchive.settings.spectra import SpectraSettings
from airchive.spectra.traces import read_traces

_MOST_POINTS = 2000  # near the peak, and as many again for the rest of the run
_NEAR = 3  # lengths of a peak on each side of it, within which a trace is not thinned
_MOST_SPECTRA = 15  # that are averaged over a peak
_MASS_DECIMALS = 3  # accurate centroids that agree to so many are one ion
_CHANGED = "has changed since the results were made, so it may not be what gave this value. Rerun."


class RawRun:
    """The raw files of one injection, or of one spectrum of a PTR-TOF."""

    def __init__(self, instrument: Instrument, row: int) -> None:
        self.instrument, self.row = instrument, row
        self.time = np.datetime64(int(instrument.time[row]), "ms")
        self._month, self.files = self._find_files()
        self.settings = PeakSettings.model_validate(instrument.frozen["settings/peaks"])
        self.reading = ReadingSettings.model_validate(instrument.frozen["settings/reading"])

    def _find_files(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Paths come only from the last run's list of files, and never from a request."""
        label, month = str(self.instrument.series.read("file", self.row)), self.time.astype("M8[M]")
        for start in (month, month - 1):  # a file of spectra may have begun in the month before
            path = self.instrument.frozen.get(f"tables/raw_files_of_{start}")
            if path and Path(path).exists():
                listed = _month_table(path)
                if (own := listed["time"][listed["file"] == label]).size:
                    return listed, listed[listed["time"] == own.iloc[0]]
        raise InputError(f"{label} is not listed for a finished run. Rerun, or wait for the run.")

    def rule(self, compound: Compound) -> Rule:
        """Return what the integrator was told of a compound in this run."""
        return next(rule for rule in self.rules(self.time) if rule.compound == compound.name)

    def rules(self, time: np.datetime64) -> list[Rule]:
        """Return what it was told of every compound at some time."""
        return rules_at(time, self.instrument.tables["compounds"], self.settings)

    @cached_property
    def traces(self) -> dict[Selection, Trace]:
        """The run's traces.

        All ions of the month are asked for, as in the pipeline: a TOF's drift is found from them.
        """
        times = np.sort(self._month["time"].to_numpy("M8[ns]"))
        rules = [r for rows in periods(times, self.settings) for r in self.rules(times[rows[0]])]
        wanted = dict.fromkeys(ion for rule in rules for ion in (rule.selection, *rule.ions()))
        spectra = SpectraSettings.model_validate(self.instrument.frozen["settings/spectra"])
        settings = self.reading.model_dump_json(), spectra.model_dump_json()

        def read(path: str, selections: Sequence[Selection]) -> Sequence[Trace | None]:
            return _read_traces(path, tuple(signature(path)), tuple(selections), *settings)

        with _reachable():
            traces, problems = read_run(read, self.files["path"].tolist(), list(wanted))
        if problems and not traces:
            raise InputError(*(f"{path}: {problem}" for path, problem in problems.items()))
        return traces

    def trace(self, compound: Compound) -> Trace:
        """Return the trace that a compound was integrated on."""
        if (trace := self.traces.get(self.rule(compound).selection)) is None:
            raise InputError(f"The run holds no data for {compound.name}.")
        return trace

    def warnings(self) -> list[str]:
        """Return a sentence for each of its files that has changed. One that is gone is a fault."""
        with _reachable():
            return [
                f"{file} {_CHANGED}"
                for file, path, planned in self.files[["file", "path", "fingerprint"]].values
                if fingerprint(Path(path)) != planned
            ]


@contextmanager
def _reachable() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{explain(error)} Is its disk mounted?") from None


@lru_cache(maxsize=8)
def _month_table(path: str) -> pd.DataFrame:
    return thaw_table(path)  # it is named by its content, so it cannot go out of date


@lru_cache(maxsize=24)
def _read_traces(
    path: str, version: tuple[int, ...], wanted: tuple[Selection, ...], reading: str, spectra: str
) -> list[Trace | None]:
    how = ReadingSettings.model_validate_json(reading), SpectraSettings.model_validate_json(spectra)
    return read_traces(path, wanted, *how)


def chromatogram(compound: Compound, row: int) -> dict[str, Any]:
    """Return a compound's trace in one run with the stored limits and baseline, and its ions."""
    instrument, run = compound.instrument, RawRun(compound.instrument, row)
    if (peaks := compound.stage("peaks")) is None:
        raise InputError("The peaks are not those of these values. Rerun the project.")
    trace, traces = run.trace(compound), run.traces
    rule, rules = run.rule(compound), run.rules(run.time)
    start, end, apex = (peaks.read(name, row) for name in ("start", "end", "retention_time"))
    limits = float(start[compound.index]), float(end[compound.index])
    if not np.isfinite(limits).all():
        usual = float(np.nan_to_num(rule.window or np.nan, nan=0.02 * rule.time))
        view = rule.time - usual, rule.time + usual
    else:
        view = limits
    reach = _NEAR * (view[1] - view[0])
    near = view[0] - reach, view[1] + reach
    same_trace = {other.compound for other in rules if other.selection == rule.selection}
    return thinned(trace, near) | {
        "unit": trace.unit,
        "mz": rule.selection.mz,
        "view": view,
        "limits": limits,
        "baseline": baseline_points(*limits, peaks.read("baseline", (row, compound.index))),
        "ions": [
            thinned(traces[ion], near) | {"mz": ion.mz} for ion in rule.ions() if ion in traces
        ],
        "peaks": [
            {"name": name, "apex": apex[i], "top": np.interp(apex[i], trace.time, trace.signal)}
            for i, name in enumerate(instrument.compounds)
            if name in same_trace and np.isfinite(apex[i])
        ],
        "files": run.files["file"].tolist(),
        "warnings": run.warnings(),
    }


def baseline_points(start: float, end: float, levels: Floats) -> dict[str, Floats] | None:
    """Return a peak's baseline as a curve, if it has one."""
    if not (np.isfinite(levels).all() and end > start):
        return None
    seconds = np.linspace(start, end, 25)
    return {"x": seconds, "y": baseline_curve(start, end, levels, seconds)}


def thinned(trace: Trace, near: tuple[float, float]) -> dict[str, Floats]:
    """Return a trace to draw, with most of its points between the two times `near`."""
    inside = (trace.time >= near[0]) & (trace.time <= near[1])
    parts = (extremes(trace.signal, np.flatnonzero(w), _MOST_POINTS) for w in (inside, ~inside))
    rows = np.sort(np.concatenate(list(parts)))
    return {"x": trace.time[rows], "y": trace.signal[rows]}


def spectrum(compound: Compound, row: int, masses: tuple[float, float]) -> dict[str, Any]:
    """Return the spectrum at the top of a peak less that at its limits, or a PTR-TOF's own."""
    run = RawRun(compound.instrument, row)
    warnings, ions = run.warnings(), compound.stage("ions")
    if ions:
        since = (run.time - run.files["time"].to_numpy()[0]) / np.timedelta64(1, "s")
        top, background = (since, since), []
        marks, caption = [float(ions.read("mz", compound.index))], "The file's nearest spectrum."
    else:
        rule = run.rule(compound)
        start, end, apex, width = (
            compound.number("peaks", name, row)
            for name in ("start", "end", "retention_time", "width")
        )
        middle = next(t for t in (apex, (start + end) / 2, rule.time) if np.isfinite(t))
        half = float(np.nan_to_num(width / 2))
        top, background = (middle - half, middle + half), [t for t in (start, end) if t >= 0]
        marks = [ion.mz for ion in (rule.selection, *rule.ions()) if ion.mz]
        caption = f"The mean around {middle:.1f} s"
        caption += ", less the mean at the peak's limits." if background else "."
    found = _read_spectrum(run, top, background)
    if found is None:
        return {"x": [], "y": [], "caption": "The file holds single ions, and no spectra."}
    mass, signal, is_profile = found
    inside = np.flatnonzero((mass >= masses[0]) & (mass <= masses[1]))
    rows = extremes(signal, inside, 2 * _MOST_POINTS)
    caption += " The mass axis is the file's own." * is_profile
    drawn = {"x": mass[rows], "y": signal[rows], "is_profile": is_profile, "marks": marks}
    return drawn | {"caption": " ".join([caption, *warnings])}


def _read_spectrum(
    run: RawRun, top: tuple[float, float], background: list[float]
) -> tuple[Floats, Floats, bool] | None:
    for file, path in run.files[["file", "path"]].values:
        try:
            with refusing_damage():
                channels = [
                    c for c in channels_of(RawFile(Path(path), run.reading)) if c.has_spectra
                ]
                for channel in sorted(channels, key=lambda channel: channel.is_selective):
                    if isinstance(channel.data, Scans):
                        weights = _weights(channel.data.time, top, background)
                        return *_sum_scans(channel.data, weights), channel.data.profile
                    return *_sum_tof(cast(TofFile, channel.data), top, background), True
        except RawFileError as error:
            raise InputError(f"{file}: {error}") from None
    return None


def _weights(seconds: Floats, top: tuple[float, float], background: list[float]) -> Floats:
    """Return each spectrum's weight in: the mean between the times `top`, less the background."""
    first, last = (int(np.abs(seconds - time).argmin()) for time in top)
    rows = np.unique(np.linspace(first, last, _MOST_SPECTRA).round().astype(int))
    weights = np.zeros(seconds.size)
    weights[rows] = 1 / rows.size
    for time in background:
        weights[np.abs(seconds - time).argmin()] -= 1 / len(background)
    return weights


def _sum_scans(scans: Scans, weights: Floats) -> tuple[Floats, Floats]:
    first, rows = np.cumsum(scans.count) - scans.count, np.flatnonzero(weights)
    points = np.concatenate([first[r] + np.arange(scans.count[r]) for r in rows] or [rows])
    mass = scans.mass[points].astype(float)
    is_nominal = np.abs(mass * 20 - np.round(mass * 20)).max(initial=0) < 0.01  # a quadrupole's
    decimals = 0 if is_nominal and not scans.profile else _MASS_DECIMALS
    masses, which = np.unique(mass.round(decimals), return_inverse=True)
    weighted = scans.intensity[points] * np.repeat(weights[rows], scans.count[rows])
    return masses, np.bincount(which, weighted, masses.size).astype(float)


def _sum_tof(
    file: TofFile, top: tuple[float, float], background: list[float]
) -> tuple[Floats, Floats]:
    with open_spectra(file.path) as spectra:
        weights, total = _weights(spectra.seconds, top, background), np.zeros(spectra.mass.size)
        for row in np.flatnonzero(weights):
            place = np.unravel_index(spectra.stored_rows[row], spectra.data.shape[:-1])
            total += weights[row] * spectra.scale * spectra.data[place].astype(float)
        return spectra.mass_axis(int(weights.argmax())), total

"""What the page can ask of the project, and what it can do to it."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from airchive.errors import InputError
from airchive.review import deciding, raw
from airchive.review.candidates import list_candidates
from airchive.review.overview import instrument_overview
from airchive.review.panels import compound_view
from airchive.review.rerun import Rerun
from airchive.review.results import Compound, Instrument, Results, files_version, results_version
from airchive.review.value import find_run, value_view
from airchive.tables.decisions import FOLDER

_LATEST = 2**53  # milliseconds; the largest whole number that a browser holds exactly


class Query(BaseModel):
    """All that a request can say. It names no file, so none can be asked for."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    instrument: str = ""
    compound: str = ""
    time: int = Field(_LATEST, ge=-_LATEST, le=_LATEST)
    low: float = -_LATEST
    high: float = _LATEST
    """With `low`: a period in milliseconds, a peak's limits in seconds, or a range of m/z."""
    step: int = Field(0, ge=-1, le=1)
    among: str = "runs"
    panels: list[str] | None = None
    overlays: list[str] = Field([])
    id: str = ""
    decision: deciding.Request | None = None


class Session:
    """The project in the working directory. `actions` has what the page may call, by name."""

    def __init__(self, run_arguments: list[str], called_from: Path) -> None:
        self._run_arguments, self._called_from = run_arguments, called_from
        self._results = Results("")
        self._overviews: dict[tuple[str, Any], dict[str, Any]] = {}
        self._rerun: Rerun | None = None
        self._opening, self._starting, self._reading = (threading.Lock() for _ in range(3))
        views = (self.state, self.overview, self.record, self.value, self.coverage)
        lists = (self.decisions, self.candidates)
        of_raw_files = (self.chromatogram, self.spectrum, self.preview)
        changes = (self.decide, self.undo, self.reviewed, self.rerun, self.stop, self.outcome)
        self.actions: dict[str, Callable[[Query], Any]] = {
            action.__name__: action for action in (*views, *lists, *of_raw_files, *changes)
        }

    def _refresh(self) -> Results:
        """Open the results again if they have changed, but not halfway through our own run."""
        with self._opening:
            is_running = self._rerun is not None and self._rerun.is_running
            if not is_running and results_version() != self._results.version:
                self._results, self._overviews = Results.open(), {}
            return self._results

    def _instrument(self, query: Query) -> Instrument:
        return self._refresh().instrument(query.instrument)

    def _compound(self, query: Query) -> Compound:
        return self._instrument(query).compound(query.compound)

    def _value(self, query: Query) -> tuple[Compound, int]:
        compound = self._compound(query)
        return compound, compound.instrument.row(query.time)

    def state(self, query: Query) -> dict[str, Any]:
        """Tell a page whether it is out of date, and how far a run is."""
        run = self._rerun and self._rerun.state()
        decided = files_version(list(Path(FOLDER).glob("**/*.csv")))
        return {"results": self._refresh().version, "decisions": decided, "run": run}

    def overview(self, query: Query) -> dict[str, Any]:
        """Return all instruments at a glance."""
        results, instruments = self._refresh(), []
        problems = list(results.problems)
        for name, instrument in results.instruments.items():
            try:
                reviewed = deciding.last_review(instrument)
            except InputError as error:
                reviewed, problems = None, [*problems, str(error)]
            with self._opening:
                if (key := (name, (results.version, reviewed))) not in self._overviews:
                    self._overviews[key] = instrument_overview(instrument, reviewed)
                instruments.append(self._overviews[key])
        return {"network": results.network, "instruments": instruments, "problems": problems}

    def record(self, query: Query) -> dict[str, Any]:
        """Return a compound's panels."""
        compound, period = self._compound(query), (query.low, query.high)
        return compound_view(self._results, compound, query.panels, query.overlays, period)

    def value(self, query: Query) -> dict[str, Any]:
        """Return the value at a time, or the next one of some kind."""
        compound = self._compound(query)
        return value_view(compound, find_run(compound, query.time, query.step, query.among))

    def coverage(self, query: Query) -> dict[str, Any]:
        """Count the runs that a decision on a period would cover."""
        return deciding.coverage(self._compound(query), query.low, query.high)

    def decisions(self, query: Query) -> dict[str, Any]:
        """Return every instrument's decisions, and the faults of files that were edited by hand."""
        rows, problems = [], []
        for instrument in self._refresh().instruments.values():
            try:
                rows += deciding.list_decisions(instrument)
            except InputError as error:
                problems += error.faults
        return {"rows": rows, "problems": problems}

    def candidates(self, query: Query) -> list[dict[str, Any]]:
        """Return every instrument's unlisted gases."""
        return [gas for own in self._refresh().instruments.values() for gas in list_candidates(own)]

    def chromatogram(self, query: Query) -> dict[str, Any]:
        """Return a value's trace. One raw file is read at a time, which bounds the memory."""
        with self._reading:
            return raw.chromatogram(*self._value(query))

    def spectrum(self, query: Query) -> dict[str, Any]:
        """Return a value's mass spectrum."""
        with self._reading:
            return raw.spectrum(*self._value(query), (query.low, query.high))

    def preview(self, query: Query) -> dict[str, Any]:
        """Return what other limits would give."""
        with self._reading, np.errstate(all="ignore"):
            return deciding.preview(*self._value(query), query.low, query.high)

    def decide(self, query: Query) -> dict[str, Any]:
        """Save a decision."""
        if query.decision is None:
            raise InputError("The request holds no decision.")
        return {"id": deciding.decide(self._compound(query), query.decision)}

    def undo(self, query: Query) -> None:
        """Take a decision back."""
        deciding.undo(self._instrument(query), query.id)

    def reviewed(self, query: Query) -> None:
        """Mark an instrument's runs as seen, up to the last that the page showed."""
        instrument = self._instrument(query)
        deciding.mark_reviewed(instrument, instrument.row(query.time))

    def rerun(self, query: Query) -> dict[str, Any]:
        """Start a run, unless one is going on."""
        with self._starting:
            if self._rerun and self._rerun.is_running:
                raise InputError("A run is going on. Decisions made since it began need another.")
            self._rerun = Rerun(self._refresh(), self._run_arguments, self._called_from)
            return self._rerun.state()

    def stop(self, query: Query) -> None:
        """Stop the run, if one is going on."""
        if self._rerun and self._rerun.is_running:
            self._rerun.stop()

    def outcome(self, query: Query) -> dict[str, Any] | None:
        """Return what the last run printed and changed."""
        return self._rerun.outcome() if self._rerun else None

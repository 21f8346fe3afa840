"""`airchive run` at the press of a button, and what it changed."""

import re
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from airchive.archive.diff.values import value_changes
from airchive.errors import InputError
from airchive.project.layout import LOGS
from airchive.review.results import Instrument, Results, files_version
from airchive.units import conversion_factor

_COMPARED = ("mole_fraction", "uncertainty", "flag", "method", "detection_limit")
_MOST_LISTED = 8  # values of a compound
_PROGRESS = re.compile(r"(.+): ([\d,]+) of ([\d,]+)")
_LOG = LOGS / "snakemake.log"
_LOG_END = 20_000  # bytes, within which Snakemake has last counted its jobs


class Rerun:
    """One run in a process of its own. It is called as the user would, from where they stood."""

    def __init__(self, before: Results, arguments: list[str], called_from: Path) -> None:
        self.is_running, self.succeeded = True, False
        self._said: list[str] = []
        self._progress = ("Checking the config and the tables", 0, 0)
        self._changes: list[dict[str, Any]] = []
        self._old_log = files_version([_LOG])
        values = {name: _Values(own) for name, own in before.instruments.items()}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "airchive", "run", str(Path.cwd()), *arguments],
            cwd=called_from,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
        threading.Thread(target=self._follow, args=[values], daemon=True).start()

    def _follow(self, before: dict[str, "_Values"]) -> None:
        try:
            with self._process as process:
                for line in process.stdout or ():
                    if count := _PROGRESS.fullmatch(line.strip()):
                        done, total = (int(n.replace(",", "")) for n in count.groups()[1:])
                        self._progress = count[1], done, total
                    else:
                        self._said.append(line)
            self._changes = _changes(before, Results.open())
            self.succeeded = process.returncode == 0
        finally:
            self.is_running = False

    def stop(self) -> None:
        """End the run as Ctrl-C would. Finished jobs are kept."""
        self._process.terminate()
        self._process.wait()

    def state(self) -> dict[str, Any]:
        """Return how far the run is."""
        what, done, total = self._progress
        if self.is_running and files_version([_LOG]) != self._old_log and _LOG.exists():
            counts = re.findall(rb"(\d+) of (\d+) steps", _LOG.read_bytes()[-_LOG_END:])
            what, done, total = "Running jobs", *map(int, counts[-1] if counts else (0, 0))
        state = {"is_running": self.is_running, "succeeded": self.succeeded}
        return state | {"id": self._process.pid, "what": what, "done": done, "total": total}

    def outcome(self) -> dict[str, Any]:
        """Return what the run printed, and which values of air and flasks it changed."""
        return self.state() | {"said": "".join(self._said), "changes": self._changes}


class _Values:
    """An instrument's air and flasks, in memory, since the run replaces their file."""

    def __init__(self, instrument: Instrument) -> None:
        self.time = instrument.time[instrument.ambient].astype("M8[ms]")
        self.units = dict(zip(instrument.compounds, instrument.units, strict=True))
        try:
            self._arrays = {n: instrument.series.read(n)[instrument.ambient] for n in _COMPARED}
        except OSError:
            raise InputError(f"The series of {instrument.name} cannot be read.") from None

    def of(self, compound: str) -> pd.DataFrame:
        column = list(self.units).index(compound)
        return pd.DataFrame({n: a[:, column] for n, a in self._arrays.items()}, index=self.time)


def _changes(before: dict[str, _Values], after: Results) -> list[dict[str, Any]]:
    changes = []
    for name in sorted(before.keys() | after.instruments.keys()):
        old = before.get(name)
        new = _Values(after.instruments[name]) if name in after.instruments else None
        was, now = (values.units if values else {} for values in (old, new))
        for compound in was | now:
            change: dict[str, Any] = {"instrument": name, "compound": compound, "values": []}
            if not (old and new and compound in was and compound in now):
                change["lines"] = ["It is new." if compound in now else "It is gone."]
            else:
                first, second = old.of(compound), new.of(compound)
                change["lines"] = value_changes(first, second, was[compound], now[compound])
                first["mole_fraction"] *= conversion_factor(was[compound], now[compound])
                change |= {"values": _largest(first, second), "unit": now[compound]}
            changes += [change] if change["lines"] else []
    return changes


def _largest(old: pd.DataFrame, new: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a few values in order of time: those whose validity changed, or that moved most."""
    old, new = old.align(new, "inner", axis=0)
    before, after = old["mole_fraction"].to_numpy(), new["mole_fraction"].to_numpy()
    was, now = old["flag"].to_numpy() == 0, new["flag"].to_numpy() == 0
    size = np.nan_to_num(np.abs(after - before))
    time = old.index.to_numpy("M8[ms]").astype(np.int64)
    moved = np.argsort(-size, kind="stable")[: np.count_nonzero(size)]
    turned = [np.flatnonzero(where) for where in (now & ~was, was & ~now)]
    # Each kind of change gets its turn, so that a long stretch does not hide one corrected peak.
    ranked = sorted(
        (rank, row) for rows in (moved, *turned) for rank, row in enumerate(rows[:_MOST_LISTED])
    )
    rows = list(dict.fromkeys(row for _, row in ranked))[:_MOST_LISTED]
    return [
        {"time": time[i], "old": before[i], "new": after[i], "was": was[i], "now": now[i]}
        for i in sorted(rows)
    ]

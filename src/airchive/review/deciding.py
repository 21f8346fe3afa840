"""Decisions: what the page asks for as rows of the pipeline's tables, and the list of them."""

import getpass
import secrets
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from airchive.errors import InputError
from airchive.model import Indices
from airchive.peaks.manual import measure_between
from airchive.review import journal
from airchive.review.calculation import value_for
from airchive.review.raw import RawRun, baseline_points
from airchive.review.results import Compound, Instrument
from airchive.settings.reading import ReadingSettings
from airchive.tables.decisions import FOLDER, Decisions, flags_path, limits_path, read_decisions
from airchive.tables.text import clean, folded, is_placeholder

REVIEWED = f"{FOLDER}/reviewed.csv"
_TIMES = {"flags": ("start", "end"), "limits": ("first", "last")}


class Request(BaseModel):
    """A decision on the runs from `first` to `last`, in milliseconds since 1970, both included."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    action: Literal["reject", "accept", "limits"]
    first: int
    last: int
    reason: Annotated[str, StringConstraints(max_length=1000)]
    all_compounds: bool = False
    only: str = ""
    """Only the runs of this type, or with "ambient" only air and flasks."""
    limits: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None


def runs_between(instrument: Instrument, first: float, last: float) -> Indices:
    """Return the runs of a period. Tables go by the second, so whole seconds are taken."""
    seconds = instrument.time // 1000
    return np.flatnonzero((seconds >= first // 1000) & (seconds <= last // 1000))


def coverage(compound: Compound, first: float, last: float) -> dict[str, Any]:
    """Return how many runs of each type a period holds, and how many of them are flagged."""
    instrument = compound.instrument
    rows = runs_between(instrument, first, last)
    types, is_flagged = instrument.types[rows], compound.flags()[rows] != 0
    times = instrument.time[rows]
    counts = {"runs": Counter(types.tolist()), "flagged": Counter(types[is_flagged].tolist())}
    return counts | {"period": [*times[:1], *times[-1:]]}


def decide(compound: Compound, request: Request) -> str:
    """Write a decision, and return the id by which it can be undone."""
    instrument, reason = compound.instrument, clean(request.reason)
    if is_placeholder(reason):
        raise InputError("Give a reason. It goes into the archive with the decision.")
    period = rows = runs_between(instrument, request.first, request.last)
    if request.only and request.action != "limits":
        types = instrument.types[rows]
        rows = rows[
            instrument.ambient[rows] if request.only == "ambient" else types == request.only
        ]
    if not rows.size:
        raise InputError("No such run lies in that period.")
    identifier = f"r{secrets.token_hex(4)}"  # with a letter, so that no spreadsheet takes a number
    signed = {"id": identifier, "author": _author(), "decided": _now()}
    new: list[journal.Row]
    if request.action == "limits":
        if not instrument.has_chromatograms:
            raise InputError(f"{instrument.name} has no raw chromatograms to integrate.")
        if request.limits is None:
            raise InputError("Give the peak's limits.")
        start, end = request.limits
        if rows.size == 1:
            preview(compound, int(rows[0]), start, end)  # it refuses limits that give no peak
        first, last = _edges(instrument, rows)
        label = limits_path(instrument.name)
        runs = {"compound": compound.name, "first": first, "last": last}
        new = [{**runs, "start": start, "end": end, "reason": reason, **signed}]
    else:
        label = flags_path(instrument.name)
        shared = {"compound": "" if request.all_compounds else compound.name, "reason": reason}
        new = []
        for part, sample in _as_table_rows(instrument, period, rows):
            first, last = _edges(instrument, part)
            runs = {"start": first, "end": last, **shared, "sample": sample, "site": ""}
            new.append({**runs, "action": request.action, **signed})
    journal.add_rows(label, new, partial(_read, instrument))
    return identifier


def _as_table_rows(
    instrument: Instrument, period: Indices, rows: Indices
) -> list[tuple[Indices, str]]:
    """Cover these runs of a period and no others: by their samples' names, or piece by piece."""
    pieces = [(part, "") for part in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)]
    names = instrument.samples[rows]
    spared = set(map(folded, set(instrument.samples[np.setdiff1d(period, rows)])))
    distinct = list(dict.fromkeys(names))
    is_usable = [
        n == clean(n) and not is_placeholder(n) and folded(n) not in spared for n in distinct
    ]
    if all(is_usable) and len(distinct) < len(pieces):
        return [(rows[names == name], name) for name in distinct]
    return pieces


def _edges(instrument: Instrument, rows: Indices) -> list[str]:
    return [f"{time}Z" for time in instrument.time[rows[[0, -1]]].astype("M8[ms]").astype("M8[s]")]


def _now() -> str:
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"


def _author() -> str:
    with suppress(OSError, KeyError):  # a container may have a user with no name
        return getpass.getuser()
    return ""


def undo(instrument: Instrument, identifier: str) -> None:
    """Take a decision back."""
    labels = flags_path(instrument.name), limits_path(instrument.name)
    if not (identifier and sum(journal.remove_rows(label, identifier) for label in labels)):
        raise InputError("That decision is no longer there. Was it undone in another tab?")


def preview(compound: Compound, row: int, start: float, end: float) -> dict[str, Any]:
    """Return the peak that the pipeline will measure between these limits, and about its value."""
    run = RawRun(compound.instrument, row)
    peak = measure_between(run.trace(compound), start, end, run.settings.saturation)
    is_detected = peak.is_detected(run.rule(compound).detection_threshold)
    sizes = {"area": peak.area, "height": peak.height}
    return sizes | {
        "limits": [start, end],
        "area_uncertainty": peak.area_uncertainty,
        "baseline": baseline_points(start, end, peak.baseline),
        "is_detected": is_detected,
        "is_saturated": peak.is_saturated,
        "value": value_for(compound, row, sizes) if is_detected else None,
    }


def _read(instrument: Instrument, project: Path = Path()) -> Decisions:
    reading = ReadingSettings.model_validate(instrument.frozen.get("settings/reading", {}))
    compounds = pd.DataFrame({"compound": instrument.compounds})
    return read_decisions(project, instrument.name, compounds, instrument.timezone, reading)


def list_decisions(instrument: Instrument) -> list[dict[str, Any]]:
    """Return the rows of all tables, each with a `state`.

    That is "own" for the user's flags table, "applied" for a decision that the results rest on,
    "waiting" for one that the next run will apply, and "undone" for one that it will take back.
    """
    now, listed = _read(instrument), []
    labels = {"flags": flags_path(instrument.name), "limits": limits_path(instrument.name)}
    own = instrument.tables.get("flags", pd.DataFrame())
    own = own[: len(own) - len(instrument.tables.get(labels["flags"], ()))]
    listed += [row | {"state": "own"} for row in _rows(instrument, own, "flags")]
    for kind, label in labels.items():
        present = _rows(instrument, getattr(now, kind), kind)
        applied = _rows(instrument, instrument.tables.get(label, pd.DataFrame()), kind)
        were, are = ({str(row) for row in rows} for rows in (applied, present))
        listed += [row | {"state": "undone"} for row in applied if str(row) not in are]
        listed += [r | {"state": "applied" if str(r) in were else "waiting"} for r in present]
    return listed


def _rows(instrument: Instrument, table: pd.DataFrame, kind: str) -> list[dict[str, Any]]:
    def milliseconds(time: Any) -> int | None:
        return None if pd.isna(time) else int(time.value // 1_000_000)

    texts = ("compound", "reason", "sample", "site", "id", "author")
    return [
        {name: row.get(name, "") for name in texts}
        | {
            "instrument": instrument.name,
            "action": "limits" if kind == "limits" else row.get("action", "reject"),
            "first": milliseconds(row[_TIMES[kind][0]]),
            "last": milliseconds(row[_TIMES[kind][1]]),
            "limits": [row["start"], row["end"]] if kind == "limits" else None,
            "decided": milliseconds(row.get("decided")),
        }
        for row in table.to_dict("records")
    ]


def mark_reviewed(instrument: Instrument, last: int) -> None:
    """Note that the runs up to the one in this row have been seen."""
    rows = runs_between(instrument, instrument.time[0], instrument.time[last])
    row = {"instrument": instrument.name, "until": _edges(instrument, rows)[1]}
    row |= {"runs": str(rows.size), "author": _author(), "decided": _now()}
    journal.add_rows(REVIEWED, [dict(row)], lambda project: None)


def last_review(instrument: Instrument) -> tuple[int, int] | None:
    """Return the time of the last run that was marked as reviewed, and how many there were."""
    for name, until, runs in reversed(journal.read_rows(REVIEWED, "instrument", "until", "runs")):
        if clean(name) == instrument.name:
            try:
                second = np.datetime64(until.removesuffix("Z"), "s")
                return 1000 * int(second.astype(np.int64)) + 999, int(runs)
            except ValueError:
                raise InputError(
                    f"{REVIEWED}: '{until}' and '{runs}' should be a time such as "
                    "2021-03-04T14:30:00Z, and a number of runs. Correct the row, or delete it."
                ) from None
    return None

"""Which injection each raw file is, from the runs table, the rules and the file's own header."""

import os
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd

from airchive.errors import InputError
from airchive.model import NUMBER_COLUMNS, TEXT_COLUMNS
from airchive.project.headers import Entry
from airchive.settings.instrument import Instrument
from airchive.tables.times import in_utc

RUN_COLUMNS = ["time", *TEXT_COLUMNS, *NUMBER_COLUMNS, "sample_time", "rejected"]
_YEARS = range(1950, 2200)


def raw_runs(
    files: dict[str, str],
    entries: dict[str, Entry],
    table: pd.DataFrame | None,
    instrument: Instrument,
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the usable runs in order of time, and why each other file is left out."""
    listed, problems = _listed(files, table, instrument)
    rows = []
    for label in files:
        try:
            rows.append(_run(entries[label], listed.get(label), instrument) | {"file": label})
        except InputError as error:
            problems[label] = str(error)
    runs = pd.DataFrame(rows).reindex(columns=[*RUN_COLUMNS, "fingerprint"])
    for name in ("time", "sample_time"):
        runs[name] = pd.to_datetime(runs[name]).astype("M8[ms]").astype("M8[ns]")
    for name in TEXT_COLUMNS:
        runs[name] = runs[name].astype(object).fillna("").astype(str)
    runs = runs.astype(dict.fromkeys(NUMBER_COLUMNS, float)).sort_values(["time", "file"])
    problems |= _clashes(runs, has_detectors=not instrument.ptr)
    return runs[~runs["file"].isin(problems)].reset_index(drop=True), problems


def _listed(
    files: dict[str, str], table: pd.DataFrame | None, instrument: Instrument
) -> tuple[dict[str, dict[Any, Any]], dict[str, str]]:
    """Return the table's rows by label, and the rows that match no file."""
    here = os.getcwd()  # noqa: PTH109
    labels = {os.path.normpath(os.path.join(here, p)): label for label, p in files.items()}  # noqa: PTH118
    listed, problems = {}, {}
    for row in [] if table is None else table.to_dict("records"):
        path = os.path.normpath(os.path.join(here, row["file"]))  # noqa: PTH118
        if path in labels:
            listed[labels[path]] = row
            continue
        why = "`raw` does not match it" if os.path.lexists(path) else "there is no such file"
        name = os.path.basename(path) if os.path.isabs(row["file"]) else row["file"]  # noqa: PTH117, PTH119
        problems[name] = f"it is in the runs table, but {why}. Paths are relative to the project."
    return listed, problems


def _run(entry: Entry, row: dict[Any, Any] | None, instrument: Instrument) -> dict[str, Any]:
    if "problem" in entry:
        raise InputError(entry["problem"])
    given = {k: v for k, v in (row or {}).items() if v == v and v != ""}
    run = entry["found"] | given
    if row and given.get("type") != entry["found"].get("type"):
        run = {k: v for k, v in entry["found"].items() if k == "time"} | given
    if instrument.ptr and not (instrument.runs or instrument.identify):
        run["type"] = "air"
    if "type" not in run:
        raise InputError(
            entry.get("rule_problem")
            or "its type is unknown. Add it to the runs table, or add an `identify` rule for it."
        )
    if "time" not in run and "time" not in entry:
        reason = entry["time_problem"].rstrip(".") or "it has no usable date"
        raise InputError(f"{reason}. A `time` in the runs table overrules the file's own.")
    run.setdefault("time", entry.get("time"))
    for name in ("time", "sample_time"):
        if isinstance(run.get(name), str):
            run[name] = _in_utc(datetime.fromisoformat(run[name]), instrument)
    run["rejected"] = int(run.get("rejected") or entry.get("rejected", False))
    return run | {"fingerprint": entry["fingerprint"]}


def _in_utc(time: datetime, instrument: Instrument) -> datetime:
    if time.year not in _YEARS:
        raise InputError(f"its date, {time}, cannot be right. Give its `time` in the runs table.")
    try:
        return in_utc(time, ZoneInfo(instrument.timezone), instrument.reading.repeated_hour)
    except InputError as error:
        raise InputError(f"its time, {time}, {error} The runs table can give its `time`.") from None


def _clashes(runs: pd.DataFrame, has_detectors: bool) -> dict[str, str]:
    """Return the files that are copies, or that have another's time and cannot be the same run.

    Files of one time, type and sample may come from several detectors. Integration joins them.
    """
    problems: dict[str, str] = {}
    shared = runs[runs["time"].duplicated(keep=False)]
    is_copy = shared.drop(columns="file").duplicated()
    first = shared.groupby(["time", "fingerprint"])["file"].transform("first")
    for name, original in zip(shared["file"][is_copy], first[is_copy], strict=True):
        problems[name] = f"it is a copy of {original}, which is used."
    kinds = shared.drop(columns=["file", "fingerprint"] if has_detectors else "file")
    is_other = kinds.duplicated("time") & ~kinds.duplicated()
    for time, same in shared[shared["time"].isin(shared["time"][is_other])].groupby("time"):
        names = same["file"].tolist()
        for name in names:
            other = names[1] if name == names[0] else names[0]
            problems[name] = (
                f"it has the same time, {time} UTC, as {other}, and they differ. If they are one "
                "injection, give them the same type, sample and volume. If not, remove one, or "
                "give each its `time` in the runs table."
            )
    return problems

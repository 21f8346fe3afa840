"""An instrument's inputs: what they hold, frozen for the jobs. Redone only when they change."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from airchive.errors import InputError
from airchive.files import sha256, write_text
from airchive.model import AMBIENT, notes
from airchive.project.code import code_hash
from airchive.project.frozen import digest, freeze, freeze_table
from airchive.project.hashes import Hashes, load_cache, signature
from airchive.project.headers import is_unreadable, read_entry, read_headers
from airchive.project.layout import CACHE, FROZEN
from airchive.project.progress import Progress
from airchive.project.raw_runs import RUN_COLUMNS, raw_runs
from airchive.project.sources import as_written
from airchive.settings.instrument import Instrument
from airchive.storage import save_stage
from airchive.tables.peak_tables import read_peak_tables
from airchive.tables.runs import read_runs
from airchive.tables.sheets import check_size
from airchive.tables.tanks import name_standards

_HEADER_KEYS = {"reading", "identify", "types", "ignore_file_timezone"}
_RUN_KEYS = _HEADER_KEYS | {"columns", "timezone", "standard_in_use"}


@dataclass
class Index:
    """What planning needs to know of an instrument's inputs.

    `frozen` has the paths of what only jobs need. `standards` and `sites` give each name with a
    file that has it. `months` gives the frozen `files` of each, their `count` and their `bytes`.
    `unreadable` has the labels of the files that the system refused.
    """

    count: int
    samples: list[str]
    standards: dict[str, str]
    sites: dict[str, str]
    frozen: dict[str, str]
    notes: list[dict[str, str]]
    months: dict[str, dict[str, Any]] = field(default_factory=dict)
    unreadable: list[str] = field(default_factory=list)

    @property
    def paths(self) -> list[str]:
        """Every frozen file that the index refers to."""
        return [*self.frozen.values(), *(month["files"] for month in self.months.values())]


def index_raw_files(
    name: str,
    instrument: Instrument,
    files: dict[str, str],
    only_standard: str | None,
    cores: int,
    progress: Progress,
) -> Index:
    """Sort an instrument's raw files into months."""
    signatures = {label: _signature_or_none(path) for label, path in files.items()}
    code = code_hash(Path(__file__))

    def build() -> Index:
        table = read_runs_of(instrument)
        key = digest([code, instrument.model_dump(mode="json", include=_HEADER_KEYS)])
        entries = read_headers(files, signatures, instrument, CACHE / name, key, cores, progress)
        paths = {label: as_written(path) for label, path in files.items()}
        runs, problems = raw_runs(paths, entries, table, instrument)
        if runs.empty:
            listed = [f"{label}: {problem}" for label, problem in list(problems.items())[:5]]
            raise InputError(f"None of the raw files of '{name}' can be used.", *listed)
        runs = name_standards(runs, instrument.standard_in_use, only_standard)
        frozen = {"runs": freeze_table(runs[RUN_COLUMNS]), "problems": freeze(problems)}
        index = _describe(runs, frozen, [] if table is None else notes(table.attrs))
        index.unreadable = [label for label, entry in entries.items() if is_unreadable(entry)]
        runs["path"] = runs["file"].map(files)
        for month, rows in runs.groupby(runs["time"].to_numpy().astype("M8[M]").astype(str)):
            wanted = rows[["file", "path", "fingerprint", "time", "type", "sample"]]
            size = sum(signatures[label][0] for label in rows["file"])
            index.months[str(month)] = {
                "files": freeze_table(wanted),
                "count": len(rows),
                "bytes": size,
            }
        return index

    if instrument.runs:
        check_size(_signature_or_none(instrument.runs)[0], instrument.runs)

    def is_still_true(index: Index) -> bool:
        again = (read_entry(instrument, label, files[label]) for label in index.unreadable)
        return all(map(is_unreadable, again))

    runs_file = (
        instrument.runs and Path(instrument.runs).is_file() and sha256(Path(instrument.runs))
    )
    settings = instrument.model_dump(mode="json", include=_RUN_KEYS)
    kind = [bool(instrument.ptr), only_standard, instrument.runs, runs_file]
    key = digest([code, settings, kind, files, signatures])
    return _remembered(name, key, build, is_still_true)


def read_runs_of(instrument: Instrument) -> pd.DataFrame | None:
    """Read an instrument's runs table, if it has one."""
    if not instrument.runs:
        return None
    how = (instrument.reading, instrument.timezone, instrument.types, instrument.columns.runs)
    return read_runs(Path(instrument.runs), instrument.runs, *how)


def index_peak_tables(
    name: str,
    instrument: Instrument,
    files: dict[str, str],
    compounds: pd.DataFrame,
    only_standard: str | None,
) -> Index:
    """Read an instrument's peak tables, which is also how they are checked."""
    for label, path in files.items():
        check_size(_signature_or_none(path)[0], label)
    known = Hashes(CACHE / name / "hashes.json")
    hashes = {label: known.of(path) for label, path in files.items()}
    known.save()
    settings = instrument.model_dump(mode="json", include=_RUN_KEYS)
    names = compounds["compound"].tolist()
    key = digest([code_hash(Path(__file__)), settings, names, only_standard, hashes])

    def build() -> Index:
        peaks = read_peak_tables(
            {label: Path(path) for label, path in files.items()},
            compounds,
            instrument.reading,
            instrument.timezone,
            instrument.types,
            instrument.standard_in_use,
            only_standard,
            instrument.identify,
            instrument.columns.peak_tables,
        )
        path = FROZEN / f"{key}.nc"
        save_stage(peaks.assign_attrs(hashes=json.dumps(hashes)), path)
        runs = pd.DataFrame(
            {c: peaks[c].values for c in ("time", "type", "sample", "site", "file")}
        )
        return _describe(runs, {"peak_table": path.as_posix()}, notes(peaks.attrs))

    return _remembered(name, key, build)


def _signature_or_none(path: str) -> list[int]:
    try:
        return signature(path)
    except OSError:
        return [0, 0, 0]


def _describe(runs: pd.DataFrame, frozen: dict[str, str], said: list[dict[str, str]]) -> Index:
    def first_files(rows: pd.DataFrame, column: str) -> dict[str, str]:
        first = rows.drop_duplicates(column)
        return dict(zip(first[column], first["file"], strict=True))

    cylinders = runs[~runs["type"].isin(AMBIENT)]
    return Index(
        count=runs["time"].nunique(),
        samples=sorted(set(cylinders["sample"])),
        standards=first_files(runs[runs["type"] == "standard"], "sample"),
        sites=first_files(runs[runs["type"].isin(AMBIENT) & (runs["site"] != "")], "site"),
        frozen=frozen,
        notes=said,
    )


def _remembered(
    name: str,
    key: str,
    build: Callable[[], Index],
    is_still_true: Callable[[Index], bool] = lambda index: True,
) -> Index:
    """Return the last run's index if it has this key and its frozen files are whole."""
    cache = CACHE / name / "index.json"
    hashes = Hashes(CACHE / name / "frozen.json")
    known = load_cache(cache).get(key)
    whole = known and all(hashes.of(path) == sha for path, sha in known["hashes"].items())
    if not (known and whole and is_still_true(index := Index(**known["index"]))):
        index = build()
        known = {"index": asdict(index), "hashes": {path: hashes.of(path) for path in index.paths}}
        write_text(cache, json.dumps({key: known}))
    hashes.save()
    return index

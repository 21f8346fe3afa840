"""What each raw file says of itself, read once and remembered until the file changes."""

import json
import multiprocessing
import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from airchive.errors import SYSTEM_ERROR, InputError
from airchive.files import write_text
from airchive.project.hashes import fingerprint, load_cache
from airchive.project.progress import Progress
from airchive.readers.formats import read_header
from airchive.settings.instrument import Instrument
from airchive.tables.identify import identify

Entry = dict[str, Any]
_BATCH = 500
_WORTH_A_POOL = 4000


def read_headers(
    files: dict[str, str],
    signatures: dict[str, list[int]],
    instrument: Instrument,
    folder: Path,
    key: str,
    cores: int,
    progress: Progress,
) -> dict[str, Entry]:
    """Return each file's `fingerprint`, `time`, and what the rules say of it (`found`).

    A file that cannot be read has a `problem` instead. The caches in `folder` hold while `key`
    does. A date such as 7/1/2019 is read in the order that all other files' dates show.
    """
    read = partial(_read_new, signatures=signatures, key=key, cores=cores, progress=progress)
    entries = read(files, instrument, folder / "headers.json")
    orders = {entry["date_order"] for entry in entries.values() if "date_order" in entry}
    if len(orders) != 1 or instrument.reading.date_order:
        return entries
    (order,) = orders
    reading = instrument.reading.model_copy(update={"date_order": order})
    undated = {label: path for label, path in files.items() if "time_problem" in entries[label]}
    settled = instrument.model_copy(update={"reading": reading})
    return entries | read(undated, settled, folder / f"headers-{order}.json")


def is_unreadable(entry: Entry) -> bool:
    """Tell whether the system refused the file, as for a lack of permission or a network fault."""
    return SYSTEM_ERROR in entry.get("problem", "")


def _read_new(
    files: dict[str, str],
    instrument: Instrument,
    cache: Path,
    signatures: dict[str, list[int]],
    key: str,
    cores: int,
    progress: Progress,
) -> dict[str, Entry]:
    remembered = load_cache(cache).get(key, {})
    entries = {
        label: entry
        for label, entry in remembered.items()
        if entry.get("signature") == signatures.get(label, ()) and not is_unreadable(entry)
    }
    new = [(label, path) for label, path in files.items() if label not in entries]
    for batch in _in_batches(
        partial(_read_batch, instrument.model_dump_json(exclude_none=True)), new, cores
    ):
        for label, entry in batch.items():
            entries[label] = entry | {"signature": signatures[label]}
        progress("Reading headers", len(entries), len(files))
    if new:
        write_text(cache, json.dumps({key: entries}))
    return entries


def _in_batches(
    work: Callable[[list[tuple[str, str]]], dict[str, Entry]],
    files: list[tuple[str, str]],
    cores: int,
) -> Iterator[dict[str, Entry]]:
    batches = [files[i : i + _BATCH] for i in range(0, len(files), _BATCH)]
    if sys.platform == "linux":
        cores = min(cores, len(os.sched_getaffinity(0)))
    if cores == 1 or len(files) < _WORTH_A_POOL:
        yield from map(work, batches)
        return
    with ProcessPoolExecutor(min(cores, 8), multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(work, batches)


def _read_batch(settings: str, files: list[tuple[str, str]]) -> dict[str, Entry]:
    instrument = Instrument.model_validate_json(settings)
    return {label: read_entry(instrument, label, path) for label, path in files}


def read_entry(instrument: Instrument, label: str, path: str) -> Entry:
    """Read one file's header."""
    try:
        header = read_header(Path(path), instrument.reading)
        entry: Entry = {"fingerprint": fingerprint(Path(path)), "rejected": header.rejected}
    except OSError as error:
        return {"problem": f"{SYSTEM_ERROR}{error.strerror}."}
    except InputError as error:
        return {"problem": str(error).replace(path, label)}
    try:
        found = identify(instrument.identify, instrument.types, label, header)
    except InputError as error:
        found, entry["rule_problem"] = {}, str(error)
    entry["found"] = {k: v.isoformat() if isinstance(v, datetime) else v for k, v in found.items()}
    if header.time is None:
        return entry | {"time_problem": header.time_problem}
    time = header.time.replace(tzinfo=None) if instrument.ignore_file_timezone else header.time
    order = {"date_order": header.date_order} if header.date_order else {}
    return entry | order | {"time": time.isoformat()}

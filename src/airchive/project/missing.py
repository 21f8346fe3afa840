"""Inputs that fed the present results, and have gone since.

A share that is not mounted looks like an empty folder. A run would then replace the archives by
shorter ones. What fed them is read from the archives themselves, so it is known even after
.airchive/ was deleted.
"""

import csv
import posixpath
from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from airchive.archive.provenance import read_provenance
from airchive.errors import InputError
from airchive.files import sha256, slug
from airchive.project.hashes import load_cache
from airchive.project.layout import ARCHIVE, RESULTS, WORK, WRITTEN
from airchive.project.sources import would_match


@dataclass
class Missing:
    """The labels of the `files` that have gone, and the `places` that have lost all of theirs.

    A place is a pattern or a folder, with the number of files that it gave.
    """

    files: list[str] = field(default_factory=list)
    places: dict[str, int] = field(default_factory=dict)


def earlier_inputs(instrument: str, instruments: Collection[str]) -> dict[str, str]:
    """Return the SHA-256, by label, of the files behind an instrument's present results.

    An instrument with no results may have been renamed. It gets the inputs of all those that
    have results and are no longer among the config's `instruments`.
    """
    if own := _inputs_of(instrument):
        return own
    former = {path.parent.name for path in RESULTS.glob("*/archives.csv")} - set(instruments)
    return {label: sha for name in sorted(former) for label, sha in _inputs_of(name).items()}


def _inputs_of(instrument: str) -> dict[str, str]:
    for path in _archives_of(instrument):
        with suppress(InputError):
            provenance = read_provenance(path)
            if next(iter(provenance.config["instruments"])) == instrument:
                return provenance.inputs
    if not any((RESULTS / instrument).glob("*.nc")):
        return {}
    work = WORK / instrument
    return load_cache(work / "peaks.json") | load_cache(work / "ions.json")


def _archives_of(instrument: str) -> list[Path]:
    """Return the archives that airchive wrote, and not a user's copies beside them."""
    names = []
    with suppress(OSError, ValueError, csv.Error):
        lines = (RESULTS / instrument / "archives.csv").read_text(encoding="utf-8").splitlines()
        names += [row[0] for row in csv.reader(lines[1:]) if row]
    with suppress(OSError, ValueError):
        written = map(Path, WRITTEN.read_text(encoding="utf-8").splitlines())
        names += [p.name for p in written if f"-{slug(instrument)}_" in p.name]
    return [ARCHIVE / name for name in dict.fromkeys(names) if (ARCHIVE / name).is_file()]


def find_missing(earlier: dict[str, str], files: dict[str, str], patterns: list[str]) -> Missing:
    """Compare the `earlier` inputs' hashes with the paths of the present `files`, both by label.

    A file has not gone if it was moved to another matching folder, or if the patterns were
    changed so as to leave it out.
    """
    absent = earlier.keys() - files.keys()
    absent -= _moved(absent, earlier, files)
    by_pattern = {pattern: list(would_match(pattern, absent)) for pattern in patterns}
    missing = Missing(sorted({label for labels in by_pattern.values() for label in labels}))
    unexplained = set(missing.files)
    for pattern, lost in by_pattern.items():
        if lost and _is_emptied(lost, list(would_match(pattern, files)), earlier):
            missing.places[pattern] = len(lost)
            unexplained -= set(lost)
    present = _by_folder(files) if unexplained else {}
    for folder, lost in sorted(_by_folder(unexplained).items()):  # a folder before those in it
        if lost[0] in unexplained and _is_emptied(lost, present.get(folder, []), earlier):
            missing.places[f"{folder}/"] = len(lost)
            unexplained -= set(lost)
    return missing


def _is_emptied(lost: list[str], present: list[str], earlier: dict[str, str]) -> bool:
    """A few new files do not fill a place: an instrument goes on writing to a bare mount point."""
    return len(present) < len(lost) / 2 and not any(label in earlier for label in present)


def _by_folder(labels: Iterable[str]) -> dict[str, list[str]]:
    """Return the labels below each folder, at any depth."""
    below = defaultdict(list)
    for label in labels:
        folder = label
        while folder := folder.rpartition("/")[0]:
            below[folder].append(label)
    return below


def _moved(absent: set[str], earlier: dict[str, str], files: dict[str, str]) -> set[str]:
    """Return the absent files that are found elsewhere, with the same name and content."""
    names = {posixpath.basename(label) for label in absent}
    hashes = set()
    for label in files.keys() - earlier.keys() if absent else ():
        if posixpath.basename(label) in names:
            with suppress(OSError):
                hashes.add(sha256(Path(files[label])))
    return {label for label in absent if earlier[label] in hashes}

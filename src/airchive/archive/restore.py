"""A project, rebuilt from one of its archives."""

import os
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path, PurePosixPath

from airchive.archive.provenance import Provenance
from airchive.errors import InputError
from airchive.files import printable, sha256, write_text
from airchive.settings.document import CONFIG
from airchive.tables.decisions import flags_path, limits_path


@dataclass
class InputCheck:
    """The recorded inputs, by what was found of them."""

    same: list[str] = field(default_factory=list)
    changed: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)


def restore_project(provenance: Provenance, folder: Path) -> None:
    """Write the config and the tables. Nothing that differs is overwritten."""
    texts = {CONFIG: provenance.config_text} | provenance.tables
    paths = {_inside(folder, name): text for name, text in texts.items()}
    for path, text in paths.items():
        if path.exists() and path.read_bytes() != text.encode():
            raise InputError(f"{path} exists, with other content. Restore into a new folder.")
    for name in provenance.config["instruments"]:
        for path in (folder / flags_path(name), folder / limits_path(name)):
            if path.exists() and path not in paths:
                raise InputError(
                    f"{path} has decisions that the archive lacks. Restore into a new folder."
                )
    for path, text in paths.items():
        write_text(path, text)


def check_inputs(provenance: Provenance, folder: Path, source: Path | None) -> InputCheck:
    """Compare the inputs in the project with their hashes. Link in those that `source` has."""
    elsewhere = _files_by_name(source) if source else {}
    check = InputCheck()
    for name, recorded in sorted(provenance.inputs.items()):
        path = _inside(folder, name)
        candidates = [path] if path.exists() else elsewhere.get(path.name, [])
        if len(candidates) > 1:  # try first the one whose folders are named alike
            candidates = sorted(candidates, key=lambda other: -_shared_ending(other, path))
        match = next((other for other in candidates if sha256(other) == recorded), None)
        if match is None:
            (check.changed if candidates else check.missing).append(name)
            continue
        if match != path:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.unlink(missing_ok=True)  # a link that leads nowhere
            path.symlink_to(match.resolve())
        check.same.append(name)
    return check


def _shared_ending(one: Path, other: Path) -> int:
    pairs = zip(reversed(one.parts), reversed(other.parts), strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))


def _files_by_name(source: Path) -> dict[str, list[Path]]:
    if not source.is_dir():
        raise InputError(f"{source} is not a folder. Name the one that holds the raw files.")
    found: dict[str, list[Path]] = {}
    for parent, folders, files in os.walk(source, followlinks=True):
        for name in sorted([*files, *(f for f in folders if f.lower().endswith(".d"))]):
            found.setdefault(printable(name), []).append(Path(parent, name))
    return found


def _inside(folder: Path, name: str) -> Path:
    relative = PurePosixPath(name)
    if relative.is_absolute() or ".." in relative.parts:
        raise InputError(f"The archive names {name}, which is outside the project. It is damaged.")
    return folder / relative

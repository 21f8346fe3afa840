"""The files that a config's patterns match, and their labels: the names that results give them."""

import glob
import os
import posixpath
import re
from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from pathlib import Path

from airchive.errors import InputError
from airchive.files import printable
from airchive.project.layout import LINKS, LOGS, RESULTS

_OURS = (f"{RESULTS}/", f"{LOGS}/")
_LINKED = f"{LINKS}/"
_FILE_TYPE = re.compile(r"\*\.[A-Za-z]\w+$")  # what matches *.cdf need not be asked what it is


def find_files(patterns: Iterable[str], leave_out: Iterable[str] = ()) -> dict[str, str]:
    """Return the path of each matching file or .D folder by its label, sorted.

    A file inside the project has its relative path as its label.
    """
    found: dict[str, str] = {}
    skipped = {posixpath.normpath(path) for path in leave_out}
    for pattern in patterns:
        prefix, names = _search(pattern)
        folders = tuple(f"{name}/" for name in names if name[-2:].lower() == ".d")
        may_be_folder = not _FILE_TYPE.search(pattern)
        for name in names:
            path = prefix + name
            ours = path in skipped or path.startswith(_OURS)
            inside = ".d/" in name.lower() and name.startswith(folders)
            if ours or inside:
                continue
            if may_be_folder and name[-2:].lower() != ".d" and os.path.isdir(path):  # noqa: PTH112
                continue
            label = printable(name)
            if found.setdefault(label, path) != path:
                raise InputError(
                    f"{found[label]} and {path} would both be known as {label}. Start both "
                    "patterns with a wildcard one folder higher, or link the folders into the "
                    "project under different names."
                )
    return dict(sorted(found.items()))


def with_printable_paths(files: dict[str, str]) -> dict[str, str]:
    """Replace each path that is not UTF-8 by a link, since libraries refuse to hold or open it."""
    linked = {label: path for label, path in files.items() if printable(path) != path}
    for label, path in linked.items():
        target, link = Path(path).absolute(), LINKS / label
        if not (link.is_symlink() and link.readlink() == target):
            link.parent.mkdir(parents=True, exist_ok=True)
            link.unlink(missing_ok=True)
            link.symlink_to(target)
        linked[label] = link.as_posix()
    return files | linked


def as_written(path: str) -> str:
    """Return one of those paths as a user would write it in a table."""
    return printable(str(Path(path).readlink())) if path.startswith(_LINKED) else path


def portable(pattern: str) -> str:
    """Return the pattern that matches the files' labels."""
    return _split(_readings(pattern)[0])[1]


def would_match(pattern: str, labels: Iterable[str]) -> Iterator[str]:
    """Yield the labels that the pattern would find, whether or not their files exist."""
    forms = {_split(reading)[1] for reading in _readings(pattern)}
    parts = [form.split("/") for form in forms]
    return (label for label in labels if any(_fits(label.split("/"), own) for own in parts))


def _fits(names: list[str], wildcards: list[str]) -> bool:
    if not names or not wildcards:
        return not names and not wildcards
    if wildcards[0] == "**":
        return any(_fits(names[i:], wildcards[1:]) for i in range(len(names) + 1))
    same = names[0] == wildcards[0] or fnmatchcase(names[0], wildcards[0])
    return same and _fits(names[1:], wildcards[1:])


def _search(pattern: str) -> tuple[str, list[str]]:
    """Return the folder that labels start from, and the matching names below it."""
    for reading in dict.fromkeys(_readings(pattern)):
        prefix, rest = _split(reading)
        if names := glob.glob(rest, root_dir=prefix or None, recursive=True):  # noqa: PTH207
            return prefix, names
    return "", []


def _readings(pattern: str) -> list[str]:
    """Return what a pattern may mean, the likelier first.

    To glob, `GC [2021]` is "GC 2", "GC 0" or "GC 1". Here it is the folder of just that name if
    there is one. Further down, brackets are taken as they stand if nothing matches otherwise.
    """
    parts = posixpath.normpath(os.path.expanduser(pattern)).split("/")  # noqa: PTH111
    existing = [
        part.replace("[", "[[]") if os.path.lexists("/".join(parts[: i + 1])) else part
        for i, part in enumerate(parts)
    ]
    return ["/".join(existing), "/".join(parts).replace("[", "[[]")]


def _split(pattern: str) -> tuple[str, str]:
    """Return what must not show in a result, and the rest of the pattern.

    No result may hold an absolute path, so /data/ecd/**/*.cdf is known as ecd/**/*.cdf.
    """
    if not pattern.startswith(("/", "../")):
        return "", pattern
    parts = pattern.split("/")
    fixed = next((i for i, part in enumerate(parts) if glob.has_magic(part)), len(parts) - 1)
    hidden = fixed if parts[fixed - 1] in ("", "..") else fixed - 1
    return "/".join(parts[:hidden]) + "/", "/".join(parts[hidden:])

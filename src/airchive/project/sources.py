"""The files that a config's patterns match, under the names that results know them by."""

import glob
import os
import posixpath
import re
from collections.abc import Iterable

from airchive.errors import InputError
from airchive.project.layout import LOGS, RESULTS

_OURS = (f"{RESULTS}/", f"{LOGS}/")
_FILE_TYPE = re.compile(r"\*\.[A-Za-z]\w+$")  # what matches *.cdf need not be asked what it is


def _split(pattern: str) -> tuple[str, str]:
    """Return what must not show in a result, and the rest of the pattern.

    No result may hold an absolute path, so /data/ecd/**/*.cdf is known as ecd/**/*.cdf.
    """
    pattern = posixpath.normpath(os.path.expanduser(pattern))  # noqa: PTH111
    if not pattern.startswith(("/", "../")):
        return "", pattern
    parts = pattern.split("/")
    fixed = next((i for i, part in enumerate(parts) if glob.has_magic(part)), len(parts) - 1)
    hidden = fixed if parts[fixed - 1] in ("", "..") else fixed - 1
    return "/".join(parts[:hidden]) + "/", "/".join(parts[hidden:])


def portable(pattern: str) -> str:
    """Return the pattern that matches the files' labels."""
    return _split(pattern)[1]


def find_files(patterns: Iterable[str], leave_out: Iterable[str] = ()) -> dict[str, str]:
    """Return the path of each matching file or .D folder by its label, sorted.

    A file inside the project has its relative path as its label.
    """
    found: dict[str, str] = {}
    skipped = {posixpath.normpath(path) for path in leave_out}
    for pattern in patterns:
        prefix, rest = _split(pattern)
        labels = glob.glob(rest, root_dir=prefix or None, recursive=True)  # noqa: PTH207
        if not labels and os.path.lexists(prefix + rest):
            labels = [rest]
        folders = tuple(f"{label}/" for label in labels if label[-2:].lower() == ".d")
        may_be_folder = not _FILE_TYPE.search(rest)
        for label in labels:
            path = prefix + label
            ours = path in skipped or path.startswith(_OURS)
            inside = ".d/" in label.lower() and label.startswith(folders)
            if ours or inside:
                continue
            if may_be_folder and label[-2:].lower() != ".d" and os.path.isdir(path):  # noqa: PTH112
                continue
            if found.setdefault(label, path) != path:
                raise InputError(
                    f"{found[label]} and {path} would both be known as {label}. Start both "
                    "patterns with a wildcard one folder higher, or link the folders into the "
                    "project under different names."
                )
    return dict(sorted(found.items()))

"""From the files that the user named to patterns that hold inside the project."""

import glob
import os
from collections import Counter
from pathlib import Path

from airchive.errors import InputError
from airchive.project.sources import find_files


def project_patterns(given: list[str], folder: Path) -> list[str]:
    """Return patterns relative to the project, or absolute where they were given so.

    The user may name a pattern, a folder, or the files that a shell made of a pattern.
    """
    given = [os.path.expanduser(text.replace("\\", "/")) for text in given]  # noqa: PTH111
    patterns = _rejoined(given) or [_widened(text) for text in given]
    if not find_files(patterns):
        raise InputError(
            f"No file matches {', '.join(patterns)}. The pattern is relative to the folder that "
            "you are in. Put it in quotes, and use **/ for any depth: 'raw/**/*.cdf'."
        )
    return [_seen_from(folder.resolve(), pattern) for pattern in patterns]


def _rejoined(names: list[str]) -> list[str]:
    """Find the pattern that gives just these files, so that later ones are found too."""
    paths = {Path(name).absolute() for name in names}
    if len(paths) < 2 or not all(path.exists() for path in paths):
        return []
    first = Path(names[0])
    for depth in range(1, len(first.parts) + 1):
        top = glob.escape(str(Path(*first.parts[:-depth])))
        pattern = f"{top}/{'*/' * (depth - 1)}*{first.suffix}"
        if {Path(path).absolute() for path in find_files([pattern]).values()} == paths:
            return [pattern]
    return []


def _widened(text: str) -> str:
    """A folder stands for the commonest kind of file below it."""
    path = Path(text)
    if not path.is_dir() or path.suffix.lower() == ".d":
        return glob.escape(text) if path.exists() else text
    below = find_files([f"{glob.escape(text)}/**/*"])
    suffixes = Counter(Path(name).suffix for name in below).most_common(1)
    return f"{glob.escape(text.rstrip('/'))}/**/*{suffixes[0][0] if suffixes else ''}"


def _seen_from(folder: Path, pattern: str) -> str:
    parts = Path(pattern).parts
    fixed = next((i for i, part in enumerate(parts) if glob.has_magic(part)), len(parts) - 1)
    top = Path(*parts[:fixed]).absolute()
    top = top.resolve() if ".." in top.parts else top
    if Path(pattern).is_absolute() and not top.is_relative_to(folder):
        return Path(pattern).as_posix()
    return Path(glob.escape(os.path.relpath(top, folder)), *parts[fixed:]).as_posix()

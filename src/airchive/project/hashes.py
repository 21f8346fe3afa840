"""Hashes of files, remembered for as long as a file is untouched."""

import hashlib
import json
import os
import stat
from pathlib import Path
from typing import Any

from airchive.files import members, sha256, write_text

WHOLE_UP_TO = 16 << 20
_PIECE = 1 << 18


def signature(path: Path | str) -> list[int]:
    """Return size, modification time and change time. No edit or replacement keeps all three."""
    status = os.stat(path)  # noqa: PTH116  (a Path for each of 100,000 files takes a second)
    if not stat.S_ISDIR(status.st_mode):
        return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    inner = [[0, 0, status.st_ctime_ns], *(signature(member) for member in members(Path(path)))]
    return [sum(column) for column in zip(*inner, strict=True)]


def fingerprint(path: Path) -> str:
    """Return what tells one content of a raw file from another.

    That is its hash. A large file is not read whole while planning, which may happen on a
    cluster's login node: its size, its modification time and a few pieces stand for it.
    """
    size, modified, _ = signature(path)
    if size <= WHOLE_UP_TO or path.is_dir():
        return sha256(path)
    pieces = hashlib.sha256()
    with path.open("rb") as stream:
        for eighth in range(9):
            stream.seek((size - _PIECE) * eighth // 8)
            pieces.update(stream.read(_PIECE))
    return f"{pieces.hexdigest()} {size} {modified}"


def load_cache(path: Path) -> dict[str, Any]:
    """Return what a JSON file of ours holds, or nothing if it is absent or damaged."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


class Hashes:
    """The SHA-256 of files, kept in a cache file from run to run."""

    def __init__(self, cache: Path) -> None:
        self._cache = cache
        self._known = load_cache(cache)
        self._used: dict[str, Any] = {}

    def of(self, path: Path | str) -> str | None:
        """Return a file's hash, or None if there is no such file."""
        try:
            now = signature(Path(path))
            if self._known.get(str(path), [None])[0] != now:
                self._known[str(path)] = [now, sha256(Path(path))]
        except FileNotFoundError:
            return None
        self._used[str(path)] = self._known[str(path)]
        return str(self._known[str(path)][1])

    def save(self) -> None:
        """Write the cache, with only the files that were asked for."""
        if self._used != load_cache(self._cache):
            write_text(self._cache, json.dumps(self._used))

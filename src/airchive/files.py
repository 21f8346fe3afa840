"""Writing files whole, hashing them and naming them."""

import hashlib
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PART_SUFFIX = ".airchive-part"
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")  # as Python holds a byte that is not UTF-8


@contextmanager
def whole_file(path: Path | str) -> Iterator[Path]:
    """Yield a temporary path that becomes `path` only if the block ends well."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    part = path.with_name(f".{path.name}.{os.getpid()}{PART_SUFFIX}")
    try:
        yield part
        part.replace(path)
    finally:
        part.unlink(missing_ok=True)


def write_text(path: Path | str, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with whole_file(path) as part:
        part.write_bytes(printable(text).encode())


def members(path: Path) -> list[Path]:
    """Return the file itself, or the files below a folder (Agilent's .D), sorted."""
    if not path.is_dir():
        return [path]
    return sorted(p for p in path.rglob("*") if p.is_file() and not p.name.startswith("."))


def sha256(path: Path) -> str:
    """Return a file's SHA-256. A folder's is that of the `sha256sum` listing of its files."""
    if path.is_dir():
        lines = (f"{sha256(p)}  {p.relative_to(path).as_posix()}\n" for p in members(path))
        return hashlib.sha256("".join(lines).encode(errors="replace")).hexdigest()
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def printable(text: str) -> str:
    """Return text that UTF-8 can hold. Stray bytes of file names are read in code page 1252.

    >>> printable(os.fsdecode(b"raw/B\\xfcro.cdf"))
    'raw/Büro.cdf'
    """
    if text.isascii():
        return text
    return _STRAY_BYTE.sub(lambda m: os.fsencode(m[0]).decode("cp1252", "backslashreplace"), text)


def slug(name: str) -> str:
    """Return a name as part of a file's name: "m/p-Xylene" gives "m-p-xylene"."""
    lower = unicodedata.normalize("NFC", name).lower()
    return re.sub(r"[^\w()+,.-]+", "-", lower).lstrip("-.").rstrip("-")[:60] or "unnamed"

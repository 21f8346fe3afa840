"""A raw file's bytes, read no further than they are needed."""

import csv
import os
import stat
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from airchive.errors import SYSTEM_ERROR, InputError, RawFileError
from airchive.readers import limits
from airchive.settings.reading import ReadingSettings

HEAD_BYTES = 2**16
EXPORT_AGAIN = "Copy or export it again."

# What the parsers of the standard library, NumPy and h5py raise on damaged bytes.
_DAMAGE = (
    ArithmeticError,
    EOFError,
    LookupError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
    csv.Error,
    struct.error,
    zipfile.BadZipFile,
    zlib.error,
)


@contextmanager
def refusing_damage() -> Iterator[None]:
    """Turn whatever a damaged file makes a parser raise into a RawFileError."""
    try:
        yield
    except RawFileError:
        raise
    except InputError as error:
        raise RawFileError(*error.faults) from error
    except OSError as error:
        if error.errno:
            raise RawFileError(f"{SYSTEM_ERROR}{os.strerror(error.errno)}.") from error
        raise damaged(str(error)) from error
    except _DAMAGE as error:
        raise damaged(str(error)[:200]) from error


def damaged(how: str) -> RawFileError:
    """Return the error for a file that is cut short, or that contradicts itself."""
    return RawFileError(f"it is damaged: {how}. {EXPORT_AGAIN}")


def inflate(packed: bytes) -> bytes:
    """Unpack gzip or zlib data, but no more than the limit."""
    parts: list[bytes] = []
    room = limits.UNPACKED_BYTES
    while packed:
        limits.check_size(len(parts), limits.HEADER_ITEMS, "compressed parts")
        stream = zlib.decompressobj(zlib.MAX_WBITS | 32)
        parts.append(stream.decompress(packed, room + 1))
        room -= len(parts[-1])
        if room < 0:
            raise RawFileError(
                f"it unpacks to more than {limits.UNPACKED_BYTES:,} bytes, which is the limit."
            )
        if not stream.eof:
            raise damaged("its compressed data are cut short")
        packed = stream.unused_data.lstrip(b"\0")
    return b"".join(parts)


class RawFile:
    """A file or a folder, with the settings for reading it. A gzipped file is seen unpacked.

    `head` is the first bytes, by which the format is told. `content` stands in for the file, for
    a member of an archive.
    """

    def __init__(self, path: Path, reading: ReadingSettings, content: bytes | None = None) -> None:
        self.path, self.reading, self._content = path, reading, content
        self.is_folder = self.is_packed = False
        self.head, self.size = (content[:HEAD_BYTES], len(content)) if content else (b"", 0)
        if content is None:
            self._open()

    def _open(self) -> None:
        status = os.stat(self.path)  # noqa: PTH116 (a third faster, and done for every file)
        if stat.S_ISDIR(status.st_mode):
            self.is_folder = True
            return
        if not status.st_size or not stat.S_ISREG(status.st_mode):
            raise RawFileError(f"it is empty. {EXPORT_AGAIN}")
        self.size = status.st_size
        with open(self.path, "rb", buffering=0) as stream:  # noqa: PTH123
            self.head = stream.read(HEAD_BYTES)
        if len(self.head) >= self.size:
            self._content = self.head
        if self.head.startswith(b"\x1f\x8b"):
            self.is_packed = True
            self._content = inflate(self.content(limits.UNPACKED_BYTES))
            self.head, self.size = self._content[:HEAD_BYTES], len(self._content)

    def content(self, limit: int = limits.BINARY_BYTES) -> bytes:
        """Return all the bytes."""
        limits.check_size(self.size, limit, "bytes")
        if self._content is None:
            self._content = self.path.read_bytes()
        return self._content

    def pieces(self) -> Iterator[bytes]:
        """Yield all the bytes, a little at a time."""
        if self._content is not None:
            for start in range(0, self.size, HEAD_BYTES):
                yield self._content[start : start + HEAD_BYTES]
        else:
            with self.path.open("rb") as stream:
                yield from iter(lambda: stream.read(HEAD_BYTES), b"")

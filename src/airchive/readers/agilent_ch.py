"""Agilent's .ch files: one detector's signal, in the versions 81, 179 and 181."""

import re
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from airchive.errors import RawFileError
from airchive.readers import limits
from airchive.readers.channels import Channel, make_trace
from airchive.readers.raw_file import RawFile, damaged

_ESCAPE = 0x7FFF
_DETECTOR = re.compile(r"[A-Z]{2,4}\d[A-Z]?", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """Where a version keeps things. A text is a length and then that many characters."""

    texts: dict[str, int]
    is_utf16: bool
    rate: int  # two 16-bit numbers: so many seconds hold so many points
    scale: int  # an offset and a factor
    body: int


_NARROW_TEXTS = {"sample": 24, "operator": 148, "date": 178, "instrument": 208, "method": 228}
_WIDE_TEXTS = {"sample": 858, "operator": 1880, "date": 2391, "instrument": 2492, "method": 2574}
_WIDE = Layout({**_WIDE_TEXTS, "unit": 4172, "signal": 4213}, True, 4122, 4724, 6144)
LAYOUTS = {
    "2": Layout(_NARROW_TEXTS, False, 0, 0, 0),  # .ms, which shares the texts
    "81": Layout({**_NARROW_TEXTS, "unit": 580, "signal": 596}, False, 530, 636, 1024),
    "179": _WIDE,
    "181": _WIDE,
}


def version_of(raw: RawFile) -> str | None:
    """Return the version with which every one of Agilent's files starts, or None."""
    head = raw.head
    digits = head[1 : 1 + head[0]] if head and head[0] <= 3 else b""
    return digits.decode() if digits.isdigit() else None


def layout_of(raw: RawFile) -> Layout:
    version = version_of(raw)
    if version is None:
        raise damaged("it does not start like an Agilent file")
    if version not in LAYOUTS:
        raise RawFileError(
            f"it is Agilent's version {version}, and only 81, 179, 181 and .ms are read. "
            "Export it as ANDI (AIA)."
        )
    return LAYOUTS[version]


def read_fields(raw: RawFile) -> dict[str, str]:
    layout, head = layout_of(raw), raw.head
    if len(head) < max(layout.body, 512):
        raise damaged("its header is cut short")
    size, encoding = (2, "utf-16-le") if layout.is_utf16 else (1, "cp1252")
    fields = {
        name: head[at + 1 : at + 1 + size * head[at]].decode(encoding, "replace").strip(" \0")
        for name, at in layout.texts.items()
    }
    vial = struct.unpack_from(">h", head, 254)[0]
    return {**fields, "port": str(vial) if vial > 0 else ""}


def read_channel(raw: RawFile) -> Channel:
    layout, fields = layout_of(raw), read_fields(raw)
    body = memoryview(raw.content())[layout.body :]
    limits.check_size(len(body) // 8, limits.POINTS, "points")
    is_plain = version_of(raw) == "179"
    if len(body) % (8 if is_plain else 2):
        raise damaged("it ends in the middle of a value")
    values = np.frombuffer(body, "<f8") if is_plain else _integrated(np.frombuffer(body, ">i2"))
    if version_of(raw) == "181" and body[-2:] == b"\0\0" and _has_end_mark(raw, len(values)):
        values = values[:-1]
    offset, factor = struct.unpack_from(">dd", raw.head, layout.scale)
    if not factor > 0:
        raise damaged(f"its signal's scale is {factor:g}")
    trace = make_trace(_times(raw, len(values)), values * factor + offset, fields["unit"])
    names = [fields["signal"].split(",")[0].replace(" ", ""), raw.path.stem]
    name = next((name for name in names if _DETECTOR.fullmatch(name)), None)
    aliases = (fields["signal"], raw.path.name)
    return Channel(name or raw.path.stem, trace, aliases, unnamed=not (name or fields["signal"]))


def _axis(raw: RawFile) -> tuple[float, float, float | None]:
    """Return the header's first and last time, and its step if it gives one, in seconds."""
    start, end = struct.unpack_from(">ff", raw.head, 282)
    seconds, points = struct.unpack_from(">HH", raw.head, layout_of(raw).rate)
    return start / 1000, end / 1000, seconds / points if seconds and points else None


def _has_end_mark(raw: RawFile, count: int) -> bool:
    """Tell whether a final zero closes the list, as it does unless the times need it."""
    start, end, step = _axis(raw)
    return not step or round((end - start) / step) + 1 != count


def _times(raw: RawFile, count: int) -> NDArray[np.float64]:
    start, end, step = _axis(raw)
    if not step:
        return np.linspace(start, end, count)
    stated = round((end - start) / step) + 1
    # Version 81 ends one step past its last point, and OpenLab's 179 at the run's nominal end.
    if version_of(raw) in ("81", "179") and count == stated - 1:
        return start + step * np.arange(count)
    if count != stated:
        raise damaged(f"its header's times span {stated} points, and it holds {count}")
    return np.linspace(start, end, count)


def _integrated(words: NDArray[Any]) -> NDArray[np.float64]:
    """Decode second differences. An escape word brings a 48-bit value, and resets the slope."""
    marks = np.flatnonzero(words == _ESCAPE)
    if (np.diff(marks) < 4).any():  # a value's own words may look like the escape
        real = [-4]
        for at in marks.tolist():
            if at >= real[-1] + 4:
                real.append(at)
        marks = np.array(real[1:])
    if len(marks) and marks[-1] + 4 > len(words):
        raise damaged("it ends in the middle of a value")
    high, middle, low = (words[marks + n].astype(np.int64) for n in (1, 2, 3))
    levels = np.append(0, (high << 32) + ((middle & 0xFFFF) << 16) + (low & 0xFFFF))
    steps = np.delete(words, np.concatenate([marks + 1, marks + 2, marks + 3])).astype(np.int64)
    resets = marks - 3 * np.arange(len(marks))
    stretch = np.searchsorted(resets, np.arange(len(steps)), side="right")
    for _ in range(2):
        steps = np.cumsum(steps)
        steps -= np.append(0, steps[resets])[stretch]
    return (steps + levels[stretch]).astype(np.float64)

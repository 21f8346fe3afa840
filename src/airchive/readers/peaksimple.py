"""SRI's PeakSimple: one detector a file, binary (.CHR) or as text (.ASC).

Both start with `<KEY>=value` lines, go on with `SIZE` readings, and end with the vendor's own
integration points, which are not read.
"""

import re

import numpy as np
from numpy.typing import NDArray

from airchive.chromatogram import Header
from airchive.readers import limits
from airchive.readers.channels import Channel, make_trace
from airchive.readers.raw_file import RawFile, damaged
from airchive.readers.stamps import dated_header
from airchive.tables.text import decode

_START = re.compile(rb"(?:\xef\xbb\xbf)?<TYPE>=CHROM")
_FIELD = re.compile(r"^\ufeff?<([^<>\r\n]+)>=([^\r\n]*)", re.MULTILINE)
_HEADER_END = re.compile(rb"<SIZE>=[^\n]*\n(?:<[A-Z ]+>=[^\n]*\n)*")
_TEXT_READING = re.compile(rb"(-?\d{1,10}),-?\d+\r*\n")
_TRAILER = re.compile(rb"\s*(?:[A-Z<][ -~]*(?:[\r\n]|\Z)|\x1a?\Z)")
_READINGS_PER_MILLIVOLT = 1000


def recognise(raw: RawFile) -> bool:
    return bool(_START.match(raw.head))


def _fields(raw: RawFile) -> tuple[dict[str, str], int]:
    """Return the header's fields, and the byte at which the readings start."""
    end = _HEADER_END.search(raw.head)
    if not end:
        raise damaged("its header has no <SIZE>")
    header = decode(raw.head[: end.end()], raw.reading.encoding)
    return {key: value.strip() for key, value in _FIELD.findall(header)}, end.end()


def read_header(raw: RawFile) -> Header:
    fields, _ = _fields(raw)
    day = fields.get("DATE", "").replace(" ", "").replace("-", "/")
    clock = ":".join(part.strip().zfill(2) for part in fields.get("TIME", "").split(":"))
    fields["sample"] = fields.get("SAMPLE", "")
    return dated_header("PeakSimple", f"{day} {clock}" if day else "", fields, "mdy")


def read_channels(raw: RawFile) -> list[Channel]:
    fields, start = _fields(raw)
    count, rate = int(fields["SIZE"]), float(fields.get("RATE", "0").lower().removesuffix("hz"))
    limits.check_size(count, limits.POINTS, "points")
    if count < 0 or not rate > 0:
        raise damaged("its header gives no <SIZE> and <RATE> above zero")
    body = raw.content()[start:]
    readings, end = (_text if _TEXT_READING.match(body) else _binary)(body, count)
    if not _TRAILER.match(body, end):
        raise damaged(f"it holds more than the {count} points that its header gives")
    trace = make_trace(np.arange(count) / rate, readings / _READINGS_PER_MILLIVOLT, "mV")
    name = fields.get("DESCRIPTION")
    return [Channel(name or "signal", trace, unnamed=not name)]


def _binary(body: bytes, count: int) -> tuple[NDArray[np.integer], int]:
    """Return the readings of a .CHR, and the byte after them."""
    if len(body) < 4 * count:
        raise damaged(f"its header gives {count} points, and it holds {len(body) // 4}")
    return np.frombuffer(body, "<i4", count), 4 * count


def _text(body: bytes, count: int) -> tuple[NDArray[np.integer], int]:
    """Return the readings of an .ASC, which are the first number of each line, and their end."""
    readings: list[int] = []
    end = 0
    while len(readings) < count and (line := _TEXT_READING.match(body, end)):
        readings.append(int(line[1]))
        end = line.end()
    if len(readings) < count:
        raise damaged(f"its header gives {count} points, and it holds {len(readings)}")
    return np.array(readings, np.int64), end

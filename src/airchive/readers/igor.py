"""Igor text (.itx), as NOAA's gas chromatographs write it: one wave a channel."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from airchive.chromatogram import Header
from airchive.errors import RawFileError
from airchive.readers import limits, text
from airchive.readers.channels import Channel, make_trace
from airchive.readers.raw_file import RawFile, damaged
from airchive.readers.stamps import dated_header
from airchive.readers.time_units import assumed_seconds, seconds_in

_NOTE = re.compile(r'X\s+note\b[^"]*"([^"]*)', re.IGNORECASE)
_SCALE = re.compile(
    r"SetScale\s*+(/[PI])?\s*+x\b[\s,]*+([^,;]{1,50}),([^,;]+)([^;]*)", re.IGNORECASE
)
_WAVES = re.compile(r"WAVES((?:\s*/\w+(?:=\([^)]*\)|=\w+)?)*)(.*)")
_NAME = re.compile(r"'([^']+)'|([^\s,']+)")


def recognise(raw: RawFile) -> bool:
    return "".join(text.head_lines(raw, 256)[:1]).strip() == "IGOR"


def read_header(raw: RawFile) -> Header:
    """A note's fields 3 to 5 are time, date and port. SKIP in a later one rejects the run."""
    found = (_NOTE.match(line) for line in text.all_lines(raw) if line.startswith("X"))
    notes = [match[1].strip() for match in found if match and ";" in match[1]] or [""]
    clock, day, port = ([part.strip() for part in notes[0].split(";")] + [""] * 5)[2:5]
    header = dated_header("Igor", f"{day} {clock}", {"port": port, "note": notes[0]}, "mdy")
    later = {part.strip().upper() for note in notes for part in note.split(";")[5:]}
    return replace(header, rejected="SKIP" in later)


def read_channels(raw: RawFile) -> list[Channel]:
    lines = [line.strip() for line in text.all_lines(raw)]
    commands = [line for line in lines if line.startswith("X")]
    starts = [n for n, line in enumerate(lines) if line.startswith("WAVES")]
    limits.check_size(len(commands), limits.HEADER_ITEMS, "commands")
    limits.check_size(len(starts), limits.CHANNELS, "channels")
    waves = [wave for ends in pairwise([*starts, len(lines)]) for wave in _waves(lines, *ends)]
    limits.check_size(len(waves), limits.CHANNELS, "channels")
    if not waves:
        raise damaged("it has no WAVES")
    scales = [match for line in commands for match in _SCALE.finditer(line)]
    # The digits after the underscore count the injections.
    names = [re.sub(r"_\d{4,}$", "", name) for name, _ in waves]
    if len(set(names)) < len(names):
        raise RawFileError("it holds several injections. Split it into one file for each.")
    assumed = assumed_seconds(raw.reading, 1)
    return [
        Channel(name, make_trace(_times(scales, wave, len(signal), assumed), signal), (wave,))
        for name, (wave, signal) in zip(names, waves, strict=True)
    ]


def _names(listed: str) -> list[str]:
    return [quoted or plain for quoted, plain in _NAME.findall(listed)]


def _waves(lines: list[str], start: int, stop: int) -> list[tuple[str, NDArray[np.float64]]]:
    declared = _WAVES.match(lines[start])
    names = _names(declared[2]) if declared else []
    limits.check_size(len(names), limits.CHANNELS, "channels")
    try:
        begin = lines.index("BEGIN", start, stop)
        end = lines.index("END", begin, stop)
    except ValueError:
        raise damaged(f"the waves in line {start + 1} lack their BEGIN or END") from None
    body = [line.replace(",", " ") for line in lines[begin + 1 : end]]
    columns = text.read_columns(body, begin + 2, None, range(len(names)), len(names), ".")
    if declared and (stated := re.search(r"/N=\(?(\d+)", declared[1])):
        text.check_count(stated[1], columns.shape[1])
    return list(zip(names, columns, strict=True))


def _times(
    scales: list[re.Match[str]], wave: str, count: int, assumed: float
) -> NDArray[np.float64]:
    """Return a wave's seconds: /P gives a start and a step, and /I the first and last time."""
    own = [scale for scale in scales if wave in _names(scale[4])]
    if not own and len({scale.group(1, 2, 3) for scale in scales}) != 1:
        raise damaged(f"no SetScale gives the times of {wave}")
    flag, first, second, rest = (own or scales)[-1].groups()
    unit = re.search(r'"([^"]*)"', rest)
    if (flag or "").upper() == "/P":
        time = float(first) + float(second) * np.arange(count)
    else:
        time = np.linspace(float(first), float(second), count, endpoint=bool(flag))
    return time * seconds_in(unit and unit[1], assumed)

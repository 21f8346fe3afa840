"""A user's library of mass spectra, in NIST's text form (MSP, and AMDIS's MSL) or in JCAMP-DX."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from airchive.errors import InputError, first_few
from airchive.model import Floats
from airchive.tables.text import clean, decode, quoted

_ANNOTATION = re.compile(r'"[^"]*"')
_SEPARATORS = re.compile(r"[\s,;:()\[\]{}]+")
_NUMBER = re.compile(r"\+?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_JCAMP_TABLES = ("peaktable", "xydata", "xypoints")


@dataclass(frozen=True)
class NamedSpectrum:
    """The peaks of a known gas, on any scale of area. `formula` is "" if it is not known."""

    name: str
    mz: Floats
    area: Floats
    formula: str = ""


@dataclass
class _Entry:
    """A library's entry as it is written, with its first line's number."""

    line: int
    fields: dict[str, str] = field(default_factory=dict)
    peak_lines: list[str] = field(default_factory=list)


def read_library(path: Path, label: str = "") -> list[NamedSpectrum]:
    """Return every spectrum of a file, or raise the faults of all entries that cannot be read."""
    label = label or str(path)
    lines = decode(path.read_bytes()).splitlines()
    is_jcamp = any(re.match(r"\s*##\s*TITLE\s*=", line, re.IGNORECASE) for line in lines[:100])
    spectra, faults = [], []
    for entry in _jcamp_entries(lines) if is_jcamp else _msp_entries(lines):
        try:
            spectra.append(_jcamp_spectrum(entry) if is_jcamp else _msp_spectrum(entry))
        except ValueError as error:
            faults.append(f"{label}, the entry at line {entry.line}: {error} Correct or remove it.")
    if faults:
        raise InputError(*first_few(faults))
    if not spectra:
        raise InputError(
            f"{label} holds no spectrum. Export the library as text: MSP, whose entries have "
            "'Name:' and 'Num Peaks:', or JCAMP-DX, whose entries start with '##TITLE='."
        )
    return spectra


def _key(name: str) -> str:
    return re.sub(r"[\s_/-]", "", name).casefold()


def _msp_entries(lines: list[str]) -> Iterator[_Entry]:
    """An entry is its fields and then its peaks. The next field after those starts another."""
    entry = None
    for number, line in enumerate(lines, 1):
        name, colon, value = line.strip().partition(":")
        if colon and name[:1].isalpha():
            key = _key(name)
            if entry and ("numpeaks" in entry.fields or (key == "name" and key in entry.fields)):
                yield entry
                entry = None
            entry = entry or _Entry(number)
            entry.fields.setdefault(key, clean(value))
        elif entry and "numpeaks" in entry.fields and not name.startswith("#"):
            entry.peak_lines.append(line)
    if entry and entry.fields.keys() & {"name", "numpeaks"}:
        yield entry


def _msp_spectrum(entry: _Entry) -> NamedSpectrum:
    if "numpeaks" not in entry.fields:
        raise ValueError("it has no line 'Num Peaks:'.")
    name = entry.fields.get("name") or entry.fields.get("compoundname", "")
    formula = entry.fields.get("formula") or entry.fields.get("form", "")
    return _spectrum(name, formula, entry.peak_lines, entry.fields["numpeaks"])


def _jcamp_entries(lines: list[str]) -> Iterator[_Entry]:
    """An entry runs from its title to the next. One that only links the others is passed over."""
    entries: list[_Entry] = []
    key = ""
    for number, line in enumerate(lines, 1):
        line = line.partition("$$")[0].strip()
        if line.startswith("##"):
            name, _, value = line[2:].partition("=")
            key = _key(name)
            if key == "title":
                entries.append(_Entry(number))
            if entries:
                entries[-1].fields.setdefault(key, clean(value))
        elif entries and key in _JCAMP_TABLES:
            entries[-1].peak_lines.append(line)
    return (entry for entry in entries if _key(entry.fields.get("datatype", "")) != "link")


def _jcamp_spectrum(entry: _Entry) -> NamedSpectrum:
    fields = entry.fields
    if "mass" not in fields.get("datatype", "mass").casefold():
        raise ValueError(f"it is no mass spectrum, but {quoted(fields['datatype'])}.")
    forms = [fields[key] for key in _JCAMP_TABLES if key in fields]
    if len(forms) != 1 or "++" in forms[0]:
        raise ValueError("it needs one list of peaks, as after '##PEAK TABLE=(XY..XY)'.")
    if not fields.keys() & {"end", "npoints"}:
        raise ValueError("it has no line '##END=', so it may have been cut short.")
    # ChemStation's titles only number the entries.
    is_numbered = not fields["title"] or fields["title"].casefold().startswith("library entry")
    name = (is_numbered and (fields.get("casname") or fields.get("names"))) or fields["title"]
    spectrum = _spectrum(name, fields.get("molform", ""), entry.peak_lines, fields.get("npoints"))
    if not _NUMBER.fullmatch(factor := fields.get("xfactor", "1")):
        raise ValueError(f"its XFACTOR {quoted(factor)} is not a number.")
    return NamedSpectrum(name, spectrum.mz * float(factor), spectrum.area, spectrum.formula)


def _spectrum(name: str, formula: str, lines: list[str], count: str | None) -> NamedSpectrum:
    """Read pairs of m/z and area, with any separators. Text after a pair annotates it."""
    if not name:
        raise ValueError("it has no name.")
    numbers: list[float] = []
    for line in lines:
        words = [word for word in _SEPARATORS.split(_ANNOTATION.sub(" ", line)) if word]
        end = next((i for i, word in enumerate(words) if not _NUMBER.fullmatch(word)), len(words))
        if end % 2 or (words and not end):
            raise ValueError(f"{quoted(line)} is not pairs of m/z and intensity.")
        numbers += map(float, words[:end])
    mz, area = np.reshape(numbers, (-1, 2)).T
    if count is not None and not (count.isdecimal() and int(count) == len(mz)):
        raise ValueError(f"{quoted(name)} states {quoted(count)} peaks, but lists {len(mz)}.")
    if not (np.isfinite(numbers).all() and area.any()):
        raise ValueError(f"{quoted(name)} has no peak, or one that is infinite.")
    return NamedSpectrum(name, mz, area, formula.replace(" ", ""))

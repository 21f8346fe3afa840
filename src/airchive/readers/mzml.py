"""mzML 1.1, read as a stream. Its terms are known by their accessions, so nothing is fetched."""

import base64
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, XMLPullParser

import numpy as np
from numpy.typing import NDArray

from airchive.chromatogram import Header
from airchive.errors import RawFileError
from airchive.readers import limits
from airchive.readers.channels import (
    MASS_SPECTRA,
    TOTAL_ION_CURRENT,
    Channel,
    ion_in_name,
    make_trace,
)
from airchive.readers.raw_file import RawFile, damaged, inflate
from airchive.readers.scans import Scans
from airchive.readers.stamps import dated_header
from airchive.readers.time_units import seconds_in

_MASS, _INTENSITY, _TIME = "MS:1000514", "MS:1000515", "MS:1000595"
_START_TIME, _LEVEL, _TARGET = "MS:1000016", "MS:1000511", "MS:1000827"
_ZLIB, _PROFILE, _NEGATIVE, _SIM = "MS:1000574", "MS:1000128", "MS:1000129", "MS:1000582"
_TOTAL, _ONE_ION = "MS:1000235", {"MS:1001472", "MS:1000627"}  # monitored, or extracted
_LOWEST, _HIGHEST = "MS:1000501", "MS:1000500"
_NO_SIGNAL = {"MS:1000628", "MS:1003019", "MS:1003020", "MS:1002715"}  # base peak, p, flow, T
_TYPES = {"MS:1000521": "<f4", "MS:1000523": "<f8", "MS:1000519": "<i4", "MS:1000522": "<i8"}
_UNITS = {"UO:0000010": "s", "UO:0000031": "min", "UO:0000028": "ms", "UO:0000032": "h"}
_RECORDS = ("spectrum", "chromatogram", "referenceableParamGroup", "offset")

_Terms = dict[str, dict[str, str]]


class _Scan(NamedTuple):
    time: float
    mass: NDArray[Any]
    intensity: NDArray[Any]
    windows: list[tuple[float, float]]
    function: int  # Waters' name for a scan event; 0 in other files


def recognise(raw: RawFile) -> bool:
    return b"<mzML" in raw.head[:8192]


def _elements(raw: RawFile) -> Iterator[tuple[str, str, Element]]:
    """Yield (event, tag, element). A record is emptied once it has been seen whole."""
    if b"<!DOCTYPE" in raw.head or b"<!--" in raw.head.partition(b"<mzML")[0].rpartition(b"-->")[2]:
        raise damaged("it has a DOCTYPE or an open comment, which mzML has not")
    parser: Any = XMLPullParser(("start", "end"))
    depth = held = unused = 0
    for piece in raw.pieces():
        parser.feed(piece)
        unused += len(piece)
        limits.check_size(unused, limits.TEXT_BYTES, "bytes in one spectrum")
        for event, element in parser.read_events():
            tag = element.tag.rpartition("}")[2]
            depth += 1 if event == "start" else -1
            held += 1
            if depth > limits.XML_DEPTH or held > 20 * limits.HEADER_ITEMS:
                raise damaged(f"its XML is nested deeper than {limits.XML_DEPTH}, or has no end")
            yield event, tag, element
            if event == "end" and tag in _RECORDS:
                element.clear()
                held = unused = 0
    parser.close()


def read_header(raw: RawFile) -> Header:
    sample = ""
    for _, tag, element in _elements(raw):
        if tag == "sample":
            sample = sample or element.get("name", "")
        if tag == "run":
            fields = {**element.attrib, "sample": sample or element.get("id", "")}
            return dated_header("mzML", element.get("startTimeStamp", ""), fields)
    raise damaged("it has no run")


class _Run:
    """The spectra and chromatograms met so far."""

    def __init__(self) -> None:
        self.groups: dict[str, _Terms] = {}
        self.scans: dict[tuple[bool, bool], list[_Scan]] = {}
        self.traces: list[Channel] = []
        self.profile, self.points = False, 0

    def terms(self, element: Element) -> _Terms:
        """Return the terms at and below an element by accession, with those that it refers to."""
        found: _Terms = {}
        for node in element.iter():
            if accession := node.get("accession"):
                found.setdefault(accession, node.attrib)
            elif node.tag.endswith("referenceableParamGroupRef"):
                found = self.groups[node.get("ref", "")] | found
        return found

    def arrays(self, element: Element, *wanted: str) -> list[NDArray[Any]]:
        """Return a record's arrays of the wanted kinds, with times in seconds."""
        found: dict[str, NDArray[Any]] = {}
        stated = element.get("defaultArrayLength")
        for array in element.iterfind("{*}binaryDataArrayList/{*}binaryDataArray"):
            terms = self.terms(array)
            for kind in terms.keys() & wanted:
                values = _decoded(array.findtext("{*}binary") or "", terms)
                length = array.get("arrayLength", stated)
                if length is not None and int(length) != len(values):
                    name = element.get("id")
                    raise damaged(f"'{name}' should have {length} points, and has {len(values)}")
                found[kind] = values * np.float64(_unit(terms[kind])) if kind == _TIME else values
        arrays = [found.get(kind, np.empty(0, np.float32)) for kind in wanted]
        if len(arrays[0]) != len(arrays[1]) or (not found and int(stated or 0)):
            raise damaged(f"the arrays of '{element.get('id')}' are missing or differ in length")
        self.points += len(arrays[0])
        limits.check_size(self.points, limits.CENTROIDS, "points")
        return arrays

    def add_spectrum(self, element: Element) -> None:
        terms = self.terms(element)
        if terms.get(_LEVEL, {}).get("value", "1") != "1" or "MS:1000804" in terms:
            return  # fragments, or an absorption spectrum
        mass, intensity = self.arrays(element, _MASS, _INTENSITY)
        start = terms.get(_START_TIME, {}).get("value", "").strip()
        if not len(mass) and not float(start or 0) > 0:
            return  # a placeholder
        if not start:
            raise damaged(f"'{element.get('id')}' has no scan start time")
        time = float(start) * _unit(terms[_START_TIME])
        windows = [
            (float(ends[_LOWEST].get("value", "")), float(ends[_HIGHEST].get("value", "")))
            for ends in map(self.terms, element.iterfind(".//{*}scanWindow"))
            if ends.keys() >= {_LOWEST, _HIGHEST}
        ]
        function = re.search(r"\bfunction=(\d{1,3})\b", element.get("id", ""))
        scans = self.scans.setdefault((_SIM in terms, _NEGATIVE in terms), [])
        number = int(function[1]) if function else 0
        scans.append(_Scan(time, mass.astype(np.float32), intensity, windows, number))
        limits.check_size(len(scans), limits.POINTS // 5, "spectra")
        self.profile |= _PROFILE in terms

    def add_chromatogram(self, element: Element) -> None:
        terms, name = self.terms(element), element.get("id", "")
        if terms.keys() & _NO_SIGNAL or (_TOTAL in terms and self.scans):
            return
        time, signal = self.arrays(element, _TIME, _INTENSITY)
        if terms.keys() & _ONE_ION:
            mz = float(terms[_TARGET].get("value", "")) if _TARGET in terms else ion_in_name(name)
            name = f"m/z {mz:.8g}" if mz else name
        if len(time):
            name = TOTAL_ION_CURRENT if _TOTAL in terms else name
            self.traces.append(Channel(name, make_trace(time, signal), (element.get("id", ""),)))
            limits.check_size(len(self.traces), limits.CHANNELS, "channels")

    def channels(self) -> list[Channel]:
        channels: list[Channel] = []
        for (is_sim, is_negative), scans in sorted(self.scans.items()):
            name = "SIM" if is_sim and (False, is_negative) in self.scans else TOTAL_ION_CURRENT
            name += " negative" if is_negative and (is_sim, False) in self.scans else ""
            for i, own in enumerate(_by_function(scans)):
                aliases = ("SIM" if is_sim else "scan", *(() if channels else MASS_SPECTRA))
                suffix = f" function {own[0].function}" if i else ""
                channels.append(Channel(name + suffix, self.as_scans(own, is_sim), aliases))
        return channels + self.traces

    def as_scans(self, scans: list[_Scan], is_sim: bool) -> Scans:
        windows = [(i, *ends) for i, scan in enumerate(scans) for ends in scan.windows if ends[1]]
        return Scans(
            np.array([scan.time for scan in scans]),
            np.array([len(scan.mass) for scan in scans]),
            np.concatenate([scan.mass for scan in scans]),
            np.concatenate([scan.intensity for scan in scans]),
            selected_ions=is_sim,
            profile=self.profile,
            windows=np.array(windows, np.float64).reshape(-1, 3),
        )


def _by_function(scans: list[_Scan]) -> list[list[_Scan]]:
    """Part the functions that run side by side. Those that follow each other stay one list."""
    functions: dict[int, list[_Scan]] = {}
    for scan in scans:
        functions.setdefault(scan.function, []).append(scan)
    in_order = sorted(functions.values(), key=lambda own: own[0].time)
    if all(one[-1].time < other[0].time for one, other in pairwise(in_order)):
        return [[scan for own in in_order for scan in own]]
    return [functions[number] for number in sorted(functions)]


def _unit(term: dict[str, str]) -> float:
    unit = _UNITS.get(term.get("unitAccession", "")) or term.get("unitName")
    if not unit:
        raise damaged("a time has no unit")
    return seconds_in(unit)


def _decoded(text: str, terms: _Terms) -> NDArray[Any]:
    kind = next((_TYPES[term] for term in terms if term in _TYPES), None)
    names = " ".join(term.get("name", "") for term in terms.values()).lower()
    if kind is None or "numpress" in names or "zstd" in names:
        raise RawFileError("its arrays are in an unknown encoding. Convert it with zlib, or none.")
    data = base64.b64decode(text)
    return np.frombuffer(inflate(data) if _ZLIB in terms else data, kind)


def read_channels(raw: RawFile) -> list[Channel]:
    run, spectra = _Run(), 0
    for event, tag, element in _elements(raw):
        if event == "start":
            continue
        if tag == "referenceableParamGroup":
            run.groups[element.get("id", "")] = run.terms(element)
        elif tag == "spectrum":
            run.add_spectrum(element)
            spectra += 1
        elif tag == "chromatogram":
            run.add_chromatogram(element)
        elif tag == "spectrumList" and int(element.get("count", spectra)) != spectra:
            raise damaged(f"it should have {element.get('count')} spectra, and has {spectra}")
    if not (channels := run.channels()):
        raise RawFileError("it holds neither MS1 spectra nor a chromatogram.")
    return channels

"""ANDI (AIA) netCDF: chromatograms (ASTM E1947) and mass spectra (ASTM E2077)."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np
from numpy.typing import NDArray

from airchive.chromatogram import Header
from airchive.errors import RawFileError
from airchive.readers import hdf5, limits
from airchive.readers.channels import MASS_SPECTRA, TOTAL_ION_CURRENT, Channel, make_trace
from airchive.readers.netcdf import Classic, is_classic
from airchive.readers.raw_file import RawFile, damaged
from airchive.readers.scans import Scans, stretches
from airchive.readers.stamps import dated_header, make_header
from airchive.readers.time_units import assumed_seconds, seconds_in

SIGNAL = "ordinate_values"
_UNSET = -9999
_STAMP = re.compile(
    r"(\d{4})\D?(\d\d)\D?(\d\d)\D?(\d\d)\D?(\d\d)\D?(\d\d)?(?:\.\d+)?"
    r" *(?:([+-]) *(\d\d?):?(\d\d)?|(Z|UTC|GMT))?"
)


class _Netcdf4:
    """An ANDI file that was saved as netCDF-4, with the face of a classic one."""

    def __init__(self, file: Any) -> None:
        self.variables = file
        self.attributes = self.attributes_of("/")

    def attributes_of(self, name: str) -> dict[str, Any]:
        stored = self.variables[name].attrs
        return {key: hdf5.plain(stored[key]) for key in stored if not key.isupper()}

    def values(self, name: str) -> NDArray[Any]:
        values = hdf5.array(self.variables, name)
        return np.empty(0) if values is None else values.ravel()

    def unclaimed_after(self, name: str) -> bytes:
        return b""


_File = Classic | _Netcdf4


def recognise(raw: RawFile) -> bool:
    if not hdf5.is_hdf5(raw):
        return is_classic(raw)
    with hdf5.open_hdf5(raw.path) as file:
        return SIGNAL in file or "scan_index" in file


@contextmanager
def _opened(raw: RawFile) -> Iterator[_File]:
    if is_classic(raw):
        yield Classic(raw)
    else:
        with hdf5.open_hdf5(raw.path) as file:
            yield _Netcdf4(file)


def read_header(raw: RawFile) -> Header:
    with _opened(raw) as file:
        fields = {key: value for key, value in file.attributes.items() if isinstance(value, str)}
        is_chromatogram = _is_chromatogram(file)
        if is_chromatogram:
            fields["port"] = str(file.attributes_of(SIGNAL).get("autosampler_position", ""))
    stamp = fields.get("injection_date_time_stamp") or fields.get("experiment_date_time_stamp", "")
    names = (fields.get(key) for key in ("sample_name", "sample_id", "experiment_title"))
    fields["sample"] = next(filter(None, names), "")
    name = "ANDI" if is_chromatogram else "ANDI-MS"
    if time := _parse_stamp(stamp):
        return make_header(name, time, fields, stamp)
    return dated_header(name, stamp, fields, raw.reading.date_order)


def read_channels(raw: RawFile) -> list[Channel]:
    with _opened(raw) as file:
        read = _chromatogram if _is_chromatogram(file) else _mass_spectra
        return [read(file, assumed_seconds(raw.reading, 1))]


def _is_chromatogram(file: _File) -> bool:
    if SIGNAL not in file.variables and "scan_acquisition_time" not in file.variables:
        raise RawFileError(f"it is netCDF, but not ANDI: it has neither {SIGNAL} nor scans.")
    return SIGNAL in file.variables


def _parse_stamp(stamp: str) -> datetime | None:
    match = _STAMP.fullmatch(stamp)
    if not match:
        return None
    *parts, sign, hours, minutes, utc = match.groups()
    if hours and not minutes and len(hours) == 2 and int(hours) > 14:
        return None
    offset = timedelta(hours=int(hours or 0), minutes=int(minutes or 0))
    try:
        zone = timezone(-offset if sign == "-" else offset) if sign or utc else None
        year, month, day, hour, minute, second = (int(part or 0) for part in parts)
        return datetime(year, month, day, hour, minute, second, tzinfo=zone)
    except ValueError:
        return None


def _scalar(file: _File, name: str) -> float | None:
    """Return a number that is set. A float32 is taken as the short decimal that it stands for."""
    if name not in file.variables:
        value = file.attributes.get(name)
        return float(value) if isinstance(value, int | float) else None
    values = file.values(name)
    value = float(str(values[0])) if len(values) else np.nan
    return value if abs(value) < 1e30 and value != _UNSET else None


def _scaled(file: _File, name: str) -> NDArray[Any]:
    if name not in file.variables:
        raise damaged(f"it has no '{name}'")
    values, attributes = file.values(name), file.attributes_of(name)
    limits.check_size(len(values), limits.CENTROIDS, f"values of {name}")
    factor, offset = attributes.get("scale_factor") or 1, attributes.get("add_offset") or 0
    if factor == 1 and offset == 0:
        return values.astype(values.dtype.newbyteorder("="))
    return values * np.float64(factor) + np.float64(offset)


def _chromatogram(file: _File, assumed: float) -> Channel:
    signal = _scaled(file, SIGNAL)
    limits.check_size(len(signal), limits.POINTS, "points")
    if file.unclaimed_after(SIGNAL).strip(b"\0\x1a"):
        raise damaged(f"it holds more than the {len(signal)} points that its header gives")
    time = _retention(file, len(signal)) * seconds_in(
        file.attributes.get("retention_unit"), assumed
    )
    unit, detector = (str(file.attributes.get(f"detector_{k}", "")) for k in ("unit", "name"))
    trace = make_trace(time, signal, unit, _ceiling(file, signal))
    return Channel(SIGNAL, trace, (detector,), unnamed=not detector)


def _retention(file: _File, count: int) -> NDArray[np.float64]:
    interval = _scalar(file, "actual_sampling_interval")
    flag = str(file.attributes_of(SIGNAL).get("uniform_sampling_flag", ""))
    if flag.upper().startswith("N") or (not interval and "raw_data_retention" in file.variables):
        return _scaled(file, "raw_data_retention").astype(np.float64)
    if interval is None or interval <= 0:
        raise damaged("it gives no actual_sampling_interval above zero")
    return (_scalar(file, "actual_delay_time") or 0.0) + interval * np.arange(count)


def _ceiling(file: _File, signal: NDArray[Any]) -> float | None:
    """Return the detector's maximum, unless the writer merely put the tallest point there."""
    stated = _scalar(file, "detector_maximum_value")
    if not stated or stated < 0 or not len(signal):
        return None
    top = float(signal.max())
    if top < 0.99 * stated:
        return stated
    is_clipped = top < 1.01 * stated and np.count_nonzero(signal == top) >= 3
    return min(top, stated) if is_clipped and signal.min() < top else None


def _mass_spectra(file: _File, assumed: float) -> Channel:
    time = _scaled(file, "scan_acquisition_time").astype(np.float64)
    time *= seconds_in(file.attributes_of("scan_acquisition_time").get("units"), assumed)
    first, count = (_scaled(file, name).astype(np.int64) for name in ("scan_index", "point_count"))
    mass, intensity = _scaled(file, "mass_values"), _scaled(file, "intensity_values")
    if len(first) != len(count) or len(mass) != len(intensity):
        raise damaged("its lists of scans or of points differ in length")
    _check_scans(first, count, len(mass))
    kind = f"{file.attributes.get('test_scan_function')} {file.attributes.get('experiment_type')}"
    scans = Scans(
        time,
        count,
        stretches(mass, first, count),
        stretches(intensity, first, count),
        selected_ions="selected ion" in kind.lower(),
        profile="continuum" in kind.lower(),
        windows=_windows(file, len(count)),
    )
    mode = "SIM" if scans.selected_ions else "scan"
    return Channel(TOTAL_ION_CURRENT, scans, (*MASS_SPECTRA, mode), unnamed=True)


def _check_scans(first: NDArray[np.int64], count: NDArray[np.int64], stored: int) -> None:
    """Refuse scans that overlap. Gaps are sound: some writers keep other things between scans."""
    start, end = first[count > 0], (first + count)[count > 0]
    overlaps = start[1:] < end[:-1]
    if (count < 0).any() or (start < 0).any() or (end > stored).any() or overlaps.any():
        raise damaged(f"its scans overlap, or do not fit in its {stored} points")


def _windows(file: _File, count: int) -> NDArray[np.float64]:
    """Return scan, lowest and highest m/z, for the scans that state them."""
    ends = [file.values(n) for n in ("mass_range_min", "mass_range_max") if n in file.variables]
    if [len(end) for end in ends] != [count, count]:
        return np.empty((0, 3))
    windows = np.column_stack([np.arange(count), *ends]).astype(np.float64)
    return windows[(windows[:, 1] >= 0) & (windows[:, 2] > 0) & (windows[:, 2] < 1e6)]

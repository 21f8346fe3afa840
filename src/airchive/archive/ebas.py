"""Archives as EBAS NASA-Ames files, one a calendar year and inlet, written by ebas-io."""

import io
import logging
import re
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from airchive.archive.ebas_codes import (
    calibration_scale,
    component,
    laboratory_of,
    master_list,
    originators,
    station_of,
)
from airchive.archive.exported import Exported, Warn, read_for_export
from airchive.files import write_text
from airchive.settings.exports import EbasSettings, ExportSettings, Person
from airchive.units import conversion_factor

_UNITS = {"umol/mol": "ppm", "nmol/mol": "ppb", "pmol/mol": "ppt"}
_CONVERTED_ON_IMPORT = "pmol/mol"  # for the gases that EBAS keeps by mass
_MEASURED_BELOW_LIMIT, _AT_LIMIT, _MISSING = 147, 781, 999
_PTR = "PTR-MS"
_DIGITS = 6
_ADDRESS = ("LINE1", "LINE2", "ZIP", "CITY", "COUNTRY")


def export_ebas(
    archive: Path, folder: Path, settings: ExportSettings, warn: Warn = warnings.warn
) -> list[Path]:
    """Write an archive's files. What EBAS has no name for is left out, with a warning."""
    source, ebas = read_for_export(archive), settings.ebas
    instrument, kind = source.attributes["instrument"], _type(source, ebas)
    name = component(source.attributes["species"], ebas, instrument)
    if kind == _PTR and (kind, "IMG", "air", name) not in master_list("instrument parameter"):
        warn(
            "No EBAS export: from a PTR-MS, EBAS takes most gases only by their ion's mass. Name "
            f"it under `exports.ebas.components`, like `{instrument}/acetone: "
            "mass_59_organic_compounds`."
        )
        return []
    if name is None:
        warn("No EBAS export: EBAS does not know the name. See `exports.ebas.components`.")
        return []
    if (kind, "IMG", "air", name) not in master_list("instrument parameter"):
        keys = "`instrument_types` and `components` under `exports.ebas`"
        warn(f"No EBAS export: EBAS does not take {name} from the type {kind}. See {keys}.")
        return []
    paths, rejected = [], []
    heights = source.values["inlet_height"].astype(str).astype(float)
    for (height, year), values in source.values.groupby(
        [heights, source.values["time"].dt.year], dropna=False
    ):
        if values["time"].dt.floor("s").duplicated().any():
            warn(f"No EBAS export for {year}: EBAS takes no samples less than a second apart.")
            continue
        inlet = (
            f"_{height:g}m" if heights.nunique(dropna=False) > 1 and not np.isnan(height) else ""
        )
        metadata = _identity(source, ebas, name, kind, inlet) | _place(source, ebas, height)
        paths.append(folder / f"{source.name}{inlet}_{year}.nas")
        write_text(paths[-1], _text(source, values, metadata, ebas))
        if ebas.verify and (errors := read_errors(paths[-1])):
            rejected.append(f"{paths[-1].name}: {errors[0]}")
    if paths and not ebas.laboratory:
        guess = f"{metadata['lab_code']} ({metadata['org']['OR_NAME']})"
        warn(f"EBAS files name the station's laboratory, {guess}. Set `exports.ebas.laboratory`.")
    if rejected:
        warn(f"EBAS's checks reject {len(rejected)} of {len(paths)} files. First {rejected[0]}")
    return paths


def _type(source: Exported, settings: EbasSettings) -> str:
    instrument, types = source.attributes["instrument"], settings.instrument_types
    usual = _PTR if (source.values["method"] == "ptr").any() else "online_gc"
    return types.get(f"{instrument}/{source.attributes['site_code']}", types.get(instrument, usual))


def _line(text: str) -> str:
    """Return a user's text as one line, since the header is counted in lines."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _word(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9.+-]+", "-", plain).strip("-") or "instrument"


def _identity(
    source: Exported, settings: EbasSettings, name: str, kind: str, inlet: str
) -> dict[str, Any]:
    attributes = source.attributes
    unit = master_list("parameter")["IMG", "air", name]["PM_UNIT"]
    return {
        "timezone": "UTC",
        "datalevel": "2",
        "regime": "IMG",
        "matrix": "air",
        "comp_name": name,
        "unit": unit if unit in _UNITS else _CONVERTED_ON_IMPORT,
        "instr_type": kind,
        "instr_name": _word(attributes["instrument"]) + inlet,
        "cal_scale": calibration_scale(name, attributes["calibration_scale"]),
        "projects": list(settings.projects),
        "revision": str(settings.revision),
        "revdesc": _line(attributes["history"]) if settings.revision > 1 else None,
    }


def _place(source: Exported, settings: EbasSettings, height: float) -> dict[str, Any]:
    from nilutility.datatypes import DataObject

    attributes = source.attributes
    latitude, longitude = (float(attributes[f"inlet_{name}"]) for name in ("latitude", "longitude"))
    station = station_of(attributes["site_code"], latitude, longitude, settings)
    laboratory = laboratory_of(station, settings)
    people = originators(attributes["data_owner"], attributes["data_owner_email"], settings)
    altitude = float(attributes.get("inlet_base_elevation_masl", np.nan))
    return {
        "station_code": station["ST_STATION_CODE"],
        "platform_code": station["ST_STATION_CODE"][:6] + station["PF_PLATFORM"],
        "station_name": station["ST_NAME"],
        "station_gaw_id": station["ST_GAW_ID"],
        "station_latitude": station["ST_LATITUDE"],
        "station_longitude": station["ST_LONGITUDE"],
        "station_altitude": station["ST_ALTITUDE_ASL"],
        "mea_latitude": latitude,
        "mea_longitude": longitude - 360 if longitude > 180 else longitude,
        "mea_altitude": None if np.isnan(altitude) else altitude,
        "mea_height": None if np.isnan(height) else float(height),
        "lab_code": laboratory["OR_CODE"],
        "method": f"{laboratory['OR_CODE']}_airchive",
        "org": DataObject(**laboratory),
        "originator": [DataObject(**_person(person, laboratory)) for person in people],
        "submitter": [DataObject(**_person(people[0], laboratory))],
    }


def _person(person: Person, laboratory: Any) -> dict[str, Any]:
    return {
        "PS_LAST_NAME": _line(person.last_name),
        "PS_FIRST_NAME": _line(person.first_name),
        "PS_EMAIL": person.email,
        "PS_ORG_NAME": laboratory["OR_NAME"],
        "PS_ORG_ACR": laboratory["OR_ACRONYM"],
        "PS_ORG_UNIT": laboratory["OR_UNIT"],
        "PS_ORCID": None,
    } | {f"PS_ADDR_{part}": laboratory[f"OR_ADDR_{part}"] for part in _ADDRESS}


def _text(
    source: Exported, values: pd.DataFrame, metadata: dict[str, Any], settings: EbasSettings
) -> str:
    from ebas.domain.basic_domain_logic import time_period
    from ebas.io.file.nasa_ames import EbasNasaAmes
    from nilutility.datetime_helper import DatetimeInterval

    file, stream = EbasNasaAmes(), io.StringIO()
    file.sample_times = times = [DatetimeInterval(*pair) for pair in _intervals(values)]
    duration, end = time_period.estimate_sample_duration_code(times), times[-1][1]
    revised = max(end, datetime.combine(settings.revision_date or end.date(), datetime.min.time()))
    methods = ", ".join(sorted(set(values["method"])))
    file.metadata.update(
        metadata,
        revdate=revised,
        creation_time=revised,
        reference_date=datetime(times[0][0].year, 1, 1),
        duration=duration,
        resolution=time_period.estimate_resolution_code(times) or duration,
        comment=_line(
            f"{source.attributes['history']}. Calibration method {methods}, "
            f"on the scale {source.attributes['calibration_scale']}."
        ),
    )
    factor = conversion_factor(source.unit, _UNITS[metadata["unit"]])
    file.variables.extend(_variables(values, factor, metadata))
    file.write(fileobj=stream)
    return stream.getvalue()


def _intervals(values: pd.DataFrame) -> Iterator[tuple[datetime, datetime]]:
    """Return start and end in whole seconds. EBAS takes no empty sample, and no overlap."""
    start = values["time"].to_numpy().astype("datetime64[s]")
    end = start + np.fmax(np.rint(values["sampling_period"].to_numpy()), 1).astype("timedelta64[s]")
    end[:-1] = np.minimum(end[:-1], start[1:])
    return zip(start.tolist(), end.tolist(), strict=True)


def _variables(values: pd.DataFrame, factor: float, metadata: dict[str, Any]) -> Iterator[Any]:
    """Yield the value and its statistics. A non-detect stands at its limit, with EBAS's flag."""
    from nilutility.datatypes import DataObject

    low = np.where(values["mf"] < values["detection_limit"], _MEASURED_BELOW_LIMIT, 0)
    marks = np.where(values["mf"].isna(), _AT_LIMIT, low)
    columns = {
        ("arithmetic mean", "value"): values["mf"].fillna(values["detection_limit"]),
        ("expanded uncertainty 2sigma", "uncertainty"): 2 * values["mf_uncertainty"],
        ("precision", "precision"): values["mf_repeatability"],
        ("detection limit", "limit"): values["detection_limit"],
    }
    typical = factor * columns["arithmetic mean", "value"].abs().median()
    decimals = max(_DIGITS - 1 - int(np.floor(np.log10(typical if typical > 0 else 1))), 1)
    for (statistic, title), column in columns.items():
        numbers = np.round(factor * column.to_numpy(float), decimals)
        if title != "value" and not (numbers > 0).any():
            continue
        missing = np.isnan(numbers)
        flags = np.where(missing, _MISSING, marks)
        about = {key: metadata[key] for key in ("comp_name", "unit")}
        yield DataObject(
            values_=np.where(missing, np.array(None), numbers).tolist(),
            flags=[[flag] if flag else [] for flag in flags.tolist()],
            flagcol=True,
            metadata=DataObject(statistics=statistic, title=title, **about),
        )


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(_line(record.getMessage()))


@contextmanager
def _logged_errors() -> Iterator[list[str]]:
    collector, root = _Collector(), logging.getLogger()
    root.addHandler(collector)
    try:
        yield collector.messages
    finally:
        root.removeHandler(collector)


def read_errors(path: Path) -> list[str]:
    """Return the errors that EBAS's own reader finds in a file."""
    from ebas.io.file.nasa_ames import EbasNasaAmes, EbasNasaAmesReadError

    with _logged_errors() as errors:
        try:
            EbasNasaAmes().read(str(path))
        except EbasNasaAmesReadError as error:
            errors.append(str(error))
    return errors

"""One archive: a compound at a site, in a file that follows CF-1.8 and AGAGE's convention."""

import re
from dataclasses import dataclass, field
from typing import Any

import netCDF4
import numpy as np
import pandas as pd

from airchive.archive.names import standard_name
from airchive.methods.series import method_attributes
from airchive.model import flag_attributes, overruled_attributes, seconds
from airchive.settings.instrument import INSTRUMENT_TYPES
from airchive.settings.site import Contact, Site
from airchive.units import EXPONENTS
from airchive.version import __version__

_FILL = -9999.0
_UNKNOWN = "unknown"


@dataclass(frozen=True)
class Subject:
    """What an archive is of. A joined one has `members`: each instrument's type, by its name."""

    network: str
    contact: Contact
    instrument: str
    sampling_period: float
    site_code: str
    site: Site
    compound: str
    unit: str
    scale: str
    instrument_type: str | None = None
    members: dict[str, str | None] = field(default_factory=dict)


def write_values(archive: netCDF4.Dataset, samples: pd.DataFrame, subject: Subject) -> None:
    """Write one row a sampling time: those of `average_samples`, with their `background`."""
    archive.setncatts(_attributes(samples, subject) | _joined_attributes(samples, subject))
    archive.createDimension("time", len(samples))
    time = archive.createVariable("time", "f8", ("time",), fill_value=False)
    time.setncatts(
        {
            "standard_name": "time",
            "long_name": "start of sampling",
            "units": "seconds since 1970-01-01 00:00:00",
            "calendar": "standard",
            "axis": "T",
        }
    )
    time[:] = seconds(samples["sample_time"].to_numpy())
    _write_station(archive, subject)
    for name, (values, kind, attributes) in _variables(samples, subject).items():
        fill = _FILL if kind[0] == "f" else False
        variable = archive.createVariable(
            name, kind, ("time",), fill_value=fill, zlib=kind != "f8", complevel=1
        )
        variable.setncatts(attributes | {"coordinates": "latitude longitude station"})
        variable[:] = np.nan_to_num(np.broadcast_to(values, len(samples)), nan=_FILL).astype(kind)


def _write_station(archive: netCDF4.Dataset, subject: Subject) -> None:
    for name, units in (("latitude", "degrees_north"), ("longitude", "degrees_east")):
        variable = archive.createVariable(name, "f8", fill_value=False)
        variable.setncatts({"standard_name": name, "long_name": name, "units": units})
        variable[...] = getattr(subject.site, name)
    station = archive.createVariable("station", str)
    station.setncatts({"long_name": "site code", "cf_role": "timeseries_id"})
    station[...] = np.array(subject.site_code, dtype=object)


def _variables(
    samples: pd.DataFrame, subject: Subject
) -> dict[str, tuple[Any, str, dict[str, Any]]]:
    def fraction(meaning: str) -> dict[str, Any]:
        return {"long_name": meaning, "units": f"1e{EXPONENTS[subject.unit]}"}

    main = fraction(f"mole fraction of {subject.compound} in air") | {
        "calibration_scale": subject.scale or _UNKNOWN,
        "ancillary_variables": "mf_repeatability mf_uncertainty detection_limit method flag",
    }
    if name := standard_name(subject.compound):
        main["standard_name"] = name
    values = samples["mole_fraction"]
    if values.isna().all():  # OpenGHG refuses a file with no value
        values = values.fillna(0.0)
        main["comment"] = "Never detected. As at AGAGE, 0 stands for below detection_limit."
    random, systematic = samples["uncertainty_random"], samples["uncertainty_systematic"]
    background = {
        "long_name": "whether the air is unpolluted background air",
        "flag_values": np.array([0, 1], np.int8),
        "flag_meanings": "other background",
    }
    variables = {
        "mf": (values, "f8", main),
        "mf_repeatability": (random, "f8", fraction("random part of the standard uncertainty")),
        "mf_uncertainty": (np.hypot(random, systematic), "f8", fraction("standard uncertainty")),
        "mf_count": (samples["count"], "i4", {"long_name": "injections in the mean", "units": "1"}),
        "detection_limit": (samples["detection_limit"], "f4", fraction("detection limit")),
        "method": (samples["method"], "i1", method_attributes()),
        "flag": (samples["flag"], "i4", flag_attributes()),
        "overruled": (samples["overruled"], "i4", overruled_attributes()),
        "background": (samples["background"], "i1", background),
        "inlet_height": (samples["inlet"], "f4", {"long_name": "inlet above ground", "units": "m"}),
        "instrument_type": _instrument_type(samples, subject),
        "sampling_period": (
            samples["sampling_period"].fillna(subject.sampling_period),
            "f4",
            {"long_name": "time over which the sample was collected", "units": "s"},
        ),
    }
    return variables | ({"instrument": _instrument(samples, subject)} if subject.members else {})


def _instrument(samples: pd.DataFrame, subject: Subject) -> tuple[Any, str, dict[str, Any]]:
    codes = {name: code for code, name in enumerate(subject.members)}
    attributes = {
        "long_name": "instrument that measured the sample",
        "comment": ", ".join(f"{name}={code}" for name, code in codes.items()),
        "flag_values": np.array(list(codes.values()), np.int8),
        "flag_meanings": " ".join(re.sub(r"[^A-Za-z0-9_.+-]", "_", name) for name in codes),
    }
    return samples["instrument"].map(codes), "i1", attributes


def _instrument_type(samples: pd.DataFrame, subject: Subject) -> tuple[Any, str, dict[str, Any]]:
    codes = {name: code for code, name in enumerate(INSTRUMENT_TYPES, -1)}
    attributes = {
        "long_name": "ALE/GAGE/AGAGE instrument type",
        "comment": ", ".join(f"{name}={code}" for name, code in codes.items()),
        "flag_values": np.array(list(codes.values()), np.int8),
        "flag_meanings": " ".join(codes),
    }
    if subject.members:
        own = {name: codes[kind or "UNDEFINED"] for name, kind in subject.members.items()}
        return samples["instrument"].map(own), "i1", attributes
    return codes[subject.instrument_type or "UNDEFINED"], "i1", attributes


def _joined_attributes(samples: pd.DataFrame, subject: Subject) -> dict[str, str]:
    """Name each instrument and its first day, as AGAGE's combined files do."""
    if not subject.members:
        return {}
    types = dict.fromkeys(kind or name for name, kind in subject.members.items())
    attributes = {
        "source": f"surface observation by the instruments {', '.join(subject.members)}",
        "instrument_type": "/".join(types),
    }
    first = samples.groupby("instrument")["sample_time"].min()
    for i, name in enumerate(subject.members, 1):
        attributes |= {f"instrument_{i}": name, f"instrument_date_{i}": f"{first[name]:%Y-%m-%d}"}
    return attributes


def _attributes(samples: pd.DataFrame, subject: Subject) -> dict[str, Any]:
    site, contact = subject.site, subject.contact
    place = site.name or subject.site_code
    return {
        "Conventions": "CF-1.8",
        "featureType": "timeSeries",
        "title": f"{subject.compound} in air at {place}",
        "history": f"Written by airchive {__version__}",
        "source": f"surface observation by the instrument {subject.instrument}",
        "institution": contact.institution or _UNKNOWN,
        "species": subject.compound,
        "calibration_scale": subject.scale or _UNKNOWN,
        "instrument": subject.instrument,
        "instrument_type": subject.instrument_type or subject.instrument,
        "instrument_date": f"{samples['sample_time'].iloc[0]:%Y-%m-%d}",
        "product_type": "mole fraction",
        "frequency": "high-frequency",
        "site_code": subject.site_code,
        "network": subject.network,
        "data_owner": contact.name or _UNKNOWN,
        "data_owner_email": contact.email or _UNKNOWN,
        "station_long_name": place,
        "inlet_latitude": site.latitude,
        "inlet_longitude": site.longitude,
        "inlet_base_elevation_masl": np.nan if site.altitude is None else site.altitude,
        "start_date": f"{samples['sample_time'].iloc[0]:%Y-%m-%d %H:%M:%S}",
        "end_date": f"{samples['sample_time'].iloc[-1]:%Y-%m-%d %H:%M:%S}",
    }

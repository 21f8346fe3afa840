"""Results on disk, as records that can be compared: one frame a compound."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pandas as pd
import xarray as xr

from airchive.archive.provenance import Provenance, read_provenance
from airchive.errors import InputError
from airchive.storage import open_stage
from airchive.units import canonical_unit

_FROM_ARCHIVE = {
    "mf": "mole_fraction",
    "mf_uncertainty": "uncertainty",
    "flag": "flag",
    "method": "method",
    "overruled": "set of overruled flags",
    "instrument": "instrument",
    "detection_limit": "detection_limit",
    "background": "background",
    "inlet_height": "inlet_height",
    "sampling_period": "sampling_period",
}
_FROM_SERIES = ("mole_fraction", "uncertainty", "flag", "method", "detection_limit")


@dataclass(frozen=True)
class Record:
    """One compound's values, indexed by time. They are read only when asked for."""

    unit: str
    values: Callable[[], pd.DataFrame]


@dataclass
class Results:
    """Records by their title, and an archive of each instrument to tell how they were made."""

    series: dict[str, Record] = field(default_factory=dict)
    archives: dict[str, Record] = field(default_factory=dict)
    made_by: dict[str, Path] = field(default_factory=dict)

    def provenance(self, instrument: str) -> Provenance:
        """Return what an instrument's archives record."""
        return read_provenance(self.made_by[instrument])


def open_results(path: Path) -> Results:
    """Open an archive, a folder of archives, a results folder, or a project that has one."""
    if not path.exists():
        raise InputError(f"There is no {path}. Name a results folder or an archive.")
    if (path / "results").is_dir():
        path = path / "results"
    results = Results()
    files = [path] if path.is_file() else [*path.glob("*/series.nc"), *path.glob("archive/*.nc")]
    files = files or list(path.glob("series.nc")) or list(path.glob("*.nc"))
    if not files:
        raise InputError(f"{path} holds no series and no archive. Has the project been run?")
    for file in sorted(files):
        try:
            _add(results, file)
        except (OSError, ValueError, KeyError) as error:
            raise InputError(f"{file} is neither a series nor an archive ({error}).") from None
    return results


def _add(results: Results, file: Path) -> None:
    data = open_stage(file)
    if "mf" in data:
        instrument = data.attrs["instrument"]
        title = f"{instrument} {data.attrs['species']} at {data.attrs['site_code']}"
        unit = canonical_unit(data["mf"].attrs["units"]) or ""
        if title in results.archives:
            title += f" ({file.name})"
        results.archives[title] = Record(unit, partial(_archive_values, file))
        results.made_by.setdefault(instrument, file)
        data.close()
        return
    data = data[list(_FROM_SERIES)]
    for i, compound in enumerate(data["compound"].values):
        record = Record(str(data["unit"].values[i]), partial(_series_values, data, i))
        results.series[f"{file.resolve().parent.name} {compound}"] = record


def _series_values(series: xr.Dataset, compound: int) -> pd.DataFrame:
    columns = {name: series[name].values[:, compound] for name in _FROM_SERIES}
    return pd.DataFrame(columns, index=series["time"].values)


def _archive_values(file: Path) -> pd.DataFrame:
    with open_stage(file) as archive:
        archive["mf"] = archive["mf"].where(archive["flag"] == 0)  # a non-detect may stand as 0
        columns = {
            ours: archive[name].values for name, ours in _FROM_ARCHIVE.items() if name in archive
        }
        return pd.DataFrame(columns, index=pd.DatetimeIndex(archive["time"].values).round("ms"))

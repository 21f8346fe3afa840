"""A month of PTR-TOF files, as ions/s for each spectrum."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from airchive.errors import RawFileError
from airchive.model import DIMS, Floats, add_note, new_stage, with_flags
from airchive.readers.tof import open_spectra
from airchive.settings.ptr import PtrSettings
from airchive.spectra.ion_identity import REFERENCE_IONS, ions_of
from airchive.spectra.ptr.ambient_strip import AmbientStrip
from airchive.spectra.ptr.file import DRIFT, Columns, FileIons, read_file

_TABLE_POINTS = 64
_SIGNAL = {"units": "ions/s"}
_VARIABLES: dict[str, tuple[tuple[str, ...], type, dict[str, str]]] = {
    "signal": (DIMS, np.float32, _SIGNAL),
    "overlap": (DIMS, np.float32, _SIGNAL | {"long_name": "uncertainty from neighbours' tails"}),
    "noise": (DIMS, np.float32, _SIGNAL | {"long_name": "scatter without the compound"}),
    "reference_signal": (("time", "reference"), np.float32, _SIGNAL),
    "reference_noise": (("time", "reference"), np.float32, _SIGNAL),
    "ion_size": (("time",), np.float32, _SIGNAL | {"long_name": "signal of one ion"}),
    "spectrum_flag": (("time",), np.int32, {"long_name": "flags that hold for all ions"}),
    "table_index": (("time",), np.int16, {"long_name": "which of its file's tables was in use"}),
} | {
    f"drift_{name}": (("time",), np.float64, {"units": unit})
    for name, unit in zip(DRIFT, ("hPa", "K", "V"), strict=True)
}


def read_ions(
    folder: Path, runs: pd.DataFrame, compounds: pd.DataFrame, settings: PtrSettings
) -> tuple[xr.Dataset, dict[str, str]]:
    """Return a stage with one step a spectrum, and the files that were left out, with the reason.

    `runs` has `file`, `time` (of the file's start), `type` and `sample`. The dimension `source`
    has each file's mass error and resolution, once for each transmission table that it used.
    """
    mz = np.array([ion.mz for ion in ions_of(compounds)])
    parts: list[Columns] = []
    sources: list[dict[str, Any]] = []
    problems, unscaled, other_reagent, strip = {}, False, False, AmbientStrip()
    for run in runs.sort_values(["time", "file"]).to_dict("records"):
        try:
            with open_spectra(folder / run["file"]) as spectra, np.errstate(all="ignore"):
                ions = read_file(spectra, mz, run["type"], settings)
            rows = _placed(ions.rows, run, settings)
            if parts and rows["time"][0] <= parts[-1]["time"][-1]:
                other = parts[-1]["file"][0]
                raise RawFileError(
                    f"its spectra overlap those of {other}. Check both files' times."
                )
        except RawFileError as error:
            problems[run["file"]] = str(error)
            continue
        parts.append(rows)
        strip.merge(ions.strip)
        tube = spectra.drift_tube
        for index in np.unique(tube.table_index).tolist():
            sources.append(_source(run["file"], index, tube.tables.get(index), ions))
        other_reagent |= bool(tube.other_reagent.any())
        unscaled |= not spectra.unit
    stage = _stage(parts, compounds).assign(_source_variables(sources))
    stage = stage.assign(strip.variables(stage["time"].values))
    stage = stage.assign_coords(mz=("compound", mz), reference=list(REFERENCE_IONS.values()))
    if unscaled:
        text = "Some files lack the scale to ions/s, so their signals are in the file's own unit."
        add_note(stage, f"{text} Ratios to the primary ion do not depend on it.", warning=False)
    if other_reagent:
        add_note(stage, "Spectra of another reagent ion than H3O+ are flagged no_reference.")
    return stage.assign_attrs(concatenate="source strip"), problems


def _placed(rows: Columns, run: dict[Any, Any], settings: PtrSettings) -> Columns:
    """Add each spectrum's time, file, type and sample."""
    since = np.round(rows["seconds"].astype(float) * 1e3).astype("timedelta64[ms]")
    if (np.diff(since) <= np.timedelta64(0)).any():
        raise RawFileError("its spectra are less than a millisecond apart. Set ptr.average.")
    types = np.array([*(period.type for period in settings.periods), run["type"]])
    samples = np.array([*(period.sample or "" for period in settings.periods), run["sample"]])
    return rows | {
        "time": pd.Timestamp(run["time"]).to_datetime64().astype("datetime64[ms]") + since,
        "file": np.full(since.shape, run["file"], dtype=object),
        "type": types[rows["period"].astype(int)],
        "sample": samples[rows["period"].astype(int)],
    }


def _stage(parts: list[Columns], compounds: pd.DataFrame) -> xr.Dataset:
    sizes = {"time": 0, "compound": len(compounds), "reference": len(REFERENCE_IONS)}

    def joined(name: str, kind: Any, dims: tuple[str, ...] = ("time",)) -> Any:
        empty = np.empty([sizes[dim] for dim in dims], kind)
        return np.concatenate([empty, *(part.pop(name).astype(kind) for part in parts)])

    spectra = {name: joined(name, object) for name in ("file", "type", "sample")}
    frame = pd.DataFrame(spectra | {"time": joined("time", "datetime64[ns]")})
    stage = new_stage(frame, compounds if "unit" in compounds else compounds.assign(unit=""))
    for name, (dims, kind, attributes) in _VARIABLES.items():
        stage[name] = (dims, joined(name, kind, dims), attributes)
    return with_flags(
        stage, joined("flag", np.int32, DIMS) | stage["spectrum_flag"].values[:, None]
    )


def _source(file: str, index: int, table: Floats | None, ions: FileIons) -> dict[str, Any]:
    table = np.empty((0, 2)) if table is None else table
    kept = np.unique(np.linspace(0, len(table) - 1, min(len(table), _TABLE_POINTS)).round())
    padded = np.full((_TABLE_POINTS, 2), np.nan)
    padded[: kept.size] = table[kept.astype(int)]
    return {
        "source_file": file,
        "source_table": index,
        "table_mz": padded[:, 0],
        "table_transmission": padded[:, 1],
        "mass_error": np.median([tuning.drift.level for tuning in ions.tunings]),
        "mass_references": min(tuning.references for tuning in ions.tunings),
        "resolution": np.median([tuning.shape.resolution for tuning in ions.tunings]),
    }


def _source_variables(sources: list[dict[str, Any]]) -> dict[str, Any]:
    def along(name: str, kind: type, meaning: str) -> tuple[Any, ...]:
        values: Any = np.array([source[name] for source in sources], kind)
        if name.startswith("table"):
            return ("source", "table_point"), values.reshape(-1, _TABLE_POINTS)
        return "source", values, {"long_name": meaning}

    described = {
        "source_file": (str, "raw file"),
        "source_table": (np.int16, "index of the transmission table in the file"),
        "table_mz": (float, ""),
        "table_transmission": (float, ""),
        "mass_error": (np.float32, "error of the stored mass axis at m/z 100, in ppm"),
        "mass_references": (np.int8, "fewest ions on which the axis was recalibrated"),
        "resolution": (np.float32, "m/z over the full width at half maximum, at m/z 100"),
    }
    return {name: along(name, *what) for name, what in described.items()}

"""The data model that all stages share.

A stage is a dataset on (`time`, `compound`): every injection, sorted, unique, in UTC. What is
known of an injection lies along `time` as coordinates, and `unit` lies along `compound`. Missing
text is "", and a missing number is NaN.
"""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from airchive.flags import Flag, flag_names

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Flags = NDArray[np.int32]
Indices = NDArray[np.intp]

DIMS = ("time", "compound")
TYPES = ("air", "flask", "standard", "target", "blank", "other")
AMBIENT = ("air", "flask")
TEXT_COLUMNS = ("type", "sample", "site", "pair", "file")
READINGS = ("flow", "trap_temperature", "tank_pressure")  # of the instrument; only limits use them
NUMBER_COLUMNS = ("volume", "inlet", "pressure", "temperature", "sampling_period", *READINGS)


def new_stage(injections: pd.DataFrame, compounds: pd.DataFrame) -> xr.Dataset:
    """Return a stage with coordinates only.

    `injections` needs `time` (UTC, no zone attached), and `compounds` needs `compound` and `unit`.
    """
    time = injections["time"].to_numpy("datetime64[ns]")
    if np.isnat(time).any() or (np.diff(time) <= np.timedelta64(0)).any():
        raise ValueError("injection times must be sorted and unique")
    rows = injections.reindex(columns=[*TEXT_COLUMNS, *NUMBER_COLUMNS, "sample_time"])
    coords: dict[str, Any] = {"time": time, "compound": _text(compounds["compound"])}
    coords |= {name: ("time", _text(rows[name])) for name in TEXT_COLUMNS}
    coords |= {name: ("time", rows[name].to_numpy(float)) for name in NUMBER_COLUMNS}
    coords["sample_time"] = ("time", pd.to_datetime(rows["sample_time"]).to_numpy("datetime64[ns]"))
    coords["unit"] = ("compound", _text(compounds["unit"]))
    return xr.Dataset(coords=coords)


def _text(column: pd.Series) -> NDArray[np.str_]:
    return np.array(column.to_numpy(object, na_value="").tolist(), dtype=str)


def derive(source: xr.Dataset, flag: ArrayLike, **variables: ArrayLike) -> xr.Dataset:
    """Return a new stage on the injections of `source`, with (time, compound) arrays in it."""
    shared = {name: c for name, c in source.coords.items() if c.dims and set(c.dims) <= set(DIMS)}
    data = {name: (DIMS, np.asarray(values)) for name, values in variables.items()}
    return with_flags(xr.Dataset(data, coords=shared), flag)


def with_flags(stage: xr.Dataset, flag: ArrayLike) -> xr.Dataset:
    """Return the stage with this `flag`, named as CF asks, and the `valid` that follows from it."""
    bits = np.asarray(flag, dtype=np.int32)
    validity = {"flag_values": np.array([0, 1], np.int8), "flag_meanings": "invalid valid"}
    return stage.assign(
        flag=(DIMS, bits, flag_attributes()), valid=(DIMS, (bits == 0).astype(np.int8), validity)
    )


def flag_attributes() -> dict[str, Any]:
    """Return the CF attributes of a variable that holds `Flag` bits."""
    return {
        "long_name": "reasons why a value is not valid",
        "flag_masks": np.array(list(Flag), dtype=np.int32),
        "flag_meanings": " ".join(flag_names(~0)),
    }


def overruled_attributes() -> dict[str, Any]:
    """Return the CF attributes of a variable that holds the flags which a person has lifted."""
    return flag_attributes() | {"long_name": "flags that a person has overruled"}


def flag_where(condition: ArrayLike, flag: Flag) -> Flags:
    """Return `flag` where the condition holds, and 0 elsewhere."""
    return np.asarray(condition, dtype=bool) * np.int32(flag)


def has_flag(bits: ArrayLike, flag: Flag) -> Bools:
    """Return where any bit of `flag` is set."""
    return (np.asarray(bits) & np.int32(flag)) != 0


def method_result(
    source: xr.Dataset,
    *,
    mole_fraction: Floats,
    random: Floats,
    systematic: Floats,
    flag: Flags,
    scale: Iterable[str],
    detection_limit: Floats | None = None,
) -> xr.Dataset:
    """Return the shape that every calibration method returns; it then adds its own diagnostics.

    `random` and `systematic` are standard uncertainties in the compound's unit. `scale` has one
    name a compound. The method sets NOT_CALIBRATED exactly where it does not apply, so that the
    series goes on to the next method; a value with any other flag stays in the series, flagged.
    """
    uncertainty = np.hypot(random, systematic)
    unexplained = (flag == 0) & ~(np.isfinite(mole_fraction) & np.isfinite(uncertainty))
    if detection_limit is None:
        detection_limit = np.full(mole_fraction.shape, np.nan)
    result = derive(
        source,
        flag | flag_where(unexplained, Flag.NOT_CALIBRATED),
        mole_fraction=mole_fraction,
        uncertainty=uncertainty,
        uncertainty_random=random.astype(np.float32),
        uncertainty_systematic=systematic.astype(np.float32),
        detection_limit=detection_limit.astype(np.float32),
    )
    return result.assign_coords(scale=("compound", np.array(list(scale), dtype=str)))


def table_variables(
    dimension: str, parts: Iterable[pd.DataFrame], kinds: Mapping[str, Any]
) -> dict[str, tuple[str, NDArray[Any]]]:
    """Return the rows of a table as variables `<dimension>_<column>`, for a stage to hold."""
    table = pd.concat([pd.DataFrame(), *parts], ignore_index=True).reindex(columns=list(kinds))
    return {
        f"{dimension}_{name}": (
            dimension,
            _text(table[name]) if kind is str else table[name].astype(kind).to_numpy(),
        )
        for name, kind in kinds.items()
    }


def stored_table(stage: xr.Dataset, dimension: str) -> pd.DataFrame:
    """Return the table that `table_variables` stored."""
    names = [str(name) for name in stage.data_vars if stage[name].dims == (dimension,)]
    return pd.DataFrame({name.removeprefix(f"{dimension}_"): stage[name].values for name in names})


def seconds(time: ArrayLike) -> Floats:
    """Return times as seconds since 1970."""
    since = np.asarray(time, dtype="datetime64[ns]") - np.datetime64(0, "ns")
    return np.asarray(since / np.timedelta64(1, "s"), dtype=np.float64)


def add_note(stage: xr.Dataset, message: str, compound: str = "", warning: bool = True) -> None:
    """Tell the user something, in whole sentences: a warning, or else a decision that was made.

    Warnings reach the closing summary. All notes reach `notes.csv` and the report.
    """
    note = {"level": "warning" if warning else "info", "compound": compound, "message": message}
    stage.attrs["notes"] = json.dumps([*notes(stage.attrs), note])


def notes(attributes: Mapping[Any, Any]) -> list[dict[str, str]]:
    """Return the notes (`level`, `compound`, `message`) among a stage's attributes."""
    return list(json.loads(attributes.get("notes", "[]")))

"""An instrument's months, joined into one stage."""

import json
from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from airchive.flags import Flag
from airchive.model import (
    NUMBER_COLUMNS,
    TEXT_COLUMNS,
    add_note,
    flag_where,
    new_stage,
    notes,
    with_flags,
)


def join_months(months: Iterable[xr.Dataset]) -> tuple[xr.Dataset, dict[str, str]]:
    """Join along `time`, `excerpt`, and whatever a month's `concatenate` attribute lists.

    Also return the problems: the months' own, and files that reach into another file's time.
    """
    parts = list(months)
    problems = {k: v for m in parts for k, v in json.loads(m.attrs.get("problems", "{}")).items()}
    hashes = {k: v for m in parts for k, v in json.loads(m.attrs.get("hashes", "{}")).items()}
    told = [note for month in parts for note in notes(month.attrs)]
    parts = [month for month in parts if month.sizes["time"]] or parts[:1]
    joined = _concatenate(parts)
    time = joined["time"].values
    behind = np.zeros(time.size, bool)
    behind[1:] = time[1:] <= np.maximum.accumulate(time)[:-1]
    if behind.any():
        files = np.unique(joined["file"].values[behind])
        reason = "its spectra overlap those of an earlier file in time. Check both files' times."
        problems |= dict.fromkeys(files.tolist(), reason)
        joined = joined.isel(time=~np.isin(joined["file"].values, files))
    joined.attrs = {k: v for k, v in joined.attrs.items() if k not in ("problems", "notes")}
    joined.attrs["hashes"] = json.dumps({k: v for k, v in hashes.items() if k not in problems})
    for level, compound, message in dict.fromkeys(tuple(note.values()) for note in told):
        add_note(joined, message, compound, level == "warning")
    return joined, problems


def _concatenate(parts: list[xr.Dataset]) -> xr.Dataset:
    first = parts[0]
    extra = first.attrs.get("concatenate", [])
    along = ["time", "excerpt", *(extra.split() if isinstance(extra, str) else extra)]
    variables = {}
    for name, variable in first.variables.items():
        dim = next((d for d in variable.dims if d in along), None)
        pieces = [part.variables[name] for part in parts]
        variables[name] = variable.load() if dim is None else xr.Variable.concat(pieces, dim)
    coords = {name: variables.pop(name) for name in first.coords}
    return xr.Dataset(variables, coords, first.attrs)


def with_tables(
    stage: xr.Dataset, compounds: pd.DataFrame, runs: pd.DataFrame | None
) -> xr.Dataset:
    """Add what the months were not told, so that editing it reads no raw file again."""
    stage = stage.assign_coords(unit=("compound", np.array(compounds["unit"].tolist(), dtype=str)))
    if runs is None:
        return stage
    rows = runs.set_index("file", drop=False).loc[stage["file"].values]
    rows["sample_time"] += stage["time"].values - rows["time"]  # a file may hold many spectra
    known = new_stage(rows.assign(time=stage["time"].values), compounds)
    late = {*TEXT_COLUMNS, *NUMBER_COLUMNS, "sample_time"} - {"type", "sample"}
    rejected = flag_where(rows["rejected"].to_numpy()[:, None], Flag.REJECTED_AT_SOURCE)
    stage = with_flags(stage, stage["flag"].values | rejected)
    return stage.assign_coords({name: known[name].variable for name in sorted(late)})

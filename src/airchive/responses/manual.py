"""The flags table, laid over a stage: what a person has rejected, and what accepted."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from airchive.flags import Flag
from airchive.model import Bools, Flags, Indices, flag_where

NO_NUMBER = Flag.NOT_MEASURED | Flag.NOT_DETECTED | Flag.NO_VOLUME | Flag.NOT_CALIBRATED
"""These flags say that there is no value, so nobody can overrule them."""
CALIBRATING = ("standard", "blank")
"""The types of run on which other runs' values rest."""


def flagged_rows(stage: xr.Dataset, flags: pd.DataFrame) -> Iterator[tuple[Indices, Indices, Any]]:
    """Yield, for each row of the table, the injections and the compounds it covers, and the row.

    Times are compared to the second, which is how users write them, and names in any case.
    """
    time = stage["time"].values.astype("datetime64[s]")
    compounds = np.array(stage["compound"].values.tolist(), dtype=str)
    for row in flags.to_dict("records"):
        start, end = (row[edge].to_datetime64().astype(time.dtype) for edge in ("start", "end"))
        covered = np.arange(time.searchsorted(start), time.searchsorted(end, side="right"))
        for name in ("sample", "site"):
            if row.get(name):
                names, which = np.unique(stage[name].values[covered], return_inverse=True)
                same = [text.casefold() == row[name].casefold() for text in names.tolist()]
                covered = covered[np.array(same, bool)[which]]
        named = (compounds == row["compound"]) | (row["compound"] == "")
        yield covered, np.flatnonzero(named), row


def accepts(row: Any) -> bool:
    """Tell whether a row of the table accepts its values."""
    return bool(row.get("action") == "accept")


@dataclass(frozen=True)
class Verdicts:
    """What the table's rows come to, on (time, compound). A later row wins."""

    rejected: Bools
    accepted: Bools
    """Where the pipeline's flags are overruled."""
    reinstated: Bools
    """Where an acceptance has undone an earlier row's rejection."""


def verdicts(stage: xr.Dataset, flags: pd.DataFrame) -> Verdicts:
    """Return which values are rejected, and which accepted.

    An accepted standard or blank changes the values around it. So their flags are overruled only
    by a row that covers no other kind of run, and not by one that was meant for a stretch of air.
    """
    rejected, accepted, ever = np.zeros((3, stage.sizes["time"], stage.sizes["compound"]), bool)
    calibrates = np.isin(stage["type"].values, CALIBRATING)
    for injections, compounds, row in flagged_rows(stage, flags):
        block = np.ix_(injections, compounds)
        if not accepts(row):
            rejected[block], accepted[block], ever[block] = True, False, True
            continue
        rejected[block] = False
        samples = injections[~calibrates[injections]]
        accepted[np.ix_(samples if samples.size else injections, compounds)] = True
    return Verdicts(rejected, accepted, ever & ~rejected)


def manual_flags(stage: xr.Dataset, flags: pd.DataFrame) -> Flags:
    """Return MANUAL for each (time, compound) that the flags table rejects."""
    return flag_where(verdicts(stage, flags).rejected, Flag.MANUAL)


def overrulable(flag: Flags, accepted: Bools) -> Flags:
    """Return the flags that acceptance lifts: all, unless one says that there is no value."""
    return np.where(accepted & (flag & np.int32(NO_NUMBER) == 0), flag, np.int32(0))


def describe(row: Any) -> str:
    """Return a row of the table as messages name it."""
    names = "".join(f", {key} '{row[key]}'" for key in ("sample", "site") if row.get(key))
    kind = "acceptance" if accepts(row) else "flag"
    return f"The {kind} '{row['reason']}' ({row['start']} to {row['end']} UTC{names})"


def idle_flag_warnings(stage: xr.Dataset, flags: pd.DataFrame) -> list[str]:
    """Return a warning for each row that lies within the record and yet covers no injection.

    A mistyped name or minute would otherwise leave valid what a person has rejected.
    """
    time = stage["time"].values
    return [
        f"{describe(row)} covers no injection. Check its names, and that its times are those of "
        "the injections."
        for covered, _, row in flagged_rows(stage, flags)
        if time.size and not covered.size and row["end"] >= time[0] and row["start"] <= time[-1]
    ]

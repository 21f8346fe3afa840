"""The flags table, laid over a stage."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from airchive.flags import Flag
from airchive.model import Bools, Flags


def flagged_rows(
    stage: xr.Dataset, flags: pd.DataFrame
) -> Iterator[tuple[NDArray[np.intp], Bools, str]]:
    """Yield, for each row of the table, the injections and the compounds it covers, and its reason.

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
        yield covered, (compounds == row["compound"]) | (row["compound"] == ""), row["reason"]


def manual_flags(stage: xr.Dataset, flags: pd.DataFrame) -> Flags:
    """Return MANUAL for each (time, compound) that a row of the flags table covers."""
    bits = np.zeros((stage.sizes["time"], stage.sizes["compound"]), np.int32)
    for injections, compounds, _ in flagged_rows(stage, flags):
        bits[np.ix_(injections, compounds)] = Flag.MANUAL
    return bits


def idle_flag_warnings(stage: xr.Dataset, flags: pd.DataFrame) -> list[str]:
    """Return a warning for each row that lies within the record and yet covers no injection.

    A mistyped name or minute would otherwise leave valid what a person has rejected.
    """
    time, warnings = stage["time"].values, []
    rows = zip(flags.to_dict("records"), flagged_rows(stage, flags), strict=True)
    for row, (covered, _, reason) in rows:
        if time.size and not covered.size and row["end"] >= time[0] and row["start"] <= time[-1]:
            names = "".join(f", {key} '{row[key]}'" for key in ("sample", "site") if row.get(key))
            warnings.append(
                f"The flag '{reason}' ({row['start']} to {row['end']} UTC{names}) covers no "
                "injection. Check its names, and that its times are those of the injections."
            )
    return warnings

"""What a run has to say of an instrument: its notes, and how many values are valid."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from airchive.flags import Flag
from airchive.model import AMBIENT, has_flag, notes


def notes_table(
    stages: dict[str, xr.Dataset], quality: list[dict[str, str]], of_tables: list[dict[str, str]]
) -> pd.DataFrame:
    """Return the notes of the tables and of all stages, warnings first."""
    rows = [{"stage": "tables"} | note for note in of_tables]
    rows += [{"stage": name} | note for name, s in stages.items() for note in notes(s.attrs)]
    rows += [{"stage": "quality"} | note for note in quality]
    table = pd.DataFrame(rows, columns=["level", "stage", "compound", "message"])
    table = table.drop_duplicates(["level", "compound", "message"])
    return table.sort_values("level", ascending=False, kind="stable")


def tally(series: xr.Dataset) -> dict[str, Any]:
    """Count the steps by type, and the values of air and flasks by validity and by flag."""
    ambient = np.isin(series["type"].values, AMBIENT)
    flag = series["flag"].values[ambient]
    bad = flag[flag != 0]
    days = np.datetime_as_string(series["time"].values, unit="D").tolist()
    return {
        "period": days[:1] + days[-1:],
        "types": {k: int(n) for k, n in pd.Series(series["type"].values).value_counts().items()},
        "files": len(set(series["file"].values.tolist())),
        "compounds": series.sizes["compound"],
        "values": flag.size,
        "valid": flag.size - bad.size,
        "flags": {bit.name: n for bit in Flag if (n := int(has_flag(bad, bit).sum()))},
        "without_values": series["compound"].values[~(flag == 0).any(axis=0)].tolist(),
    }

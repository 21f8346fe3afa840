"""An archive, read for export."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd

from airchive.units import canonical_unit

Warn = Callable[[str], None]


@dataclass(frozen=True)
class Exported:
    """The global `attributes`, and `values` by variable, with `time` in UTC, `method` in words."""

    name: str
    attributes: dict[str, Any]
    unit: str
    values: pd.DataFrame


def read_for_export(path: Path) -> Exported:
    """Read all that lies along an archive's `time`."""
    with netCDF4.Dataset(path) as archive:
        along = {name: v for name, v in archive.variables.items() if v.dimensions == ("time",)}
        values = pd.DataFrame(
            {
                name: np.ma.filled(v[:], np.nan if v.dtype.kind == "f" else 0)
                for name, v in along.items()
            }
        )
        values["time"] = pd.to_datetime(np.rint(values["time"] * 1000).astype(np.int64), unit="ms")
        values["mf"] = values["mf"].where(values["flag"] == 0)  # a non-detect may stand as 0
        words = zip(along["method"].flag_values, along["method"].flag_meanings.split(), strict=True)
        values["method"] = values["method"].map(dict(words))
        if "instrument" in along:
            pairs = (pair.rpartition("=") for pair in along["instrument"].comment.split(", "))
            values["instrument"] = values["instrument"].map({int(i): n for n, _, i in pairs})
        attributes = {name: archive.getncattr(name) for name in archive.ncattrs()}
        return Exported(path.stem, attributes, canonical_unit(along["mf"].units) or "", values)

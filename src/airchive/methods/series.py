"""One series from all methods: for each value, the first method that applies."""

from typing import Any

import numpy as np
import xarray as xr

from airchive.flags import Flag
from airchive.model import DIMS, add_note, derive, has_flag

# A method's place here is its number in users' files, so new ones go at the end.
METHOD_NAMES = ("none", "direct", "otto", "indirect", "ecn", "ptr")
_VALUES = (
    "mole_fraction",
    "uncertainty",
    "uncertainty_random",
    "uncertainty_systematic",
    "detection_limit",
)


def method_attributes() -> dict[str, Any]:
    """Return the CF attributes of a variable that holds methods' numbers."""
    return {
        "long_name": "calibration method",
        "flag_values": np.arange(len(METHOD_NAMES), dtype=np.int8),
        "flag_meanings": " ".join(METHOD_NAMES),
    }


def combine_methods(results: dict[str, xr.Dataset]) -> xr.Dataset:
    """Return the series, from the methods' results in order of preference.

    A value that a method flags stays with that method. Falling back would replace the values
    next to a bad standard by ones that rest on the same standard, and hide the flag.
    """
    first = next(iter(results.values()))
    flag = results.get("direct", first)["flag"].values.copy()
    flag |= np.int32(Flag.NOT_CALIBRATED)
    method = np.zeros(flag.shape, np.int8)
    values = {name: np.full(flag.shape, np.nan, first[name].dtype) for name in _VALUES}
    scales: list[dict[str, str]] = [{} for _ in range(flag.shape[1])]
    for name, result in results.items():
        taken = (method == 0) & ~has_flag(result["flag"].values, Flag.NOT_CALIBRATED)
        method[taken] = METHOD_NAMES.index(name)
        np.copyto(flag, result["flag"].values, where=taken)
        for key, array in values.items():
            np.copyto(array, result[key].values, where=taken)
        for i in np.flatnonzero((taken & (flag == 0)).any(axis=0)):
            scales[i].setdefault(str(result["scale"].values[i]), name)
    series = derive(first, flag, **values).assign(method=(DIMS, method, method_attributes()))
    for compound, used in zip(series["compound"].values, scales, strict=True):
        if len(used) > 1:
            listed = " and ".join(f"{scale} ({name})" for scale, name in used.items())
            advice = "Its `method` tells them apart; `prefer` can leave one out."
            add_note(series, f"The series has values on {listed}. {advice}", str(compound))
    joined = np.array([" + ".join(sorted(used)) for used in scales], dtype=str)
    return series.assign_coords(scale=("compound", joined))

"""The series as CSV, one row a value."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from airchive.files import whole_file
from airchive.flags import flag_names
from airchive.methods.series import METHOD_NAMES
from airchive.responses.manual import flagged_rows
from airchive.storage import as_text

HEADER = "time,type,sample,site,compound,unit,mole_fraction,uncertainty,method,valid,flag,reason\n"
_ROWS_AT_ONCE = 200_000


def write_series_table(series: xr.Dataset, flags: pd.DataFrame, path: Path | str) -> None:
    """Write the table. pandas would take five times as long for a decade's four million rows."""
    time = series["time"].values
    whole = (time == time.astype("M8[s]")).all()
    stamps = np.datetime_as_string(time, unit="s" if whole else "ms", timezone="UTC")
    injections = stamps.astype(object) + "," + _joined(series, "type", "sample", "site")
    compounds = _joined(series, "compound", "unit")
    reason, reasons = _manual_reasons(series, flags)
    method, flag = series["method"].values, series["flag"].values
    step = max(1, _ROWS_AT_ONCE // len(compounds))
    with whole_file(path) as part, part.open("w", encoding="utf-8", newline="") as stream:
        stream.write(HEADER)
        for rows in (slice(start, start + step) for start in range(0, len(time), step)):
            cells = np.empty((*flag[rows].shape, 4), dtype=object)
            cells[..., 0], cells[..., 1] = injections[rows, None], compounds
            cells[..., 2] = _numbers(
                *(series[n][rows].values for n in ("mole_fraction", "uncertainty"))
            )
            cells[..., 3] = _endings(method[rows], flag[rows], reason[rows], reasons)
            stream.write("".join(cells.ravel().tolist()))


def _cell(text: str) -> str:
    text = as_text(text)
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;"\r\n\t') else text


def _joined(series: xr.Dataset, *names: str) -> NDArray[np.object_]:
    joined = np.array("", dtype=object)
    for name in names:
        which, words = pd.factorize(series[name].values.astype(object))
        joined = joined + np.array([_cell(word) + "," for word in words], dtype=object)[which]
    return joined


def _numbers(value: NDArray[np.float64], uncertainty: NDArray[np.float64]) -> NDArray[np.object_]:
    pairs = tuple(np.stack([value, uncertainty], axis=-1).ravel().tolist())
    text = ("%.10g,%.7g, " * value.size) % pairs
    return np.array(text.replace("nan", "").split(), dtype=object).reshape(value.shape)


def _endings(
    method: NDArray[np.int8], flag: NDArray[np.int32], reason: NDArray[np.int32], reasons: list[str]
) -> NDArray[np.object_]:
    packed = (reason.astype(np.int64) << 36) | (flag.astype(np.int64) << 4) | method
    which, kinds = pd.factorize(packed.ravel())
    endings = []
    for kind in kinds.tolist():
        bits = (kind >> 4) & 0xFFFFFFFF
        why = " ".join(flag_names(bits)) + (f": {reasons[kind >> 36]}" if kind >> 36 else "")
        endings.append(f"{METHOD_NAMES[kind & 15]},{int(not bits)},{bits},{_cell(why)}\n")
    return np.array(endings, dtype=object)[which].reshape(flag.shape)


def _manual_reasons(series: xr.Dataset, flags: pd.DataFrame) -> tuple[NDArray[np.int32], list[str]]:
    """Return each value's place in a list of the table's reasons, joined where they overlap."""
    place = np.zeros(series["flag"].shape, np.int32)
    reasons = [""]
    for injections, compounds, reason in flagged_rows(series, flags):
        block = injections[:, None], np.flatnonzero(compounds)
        before, which = np.unique(place[block], return_inverse=True)
        place[block] = len(reasons) + which.reshape(place[block].shape)
        reasons += [f"{reasons[i]}; {reason}" if i else reason for i in before]
    return place, reasons

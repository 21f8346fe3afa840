"""The series as CSV: long, with a row a value, and wide, with a row an injection.

The text is put together here, since pandas takes five times as long for a decade's four million
values.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from airchive.files import whole_file
from airchive.flags import flag_names
from airchive.methods.series import METHOD_NAMES
from airchive.model import Floats, Indices
from airchive.responses.manual import accepts, flagged_rows
from airchive.storage import as_text

HEADER = "time,type,sample,site,compound,unit,mole_fraction,uncertainty,method,valid,flag,reason"
HEADER += ",overruled,file\n"
_VALUES_AT_ONCE = 200_000

Texts = NDArray[np.object_]


def write_series_table(
    series: xr.Dataset, flags: pd.DataFrame, limits: pd.DataFrame, path: Path | str
) -> None:
    """Write a row a value, with the reasons that people gave in the `flags` and `limits` tables."""
    injections = _stamps(series["time"].values) + _joined(series, "type", "sample", "site")
    compounds, files = _joined(series, "compound", "unit"), _cells(series["file"].values) + "\n"
    reason, reasons = _given_reasons(series, flags, limits)
    verdict = [series[name].values for name in ("method", "flag", "overruled")] + [reason]
    with whole_file(path) as part, part.open("w", encoding="utf-8", newline="") as stream:
        stream.write(HEADER)
        for rows in _portions(series):
            cells = np.empty((*reason[rows].shape, 6), dtype=object)
            cells[..., 0], cells[..., 1] = injections[rows, None], compounds
            cells[..., 2] = _numbers("%.10g,", series["mole_fraction"].values[rows])
            cells[..., 3] = _numbers("%.7g,", series["uncertainty"].values[rows])
            cells[..., 4] = _verdicts(np.array([column[rows] for column in verdict]), reasons)
            cells[..., 5] = files[rows, None]
            stream.write("".join(cells.ravel().tolist()))


def write_wide_table(series: xr.Dataset, path: Path | str) -> None:
    """Write a row an injection: each compound's value, then their uncertainties, then their flags.

    A flagged value is left empty, so that a spreadsheet's mean of a column takes in none.
    """
    named = list(zip(series["compound"].values, series["unit"].values, strict=True))
    forms = ("{} ({})", "{} uncertainty ({})", "{} flag")
    headings = ["time", "sample_time", "type", "sample", "site", "inlet", "file"]
    headings += [_cell(form.format(*pair)) for form in forms for pair in named]
    injections = _stamps(series["time"].values) + _stamps(series["sample_time"].values)
    injections += _joined(series, "type", "sample", "site")
    injections += _numbers("%g,", series["inlet"].values) + _cells(series["file"].values)
    with whole_file(path) as part, part.open("w", encoding="utf-8", newline="") as stream:
        stream.write(",".join(headings) + "\n")
        for rows in _portions(series):
            flag = series["flag"].values[rows]
            numbers = [
                _numbers(form, np.where(flag == 0, series[name].values[rows], np.nan))
                for form, name in ((",%.10g", "mole_fraction"), (",%.7g", "uncertainty"))
            ]
            ends = np.full((len(flag), 1), "\n", object)
            cells = np.hstack([injections[rows, None], *numbers, _numbers(",%d", flag), ends])
            stream.write("".join(cells.ravel().tolist()))


def _portions(series: xr.Dataset) -> Iterator[slice]:
    step = max(1, _VALUES_AT_ONCE // series.sizes["compound"])
    return (slice(start, start + step) for start in range(0, series.sizes["time"], step))


def _cell(text: str) -> str:
    text = as_text(text)
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;"\r\n\t') else text


def _cells(texts: np.ndarray) -> Texts:
    which, words = pd.factorize(texts.astype(object))
    return np.array([_cell(word) for word in words], dtype=object)[which]


def _joined(series: xr.Dataset, *names: str) -> Texts:
    """Return some coordinates' cells, each followed by a comma."""
    return np.asarray(np.sum([_cells(series[name].values) + "," for name in names], axis=0))


def _stamps(time: np.ndarray) -> Texts:
    """Return times, each followed by a comma."""
    whole = (np.isnat(time) | (time == time.astype("M8[s]"))).all()
    stamps = np.datetime_as_string(time, unit="s" if whole else "ms", timezone="UTC")
    return np.where(np.isnat(time), "", stamps).astype(object) + ","


def _numbers(form: str, values: Floats) -> Texts:
    text = (f"{form} " * values.size) % tuple(values.ravel().tolist())
    return np.array(text.replace("nan", "").split(), dtype=object).reshape(values.shape)


def _verdicts(numbers: Indices, reasons: list[str]) -> Texts:
    """Return the cells from `method` to `overruled`, for (method, flag, overruled, reason)."""
    columns = numbers.reshape(4, -1).astype(np.int64)
    flags = pd.factorize(columns[1] << 31 | columns[2])[0]
    which, kinds = pd.factorize(
        (flags * len(reasons) + columns[3]) * len(METHOD_NAMES) + columns[0]
    )
    examples = np.zeros(kinds.size, np.intp)
    examples[which] = np.arange(which.size)
    texts = []
    for method, flag, overruled, reason in columns[:, examples].T.tolist():
        names = ["accepted despite", *flag_names(overruled)] if overruled else flag_names(flag)
        why = ": ".join(filter(None, [" ".join(names), reasons[reason]]))
        texts.append(f"{METHOD_NAMES[method]},{int(not flag)},{flag},{_cell(why)},{overruled},")
    return np.array(texts, dtype=object)[which].reshape(numbers.shape[1:])


def _given_reasons(
    series: xr.Dataset, flags: pd.DataFrame, limits: pd.DataFrame
) -> tuple[Indices, list[str]]:
    """Return each value's place in a list of the reasons that hold for it, joined in one text."""
    place = np.zeros(series["flag"].shape, np.intp)
    lists: list[list[tuple[str, str]]] = [[]]

    def add(injections: Indices, compounds: Indices, text: str, kind: str, ends: str) -> None:
        block = np.ix_(injections, compounds)
        before, which = np.unique(place[block], return_inverse=True)
        place[block] = len(lists) + which.reshape(place[block].shape)
        lists.extend([[*(own for own in lists[i] if own[0] != ends), (kind, text)] for i in before])

    for injections, compounds, row in flagged_rows(series, flags):
        kinds = ("accept", "reject") if accepts(row) else ("reject", "accept")
        add(injections, compounds, row["reason"], *kinds)
    periods = limits.assign(start=limits["first"], end=limits["last"])
    for injections, compounds, row in flagged_rows(series, periods):
        add(injections, compounds, f"integrated by hand ({row['reason']})", "limits", "limits")
    return place, ["; ".join(text for _, text in own) for own in lists]

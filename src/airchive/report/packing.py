"""Charts and tables as JSON, with their arrays compressed and each stored once."""

import base64
import hashlib
import re
import zlib
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from airchive.report.elements import Chart, Curve, Section, Table
from airchive.report.headings import for_reading

MOST_POINTS = 150_000
_MOST_ROWS = 300
_ROUGH = re.compile("%|uncertainty|deviation|error", re.IGNORECASE)  # these get three digits


class Packer:
    """Collects the arrays that the packed sections refer to by number."""

    def __init__(self) -> None:
        self.arrays: list[list[str]] = []
        self._numbers: dict[bytes, int] = {}

    def sections(self, sections: list[Section]) -> list[dict[str, Any]]:
        """Return the sections that have something to show."""
        packed = []
        for section in sections:
            parts = [
                self._chart(e) if isinstance(e, Chart) else pack_table(e) for e in section.elements
            ]
            if elements := [part for part in parts if part.get("curves") or part.get("rows")]:
                packed.append({"heading": section.heading, "elements": elements})
        return packed

    def _chart(self, chart: Chart) -> dict[str, Any]:
        curves = [packed for curve in chart.curves if (packed := self._curve(curve))]
        if all(curve["style"] == "dashed" for curve in curves):
            curves = []
        marks = [[float(_numbers(np.array([x]))[0]), label] for x, label in chart.marks]
        dated = any(np.asarray(curve.x).dtype.kind == "M" for curve in chart.curves)
        return vars(chart) | {"curves": curves, "marks": marks, "dated": dated}

    def _curve(self, curve: Curve) -> dict[str, Any] | None:
        x, y = np.asarray(curve.x), np.asarray(curve.y, dtype=float)
        shown = np.isfinite(y) if curve.where is None else np.isfinite(y) & np.asarray(curve.where)
        if not shown.any():
            return None
        rows: slice | NDArray[np.intp] = slice(None)
        if y.size > MOST_POINTS or shown.mean() < 0.02:
            rows = _extremes(y, np.flatnonzero(shown))
        packed = {"name": curve.name, "style": curve.style, "colour": curve.colour}
        packed["family"] = curve.family or curve.name
        arrays = {"x": self._x(x[rows]), "y": self._store(_rounded(y[rows], curve.digits or 5))}
        if curve.where is not None:
            arrays["where"] = self._store(np.asarray(curve.where)[rows].astype("u1"))
        if curve.error is not None:
            arrays["error"] = self._store(_rounded(np.asarray(curve.error)[rows], 2))
        if curve.flag is not None:
            arrays["flag"] = self._store(np.asarray(curve.flag)[rows].astype("<i4"))
        if curve.injected is not None:
            arrays["injected"] = self._x(np.asarray(curve.injected)[rows])
        text = None if curve.text is None else np.array(curve.text, dtype=object)[rows].tolist()
        return packed | {"arrays": arrays, "text": text, "digits": curve.digits}

    def _x(self, x: NDArray[Any]) -> int:
        return self._store(_numbers(x) if x.dtype.kind == "M" else _rounded(x, 7))

    def _store(self, values: NDArray[Any]) -> int:
        """Bytes of the same rank are put together first, which lets them compress."""
        key = hashlib.sha1(values.dtype.str.encode() + values.tobytes()).digest()
        if key not in self._numbers:
            self._numbers[key] = len(self.arrays)
            planes = np.frombuffer(values.tobytes(), "u1").reshape(len(values), -1).T
            text = base64.b64encode(zlib.compress(planes.tobytes(), 1)).decode()
            self.arrays.append([values.dtype.str[1:], text])
        return self._numbers[key]


def _numbers(x: NDArray[Any]) -> NDArray[np.float64]:
    return (x.astype("M8[ms]").astype(np.int64) if x.dtype.kind == "M" else x).astype("<f8")


def _rounded(values: ArrayLike, digits: int) -> NDArray[np.float32]:
    """Return single-precision numbers whose needless bits are zero."""
    with np.errstate(over="ignore"):
        single = np.asarray(values, dtype="<f4")
    spare = max(0, 23 - int(np.ceil(digits * np.log2(10))))
    bits = (single.view("<u4") + np.uint32(1 << spare >> 1)) >> spare << spare
    return np.where(np.isfinite(single), bits.view("<f4"), np.float32(np.nan))


def _extremes(y: NDArray[np.float64], rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """Return the rows, or of too many the lowest and highest of each stretch."""
    if len(rows) <= MOST_POINTS:
        return rows
    stretch = -(-2 * len(rows) // MOST_POINTS)
    padded = np.pad(rows, (0, -len(rows) % stretch), "edge").reshape(-1, stretch)
    picks = np.stack([y[padded].argmin(axis=1), y[padded].argmax(axis=1)], axis=1)
    return np.unique(np.take_along_axis(padded, picks, axis=1))


def pack_table(table: Table) -> dict[str, Any]:
    """Return a table's cells as text."""
    frame, caption = for_reading(table.frame.dropna(axis=1, how="all")), table.caption
    if len(frame) > _MOST_ROWS:
        caption += f" These are the first {_MOST_ROWS} of {len(frame):,} rows."
    columns = [[_cell(v, name) for v in cells] for name, cells in frame[:_MOST_ROWS].items()]
    return {
        "title": table.title,
        "caption": caption,
        "columns": list(frame.columns),
        "numeric": [kind.kind in "iuf" for kind in frame.dtypes],
        "rows": [list(row) for row in zip(*columns, strict=True)],
    }


def _cell(value: Any, heading: Hashable) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d %H:%M}"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, float | np.floating):
        return str(value)
    is_rough = -10 < value < 10 and _ROUGH.search(str(heading))  # 99.96 % must not read as 100
    return f"{value:.3g}" if is_rough else f"{value:.5g}"

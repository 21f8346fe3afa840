"""What a PTR file records beside its spectra: the drift tube, the reagent ion, the transmission."""

import re
from dataclasses import dataclass, field
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from airchive.model import Bools, Floats, Indices
from airchive.readers import hdf5

_GROUPS = ("AddTraces/PTR-Reaction", "PTR-Reaction", "AddTraces/PTR-Instrument")
_CONDITIONS = ("voltage", "pressure", "temperature")
_NAMES = {
    "voltage": re.compile(r"(dps)?udrift"),
    "pressure": re.compile(r"(p|press|pressure)drift"),
    "temperature": re.compile(r"(temp)?(t|temp|temperature)drift"),
    "reagent": re.compile(r"prim(ary)?ion(idx|index)?"),
    "table": re.compile(r"transmission(idx|index)"),
}
_RANKS = {"act": 0, "": 1, "set": 2}  # what was measured comes before what was asked for
_HECTOPASCALS = {"pa": 0.01, "kpa": 10.0, "bar": 1000.0, "torr": 1.333224}
_REAGENT_NAMES = ("PTR-PrimaryIons/Descriptions", "PTR-PrimaryIonSettings/Info")
_HYDRONIUM = re.compile(r"h3[o0]|hydronium", re.IGNORECASE)
_OTHER_REAGENT = re.compile(r"(?<![a-z])(no|o2|nh4|kr|xe)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class DriftTube:
    """What is known of a PTR at each spectrum. A GC-TOF's file has none of it.

    Attributes:
        conditions: Those of "voltage" (V), "pressure" (hPa) and "temperature" (K) that the file
            has. They are NaN where nothing was recorded.
        other_reagent: Where the reagent ion was not H3O+.
        table_index: Which of the `tables` was in use.
        tables: The stored transmission tables by index, each (point, 2): m/z, rising, and
            transmission. Empty ones are left out.
    """

    conditions: dict[str, Floats]
    other_reagent: Bools
    table_index: Indices
    tables: dict[int, Floats] = field(default_factory=dict)


def read_drift_tube(file: h5py.File, count: int, rows: Indices) -> DriftTube:
    """Return what the file's traces, which have `count` rows, say at `rows`."""
    traces = [
        trace
        for group in _GROUPS
        for prefix in ("Tw", "")
        for trace in _traces(file, f"{group}/{prefix}", count)
    ]
    found: dict[str, Floats] = {}
    for quantity, _, values in sorted(traces, key=_preference):
        found.setdefault(quantity, values[rows])
    reagent, table = (
        np.rint(np.nan_to_num(found.get(name, np.zeros(len(rows))))).astype(np.intp)
        for name in ("reagent", "table")
    )
    tables = _transmission_tables(file)
    return DriftTube(
        {name: found[name] for name in _CONDITIONS if name in found},
        _is_other_reagent(file, reagent),
        table if len(tables) > 1 else np.zeros_like(table),
        {index: points for index, points in enumerate(tables) if len(points)},
    )


def _preference(trace: tuple[str, int, Floats]) -> tuple[bool, int]:
    """A sensor that is not there logs zeros."""
    quantity, rank, values = trace
    return quantity in _CONDITIONS and not (values > 0).any(), rank


def _traces(file: h5py.File, prefix: str, count: int) -> list[tuple[str, int, Floats]]:
    """Return quantity, rank and values of the traces in one group that have a known name."""
    info = hdf5.array(file, f"{prefix}Info")
    data = None if info is None else hdf5.array(file, f"{prefix}Data")
    if info is None or data is None or data.ndim < 2:
        return []
    width = data.shape[-1]
    if info.ndim == 2 and info.shape[1] != width:
        info = info.T
    info = np.atleast_2d(info)
    table = data.reshape(-1, width).astype(np.float64)
    if data.ndim == 2 and prefix.endswith("Tw") and count % len(table) == 0:
        table = np.repeat(table, count // len(table), axis=0)  # logged once a write
    table = np.vstack([table[:count], np.zeros((max(0, count - len(table)), width))])
    table[~table.any(axis=1)] = np.nan
    traces = []
    for column, label in enumerate(info[0, :width]):
        unit = str(hdf5.plain(info[1, column])).lower() if len(info) > 1 else ""
        name, kind, unit = _parts(str(hdf5.plain(label)), unit)
        for quantity in (quantity for quantity, names in _NAMES.items() if names.fullmatch(name)):
            traces.append((quantity, _RANKS[kind], _converted(quantity, unit, table[:, column])))
    return traces


def _parts(label: str, unit: str) -> tuple[str, str, str]:
    """Return name, "act" or "set" or "", and unit of a label like Udrift_Act[V] or Udrift[Set]."""
    name, _, in_brackets = label.lower().rstrip("] ").partition("[")
    name = re.sub(r"[^a-z]", "", name)
    if in_brackets in ("act", "set"):
        return name, in_brackets, unit
    kind = name[-3:] if name.endswith(("act", "set")) else ""
    return name.removesuffix(kind), kind, in_brackets or unit


def _converted(quantity: str, unit: str, values: Floats) -> Floats:
    if quantity == "temperature" and unit != "k":
        return values + 273.15
    return values * _HECTOPASCALS.get(unit, 1.0) if quantity == "pressure" else values


def _is_other_reagent(file: h5py.File, index: Indices) -> Bools:
    """The file names its reagent ions. Where a name tells nothing, the first one is H3O+."""
    stored = next((n for path in _REAGENT_NAMES if (n := hdf5.array(file, path)) is not None), None)
    is_other = index != 0
    for number, cell in enumerate([] if stored is None else stored.ravel()[:100]):
        name = str(hdf5.plain(cell))
        if _HYDRONIUM.search(name) or _OTHER_REAGENT.search(name):
            is_other[index == number] = not _HYDRONIUM.search(name)
    return np.asarray(is_other)


def _transmission_tables(file: h5py.File) -> list[Floats]:
    """Return each stored table of m/z and transmission, without its padding."""
    single = hdf5.array(file, "PTR-Transmission/Data")
    if single is not None and single.ndim == 2:
        return [_points(single)]
    several = hdf5.array(file, "PTR-Transmission/Masses_Factors")
    if several is None or several.ndim != 3:
        return []
    return [_points(table.T) for table in several[:100]]


def _points(table: NDArray[Any]) -> Floats:
    if 2 not in table.shape:
        return np.empty((0, 2))
    table = (table if table.shape[1] == 2 else table.T).astype(np.float64)
    table = table[(np.isfinite(table) & (table > 0)).all(axis=1)]
    return table[np.unique(table[:, 0], return_index=True)[1]]

"""Keep the fits in the result, and turn them into tables."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from airchive.methods.otto.chain import Link
from airchive.methods.otto.corrections import Corrections
from airchive.methods.otto.links import measured
from airchive.methods.otto.record import Record
from airchive.model import Bools, Floats
from airchive.numerics.sequences import DAY

_COMPOUND = {
    "exponent": "m in C = (C_S + δ_S)·(R/R_S)^m; above 1 the response flattens",
    "exponent_uncertainty": "standard uncertainty of m",
    "tank_scatter": "relative standard deviation of the assigned values about the response curve",
}
_TANK: dict[str, tuple[Any, str]] = {
    "assigned": (np.nan, "the tank's value in the standards table, at its first use"),
    "offset": (np.nan, "δ, which is added to the assigned value"),
    "offset_uncertainty": (np.nan, "standard uncertainty of the assigned value plus δ"),
    "offset_correlation": (np.nan, "correlation of the errors of δ and m"),
    "chained_response": (np.nan, "the tank's response relative to the geometric mean of all"),
    "withheld": (np.int8(0), "1 if the tank is left out of the fit"),
    "diluted": (np.int8(0), "1 if the tank is an S1, the lower one of two"),
    "status": ("", "used, withheld, discordant or unstable; empty without a value or a peak"),
    "reason": ("", "why the tank is withheld"),
    "serves_from": (np.datetime64("NaT", "ns"), "start of the tank's part in the series"),
    "unstable_from": (np.datetime64("NaT", "ns"), "when the series stops using the tank"),
}
_LINK: dict[str, Any] = {
    "compound": str,
    "standard": str,
    "relative_to": str,
    "kind": str,
    "start": "M8[ns]",
    "end": "M8[ns]",
    "ratio": float,
    "uncertainty": float,
    "assigned_ratio": float,
    "wander": float,
    "chained": np.int8,
}


class Evidence:
    """Collects the fits compound by compound, since each record is large and soon let go."""

    def __init__(self, compounds: int, tanks: list[str]) -> None:
        self._tanks = tanks
        self._compound = {name: np.full(compounds, np.nan) for name in _COMPOUND}
        self._tank = {
            name: np.full(
                (len(tanks), compounds), empty, object if isinstance(empty, str) else None
            )
            for name, (empty, _) in _TANK.items()
        }
        self._links: list[dict[str, Any]] = []

    def add(self, column: int, record: Record, fit: Corrections, diluted: Bools) -> None:
        """Keep one compound's fit."""
        fitted = (fit.exponent, fit.exponent_uncertainty, fit.scatter)
        for name, number in zip(_COMPOUND, fitted, strict=True):
            self._compound[name][column] = number
        levels = np.where(fit.having(""), np.nan, fit.levels)
        centre = np.nanmean(levels) if np.isfinite(levels).any() else 0
        tanks = {
            "assigned": record.values,
            "offset": fit.offset,
            "offset_uncertainty": fit.offset_uncertainty,
            "offset_correlation": np.where(np.isfinite(fit.offset), fit.correlation, np.nan),
            "chained_response": np.exp(levels - centre),
            "withheld": ~fit.having("used", ""),
            "diluted": diluted,
            "status": fit.status,
            "reason": fit.reason,
            "serves_from": _times(fit.start),
            "unstable_from": _times(fit.unstable_from),
        }
        for name, values in tanks.items():
            self._tank[name][:, column] = values
        self._links += _link_rows(record, fit, diluted)

    def attach(self, result: xr.Dataset) -> xr.Dataset:
        """Return the result with the fits, and with the ratios along `link`."""
        variables: dict[str, Any] = {
            name: ("compound", values, {"long_name": _COMPOUND[name]})
            for name, values in self._compound.items()
        }
        for name, values in self._tank.items():
            values = values.astype(str) if values.dtype == object else values
            variables[name] = (("standard", "compound"), values, {"long_name": _TANK[name][1]})
        for name, kind in _LINK.items():
            variables[f"link_{name}"] = ("link", np.array([r[name] for r in self._links], kind))
        run = np.where(result["type"].values == "standard", result["sample"].values, "")
        times = [result["time"].values[run == name] for name in self._tanks]
        variables["first_use"] = ("standard", np.array([own[0] for own in times], "M8[ns]"))
        variables["last_use"] = ("standard", np.array([own[-1] for own in times], "M8[ns]"))
        return result.assign(variables).assign_coords(standard=np.array(self._tanks, str))


def _times(days: Floats) -> Any:
    """Round down to the second, as tables have no fractions of one."""
    return pd.to_datetime(np.floor(days * DAY + 1e-4), unit="s").to_numpy("M8[ns]")


def _link_rows(record: Record, fit: Corrections, diluted: Bools) -> list[dict[str, Any]]:
    """Return every measured ratio, S1 over S2, and the links that are not simply one of those."""
    chained = {(k.first, k.second) for k in fit.links if k.kind == "measured"}
    found: list[tuple[Link, float, bool]] = [
        (measured(pair), pair.wander, pair.tanks in chained) for pair in fit.pairs
    ]
    found += [(k, np.nan, True) for k in fit.links if k.kind not in ("measured", "unstable")]
    rows, values = [], record.values
    for link, wander, in_chain in sorted(found, key=lambda item: np.nan_to_num(item[0].start)):
        turn = link.kind == "measured" and diluted[link.second] and not diluted[link.first]
        above, below = (link.second, link.first) if turn else (link.first, link.second)
        ratio = np.exp(-link.ratio if turn else link.ratio)
        row = (
            *(record.compound, record.names[above], record.names[below], link.kind),
            *_times(np.array([link.start, link.end])),
            *(ratio, ratio * link.uncertainty, values[above] / values[below], wander, in_chain),
        )
        rows.append(dict(zip(_LINK, row, strict=True)))
    return rows


def ratios_table(result: xr.Dataset) -> pd.DataFrame:
    """Return the measured, bridged and given response ratios."""
    return pd.DataFrame({name: result[f"link_{name}"].values for name in _LINK})


def corrections_table(result: xr.Dataset) -> pd.DataFrame:
    """Return a row for each compound and tank that has an offset. It is what `frozen` reads."""
    compound, tank = np.nonzero(np.isfinite(result["offset"].values.T))
    columns = {
        "compound": result["compound"].values[compound],
        "standard": result["standard"].values[tank],
        "unit": result["unit"].values[compound],
        "value": result["assigned"].values[tank, compound],
        "offset": result["offset"].values[tank, compound],
        "offset_uncertainty": result["offset_uncertainty"].values[tank, compound],
        "exponent": result["exponent"].values[compound],
        "exponent_uncertainty": result["exponent_uncertainty"].values[compound],
        "correlation": result["offset_correlation"].values[tank, compound],
        "status": result["status"].values[tank, compound],
        "start": result["serves_from"].values[tank, compound],
        "end": result["last_use"].values[tank].astype("M8[s]") + np.timedelta64(1, "s"),
        "unstable_from": result["unstable_from"].values[tank, compound],
        "reason": result["reason"].values[tank, compound],
    }
    return pd.DataFrame(columns)

"""A compound through time: its record, and the panels that share the record's time axis."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from airchive.model import NUMBER_COLUMNS, Bools, Flags, Floats, Indices
from airchive.report.elements import FLAGGED, GUIDE
from airchive.review.results import Compound, Results
from airchive.review.stage_file import NO_TIME, Times
from airchive.tables.text import folded
from airchive.units import conversion_factor

_MOST_POINTS = 1500  # of a panel. Zooming in asks again, and so brings back every point
_FEWEST_POINTS = 30  # of a curve, however many others share its panel
_MOST_NAMED = 8  # tanks or sites with a colour of their own
_MOST_MARKS = 40
_USUAL = ("standards", "blanks", "retention", "precision")


@dataclass(frozen=True)
class _Points:
    """Some injections of a compound, drawn at the times `x`."""

    name: str
    x: Times
    y: Floats
    where: Bools
    flag: Flags | None = None
    error: Floats | None = None
    style: str = "points"
    colour: str | None = None
    digits: int = 5
    source: Compound | None = None
    """The compound that is laid over the record, if it is not the record's own."""


def compound_view(
    results: Results,
    compound: Compound,
    wanted: list[str] | None,
    overlays: list[str],
    period: tuple[float, float],
) -> dict[str, Any]:
    """Return the record and the `wanted` panels, or the usual ones, and what else can be shown."""
    flag, titles = compound.flags(), _titles(compound)
    others = _overlays(results, compound)
    laid = [p for name in overlays if name in others for p in _overlay(compound, others[name])]
    if wanted is None:
        wanted = [*_USUAL, *(f"series/{name}" for name in NUMBER_COLUMNS[:1])]
    record = [*_record(compound, flag), *laid]
    panels = [{"title": f"{compound.name} ({compound.unit})"} | _packed(compound, record, period)]
    for key in (key for key in titles if key in wanted):
        curves = list(_panel(compound, key, flag))
        panels.append({"key": key, "title": titles[key]} | _packed(compound, curves, period))
    bits = int(np.bitwise_or.reduce(flag, initial=0))
    return {
        "panels": panels,
        "choices": titles,
        "overlays": {
            name: "its flasks" if other is compound else f"{name} ({other.scale or 'no scale'})"
            for name, other in others.items()
        },
        "marks": _tank_changes(compound),
        "site": compound.instrument.frozen.get("settings/sampling", {}).get("site", ""),
        "flags_in_use": bits,
    }


def _titles(compound: Compound) -> dict[str, str]:
    """Return the title of every panel that has something to show, by its key."""
    instrument = compound.instrument
    kinds = {"standards": "standard", "blanks": "blank", "targets": "target"}
    titles = {key: key.capitalize() for key, kind in kinds.items() if kind in instrument.types}
    if "responses" in instrument.stages:
        if np.isfinite(compound.column("peaks", "retention_time")).any():
            titles["retention"] = "Retention (s)"
        titles |= {"precision": "Precision (%)"} if "standards" in titles else {}
    for name in NUMBER_COLUMNS:
        if np.isfinite(compound.column("series", name)).any():
            titles[f"series/{name}"] = name.replace("_", " ").capitalize()
    for stage, file in (instrument.stages | {"series": instrument.series}).items():
        for name in (*file.quantities("time", "compound"), *file.quantities("time")):
            if name not in (*NUMBER_COLUMNS, "retention_time", "precision"):
                unit = file.attribute(name, "units")
                titles[f"{stage}/{name}"] = f"{stage}: {name.replace('_', ' ')}" + (
                    f" ({unit})" if unit.isalpha() else ""
                )
    return titles


def _record(compound: Compound, flag: Flags) -> Iterator[_Points]:
    instrument = compound.instrument
    value, error = (compound.column("series", name) for name in ("mole_fraction", "uncertainty"))
    # A laboratory that runs no air still has something to show.
    shown = instrument.ambient if instrument.ambient.any() else instrument.types != "blank"
    for kind in pd.unique(instrument.types[shown]):
        own = (instrument.types == kind) & (flag == 0)
        for site, where in _by_name(instrument.sites, own, "all sites"):
            yield _Points(f"{kind} {site}".strip(), instrument.time, value, where, error=error)
    yield from _flagged(compound, value, shown, flag)


def _flagged(compound: Compound, y: Floats, shown: Bools, flag: Flags) -> Iterator[_Points]:
    """Yield the flagged values. Those with no number lie along the bottom, to be clicked too."""
    time, bad, good = compound.instrument.time, shown & (flag != 0), y[shown & (flag == 0)]
    yield _Points("flagged", time, y, bad, flag, style="crosses", colour=FLAGGED)
    floor = np.full(y.size, np.nanmin(good) if np.isfinite(good).any() else 0.0)
    empty = bad & np.isnan(y)
    yield _Points("no value", time, floor, empty, flag, style="crosses", colour=GUIDE, digits=0)


def _by_name(names: np.ndarray, where: Bools, together: str) -> Iterator[tuple[str, Bools]]:
    codes, distinct = pd.factorize(names[where])
    if len(distinct) > _MOST_NAMED:
        yield together, where
        return
    for code, name in enumerate(distinct):
        own = where.copy()
        own[where] = codes == code
        yield name, own


def _panel(compound: Compound, key: str, flag: Flags) -> Iterator[_Points]:
    instrument = compound.instrument
    time, types = instrument.time, instrument.types
    if key in ("standards", "blanks", "targets"):
        shown = types == key.removesuffix("s")
        source = ("ions", "signal") if "ions" in instrument.stages else ("responses", "response")
        y = compound.column(*(("series", "mole_fraction") if key == "targets" else source))
        for name, where in _by_name(instrument.samples, shown & (flag == 0), key):
            yield _Points(name, time, y, where)
        yield from _flagged(compound, y, shown, flag)
    elif key == "precision":
        y = 100 * compound.column("responses", "precision")
        yield _Points("", time, y, types == "standard", digits=2)
    else:
        stage, name = ("peaks", "retention_time") if key == "retention" else key.split("/")
        y = compound.column(stage, name)
        for kind in pd.unique(types):
            yield _Points(kind, time, y, (types == kind) & (flag == 0))
        yield _Points("flagged", time, y, flag != 0, flag, style="crosses", colour=FLAGGED)


def _overlays(results: Results, compound: Compound) -> dict[str, Compound]:
    """Return the same gas on each other instrument, and on its own if that runs flasks."""
    found = {compound.instrument.name: compound} if "flask" in compound.instrument.types else {}
    for instrument in results.instruments.values():
        for name in instrument.compounds:
            if folded(name) == folded(compound.name) and instrument is not compound.instrument:
                found[instrument.name] = instrument.compound(name)
    return found


def _overlay(compound: Compound, other: Compound) -> Iterator[_Points]:
    """Yield valid values at their time of sampling, in the record's unit."""
    instrument, factor = other.instrument, conversion_factor(other.unit, compound.unit)
    sampled = instrument.series.read("sample_time")
    value, error = (factor * other.column("series", n) for n in ("mole_fraction", "uncertainty"))
    points = _Points("", np.where(sampled == NO_TIME, instrument.time, sampled), value, value > 0)
    valid = other.flags() == 0
    for kind in ("flask",) if other is compound else ("air", "flask"):
        for site, where in _by_name(instrument.sites, valid & (instrument.types == kind), ""):
            name = f"{instrument.name} {kind} {site}".strip() + ", as sampled" * (other is compound)
            name += f" (on {other.scale})" * (other.scale != compound.scale)
            yield replace(points, name=name, where=where, error=error, source=other)


def _tank_changes(compound: Compound) -> list[tuple[int, str]]:
    """Return when each standard was first run, but for the first."""
    instrument = compound.instrument
    rows = np.flatnonzero(instrument.types == "standard")
    first = rows[~pd.Index(instrument.samples[rows]).duplicated()][1:]
    marks = [(instrument.time[row], instrument.samples[row]) for row in first]
    return marks if len(marks) <= _MOST_MARKS else []


def _packed(
    compound: Compound, curves: list[_Points], period: tuple[float, float]
) -> dict[str, Any]:
    """Return the points within a period, thinned where there are too many to draw."""
    chosen = [
        np.flatnonzero(c.where & np.isfinite(c.y) & (c.x >= period[0]) & (c.x <= period[1]))
        for c in curves
    ]
    total = sum(rows.size for rows in chosen)
    packed: list[dict[str, Any]] = []
    for curve, rows in zip(curves, chosen, strict=True):
        if not rows.size:
            continue
        rows = extremes(curve.y, rows, max(_MOST_POINTS * rows.size // total, _FEWEST_POINTS))
        source = curve.source or compound
        arrays = {name: getattr(curve, name) for name in ("x", "y", "error", "flag")}
        packed.append(
            {name: getattr(curve, name) for name in ("name", "style", "colour", "digits")}
            | {name: values[rows] for name, values in arrays.items() if values is not None}
            | {"time": source.instrument.time[rows], "text": source.instrument.samples[rows]}
            | {"instrument": source.instrument.name, "compound": source.name}
            | {"is_laid_over": curve.source is not None}
        )
    return {"curves": packed, "is_thinned": total > sum(c["x"].size for c in packed)}


def extremes(y: Floats, rows: Indices, most: int) -> Indices:
    """Return the rows, or if there are over `most`, the lowest and highest of each stretch.

    >>> extremes(np.array([1.0, 9, 5, 4, 7, 2]), np.arange(6), 4)
    array([0, 1, 4, 5])
    """
    if rows.size <= most:
        return rows
    length = -(-2 * rows.size // most)
    stretches = np.pad(rows, (0, -rows.size % length), "edge").reshape(-1, length)
    picks = np.stack([y[stretches].argmin(axis=1), y[stretches].argmax(axis=1)], axis=1)
    return np.unique(np.take_along_axis(stretches, picks, axis=1))

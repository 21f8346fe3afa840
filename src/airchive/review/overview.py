"""The first view: every compound through time, what needs attention, and what is new."""

from typing import Any

import numpy as np

from airchive.flags import REASONS, Flag
from airchive.review.results import Instrument

_STEPS = 160  # along a small chart
_ENOUGH_VALID = 0.8
_MOST_PROBLEMS = 5
_MOST_WARNINGS = 200


def instrument_overview(instrument: Instrument, reviewed: tuple[int, int] | None) -> dict[str, Any]:
    """Return an instrument at a glance. `reviewed` is the last run then seen, and their number."""
    time, rows = instrument.time, np.flatnonzero(instrument.ambient)
    value, flag = (instrument.series.read(name)[rows] for name in ("mole_fraction", "flag"))
    until, seen = reviewed or (None, 0)
    known = 0 if until is None else int(time.searchsorted(until, side="right"))
    is_bad = flag != 0
    value[is_bad] = np.nan
    span = max(int(np.ptp(time)) if time.size else 0, 1)
    steps, first = np.unique((time[rows] - time[:1]) * (_STEPS - 1) // span, return_index=True)
    low, high = np.fmin.reduceat(value, first), np.fmax.reduceat(value, first)
    flagged = np.logical_or.reduceat(is_bad, first)
    first_new = rows.searchsorted(known)
    compounds = []
    for i, name in enumerate(instrument.compounds):
        bad = np.flatnonzero(is_bad[:, i])
        last = rows.size - 1 - int(is_bad[::-1, i].argmin()) if rows.size else None
        new = bad[bad >= first_new]
        compounds.append(
            {
                "name": name,
                "unit": instrument.units[i],
                "low": low[:, i],
                "high": high[:, i],
                "flagged_steps": steps[flagged[:, i]],
                "last": None if last is None else value[last, i],
                "flagged": bad.size,
                "new_flagged": new.size,
                "first_new_flagged": time[rows[new[0]]] if new.size else None,
                "reason": _commonest_reason(flag[bad, i]),
            }
        )
    return {
        "name": instrument.name,
        "period": [*time[:1], *time[-1:]],
        "runs": time.size,
        "values": rows.size,
        "reviewed": until,
        "new_runs": time.size - known,
        "late_runs": max(known - seen, 0),
        "candidates": len(rising := instrument.result_table("candidates").get("rising", ())),
        "rising": int(sum(rising)),
        "steps": steps,
        "step_count": _STEPS,
        "compounds": compounds,
        "attention": _attention(instrument, compounds, rows.size),
    }


def _commonest_reason(flags: np.ndarray) -> str:
    kinds, counts = np.unique(flags, return_counts=True)
    totals = {bit: counts[kinds & int(bit) != 0].sum() for bit in Flag}
    return REASONS[max(totals, key=totals.__getitem__)] if flags.size else ""


def _attention(
    instrument: Instrument, compounds: list[dict[str, Any]], values: int
) -> list[dict[str, str]]:
    """Return the files left out, the compounds with few valid values, and the warnings."""
    problems, notes = (instrument.result_table(name).values for name in ("problems", "notes"))
    items = [("", f"{file} was left out: {why}") for file, why in problems[:_MOST_PROBLEMS]]
    if len(problems) > _MOST_PROBLEMS:
        items.append(("", f"{len(problems):,} files were left out in all; see problems.csv."))
    if not values:
        items.append(("", "No run is air or a flask, so there is no archive."))
    for compound in compounds:
        if (share := 1 - compound["flagged"] / max(values, 1)) < _ENOUGH_VALID:
            text = f"Only {share:.0%} of the values are valid. Most often: {compound['reason']}."
            items.append((compound["name"], text))
    warnings = [(name, text) for level, _, name, text in notes if level == "warning"]
    items += warnings[:_MOST_WARNINGS]
    if len(warnings) > _MOST_WARNINGS:
        items.append(("", f"There are {len(warnings):,} warnings in all; see notes.csv."))
    return [{"compound": name, "message": text} for name, text in items]

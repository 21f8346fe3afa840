"""The rows of tanks.csv: a standards table that says where each value comes from."""

import numpy as np
import pandas as pd

from airchive.model import Floats
from airchive.numerics.sequences import YEAR
from airchive.standards.assigned import Assigned
from airchive.standards.joint_fit import JointFit

COLUMNS: dict[str, object] = {
    "standard": str,
    "compound": str,
    "value": float,
    "uncertainty": float,
}
COLUMNS |= {"unit": str, "scale": str, "date": "datetime64[ns]"}
COLUMNS |= {"origin": str, "chain": str, "anchors": str, "annual_drift": float}

ANCHOR, CERTIFICATES, COMPARISONS, NOT_LINKED = (
    "anchor",
    "certificates",
    "comparisons",
    "not linked",
)
CHAIN_MARK = " < "

_DATED_ROWS = 13  # Lines between so many follow a parabola to 0.7 % of its bend.
_LEVEL = 1.1  # A stable tank whose uncertainty changes by less than this factor gets one row.
_NAMED_SHARE = 0.05
_HOUR = 3600 / YEAR


def tank_rows(
    fit: JointFit, tank: str, given: pd.DataFrame, span: tuple[float, float]
) -> pd.DataFrame:
    """Return one compound's rows for a linked tank. `given` has its rows of the standards table.

    `span` is the time in which it was run or compared, in years since 1970.
    """
    anchor = fit.anchors.get(tank)
    is_dated = anchor is not None and anchor.year.size > 1
    year = _grid(np.array([*span, *(anchor.year if anchor and is_dated else [])]))
    if anchor is None:
        rows = _rows(year, fit.at(tank, year)).assign(origin=COMPARISONS)
        shares = sorted(fit.shares(tank).items(), key=lambda item: -item[1])
        named = [f"{name} {100 * share:.0f} %" for name, share in shares if share >= _NAMED_SHARE]
        rows["anchors"] = "; ".join(named)
    elif anchor.curve or is_contradicted(fit, tank):
        if is_dated and not anchor.curve:
            year = np.union1d(year, anchor.year)
        stated = anchor.at(year)
        miss = np.abs(fit.at(tank, year).value - stated.value) * is_contradicted(fit, tank)
        for mismatch in fit.mismatches:
            miss = np.maximum(miss, stated.value * mismatch.share * (tank in mismatch.anchors))
        rows = _rows(year, Assigned(stated.value, np.hypot(stated.uncertainty, miss)))
        rows["origin"] = CERTIFICATES if anchor.curve else ANCHOR
    else:
        rows = given.sort_values("date").assign(origin=ANCHOR)
    return rows.assign(chain=CHAIN_MARK.join(fit.chains[tank]), annual_drift=_annual_drift(rows))


def is_contradicted(fit: JointFit, anchor: str) -> bool:
    """Tell whether comparisons show an anchor to be off, or to drift, beyond its uncertainty."""
    is_off = any(anchor in mismatch.anchors for mismatch in fit.mismatches)
    return is_off or abs(fit.drifts[anchor].change) > fit.anchors[anchor].relative_uncertainties[0]


def as_dates(year: Floats) -> np.ndarray:
    """Return years since 1970 as times, to the second."""
    return np.rint(year * YEAR).astype("datetime64[s]").astype("datetime64[ns]")


def _grid(year: Floats) -> Floats:
    """Return even steps, on whole hours, that enclose these times."""
    first, last = np.floor(year.min() / _HOUR), np.ceil(year.max() / _HOUR)
    return np.asarray(np.unique(np.rint(np.linspace(first, last, _DATED_ROWS))) * _HOUR)


def _rows(year: Floats, held: Assigned) -> pd.DataFrame:
    rows = pd.DataFrame(held._asdict() | {"date": as_dates(year)})
    if np.ptp(held.value) == 0 and held.uncertainty.max() <= _LEVEL * held.uncertainty.min():
        return rows.nlargest(1, "uncertainty").assign(date=pd.NaT)
    return rows


def _annual_drift(rows: pd.DataFrame) -> float:
    """Return the change from the first row to the last, in % a year."""
    if len(rows) < 2:
        return 0.0
    first, last = rows.iloc[0], rows.iloc[-1]
    years = (last["date"] - first["date"]).total_seconds() / YEAR
    return float(100 * (last["value"] - first["value"]) / rows["value"].mean() / years)

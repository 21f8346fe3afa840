"""The Otto corrections (NOAA HATS)."""

import numpy as np
import pandas as pd

from airchive.methods.otto.method import otto_tables
from airchive.model import Bools, Floats
from airchive.report.elements import (
    FLAGGED,
    GUIDE,
    TIME,
    Chart,
    Curve,
    Section,
    Style,
    Table,
    level,
)
from airchive.report.results import Compound

_ESTIMATES = {
    "s1": "S1",
    "s2": "S2",
    "s1_s2": "S1-S2",
    "s1_plus": "S1+",
    "s2_plus": "S2+",
    "s1_s2_plus": "S1-S2+",
}
_SHOWN = ["standard", "value", "offset", "offset_uncertainty", "status", "reason"]
_COLOURS = {"s1": "#cc3311", "s2": "#0072b2", "s1_s2": "#009e73"}  # the paper's hues
_PALE = {"s1": "#f0b3a6", "s2": "#a3cce3", "s1_s2": "#a3dcc9"}
_MOST_SAMPLES = 2000  # of a site
_SMOOTHED = 9  # samples; enough to pass over a few polluted ones


def otto_evidence(compound: Compound) -> Section:
    """Return the ratios, the fit, the offsets and the six estimates."""
    tables = otto_tables(compound.results.stages["otto"])
    tanks, ratios = (compound.rows(tables[name]) for name in ("otto_corrections", "otto_ratios"))
    charts = [_ratios(compound, ratios), _fit(compound), _offsets(compound), *_estimates(compound)]
    charts += [_at_site(compound, site, rows) for site, rows in compound.results.sites.items()]
    return Section(
        "Otto corrections", [*charts, Table("Tanks", tanks[_SHOWN]), Table("Ratios", ratios)]
    )


def _ratios(compound: Compound, ratios: pd.DataFrame) -> Chart:
    """Fig. 1: each injection, and for each pair of tanks its median and its assigned ratio."""
    results, pairs = compound.results, ratios[ratios["kind"] == "measured"]
    spans = pairs[["start", "end"]].to_numpy()
    names = (pairs["standard"] + " / " + pairs["relative_to"]).tolist()
    curves = [
        Curve("injection", results.time, compound("otto", "tank_ratio"), colour="#9ca3af"),
        *_levels("median", spans, pairs["ratio"].to_numpy(), names, "line", FLAGGED),
        *_levels("assigned", spans, pairs["assigned_ratio"].to_numpy(), names, "line", "#5b21b6"),
    ]
    caption = (
        "The diluted tank's response over its partner's is level while both are stable. A median "
        "that keeps to one side of the assigned values' ratio shows a curved response."
    )
    return Chart(
        "Ratio of the two tanks", TIME, "S1 / S2", curves, caption, results.tank_changes, "wide"
    )


def _levels(
    name: str, spans: np.ndarray, values: Floats, texts: list[str], style: Style, colour: str
) -> list[Curve]:
    """Return a level line for each span of time, with one entry in the legend."""
    known = np.flatnonzero(np.isfinite(values) & ~np.isnat(spans).any(axis=1))
    return [
        Curve(name * (n == 0), spans[i], [values[i]] * 2, style, text=[texts[i]] * 2, colour=colour)
        for n, i in enumerate(known)
    ]


def _fit(compound: Compound) -> Chart:
    """Eq. 3: each pair of tanks in both directions."""
    names = compound.results.stages["otto"]["standard"].values
    response, value = (np.log(compound("otto", n)) for n in ("chained_response", "assigned"))
    x, y = (np.subtract.outer(a, a).ravel() for a in (response, value))
    used = compound("otto", "withheld") == 0
    both, pairs = (
        np.outer(used, used).ravel(),
        np.isfinite(x + y) & ~np.eye(len(names), dtype=bool).ravel(),
    )
    exponent, error = (float(compound("otto", n)) for n in ("exponent", "exponent_uncertainty"))
    text = [f"{a} / {b}" for a in names for b in names]
    ends = np.array([-1, 1]) * np.abs(x[pairs]).max(initial=0)
    curves = [
        Curve("used", x, y, where=pairs & both, text=text),
        Curve("withheld", x, y, "crosses", pairs & ~both, text=text, colour=FLAGGED),
        Curve("fit", ends, exponent * ends, "line" if pairs.any() else "dashed"),
        Curve("linear detector", ends, ends, "dashed", colour=GUIDE),
    ]
    caption = (
        f"m = {exponent:.4f} ± {error:.4f}" if np.isfinite(exponent) else "m is not determined."
    )
    return Chart("The exponent", "ln(Rᵢ / Rⱼ)", "ln(Cᵢ / Cⱼ)", curves, caption)


def _offsets(compound: Compound) -> Chart:
    otto = compound.results.stages["otto"]
    first, names = otto["first_use"].values, otto["standard"].values.tolist()
    offset, error = compound("otto", "offset"), compound("otto", "offset_uncertainty")
    used = compound("otto", "withheld") == 0
    curves = [
        Curve("used", first, offset, "labels", used, error, names, digits=3),
        Curve("withheld", first, offset, "labels", ~used, error, names, colour=FLAGGED, digits=3),
    ]
    curves += [level("", first, 0)] if len(first) else []
    return Chart("Each tank's offset", "First use", f"δ ({compound.unit})", curves)


def _estimates(compound: Compound) -> list[Chart]:
    """Differences from the series, since the air's own changes would hide them."""
    results, series = compound.results, compound("otto", "mole_fraction")
    rows = np.flatnonzero(results.ambient & (compound("otto", "flag") == 0) & (series != 0))
    rows = rows[:: len(rows) // 5000 + 1]
    curves = [
        Curve(
            label,
            results.time[rows],
            100 * (compound("otto", name)[rows] / series[rows] - 1),
            digits=2,
        )
        for name, label in _ESTIMATES.items()
    ]
    caption = "Against the corrected series. Those with + are corrected, and should lie at zero."
    return [
        Chart("The six estimates", TIME, "Difference (%)", curves, caption, results.tank_changes)
    ]


def _at_site(compound: Compound, site: str, is_site: Bools) -> Chart:
    """Fig. 3: the plain estimates as points, the corrected ones as lines, and the tanks' levels."""
    results, otto = compound.results, compound.results.stages["otto"]
    rows = np.flatnonzero(is_site & (compound("otto", "flag") == 0))
    some = rows[:: len(rows) // _MOST_SAMPLES + 1]
    curves = [
        Curve(_ESTIMATES[name], results.time[some], compound("otto", name)[some], colour=colour)
        for name, colour in _PALE.items()
    ]
    for name, colour in _COLOURS.items():
        values = pd.Series(compound("otto", f"{name}_plus")[some], results.time[some]).dropna()
        smooth = values.rolling(_SMOOTHED, min_periods=1, center=True).median()
        curves.append(Curve(f"{_ESTIMATES[name]}+", smooth.index, smooth, "line", colour=colour))
    if len(rows):
        spans = np.column_stack([otto["first_use"].values, otto["last_use"].values])
        names, assigned = otto["standard"].values.tolist(), compound("otto", "assigned")
        corrected = assigned + compound("otto", "offset")
        curves += _levels("tank", spans, assigned, names, "dashed", GUIDE)
        curves += _levels("tank + δ", spans, corrected, names, "line", "#111827")
    caption = (
        "Points are uncorrected. The coloured lines are running medians of the corrected "
        "estimates, and should coincide. The level lines are the tanks, without and with δ."
    )
    title, axis = f"Six ways at {site}", f"{compound.name} ({compound.unit})"
    return Chart(title, TIME, axis, curves, caption, results.tank_changes, "wide")

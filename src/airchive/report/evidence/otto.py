"""The Otto corrections (NOAA HATS)."""

import numpy as np

from airchive.methods.otto.method import otto_tables
from airchive.report.elements import FLAGGED, GUIDE, TIME, Chart, Curve, Section, Table, level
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


def otto_evidence(compound: Compound) -> Section:
    """Return the ratios, the fit, the offsets and the six estimates."""
    tables = otto_tables(compound.results.stages["otto"])
    tanks, ratios = (compound.rows(tables[name]) for name in ("otto_corrections", "otto_ratios"))
    charts = [_ratios(compound), _fit(compound), _offsets(compound), *_estimates(compound)]
    return Section(
        "Otto corrections", [*charts, Table("Tanks", tanks[_SHOWN]), Table("Ratios", ratios)]
    )


def _ratios(compound: Compound) -> Chart:
    results = compound.results
    curve = Curve("", results.time, compound("otto", "tank_ratio"))
    caption = "The diluted tank's response over its partner's. It is level while both are stable."
    return Chart("Ratio of the two tanks", TIME, "S1 / S2", [curve], caption, results.tank_changes)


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

"""An instrument against others at its site, and flasks against in-situ air."""

import numpy as np
import pandas as pd

from airchive.quality.comparison import PAIR, describe
from airchive.report.elements import FLAGGED, Chart, Curve, Section, Table, level
from airchive.report.results import Compound

_KEYS = [name for name in PAIR if name != "compound"]
_SHOWN = ["site", "type", "inlet", "reference", "start", "end", "count", "difference"]
_SHOWN += ["standard_error", "goal", "is_off"]


def comparison_section(compound: Compound) -> Section:
    """Return the matched differences of each pair of records, and the verdict on each period."""
    differences, verdicts = (
        compound.rows(compound.results.tables[name]).groupby(_KEYS, dropna=False)
        for name in ("differences", "compatibility")
    )
    charts = [
        _chart(matched, periods)
        for (_, matched), (_, periods) in zip(differences, verdicts, strict=True)
    ]
    table = compound.rows(compound.results.tables["compatibility"])[_SHOWN]
    return Section("Against other records", [*charts, Table("Median differences", table)])


def _chart(matched: pd.DataFrame, periods: pd.DataFrame) -> Chart:
    pair, time = periods.iloc[0], matched["sample_time"].to_numpy()
    edges = periods[["start", "end"]].to_numpy().ravel()
    medians, is_off = (np.repeat(periods[name].to_numpy(), 2) for name in ("difference", "is_off"))
    curves = [
        Curve("sample", time, matched["difference"], error=matched["uncertainty_random"], digits=3),
        Curve("median of a period", edges, medians, "line", colour="#111827", digits=3),
        Curve("off", edges, medians, "crosses", is_off, colour=FLAGGED, digits=3),
        level("goal", time, pair["goal"]),
        level("", time, -pair["goal"]),
    ]
    title = describe(pair)
    return Chart(
        title[0].upper() + title[1:],
        "Start of sampling (UTC)",
        f"Difference ({pair['unit']})",
        curves,
        f"On the scale {pair['scale']}, against {pair['reference_scale']}.",
        size="wide",
    )

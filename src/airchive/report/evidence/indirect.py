"""Indirect calibration (Lefrancois et al., 2021)."""

import numpy as np

from airchive.methods.indirect.tables import indirect_tables
from airchive.report.elements import FLAGGED, GUIDE, TIME, Chart, Curve, Section, Table, level
from airchive.report.results import Compound, Results


def indirect_evidence(compound: Compound) -> Section:
    """Return a target's rRF, and its direct values against its indirect ones."""
    if not compound("indirect", "is_target"):
        return Section("Indirect calibration", [])
    results, unit = compound.results, compound.unit
    factors, factor = compound("indirect", "injection_rrf"), float(compound("indirect", "rrf"))
    curves = [Curve("standards", results.time, factors, digits=4)]
    curves += (
        [level("used", results.time[np.isfinite(factors)], factor)]
        if np.isfinite(factors).any()
        else []
    )
    caption = f"Relative to: {compound('indirect', 'rrf_reference')}."
    both = results.ambient & (compound("direct", "flag") == 0) & (compound("indirect", "flag") == 0)
    direct, indirect = (compound(name, "mole_fraction")[both] for name in ("direct", "indirect"))
    order = np.argsort(direct)
    ends = direct[order[[0, -1]]] if both.any() else direct
    compared = [
        Curve("air", direct[order], indirect[order]),
        Curve("1:1", ends, ends, "dashed", colour=GUIDE),
    ]
    return Section(
        "Indirect calibration",
        [
            Chart("Relative response factor", TIME, "rRF", curves, caption, results.tank_changes),
            Chart("Direct against indirect", f"Direct ({unit})", f"Indirect ({unit})", compared),
        ],
    )


def indirect_overview(results: Results) -> Section:
    """Return the stable periods, the validation and the ranking of references."""
    stage = results.stages["indirect"]
    tables, told = indirect_tables(stage), stage.attrs
    factors, stable = stage["evaluation_rrf"].values, stage["stable"].values == 1
    curves = [
        Curve("stable", results.time, factors, where=stable, digits=4),
        Curve("unstable", results.time, factors, where=~stable, colour=FLAGGED, digits=4),
        level("tolerance", results.time, told["anchor"] * (1 + told["tolerance"])),
        level("", results.time, told["anchor"] * (1 - told["tolerance"])),
    ]
    caption = f"{told['evaluation_reference']} against {told['main_reference']}, in the standards."
    caption += " The ensemble does not filter by it." * (told["method"] == "ensemble")
    validation = "Each known compound, calibrated as if it were unknown, against its direct values."
    return Section(
        "References for indirect calibration",
        [
            Chart("Stable periods", TIME, "rRF", curves, caption, results.tank_changes, "wide"),
            Table("Validation", tables["indirect_validation"], validation),
            Table("Ranking of pairs", tables["indirect_ranking"]),
            Table("The targets' factors", tables["indirect_rrf"]),
        ],
    )

"""Indirect calibration, in the figures of Lefrancois et al. (2021)."""

import numpy as np
import pandas as pd

from airchive.methods.indirect.pairs import fit_mape, orthogonal_slope
from airchive.methods.indirect.tables import summary_tables
from airchive.numerics.statistics import mean, r_squared
from airchive.report.elements import FLAGGED, GUIDE, TIME, Chart, Curve, Section, Table, level
from airchive.report.results import Compound, Results


def indirect_evidence(compound: Compound) -> Section:
    """Return a compound's direct and indirect values, its rRF, and its areas."""
    is_target = bool(compound("indirect", "is_target"))
    factor = _target_factor(compound) if is_target else _test_factor(compound)
    return Section(
        "Indirect calibration", [*_both_values(compound, is_target), factor, _areas(compound)]
    )


def _both_values(compound: Compound, is_target: bool) -> list[Chart]:
    """Their Figs. 6 and 8."""
    results, unit = compound.results, compound.unit
    direct, indirect = compound("indirect", "known"), compound("indirect", "held_out")
    error, caption = None, "Calibrated as if it were unknown, outside the time that gave its rRF."
    if is_target:
        valid = results.ambient & (compound("indirect", "flag") == 0)
        indirect = np.where(valid, compound("indirect", "mole_fraction"), np.nan)
        error = compound("indirect", "uncertainty")
        caption = "Where both exist, the tank behind the direct values also gave the rRF."
    if not np.isfinite(indirect).any():
        return []
    when = results.drawn_time
    series = [
        Curve("direct", when, direct),
        Curve("indirect", when, indirect, "rings", error=error),
    ]
    both = np.flatnonzero(np.isfinite(direct + indirect))
    both = both[np.argsort(direct[both], kind="stable")]
    ends = direct[both[[0, -1]] if both.size else both]
    compared = [
        Curve("air", direct[both], indirect[both]),
        Curve("1:1", ends, ends, "dashed", colour=GUIDE),
    ]
    return [
        Chart("Direct beside indirect", "Time of sampling (UTC)", unit, series, caption),
        Chart("Direct against indirect", f"Direct ({unit})", f"Indirect ({unit})", compared),
    ]


def _target_factor(compound: Compound) -> Chart:
    results, factors = compound.results, compound("indirect", "injection_rrf")
    curves = [Curve("standards", results.time, factors, digits=4)]
    if np.isfinite(factors).any():
        used = float(compound("indirect", "rrf"))
        curves.append(level("used", results.time[np.isfinite(factors)], used))
    caption = f"Relative to: {compound('indirect', 'rrf_reference')}."
    return Chart("Relative response factor", TIME, "rRF", curves, caption, results.tank_changes)


def _test_factor(compound: Compound) -> Chart:
    """Their Figs. 4 and 5, b and c."""
    stage, factors = compound.results.stages["indirect"], compound("indirect", "ranked_rrf")
    main, evaluation = stage.attrs["main_reference"], stage.attrs["evaluation_reference"]
    time, stable = stage["ranked_time"].values, stage["ranked_stable"].values == 1
    strays = compound("indirect", "ranked_stable_itself") == 0
    curves = []
    if compound.name != main and time.size:
        curves = [
            Curve("stable", time, factors, where=stable, digits=4),
            Curve("unstable", time, factors, where=~stable, colour=FLAGGED, digits=4),
            Curve("outside its own tolerance", time, factors, "rings", strays, colour=GUIDE),
            level("mean", time, float(mean(factors[stable]))),
        ]
    caption = f"Against {main}, in the standards. {evaluation or 'Nothing'} tells what is stable."
    marks = compound.results.tank_changes
    return Chart("Its rRF as a test substance", TIME, "rRF", curves, caption, marks)


def _areas(compound: Compound) -> Chart:
    """Their Fig. 2. The main reference is set against the evaluation reference."""
    stage = compound.results.stages["indirect"]
    main, evaluation = stage.attrs["main_reference"], stage.attrs["evaluation_reference"]
    other = evaluation if compound.name == main else main
    y = compound("indirect", "ranked_area").astype(float)
    x = stage["ranked_area"].sel(compound=other).values.astype(float) if other else np.nan * y
    x, y = (values[np.isfinite(x + y)] for values in (x, y))
    if x.size < 2:
        return Chart("Areas in the standards", "", "", [])
    ends = np.array([0, x.max()])
    curves = [
        Curve("standards", x, y, digits=4),
        Curve("fit", ends, orthogonal_slope(x, y) * ends, "dashed", colour=GUIDE),
    ]
    caption = f"r² {r_squared(x, y):.2f}, MAPE {100 * fit_mape(x, y):.1f} %. "
    caption += "Responses are scaled to one mole fraction, so that tanks can be compared."
    return Chart("Areas in the standards", other, compound.name, curves, caption)


def indirect_overview(results: Results) -> Section:
    """Return the stable periods, the validation, and what the choice of references rests on."""
    tables = summary_tables(results.stages["indirect"])
    validation = "Each known compound, calibrated as if it were unknown, against its direct values."
    substances = "In the standards. r² and MAPE are of its areas against each other reference's."
    factors = "The scatter of each rRF: in all standards, and in those that each filter keeps."
    return Section(
        "References for indirect calibration",
        [
            _stable_periods(results),
            _correlations(tables["indirect_substances"]),
            _evaluations(tables["indirect_ranking"], results),
            Table("Precisions and correlations", tables["indirect_substances"], substances),
            Table("Test substances", tables["indirect_test_rrf"], factors),
            Table("Validation", tables["indirect_validation"], validation),
            Table("The targets' factors", tables["indirect_rrf"]),
            Table("Ranking of pairs", tables["indirect_ranking"]),
        ],
    )


def _stable_periods(results: Results) -> Chart:
    """Their Fig. 5, a."""
    stage = results.stages["indirect"]
    factors, stable, told = stage["evaluation_rrf"].values, stage["stable"].values == 1, stage.attrs
    curves = [
        Curve("stable", results.time, factors, where=stable, digits=4),
        Curve("unstable", results.time, factors, where=~stable, colour=FLAGGED, digits=4),
        level("tolerance", results.time, told["anchor"] * (1 + told["tolerance"])),
        level("", results.time, told["anchor"] * (1 - told["tolerance"])),
    ]
    caption = f"{told['evaluation_reference']} against {told['main_reference']}, in the standards."
    caption += f" The {told['method']} does not filter by it." * (told["method"] != "single")
    return Chart("Stable periods", TIME, "rRF", curves, caption, results.tank_changes, "wide")


def _correlations(table: pd.DataFrame) -> Chart:
    """Their Fig. 3."""
    table = table.dropna(subset="mean_r_squared")
    names, error = table["compound"].tolist(), table["mape_sd_percent"]
    curve = Curve(
        "", table["mean_r_squared"], table["mean_mape_percent"], "labels", error=error, text=names
    )
    caption = "A good main reference lies at the lower right. Bars are standard deviations."
    return Chart("Each compound against the others", "Mean r²", "Mean MAPE (%)", [curve], caption)


def _evaluations(ranking: pd.DataFrame, results: Results) -> Chart:
    """Their Fig. 5, d."""
    main = results.stages["indirect"].attrs["main_reference"]
    own = ranking[ranking["main_reference"] == main]
    names = own["evaluation_reference"].tolist()
    curve = Curve("", own["kept_percent"], own["precision_lost_percent"], "labels", text=names)
    caption = f"With {main} as the main reference. A good one lies at the lower right."
    titles = "Standards kept (%)", "Precision lost (%)"
    return Chart("Each evaluation reference", *titles, [curve], caption)

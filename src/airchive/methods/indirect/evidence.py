"""What a reader needs to judge the indirect values: rRFs, stable periods, ranking and weights."""

from typing import Any

import numpy as np
import xarray as xr

from airchive.methods.indirect.references import References
from airchive.methods.indirect.single import find_periods
from airchive.methods.indirect.substances import study_substances
from airchive.methods.indirect.target import TargetCalibration
from airchive.model import AMBIENT, DIMS
from airchive.numerics.sequences import DAY, distance_to_nearest

FACTOR_COLUMNS = ("rrf", "rrf_uncertainty", "rrf_count", "carried_days", "supported_days")


def add_evidence(
    result: xr.Dataset,
    references: References,
    calibrations: dict[int, TargetCalibration],
    responses: xr.Dataset,
    known: xr.Dataset,
) -> xr.Dataset:
    """Return the result with the diagnostics that the tables and the report draw on."""
    is_known = np.isin(result["type"].values, AMBIENT)[:, None] & (known["flag"].values == 0)
    direct = np.where(is_known, known["mole_fraction"].values, np.nan).astype(np.float32)
    names = result["compound"].values.astype(str)
    settings, pair = references.settings, references.pair()
    size = result.sizes["time"]
    factors, stable, anchor = np.full(size, np.nan), np.zeros(size, bool), np.nan
    if pair:
        periods = find_periods(references.record, pair, settings.tolerance)
        factors = np.where(references.record.is_standard, periods.factors, np.nan)
        stable, anchor = periods.stable, periods.anchor
    result = result.assign(
        is_target=("compound", references.is_target.astype(np.int8)),
        evaluation_rrf=("time", factors.astype(np.float32)),
        stable=("time", stable.astype(np.int8)),
        known=(DIMS, direct),
        **study_substances(references, responses, stable),
        **_factors(result, references, calibrations),
        **_ranking(references, names),
        **_weights(references, names),
    )
    return result.assign_attrs(
        method=settings.chosen_method,
        main_reference=str(names[pair.main]) if pair else "",
        evaluation_reference=str(names[pair.evaluation])
        if pair and pair.evaluation is not None
        else "",
        tolerance=settings.tolerance,
        anchor=anchor,
    )


def _factors(
    result: xr.Dataset, references: References, calibrations: dict[int, TargetCalibration]
) -> dict[str, Any]:
    """Return each target's rRF, what it is relative to, and how far in time it is carried."""
    record, settings = references.record, references.settings
    names = result["compound"].values.astype(str)
    ambient = np.isin(result["type"].values, AMBIENT)
    table = np.full((len(FACTOR_COLUMNS), names.size), np.nan)
    ends = np.full((2, names.size), np.datetime64("NaT", "ns"))
    against = [""] * names.size
    points = np.full(record.level.shape, np.nan, np.float32)
    for column, calibration in calibrations.items():
        factor, measured = calibration.factor, record.measured[:, column]
        points[measured, column] = np.exp(record.level[:, column] - calibration.track.level)[
            measured
        ]
        method = settings.chosen_method
        against[column] = names[calibration.pair.main] if method == "single" else method
        table[:3, column] = factor.value, factor.value * factor.uncertainty, 0
        if names[column] in settings.rrf:
            continue
        days = distance_to_nearest(record.seconds, record.seconds[factor.rows]) / DAY
        carried = days[ambient & (result["flag"].values[:, column] == 0)].max(initial=0)
        own_reach = settings.max_carry * np.ptp(record.seconds[factor.rows]) / DAY
        supported = min(days[calibration.supported].max(initial=0), own_reach)
        table[2:, column] = factor.rows.sum(), carried, supported
        ends[:, column] = result["time"].values[factor.rows][[0, -1]]
    return {
        **{name: ("compound", row) for name, row in zip(FACTOR_COLUMNS, table, strict=True)},
        "rrf_reference": ("compound", np.array(against, dtype=str)),
        "rrf_start": ("compound", ends[0]),
        "rrf_end": ("compound", ends[1]),
        "injection_rrf": (DIMS, points),
    }


def _ranking(references: References, names: np.ndarray) -> dict[str, Any]:
    ranking = references.scores.ranking()
    columns = {name: ranking[name].to_numpy() for name in ranking}
    columns |= {role: names[columns[role]] for role in ("main", "evaluation")}
    return {f"ranking_{name}": ("rank", values) for name, values in columns.items()}


def _weights(references: References, names: np.ndarray) -> dict[str, Any]:
    columns = references.scores.columns
    weights = np.full((names.size, columns.size), np.nan)
    for compound, prediction in references.predictions.items():
        weights[compound] = prediction.weights[columns]
    return {
        "reference": ("reference", names[columns]),
        "ensemble_weight": (("compound", "reference"), weights),
    }

"""Direct calibration: one point, two points, or a curve (WMO/GAW guideline for SF6)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from airchive.flags import Flag
from airchive.methods.direct import formulas, linearity
from airchive.methods.direct.changes import change_warnings, unchanged_peaks
from airchive.methods.direct.curves import METHODS, CalibrationCurve, Experiment, apply_curve
from airchive.methods.direct.experiments import FULL_EXPERIMENT
from airchive.methods.direct.formulas import Estimate, Point
from airchive.methods.direct.schedule import read_schedule, standard_changes
from airchive.methods.direct.tanks import ChosenTank, CompoundTanks
from airchive.model import (
    DIMS,
    Bools,
    Flags,
    Floats,
    Indices,
    add_note,
    flag_where,
    method_result,
    stored_table,
    table_variables,
)
from airchive.numerics.sequences import DAY
from airchive.settings.direct import DirectSettings
from airchive.settings.responses import ResponseSettings
from airchive.standards.assigned import Standards

BUDGET = {
    "uncertainty_repeatability": "random: scatter of the sample and of the standards around it",
    "uncertainty_standard": "systematic: the standards' assigned values",
    "uncertainty_blank": "systematic: the smoothed blank",
    "uncertainty_curve": "systematic: the linearity experiment, and any misfit that it shows",
}
_TABLES = {**linearity.TABLES, "change": {"time": "M8[ns]", "before": str, "after": str}}
_PROPORTIONAL, _LINE, _QUADRATIC = range(3)
_SF6_REPEATABILITY = 0.002  # the guideline's goal


@dataclass(frozen=True)
class _Values:
    """One compound along time. It starts as one point, and other methods overwrite their rows."""

    estimate: Estimate
    tank: Indices
    flag: Flags
    shape: Indices
    lowest: Floats
    highest: Floats
    """The range outside which a value counts as extrapolated."""
    has_zero: Bools
    """Where an error in the blank does not cancel between two standards."""

    def put(self, rows: Indices, estimate: Estimate, choice: ChosenTank) -> None:
        for whole, part in zip(self.estimate, estimate, strict=True):
            whole[rows] = part
        self.tank[rows], self.flag[rows] = choice.tank[rows], choice.flag[rows]


def calibrate_direct(
    responses: xr.Dataset,
    standards: pd.DataFrame,
    settings: DirectSettings,
    bracketing: ResponseSettings,
) -> xr.Dataset:
    """Return mole fractions for every injection, with the uncertainty `BUDGET` of each.

    `standard` indexes `tank_name`, and `calibration` says which method a value had. The
    `linearity_*`, `point_*` and `block_*` variables are the columns of `direct_tables`.
    """
    schedule = read_schedule(responses, settings, bracketing)
    size = (responses.sizes["time"], responses.sizes["compound"])
    kinds = {"mole_fraction": "f8", "flag": "i4", "standard": "i2", "calibration": "i1"}
    kinds |= dict.fromkeys([*BUDGET, "detection_limit"], "f4")
    out = {name: np.zeros(size, kind, order="F") for name, kind in kinds.items()}
    rows: dict[str, list[dict[str, object]]] = {name: [] for name in linearity.TABLES}
    notes, goals, tanks = [], [], Standards(standards)
    changes, votes = standard_changes(schedule, responses["time"].values), []
    for i in range(size[1]):
        compound = CompoundTanks(responses, i, tanks, schedule, settings)
        verdicts = linearity.judge(compound)
        for name, values in _columns(
            compound, _calibrate(compound, verdicts), responses, i
        ).items():
            out[name][:, i] = values
        said = linearity.explain(compound, verdicts) + _warnings(
            compound, verdicts, out["flag"][:, i]
        )
        notes += [(text, compound.name, is_warning) for text, is_warning in said]
        notes += [(text, compound.name, False) for text in _poor_repeatability(compound)]
        votes.append(unchanged_peaks(compound, changes))
        goals.append(linearity.compatibility_goal(compound.name, compound.unit, settings))
        for name, found in linearity.records(compound, verdicts).items():
            rows[name] += found
    tables = {name: pd.DataFrame(found) for name, found in rows.items()}
    tables["change"] = changes
    notes += [(text, "", True) for text in change_warnings(changes, votes)]
    result = _result(responses, out, tanks.scales(responses["compound"].values)).assign(
        tank_name=("tank", np.array(schedule.names, dtype=str)),
        compatibility_goal=("compound", np.array(goals, dtype=float)),
    )
    for dimension, table in tables.items():
        result = result.assign(table_variables(dimension, [table], _TABLES[dimension]))
    for note in notes:
        add_note(result, *note)
    return result


def direct_tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return the fits to each linearity experiment, each tank's residuals, and each block."""
    return {
        "direct_linearity": stored_table(result, "linearity"),
        "direct_linearity_points": stored_table(result, "point"),
        "direct_sensitivity": stored_table(result, "block"),
    }


def _result(responses: xr.Dataset, out: dict[str, np.ndarray], scale: list[str]) -> xr.Dataset:
    random, standard, blank, curve = (out[name] for name in BUDGET)
    result = method_result(
        responses,
        mole_fraction=out["mole_fraction"],
        random=random.astype(float),
        systematic=np.hypot(np.hypot(standard, blank), curve),
        flag=out["flag"],
        scale=scale,
        detection_limit=out["detection_limit"],
    )
    meanings = {
        "flag_values": np.arange(4, dtype="i1"),
        "flag_meanings": " ".join(["none", *METHODS]),
    }
    return result.assign(
        {name: (DIMS, out[name], {"long_name": text}) for name, text in BUDGET.items()},
    ).assign(
        standard=(DIMS, out["standard"], {"long_name": "index into tank_name, or -1 for none"}),
        calibration=(DIMS, out["calibration"], meanings),
    )


def _calibrate(compound: CompoundTanks, verdicts: list[linearity.Verdict]) -> _Values:
    """Give each injection the method that the settings, or the latest experiment, ask for."""
    settings, nearest, size = compound.settings, compound.nearest, compound.response.size
    values = _Values(
        formulas.one_point(compound.response, compound.scatter, nearest.point),
        nearest.tank.copy(),
        nearest.flag.copy(),
        np.full(size, METHODS.index(settings.method) if settings.method in METHODS else 0),
        np.full(size, -np.inf),
        settings.max_ratio * nearest.point.value,
        np.ones(size, bool),
    )
    periods = _periods(verdicts, size)
    for verdict, rows in zip(verdicts, periods, strict=True):
        values.shape[rows], assigned = verdict.shape, verdict.experiment.value
        share, working_share = _volume_shares(compound, verdict.experiment, rows)
        working = compound.working.point.value[rows] * working_share
        if settings.method != "one_point":
            top = np.fmax(assigned[-1], working) / share
            values.highest[rows] = top * settings.max_extrapolation
        if verdict.shape != _PROPORTIONAL:
            values.put(
                rows, _from_curve(compound, verdict.curves[verdict.shape], rows), compound.working
            )
            bottom = np.fmin(assigned[0], working) / share
            values.lowest[rows] = bottom / settings.max_extrapolation
    served = (values.shape == _PROPORTIONAL) | bool(verdicts)
    if (values.shape == _LINE).any():
        served[_two_points(compound, values, served)] = True
    if not served.all():
        # Where a second tank is missing only at times, that is a gap in its runs.
        values.flag[~served] = Flag.STANDARD_GAP if served.any() else Flag.NOT_CALIBRATED
        values.tank[~served] = -1
    for verdict, rows in zip(verdicts, periods, strict=True):
        is_tested = verdict.experiment.levels >= FULL_EXPERIMENT and verdict.shape != _QUADRATIC
        if is_tested and verdict.curves[verdict.shape].misfit:
            best = _from_curve(compound, verdict.curves[_QUADRATIC], rows).mole_fraction
            bias = np.abs(best - values.estimate.mole_fraction[rows])
            values.estimate.curve[rows] = np.fmax(values.estimate.curve[rows], bias)
    return values


def _periods(verdicts: list[linearity.Verdict], size: int) -> list[Indices]:
    """Return each experiment's rows: until the next. The first also serves the time before it."""
    edges = [verdict.experiment.start for verdict in verdicts[1:]]
    return np.split(np.arange(size), edges) if verdicts else []


def _from_curve(compound: CompoundTanks, curve: CalibrationCurve, rows: Indices) -> Estimate:
    share, working_share = _volume_shares(compound, curve.experiment, rows)
    sample = (compound.response[rows] * share, compound.scatter[rows] * share)
    working = Point(*(part * working_share for part in compound.working.at(rows)))
    tank, correlation = compound.working.tank[rows], compound.settings.correlation
    return Estimate(
        *(part / share for part in apply_curve(curve, *sample, tank, working, correlation))
    )


def _volume_shares(compound: CompoundTanks, experiment: Experiment, rows: Indices) -> Floats:
    """Return the volumes of injections, and of their working tank, over the experiment's usual one.

    A curve from volumes is one of amounts of gas. One from tanks knows no volume, and gets ones.
    """
    shares, tanks = np.ones((2, rows.size)), compound.working.tank[rows]
    if experiment.volume is not None:
        shares[0] = compound.schedule.volume[rows] / experiment.usual_volume
        for tank in np.unique(tanks[tanks >= 0]).tolist():
            volume = compound.volume_of(tank, rows[tanks == tank])
            shares[1, tanks == tank] = volume / experiment.usual_volume
    return shares


def _two_points(compound: CompoundTanks, values: _Values, served: Bools) -> Indices:
    """Use two tanks wherever both were run around the sample, and return those rows."""
    settings, nearest, partner = compound.settings, compound.nearest, compound.partner()
    is_sound = (partner.flag == 0) | ~served
    rows = np.flatnonzero((values.shape == _LINE) & (partner.tank >= 0) & is_sound)
    # The guideline's uncertainty depends on the order: its first tank is the bracketing one.
    pair, swap = (nearest.at(rows), partner.at(rows)), (partner.tank == compound.working.tank)[rows]
    first, second = (Point(*np.where(swap, b, a)) for a, b in (pair, pair[::-1]))
    sample = (compound.response[rows], compound.scatter[rows])
    if settings.uncertainty == "guideline":
        values.put(rows, formulas.two_point_guideline(*sample, first, second), nearest)
    else:
        values.put(rows, formulas.two_point(*sample, first, second, settings.correlation), nearest)
    values.flag[rows] |= partner.flag[rows]
    values.has_zero[rows] = False
    low, high = np.sort([first.value, second.value], axis=0)
    low, high = low / settings.max_extrapolation, high * settings.max_extrapolation
    values.lowest[rows] = np.where(served[rows], np.fmin(values.lowest[rows], low), low)
    values.highest[rows] = np.where(served[rows], np.fmax(values.highest[rows], high), high)
    return rows


def _columns(
    compound: CompoundTanks, values: _Values, responses: xr.Dataset, i: int
) -> dict[str, np.ndarray]:
    """Return one compound's part of each variable."""
    estimate, point, known = values.estimate, compound.nearest.point, values.tank >= 0
    value, slope = estimate.mole_fraction, point.value / point.response
    outside = ~((value >= values.lowest) & (value <= values.highest))
    flag = values.flag | flag_where(
        known & np.isfinite(compound.response) & outside, Flag.EXTRAPOLATED
    )
    flag = np.where(compound.is_held(), flag, Flag.NOT_CALIBRATED) | compound.flag
    blank = np.zeros(value.size)
    if "blank_uncertainty" in responses and known.any():
        error = responses["blank_uncertainty"].values[:, i]
        blank = slope * _blank_error(compound, error, responses["volume"].values) * values.has_zero
    parts = (estimate.repeatability, estimate.standard, blank, estimate.curve)
    numbers = dict(zip(BUDGET, parts, strict=True)) | {"mole_fraction": value}
    columns = {
        name: np.where(known & np.isfinite(value), part, np.nan) for name, part in numbers.items()
    }
    return columns | {
        "detection_limit": np.where(
            known, slope * responses["detection_response"].values[:, i], np.nan
        ),
        "flag": flag,
        "standard": values.tank,
        "calibration": np.where(known, values.shape + 1, 0),
    }


def _blank_error(compound: CompoundTanks, error: Floats, volume: Floats) -> Floats:
    """Return u(b)·|1 − (R/R_std)·(V/V_std)|: a blank taken off both peaks partly cancels."""
    ratio = compound.response / compound.nearest.point.response
    runs = np.sort(np.concatenate([compound.usable(own).row for own in compound.schedule.tanks]))
    if np.isfinite(volume).any():
        ratio = ratio * volume / np.interp(np.arange(volume.size), runs, volume[runs])
    return np.asarray(error * np.abs(1 - ratio))


def _poor_repeatability(compound: CompoundTanks) -> list[str]:
    """Return a note if the standards usually scatter by more than the compound's goal."""
    default = _SF6_REPEATABILITY if linearity.is_sf6(compound.name) else np.inf
    goal = compound.settings.repeatability_goal.get(compound.name, default)
    known = compound.precision[np.isfinite(compound.precision)]
    if known.size and (usual := np.median(known)) > goal:
        return [f"The usual precision, {100 * usual:.2g} %, misses the goal of {100 * goal:g} %."]
    return []


def _warnings(
    compound: CompoundTanks, verdicts: list[linearity.Verdict], flag: Flags
) -> list[tuple[str, bool]]:
    """Return warnings of a method that lacks its standards, and of an experiment long ago."""
    settings, schedule, notes = compound.settings, compound.schedule, []
    needed = {"two_point": "two", "multi_point": "three"}.get(settings.method)
    if needed and compound.holders and (flag & Flag.NOT_CALIBRATED).all():
        notes.append(
            f"It is not calibrated: {settings.method} needs {needed} standards of clearly "
            "different value, run between two runs of one of them, or one at four volumes. Set "
            "direct.method to one_point or auto."
        )
    if verdicts and settings.method != "one_point" and schedule.samples.size:
        begun = schedule.time[[verdict.experiment.start for verdict in verdicts]]
        when = schedule.time[schedule.samples]
        age = np.abs(when - begun[np.maximum(begun.searchsorted(when, "right") - 1, 0)]).max() / DAY
        if age > settings.experiment_age:
            notes.append(f"Some samples are {age:.0f} days from their linearity experiment.")
    return [(text, True) for text in notes]

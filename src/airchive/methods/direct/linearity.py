"""What each linearity experiment says, in words, in the result, and as tables."""

from dataclasses import dataclass

import numpy as np

from airchive.methods.direct import sensitivity
from airchive.methods.direct.curves import (
    METHODS,
    SHAPES,
    CalibrationCurve,
    Experiment,
    choose,
    fit_curve,
)
from airchive.methods.direct.experiments import FULL_EXPERIMENT, find_experiments
from airchive.methods.direct.tanks import CompoundTanks
from airchive.settings.direct import DirectSettings
from airchive.units import conversion_factor

_SF6_GOAL, _SF6_EXTENDED_GOAL = 0.02, 0.05  # ppt
_GUIDELINE_LEVELS = 5  # its section 6 asks for five or six tanks
_MOST_NOTES = 12
_KEYS = ("proportional", "line", "quadratic")
_FIT_COLUMNS = {"time": "M8[ns]", "compound": str, "tanks": int, "goal": float}
_FIT_COLUMNS |= {f"{what}_{key}": float for key in _KEYS for what in ("r_squared", "residual")}
_FIT_COLUMNS |= {"passing": str, "method": str, "extended_goal": float, "passing_extended": str}
_POINT_COLUMNS = {"time": "M8[ns]", "compound": str, "standard": str}
_POINT_COLUMNS |= dict.fromkeys(["value", "uncertainty", "corrected_response"], float)
_POINT_COLUMNS |= {f"residual_{key}": float for key in _KEYS}
_POINT_COLUMNS |= {"volume": float}
TABLES = {"linearity": _FIT_COLUMNS, "point": _POINT_COLUMNS, "block": sensitivity.COLUMNS}


@dataclass(frozen=True)
class Verdict:
    """An experiment, the shapes that its levels allow, and the one that is used."""

    experiment: Experiment
    curves: list[CalibrationCurve]
    goal: float
    passes: list[bool]
    shape: int


def is_sf6(compound: str) -> bool:
    """Return whether a name spells the gas for which the guideline sets its goals."""
    return "".join(filter(str.isalnum, compound.casefold())) in ("sf6", "sf₆")


def compatibility_goal(compound: str, unit: str, settings: DirectSettings) -> float:
    """Return the compound's goal in its unit, or NaN if it has none."""
    default = _SF6_GOAL * conversion_factor("ppt", unit) if is_sf6(compound) else np.nan
    return settings.compatibility_goal.get(compound, default)


def extended_goal(compound: CompoundTanks) -> float:
    """Return the looser goal for work that needs less, in the compound's unit, or NaN."""
    factor = conversion_factor("ppt", compound.unit) if is_sf6(compound.name) else np.nan
    return compound.settings.extended_goal.get(compound.name, _SF6_EXTENDED_GOAL * factor)


def judge(compound: CompoundTanks) -> list[Verdict]:
    """Return a verdict on each experiment that counts.

    A few tanks that happen to meet do not replace a full experiment, except as two points.
    """
    settings = compound.settings
    fewest = {"one_point": FULL_EXPERIMENT, "multi_point": 3}.get(settings.method, 2)
    experiments = find_experiments(compound, fewest)
    if settings.method != "two_point":
        best = min(max((one.levels for one in experiments), default=0), FULL_EXPERIMENT)
        experiments = [one for one in experiments if one.levels >= best]
    verdicts = []
    for experiment in experiments:
        curves = [fit_curve(experiment, shape) for shape in range(min(experiment.levels, 3))]
        goal = compatibility_goal(compound.name, compound.unit, settings)
        if np.isnan(goal):
            goal = settings.relative_goal * float(np.median(experiment.value))
        passes = [curve.passes(goal, settings.min_r_squared) for curve in curves]
        is_auto = settings.method == "auto"
        shape = (
            choose(curves, goal, settings.min_r_squared)
            if is_auto
            else METHODS.index(settings.method)
        )
        verdicts.append(Verdict(experiment, curves, goal, passes, shape))
    return verdicts


def explain(compound: CompoundTanks, verdicts: list[Verdict]) -> list[tuple[str, bool]]:
    """Return notes on the verdicts, each with whether it is a warning."""
    method, notes = compound.settings.method, []
    unused = compound.schedule.volume_sessions and all(
        v.experiment.volume is None for v in verdicts
    )
    if unused and compound.holders and method != "one_point":
        text = (
            "A standard was run as type `other`, but that gives no curve. It takes sound runs "
            f"at {FULL_EXPERIMENT} volumes, the usual one included, between runs as a standard."
        )
        notes.append((text, False))
    if method == "auto" and not verdicts and compound.holders:
        reason = "no two standards of clearly different value were run together"
        return [*notes, (f"auto takes one_point, since {reason}. Linearity is untested.", False)]
    told = set()  # the same tanks may meet every week, as a working tank and its tertiary do
    for verdict in verdicts:
        fails = not verdict.passes[verdict.shape]
        outcome = frozenset(verdict.experiment.tank.tolist()), verdict.shape, fails
        if outcome in told and verdict.experiment.levels < FULL_EXPERIMENT:
            continue
        told.add(outcome)
        date = np.datetime_as_string(compound.dates[verdict.experiment.start], "D")
        source = f"the linearity experiment of {date} ({_design(verdict.experiment, compound)})"
        evidence = _evidence(verdict, compound)
        if method == "auto":
            why = "although no fit passes" if fails else "the simplest fit that passes"
            if not verdict.curves[verdict.shape].is_tested:
                why = "which is untested, since it fits any tanks of so few levels"
            notes.append(
                (f"auto takes {METHODS[verdict.shape]}, {why}, from {source}. {evidence}", fails)
            )
        elif fails and verdict.curves[verdict.shape].misfit:
            advice = "Check the tanks' values, or set direct.method to auto."
            notes.append((f"{method} does not pass {source}. {evidence} {advice}", True))
    if len(notes) > _MOST_NOTES:
        rest = f"{len(notes) - _MOST_NOTES} more experiments are in direct_linearity.csv."
        notes[_MOST_NOTES:] = [(rest, any(warning for _, warning in notes[_MOST_NOTES:]))]
    return notes + _too_few_tanks(compound, verdicts)


def _too_few_tanks(compound: CompoundTanks, verdicts: list[Verdict]) -> list[tuple[str, bool]]:
    """Warn once of curves with too few levels. One and two points, if asked for, are no curve."""
    few = [one.experiment for one in verdicts if one.experiment.levels < _GUIDELINE_LEVELS]
    if not few or compound.settings.method in ("one_point", "two_point"):
        return []
    date = np.datetime_as_string(compound.dates[few[0].start], "D")
    more = f", as do {len(few) - 1} later ones" if len(few) > 1 else ""
    text = (
        f"The calibration curve of {date} rests on too few points{more}. It has {few[0].levels} "
        f"clearly different values, and the WMO guideline asks for at least {_GUIDELINE_LEVELS}. "
        "A wrong one can pass for curvature, so run more tanks or volumes."
    )
    return [(text, True)]


def _design(experiment: Experiment, compound: CompoundTanks) -> str:
    if experiment.volume is None:
        return f"{experiment.tank.size} tanks"
    return f"{compound.schedule.names[experiment.tank[0]]} at {experiment.levels} volumes"


def _evidence(verdict: Verdict, compound: CompoundTanks) -> str:
    fits = "; ".join(
        f"{shape}: R² {curve.r_squared:.6f}, largest residual {np.abs(curve.residual).max():.2g}"
        for shape, curve in zip(SHAPES, verdict.curves, strict=False)
    )
    rule = f"R² above {compound.settings.min_r_squared:g} and residuals below {verdict.goal:.2g}"
    return f"A fit needs {rule} {compound.unit} ({fits})."


def records(compound: CompoundTanks, verdicts: list[Verdict]) -> dict[str, list[dict[str, object]]]:
    """Return the rows of the `TABLES`: one an experiment, one a tank in it, and one a block."""
    fits, points, blocks, extended = [], [], [], extended_goal(compound)
    for verdict in verdicts:
        experiment, curves = verdict.experiment, dict(zip(_KEYS, verdict.curves, strict=False))
        shared = {"time": compound.dates[experiment.start], "compound": compound.name}
        fit = shared | {"tanks": np.unique(experiment.tank).size, "goal": verdict.goal}
        fit |= {f"r_squared_{key}": curve.r_squared for key, curve in curves.items()}
        fit |= {f"residual_{key}": np.abs(curve.residual).max() for key, curve in curves.items()}
        passing = " ".join(key for key, good in zip(_KEYS, verdict.passes, strict=False) if good)
        least = compound.settings.min_r_squared
        loosely = " ".join(key for key, curve in curves.items() if curve.passes(extended, least))
        fit |= {"extended_goal": extended, "passing_extended": loosely}
        blocks += sensitivity.sensitivity_rows(compound, experiment)
        fits.append(fit | {"passing": passing, "method": METHODS[verdict.shape]})
        for i, tank in enumerate(experiment.tank):
            point = shared | {
                "standard": compound.schedule.names[tank],
                "value": experiment.value[i],
                "uncertainty": experiment.uncertainty[i],
                "corrected_response": experiment.ratio[i] * experiment.first_response,
                "volume": np.nan if experiment.volume is None else experiment.volume[i],
            }
            points.append(point | {f"residual_{key}": c.residual[i] for key, c in curves.items()})
    return {"linearity": fits, "point": points, "block": blocks}

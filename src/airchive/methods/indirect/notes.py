"""What the user is told about an indirect calibration."""

import numpy as np
import xarray as xr

from airchive.methods.indirect.comparison import compare_methods, doubt_about
from airchive.methods.indirect.references import References
from airchive.methods.indirect.target import TargetCalibration
from airchive.model import AMBIENT, add_note


def add_notes(
    result: xr.Dataset, references: References, calibrations: dict[int, TargetCalibration]
) -> None:
    """Add the decisions that were made, and a warning for each target that needs one."""
    if not result.sizes["time"]:
        return
    if not references.is_target.any():
        add_note(result, "No compound needs indirect calibration.", warning=False)
        return
    _note_references(result, references)
    _note_comparison(result, references, list(calibrations))
    for column in np.flatnonzero(references.is_target).tolist():
        name = str(result["compound"].values[column])
        if column in calibrations:
            messages = _target_warnings(result, references, column, calibrations[column])
        else:
            messages = [f"{name} has no indirect values: {_why_uncalibrated(references, column)}"]
        for message in messages:
            add_note(result, message, name)


def _note_references(result: xr.Dataset, references: References) -> None:
    main, evaluation = result.attrs["main_reference"], result.attrs["evaluation_reference"]
    if (method := references.settings.chosen_method) != "single":
        count = references.scores.columns.size
        add_note(result, f"The {method} draws on {count} reference compounds.", warning=False)
    elif evaluation:
        message = f"The main reference is {main}, and the evaluation reference is {evaluation}."
        add_note(result, message, warning=False)
    elif main:
        add_note(
            result,
            f"No evaluation reference can check the main reference {main}, so no period is "
            "filtered out. Give a second compound a value in the standards.",
        )
    for column in references.named:
        if column is not None and column not in references.scores.columns:
            name = str(result["compound"].values[column])
            message = f"The reference {name} has no standard with both a value and a valid peak."
            add_note(result, f"{message} Name another, or 'auto'.", name)


def _note_comparison(result: xr.Dataset, references: References, targets: list[int]) -> None:
    """Say how well each method does here, and warn where that casts doubt on the chosen one."""
    if not (errors := compare_methods(references)):
        return
    listed = ", ".join(f"{100 * error:.2f} % with {method}" for method, error in errors.items())
    message = f"In the standards, held-out compounds are on average off by {listed}."
    add_note(result, message, warning=False)
    if (method := references.settings.chosen_method) == "single":
        return
    for column in targets:
        name = str(result["compound"].values[column])
        count = int(np.count_nonzero(np.nan_to_num(references.predictions[column].weights)))
        if doubt := doubt_about(method, errors, name, count):
            add_note(result, doubt, name)


def _why_uncalibrated(references: References, column: int) -> str:
    if not (references.scores.columns != column).any():
        return "no other compound has both a value and a valid peak in a standard."
    if references.record.measured[:, column].any():
        return (
            "the gases with a value for it were never run while the references were present and "
            "stable. Try other references, a wider tolerance, or method: ensemble."
        )
    return (
        "no standard or target cylinder has both a value and a valid peak for it. Add its value "
        "to the standards table, or give its rrf against a main_reference with stable periods."
    )


def _target_warnings(
    result: xr.Dataset, references: References, column: int, calibration: TargetCalibration
) -> list[str]:
    target = result[["carried_days", "supported_days", "validation_mape"]].isel(compound=column)
    name, tolerance = target["compound"].item(), references.settings.tolerance
    carried, supported = float(target["carried_days"]), float(target["supported_days"])
    ambient = np.isin(result["type"].values, AMBIENT)
    unchecked = (ambient & (result["flag"].values[:, column] == 0) & ~calibration.supported).sum()
    messages = []
    if carried > supported:
        messages.append(
            f"The rRF of {name} is carried {carried:.1f} days from the injections that gave it, "
            f"further than the {supported:.1f} days that the validation supports. Treat the most "
            "distant values with care, or measure a gas with a known value nearer to them."
        )
    if unchecked:
        messages.append(
            f"No held-out reference can validate {unchecked} values of {name}, so their "
            f"uncertainty assumes that the rRF held to within {100 * tolerance:g} %."
        )
    if target["validation_mape"] > tolerance:
        messages.append(
            f"{name} does not follow its references: where it is known, its indirect values are "
            f"off by {100 * float(target['validation_mape']):.0f} % on average."
        )
    return messages

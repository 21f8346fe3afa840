"""What the user is told about a PTR-TOF's calibration."""

import numpy as np
import pandas as pd
import xarray as xr

from airchive.flags import Flag
from airchive.methods.ptr.ambient import Ambient
from airchive.methods.ptr.signals import DEFAULT_DRIFT_LENGTH, reference
from airchive.methods.ptr.sources import Analytes, CurvesInTime, StandardPoints
from airchive.model import Bools, add_note, has_flag
from airchive.settings.ptr import PtrSettings
from airchive.spectra.ion_identity import ions_of

_OFF_CURVE = 0.3  # three times the usual uncertainty of a rate constant


def _span(stage: xr.Dataset, where: Bools) -> str:
    first, last = (
        f"{pd.Timestamp(t):%Y-%m-%d %H:%M}" for t in stage["time"].values[where][[0, -1]]
    )
    return f"{where.sum():,} of {where.size:,} spectra, between {first} and {last} UTC"


def note_curves(
    stage: xr.Dataset,
    ions: xr.Dataset,
    analytes: Analytes,
    points: StandardPoints,
    curves: CurvesInTime,
    settings: PtrSettings,
) -> None:
    """Say where the curve is from, and what is wrong with the gas standard's points."""
    if curves.time.size:
        add_note(stage, f"The transmission curve is from the {curves.source}.", warning=False)
    if (without := np.isnan(curves.position)).any():
        remedy = "" if settings.is_vocus else ", or give a table as ptr.transmission"
        text = f"There is no transmission curve for {_span(stage, without)}, and so no mole"
        add_note(stage, f"{text} fractions from it. Run a gas standard{remedy}.")
    if (ions["type"].values == "standard").any() and not points.time.size:
        text = "The runs of the gas standard gave no transmission: the standards table has no"
        add_note(stage, f"{text} value for their compounds, or all their spectra are flagged.")
    for i, name in enumerate(analytes.name):
        if points.unseen[i] and points.time.size:
            add_note(stage, "It gave no usable signal in some or all runs of the standard.", name)
        known = np.isfinite(points.value[:, i])
        if curves.source == "gas standard" and known.any() and name not in settings.curve_exclude:
            fitted = np.interp(points.time[known], curves.time, curves.curve.value[:, i])
            off = np.median(points.value[known, i] / fitted) - 1
            if abs(off) > _OFF_CURVE:
                text = f"Its transmission is {off:+.0%} off the curve. Check its rate constant; if"
                add_note(stage, f"{text} it fragments, list it under ptr.curve_exclude.", name)
        if has_flag(stage["flag"].values[:, i], Flag.EXTRAPOLATED).any():
            text = f"m/z {analytes.mz[i]:.3f} is far outside the points of the transmission curve."
            add_note(stage, f"{text} Its values are flagged; see ptr.max_extrapolation.", name)


def note_ambient(stage: xr.Dataset, ions: xr.Dataset, seen: Ambient, settings: PtrSettings) -> None:
    """Say what ambient air shows of the transmission."""
    for text, warning in seen.notes:
        add_note(stage, text, warning=warning)
    if stage.sizes["time"] and np.isnan(reference(ions, "ccl3")[0]).all():
        text = "m/z 116.906 is not in the spectra, so there is no ambient transmission."
        add_note(stage, text, warning=False)
    if seen.interference.any():
        text = f"m/z 116.906 is too high for m/z 118.903 in {_span(stage, seen.interference)}."
        add_note(stage, f"{text} Another ion adds to it, so there it does not correct the curve.")
    if (parted := stage["ambient_parted"].values == 1).any():
        ratio = stage["ambient_ratio"].values[parted]
        text = (
            f"The transmission at m/z 116.906 from ambient air parts from the curve in "
            f"{_span(stage, parted)}. There it is typically {np.median(ratio):.2f} of the curve's."
        )
        remedy = "Run a gas standard, or set ptr.correct_transmission: true."
        add_note(stage, f"{text} {'It is corrected.' if stage.attrs['corrected'] else remedy}")
    if stage.attrs["corrected"]:
        add_note(stage, "The curve is corrected with the ambient transmission.", warning=False)
    elif settings.corrects and stage.sizes["time"]:
        text = "The curve is not corrected, because there is no usable ambient transmission to"
        add_note(stage, f"{text} compare it with.")


def note_instrument(
    stage: xr.Dataset, ions: xr.Dataset, flag: np.ndarray, settings: PtrSettings
) -> None:
    """Say what the spectra lack. `flag` holds for all ions of a spectrum."""
    if not stage.sizes["time"]:
        return
    if not (ions["type"].values == "blank").any():
        add_note(stage, "There is no zero air, so the instrument's background stays in.", "", False)
    if (lost := has_flag(flag, Flag.NO_REFERENCE)).any():
        text = "The primary ion at m/z 21.022, or every mass reference, is missing in"
        remedy = "If the mass axis is far off, raise ptr.mass_tolerance."
        add_note(stage, f"{text} {_span(stage, lost)}. {remedy}")
    if settings.is_vocus:
        return
    if settings.drift_length is None:
        text = f"ptr.drift_length is not set, and is taken as {DEFAULT_DRIFT_LENGTH} cm. Set it:"
        add_note(stage, f"{text} the reaction time goes with its square.")
    if (off := has_flag(flag, Flag.DRIFT_TUBE)).any():
        text = "The drift tube's conditions are unknown, or E/N is outside ptr.field_range, in"
        remedy = (
            "For files without them, set ptr.drift_pressure, drift_temperature and drift_voltage."
        )
        add_note(stage, f"{text} {_span(stage, off)}. {remedy}")
    if (without := np.isnan(reference(ions, "cluster")[0])).any():
        text = f"The water cluster at m/z 39.033 is not in {_span(stage, without)}."
        add_note(stage, f"{text} There the primary ions are taken to be H3O+ alone.")


def note_compounds(stage: xr.Dataset, compounds: pd.DataFrame, analytes: Analytes) -> None:
    """Say what was assumed of each compound, and which have no signal of their own."""
    for i, (name, ion) in enumerate(zip(analytes.name, ions_of(compounds), strict=True)):
        flag = stage["flag"].values[:, i]
        if ion.warning:
            add_note(stage, ion.warning, name)
        if others := [analytes.name[j] for j in analytes.sharing(i) if j != i]:
            add_note(
                stage, f"Its ion is that of {', '.join(others)} too, so it is their sum.", name
            )
        if flag.size and has_flag(flag, Flag.NOT_MEASURED).all():
            add_note(stage, f"m/z {ion.mz:.3f} is not in the spectra.", name)
        if (mixed := has_flag(flag, Flag.INTERFERENCE)).any():
            text = (
                f"The signal at m/z {ion.mz:.3f} is off centre, or merges with a listed ion's, in"
            )
            remedy = "Check its mz. A neighbour is taken off once it is in the compounds table."
            add_note(stage, f"{text} {_span(stage, mixed)}. {remedy}", name)
        if stage["in_standard"].values[i]:
            continue
        if np.isnan(compounds["rate_constant"].iloc[i]):
            add_note(stage, "It has no rate_constant, and is given 2e-9 cm³/s.", name, False)
        if not compounds["formula"].iloc[i]:
            add_note(
                stage, "It has no formula, so its isotopes are not corrected for.", name, False
            )

"""Mole fractions by reaction kinetics: χ = (I / f) / (T I_primary k Δt N)."""

import numpy as np
import pandas as pd
import xarray as xr

from airchive.methods.ptr.notes import note_compounds, note_instrument
from airchive.methods.ptr.signals import Signals
from airchive.methods.ptr.sources import Analytes, in_order_of
from airchive.model import DIMS, add_note, method_result
from airchive.responses.manual import idle_flag_warnings
from airchive.settings.ptr import PtrSettings
from airchive.spectra.ion_identity import identify_ion

_SLOWEST_REACTION = 1e-13  # cm³/s; a smaller rate constant was given in another unit


def check_ptr(compounds: pd.DataFrame, settings: PtrSettings) -> list[str]:
    """Return what is wrong with the compounds table for a PTR-TOF."""
    faults = []
    for row in compounds.to_dict("records"):
        try:
            identify_ion(row["mz"], row["formula"])
        except ValueError as error:
            faults.append(f"compound '{row['compound']}': {error}")
        if row["rate_constant"] < _SLOWEST_REACTION:
            text = f"its rate_constant {row['rate_constant']:g} is too small"
            faults.append(f"compound '{row['compound']}': {text}. Give it in cm³/s, like 2.0e-9.")
    return faults


def calibrate_ptr(
    ions: xr.Dataset,
    transmission: xr.Dataset,
    compounds: pd.DataFrame,
    flags: pd.DataFrame,
    settings: PtrSettings,
) -> xr.Dataset:
    """Return each spectrum's mole fractions, with the transmission stage's evidence.

    Values below the detection limit, negative ones too, stay valid: leaving them out would bias
    every mean upwards.
    """
    compounds = in_order_of(ions, compounds)
    analytes, signals = Analytes.of(compounds, settings), Signals(ions, flags, settings)
    signals.reagent = transmission["reagent"].values
    value = np.empty(signals.flag.shape)
    random, systematic, limit = np.empty((3, *value.shape), np.float32)
    for i in range(value.shape[1]):
        net = signals.of_compound(i)
        sensitivity = analytes.reactivity[i] * transmission["transmission"].values[:, i]
        relative = transmission["transmission_uncertainty"].values[:, i]
        if not transmission["in_standard"].values[i]:
            relative = np.hypot(relative, analytes.uncertainty[i])
        value[:, i], random[:, i] = net.value / sensitivity, net.random / sensitivity
        offset = np.hypot(net.zero, ions["overlap"].values[:, i] / signals.reagent)
        systematic[:, i] = np.hypot(value[:, i] * relative, offset / sensitivity)
        limit[:, i] = settings.detection_sigmas * np.hypot(net.blank_noise, offset) / sensitivity
    result = method_result(
        ions,
        mole_fraction=value,
        random=random,
        systematic=systematic,
        flag=signals.flag | transmission["flag"].values,
        scale=transmission["scale"].values,
        detection_limit=limit,
    )
    evidence = {
        name: variable.variable
        for name, variable in transmission.data_vars.items()
        if variable.dims != DIMS and name != "reagent"
    }
    result = result.assign(evidence).assign_coords(curve_mz=transmission["curve_mz"].variable)
    result.attrs = {key: text for key, text in transmission.attrs.items() if key != "notes"}
    note_instrument(result, ions, signals.spectrum_flag, settings)
    note_compounds(result, compounds, analytes)
    for text in idle_flag_warnings(ions, flags):
        add_note(result, text)
    return result


def ptr_tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return the ions, the gas standard's points, and hourly means of the ambient transmission."""
    described = ["compound", "mz", "isotope_fraction", "rate_constant", "in_standard", "scale"]
    run, compound = np.nonzero(np.isfinite(result["standard_transmission"].values))
    points = {
        "time": result["standard_time"].values[run],
        "compound": result["compound"].values[compound],
        "mz": result["mz"].values[compound],
        "transmission": result["standard_transmission"].values[run, compound],
        "uncertainty": result["standard_uncertainty"].values[run, compound],
    }
    means = ["ambient_transmission", "ambient_uncertainty", "curve_transmission", "ambient_ratio"]
    marks = ["ambient_interference", "ambient_parted"]
    ambient = pd.DataFrame({name: result[name].values for name in ["time", *means, *marks]})
    ambient = ambient.dropna(subset="ambient_transmission")
    hours = ambient.groupby(ambient["time"].dt.floor("h"))
    hourly = hours.agg(dict.fromkeys(means, "mean") | dict.fromkeys(marks, "max"))
    return {
        "ptr_ions": pd.DataFrame({name: result[name].values for name in described}),
        "ptr_standard": pd.DataFrame(points),
        "ptr_ambient": hourly.reset_index(),
    }

"""Tables and a whole calibration for the PTR tests."""

from datetime import datetime

import numpy as np
import pandas as pd

from airchive.flags import Flag
from airchive.methods.ptr.method import calibrate_ptr
from airchive.methods.ptr.transmission import compute_transmission
from airchive.model import DIMS, flag_where, new_stage, notes, with_flags
from airchive.responses.sampling import with_sampling
from airchive.settings.ptr import PtrSettings
from airchive.simulate.formats import tof_axis, tof_peaks, write_tofdaq
from airchive.spectra.ion_identity import REFERENCE_IONS, ions_of
from airchive.spectra.ptr.month import read_ions

NO_FLAGS = pd.DataFrame(columns=["start", "end", "compound", "reason", "sample", "site"])
NO_STANDARDS = pd.DataFrame(
    columns=["standard", "compound", "value", "uncertainty", "unit", "scale", "date"]
)


def compound_table(*rows):
    """Rows are (compound, formula, mz, rate_constant), in ppb."""
    table = pd.DataFrame(rows, columns=["compound", "formula", "mz", "rate_constant"])
    table = table.astype({"mz": float, "rate_constant": float}).assign(unit="ppb")
    return table.sort_values("compound", ignore_index=True)


def run_table(*rows):
    """Rows are (file, time, type, sample)."""
    table = pd.DataFrame(rows, columns=["file", "time", "type", "sample"])
    return table.assign(time=pd.to_datetime(table["time"]))


def calibrated(ions, compounds, standards=NO_STANDARDS, flags=NO_FLAGS, ambient=None, **keys):
    settings = PtrSettings(**{"drift_length": 9.6} | keys)
    ions = with_sampling(ions, "TOB", 0, {"TOB": 12})
    transmission = compute_transmission(ions, standards, compounds, flags, settings, ambient)
    result = calibrate_ptr(ions, transmission, compounds, flags, settings)
    told = notes(transmission.attrs) + notes(result.attrs)
    result.attrs["warnings"] = " ".join(n["message"] for n in told if n["level"] == "warning")
    return result


def from_files(folder, runs, compounds, standards=NO_STANDARDS, **keys):
    ions, problems = read_ions(folder, runs, compounds, PtrSettings(**keys).for_ions())
    assert not problems
    return calibrated(ions, compounds, standards, **keys)


def values(result, compound, name="mole_fraction"):
    return np.asarray(result[name].sel(compound=compound).values, float)


def errors(result, truth):
    """The truth table with each value's relative `error`, and `z` in standard uncertainties."""
    found = result[["mole_fraction", "uncertainty", "valid"]].reset_coords(drop=True).to_dataframe()
    both = truth.join(found.rename(columns={"mole_fraction": "found"}), on=["time", "compound"])
    difference = both["found"] - both["mole_fraction"]
    return both.assign(error=difference / both["mole_fraction"], z=difference / both["uncertainty"])


# A worked example: 2.95 hPa, 333.15 K, 9.6 cm and 739 V, in 2020. With these signals the
# transmission at m/z 116.906 is 10.96428, and acetone (T = 7.07, k = 3.25e-9) is 3.318659 ppb.
WORKED = {21.0221: 4000, 39.0327: 400, 59.0491: 1000, 116.9060: 20, 118.9031: 19.2}
DRIFT = {"pressure": 2.95, "temperature": 333.15, "voltage": 739.0}
TABLE = [(21.0221, 0.1), (59.0491, 0.707), (116.906, 1.096428), (200.0, 1.2)]
ACETONE = compound_table(("acetone", "C3H6O", None, 3.25e-9))
WHEN = datetime(2020, 7, 2)
AXIS = tof_axis(20, 125, 30_000)


def spectra_of(rates, count=3, axis=AXIS, resolution=4000, moved=lambda mz: mz):
    """Spectra with these ions/s by m/z, each one number or one a spectrum."""
    each = np.column_stack([np.broadcast_to(rate, count) for rate in rates.values()])
    return each @ tof_peaks(axis, moved(np.array(list(rates))), resolution)


def one_file(folder, spectra, name="a.h5", time=WHEN, interval=60, axis=AXIS, **options):
    """Write a file of air, and return its row of the runs table."""
    options = {"drift": DRIFT, "transmission": TABLE, "compression": None} | options
    write_tofdaq(folder / name, time, interval, axis, spectra, **options)
    return run_table((name, time, "air", ""))


def ions_from(rates, compounds, types="air", samples="", interval=60.0, count=None, size=1e-9):
    """The ions stage for these ions/s by m/z, with no file. `size` is the signal of one ion."""
    count = count or max(np.size(value) for value in [*rates.values(), types])
    time = pd.Timestamp(WHEN) + pd.to_timedelta(interval * np.arange(count), "s")
    rows = pd.DataFrame({"time": time, "type": types, "sample": samples, "file": "a.h5"})

    def columns(masses):
        found = [[r for m, r in rates.items() if abs(m - mz) < 0.002] or [np.nan] for mz in masses]
        return np.column_stack([np.broadcast_to(rate[0], count) for rate in found]).astype(float)

    mz = [ion.mz for ion in ions_of(compounds)]
    signal, references = columns(mz), columns(REFERENCE_IONS.values())
    stage = new_stage(rows, compounds).assign_coords(mz=("compound", mz))
    stage = stage.assign({f"drift_{n}": ("time", np.full(count, v)) for n, v in DRIFT.items()})
    stage = stage.assign(
        signal=(DIMS, signal),
        overlap=(DIMS, np.zeros(signal.shape, np.float32)),
        noise=(DIMS, np.zeros(signal.shape, np.float32)),
        reference_signal=(("time", "reference"), references),
        reference_noise=(("time", "reference"), np.zeros(references.shape)),
        ion_size=("time", np.full(count, size)),
        spectrum_flag=("time", np.zeros(count, np.int32)),
        table_index=("time", np.zeros(count, np.int16)),
        source_table=("source", [0]),
        source_file=("source", ["a.h5"]),
        table_mz=(("source", "table_point"), [[mz for mz, _ in TABLE]]),
        table_transmission=(("source", "table_point"), [[value for _, value in TABLE]]),
    )
    return with_flags(stage, flag_where(np.isnan(signal), Flag.NOT_MEASURED))


def standard_table(ppb, name="MIX"):
    rows = {"standard": name, "compound": list(ppb), "value": list(ppb.values()), "unit": "ppb"}
    table = pd.DataFrame(rows | {"scale": "SIM", "date": pd.NaT})
    return table.assign(uncertainty=0.03 * table["value"])

"""Real ANDI files give peaks through the pipeline."""

import shutil

import netCDF4
import numpy as np
import pandas as pd
import pytest
from projects import run_to, write_project


def peaks_of(path, compounds, folder):
    tables = {
        "compounds.csv": compounds.assign(unit="ppt"),
        "runs.csv": "file,type,sample\na.cdf,air,\n",
    }
    write_project(folder, {"raw": "*.cdf", "runs": "runs.csv"}, tables)
    shutil.copyfile(path, folder / "a.cdf")
    return run_to(folder, "peaks").isel(time=0).sel(compound=compounds["compound"].tolist())


def plain_area(path, mz, start, end):
    """The sum of one ion's signal between two times, above the line between them."""
    with netCDF4.Dataset(path) as data:
        time, first, count = (
            data[n][:] for n in ("scan_acquisition_time", "scan_index", "point_count")
        )
        ion = np.where(np.abs(data["mass_values"][:] - mz) < 0.5, data["intensity_values"][:], 0)
    scans = np.flatnonzero((time >= start) & (time <= end))
    signal = np.array([ion[first[i] : first[i] + count[i]].sum() for i in scans], dtype=float)
    return np.trapezoid(signal - np.linspace(signal[0], signal[-1], scans.size), time[scans])


@pytest.mark.slow
def test_a_gc_ms_run_gives_its_ions_areas(real_data, tmp_path):
    path = real_data / "raw/andi_ms/cheminfo/agilent-gcms.cdf"
    compounds = pd.DataFrame(
        {"compound": ["A", "B"], "retention_time": [250, 440], "mz": [91, 106]}
    )
    peaks = peaks_of(path, compounds, tmp_path)
    expected = [plain_area(path, 91, 243, 260), plain_area(path, 106, 433, 449)]
    assert peaks["area"].values == pytest.approx(expected, rel=0.01)
    assert peaks["valid"].all()
    assert peaks["time"] == pd.Timestamp("2007-09-23 02:08")


@pytest.mark.slow
def test_a_chromatogram_gives_the_vendors_areas(real_data, tmp_path):
    name = "andi_chrom/openchrom/PerkinElmer/ACID.CDF"
    vendor = pd.read_csv(real_data / "raw/vendor_peaks.csv").query("file == @name and resolved")
    compounds = pd.DataFrame({"compound": ["A", "B"], "retention_time": vendor["rt_s"].round()})
    peaks = peaks_of(real_data / "raw" / name, compounds, tmp_path)
    assert peaks["area"].values == pytest.approx(vendor["area"].values, rel=0.03)
    assert peaks["retention_time"].values == pytest.approx(vendor["rt_s"].values, abs=1.5)
    assert peaks["valid"].all()

"""Real series of runs, against their owners' areas."""

import re
import runpy

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from projects import ROOT, airchive, edit_config, result

from airchive.flags import Flag
from airchive.model import has_flag
from airchive.peaks.batch import integrate_files
from airchive.settings.peaks import PeakSettings
from airchive.settings.reading import ReadingSettings
from airchive.settings.spectra import SpectraSettings

benchmark = runpy.run_path(str(ROOT / "benchmarks/integration_series.py"))


def test_clear_peaks_are_the_same_in_one_run_one_day_and_all_days(real_data):
    large = benchmark["peaksimple"](real_data / "series/peaksimple").query("large")
    assert len(large) == 98
    for way in ("one run", "one day", "one compound"):
        assert large[way].tolist() == pytest.approx(large["all days"].tolist(), rel=0.001)


def test_a_steady_gas_scatters_no_more_than_the_owners_areas(real_data):
    ratios = benchmark["chromeleon"](real_data / "series/chromeleon")
    assert (ratios < 1.15).all()
    assert np.log(ratios).mean() < 0
    assert ratios["CO2"] < 0.6


@pytest.mark.slow
def test_files_of_two_detectors_go_from_init_to_archives(real_data, tmp_path):
    source, folder = real_data / "series/peaksimple", tmp_path / "project"
    airchive("init", folder, "--raw", source)
    compounds = pd.read_csv(folder / "compounds.csv")
    on_fid = compounds["channel"] == "FID"
    assert compounds["retention_time"][on_fid].tolist() == pytest.approx([153, 187, 238], abs=2)
    assert set(compounds["channel"]) == {"FID", "TCD"}
    compounds.loc[on_fid, "compound"] = gases = ["CO", "CH4", "CO2"]
    compounds.assign(unit="ppm").to_csv(folder / "compounds.csv", index=False)
    runs = pd.read_csv(folder / "runs.csv")
    runs["volume"] = runs["sample"].str.extract(r"([\d.]+)ml", flags=re.I)[0].astype(float)
    runs.loc[runs["type"] == "standard", "sample"] = "mix"
    runs.to_csv(folder / "runs.csv", index=False)
    values = {"standard": "mix", "value": 10_000, "uncertainty": 100, "unit": "ppm", "scale": "lab"}
    pd.DataFrame({"compound": gases} | values).to_csv(folder / "standards.csv", index=False)
    edit_config(folder, lambda config: config["instruments"]["gc"].pop("direct"))
    airchive("run", folder)

    peaks = result(folder, "peaks")
    assert peaks.sizes["time"] == 74
    assert pd.read_csv(folder / "results/gc/problems.csv").empty
    assert not has_flag(peaks["flag"].values, Flag.NOT_MEASURED).any()
    ours = peaks[["area", "flag"]].to_dataframe().reset_index()
    ours["file"] = ours["file"].str.extract(r"(\w+)\.CHR")
    ours = ours.set_index(["file", "compound"]).rename(columns={"area": "area_ours"})
    both = benchmark["vendor_peaks"](source).join(ours[["area_ours", "flag"]])
    large = both.query("large")
    off = (large["area_ours"] / large["area"] - 1).abs()[large["flag"] == 0]
    assert len(off) >= 0.97 * len(large)
    assert off.median() < 0.002
    assert off.max() < 0.04
    over = both.query("height > 4800")["flag"].to_numpy(int)
    assert has_flag(over, Flag.SATURATED).tolist() == [True] * 4
    (archive,) = (folder / "results/archive").rglob("*_co2.nc")
    with xr.open_dataset(archive) as data:
        assert np.isfinite(data["mf"]).any()


@pytest.mark.parametrize("kinds", [["standard", "air"], ["air"]])
def test_real_runs_are_not_aligned_by_their_many_tiny_peaks(real_data, kinds):
    """In these ions' traces, small bumps line up at almost any stretch of time."""
    folder = real_data / "raw/agilent/chromatopy_gcms"
    runs = pd.DataFrame({"file": sorted(path.name for path in folder.glob("*.D")), "sample": ""})
    runs["time"] = pd.date_range("2024-06-06", periods=len(runs), freq="h")
    runs["type"] = np.resize(kinds, len(runs))
    table = {"compound": ["A", "B"], "retention_time": [363.3, 378.1], "mz": [111, 105]}
    settings = PeakSettings(), ReadingSettings(), SpectraSettings()
    peaks, _ = integrate_files(folder, runs, pd.DataFrame(table).assign(unit="ppt"), *settings)
    assert peaks["valid"].all()
    assert np.abs(peaks["retention_time"].values - table["retention_time"]).max() < 0.3

"""Through `airchive run`: real files, and simulated campaigns."""

import numpy as np
import pandas as pd
import pytest
from projects import edit_config, run_to, write_project
from ptr.bench import ACETONE, WHEN, WORKED, errors, from_files, one_file, spectra_of
from ptr.real_files import PLAIN, VENDOR, against_vendor, of_file, run_real_files

from airchive.simulate.ptr import Instrument, local_loss, write_campaign


@pytest.fixture(scope="module")
def real(real_data, tmp_path_factory):
    return run_real_files(real_data, tmp_path_factory.mktemp("real"))


@pytest.mark.parametrize("settings", [PLAIN, VENDOR])
def test_real_files_give_the_vendors_ppb(real, real_data, settings):
    assert against_vendor(real[settings], real_data)["difference"].abs().max() < 0.05
    assert real[settings]["valid"].all()
    assert "water cluster" in real[settings].attrs["notes"]


@pytest.mark.parametrize("name", ["ind1-1", "ind2-1"])
def test_real_files_give_an_ambient_transmission(real, name):
    assert of_file(real[PLAIN], name)["ambient_transmission"].values == pytest.approx(55, rel=0.1)


@pytest.mark.slow
def test_a_gc_of_the_project_gives_the_ambient_values(tmp_path):
    """It finds twice the worked example's CFC-11 and CCl4, which halves the transmission."""
    one_file(tmp_path, spectra_of(WORKED))
    peaks = [
        (WHEN + pd.Timedelta(hours=hour), kind, "T1" * (kind == "standard"), gas, area)
        for gas, ppt in (("CFC-11", 450.0), ("CCl4", 154.6))
        for hour, kind, area in ((-1, "standard", 100), (0, "air", ppt), (1, "standard", 100))
    ]
    tables = {
        "compounds.csv": "compound,unit\nCFC-11,ppt\nCCl4,ppt\n",
        "standards.csv": "standard,compound,value,uncertainty,unit,scale\n"
        "T1,CFC-11,100,1,ppt,SIM\nT1,CCl4,100,1,ppt,SIM\n",
        "peaks.csv": pd.DataFrame(peaks, columns=["time", "type", "sample", "compound", "area"]),
        "ions.csv": ACETONE,
    }
    ptr = {"site": "TOB", "raw": "a.h5", "compounds": "ions.csv"}
    ptr["ptr"] = {"drift_length": 9.6, "ambient_instrument": "gc"}
    write_project(tmp_path, {"peak_tables": "peaks.csv"}, tables)
    edit_config(tmp_path, lambda config: config["instruments"].update(ptr=ptr))
    found = run_to(tmp_path, "ptr", "ptr")["ambient_transmission"].values
    assert found == pytest.approx(10.96428 / 2, rel=2e-3)


@pytest.mark.slow
def test_a_campaign_that_loses_30_percent_around_117_is_caught_and_corrected(tmp_path):
    instrument = Instrument(np.random.default_rng(3), interval=600, loss_shape=local_loss)
    campaign = write_campaign(
        tmp_path, instrument, lambda days: np.interp(days, [1, 3], [0, 0.3]), files=5, spectra=4
    )
    plain = from_files(tmp_path, campaign.runs, campaign.compounds, campaign.standards)
    assert "parts from the curve" in plain.attrs["warnings"]
    near = campaign.truth[campaign.truth["compound"].isin(["xylene", "indane", "trimethylbenzene"])]
    assert errors(plain, near)["error"].min() < -0.27

    keys = {"drift_length": 9.6, "correct_transmission": True}
    tables = {f"{name}.csv": getattr(campaign, name) for name in ("runs", "compounds", "standards")}
    write_project(tmp_path, {"raw": "raw/*.h5", "runs": "runs.csv", "ptr": keys}, tables)
    corrected = errors(run_to(tmp_path, "ptr"), near)
    assert corrected["valid"].all()
    # One spectrum has 2 % of counting noise, which is no fault of the correction.
    daily = corrected.groupby(["compound", corrected["time"].dt.day])["error"].mean()
    assert daily.abs().max() < 0.05
    assert corrected["z"].abs().max() < 2

"""The example's simulated SF6 instrument, from peak tables to archives and quality tables."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from projects import airchive, write_project

from airchive.simulate import example_sf6

INSTRUMENT = {
    "peak_tables": "sf6/peaks/*.csv",
    "compounds": "sf6/compounds.csv",
    "responses": {"blank_correction": ["SF6"]},
    "transfer": {"anchors": ["SF6-TERT", "SF6-L*"]},
    "direct": {"method": "auto"},
}


@pytest.mark.slow
def test_flasks_blanks_target_and_linearity_with_standards_in_another_unit(tmp_path):
    part = example_sf6.write(tmp_path, 0)
    standards = part.standards.assign(unit="ppb")
    standards[["value", "uncertainty"]] /= 1000
    airchive("run", write_project(tmp_path, INSTRUMENT, {"standards.csv": standards}))

    def table(name):
        return pd.read_csv(tmp_path / f"results/gc/{name}.csv")

    assert table("direct_linearity")["method"].tolist() == ["multi_point"]
    assert table("targets")["within_goal"].tolist() == [True, True]
    assert "warning" not in set(table("notes")["level"])
    samples = table("samples")
    assert set(samples["sample"][samples["flags"] == "pair_disagrees"]) >= {"MHD-005a", "MHD-005b"}

    truth = part.truth.set_index("time")
    for site in ("TOB", "MHD", "CGO"):
        archive = xr.load_dataset(tmp_path / f"results/archive/test-gc_{site.lower()}_sf6.nc")
        true = truth["mole_fraction"][truth["site"] == site]
        if site != "TOB":  # A pair's four injections are one sample, taken ten days before.
            true = true.iloc[::4]
            true.index = (true.index - pd.Timedelta(days=10)).floor("D") + pd.Timedelta(hours=14)
        error = archive["mf"].to_series() - true
        assert error.notna().mean() > 0.8
        assert np.sqrt((error**2).mean()) < 0.02  # ppt, the compatibility goal


def test_two_scales_are_an_error_that_names_both(tmp_path):
    standards = example_sf6.write(tmp_path, 0).standards
    standards.loc[0, "scale"] = "OTHER-1998"
    said = airchive(
        "run", write_project(tmp_path, INSTRUMENT, {"standards.csv": standards}), status=1
    )
    assert "OTHER-1998" in said
    assert "SIM-2021" in said

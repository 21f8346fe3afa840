"""A simulated flask record through `airchive run`, from a peak table to the archives."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from projects import airchive, edit_config, once, result, run_to, write_project

from airchive.methods.series import METHOD_NAMES
from airchive.simulate.otto import Gas, Laboratory, simulate_flasks
from airchive.simulate.otto_score import score

LAB = Laboratory(years=12, every_days=14, sites=("MHD", "CGO", "TOB"))
CURVED = Gas(tank_error=0.001, drifting=3, discordant=8)
PUBLISHED = -3 * len(LAB.sequence)


def write(folder, records, instrument, last=None, standards=None):
    if standards is None:
        standards = pd.concat([record.standards_table() for record in records])
    tables = {
        "peaks.csv": pd.concat([record.peak_table()[:last] for record in records]),
        "compounds.csv": pd.DataFrame({"compound": [r.gas.name for r in records], "unit": "ppt"}),
        "standards.csv": standards,
    }
    return write_project(folder, {"peak_tables": "peaks.csv"} | instrument, tables)


def archived(folder):
    """Return the values and methods of all sites' archives, by the time of sampling."""
    parts = []
    for path in sorted((folder / "results/archive").glob("*_cfc-113.nc")):
        with xr.open_dataset(path) as archive:
            parts.append(archive[["mf", "method"]].to_dataframe()[["mf", "method"]])
    assert len(parts) == 3
    return pd.concat(parts)


@pytest.fixture(scope="module")
def record():
    return simulate_flasks(0, CURVED, LAB)


@pytest.fixture(scope="module")
def project(record, tmp_path_factory):
    def build(folder):
        said = airchive("run", write(folder, [record], {"otto": {}}, PUBLISHED))
        (folder / "said.txt").write_text(said)

    return once(tmp_path_factory, "otto", build)


@pytest.mark.slow
def test_the_archives_hold_the_corrected_series_and_the_summary_names_the_bad_tanks(
    record, project
):
    values = archived(project)
    truth = record.injections.dropna().set_index("sample_time")["mole_fraction"]
    assert len(values) > 0.98 * len(truth)
    assert set(values["method"]) == {METHOD_NAMES.index("otto")}
    assert np.sqrt(np.mean((values["mf"] / truth[values.index].values - 1) ** 2)) < 0.002
    otto = result(project, "otto").sel(compound="CFC-113")
    assert float(otto["exponent"]) == pytest.approx(1.15, abs=0.03)
    assert otto["standard"].values[otto["withheld"].values == 1].tolist() == ["ALM-03", "ALM-08"]
    said = " ".join((project / "said.txt").read_text().split())
    assert "ALM-03 is withheld as unstable" in said
    assert "ALM-08 is withheld as discordant" in said


@pytest.mark.slow
def test_a_frozen_record_keeps_every_bit_when_a_month_is_added(record, project, tmp_path):
    folder = shutil.copytree(project, tmp_path / "later")
    shutil.copy(folder / "results/gc/otto_corrections.csv", folder / "frozen.csv")
    write(folder, [record], {"otto": {"frozen": "frozen.csv"}})
    airchive("run", folder)
    before, after = archived(project)["mf"], archived(folder)["mf"]
    assert len(after) == len(before) + 9
    assert after[before.index].equals(before)
    assert score(record, result(folder, "otto"))["rms"] < 0.2
    edit_config(folder, lambda config: config["instruments"]["gc"].update(otto={}))
    assert run_to(folder, "otto")["exponent"] != result(project, "otto")["exponent"]


@pytest.mark.slow
def test_indirect_calibration_takes_the_corrected_values_of_its_reference(tmp_path):
    """The reference is 2 % off in a tank that has no value for the target."""
    lab = Laboratory(years=6, tanks=7, double_changes=0, every_days=14, sites=LAB.sites)
    plain = {"exponent": 1, "tank_error": 0, "drifting": None, "discordant": None}
    gases = [Gas(**plain | {"discordant": 1}), Gas("CFC-12", **plain), Gas("H-1211", **plain)]
    records = [simulate_flasks(0, gas, lab) for gas in gases]
    for each in records:  # One detector, so one sensitivity.
        runs = each.injections
        noise = np.random.default_rng(list(each.gas.name.encode())).normal(1, 0.001, len(runs))
        runs["area"] = 1000 * runs["mole_fraction"] * noise
    standards = pd.concat([r.standards_table()[3 * (r is records[2]) :] for r in records])
    indirect = {
        "targets": ["H-1211"],
        "main_reference": "CFC-113",
        "evaluation_reference": "CFC-12",
    }
    write(tmp_path, records, {"otto": {}, "indirect": indirect}, standards=standards)
    corrected = run_to(tmp_path, "series").sel(compound="H-1211")
    edit_config(tmp_path, lambda config: config["instruments"]["gc"].pop("otto"))
    uncorrected = run_to(tmp_path, "series").sel(compound="H-1211")

    def error(series):
        taken = (series["method"] == METHOD_NAMES.index("indirect")) & (series["valid"] == 1)
        taken = (taken & (series["type"] == "flask")).values
        assert taken.sum() > 100
        ratio = series["mole_fraction"].values / records[2].injections["mole_fraction"]
        return np.sqrt(np.mean((ratio[taken] - 1) ** 2))

    assert error(corrected) < 0.002
    assert error(uncorrected) > 0.008

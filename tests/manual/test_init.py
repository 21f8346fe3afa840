"""`airchive init` drafts a project that runs."""

import shutil
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from projects import airchive, edit_config, result
from workflow.station import GASES, peak_table

from airchive.project.draft.runs import rules, survey_runs
from airchive.settings.identify import IdentifyRule
from airchive.simulate.ecd_station import Schedule, write_ecd
from airchive.simulate.formats import write_andi
from airchive.tables.identify import identify


@pytest.mark.slow
def test_real_agilent_folders_become_archives(real_data, tmp_path):
    shutil.copytree(real_data / "raw/agilent/chromatopy_gcms", tmp_path / "data")
    airchive("init", "lab", "--raw", "data/*.D", cwd=tmp_path)
    lab = tmp_path / "lab"
    assert "replace XXX by your site's code" in airchive("check", lab)

    # The vendor's report has the two tallest peaks at 6.055 and 6.301 minutes.
    drafted = pd.read_csv(lab / "compounds.csv")
    rows = [(drafted["retention_time"] - 60 * at).abs().idxmin() for at in (6.055, 6.301)]
    compounds = drafted.loc[rows].assign(compound=["A", "B"])
    assert compounds["retention_time"].tolist() == pytest.approx([363.3, 378.1], abs=0.3)
    compounds.to_csv(lab / "compounds.csv", index=False)
    runs = pd.read_csv(lab / "runs.csv")
    runs.loc[[0, 3, 6], ["type", "sample"]] = ["standard", "J-1"]
    runs.to_csv(lab / "runs.csv", index=False)
    assert "'J-1' is run" in airchive("check", lab, status=1)
    (lab / "standards.csv").write_text(
        "standard,compound,value,uncertainty,unit,scale\nJ-1,A,100,1,ppt,own\nJ-1,B,50,1,ppt,own\n"
    )
    airchive("run", lab)

    # From the vendor's areas of B in the total ion current; ours are of one ion.
    vendor = pd.Series([7963360, 9226452, 9082279, 9070851, 9005906, 9499923, 8797474], dtype=float)
    expected = 50 * vendor / vendor[[0, 3, 6]].reindex(range(7)).interpolate()
    with xr.open_dataset(lab / "results/archive/lab-gc_xxx_b.nc") as archive:
        assert archive["mf"].values == pytest.approx(expected[[1, 2, 4, 5]].values, rel=0.02)
        assert archive["time"].values[0].astype("M8[s]") == pd.Timestamp("2024-06-06 12:53:07")


@pytest.mark.slow
def test_many_files_get_rules_and_the_true_peaks(tmp_path):
    write_ecd(tmp_path, GASES, Schedule("2021-01-01", 510, 1), seed=1)
    airchive("init", tmp_path / "lab", "--raw", tmp_path / "raw")
    assert not (tmp_path / "lab/runs.csv").exists()
    compounds = pd.read_csv(tmp_path / "lab/compounds.csv")
    assert list(compounds) == ["compound", "unit", "retention_time", "window"]
    true = [gas.retention_time for gas in GASES]
    assert compounds["retention_time"].tolist() == pytest.approx(true, abs=1.5)
    assert set(pd.read_csv(tmp_path / "lab/standards.csv")["standard"]) == {"ECD-01", "ECD-02"}
    assert "510 runs, 3 compounds" in airchive("check", tmp_path / "lab")


@pytest.mark.slow
def test_peak_tables_need_only_the_standards_value(tmp_path):
    peak_table().to_csv(tmp_path / "peaks.csv", index=False)
    airchive("init", tmp_path, "--raw", tmp_path / "peaks.csv")
    assert "'T-1' has no value" in airchive("check", tmp_path)
    standards = pd.read_csv(tmp_path / "standards.csv")
    standards.assign(value=10, uncertainty=0.1, scale="own").to_csv(
        tmp_path / "standards.csv", index=False
    )
    edit_config(
        tmp_path, lambda config: config["contact"].update(name="Team", email="t@example.org")
    )
    said = airchive("run", tmp_path)
    assert "latitude 0, longitude 0" in said
    assert "contact" not in said
    assert result(tmp_path, "series")["mole_fraction"][1].item() == pytest.approx(10.1)


def test_real_ptr_spectra_get_their_section_and_ions(real_data, tmp_path):
    spectra = next(real_data.glob("raw/tofdaq/**/*ind1-1*"))
    airchive("init", tmp_path, "--raw", spectra)
    assert "ptr" in yaml.safe_load((tmp_path / "config.yaml").read_text())["instruments"]["ptr"]
    assert "acetone" in pd.read_csv(tmp_path / "compounds.csv")["compound"].tolist()
    assert "no fault" in airchive("check", tmp_path)


@pytest.mark.slow
def test_nothing_is_overwritten_or_left_behind(tmp_path):
    (tmp_path / "notes.txt").write_text("no chromatogram")
    assert "No file matches" in airchive("init", "lab", "--raw", "*.cdf", cwd=tmp_path, status=1)
    assert "notes.txt" in airchive("init", "lab", "--raw", "*.txt", cwd=tmp_path, status=1)
    assert not (tmp_path / "lab").exists()
    (tmp_path / "config.yaml").write_text("mine")
    assert "is taken" in airchive("init", ".", "--raw", "*.txt", cwd=tmp_path, status=1)
    assert (tmp_path / "config.yaml").read_text() == "mine"


@pytest.mark.parametrize(
    ("names", "tanks"),
    [
        (["OLD", "OLD", "NEW", "NEW"], ["OLD", "OLD", "NEW", "NEW"]),
        (["J-189_a", "J-189_b", "J-204_a", "J-204_b"], ["J-189", "J-189", "J-204", "J-204"]),
        (["001", "002", "003", "004"], ["tank"] * 4),
    ],
)
def test_tanks_are_told_apart_by_the_word_after_std(tmp_path, names, tanks):
    paths = [tmp_path / f"{day}_std_{name}.cdf" for day, name in enumerate(names, 1)]
    for day, path in enumerate(paths, 1):
        write_andi(path, datetime(2024, 1, day), 1, np.zeros(10))
    runs, _ = survey_runs([str(path) for path in paths])
    assert [run.sample for run in runs] == tanks
    drafted = [IdentifyRule.model_validate(rule) for rule in rules(runs)]
    assert [identify(drafted, {}, run.path, run.header)["sample"] for run in runs] == tanks

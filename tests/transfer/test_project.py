"""`transfer` in a project: its faults, its table, and a revised anchor's way to the archive."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from projects import airchive, assert_same_results, write_project

from airchive.errors import InputError
from airchive.project.load import load_project
from airchive.project.placeholders import unfilled

TIMES = pd.date_range("2021-03-01", periods=25, freq="h")
AREAS = {"W": 1100, "T": 1000, "inlet": 550}
NAMES = ["W", "inlet", "W", "T"] * 6 + ["W"]
PEAKS = pd.DataFrame({"time": TIMES, "sample": NAMES, "compound": "SF6"}).assign(
    type=lambda t: np.where(t["sample"] == "inlet", "air", "standard"),
    area=lambda t: t["sample"].map(AREAS) * (1 + 1e-5 * np.sin(t.index)),
)
STANDARDS = "tank,compound,value,u,unit,scale\nP-1,SF6,20,0.02,ppt,X\nJ-9,SF6,7,1,ppt,X\n"
ELSEWHERE = "date,compound,tank,reference,ratio,uncertainty\n2021-01-05,sf6,T,P-1,0.5,0.0001\n"
TRANSFER = {"anchors": ["P-*", "J-9"], "comparisons": "elsewhere.csv"}


def project(folder, tables=(), **keys):
    usual = {"peaks.csv": PEAKS, "compounds.csv": "compound,unit\nSF6,ppt\n"}
    usual |= {"standards.csv": STANDARDS, "elsewhere.csv": ELSEWHERE}
    return write_project(folder, {"peak_tables": "peaks.csv"} | keys, usual | dict(tables))


@pytest.mark.parametrize(
    ("keys", "tables", "message"),
    [
        ({}, {}, "add `transfer: {}`"),
        ({"transfer": TRANSFER | {"anchors": "P1"}}, {}, "Did you mean 'P-1'"),
        ({"transfer": {}}, {}, "no anchor that was run"),
        ({"transfer": TRANSFER, "direct": {"standard": "WW"}}, {}, "no standard 'WW'"),
        ({"transfer": TRANSFER}, {"elsewhere.csv": ELSEWHERE.replace("T,", "P-1,")}, "row 2"),
        ({"transfer": TRANSFER}, {"peaks.csv": PEAKS.replace({"W": ""})}, "has no name"),
    ],
)
def test_faults(tmp_path, monkeypatch, keys, tables, message):
    monkeypatch.chdir(project(tmp_path, tables, **keys))
    with pytest.raises(InputError) as error:
        load_project()
    assert message in str(error.value)


def test_the_config_may_name_a_tank_that_has_no_row(tmp_path, monkeypatch):
    monkeypatch.chdir(project(tmp_path, transfer=TRANSFER, direct={"standard": "w"}))
    assert load_project().instruments["gc"].settings.direct.standard == "W"


def test_a_working_tank_is_not_left_to_fill_in(tmp_path, monkeypatch):
    standards = {"standards.csv": STANDARDS.replace("P-1", "T").replace("J-9,SF6", "W,N2O")}
    for keys, count in [({}, 1), ({"transfer": {}}, 0)]:
        (folder := tmp_path / str(count)).mkdir()
        monkeypatch.chdir(project(folder, standards, **keys))
        assert sum("'W' has no value" in line for line in unfilled(load_project())) == count


def air(folder):
    with xr.open_dataset(folder / "results/archive/test-gc_tob_sf6.nc") as archive:
        return archive["mf"].values, archive.attrs


@pytest.mark.slow
def test_a_revised_anchor_flows_to_the_archive_and_diff_tells_its_path(tmp_path, monkeypatch):
    folder = project(tmp_path / "station", transfer=TRANSFER)
    airchive("run", folder, "--cores", "1")
    values, attributes = air(folder)
    assert values == pytest.approx(5.5, rel=1e-4)
    assert attributes["tank_chains"].split("\n") == ["T < P-1", "W < T < P-1"]
    shutil.copytree(folder / "results", tmp_path / "before")

    (folder / "standards.csv").write_text(STANDARDS.replace(",20,", ",20.2,"))
    airchive("run", folder, "--cores", "1")
    assert air(folder)[0] == pytest.approx(5.555, rel=1e-4)
    told = airchive("diff", tmp_path / "before", folder, status=1)
    assert "tank SF6 P-1: 20 -> 20.2 (+1.000 %)" in told
    assert "tank SF6 P-1 -> T -> W: " in told

    again = tmp_path / "restored"
    airchive("restore", folder / "results/archive/test-gc_tob_sf6.nc", again, "--raw", folder)
    airchive("run", again, "--cores", "1")
    assert_same_results(folder, again)

    found = (folder / "results/gc/tanks.csv").read_text()
    monkeypatch.chdir(project(tmp_path / "fixed", {"standards.csv": found}))
    inputs = load_project().instruments["gc"]
    assert [note for note in inputs.notes if note["level"] == "warning"] == []
    assert inputs.tables["standards"]["value"].tolist() == pytest.approx([10.1, 11.11], rel=1e-4)

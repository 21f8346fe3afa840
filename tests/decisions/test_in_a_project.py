"""The tables in decisions/: how they are read, and their way into the archive and back."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from projects import airchive, contents, result
from workflow.station import rerun, write_small_project

from airchive.errors import InputError
from airchive.flags import Flag
from airchive.peaks.measured import Method
from airchive.project.load import load_project
from airchive.settings.reading import ReadingSettings
from airchive.tables.decisions import read_decisions
from airchive.tables.flags import read_flags

FLAGS = "start,end,compound,reason,action\n"
LIMITS = "compound,first,last,start,end,reason\n"


def write(folder, name, text):
    path = folder / "decisions" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def test_rows_keep_their_order_where_it_decides(tmp_path):
    rows = [(5, ""), (4, "Reject"), (3, "ACCEPT"), (2, "reject")]
    text = FLAGS + "".join(f"2021-03-0{day},2021-03-09,,x,{action}\n" for day, action in rows)
    own = read_flags(write(tmp_path, "gc/flags.csv", text), "", ReadingSettings(), "UTC", None)
    assert own["start"].dt.day.tolist() == [4, 5, 3, 2]
    assert own["action"].tolist() == ["reject", "reject", "accept", "reject"]
    both = read_decisions(tmp_path, "gc").after(own)
    assert both["start"].dt.day.tolist() == [4, 5, 3, 2, 5, 4, 3, 2]


def test_the_stations_zone_and_decimal_comma_do_not_reach_what_a_program_wrote(tmp_path):
    write(tmp_path, "gc/limits.csv", LIMITS + "X,2021-03-01T10:00Z,2021-03-01T10:00Z,61.250,70,x")
    row = read_decisions(tmp_path, "gc", None, "CET", ReadingSettings(decimal=",")).limits.iloc[0]
    assert (row["first"].hour, row["start"]) == (10, 61.25)


@pytest.mark.parametrize(
    "name, text, words",
    [
        ("gc/flags.csv", FLAGS + "2021-03-01,2021-03-01,,x,acept", "row 2: action 'acept'"),
        ("gc/limits.csv", LIMITS + "SF6,2021-03-01,2021-03-01,9,5,x", "row 2: end 5 is not after"),
        ("gc/limits.csv", LIMITS + "SF6,2021-03-02,2021-03-01,1,5,x", "is before first"),
        ("gc/limits.csv", LIMITS + "SF5,2021-03-01,2021-03-01,1,5,x", "Did you mean 'SF6'"),
        ("gc/limits.csv", LIMITS + "SF6,2021-03-01,2021-03-01,1,5,x", "no raw chromatograms"),
        ("old/flags.csv", FLAGS, "no instrument 'old'"),
        ("gc/Flag.csv", FLAGS, "would be ignored"),
    ],
)
def test_a_fault_names_its_file(name, text, words, tmp_path, monkeypatch):
    write(write_small_project(tmp_path), name, text)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError) as raised:
        load_project()
    assert f"decisions/{name}" in str(raised.value) and words in str(raised.value)


@pytest.mark.slow
def test_decisions_reach_the_archive_exactly_and_come_back_from_it(station, tmp_path):
    before, name = shutil.copytree(station / "results", tmp_path / "before"), "test-gc_tob_ccl4.nc"
    peaks = result(station, "peaks").sel(compound="CCl4")
    air = peaks["time"].values[peaks["type"].values == "air"]
    first, second, last = (f"{np.datetime_as_string(time, 's')}Z" for time in air[[3, 4, -3]])
    apex = peaks["retention_time"].sel(time=air[-3]).item()
    (station / "flags.csv").write_text(
        f"start,end,compound,reason,sample\n{first},{second},CCl4,pump,{peaks['sample'].sel(time=air[3]).item()}\n"
    )
    write(station, "gc/flags.csv", FLAGS + f"{second},{second},CCl4,it ran,accept\n")
    signed = f"{LIMITS.strip()},id,author,decided\nCCl4,{last},{last},{apex - 4},{apex + 4},=spike"
    write(station, "gc/limits.csv", signed + ",007,operator,2024-01-01T00:00:00Z\n")
    jobs = rerun(station, "--cores", "1")
    assert {job for job in jobs if "integrate" in job or "tab" in job.split("/")} == {
        "integrate/gc/2021-02"
    }
    method = result(station, "peaks").sel(compound="CCl4")["method"]
    assert method["time"][method == Method.MANUAL].values == [air[-3]]

    old, new = (xr.load_dataset(f / "archive" / name) for f in (before, station / "results"))
    assert set(old["time"].values) - set(new["time"].values) == {air[3]}
    assert new["time"][new["mf"] != old["mf"].sel(time=new["time"])].values == [air[-3]]
    assert new["overruled"].sel(time=air[4]) == new["overruled"].sum() == Flag.MANUAL
    long = (
        pd.read_csv(station / "results/gc/series.csv").query("compound == 'CCl4'").set_index("time")
    )
    assert long.loc[[first, second, last], "reason"].tolist() == [
        "manual: pump",
        "accepted despite manual: it ran",
        "integrated by hand (=spike)",
    ]
    assert long["file"].tolist() == peaks["file"].values.tolist()
    wide = pd.read_csv(station / "results/gc/series_wide.csv", index_col="time")
    assert wide["CCl4 (ppt)"].equals(long["mole_fraction"].where(long["valid"] == 1))
    assert wide["CCl4 flag"].equals(long["flag"])

    said = airchive("diff", before, station, status=1)
    assert all(words in said for words in ("decisions/gc/limits.csv", "it ran", "operator"))
    again, archive = tmp_path / "again", station / "results/archive" / name
    airchive("restore", archive, again, "--raw", station)
    airchive("run", again, f"results/archive/{name}", "--cores", "1")
    assert contents(again)[f"archive/{name}"] == archive.read_bytes()
    write(tmp_path / "used", "gc/flags.csv", FLAGS)
    said = airchive("restore", before / "archive" / name, tmp_path / "used", status=1)
    assert "decisions that the archive lacks" in said

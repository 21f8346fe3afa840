"""A bad raw file is listed and passed over. A bad config or table stops the run."""

import shutil

import pandas as pd
import pytest
from projects import airchive, contents, edit_config, result, run_to, write_project
from workflow.station import GASES, copy_inputs, raw_files, replace

from airchive.simulate.ecd_station import Schedule, write_ecd


def problems(folder):
    return pd.read_csv(folder / "results/gc/problems.csv", index_col="file")["problem"]


def label(folder, path):
    return path.relative_to(folder).as_posix()


@pytest.mark.slow
def test_bad_raw_files_go_to_problems_and_the_summary(station):
    cut, empty, copied = raw_files(station, "air")[:3]
    cut.write_bytes(cut.read_bytes()[:-400])
    empty.write_bytes(b"")
    twin = shutil.copy(copied, copied.with_name("zz_air_inlet.cdf"))
    stray = shutil.copy(copied, copied.with_name("stray.cdf"))
    said = airchive("run", station)
    listed = problems(station)
    assert sorted(listed.index) == sorted(label(station, p) for p in (cut, empty, twin, stray))
    assert "copy of" in listed[label(station, twin)]
    assert "identify" in listed[label(station, stray)]
    assert cut.name in said
    assert "problems.csv" in said
    assert result(station, "series").sizes["time"] == 72 - 2


def test_all_faults_come_at_once_and_earlier_results_stay(station):
    before = contents(station)
    edit_config(station, lambda c: c["instruments"]["gc"].update(sampling_peroid=60, site="TOP"))
    edit_config(
        station, lambda c: c["instruments"]["tab"].update(indirect={"main_reference": "SF5"})
    )
    replace(station / "flags.csv", "reason\n", "reason\n2021-02-30,2021-03-01,,leak\n")
    replace(station / "standards.csv", "T-1,", "T-I,")
    for command in ("check", "run"):
        said = airchive(command, station, status=1)
        assert "Did you mean 'sampling_period'?" in said
        assert "Did you mean 'TOB'?" in said
        assert "Did you mean 'SF6'?" in said
        assert "flags.csv" in said
        assert "2021-02-30" in said
        assert "'T-1' is run (tab/peaks.csv)" in said
    assert contents(station) == before


@pytest.mark.slow
def test_a_standard_that_only_raw_files_name_stops_the_run(station):
    before, path = contents(station), raw_files(station, "ECD-01")[0]
    path.rename(path.with_name(path.name.replace("ECD-01", "ECD-99")))
    assert "'ECD-99' is run" in airchive("run", station, status=1)
    assert contents(station) == before


@pytest.mark.slow
def test_the_runs_table_outranks_rules_and_headers_and_files_may_lie_outside(finished, tmp_path):
    folder = copy_inputs(finished, tmp_path / "project")
    shutil.move(folder / "raw", tmp_path / "raw")
    first, second = raw_files(tmp_path, "air")[:2]
    (folder / "runs.csv").write_text(
        "file,type,sample,time,volume,site\n"
        f"../{label(tmp_path, first)},flask,007,2021-01-29 03:10,2,mhd\n"
        f"{second},blank,,,1,\n"
        "../raw/lost.cdf,air,inlet,,1,\n"
    )
    settings = {"raw": f"{tmp_path}/raw/**/*.cdf", "runs": "runs.csv", "timezone": "Etc/GMT-1"}
    edit_config(folder, lambda config: config["instruments"]["gc"].update(settings))
    stage = run_to(folder, "responses").isel(time=[1, 2])
    assert stage["time"].dt.strftime("%H:%M").values.tolist() == ["02:10", "04:00"]
    assert stage["type"].values.tolist() == ["flask", "blank"]
    assert [stage[name][0].item() for name in ("sample", "site", "inlet")] == ["007", "MHD", 10]
    assert "no such file" in problems(folder)["../raw/lost.cdf"]
    assert not any(str(tmp_path).encode() in data for data in contents(folder).values())


@pytest.mark.slow
def test_a_files_claimed_zone_can_be_overruled(finished, tmp_path):
    folder = copy_inputs(finished, tmp_path / "project")
    settings = {"timezone": "Europe/Berlin", "ignore_file_timezone": True}
    edit_config(folder, lambda config: config["instruments"]["gc"].update(settings))
    assert run_to(folder, "peaks")["time"].values[0] == pd.Timestamp("2021-01-28 23:00")


@pytest.mark.slow
def test_other_files_settle_a_date_unless_they_disagree(tmp_path):
    def export(day):
        head = f"Injection Information:\nInjection Date\t{day}\nInjection Time\t10:00:00\n"
        rows = "".join(f"{i / 60:.6f}\t1\t{i % 3}.5\n" for i in range(60))
        return f"{head}\nChromatogram Data:\nTime (min)\tStep (s)\tValue (mV)\n{rows}"

    tables = {"compounds.csv": "compound,unit,retention_time\nA,ppt,30\n"}
    tables |= {"raw/a.txt": export("7/1/2019"), "raw/b.txt": export("7/18/2019")}
    write_project(tmp_path, {"raw": "raw/*.txt", "identify": [{"type": "air"}]}, tables)
    days = run_to(tmp_path, "peaks")["time"].dt.strftime("%Y-%m-%d").values.tolist()
    assert days == ["2019-07-01", "2019-07-18"]
    (tmp_path / "raw/c.txt").write_text(export("19/7/2019"))
    said = airchive("check", tmp_path)
    assert "raw/a.txt will be left out" in said
    assert "date_order" in said


def test_a_wrong_ebas_code_is_found_before_any_job(station):
    edit_config(station, lambda c: c.update(exports={"ebas": {"projects": ["ACTRSI"]}}))
    said = airchive("check", station, status=1)
    assert "config.yaml, line" in said
    assert "ACTRSI" in said


def test_a_raw_file_from_the_hour_that_repeats_needs_its_key(tmp_path):
    write_ecd(tmp_path, GASES, Schedule("2021-10-31 00:30", 6, 1), seed=1)
    settings = {"raw": "raw/**/*.cdf", "identify": [{"type": "air"}], "timezone": "Europe/Berlin"}
    write_project(tmp_path, settings | {"ignore_file_timezone": True}, {})
    said = airchive("check", tmp_path)
    assert "5 runs" in said
    assert "2021-10-31 02:30:00, is ambiguous" in said
    assert "reading.repeated_hour" in said


def test_a_folder_that_is_no_project_gets_a_message(tmp_path):
    assert "airchive init" in airchive("run", tmp_path, status=1)
    assert list(tmp_path.iterdir()) == []

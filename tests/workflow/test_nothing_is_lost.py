"""A result is replaced only by a finished one, and removed only after a run has succeeded."""

import os
import shutil
import subprocess
import threading
import time

import pytest
from projects import airchive, assert_same_results, command, contents, edit_config, result
from workflow.station import archives, raw_files, replace, rerun, snakemake, start_run

# As on a shared file system, a job's record does not show at once. It waits as *.late.
LATE_RECORDS = """
import os
usual = os.replace
os.replace = lambda a, b: usual(a, f"{b}.late" if ".airchive/done/" in str(b) else b)
"""


def rename_tab(folder):
    edit_config(folder, lambda c: c["instruments"].update(new=c["instruments"].pop("tab")))


@pytest.mark.slow
def test_no_question_to_snakemake_changes_a_result(station):
    before = contents(station)
    rename_tab(station)
    for option in ("-nc1", "--dry-r", "--list-rules", "--summary", "--unlock"):
        airchive("run", station, option)
    assert "ambiguous option" in airchive("run", station, "--dry", status=1)
    assert "digraph" in snakemake(station, "--dag")
    assert contents(station) == before
    assert len(list((station / ".airchive/plans").iterdir())) == 1


@pytest.mark.slow
def test_a_renamed_instruments_results_go_only_after_a_whole_run(station):
    before = archives(station)
    rename_tab(station)
    airchive("run", station, "results/new/archives.csv")
    assert archives(station).keys() - before.keys() == {"test-new_mhd_sf6.nc"}
    assert archives(station).items() >= before.items()
    airchive("run", station)
    assert before.keys() - archives(station).keys() == {"test-tab_mhd_sf6.nc"}
    assert not (station / "results/tab").exists()


@pytest.mark.slow
def test_results_in_a_linked_folder_outlive_deleted_state(station, finished, tmp_path):
    (station / "results/archive").rename(tmp_path / "published")
    (station / "results/archive").symlink_to(tmp_path / "published")
    shutil.rmtree(station / ".airchive")
    airchive("run", station, "results/tab/peaks.nc")
    assert archives(station) == archives(finished)
    assert (station / "results/report.html").exists()
    edit_config(station, lambda config: config.update(network="new"))
    airchive("run", station)
    assert (station / "results/archive").is_symlink()
    assert set(archives(station)) == {name.replace("test-", "new-") for name in archives(finished)}


@pytest.mark.slow
def test_exports_follow_their_archives_and_go_when_switched_off(station):
    edit_config(station, lambda config: config.update(exports=["csv"]))
    airchive("run", station)
    replace(station / "standards.csv", "T-1,SF6,10.0", "T-1,SF6,20.0")
    airchive("run", station, "results/archive/test-tab_mhd_sf6.nc")
    assert "exports/tab" in rerun(station)
    assert ",20.2," in (station / "results/exports/test-tab_mhd_sf6.csv").read_text()
    edit_config(station, lambda config: config.pop("exports"))
    snakemake(station)
    assert not (station / "results/exports").exists()


@pytest.fixture
def late_records(tmp_path):
    (tmp_path / "late").mkdir()
    (tmp_path / "late/sitecustomize.py").write_text(LATE_RECORDS)
    return os.environ | {"PYTHONPATH": str(tmp_path / "late")}


def show_records(folder):
    for path in (folder / ".airchive/done").rglob("*.late"):
        path.replace(path.with_suffix(""))


@pytest.mark.slow
def test_nothing_is_removed_while_a_record_is_missing(station, late_records):
    before = contents(station)
    rename_tab(station)
    airchive("run", station, "--latency-wait", "1", env=late_records)
    assert contents(station).keys() > before.keys() | {"archive/test-new_mhd_sf6.nc"}
    show_records(station)
    assert rerun(station) == {"report"}
    assert "test-tab_mhd_sf6.nc" not in archives(station)


@pytest.mark.slow
def test_a_run_waits_for_late_records(station, late_records):
    rename_tab(station)
    run = command("run", station, "--latency-wait", "120")
    with subprocess.Popen(run, env=late_records, stdout=subprocess.PIPE, text=True) as process:
        while not (station / ".airchive/done/report.json.late").exists() and process.poll() is None:
            time.sleep(0.05)
        threading.Timer(2, show_records, [station]).start()
        assert "new: 1 compound" in process.stdout.read()
    assert [name for name in archives(station) if "sf6" in name] == ["test-new_mhd_sf6.nc"]


def test_an_empty_folder_stops_the_run_even_without_state(station, finished):
    january = raw_files(station)[0].parent
    shutil.rmtree(january)
    shutil.rmtree(station / ".airchive")
    for name in ("run", "check"):
        said = airchive(name, station, status=1)
        assert f"raw/{january.name}/ (36)" in said
        assert "--allow-missing" in said
    assert contents(station) == contents(finished)


@pytest.mark.slow
def test_an_empty_pattern_stops_the_run_until_it_is_allowed(station, tmp_path):
    raw_files(station)[0].parent.rename(station / "nas")
    patterns = ["nas/*.cdf", "raw/**/*.cdf", "next-year/*.cdf"]
    edit_config(station, lambda config: config["instruments"]["gc"].update(raw=patterns))
    said = airchive("run", station)
    assert "no file matches next-year/*.cdf" in said
    assert "gone" not in said
    (station / "nas").rename(tmp_path / "unmounted")
    edit_config(station, lambda c: c["instruments"].update(ecd=c["instruments"].pop("gc")))
    assert "in nas/*.cdf (36)" in snakemake(station, status=1)
    assert "and 16 more" in airchive("run", station, "--allow-missing")
    assert result(station, "series", "ecd").sizes["time"] == 36
    assert rerun(station) == set()


@pytest.mark.slow
def test_a_single_file_that_has_gone_is_named(station):
    path = raw_files(station, "air")[3]
    path.unlink()
    assert f"gone since the last run: {path.relative_to(station)}\n" in airchive("run", station)


@pytest.mark.slow
def test_a_disk_that_drops_out_during_a_run_cuts_no_archive(station, finished, tmp_path):
    shutil.rmtree(station / ".airchive")
    with start_run(station, "--cores", "1") as process:
        (station / "raw").rename(tmp_path / "unmounted")
        assert "cannot be read now" in process.stderr.read()
    assert process.returncode == 1
    assert archives(station) == archives(finished)
    (tmp_path / "unmounted").rename(station / "raw")
    airchive("run", station)
    assert_same_results(station, finished)

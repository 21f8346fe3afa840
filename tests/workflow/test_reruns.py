"""An edit redoes what it affects, and nothing else."""

import os
import shutil
import subprocess
import time

import pytest
from projects import ROOT, airchive, assert_same_results, command, contents, edit_config, result
from workflow.station import GASES, copy_inputs, raw_files, replace, rerun, snakemake

from airchive.simulate.ecd_station import Schedule, write_ecd


def rules(jobs, instrument):
    return {job.split("/")[0] for job in jobs if job.split("/")[1:2] == [instrument]}


@pytest.mark.slow
def test_nothing_is_redone_after_a_copy_new_dates_a_comment_or_without_snakemakes_records(station):
    shutil.rmtree(station / ".snakemake")
    for path in (*raw_files(station), *station.glob("*.csv"), station / "results/gc/peaks.nc"):
        os.utime(path)
    with (station / "config.yaml").open("a") as config:
        config.write("# a comment\n")
    header, *rows = (station / "standards.csv").read_text().splitlines()
    (station / "standards.csv").write_text("\n".join([header, *reversed(rows)]))
    assert rerun(station) == set()


@pytest.mark.slow
def test_a_new_standard_value_redoes_one_instrument_from_its_method_on(station):
    shutil.rmtree(station / ".snakemake")
    replace(station / "standards.csv", "T-1,SF6,10.0", "T-1,SF6,20.0")
    jobs = rerun(station)
    assert rules(jobs, "gc") == set()
    assert rules(jobs, "tab") == {"direct", "series", "series_table", "quality", "archive"}
    assert result(station, "series", "tab")["mole_fraction"][1].item() == pytest.approx(20.2)


@pytest.mark.slow
def test_a_flag_and_a_threshold_integrate_nothing(station):
    with (station / "flags.csv").open("a") as flags:
        flags.write('2021-01-30 02:00,2021-01-30 04:00,CCl4,"leak, at the inlet"\n')
    edit_config(station, lambda c: c["instruments"]["gc"].update(responses={"jump_sigmas": 4}))
    jobs = rerun(station)
    assert rules(jobs, "tab") == set()
    assert not rules(jobs, "gc") & {"integrate", "peaks"}
    table = (station / "results/gc/series.csv").read_text()
    assert table.count('"manual: leak, at the inlet"') == 2


@pytest.mark.slow
def test_a_new_days_files_redo_one_month(station, tmp_path):
    write_ecd(tmp_path / "new", GASES, Schedule("2021-02-04", 12, 2), seed=4)
    shutil.copytree(tmp_path / "new/raw", station / "raw", dirs_exist_ok=True)
    assert {job for job in rerun(station) if "integrate" in job} == {"integrate/gc/2021-02"}
    assert result(station, "peaks").sizes["time"] == 72 + 12


@pytest.mark.slow
def test_a_raw_file_replaced_by_one_of_the_same_size_and_date_is_read_again(station, tmp_path):
    write_ecd(tmp_path / "other", GASES, Schedule("2021-01-29", 72, 2), seed=9)
    path, before = raw_files(station)[1], result(station, "peaks")["area"]
    status = path.stat()
    shutil.copyfile(raw_files(tmp_path / "other")[1], path)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert path.stat().st_size == status.st_size
    assert {job for job in rerun(station) if "integrate" in job} == {"integrate/gc/2021-01"}
    assert (result(station, "peaks")["area"][1] != before[1]).all()


@pytest.mark.slow
def test_results_of_a_removed_compound_and_instrument_go_but_the_users_files_stay(station):
    shutil.copy(
        station / "results/archive/test-gc_tob_ccl4.nc", station / "results/archive/mine.nc"
    )
    replace(station / "compounds.csv", "CCl4,ppt,80,4\n", "")
    edit_config(station, lambda config: config["instruments"].pop("tab"))
    rerun(station)
    archives = sorted(path.name for path in (station / "results/archive").iterdir())
    assert archives == ["mine.nc", "test-gc_tob_cfc-11.nc", "test-gc_tob_cfc-12.nc"]
    assert not (station / "results/tab").exists()


@pytest.mark.slow
def test_a_deleted_or_altered_result_comes_back(station, finished):
    (station / "results/archive/test-tab_mhd_sf6.nc").unlink()
    path = station / "results/gc/series.csv"
    status = path.stat()
    replace(path, ",air,", ",AIR,")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    rerun(station)
    assert_same_results(station, finished)


@pytest.mark.slow
def test_a_dry_run_tells_what_would_run_and_changes_no_result(station):
    replace(station / "standards.csv", "T-1,SF6,10.0", "T-1,SF6,20.0")
    before = contents(station)
    said = airchive("run", station, "-n")
    assert "results/tab/direct.nc" in said
    assert "rule integrate" not in said
    assert contents(station) == before
    replace(station / "standards.csv", "T-1,SF6,20.0", "T-1,SF6,10.0")
    assert rerun(station) == set()


@pytest.mark.slow
def test_an_edit_during_a_run_reaches_only_the_next_run(finished, tmp_path):
    folder = copy_inputs(finished, tmp_path / "edited")
    with subprocess.Popen(command("run", folder), stdout=subprocess.DEVNULL) as process:
        while not (folder / "logs/snakemake.log").exists() and process.poll() is None:
            time.sleep(0.05)
        replace(folder / "standards.csv", "T-1,SF6,10.0", "T-1,SF6,20.0")
        edit_config(folder, lambda c: c["instruments"]["tab"].update(sampling_lead=600))
        assert not (folder / "results/tab/responses.nc").exists()
        assert "Another run" in airchive("run", folder, status=1)
    assert process.returncode == 0
    assert_same_results(folder, finished)
    assert "responses" in rules(rerun(folder), "tab")
    assert result(folder, "series", "tab")["mole_fraction"][1].item() == pytest.approx(20.2)


@pytest.mark.slow
def test_plain_snakemake_on_one_core_gives_the_same_bytes(finished, tmp_path):
    folder = copy_inputs(finished, tmp_path / "a folder with spaces")
    snakemake(folder, "--cores", "1")
    assert_same_results(folder, finished)
    assert rerun(folder) == set()
    replace(folder / "config.yaml", "network:", "netwrok:")
    refused = snakemake(folder, status=1)
    assert "Did you mean 'network'?" in refused
    assert "Traceback" not in refused


@pytest.mark.slow
def test_a_reinstall_redoes_nothing_and_new_code_redoes_what_uses_it(station, tmp_path):
    copy = tmp_path / "installed"
    for name in ("src", "rules", "scripts", "envs", "profiles"):
        shutil.copytree(ROOT / name, copy / name, copy_function=shutil.copyfile)
    shutil.copyfile(ROOT / "Snakefile", copy / "Snakefile")
    environment = os.environ | {"PYTHONPATH": str(copy / "src")}
    assert airchive("snakefile", env=environment).strip() == str(copy / "Snakefile")
    for module in ("spectra/parting.py", "spectra/gc/traces.py"):  # no ECD needs the TOF's code
        replace(copy / "src/airchive" / module, "import numpy as np", "import numpy as np  # new")
    assert rerun(station, env=environment) == set()
    replace(copy / "src/airchive/archive/series_table.py", "%.10g", "%.3g")
    assert rerun(station, env=environment) == {"series_table/gc", "series_table/tab"}

"""What a user of Snakemake expects: --config, --configfile, targets, graphs and reports."""

import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from projects import ROOT, airchive, result
from workflow.station import archives, replace, rerun, snakemake, write_small_project

from airchive.archive.provenance import read_provenance
from airchive.errors import InputError
from airchive.project.load import load_project
from airchive.project.overrides import read_config, take_allow_missing


@pytest.fixture
def small(tmp_path, monkeypatch):
    monkeypatch.chdir(write_small_project(tmp_path / "project"))
    return tmp_path / "project"


def test_later_settings_win_key_by_key_and_stay_text(small):
    Path("a.yaml").write_text("network: a\ninstruments: {gc: {sampling_lead: 5, site: NO}}\n")
    Path("b.yaml").write_text("instruments: {gc: {sampling_lead: 6}}\n")
    entries = ["network=010", "instruments={gc: {prefer: [direct]}}", "standards=*.csv"]
    data = read_config([Path("a.yaml"), Path("b.yaml")], entries).data
    assert (data["network"], data["standards"]) == ("010", "*.csv")
    assert data["instruments"]["gc"] == {
        "site": "NO",
        "compounds": "compounds.csv",
        "peak_tables": "peaks.csv",
        "sampling_lead": "6",
        "prefer": ["direct"],
    }
    assert set(read_config([Path("b.yaml")], [], replace=True).data) == {"instruments"}


def test_a_fault_names_where_its_setting_came_from(small):
    Path("trial.yaml").write_text("instruments:\n  gc:\n    sampling_laed: 5\n")
    replace(Path("config.yaml"), "site: TOB", "site: TOP")
    with pytest.raises(InputError) as raised:
        load_project(document=read_config([Path("trial.yaml")], ["netwrok=x"]))
    places = sorted(
        re.sub(r"config.yaml, line \d+", "", f).split(":")[0] for f in raised.value.faults
    )
    assert places == ["", "--config", "trial.yaml, line 3"]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["--config", "instruments.gc.site=MHD"], "for a key inside a section"),
        (["--configfile", "absent.yaml"], "there is no file absent.yaml"),
        (["results/gc/otto.nc"], "no job 'otto/gc'"),
    ],
)
@pytest.mark.slow
def test_a_wrong_option_gets_a_message(small, arguments, expected):
    assert expected in airchive("run", small, *arguments, status=1)


def test_allow_missing_is_true_or_false(small):
    assert take_allow_missing(read_config([], ["allow_missing=True"]))
    assert not take_allow_missing(read_config([], ["allow_missing=false"]))
    with pytest.raises(InputError, match="true or false"):
        take_allow_missing(read_config([], ["allow_missing=perhaps"]))


@pytest.mark.slow
@pytest.mark.parametrize("program", ["airchive", "snakemake"])
def test_overruled_settings_are_used_and_recorded(small, tmp_path, program):
    (small / "new.csv").write_text((small / "standards.csv").read_text().replace(",10,", ",20,"))
    (tmp_path / "trial.yaml").write_text("instruments: {gc: {sampling_period: 90}}\n")
    entries = ["--config", "network=trial", "standards=new.csv"]
    if program == "airchive":
        airchive("run", "project", "--configfile", "trial.yaml", *entries, cwd=tmp_path)
    else:
        snakemake(small, "--configfile", tmp_path / "trial.yaml", *entries)
    assert result(small, "series")["mole_fraction"][1].item() == pytest.approx(20.2)
    recorded = read_provenance(small / "results/archive/trial-gc_tob_sf6.nc")
    assert recorded.config["instruments"]["gc"]["sampling_period"] == 90
    assert ",20" in recorded.tables["standards.csv"]
    assert "direct/gc" in rerun(small)
    assert list(archives(small)) == ["test-gc_tob_sf6.nc"]


@pytest.mark.slow
def test_an_archives_path_is_a_target(small):
    target = "results/archive/test-gc_tob_sf6.nc"
    snakemake(small, target)
    first = (small / target).read_bytes()
    assert not (small / "results/report.html").exists()
    replace(small / "standards.csv", ",10,", ",20,")
    snakemake(small, target)
    assert (small / target).read_bytes() != first
    said = airchive("run", small, "results/archive/test-gc_tob_sf5.nc", status=1)
    assert "Did you mean 'test-gc_tob_sf6.nc'?" in said
    assert rerun(small, "results/archive") == set()


def test_the_file_graph_shows_a_rules_tables_and_settings(small):
    nodes = snakemake(small, "--filegraph").split("<table")
    (responses,) = [node for node in nodes if ">responses<" in node]
    assert re.findall(r"\{instrument\}/((?:tables|settings)/\w+)", responses) == [
        "settings/responses",
        "settings/sampling",
        "tables/flags",
    ]


@pytest.mark.slow
def test_snakemakes_report_holds_the_results(station, tmp_path):
    snakemake(station, "--report", tmp_path / "report.zip")
    with zipfile.ZipFile(tmp_path / "report.zip") as report:
        held = {report.read(name) for name in report.namelist() if "/data/raw/" in name}
    assert held >= set(archives(station).values())
    for name in ("report.html", "gc/monthly.csv", "tab/annual.csv"):
        assert (station / "results" / name).read_bytes() in held


def test_plain_snakemake_in_the_clone_says_how_to_start():
    done = subprocess.run([sys.executable, "-m", "snakemake"], cwd=ROOT, capture_output=True)
    said = [line for line in done.stderr.decode().splitlines() if "profile" not in line]
    assert done.returncode == 1
    assert len(said) == 1
    assert "make example" in said[0]
    assert not (ROOT / ".airchive").exists()

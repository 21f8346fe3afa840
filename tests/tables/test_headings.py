"""Every column is followed where its meaning is plain, and is else named as unused."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from projects import airchive, write_project
from tables.forms import faults, read, said, saved

from airchive.flags import Flag

STANDARDS = "standard,compound,value,unit,scale"
BERLIN = {"timezone": "Europe/Berlin"}


def peaks(folder, headings, *cells, **options):
    """The rows of NO in a long table with further columns."""
    rows = [f"2021-07-12 {i:02}:00,air,,NO,5,{own}" for i, own in enumerate(cells)]
    table = "\n".join([f"time,type,sample,compound,area,{headings}", *rows])
    found = read("peaks", saved(folder, table), **options)
    return found[found["compound"] == "NO"].reset_index()


def warnings(table):
    return said(table).replace("No peak table has 1,3-butadiene.", "").strip()


@pytest.mark.parametrize(
    ("heading", "cell", "name", "value"),
    [
        ("Sample Volume (mL)", "500", "volume", 500),
        ("Vol (mL)", "500", "volume", 500),
        ("volume_sccm", "500", "volume", 500),
        ("Inj. Vol. [µL]", "500", "volume", 0.5),
        ("Sample Volume（L）", "0.5", "volume", 500),
        ("Sample Volume", "500 mL", "volume", 500),
        ("Volume in L", "0.5", "volume", 500),
        ("SampleVol/L", "0.5", "volume", 500),
        ("sampling_period", "4200", "sampling_period", 4200),
        ("Sampling duration (min)", "70", "sampling_period", 4200),
        ("Inlet height (m)", "12", "inlet", 12),
        ("RT (min)", "1.5", "retention_time", 90),
        ("Loop temp (°C)", "20", "temperature", 293.15),
        ("pressure_kPa", "101.3", "pressure", 1013),
        ("Sampling start (UTC+2)", "2021-07-11 10:00", "sample_time", datetime(2021, 7, 11, 8)),
        ("Sampling date,Sampling time", "11.07.2021,8:00", "sample_time", datetime(2021, 7, 11, 8)),
    ],
)
def test_usual_names_are_followed(tmp_path, heading, cell, name, value):
    found = peaks(tmp_path, heading, cell)
    assert found[name][0] == value and not warnings(found)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Trapped (mL)", "500"),
        ("Sample Volume (gal)", "5"),
        ("Sample Volume", "large"),
        ("Sampling time", "20"),
        ("Sampling date", "2021-07-11"),
        ("DilutionFactor", "2"),
        ("Zone", "north"),
        ("area unit", "mV s"),
        ("Loop temp", "21"),
        ("QC_code", "7"),
        ("height (m)", "12"),
        ("Sample size", "500"),
        ("Probenvolumen", "500"),
    ],
)
def test_what_may_matter_and_is_not_plain_gets_a_warning(tmp_path, heading, cell):
    found = peaks(tmp_path, heading, cell)
    assert f"'{heading}'" in warnings(found) and "`columns.peak_tables`" in warnings(found)
    assert found[["volume", "height", "sample_time", "temperature"]].isna().all(axis=None)


def test_a_cell_cannot_have_another_unit_than_its_column(tmp_path):
    table = "file,type,sample,Sample Volume\na,air,,0.5 L"
    assert "'0.5 L' is not a number" in faults("runs", tmp_path, table)


def test_other_columns_are_named_without_a_warning(tmp_path):
    found = peaks(tmp_path, "Operator,Area %,", "A,94.1,7")
    assert found["area"][0] == 5 and not warnings(found)
    assert "'Operator', 'Area %', column 8" in said(found, "info")


def test_of_two_volumes_ours_is_taken_and_the_other_named(tmp_path):
    found = peaks(tmp_path, "Inj Vol,volume", "1,500")
    assert found["volume"][0] == 500 and "'Inj Vol'" in warnings(found)


def test_the_config_maps_headings_or_marks_them_unused(tmp_path):
    renames = {"trapped": "volume (L)", "Vol": "unused", "Gone": "site"}
    found = peaks(tmp_path, "Trapped,Vol", "0.5,7", renames=renames)
    assert found["volume"][0] == 500 and "'Vol'" in said(found, "info")
    assert warnings(found).startswith("t.csv: there is no column 'Gone'.")
    table = "file,type,sample,Trapped\na,air,,1"
    assert "mean 'volume'" in faults("runs", tmp_path, table, renames={"Trapped": "volme"})


@pytest.mark.parametrize("heading", ["Area %", "Area (%)", "%Area", "area_pct", "Area [percent]"])
def test_a_share_is_not_the_area(tmp_path, heading):
    table = f"time,type,sample,compound,{heading}\n2021-01-01,air,,NO,94.1"
    assert f"'{heading}' is a share" in faults("peaks", tmp_path, table)


@pytest.mark.parametrize(
    ("headings", "cells", "expected"),
    [
        ("uncertainty %", "2", 4.5),
        ("Uncertainty (%)", "2", 4.5),
        ("rel. uncertainty in %", "2", 4.5),
        ("uncertainty,coverage factor", "0.9,2", 0.45),
        ("uncertainty (k=2)", "0.9", 0.45),
        ("uncertainty k=2", "0.9", 0.45),
        ("uncertainty_k2", "0.9", 0.45),
        ("unc (2σ)", "0.9", 0.45),
        ('"U (%, k = 2)"', "2", 2.25),
        ("Expanded uncertainty (ppb),k", "0.9,2", 0.45),
    ],
)
def test_uncertainties(tmp_path, headings, cells, expected):
    found = read("standards", saved(tmp_path, f"{STANDARDS},{headings}\nA,NO,225,ppb,S,{cells}"))
    assert found["uncertainty"][0] == expected and not said(found)


@pytest.mark.parametrize(
    ("headings", "cells", "expected"),
    [
        ("expanded uncertainty", "1", "k is needed"),
        ("uncertainty ‰", "2", "cannot be in '‰'"),
        ("relative uncertainty", "0.02", "in %"),
        ("uncertainty (k=2),k", "1,3", "differs from the heading"),
        ("uncertainty (ppt)", "1", "cannot be in 'ppt'"),
    ],
)
def test_uncertainties_that_are_not_plain(tmp_path, headings, cells, expected):
    table = f"{STANDARDS},{headings}\nA,NO,225,ppb,S,{cells}"
    assert expected in faults("standards", tmp_path, table)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("start,start time,end,end time", "2021-07-12,10:30,2021-07-12,11:30"),
        ("Start Date,Start Time,End Date,End Time", "12.07.2021,10:30,12.07.2021,11:30"),
        ("date,from,to", "2021-07-12,10:30,11:30"),
        ("date_start,start,date_end,end", "2021-07-12,10:30,2021-07-12,11:30"),
        ("start_utc,end_utc", "2021-07-12 08:30,2021-07-12 09:30"),
        ("start,end,Time zone", "2021-07-12 09:30,2021-07-12 10:30,+01:00"),
        ("start (dd/mm/yyyy hh:mm),end (mm/dd/yyyy)", "12/07/2021 10:30,07/12/2021 11:30"),
    ],
)
def test_the_period_of_a_flag(tmp_path, headings, cells):
    found = read("flags", saved(tmp_path, f"{headings},compound,reason\n{cells},,pump"), **BERLIN)
    period = [datetime(2021, 7, 12, 8, 30), datetime(2021, 7, 12, 9, 30)]
    assert found.iloc[0, :2].tolist() == period and not said(found)


def test_a_flag_without_times_of_day_beside_its_dates_takes_in_the_day(tmp_path):
    table = "start,start time,end,end time,compound,reason\n2021-07-12,,2021-07-12,,,pump"
    period = [datetime(2021, 7, 12), datetime(2021, 7, 12, 23, 59, 59)]
    assert read("flags", saved(tmp_path, table)).iloc[0, :2].tolist() == period


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("time_utc", "2021-07-12 08:00"),
        ("UTC time", "2021-07-12 08:00"),
        ("Time UTC+1", "2021-07-12 09:00"),
        ("Date (UTC),Time", "2021-07-12,08:00"),
        ("Date,Injection time (hh:mm UTC)", "2021-07-12,08:00"),
        ("Date/Time (local)", "2021-07-12 10:00"),
        ("Timestamp,tz", "2021-07-12 17:00,Asia/Tokyo"),
        ("Acquired Date", '"12-Jul-21, 10:00:00"'),
        ("date", "2021-07-12 10:00"),
    ],
)
def test_the_time_of_an_injection(tmp_path, headings, cells):
    table = saved(tmp_path, f"{headings},type,compound,area\n{cells},air,NO,5")
    found = read("peaks", table, **BERLIN)
    assert found["time"][0] == datetime(2021, 7, 12, 8) and not warnings(found)


def test_of_two_columns_the_one_that_leaves_less_open_is_taken(tmp_path):
    table = "file,type,sample,time_local,time_utc\na,air,,2021-07-12 10:00,2021-07-12 08:00"
    assert read("runs", saved(tmp_path, table))["time"][0].hour == 8
    table = f"{STANDARDS},uncertainty %,uncertainty\nA,NO,225,ppb,S,0.2,0.45"
    assert read("standards", saved(tmp_path, table))["uncertainty"][0] == 0.45


def test_a_zone_that_is_not_known_is_not_passed_over(tmp_path):
    table = saved(tmp_path, "file,type,sample,time (CST)\na,air,,2021-07-12 08:00")
    assert "'CST' in 'time (CST)'" in said(read("runs", table))


def test_a_date_alone_does_not_overrule_the_time_in_a_raw_file(tmp_path):
    found = read("runs", saved(tmp_path, "file,type,sample,date\na,air,,2021-07-12"))
    assert pd.isna(found["time"][0]) and "'date'" in said(found)


def test_a_row_of_units(tmp_path):
    table = "time,type,compound,area,volume\n(UTC),,,mV*s,L\n2021-07-12 08:00,air,NO,5,0.5"
    found = read("peaks", saved(tmp_path, table), **BERLIN)
    assert (found["time"][0].hour, found["volume"][0]) == (8, 500)


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("flag", "", "F"),
        ("QC flag", "ok", "*"),
        ("Status", "Finished", "Aborted"),
        ("valid", "1", "0"),
        ("Use", "yes", "no"),
        ("exclude", "", "x"),
        ("Rejected", "FALSE", "TRUE"),
    ],
)
def test_flags_that_are_plain(tmp_path, heading, good, bad):
    found = peaks(tmp_path, heading, good, bad)
    assert found["flag"].tolist() == [0, Flag.REJECTED_AT_SOURCE] and not warnings(found)
    runs = saved(tmp_path, f"file,type,sample,{heading}\na,air,,{good}\nb,air,,{bad}")
    assert read("runs", runs)["rejected"].tolist() == [0, 1]


def test_flags_that_are_not_plain_are_named_with_their_key(tmp_path):
    found = peaks(tmp_path, "flag", "0", "1", "V")
    assert not found["flag"].any() and "'1', 'V' under 'flag'" in warnings(found)
    found = peaks(tmp_path, "flag", "0", "1.0", "V", flag_words={"1": "reject", "v": "accept"})
    assert found["flag"].tolist() == [0, Flag.REJECTED_AT_SOURCE, 0] and not warnings(found)


@pytest.mark.parametrize("cell", ["<0.5", "< 1e-3", "≤5", "<LOQ", "< MDL", "N/F", "BLQ", "n.f."])
def test_below_a_limit_is_not_detected(tmp_path, cell):
    table = saved(tmp_path, f"time,type,compound,area\n2021-01-01,air,NO,{cell}")
    assert read("peaks", table)["flag"][1] == Flag.NOT_DETECTED


def test_a_tank_s_value_cannot_be_a_limit(tmp_path):
    assert "'<5'" in faults("standards", tmp_path, f"{STANDARDS},uncertainty\nA,NO,<5,ppb,S,1")


def test_rows_of_compounds_that_are_not_measured_have_no_faults(tmp_path):
    rows = "A,HFO,1,--,--,0.1,\nA,CO,tbd,kg,S,-1,soon\nA,NO,2,ppb,S,0.1,"
    found = read("standards", saved(tmp_path, f"{STANDARDS},uncertainty,date\n{rows}"))
    assert found["value"].tolist() == [2]


@pytest.mark.slow
def test_a_project_follows_its_columns_tells_of_the_rest_and_is_restored(tmp_path):
    rows = [
        f"2021-07-12 0{i}:00,{'air,,30000,1,4200' if i % 2 else 'std,T,15000,0.5,'},2"
        for i in range(5)
    ]
    rows[3] = rows[3].replace("4200", "")
    tables = {
        "peaks.csv": "\n".join(["time,type,sample,F11,Trapped,sampling_period,Dilution", *rows]),
        "compounds.csv": "Gas,unit,Colour\nCFC-11,ppt,none",
        "standards.csv": "Flasche,CFC-11 (ppt),CFC-11 unc,scale\nT,225,0.45,SIO",
    }
    columns = {
        "peak_tables": {"Trapped": "volume (L)", "F11": "CFC-11"},
        "standards": {"Flasche": "standard"},
    }
    instrument = {"peak_tables": "peaks.csv", "columns": columns, "sampling_period": 3600}
    folder = write_project(tmp_path / "a", instrument, tables)
    checked = airchive("check", folder)
    assert "'Dilution'" in checked and "'Colour'" in checked
    assert "'Dilution'" in airchive("run", folder, "--cores", 1)
    assert "'Colour'" in (folder / "results/gc/notes.csv").read_text()
    (archive,) = (folder / "results/archive").glob("*.nc")
    with xr.open_dataset(archive, decode_timedelta=False) as data:
        np.testing.assert_allclose(data["mf"], 225)
        assert data["sampling_period"].values.tolist() == [4200, 3600]
    airchive("restore", archive, tmp_path / "b", "--raw", folder)
    assert "no fault" in airchive("check", tmp_path / "b")

"""Long peak tables and GCWerks exports."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from tables.forms import saved

from airchive.errors import InputError
from airchive.flags import Flag
from airchive.model import notes
from airchive.settings.identify import TankPeriod
from airchive.settings.reading import ReadingSettings
from airchive.tables.peak_tables import read_peak_tables

HEADER = "time,type,sample,compound,area,volume\n"
EXPORT = """Created:  9 Jan 23 10:02 GMT
     -    -      -      -      -   ethane ethane ethane  propane propane
  date time   type sample volume     area     rt      C     area      ht
030101 0000    air    10m   1000   117963  105.1  798.3   46363H     410
030101 0110    std  J-007   1000 1434459*  105.1    nan   158355     900
030101 0220 labair      -    500        0    0.0    nan      nan     nan
030101 0330    std      -   1000   237907  105.2 13.24F   159200     910
"""
GOOD, ABSENT, REJECTED = 0, Flag.NOT_DETECTED, Flag.REJECTED_AT_SOURCE


def stage(folder, *contents, names=("ethane", "propane"), types=None, **tanks):
    paths = {f"{i}.csv": saved(folder, text, f"{i}.csv") for i, text in enumerate(contents)}
    compounds = pd.DataFrame({"compound": names, "unit": "ppt"})
    return read_peak_tables(paths, compounds, ReadingSettings(), "UTC", types or {}, **tanks)


def test_no_row_is_not_measured_and_no_area_is_not_detected(tmp_path):
    areas = ["5", "", "0", "n.a.", "-3"]
    rows = "".join(f"2021-01-01 0{i}:00,air,,Ethane,{area},\n" for i, area in enumerate(areas))
    peaks = stage(tmp_path, HEADER + rows + "2021-01-02,air,,benzene,7,\n")
    assert peaks.flag[:, 0].values.tolist() == [GOOD, *[ABSENT] * 4, Flag.NOT_MEASURED]
    assert (peaks.flag[:, 1] == Flag.NOT_MEASURED).all()
    messages = " ".join(note["message"] for note in notes(peaks.attrs))
    assert "does not list them: benzene" in messages and "No peak table has propane" in messages


def test_files_may_overlap_or_share_the_compounds(tmp_path):
    ethane, propane = "2021-01-01,std,A,ethane,5,500\n", "2021-01-01,std,A,propane,6,\n"
    later = "2021-01-02,air,,ethane,7,400\n"
    apart = stage(tmp_path, HEADER + propane, HEADER + later + ethane, HEADER + later)
    assert apart.file.values.tolist() == ["0.csv", "1.csv"]
    assert apart.volume.values.tolist() == [500, 400]
    together = stage(tmp_path, HEADER + propane + ethane + later)
    xr.testing.assert_identical(apart.drop_vars("file"), together.drop_vars("file"))


@pytest.mark.parametrize(
    ("row", "expected"),
    [("std,A,ethane,6,", "area is 6 here and 5"), ("std,B,propane,6,", "sample is 'B' here")],
)
def test_files_that_disagree_are_both_named(tmp_path, row, expected):
    with pytest.raises(InputError, match=rf"1.csv, row 2: .* 0.csv, row 2, .*{expected}"):
        stage(tmp_path, f"{HEADER}2021-01-01,std,A,ethane,5,", f"{HEADER}2021-01-01,{row}")


def test_a_long_table_is_read_across_its_pieces(tmp_path):
    times = pd.date_range("2021-01-01", periods=12_000, freq="h")
    area = np.arange(24_000).reshape(-1, 2) + 0.5
    rows = pd.DataFrame(area, times, ["ethane", "propane"]).stack().rename("area")
    table = rows.rename_axis(["time", "compound"]).reset_index().assign(type="air", sample="")
    peaks = stage(tmp_path, table.sample(frac=1, random_state=0).to_csv(index=False))
    assert (peaks.area.values == area).all() and (peaks.time.values == times.values).all()


def test_a_stray_retention_time_is_flagged_and_a_new_column_is_not(tmp_path):
    retention = [100] * 10 + [60] + [100] * 10 + [150] * 10
    rows = [f"2021-01-01 00:{i:02},air,,ethane,5,{rt}\n" for i, rt in enumerate(retention)]
    flag = stage(tmp_path, HEADER.replace("volume", "retention_time") + "".join(rows)).flag[:, 0]
    assert np.flatnonzero(flag).tolist() == [10] and flag[10] == Flag.WRONG_RETENTION


@pytest.mark.parametrize("delimiter", [" ", ",", ", ", "\t"])
def test_gcwerks(tmp_path, delimiter):
    export = "\n".join(delimiter.join(line.split()) for line in EXPORT.splitlines())
    peaks = stage(tmp_path, export, default_standard="only")
    assert peaks.time.values[1] == np.datetime64("2003-01-01T01:10")
    assert peaks.type.values.tolist() == ["air", "standard", "other", "standard"]
    assert peaks["sample"].values.tolist() == ["10m", "J-007", "labair", "only"]
    assert peaks.inlet[0] == 10 and peaks.volume[2] == 500 and peaks.height[0, 1] == 410
    np.testing.assert_equal(peaks.area[:, 0].values, [117963, 1434459, np.nan, 237907])
    assert peaks.flag.values.T.tolist() == [
        [GOOD, REJECTED, ABSENT, REJECTED],
        [GOOD, GOOD, ABSENT, GOOD],
    ]
    assert "'labair' (1)" in notes(peaks.attrs)[0]["message"]


def test_gcwerks_after_a_spreadsheet_dropped_the_leading_zeros(tmp_path):
    export = EXPORT.replace("030101 0", "30101 ").replace(" 000 ", " 0 ")
    assert stage(tmp_path, export).time.equals(stage(tmp_path, EXPORT).time)


def test_gcwerks_flag_field_has_the_letters_of_its_numbers(tmp_path):
    flags = ["-", "N", "--B-", "F-B-", "P", "36", "33"]
    rows = "".join(f"210304 0{i}00 air 5 {flag}\n" for i, flag in enumerate(flags))
    peaks = stage(tmp_path, f"- - - ethane ethane\ndate time type area flag\n{rows}")
    assert np.flatnonzero(peaks.flag[:, 0] == REJECTED).tolist() == [1, 3, 5]


def test_daily_files_whose_year_may_come_first(tmp_path):
    days = [f"{HEADER}21/07/{day} 08:00,air,,ethane,5," for day in (12, 13)]
    with pytest.raises(InputError, match=r"reading\.date_order"):
        stage(tmp_path, *days)


def test_a_flood_of_faulty_files_is_cut(tmp_path):
    with pytest.raises(InputError, match="and 40 more faults") as error:
        stage(tmp_path, *["nothing"] * 60)
    assert len(error.value.faults) == 21


def test_types_outrank_the_usual_words(tmp_path):
    peaks = stage(tmp_path, EXPORT, types={"LabAir": "blank", "std": "target"})
    assert peaks.type.values.tolist() == ["air", "target", "blank", "target"]
    assert not notes(peaks.attrs)


def test_tanks_by_date(tmp_path):
    names = ["", "", "Std", "named", "S1", "S1"]
    rows = "".join(f"2021-01-0{i + 1},std,{name},ethane,5,\n" for i, name in enumerate(names))
    periods = [
        TankPeriod(standard="B", start=datetime(2021, 1, 3)),
        TankPeriod(standard="A", start=datetime(2021, 1, 2)),
        TankPeriod(standard="C", sample="s1"),
        TankPeriod(standard="D", sample="S1", start=datetime(2021, 1, 6)),
    ]
    peaks = stage(tmp_path, HEADER + rows, standard_in_use=periods, default_standard="X")
    assert peaks["sample"].values.tolist() == ["", "A", "B", "named", "C", "D"]
    with pytest.raises(InputError, match="'A' and 'B' start at the same time"):
        stage(tmp_path, HEADER + rows, standard_in_use=[TankPeriod(standard=n) for n in "AB"])


def test_the_empa_export_as_it_is(real_data, tmp_path):
    path = real_data / "stations/empa/voc_2023_q1.csv"
    theirs = pd.read_csv(path, header=[0, 1])
    names = ["ethane", "i-butane", "propane"]
    peaks = stage(tmp_path, path.read_bytes(), names=names, default_standard="tank")
    kinds = pd.Series(peaks.type.values).value_counts().to_dict()
    assert kinds == {"air": 745, "standard": 447, "other": 60, "target": 52, "blank": 10}
    assert peaks.time.values[1] == np.datetime64("2023-01-01T01:10")
    for name in names:
        own, given = peaks.sel(compound=name), theirs[name]
        np.testing.assert_equal(own.area.values, given["area"].replace(0, np.nan).to_numpy())
        assert ((own.flag.values == REJECTED) == (given["flag"] & 4 > 0)).all()
    assert peaks.valid.sel(compound="i-butane").sum() > 1100
    slipped = theirs["propane"]["area"].between(1158, 1159).to_numpy()
    assert slipped.sum() >= 5 and not peaks.valid.sel(compound="propane").values[slipped].any()

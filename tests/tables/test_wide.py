"""Wide tables and vendors' reports give what the long table gives."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from projects import airchive, write_project
from tables.forms import faults, read, said, saved, workbook

from airchive.flags import Flag
from airchive.project.draft.peak_tables import names_in
from airchive.settings.identify import IdentifyRule
from airchive.settings.reading import ReadingSettings
from airchive.tables.peak_tables import read_peak_tables

FIRST, SECOND = "2021-03-24 20:00", "2021-03-24 21:00"
STANDARD, AIR = f"{FIRST};std;T-1", f"{SECOND};air;air"
B = "1,3-butadiene"
SHIMADZU = """[Header]
Application Name\tLabSolutions

[Sample Information]
Acquired\t3/24/2021 {}:00:00 PM
Sample Type\t{}
Sample Name\t{}

[Compound Results(Ch1)]
# of IDs\t2
ID#\tName\tR.Time\tArea\tHeight\tConc.
1\tNO\t1.587\t{}\t3\t10.1
2\t1,3-butadiene\t3.918\t{}\t29\t225

"""
PEAKS = {
    "a column each": f"time;type;sample;NO;{B}\n{STANDARD};10;20\n{AIR};11;n.a.",
    "below a title, with row numbers": (
        f"Log;;;;of March\nNo;time;type;sample;NO;{B}\n1;{STANDARD};10;20\n2;{AIR};11;"
    ),
    "with units": f"time;type;sample;NO (pA*s);{B} (pA*s)\n{STANDARD};10;20\n{AIR};11;",
    "field last": f"time;type;sample;NO area;NO RT;{B}_Area\n{STANDARD};10;5;20\n{AIR};11;5;0",
    "field first": f"time;type;sample;area_no;Area_1_3_butadiene\n{STANDARD};10;20\n{AIR};11;",
    "in brackets": f"time;type;sample;Area (NO);Area [{B}]\n{STANDARD};10;20\n{AIR};11;",
    "field after": f"time;type;sample;NO;RT;{B};RT\n{STANDARD};10;5;20;6\n{AIR};11;5;;",
    "beside the vendor's result": (
        f"time;type;sample;NO;NO area;NO (ppb);{B} area\n{STANDARD};1;10;1;20\n{AIR};1;11;1;"
    ),
    "spanning row above": (
        f";;;NO;;{B};\ntime;type;sample;RT;Area;RT;Area\n{STANDARD};5;10;6;20\n{AIR};5;11;;"
    ),
    "fields below": (
        f"time;type;sample;NO;;{B};\n;;;RT;Area;RT;Area\n{STANDARD};5;10;6;20\n{AIR};5;11;;"
    ),
    "ChemStation": (
        "Acquired Date;Type;Sample Name;Compound;RT;Area;Compound;RT;Area\n"
        f"{STANDARD};NO;5;10;{B};6;20\n{AIR};{B};0;0;NO;5;11"
    ),
    "numbered, name last": (
        f"time;type;sample;Area 1;Name 1;Area 2;Name 2\n{STANDARD};10;NO;20;{B}\n{AIR};11;NO;0;{B}"
    ),
    "Chromeleon": (
        "No.;Injection Name;Type;Inject Time;Area;Area\n;;;;mV*min;mV*min\n;;;;ECD_1;ECD_1\n"
        f";;;;NO;{B}\n1;T-1;Calibration Standard;24/Mar/21 20:00;10;20\n"
        "2;air;Unknown;24/Mar/21 21:00;11;n.a.\n;Average;;;10.5;20\n;Rel.Std.Dev.;;;6 %;n.a."
    ),
    "MassHunter": (
        f"Sample;;;NO Results;;{B} Results;\nName;Type;Acq. Date-Time;RT;Resp.;RT;Resp.\n"
        "T-1;Cal;3/24/2021 8:00 PM;5;10;6;20\nair;Sample;3/24/2021 9:00 PM;5;11;;"
    ),
    "Shimadzu": SHIMADZU.format(8, "1:Standard", "T-1", 10, 20)
    + SHIMADZU.format(9, "0:Unknown", "air", 11, 0),
}


@pytest.mark.parametrize("form", PEAKS)
def test_peaks(tmp_path, form):
    found = read("peaks", saved(tmp_path, PEAKS[form]))
    np.testing.assert_equal(found["area"].to_numpy(), [20, 10, np.nan, 11])
    assert found["flag"].tolist() == [0, 0, Flag.NOT_DETECTED, 0]
    assert found["time"].tolist()[::2] == [pd.Timestamp(FIRST), pd.Timestamp(SECOND)]
    assert found[["type", "sample"]][::2].to_numpy().tolist() == [["standard", "T-1"], ["air"] * 2]
    assert not said(found)


@pytest.mark.parametrize("form", ["a column each", "ChemStation", "Chromeleon", "Shimadzu"])
def test_a_draft_finds_the_compounds_and_tanks(tmp_path, form):
    assert names_in(str(saved(tmp_path, PEAKS[form]))) == ({"NO", B}, {"T-1"}, True)


def test_a_chromatogram_is_no_peak_table(tmp_path):
    assert names_in(str(saved(tmp_path, "time,sample,FID\n0,1,5\n1,2,6"))) is None


def test_a_flag_is_one_compound_s_or_the_whole_row_s(tmp_path):
    rejected = Flag.REJECTED_AT_SOURCE
    for heading, flags in (("NO flag", [0, rejected]), ("flag", [rejected, rejected])):
        table = saved(tmp_path, f"time;type;sample;NO;{B};{heading}\n{AIR};1;2;F")
        assert read("peaks", table)["flag"].tolist() == flags


def test_the_columns_of_an_unlisted_compound_go_to_no_other(tmp_path):
    table = f"time;type;sample;NO;CO;RT;O3 area;O3 flag\n{AIR};1;2;77;3;F"
    found = read("peaks", saved(tmp_path, table))
    assert found["retention_time"].isna().all() and found["flag"][1] == 0
    assert "'CO', 'RT'" in said(found, "info") and "list them: O3" in said(found, "info")


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (f"time;type;sample;NO (ppb)\n{AIR};1", "a column for each compound"),
        (f"time;type;sample;Compound;Area;Compound;Area\n{AIR};NO;1;NO;2", "NO is there twice"),
        (f"time;type;sample;NO area;NO area\n{AIR};1;2", "twice"),
        (f"time;type;sample;NO;NO\n{AIR};1;2", "twice"),
        (f"Station log\ntime;type;sample;area\n{AIR};1", "no column 'compound'"),
    ],
)
def test_what_is_refused(tmp_path, table, expected):
    assert expected in faults("peaks", tmp_path, table)


def test_chemstation_s_report_of_one_run_is_told_what_to_export(tmp_path):
    report = '1,1.587,"BB",0.05,950.5,300.2,6.0,"NO"'.encode("utf-16")
    assert "sequence summary" in faults("peaks", tmp_path, report)


def test_rules_give_types_by_the_sample_s_name(tmp_path):
    names = ["STD07A", "plot 12m", "blank", "CHK1", "STD07B"]
    table = "time,sample,NO\n" + "\n".join(f"2021-01-0{i + 1},{n},1" for i, n in enumerate(names))
    rules = [
        IdentifyRule(header={"sample": r"^(?P<sample>STD\d+)"}, type="standard"),
        IdentifyRule(header={"sample": "plot {inlet}m"}, type="air"),
    ]
    found = read("peaks", saved(tmp_path, table), rules=rules)[::2]
    assert found["type"].tolist() == ["standard", "air", "blank", "other", "standard"]
    assert found["sample"].tolist() == ["STD07", *names[1:4], "STD07"]
    assert found["inlet"].tolist()[1] == 12
    assert "`identify` rules" in said(found) and "'CHK1' (1)" in said(found)


def test_areas_in_two_units_get_a_warning(tmp_path):
    paths = {
        unit: saved(tmp_path, f"time;type;sample;NO (mV*{unit})\n{run};1", unit)
        for unit, run in (("s", STANDARD), ("min", AIR))
    }
    compounds = pd.DataFrame({"compound": ["NO"], "unit": "ppb"})
    assert "mV*min and in mV*s" in said(
        read_peak_tables(paths, compounds, ReadingSettings(), "UTC", {})
    )


@pytest.mark.slow
def test_a_real_export_of_labsolutions(real_data):
    path = real_data / "raw/shimadzu/chromatopy/Output-sample_6.txt"
    lines = path.read_text("cp1252").partition("[Compound Results(Detector A)]")[2].splitlines()
    theirs = [line.split(",") for line in lines[3:5]]
    compounds = pd.DataFrame({"compound": [row[1] for row in theirs], "unit": "ppm"})
    found = read_peak_tables({"a": path}, compounds, ReadingSettings(), "UTC", {})
    assert found["time"].values[0] == np.datetime64("2012-02-21T11:59:34")
    assert found["area"].fillna(0).values[0].tolist() == [float(row[3]) for row in theirs]
    assert found["area"].sum() > 0 and names_in(str(path)) is None


def test_the_soil_flux_report_as_it_is(real_data, tmp_path):
    path = real_data / "stations/soil_flux/chemstation_report.csv"
    held = {"N2O": [0.275, 0.393, 0.589, 0.785, 1.178, 1.570]}
    held["CH4"] = [0.551, 0.787, 1.181, 1.575, 2.362, 3.149]
    tanks = [f"STD{level:02}" for level in (7, 10, 15, 20, 30, 40)]
    standards = pd.DataFrame({"tank": tanks, **held, "uncertainty (%)": 1, "unit": "ppm"})
    rules = [
        {"header": {"sample": "STD00*"}, "type": "other"},
        {"header": {"sample": r"^(?P<sample>STD\d\d)"}, "type": "standard"},
        {"type": "air"},
    ]
    tables = {"compounds.csv": "compound,unit\nN2O,ppm\nCH4,ppm", "standards.csv": standards}
    instrument = {"peak_tables": str(path), "identify": rules, "direct": {"method": "auto"}}
    write_project(tmp_path, instrument, tables)
    assert "`reading.retention_tolerance` to 0.25" in airchive("check", tmp_path)
    write_project(tmp_path, instrument | {"reading": {"retention_tolerance": 0.25}}, tables)
    airchive("run", tmp_path, "results/gc/archives.csv", "--cores", 1)
    theirs = pd.read_csv(path, sep="\t", encoding="utf-16").drop_duplicates("Acquired Date")
    theirs = theirs[~theirs["Sample Name"].str.startswith("STD")]
    for name, amount in (("ch4", "Amount.1"), ("n2o", "Amount.2")):
        with xr.open_dataset(tmp_path / f"results/archive/test-gc_tob_{name}.nc") as archive:
            difference = archive["mf"].values - theirs[amount].to_numpy()
            assert (np.abs(difference) < 2 * archive["mf_uncertainty"].values).all()
            assert abs(np.median(difference / theirs[amount])) < 0.12


STANDARDS = {
    "units in headings": f"tank;NO (ppb);NO unc;{B} (ppb);{B} unc;scale\nT;10;0.1;0.2;0.002;S",
    "uncertainty after": f"Cylinder;unit;NO;u;{B};u;scale\nT;ppb;10;0.1;0.2;0.002;S",
    "plus or minus": f"tank;scale;NO [ppb];±;{B} [ppt];±\nT;S;10;0.1;200;2",
    "one share for all": f"tank;NO;{B};uncertainty (%);k;unit;scale\nT;10;0.2;2;2;ppb;S",
    "a row of units": f"tank;NO;NO sd;{B};{B} sd;scale\n;ppb;ppb;ppt;%;\nT;10;0.1;200;1;S",
    "two header rows": (
        f";NO;;;;{B};;;\nstandard;value;uncertainty;unit;scale;value;uncertainty;unit;scale\n"
        "T;10;0.1;ppb;S;200;2;ppt;S"
    ),
    "with another instrument's": (
        f"tank;NO;NO unc;CO;CO unc;{B};{B} unc;unit;scale\nT;10;0.1;?;?;0.2;0.002;ppb;S"
    ),
}


@pytest.mark.parametrize("form", STANDARDS)
def test_standards(tmp_path, form):
    found = read("standards", saved(tmp_path, STANDARDS[form]))
    rows = [["T", B, 200, 2, "ppt", "S"], ["T", "NO", 10, 0.1, "ppb", "S"]]
    assert found.iloc[:, :6].to_numpy().tolist() == rows and not said(found)


def test_wide_standards_need_an_uncertainty_and_should_have_a_scale(tmp_path):
    assert "NO uncertainty is missing" in faults("standards", tmp_path, "tank,NO (ppb)\nT,10")
    found = read("standards", saved(tmp_path, "tank,NO (ppb),NO unc\nT,10,0.1"))
    assert found["scale"][0] == "unknown" and "no calibration scale" in said(found)


def edited(rows, change):
    book = openpyxl.load_workbook(io.BytesIO(workbook(rows)))
    change(book.active)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def test_a_merged_cell_holds_its_value_in_each_row(tmp_path):
    rows = [
        ["standard", "compound", "value", "uncertainty", "unit", "scale", "k"],
        ["T", "NO", 10, 0.2, "ppb", "S", 2],
        [None, B, 200, 4, "ppt"],
    ]
    content = edited(rows, lambda sheet: [sheet.merge_cells(f"{c}2:{c}3") for c in "AFG"])
    found = read("standards", saved(tmp_path, content))
    assert found[["standard", "uncertainty"]].to_numpy().tolist() == [["T", 2], ["T", 0.1]]


def test_merged_headings(tmp_path):
    rows = [["time", "type", "NO"], [None, None, "RT", "Area"], [FIRST, "air", 5, 10]]
    content = edited(rows, lambda sheet: list(map(sheet.merge_cells, ["A1:A2", "B1:B2", "C1:D1"])))
    assert read("peaks", saved(tmp_path, content))["area"][1] == 10


def test_formats_far_to_the_right_are_no_cells(tmp_path, monkeypatch):
    def add_formats(sheet):
        for row in range(1, 50):
            sheet.cell(row, 16384).number_format = "0.00"

    monkeypatch.setattr("airchive.tables.limits.MAX_CELLS", 100)
    content = edited([["compound", "unit"], ["NO", "ppb"]], add_formats)
    assert read("compounds", saved(tmp_path, content))["compound"].tolist() == ["NO"]

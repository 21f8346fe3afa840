"""A fault names the file, the row and the value, and says what to do."""

import gzip
import io
import zipfile
from datetime import datetime

import openpyxl
import pytest
from tables.forms import TABLES, faults, read, saved, workbook

from airchive.errors import InputError
from airchive.tables import limits

STANDARDS = "standard,compound,value,uncertainty,unit,scale"
PEAKS = "time,type,sample,compound,area"
CASES = [
    ("compounds", "", ["no header", "compound, unit"]),
    ("compounds", "compound,unit", ["lists no compound"]),
    ("compounds", "compound,unti\nNO,ppb", ["row 1", "'unit' (is it 'unti'?)", "`columns."]),
    ("compounds", "compound,unit,retention_tme\nNO,ppb,5", ["'retention_tme'", "'retention_time'"]),
    ("compounds", "compound,unit,Unit\nNO,ppb,ppt", ["'Unit' is there twice"]),
    ("compounds", "Title\n\ncompound,unit\n\nNO,ppx", ["row 5", "'ppx'", "Use ppm"]),
    ("compounds", "compound,unit\n1,3-butadiene,ppt", ["row 2", "3 cells", "quotes"]),
    ("compounds", "compound,unit\nNO,ppb\nNO,ppt", ["row 3", "row 2", "'ppt' here and 'ppb'"]),
    ("compounds", "compound,unit\nNO,ppb\nno,ppb", ["row 3", "another case"]),
    ("compounds", "compound,unit,window (h)\nNO,ppb,1", ["window cannot be in 'h'"]),
    ("compounds", "compound,unit,rate_constant\nNO,ppb,2.1", ["2.1", "2.0e-9"]),
    ("compounds", 'compound,unit,note\nNO,ppb,"open\nCO,ppb,', ["row 2", "quote"]),
    ("compounds", 'compound,unit,note\nNO,ppb,"\nCO,ppb,"\nO3,ppb,', ["row 2", "quote"]),
    ("standards", f"{STANDARDS}\nA,NO,1,,ppb,S", ["row 2", "uncertainty is empty"]),
    ("standards", f"{STANDARDS}\nA,NO,1,2%,ppb,S", ["row 2", "'2%'"]),
    ("standards", f"{STANDARDS}\nA,NO,-999,1,ppb,S", ["row 2", "-999"]),
    ("standards", f"{STANDARDS}\nA,NO,1,0,ppb,S\nA,no,2,0,ppb,S", ["row 3", "2 here and 1"]),
    ("standards", f"{STANDARDS}\nA,NO,1,0,ppb,S1\nB,NO,2,0,ppb,S2", ["'S1' (row 2", "'S2' (row 3"]),
    ("standards", f"{STANDARDS},date\nA,NO,1,0,ppb,S,2021-01-01\nA,NO,2,0,ppb,S,", ["row 3"]),
    ("standards", STANDARDS.replace("ty", "ty (95 %)") + "\nA,NO,1,2,ppb,S", ["in '95 %'"]),
    ("flags", "start,end,compound,reason\n2021-02-02,2021-01-01,,x", ["row 2", "before the start"]),
    ("flags", "start,end,compound,reason\n2021-01-01,2021-01-01,NO2,x", ["'NO2'", "mean 'NO'"]),
    ("runs", "file,type,sample\na,stanard,A", ["'stanard'", "`types`", "mean 'standard'"]),
    ("runs", "file,type,sample\na,air,\n./a,blank,", ["row 3", "row 2", "'blank' here"]),
    ("runs", "file,type,sample,temperature\na,air,,21", ["21", "kelvin"]),
    ("peaks", f"{PEAKS}\n2021-01-01,air,,NO,#DIV/0!", ["row 2", "'#DIV/0!'"]),
    ("peaks", f"{PEAKS},height\n2021-01-01,air,,NO,12", ["row 2", "cut short"]),
    ("peaks", f"{PEAKS}\n2021-01-01,air,,NO,12,5", ["row 2", "6 cells"]),
    ("peaks", f"{PEAKS}\n2021-01-01,air,,NO,1\n2021-01-01,air,,NO,2", ["row 3", "2 here and 1"]),
    ("peaks", f"{PEAKS}\n2021-01-01,air,,NO,1\n2021-01-01,std,,CO,2", ["row 3", "'air' there"]),
    ("peaks", f"{PEAKS}\n2021-01-01,air,,CO,1", ["(CO)", "compounds table"]),
    ("peaks", PEAKS, ["no row"]),
    ("runs", gzip.compress(b"file,type,sample", mtime=0), ["compressed"]),
    ("runs", b"\xd0\xcf\x11\xe0" + bytes(600), ["old or encrypted Excel"]),
]


@pytest.mark.parametrize(("kind", "content", "expected"), CASES)
def test_message(tmp_path, kind, content, expected):
    message = faults(kind, tmp_path, content)
    assert message.startswith("t.csv")
    assert [part for part in expected if part not in message] == [], message


def test_all_faults_come_at_once_and_a_flood_is_capped(tmp_path):
    rows = "".join(f"c{i},ppt,x{i}\n" for i in range(1000))
    lines = faults("compounds", tmp_path, f"compound,unit,mz\nNO,ppx,1\n{rows}").splitlines()
    assert len(lines) == 6 and "995 more rows" in lines[4] and "'ppx'" in lines[5]


def test_cells_with_several_lines_anywhere_in_a_long_file(tmp_path):
    rows = "".join(f'{i},air,,"{"one of many lines" * 3}\n\n""and"" more"\n' for i in range(8000))
    assert len(read("runs", saved(tmp_path, f"file,type,sample,note\n{rows}"))) == 8000
    assert "row 8002: type 'x'" in faults("runs", tmp_path, f"file,type,sample,note\n{rows}a,x,,")
    stray = 'file,type,sample\na,air,"\n' + "b,air,\n" * 50_000
    assert "row 2: a quote" in faults("runs", tmp_path, stray)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read("runs", tmp_path / "absent")
    with pytest.raises(InputError, match="not a file"):
        read("runs", tmp_path)


def test_units_in_headers_are_converted(tmp_path):
    table = "compound,unit,Retention time [min]\nNO,nmol/mol,2.05"
    assert read("compounds", saved(tmp_path, table)).iloc[0].tolist()[:3] == ["NO", "ppb", 123]
    table = "file,type,sample,pressure (kPa),temperature (°C),volume (L)\na,air,,101.3,20,0.5"
    run = read("runs", saved(tmp_path, table)).iloc[0]
    assert (run["pressure"], run["temperature"], run["volume"]) == (1013, 293.15, 500)


def test_standards_take_the_compounds_unit_and_spelling(tmp_path):
    rows = 'A,"1,3-Butadiene",0.2321,0.002,ppb,S\nA,NO,n.a.,,,\nA,CO,1,0,ppb,X\nB,CO,1,0,ppb,Y'
    found = read("standards", saved(tmp_path, f"{STANDARDS}\n{rows}"))
    assert found.iloc[:, :5].to_numpy().tolist() == [["A", "1,3-butadiene", 232.1, 2, "ppt"]]


def test_a_date_alone_ends_a_flag_with_the_local_day(tmp_path):
    table = saved(tmp_path, "start,end,compound,reason\n2021-03-28,2021-03-28,,power cut")
    flag = read("flags", table, timezone="Europe/Berlin").iloc[0]
    assert flag["start"] == datetime(2021, 3, 27, 23)
    assert flag["end"] == datetime(2021, 3, 28, 21, 59, 59)


def test_date_and_time_in_two_columns(tmp_path):
    table = "file,type,sample,Date,Time\na,air,,14.03.2021,9:05"
    assert read("runs", saved(tmp_path, table))["time"][0] == datetime(2021, 3, 14, 9, 5)


def styled(value, style):
    book = openpyxl.load_workbook(io.BytesIO(workbook(TABLES["standards"][:2])))
    for address in value:
        book.active[address] = value[address]
        book.active[address].number_format = style
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def test_cells_of_a_workbook_are_read_as_they_are_shown(tmp_path):
    assert read("standards", saved(tmp_path, styled({"A2": 7}, "000")))["standard"][0] == "007"
    assert "'2%'" in faults("standards", tmp_path, styled({"D2": 0.02}, "0%"))
    assert "formulas" in faults("standards", tmp_path, styled({"C2": "=1+1"}, "0"))


def test_two_sheets_with_the_table(tmp_path):
    assert "each hold" in faults("runs", tmp_path, workbook(TABLES["runs"], TABLES["runs"]))


def with_sheet(change):
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(TABLES["runs"]))) as old,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return stream.getvalue()


def test_a_workbook_that_unpacks_far_is_refused(tmp_path):
    swollen = with_sheet(lambda xml: xml.replace(b"<sheetData>", b"<sheetData>" + b" " * 10**7))
    assert "past the limit" in faults("runs", tmp_path, swollen)


def test_a_workbook_with_entities_is_refused(tmp_path):
    entities = b'<!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><worksheet'
    content = with_sheet(lambda xml: xml.replace(b"<worksheet", entities, 1))
    assert "damaged" in faults("runs", tmp_path, content)


def test_sizes_that_a_sheet_claims_are_not_believed(tmp_path, monkeypatch):
    for claim in (b"A1:XFD1048576", b"A1:A1"):
        content = with_sheet(lambda xml, claim=claim: xml.replace(b"A1:G4", claim))
        assert len(read("runs", saved(tmp_path, content))) == 3
    monkeypatch.setattr(limits, "MAX_WORKBOOK_ROWS", 1000)
    far = with_sheet(lambda xml: xml.replace(b'<row r="4"', b'<row r="4000000000"'))
    assert "more rows than a sheet" in faults("runs", tmp_path, far)


@pytest.mark.parametrize(
    ("limit", "value", "expected"),
    [
        ("MAX_BYTES", 100, "100 bytes"),
        ("MAX_ROWS", 100, "100 rows"),
        ("MAX_CELLS", 100, "100 cells"),
        ("MAX_DISTINCT", 100, "100 different"),
        ("MAX_LINE", 10, "10 characters"),
        ("MAX_COLUMNS", 3, "3 columns"),
    ],
)
def test_limits(tmp_path, monkeypatch, limit, value, expected):
    monkeypatch.setattr(limits, limit, value)
    table = "file,type,sample,note\n" + "".join(f"{i},air,,{'x' * 999}\n" for i in range(300))
    assert expected in faults("runs", tmp_path, table)

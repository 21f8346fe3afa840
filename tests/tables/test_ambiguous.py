"""What cannot be known is refused with the key that settles it, and that key then works."""

from datetime import datetime

import pytest
from tables.forms import faults, read, saved

from airchive.errors import InputError
from airchive.tables.numbers import parse_number
from airchive.tables.times import parse_time


def runs(column, *cells, delimiter=";"):
    rows = [f"file;type;sample;{column}", *(f"{i};air;;{cell}" for i, cell in enumerate(cells))]
    return "\n".join(rows).replace(";", delimiter)


@pytest.mark.parametrize(("order", "month"), [("dmy", 4), ("mdy", 3)])
def test_day_and_month(tmp_path, order, month):
    table = runs("time", "03/04/2021 10:00", "05/04/2021 10:00")
    message = faults("runs", tmp_path, table)
    assert "t.csv, row 2: time '03/04/2021 10:00'" in message
    assert "4 March 2021 or 3 April 2021" in message and "reading.date_order" in message
    assert read("runs", saved(tmp_path, table), date_order=order)["time"][0].month == month


@pytest.mark.parametrize(
    "dates", [("21/07/12", "21/07/13"), ("21.07.30", "21.08.01"), ("21/12/31", "22/01/01")]
)
def test_a_year_that_may_come_first(tmp_path, dates):
    table = runs("time", *dates)
    assert "reading.date_order" in faults("runs", tmp_path, table)
    assert read("runs", saved(tmp_path, table), date_order="ymd")["time"][0].year == 2021


@pytest.mark.parametrize(
    "dates", [("24/03/21",), ("24/03/21", "25/03/21"), ("31/12/20", "01/01/21", "15/06/25")]
)
def test_a_year_that_plainly_comes_last(tmp_path, dates):
    found = read("runs", saved(tmp_path, runs("time", *dates)))
    assert found["time"][0].day == int(dates[0][:2])


def test_a_day_past_twelve_in_another_column_settles_the_order(tmp_path):
    table = "start,end,compound,reason\n03/04/2021 10:00,03/14/2021 10:00,,leak"
    assert read("flags", saved(tmp_path, table))["start"][0] == datetime(2021, 3, 4, 10)


@pytest.mark.parametrize(
    ("dates", "settings"),
    [
        (["13/04/2021", "04/13/2021"], {}),
        (["04/13/2021"], {"date_order": "dmy"}),
        (["03.04.2021", "03.13.2021"], {}),
    ],
)
def test_dates_that_contradict_are_refused(tmp_path, dates, settings):
    assert "reading.date_order" in faults("runs", tmp_path, runs("time", *dates), **settings)


@pytest.mark.parametrize(
    ("cells", "delimiter"),
    [
        (["1,234", "500"], ";"),
        (["1.234", "500"], ";"),
        (["1.234", "500"], "\t"),
        (['"1,234"', "500"], ","),
        (['"1,234"', "500.5"], ","),
        (["1.234", "7,5"], ";"),
    ],
)
def test_a_mark_before_three_digits(tmp_path, cells, delimiter):
    table = runs("volume", *cells, delimiter=delimiter)
    message = faults("runs", tmp_path, table)
    assert "row 2" in message and "1.234 or 1234" in message and "reading.decimal" in message
    own, other = (",", ".") if "," in cells[0] else (".", ",")
    assert read("runs", saved(tmp_path, table), decimal=own)["volume"][0] == 1.234
    assert read("runs", saved(tmp_path, table), decimal=other)["volume"][0] == 1234


@pytest.mark.parametrize(
    ("cells", "value"),
    [(["1,234", "0,5"], 1.234), (["1,234", "2,345.6"], 1234), (["1.234", "1.234.567"], 1234)],
)
def test_other_numbers_settle_the_mark(tmp_path, cells, value):
    assert read("runs", saved(tmp_path, runs("volume", *cells)))["volume"][0] == value


def test_the_key_for_one_file_does_not_spoil_another(tmp_path):
    table = runs("volume", "6.432", "0.5")
    assert read("runs", saved(tmp_path, table), decimal=",")["volume"][0] == 6.432


def test_the_hour_that_repeats(tmp_path):
    table, zone = runs("time", "2021-10-31 02:30"), {"timezone": "Europe/Berlin"}
    assert "reading.repeated_hour" in faults("runs", tmp_path, table, **zone)
    for which, hour in (("first", 0), ("second", 1)):
        found = read("runs", saved(tmp_path, table), repeated_hour=which, **zone)
        assert found["time"][0] == datetime(2021, 10, 31, hour, 30)


def test_the_hour_that_is_skipped(tmp_path):
    message = faults("runs", tmp_path, runs("time", "2021-03-28 02:30"), timezone="Europe/Berlin")
    assert "does not exist" in message and "`timezone`" in message


def test_a_zone_in_the_header_outranks_the_config(tmp_path):
    table = runs("Time (UTC)", "2021-07-01 12:00")
    assert read("runs", saved(tmp_path, table), timezone="Europe/Berlin")["time"][0].hour == 12


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("α-pinene", "cp1253"), ("бензол", "cp1251"), ("węgla tłok", "cp1250"), ("メタン", "cp932")],
)
def test_a_code_page_that_is_not_western(tmp_path, name, encoding):
    table = f"compound,unit\n{name},ppt".encode(encoding)
    assert "reading.encoding" in faults("compounds", tmp_path, table)
    assert read("compounds", saved(tmp_path, table), encoding=encoding)["compound"][0] == name


def test_a_code_page_does_not_matter_in_a_column_that_is_ignored(tmp_path):
    table = "compound,unit,note\nCO,ppb,угарный газ".encode("cp1251")
    assert read("compounds", saved(tmp_path, table))["compound"].tolist() == ["CO"]


@pytest.mark.parametrize(
    "text",
    [
        "26.05.2017 16:45",
        "26-May-17 4:45 PM",
        "5/26/2017 4:45:00 p.m.",
        "26. Mai 2017, 16:45 Uhr",
        "Fri May 26 16:45:00 2017",
        "May 26th, 2017 at 16h45",
        "2017年5月26日 16:45",
        "26.5.2017 16.45",
        "201705261645",
    ],
)
def test_spellings_of_one_time(text):
    assert parse_time(text) == datetime(2017, 5, 26, 16, 45)


@pytest.mark.parametrize(
    ("text", "utc"),
    [
        ("17-1-2023 16:45:42 +01:00", "2023-01-17T15:45:42Z"),
        ("2023-01-17 12:05 AM UTC-3", "2023-01-17T03:05:00Z"),
        ("2023-07-17 12:00 Europe/Berlin", "2023-07-17T10:00:00Z"),
        ("2023-12-31T24:00:00-0330", "2024-01-01T03:30:00Z"),
    ],
)
def test_zones(text, utc):
    assert parse_time(text) == datetime.fromisoformat(utc)


@pytest.mark.parametrize(
    "text",
    ["2021-02-30", "2021-03-04 24:01", "2021-03-04 12:00 CST", "12:00", "3991-01-01", "44259.5"],
)
def test_what_is_no_time(text):
    with pytest.raises(InputError, match=text):
        parse_time(text)


@pytest.mark.parametrize("text", ["1,2,3", "1.2.3", "12 5", "inf", "1e999", "1_000", "5 ppt", "<3"])
def test_what_is_no_number(text):
    with pytest.raises(InputError, match="not a number"):
        parse_number(text)

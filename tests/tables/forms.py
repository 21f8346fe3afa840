"""Small clean tables, ways in which people save them, and one call that reads each."""

import csv
import io
from datetime import datetime, timedelta

import openpyxl
import pandas as pd
import pytest

from airchive.errors import InputError
from airchive.model import notes
from airchive.settings.reading import ReadingSettings
from airchive.tables.compounds import read_compounds
from airchive.tables.flags import read_flags
from airchive.tables.peak_tables import read_peak_tables
from airchive.tables.runs import read_runs
from airchive.tables.standards import read_standards, standards_for

COMPOUNDS = pd.DataFrame({"compound": ["1,3-butadiene", "NO"], "unit": ["ppt", "ppb"]})
EARLY, MIDNIGHT, LATE = (
    datetime(2021, 3, 4, 10),
    datetime(2021, 3, 15),
    datetime(2021, 3, 24, 14, 30),
)
TABLES = {
    "compounds": [
        ["compound", "unit", "retention_time", "window", "mz"],
        ["NO", "ppb", 120.5, 4, 29.997],
        ["1,3-butadiene", "ppt", 1310.25, 5, None],
        ["m/p-xylène", "ppt", 1420.75, None, 91.054],
    ],
    "standards": [
        ["standard", "compound", "value", "uncertainty", "unit", "scale", "k", "date"],
        ["007", "NO", 12.5, 0.25, "ppb", "NPL", 2, EARLY],
        ["007", "NO", 12.125, 0.25, "ppb", "NPL", 2, MIDNIGHT],
        ["1E5", "1,3-butadiene", 1318.5, 13.2, "ppt", "Zürich", None, None],
    ],
    "flags": [
        ["start", "end", "compound", "reason", "sample", "site"],
        [EARLY, MIDNIGHT, "NO", "pump; broken, again", None, "NA"],
        [LATE, LATE, None, "Kühlung", "007", None],
    ],
    "runs": [
        ["file", "type", "sample", "time", "volume", "site", "pair"],
        ["raw/a.cdf", "standard", "007", EARLY, 1500.5, None, None],
        ["raw/b c.cdf", "flask", "1E5", MIDNIGHT, 1.499, "NA", "Zürich"],
        ["raw/d.cdf", "air", None, LATE, None, None, None],
    ],
    "peaks": [
        ["time", "type", "sample", "compound", "area", "retention_time"],
        [EARLY, "standard", "007", "NO", 12345.5, 120.5],
        [EARLY, "standard", "007", "1,3-butadiene", 2345678.125, 310.125],
        [MIDNIGHT, "air", "Zürich", "NO", 9345, 120.6],
        [MIDNIGHT, "air", "Zürich", "1,3-butadiene", None, None],
        [LATE, "standard", "1E5", "NO", 12300.25, 120.4],
    ],
}


def read(kind, path, timezone="UTC", types=None, renames=None, rules=(), **settings):
    """Read a table of any kind as a frame, without what only tells where a row stood."""
    reading, types = ReadingSettings(**settings), types or {}
    if kind == "compounds":
        return read_compounds(path, "t.csv", reading, renames)
    if kind == "standards":
        names = COMPOUNDS["compound"].tolist()
        table = read_standards(path, "t.csv", reading, timezone, names, renames)
        found = standards_for(table, "t.csv", COMPOUNDS)
        found.attrs = table.attrs
        return found
    if kind == "flags":
        return read_flags(path, "t.csv", reading, timezone, COMPOUNDS, renames)
    if kind == "runs":
        return read_runs(path, "t.csv", reading, timezone, types, renames).drop(columns="row")
    stage = read_peak_tables(
        {"t.csv": path}, COMPOUNDS, reading, timezone, types, (), None, rules, renames
    )
    found = stage.to_dataframe().reset_index()
    found.attrs = stage.attrs
    return found


def said(table, level="warning"):
    """The notes of one level on a table that was read, as one text."""
    return " ".join(note["message"] for note in notes(table.attrs) if note["level"] == level)


def saved(folder, content, name="table"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def faults(kind, folder, content, **settings):
    with pytest.raises(InputError) as error:
        read(kind, saved(folder, content), **settings)
    return str(error.value)


def text(rows, delimiter=",", end="\n", number=str, date=str, missing="", **dialect):
    def cell(value):
        if value is None or isinstance(value, str):
            return missing if value is None else value
        return date(value) if isinstance(value, datetime) else number(value)

    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=delimiter, lineterminator=end, **dialect)
    writer.writerows([map(cell, row) for row in rows])
    return stream.getvalue()


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _comma(value):
    return str(value).replace(".", ",")


def _dated(layout, hours=0):
    return lambda rows: text(rows, date=lambda t: f"{t + timedelta(hours=hours):{layout}}")


def _day_ends(time):
    return f"{time - timedelta(days=1):%Y-%m-%d} 24:00" if time == MIDNIGHT else str(time)


def _headed(change):
    return lambda rows: text([list(map(change, rows[0])), *rows[1:]])


def _other_case(rows):
    if "compound" not in rows[0] or rows[0][0] == "compound":
        return text(rows).replace("standard,0", "STD,0").replace(",air", ",Ambient")
    return text(rows).replace("NO", "no").replace("butadiene", "Butadiene")


FORMS = {
    "utf-8 with a mark": lambda rows: text(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: text(rows, "\t", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda rows: text(rows).encode("utf-16-be"),
    "cp1252": lambda rows: text(rows).encode("cp1252"),
    "semicolons": lambda rows: text(rows, ";"),
    "tabs": lambda rows: text(rows, "\t"),
    "excel's sep line": lambda rows: "sep=;\n" + text(rows, ";"),
    "decimal commas": lambda rows: text(rows, ";", number=_comma),
    "quoted decimal commas": lambda rows: text(rows, number=_comma),
    "thousands": lambda rows: text(rows, number=lambda v: f"{v:,}"),
    "german thousands": lambda rows: text(
        rows, ";", number=lambda v: f"{v:,}".translate(str.maketrans(",.", ".,"))
    ),
    "french thousands": lambda rows: text(
        rows, ";", number=lambda v: _comma(f"{v:_}").replace("_", "\u202f")
    ),
    "exponents": lambda rows: text(rows, ";", number=lambda v: _comma(f"{v:.12E}")),
    "crlf": lambda rows: text(rows, end="\r\n"),
    "cr": lambda rows: text(rows, end="\r"),
    "doubled cr": lambda rows: text(rows, end="\r\r\n"),
    "no last line end": lambda rows: text(rows).rstrip(),
    "all quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL),
    "padded": lambda rows: text(rows, "\t").replace("\t", " \t\xa0"),
    "upper-case header": _headed(str.upper),
    "spaced header": _headed(lambda name: f" {name.replace('_', ' ').title()} "),
    "title": lambda rows: text([["Station log; 2021, part 1"], [], *rows]),
    "comments": lambda rows: f"# {','.join(rows[0])}\n{text(rows)}# the end, really\n",
    "empty rows": lambda rows: text([rows[0], [], rows[1], [None] * 4, *rows[2:], [" "]]),
    "extra columns": lambda rows: text([[None, "note", *row, "two\nlines", ""] for row in rows]),
    "trailing delimiter": lambda rows: text(rows[:1]) + text(rows[1:], end=",\n"),
    "reversed": lambda rows: text([row[::-1] for row in [rows[0], *rows[:0:-1]]]),
    "joined with itself": lambda rows: text(rows + rows),
    "n.a.": lambda rows: text(rows, missing="n.a."),
    "dashes": lambda rows: text(rows, missing="--"),
    "windows paths": lambda rows: text(rows).replace("raw/", ".\\raw\\"),
    "another case": _other_case,
    "24:00": lambda rows: text(rows, date=_day_ends),
    "day first": _dated("%d/%m/%Y %H:%M"),
    "month first": _dated("%m/%d/%y %I:%M:%S %p"),
    "dotted": _dated("%d.%m.%Y %H:%M"),
    "month names": _dated("%d-%b-%y %H:%M"),
    "written out": _dated("%A, %B %d, %Y %H:%M"),
    "compact": _dated("%Y%m%dT%H%M%SZ"),
    "offset": _dated("%Y-%m-%dT%H:%M:%S.000+01:00", 1),
    "zone name": _dated("%Y/%m/%d %H:%M EST", -5),
    "xlsx": workbook,
    "xlsx, second sheet": lambda rows: workbook([["notes"]], [["Title"], [], *rows]),
}

"""Peak exports of GCWerks: a row an injection, under a row of compounds and a row of fields."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from airchive.errors import InputError
from airchive.model import AMBIENT
from airchive.tables import injections, rejections
from airchive.tables.columns import Number, TableForm, Text
from airchive.tables.header import Layout
from airchive.tables.table import Table

FORM = TableForm(
    "peak_tables",
    (
        replace(injections.TIME, filled=True),
        Text("type", required=True),
        Text("sample"),
        Text("standard"),
        Text("inlet"),
        *(
            replace(c, common_word=c.name != "volume")
            for c in injections.DETAILS
            if c.name != "inlet"
        ),
    ),
    per_compound=(
        Number("area", required=True, letters=True, less_than=True),
        Number("height", also="ht", letters=True, less_than=True),
        Number("retention_time", also="rt", letters=True),
        Number("C", letters=True, less_than=True),
        *rejections.COLUMNS,
    ),
)
_STAMP = re.compile(r"(\d{1,6}|\d{8})(?:\.0)? (\d{1,6})(?:\.0)?")
_HEIGHT = re.compile(r"(\d+(?:\.\d+)?) ?m(?:[_-]\w+)?", re.IGNORECASE)


def is_export(layout: Layout) -> bool:
    """Return whether a wide table has GCWerks' fields, under a row of compounds."""
    fields = {heading.key for heading in layout.headings.values()}
    return bool(layout.labels) and not layout.rows_below and fields >= {"date", "time", "type"}


def check_alignment(layout: Layout, label: str) -> None:
    """With spaces between the columns, only their count tells which compound a field has."""
    above = next(row for row in reversed(layout.sheet.head[: layout.index]) if row)
    if layout.sheet.delimiter == " " and len(above) != len(layout.header):
        raise InputError(
            f"{label}, row {layout.index + 1}: there are {len(layout.header)} fields under "
            f"{len(above)} compounds. Each column needs its compound above it, or - for none, and "
            "a name cannot hold a space."
        )


def spelled_out(text: str) -> str:
    """Spell out yymmdd and hhmm, from which a spreadsheet may have dropped leading zeros."""
    if not (match := _STAMP.fullmatch(text)):
        return text
    day, clock = match[1].zfill(6), match[2].zfill(4 if len(match[2]) <= 4 else 6)
    century = "" if len(day) == 8 else "19" if day >= "70" else "20"
    return f"{century}{day}T{clock}"


def describe_runs(table: Table, types: Mapping[str, str]) -> pd.Series:
    """Give type, sample and inlet the meaning that they have in a long table.

    Return the words that stand for no type, one for each such run. Those runs become `other`.
    """
    frame = table.frame
    blank = pd.Series("", frame.index, dtype=object)
    word, sample, tank, inlet = (
        frame[name].astype(object) if name in frame else blank
        for name in ("type", "sample", "standard", "inlet")
    )
    kind = pd.Series(table.recode("type", lambda w: injections.type_of(w, types))).astype(object)
    unnamed = tank.where(kind == "standard", word.where(~kind.isin(AMBIENT), ""))
    heights = {name: _height(name) for name in {*inlet, *sample}}
    height = inlet.map(heights).astype(float).fillna(sample.map(heights).astype(float))
    table.frame = frame.assign(
        type=kind.where(kind != "", "other").astype("category"),
        sample=sample.where(sample != "", unnamed).astype("category"),
        inlet=height.where(kind == "air"),
    )
    return word[kind == ""]


def _height(name: str) -> float:
    match = _HEIGHT.fullmatch(name)
    return float(match[1]) if match else np.nan

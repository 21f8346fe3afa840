"""The compounds and the standards that peak tables name."""

from pathlib import Path

from airchive.errors import InputError
from airchive.settings.reading import ReadingSettings
from airchive.tables.columns import Text
from airchive.tables.gcwerks import find_export
from airchive.tables.header import find_layout
from airchive.tables.injections import type_of
from airchive.tables.peak_tables import COLUMNS
from airchive.tables.reader import read_layout
from airchive.tables.sheets import open_sheets

_NAMES = (Text("type"), Text("sample"), Text("compound"))


def names_in(path: str) -> tuple[set[str], set[str]] | None:
    """Return a file's compounds and its standards, or None if it is no peak table."""
    try:
        sheets = open_sheets(Path(path), path, None)
        export = find_export(sheets, path)
        layout = export.layout if export else find_layout(sheets, path, COLUMNS)
    except InputError:
        return None
    frame = read_layout(layout, path, ReadingSettings(), _NAMES).frame
    runs = frame[["type", "sample"]].drop_duplicates().itertuples(index=False)
    tanks = {sample for word, sample in runs if type_of(word, {}) == "standard"}
    return set(export.compounds if export else frame["compound"]) - {""}, tanks

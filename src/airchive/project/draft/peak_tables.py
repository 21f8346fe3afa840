"""The compounds and the standards that peak tables name."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from airchive.errors import InputError
from airchive.readers.formats import read_channels
from airchive.settings.reading import ReadingSettings
from airchive.tables.columns import Text
from airchive.tables.dates import read_stamp
from airchive.tables.injections import type_of
from airchive.tables.matching import day_of
from airchive.tables.peak_tables import find_peak_layout
from airchive.tables.reader import read_layout

RULES: list[dict[str, Any]] = [{"header": {"sample": "*std*"}, "type": "standard"}, {"type": "air"}]
"""A first guess for tables that have no column of types."""


class Names(NamedTuple):
    """What a peak table names. Without a column of types, its tanks are those of `RULES`."""

    compounds: set[str]
    tanks: set[str]
    has_types: bool


def names_in(path: str) -> Names | None:
    """Return a file's compounds and its standards, or None if it is no peak table."""
    try:
        layout = find_peak_layout(Path(path), path)
    except InputError:
        return None
    if layout.sheet.is_rewritten and _holds_a_chromatogram(Path(path)):
        return None
    times = [row[i] for row in layout.first_rows if (i := layout.positions["time"]) < len(row)]
    if (
        layout.is_wide
        and day_of("time") not in layout.positions
        and not any(map(read_stamp, times))
    ):
        return None  # a chromatogram, whose times are no dates
    texts = replace(layout, columns=[c for c in layout.columns if isinstance(c, Text)])
    frame = read_layout(texts, path, ReadingSettings()).frame
    runs = frame[["type", "sample"]].drop_duplicates().itertuples(index=False)
    has_types = "type" in layout.positions
    tanks = {
        sample
        for word, sample in runs
        if (type_of(word, {}) == "standard" if has_types else "std" in sample.casefold())
    }
    compounds = {
        name
        for prefix, compound in layout.groups.items()
        for name in ([compound] if compound else frame[f"{prefix}compound"])
    }
    return Names(compounds - {""}, tanks, has_types)


def _holds_a_chromatogram(path: Path) -> bool:
    """Shimadzu's exports may have both the signal and the vendor's areas. The signal is taken."""
    try:
        return bool(read_channels(path))
    except InputError:
        return False

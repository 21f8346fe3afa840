"""The periods table: which instrument serves a joined record when."""

from pathlib import Path

from airchive.settings.reading import ReadingSettings
from airchive.tables.columns import ZONE, Number, TableForm, Text, Time
from airchive.tables.reader import read_table
from airchive.tables.table import Table

COLUMNS = (
    Text("instrument", filled=True),
    Text("site", also="station"),
    Text("compound", also="species, analyte, component, gas"),
    Time("start", required=True, also="start, from, begin", day_is_enough=True),
    Time("end", required=True, also="end, to, until, stop", day_is_enough=True, whole_day=True),
    Number("priority", also="rank", at_least=1, small=True),
)
FORM = TableForm("", (*COLUMNS, ZONE))


def read_periods(path: Path, label: str) -> Table:
    """Return the table with times in UTC. The caller checks its names, and finishes it."""
    table = read_table(path, label, ReadingSettings(), FORM)
    frame = table.frame
    table.refuse(frame["end"] < frame["start"], "end", "is before the start. Correct one of them.")
    frame["priority"] = frame["priority"].fillna(1)
    if frame.empty and not table.faults:
        table.faults.append(f"{label} lists no period. Add a row for each instrument.")
    return table

"""What a reviewer has decided: two plain tables in `decisions/INSTRUMENT/`.

They are found with no key in the config, so that a program which adds to them never has to touch
a user's own files. Their rows keep their order, because a later row wins.
"""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from airchive.errors import InputError, suggest
from airchive.settings.reading import ReadingSettings
from airchive.tables import flags
from airchive.tables.columns import SECONDS, ZONE, Column, Number, TableForm, Text, Time
from airchive.tables.compounds import spellings
from airchive.tables.reader import empty_table, read_table
from airchive.tables.table import Table

FOLDER = "decisions"
_SIGNATURE = (Text("id"), Text("author"), Time("decided"))
_FLAGS = (*flags.COLUMNS, *_SIGNATURE)
_LIMITS = (
    Text("compound", filled=True),
    Time("first", filled=True),
    Time("last", filled=True, whole_day=True),
    Number("start", filled=True, units=SECONDS),
    Number("end", filled=True, units=SECONDS),
    Text("reason", filled=True),
    *_SIGNATURE,
)
FLAG_COLUMNS = [column.name for column in _FLAGS]
"""`start` and `end` are injection times, both included. An empty `compound` means all."""
LIMIT_COLUMNS = [column.name for column in _LIMITS]
"""`first` and `last` are injection times, both included. `start` and `end` are in seconds."""
_READING = ReadingSettings()


@dataclass
class Decisions:
    """An instrument's two tables, with times in UTC, and `row` as a spreadsheet counts them."""

    flags: pd.DataFrame = field(default_factory=lambda: empty_table(_FLAGS))
    limits: pd.DataFrame = field(default_factory=lambda: empty_table(_LIMITS))

    def by_path(self, instrument: str) -> dict[str, pd.DataFrame]:
        """Return the tables that have rows, by their paths in the project."""
        tables = {flags_path(instrument): self.flags, limits_path(instrument): self.limits}
        return {path: table.drop(columns="row") for path, table in tables.items() if len(table)}

    def after(self, own_flags: pd.DataFrame) -> pd.DataFrame:
        """Return the user's own flags table, followed by the decided flags, which so win."""
        parts = [table[own_flags.columns] for table in (own_flags, self.flags) if len(table)]
        return pd.concat(parts or [own_flags], ignore_index=True)


def flags_path(instrument: str) -> str:
    """Return where an instrument's rejections and acceptances are, relative to the project."""
    return f"{FOLDER}/{instrument}/flags.csv"


def limits_path(instrument: str) -> str:
    """Return where an instrument's manual integrations are, relative to the project."""
    return f"{FOLDER}/{instrument}/limits.csv"


def read_decisions(
    project: Path,
    instrument: str,
    compounds: pd.DataFrame | None = None,
    timezone: str = "UTC",
    reading: ReadingSettings = _READING,
) -> Decisions:
    """Read and check both tables. One that is absent has no rows.

    Names are checked against the `compounds` table, if it is given. `timezone` and `reading` are
    the instrument's, and serve only for times that a person wrote in another way than
    2021-03-04T14:30:00Z. Its decimal mark and code page are those of the station's own files, and
    do not apply.
    """
    reading = reading.model_copy(update={"decimal": None, "encoding": None})

    def read(label: str, columns: tuple[Column, ...]) -> Table | None:
        path = project / label
        if not (path.exists() or path.is_symlink()):
            return None
        return read_table(path, label, reading, TableForm("", (*columns, ZONE)), timezone)

    decisions = Decisions()
    if table := read(flags_path(instrument), _FLAGS):
        flags.check_flags(table, compounds)
        decisions.flags = table.finish("row")
    if table := read(limits_path(instrument), _LIMITS):
        _check_limits(table, compounds)
        decisions.limits = table.finish("row")
    return decisions


def _check_limits(table: Table, compounds: pd.DataFrame | None) -> None:
    frame = table.frame
    table.refuse(frame["last"] < frame["first"], "last", "is before first. Correct one of them.")
    table.refuse(frame["end"] <= frame["start"], "end", "is not after start. Correct one of them.")
    if compounds is not None:
        flags.check_compounds(table, spellings(compounds["compound"]), "Correct it.")


def check_folders(project: Path, instruments: list[str]) -> None:
    """Refuse decisions that no instrument would read, as after one was renamed."""
    names, faults = ["flags.csv", "limits.csv"], []
    for path in sorted(project.glob(f"{FOLDER}/*/*")):
        label, folder = path.relative_to(project).as_posix(), path.parent.name
        if path.name in names and folder not in instruments:
            faults.append(
                f"{label}: the config has no instrument '{folder}'. Give the folder the "
                f"instrument's name, or move it out of {FOLDER}/.{suggest(folder, instruments)}"
            )
        elif path.name not in names and path.name.casefold() in ("flag.csv", "limit.csv", *names):
            faults.append(f"{label} would be ignored. Rename it.{suggest(path.name, names)}")
    if faults:
        raise InputError(*faults)

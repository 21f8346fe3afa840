"""What a table's columns hold. Each kind of table is described by a `TableForm`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

_WITH_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,-][^\s]*)")

Units = Mapping[str, tuple[float, float]]
"""For each unit, the factor and the offset that convert it to the first."""

SECONDS: Units = {
    **dict.fromkeys(("s", "sec", "seconds"), (1.0, 0.0)),
    **dict.fromkeys(("min", "mins", "minutes"), (60.0, 0.0)),
}
DURATIONS: Units = {**SECONDS, **dict.fromkeys(("h", "hr", "hours"), (3600.0, 0.0))}
METRES: Units = dict.fromkeys(("m", "magl", "ma.g.l."), (1.0, 0.0))
MILLILITRES: Units = {
    # sccm is a flow, but the totals of mass flow controllers are often headed so.
    **dict.fromkeys(("mL", "cm3", "cm³", "cc", "scc", "sccm", "smL", "NmL"), (1.0, 0.0)),
    **dict.fromkeys(("L", "litres", "liters"), (1000.0, 0.0)),
    **dict.fromkeys(("µL", "uL"), (0.001, 0.0)),
}
HECTOPASCALS: Units = {
    **dict.fromkeys(("hPa", "mbar"), (1.0, 0.0)),
    "kPa": (10.0, 0.0),
    "Pa": (0.01, 0.0),
    "bar": (1000.0, 0.0),
    "Torr": (1013.25 / 760, 0.0),
}
KELVINS: Units = {"K": (1.0, 0.0), **dict.fromkeys(("°C", "C", "degC"), (1.0, 273.15))}


@dataclass(frozen=True)
class Column:
    """A column that airchive knows.

    Attributes:
        required: It must be in the header.
        filled: It must be in the header, and have no empty cell.
        also: Other usual names, with commas between them, the likeliest first.
        common_word: Stations use this name for other things too. So, as under its other names,
            the column is only followed if its first cells are what it should hold.
        shared: In a wide table, one such column may serve all compounds.
    """

    name: str
    required: bool = False
    filled: bool = False
    also: str = ""
    common_word: bool = False
    shared: bool = False

    @property
    def is_needed(self) -> bool:
        """Whether a table cannot do without it."""
        return self.required or self.filled

    @property
    def other_names(self) -> list[str]:
        """The names in `also`."""
        return [name.strip() for name in self.also.split(",") if name]


@dataclass(frozen=True)
class Text(Column):
    """Names, which stay as they are written. A `verbatim` one keeps the spaces inside it."""

    verbatim: bool = False


@dataclass(frozen=True)
class Zone(Column):
    """The time zone of all times in the row."""


@dataclass(frozen=True)
class Number(Column):
    """Numbers.

    Attributes:
        above, at_least: A lower bound.
        units: The units that the heading may name. Without it, any is taken.
        unit_needed: Under one of its other names, it is only followed if the heading has a unit.
        relative: It may be given in %. Otherwise a heading with a % is another column.
        small: It never reaches a thousand, so the mark in 116,906 is the decimal one.
        letters: A number may end in GCWerks' flag letters.
        less_than: A cell such as <0.5 means that there is no value.
    """

    above: float | None = None
    at_least: float | None = None
    units: Units | None = None
    unit_needed: bool = False
    relative: bool = False
    small: bool = False
    letters: bool = False
    less_than: bool = False

    def conversion(self, unit: str) -> tuple[float, float] | None:
        """Return the factor and the offset for a heading's unit, or None if it is unknown."""
        if self.units is None or unit in ("", "-"):
            return 1.0, 0.0
        known = {name.casefold(): change for name, change in self.units.items()}
        return known.get(unit.replace(" ", "").casefold())

    def split_unit(self, cell: str) -> tuple[str, str]:
        """Return the number and the unit of a cell such as "500 mL", or the cell and nothing."""
        match = self.units and _WITH_UNIT.fullmatch(cell[:100].strip())
        return (match[1], match[2]) if match and self.conversion(match[2]) else (cell, "")


@dataclass(frozen=True)
class Time(Column):
    """Dates and times, in one column or in two.

    Here `also` lists events: "injection" stands for Injection Time, Injection Date and the like.

    Attributes:
        day: The column that gives the date to a time of day, where the event has none of its own.
        day_is_enough: If the time of day is left empty, the date beside it counts alone.
        whole_day: A date alone means the last second of that day.
    """

    day: str = ""
    day_is_enough: bool = False
    whole_day: bool = False


ZONE = Zone("timezone", also="tz, zone, utc offset, gmt offset", common_word=True)


@dataclass(frozen=True)
class TableForm:
    """A kind of table.

    Attributes:
        key: Its name under `columns` in the config, if it has one.
        columns: What describes a whole row.
        per_compound: What is given for each compound, the main value first. A long table has
            these once, beside a column of compounds. A wide one has them for each compound.
        one_of: At least one of these columns is needed.
    """

    key: str
    columns: tuple[Column, ...]
    per_compound: tuple[Column, ...] = ()
    one_of: tuple[str, ...] = ()

"""A column's heading, taken apart into a name and a unit. A time zone or a % counts as a unit."""

import re
from dataclasses import dataclass
from functools import lru_cache

from airchive.tables.columns import DURATIONS, HECTOPASCALS, KELVINS, METRES, MILLILITRES
from airchive.tables.dates import read_zone
from airchive.tables.text import clean
from airchive.units import canonical_unit

LOCAL_TIME = ("local", "lt", "loc", "local time")
_UNITS = {unit.casefold() for unit in (*DURATIONS, *METRES, *MILLILITRES, *HECTOPASCALS, *KELVINS)}
_IN_BRACKETS = re.compile(r"(.+?) ?[(\[]([^()\[\]]*|[^\[\]]*)[)\]]")
_BRACKETS = str.maketrans("（）［］％", "()[]%")  # as typed in East Asia
_PERCENT = re.compile(r"(?:\bin )?%|(?<![a-z])(?:pct|percent)(?![a-z])", re.IGNORECASE)
_BEFORE_UNIT = re.compile(r"[ _,/.]+(?:in[ _])?")
_COVERAGE = re.compile(r"\bk ?=? ?(\d(?:\.\d+)?)|(\d) ?-?(?:σ|sigma|sd)\b", re.IGNORECASE)
_DATE_FORM = re.compile(r"[ymdhs]{2,4}(?:[-/.: T][ymdhs]{1,4})+|[ymdhs]{4,}", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    """The `text` as it is written, and its parts. `loose` says that the unit has no brackets."""

    text: str
    name: str
    unit: str = ""
    loose: bool = False

    @property
    def key(self) -> str:
        """What all spellings of the name share."""
        return name_key(self.name)

    @property
    def is_percent(self) -> bool:
        """Whether the values are in %."""
        return "%" in self.unit


@lru_cache(maxsize=8192)
def name_key(name: str) -> str:
    """Return a name's letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", name).casefold()


@lru_cache(maxsize=8192)
def read_heading(cell: str) -> Heading:
    """Take a heading apart.

    >>> cells = ["Retention Time [min]", "volume_mL", "UTC time", "% Area", "U k=2 (%)"]
    >>> [(h.key, h.unit) for h in map(read_heading, cells)]
    [('retentiontime', 'min'), ('volume', 'mL'), ('time', 'UTC'), ('area', '%'), ('u', 'k=2 %')]
    """
    text = clean(cell[:200])
    name = re.sub(r"±|\+/-", " uncertainty ", text).translate(_BRACKETS).strip()
    name = re.sub(r"(?<![(\[])‰$", "(‰)", name)
    units, loose = [], False
    if bracketed := _IN_BRACKETS.fullmatch(name):
        name, units = bracketed[1], [bracketed[2].strip()]
    if (percent := _PERCENT.search(name)) and name_key(rest := name.replace(percent[0], " ")):
        name, units = rest, ["%", *units]
    elif units and _PERCENT.fullmatch(units[0]):
        units = ["%"]
    if (split := _split_off_unit(name.strip())) and (not units or coverage_factor(split[1])):
        name, units, loose = split[0], [split[1], *units], True
    return Heading(text, name.strip(" _,"), " ".join(units), loose)


def _split_off_unit(name: str) -> tuple[str, str] | None:
    """Return the name and the unit of "Volume in mL", "time_utc" or "UTC time"."""
    for gap in _BEFORE_UNIT.finditer(name):
        # The z of m/z is no time zone.
        if gap.start() and is_unit(name[gap.end() :]) and name_key(name) != "mz":
            return name[: gap.start()], name[gap.end() :]
    first, *rest = _BEFORE_UNIT.split(name, maxsplit=1)
    return (rest[0], first) if rest and len(first) > 1 and _is_zone(first) else None


def _is_zone(text: str) -> bool:
    return text.casefold() in LOCAL_TIME or read_zone(text) is not None


def is_unit(text: str) -> bool:
    """Return whether a text is a unit, a zone, a coverage factor or the form of a date."""
    known = text.casefold() in _UNITS or text == "%" or canonical_unit(text) or _is_zone(text)
    return bool(
        known or _COVERAGE.fullmatch(text) or (len(text) > 5 and _DATE_FORM.fullmatch(text))
    )


def coverage_factor(unit: str) -> tuple[float, str] | None:
    """Return the coverage factor in a heading's unit, such as "ppt, k=2" or "2σ", and the rest."""
    if not (match := _COVERAGE.search(unit)):
        return None
    return float(match[1] or match[2]), unit.replace(match[0], "").strip(" ,;")


def time_hints(unit: str) -> tuple[str | None, str]:
    """Return the order of day, month and year that a time's heading states, and what else it says.

    >>> time_hints("dd/mm/yyyy hh:mm UTC")
    ('dmy', 'UTC')
    """
    forms = "".join(_DATE_FORM.findall(unit)).lower().partition("h")[0]
    order = "".join(dict.fromkeys(re.sub("[^ymd]", "", forms)))
    rest = _DATE_FORM.sub("", unit).strip(" ,;-")
    return order if order in ("dmy", "mdy", "ymd") else None, rest

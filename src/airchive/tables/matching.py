"""Which heading is which of our columns."""

import difflib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from airchive.tables.columns import Column, Number, Text, Time, Zone
from airchive.tables.dates import join_date_and_clock, read_stamp, read_zone
from airchive.tables.headings import Heading, name_key
from airchive.tables.numbers import Shape, read_number
from airchive.tables.text import clean, is_placeholder, quoted

_TYPO = 0.87  # the likeness of "volum" and "volume" is 0.91, that of "value" and "volume" 0.73
_CLOCK_NAMES = ("{} time", "time {}", "time of {}", "{} datetime", "datetime {}", "{} timestamp")
_DAY_NAMES = ("{} date", "date {}", "date of {}", "{} day")


@dataclass
class Match:
    """The columns found among some headings.

    Attributes:
        positions: By the column's name. The date beside a time of day is under `day_of(name)`.
        guessed: The positions of columns that were found under another name than ours.
        doubtful: Positions whose heading fits a column, but whose unit or cells do not.
    """

    positions: dict[str, int] = field(default_factory=dict)
    guessed: set[int] = field(default_factory=set)
    doubtful: set[int] = field(default_factory=set)
    faults: list[str] = field(default_factory=list)


def day_of(name: str) -> str:
    """Return the name under which the date of a column of times is kept."""
    return f"{name} date"


def match_columns(
    headings: Mapping[int, Heading], columns: Sequence[Column], rows: Sequence[Sequence[str]]
) -> Match:
    """Find each column under our name for it, or else under the likeliest of its other names.

    `rows` are the table's first. An optional column under another name is only taken if they hold
    what it should: a Sampling Time of 20 is no date.
    """
    matcher = _Matcher(headings, rows)
    for column in columns:
        matcher.by_own_name(column)
    for column in columns:
        if isinstance(column, Time):
            matcher.date_and_clock(column)
        elif column.name not in matcher.found.positions:
            matcher.by_other_name(column)
    return matcher.found


def is_named(heading: Heading, column: Column) -> bool:
    """Return whether a heading is any name of a column that holds no times."""
    names = map(name_key, (column.name, *column.other_names))
    return heading.key in names and _may_be(heading, column)


def misspelt(headings: Sequence[Heading], absent: Sequence[Column]) -> list[str]:
    """Return a fault for each unused heading that is nearly the name of an absent column."""
    names = {name_key(c.name): c.name for c in absent if not c.common_word}
    faults = []
    for heading in headings:
        key = name_key(heading.text) if heading.loose else heading.key
        near = [name for own, name in names.items() if key != own and _is_nearly(key, own)]
        if near and not heading.is_percent:
            faults.append(
                f"the column {quoted(heading.text)} would be ignored. Name it '{near[0]}' if that "
                "is meant, with any unit in brackets, or else give it a name less like it."
            )
    return faults


def _is_nearly(given: str, known: str) -> bool:
    with_unit = given.startswith(known) and given[len(known) :] in ("s", "min", "m", "ml", "l")
    return with_unit or difflib.SequenceMatcher(None, given, known).ratio() >= _TYPO


def _may_be(heading: Heading, column: Column) -> bool:
    """Area % is not the area, site_m is no site, and height (m) is not a peak's."""
    if heading.is_percent:
        return isinstance(column, Number) and column.relative
    if column.name == "height":
        return heading.unit not in ("m", "magl")
    return not (heading.loose and isinstance(column, Text))


class _Matcher:
    def __init__(self, headings: Mapping[int, Heading], rows: Sequence[Sequence[str]]) -> None:
        self.headings, self.rows, self.found = headings, rows, Match()
        self.by_key: dict[str, list[int]] = {}
        for position, heading in headings.items():
            self.by_key.setdefault(heading.key, []).append(position)

    def named(self, column: Column, *names: str) -> Iterator[int]:
        """Yield the positions that are still free and have one of these names, in their order."""
        for name in names:
            for position in self.by_key.get(name_key(name), ()):
                is_free = position not in self.found.positions.values()
                if is_free and _may_be(self.headings[position], column):
                    yield position

    def by_own_name(self, column: Column) -> None:
        own = [i for i in self.named(column, column.name) if not self.headings[i].loose]
        own = [i for i in own if not self.headings[i].is_percent] or own
        if own and not column.common_word:
            self.found.positions[column.name] = own[0]
            if len(own) > 1:
                twice = quoted(self.headings[own[1]].text)
                self.found.faults.append(
                    f"the column {twice} is there twice. Remove or rename one."
                )

    def by_other_name(self, column: Column) -> None:
        for position in self.named(column, column.name, *column.other_names):
            if self.take(column, position):
                return

    def date_and_clock(self, column: Time) -> None:
        """Find a time under the name of its event, and the date beside a time of day."""
        common_day = self.by_key.get(column.day, [None])[0] if column.day else None
        own = self.found.positions.get(column.name)
        if own is None:
            for candidate in self.candidates(column, common_day):
                if self.take(column, *candidate):
                    break
            return
        clock, day = self.of_event(column, column.other_names[0] if column.also else column.name)
        if clock is not None and column.day_is_enough:  # "start" is the date of "start time"
            self.found.positions[column.name], day = clock, own
        elif day is None or (common_day is not None and not column.day_is_enough):
            day = common_day
        if day is not None and column.also:
            self.found.positions[day_of(column.name)] = day

    def of_event(self, column: Time, event: str) -> tuple[int | None, int | None]:
        """Return the positions of the likes of "start time" and "start date"."""
        clock = next(self.named(column, *(name.format(event) for name in _CLOCK_NAMES)), None)
        return clock, next(self.named(column, *(name.format(event) for name in _DAY_NAMES)), None)

    def candidates(self, column: Time, common_day: int | None) -> Iterator[tuple[int, int | None]]:
        """Yield where a time may be, each with where its date then is, the likeliest first."""
        plain = ("datetime", "timestamp") if column.name == "time" else ()
        if column.name not in column.other_names:
            named = self.named(column, column.name, *plain)
            for i in sorted(named, key=lambda i: not read_zone(self.headings[i].unit)):
                yield i, common_day  # time_utc before time_local
        for event in column.other_names:
            clock, day = self.of_event(column, event)
            bare = next(self.named(column, event), None)
            if parts := [position for position in (clock, bare, day) if position is not None]:
                yield parts[0], parts[-1] if len(parts) > 1 else common_day
        if common_day is not None and column.is_needed and not column.day_is_enough:
            yield common_day, None

    def take(self, column: Column, position: int, day: int | None = None) -> bool:
        if not column.is_needed and not self.is_plain(column, position, day):
            self.found.doubtful.add(position)
            return False
        self.found.positions[column.name] = position
        self.found.guessed.add(position)
        if day is not None:
            self.found.positions[day_of(column.name)] = day
        return True

    def is_plain(self, column: Column, position: int, day: int | None) -> bool:
        """Return whether the unit is the column's, and most of the first cells are of its kind."""
        unit, cells = self.headings[position].unit, self.cells(position)
        if isinstance(column, Number):
            if column.conversion(unit) is None or (column.unit_needed and not unit):
                return False
            numbers = [column.split_unit(cell)[0] for cell in cells if cell]
            fits = [not read_number(number)[1] & Shape.BAD for number in numbers]
        elif isinstance(column, Time):
            days = self.cells(day) if day is not None else [""] * len(cells)
            joined = (join_date_and_clock(*pair) for pair in zip(days, cells, strict=True))
            stamps = [read_stamp(text) for text in joined if text]
            fits = [stamp is not None and stamp.clock is not None for stamp in stamps]
        elif isinstance(column, Zone):
            fits = [read_zone(cell) is not None for cell in cells if cell]
        else:
            return True
        return not fits or 2 * sum(fits) > len(fits)

    def cells(self, position: int) -> list[str]:
        cells = [clean(row[position]) if position < len(row) else "" for row in self.rows]
        return ["" if is_placeholder(cell) else cell for cell in cells]

"""A table's columns of dates and times, in UTC."""

from collections.abc import Callable, Mapping
from datetime import datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from airchive.errors import InputError
from airchive.settings.reading import ReadingSettings
from airchive.tables.body import BEFORE_ZONE, TextCells
from airchive.tables.columns import Time
from airchive.tables.dates import Stamp, read_stamp, read_zone
from airchive.tables.headings import LOCAL_TIME, time_hints
from airchive.tables.matching import day_of
from airchive.tables.numbers import read_number
from airchive.tables.table import Table
from airchive.tables.text import clean, is_placeholder, quoted
from airchive.tables.times import in_utc, not_a_time, possible_orders, resolve
from airchive.tables.unused import Remark


def add_times(
    table: Table,
    columns: Mapping[Time, TextCells],
    timezone: str,
    reading: ReadingSettings,
    spell: Callable[[str], str],
) -> None:
    """Add all columns of times to a table. They share one order of day, month and year.

    A zone in the cell outranks one in a column of zones, that one in the heading, and that the
    instrument's `timezone`. An order in the heading outranks `reading.date_order`.
    """
    stamps = {
        column: [read_stamp(spell(clean(text.partition(BEFORE_ZONE)[0]))) for text in cells.index]
        for column, cells in columns.items()
    }
    read = [stamp for own in stamps.values() for stamp in own if stamp and stamp.usual]
    orders = possible_orders(read, reading.date_order)
    for column, cells in columns.items():
        order, zone = _stated_in_headings(table, column, timezone)
        reader = _TimeReader(column, {order} if order else orders, zone, reading.repeated_hour)
        _add_column(table, reader, cells, stamps[column])
        if not order:
            days = {tuple(s.days.values()): s for s in stamps[column] if s and s.usual}
            table.short_dates += days.values()


def _stated_in_headings(table: Table, column: Time, timezone: str) -> tuple[str | None, tzinfo]:
    """Return the order and the zone in the headings of a time and its date."""
    order, zone = None, None
    for heading in filter(None, map(table.given.get, (column.name, day_of(column.name)))):
        own_order, rest = time_hints(heading.unit)
        own_zone = read_zone(rest) or next(filter(None, map(read_zone, rest.split())), None)
        order, zone = order or own_order, zone or own_zone
        if rest and not own_zone and rest.casefold() not in (*LOCAL_TIME, timezone.casefold()):
            table.remarks.append(
                Remark(
                    f"{quoted(rest)} in {quoted(heading.text)} is no time zone that is known for "
                    f"sure, so `timezone` ({timezone}) is taken. Write one like (UTC+8) or (local)."
                )
            )
    return order, zone or ZoneInfo(timezone)


class _TimeReader:
    def __init__(
        self, column: Time, orders: set[str], zone: tzinfo, repeated_hour: str | None
    ) -> None:
        self.column, self.orders, self.zone = column, orders, zone
        self.repeated_hour = repeated_hour

    def in_utc(self, cell: str, stamp: Stamp | None) -> datetime | None:
        """Return a cell's time, or None if it is empty. An error's text is to follow the cell."""
        text, _, zone_name = cell.partition(BEFORE_ZONE)
        if stamp is None:
            value, shape = read_number(text)
            if text.strip() == "NaT" or (np.isnan(value) and not shape):
                return None
            raise InputError(not_a_time(clean(text)))
        time = resolve(stamp, self.orders)
        if self.column.whole_day and stamp.clock is None:
            time += timedelta(days=1, seconds=-1)
        zone_name = clean(zone_name)
        is_unstated = is_placeholder(zone_name) or zone_name.casefold() in LOCAL_TIME
        if not (zone := self.zone if is_unstated else read_zone(zone_name)):
            raise InputError("has an unknown zone. Write one like UTC, +01:00 or Europe/Berlin.")
        return in_utc(time, zone, self.repeated_hour)


def _add_column(
    table: Table, reader: _TimeReader, cells: TextCells, stamps: list[Stamp | None]
) -> None:
    codes, texts, name = np.concatenate(cells.codes), list(cells.index), reader.column.name
    times: list[datetime | None] = []
    problems = {}
    for code, (text, stamp) in enumerate(zip(texts, stamps, strict=True)):
        try:
            times.append(reader.in_utc(text, stamp))
        except InputError as error:
            times.append(None)
            problems[code] = str(error)
    distinct = np.array(times, "M8[ms]").astype("M8[ns]")
    table.add(name, distinct[codes])
    kinds = np.array([problems.get(code, "")[:20] for code in range(len(texts))], object)
    for kind in sorted(set(kinds) - {""}):
        table.unreadable(
            (kinds == kind)[codes],
            lambda i: f"{name} {quoted(texts[codes[i]])} {problems[codes[i]]}",
        )
    table.require(reader.column, (np.isnat(distinct) & (kinds == ""))[codes])

"""From dates as people write them to UTC. What cannot be known is refused, with the key to set."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, tzinfo

from airchive.errors import InputError
from airchive.tables.dates import YEARS, Stamp, read_stamp
from airchive.tables.text import clean, quoted


def possible_orders(stamps: Iterable[Stamp], setting: str | None) -> set[str]:
    """Return the orders of day, month and year in which all dates of one file can be read."""
    if setting:
        return {setting}
    orders, stamps = {"dmy", "mdy", "ymd"}, [stamp for stamp in stamps if stamp.usual]
    for stamp in stamps:
        if fitting := set(stamp.days) & set(stamp.usual):
            orders &= fitting
    return orders | {"ymd"} if year_may_be_first(stamps) else orders


def year_may_be_first(stamps: Iterable[Stamp]) -> bool:
    """Return whether dates such as 21/07/12 make a likelier record if the year is first.

    That is so if the last number takes more values than the first, or if the dates would else
    lie a hundred times further apart, as 21/12/31 and 22/01/01 do.
    """
    readings = [stamp.days for stamp in stamps if stamp.usual]
    if not readings or not all("ymd" in days and len(days) > 1 for days in readings):
        return False
    first = {days["ymd"] for days in readings}
    last = {days.get("dmy") or days["mdy"] for days in readings}
    changes_more = len({day.day for day in first}) > len({day.year for day in first})
    return changes_more or max(last) - min(last) > 100 * (max(first) - min(first))


def resolve(stamp: Stamp, orders: set[str]) -> datetime:
    """Return the time that a stamp means, with its zone if it has one.

    The error's text is to follow the value.
    """
    days = {day for order, day in stamp.days.items() if not order or order in orders}
    if len(days) == 1 and (len(orders) == 1 or not stamp.usual or {*stamp.usual} & {*stamp.days}):
        day = days.pop()
        midnight = datetime(day.year, day.month, day.day, tzinfo=stamp.zone)
        return midnight + (stamp.clock or timedelta())
    if len(days) > 1:
        readings = " or ".join(f"{day.day} {day:%B %Y}" for day in sorted(days))
        raise InputError(
            f"is an ambiguous date: {readings}? Set `reading.date_order` of the instrument to "
            "dmy, mdy or ymd, or write dates like 2021-03-04."
        )
    raise InputError(
        "does not fit the order of day and month in the other dates, or in `reading.date_order`. "
        "Correct it or that key, or write dates like 2021-03-04."
    )


def not_a_time(text: str) -> str:
    """Return what to say after a cell that is no date."""
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return "looks like a spreadsheet's count of days. Format the column as dates, and save it."
    return (
        f"is not a date between {YEARS[0]} and {YEARS[-1]}. Write it like 2021-03-04 14:30, with "
        "a zone like +01:00 if you wish."
    )


def parse_time(text: str, date_order: str | None = None) -> datetime:
    """Return one date and time in any usual spelling. It has a zone only if the text has."""
    stamp = read_stamp(clean(text))
    try:
        if stamp is None:
            raise InputError(not_a_time(text))
        return resolve(stamp, possible_orders([stamp], date_order))
    except InputError as error:
        raise InputError(f"{quoted(text)} {error}") from None


def in_utc(time: datetime, zone: tzinfo, repeated_hour: str | None) -> datetime:
    """Return a time in UTC, with no zone attached. The error's text is to follow the value."""
    first = time if time.tzinfo else time.replace(tzinfo=zone)
    second = first.replace(fold=1)
    before, after = first.utcoffset() or timedelta(), second.utcoffset() or timedelta()
    if before < after:
        raise InputError(
            f"does not exist in {first.tzinfo}: summer time skips it. If the clock stays on winter "
            "time, set `timezone` to a fixed offset: Etc/GMT-1 is UTC+1."
        )
    if before > after and not repeated_hour:
        raise InputError(
            f"is ambiguous: that hour repeats when summer time ends in {first.tzinfo}. Write the "
            "time with its offset, like +01:00, or set `reading.repeated_hour` to first or second."
        )
    return (second if repeated_hour == "second" else first).astimezone(UTC).replace(tzinfo=None)

"""The spellings of a date and time, taken apart. `times` settles what they leave open."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from airchive.tables.text import is_placeholder

YEARS = range(1900, 2200)

_MONTH_NAMES = (
    "january januar janner janvier janv enero ene gennaio gen januari janeiro",
    "february februar fevrier fevr fev febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril avr abril abr aprile",
    "may mai mayo maggio mag mei maio maj",
    "june juni juin junio giugno giu junho",
    "july juli juillet juil julio luglio lug julho",
    "august aout agosto ago augustus",
    "september sept septembre septiembre settembre set setembro",
    "october oktober okt octobre octubre ottobre ott outubro out",
    "november novembre noviembre novembro",
    "december dezember dez decembre diciembre dic dicembre dezembro",
)
_MONTHS = {
    name: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in (names[:3], *names.split())
}
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
_FILLERS = {"t", "st", "nd", "rd", "th", "of", "at", "de", "um", "uhr"}
_FILLERS |= {name for day in _WEEKDAYS.split() for name in (day, day[:3])}
# CST, IST and BST are missing on purpose: each names several zones.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "ut": 0, "wet": 0, "west": 1, "cet": 1, "mez": 1, "cest": 2}
_ZONES |= {"mesz": 2, "eet": 2, "eest": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12}
_ZONES |= {"nzdt": 13, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "hst": -10}

_OFFSET = r"([+-])(\d\d?)(?::?(\d\d))?"
_CLOCK = re.compile(
    r"(?<![\d:])(\d\d?)[:h](\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?(?![\d:])(?: ?([ap])\.? ?m\b\.?)?"
    rf"(?: ?((?:utc|gmt)? ?{_OFFSET}|(?:{'|'.join(_ZONES)})\b))?"
)
_COMPACT = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)(?:[t _-]?(\d\d)(\d\d)(\d\d)?(?!\d)(.*))?")
_DOTTED_CLOCK = re.compile(r"(\S{6,} \d\d?)\.(\d\d)(?:\.(\d\d))?")
_CLOCK_ALONE = re.compile(r"\s*(\d\d?[:h]|[\d.]{1,6}\s*$)")
_NAMED_ZONE = re.compile(r"[ \[]([A-Za-z]+(?:/[A-Za-z][\w+-]*){1,2})\]?$")


@dataclass(frozen=True)
class Stamp:
    """`days` has the date by each order (dmy, mdy, ymd) that gives one, or under "" if it is sure.

    `usual` are the orders that its punctuation allows. `clock` is None for a date alone.
    """

    days: dict[str, date]
    usual: tuple[str, ...]
    clock: timedelta | None
    zone: tzinfo | None


def join_date_and_clock(day: str, clock: str, day_is_enough: bool = False) -> str:
    """Return the text of two cells as one time. A `clock` that has its own date keeps that."""
    if day_is_enough and is_placeholder(clock.strip()):
        return day
    alone = _CLOCK_ALONE.match(clock)
    return f"{day.strip().removesuffix(' 00:00:00')} {clock}".strip() if alone else clock


def read_zone(text: str) -> tzinfo | None:
    """Return the zone of Z, UTC, CET, +01:00, UTC+1 or Europe/Berlin, and else None."""
    word = text.replace(" ", "").lower()
    if word in _ZONES:
        return timezone(timedelta(hours=_ZONES[word]))
    if match := re.fullmatch(f"(?:utc|gmt)?{_OFFSET}", word):
        hours, minutes = int(match[2]), int(match[3] or 0)
        offset = timedelta(hours=hours, minutes=minutes)
        fits = hours <= 14 and minutes < 60
        return timezone(offset if match[1] == "+" else -offset) if fits else None
    if _NAMED_ZONE.fullmatch(f" {text}"):
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(text)
    return None


def read_stamp(text: str) -> Stamp | None:
    """Take a date with or without a time apart. Return None if it is not one."""
    if len(text) > 80:
        return None
    zone = None
    if "/" in text and (named := _NAMED_ZONE.search(text)) and (zone := read_zone(named[1])):
        text = text[: named.start()]
    text, clock = _plain(text), None
    if match := _CLOCK.search(text):
        clock = _clock(match)
        zone = read_zone(match[6]) if match[6] else zone
        if clock is None or (match[6] and zone is None):
            return None
        text = f"{text[: match.start()]} {text[match.end() :]}"
    days, usual = _days(text)
    return Stamp(days, usual, clock, zone) if days else None


def _plain(text: str) -> str:
    """Return lower case without accents, and with the marks that compact forms leave out."""
    if not text.isascii():
        text = re.sub("[年月日년월일–−]", "-", text)
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    text = " ".join(text.lower().split())
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, rest = compact.groups()
        clock = f" {hour}:{minute}{f':{second}' if second else ''}{rest}" if hour else ""
        return f"{year}-{month}-{day}{clock}"
    if dotted := _DOTTED_CLOCK.fullmatch(text):
        return ":".join(filter(None, dotted.groups()))
    return text


def _clock(match: re.Match[str]) -> timedelta | None:
    hour, minute = int(match[1]), int(match[2])
    second = float(f"{match[3] or 0}.{match[4] or 0}")
    if match[5]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (match[5] == "p")
    if minute > 59 or second >= 60 or (hour, minute, second) > (24, 0, 0):
        return None
    return timedelta(seconds=3600 * hour + 60 * minute, milliseconds=round(second * 1000))


def _days(text: str) -> tuple[dict[str, date], tuple[str, ...]]:
    if re.search(r"[^a-z0-9 ,./_-]", text):
        return {}, ()
    parts = [part for part in re.findall(r"[a-z]+|\d+", text) if part not in _FILLERS]
    if len(parts) != 3:
        return {}, ()
    named = [part for part in parts if not part.isdigit()]
    if len(named) > 1 or (named and named[0] not in _MONTHS):
        return {}, ()
    if named:
        first, last = (part for part in parts if part.isdigit())
        parts = [first, str(_MONTHS[named[0]]), last]
    days = {order: day for order in ("dmy", "mdy", "ymd") if (day := _date(parts, order))}
    if len(parts[0]) == 4 or named:
        sure = days.get("ymd" if len(parts[0]) == 4 else "dmy")
        return ({"": sure} if sure else {}), ()
    if "." in text:
        return days, ("dmy",)
    return days, ("dmy", "mdy") if "/" in text else ("dmy", "mdy", "ymd")


def _date(parts: list[str], order: str) -> date | None:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    full = int(year) if len(year) == 4 else int(year) + (1900 if int(year) >= 70 else 2000)
    try:
        return date(full, int(month), int(day)) if full in YEARS else None
    except ValueError:
        return None

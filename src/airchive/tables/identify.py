"""What a run is, by rules on its file's name, its header and the valve's port."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd

from airchive.chromatogram import Header
from airchive.errors import InputError
from airchive.settings.identify import NAMED_TIME, IdentifyRule, compiled
from airchive.settings.reading import ReadingSettings
from airchive.tables.injections import not_a_type, type_of
from airchive.tables.numbers import parse_number
from airchive.tables.text import clean, folded, quoted
from airchive.tables.times import in_utc, parse_time

_GIVEN = ("type", "sample", "site", "inlet", "volume")


def identify(
    rules: Sequence[IdentifyRule], types: Mapping[str, str], file: str, header: Header
) -> dict[str, Any]:
    """Return type, sample and whatever else the first matching rule gives, or nothing.

    Times are datetimes, with a zone only if the name has one. A rule's own keys outrank what its
    patterns pick out.
    """
    fields = {folded(name): clean(text) for name, text in header.fields.items()}
    for number, rule in enumerate(rules, 1):
        parts = _match(rule, file, fields)
        if parts is None:
            continue
        given = {name: value for name in _GIVEN if (value := getattr(rule, name)) is not None}
        found = {"sample": fields["sample"] if "sample" in map(folded, rule.header) else ""}
        try:
            picked = {n: _value(n, text, types) for n, text in parts.items() if n not in given}
        except InputError as error:
            raise InputError(f"`identify` rule {number} matches it, but {error}") from None
        return found | picked | given
    return {}


def identify_samples(
    runs: pd.DataFrame,
    rules: Sequence[IdentifyRule],
    types: Mapping[str, str],
    timezone: str,
    reading: ReadingSettings,
) -> tuple[pd.DataFrame, Counter[str]]:
    """Complete the runs of peak tables by their samples' names. Also count those left untyped.

    What the table says outranks a rule, but a rule may rename the sample. Where neither gives a
    type, the sample's name may be one, such as "air". Other runs become `other`.
    """
    runs = runs.assign(**{name: "" for name in ("type", "sample") if name not in runs})
    open_runs = runs if rules else runs[runs["type"] == ""]
    found: dict[Any, dict[str, Any]] = {}
    untyped: Counter[str] = Counter()
    for (file, kind, sample), rows in open_runs.groupby(["file", "type", "sample"]).groups.items():
        try:
            given = identify(rules, types, file, Header("", None, {"sample": sample}))
            if "sample_time" in given:
                zone = ZoneInfo(timezone)
                given["sample_time"] = in_utc(given["sample_time"], zone, reading.repeated_hour)
        except InputError as error:
            raise InputError(f"{file}, sample {quoted(sample)}: {error}") from None
        if not given or (kind and given["type"] != kind):
            given = {"type": kind or type_of(sample, types)}
        if not given["type"]:
            untyped[sample] += len(rows)
        given |= {"type": given["type"] or "other", "sample": given.get("sample") or sample}
        found |= dict.fromkeys(rows, given)
    for name, values in pd.DataFrame.from_dict(found, orient="index").items():
        own = runs[name].mask(runs[name] == "") if name in runs else pd.Series(index=runs.index)
        first, second = (values, own) if name in ("type", "sample") else (own, values)
        runs[name] = first.astype(object).combine_first(second.astype(object))
    return runs, untyped


def _match(rule: IdentifyRule, file: str, fields: dict[str, str]) -> dict[str, str] | None:
    if rule.port and _port(fields.get("port", "")) not in map(_port, rule.port):
        return None
    tests = [(pattern, fields.get(folded(name)), False) for name, pattern in rule.header.items()]
    if rule.file:
        name_only = rule.file.startswith("^") and "/" not in rule.file.replace("[^/]", "")
        tests.append((rule.file, file.rpartition("/")[2] if name_only else file, True))
    parts: dict[str, str] = {}
    for pattern, text, is_path in tests:
        match = None if text is None else compiled(pattern, is_path).search(text)
        if match is None:
            return None
        parts |= {name: part for name, part in match.groupdict().items() if part}
    return parts


def _port(text: str) -> str:
    return folded(text).lstrip("0") or text.strip()[:1]


def _value(name: str, text: str, types: Mapping[str, str]) -> Any:
    if name == "type":
        if kind := type_of(text, types):
            return kind
        raise InputError(f"the type {quoted(text)} {not_a_type(text, types)}")
    if name in ("volume", "inlet"):
        return parse_number(text.replace(",", "."))
    return _time(text) if name in ("time", "sample_time") else clean(text)


def _time(text: str) -> datetime:
    """The year comes first. Twelve digits in a row start with a year of four if they can."""
    if match := re.fullmatch(NAMED_TIME, text, re.IGNORECASE):
        year, month, day, hour, minute, second, zone = match.groups("00")
        if (len(year) == 4 and len(re.split(r"\D", text)[0]) == 6) or year[:2] not in ("19", "20"):
            digits = re.sub(r"\D", "", text).ljust(12, "0")
            year, month, day, hour, minute, second = re.findall("..", digits)[:6]
        text = f"{year}-{month}-{day} {hour}:{minute}:{second}{zone}"
    return parse_time(text, "ymd")

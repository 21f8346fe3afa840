"""What all sections of the config are made of.

A section is validated with a context that holds the instrument's `timezone` and the names of its
`compound`s and `standard`s, so that a misspelt name is found before any job. Without a context,
names are taken as they are and times are UTC. A set `mentioned` in it collects the names, and a
function `read_time` of a text and a zone reads dates. Kinds under `incomplete` may have more names.
"""

from datetime import UTC, date, datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

from airchive.errors import suggest


class Section(BaseModel):
    """Keys with defaults. The docstring below each key is its entry in the config reference."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        use_attribute_docstrings=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _empty_is_default(cls, data: Any) -> Any:
        if isinstance(data, dict):
            known = cls.model_fields
            data = cls._fill_empty(data)
            return {k: v for k, v in data.items() if v is not None or k not in known}
        return {} if data is None else data

    @classmethod
    def _fill_empty(cls, data: dict[str, Any]) -> dict[str, Any]:
        """Give a value to keys whose mere presence means something."""
        return data


def _known(kind: str, *keywords: str) -> AfterValidator:
    def resolve(name: str, info: ValidationInfo) -> str:
        context = info.context or {}
        context.get("mentioned", set()).add((kind, name.strip().casefold()))
        names = context.get(kind)
        if names is None or name in names or name in keywords:
            return name
        for known in (*keywords, *names):
            if known.casefold() == name.strip().casefold():
                return str(known)
        if kind in context.get("incomplete", ()):
            return name
        raise ValueError(f"there is no {kind} '{name}' in the {kind}s table.{suggest(name, names)}")

    return AfterValidator(resolve)


def _read_time(given: Any, info: ValidationInfo) -> Any:
    context = info.context or {}
    if isinstance(given, str) and "read_time" in context:
        return context["read_time"](given, context.get("timezone", "UTC"))
    return given


def _read_last_time(given: Any, info: ValidationInfo) -> Any:
    context = info.context or {}
    if isinstance(given, str) and "read_time" in context:
        return context["read_time"](given, context.get("timezone", "UTC"), whole_day=True)
    return given


def _in_utc(time: datetime, info: ValidationInfo) -> datetime:
    if time.tzinfo is None:
        time = time.replace(tzinfo=ZoneInfo((info.context or {}).get("timezone", "UTC")))
    return time.astimezone(UTC)


def _read_day(given: Any, info: ValidationInfo) -> Any:
    if isinstance(time := _read_time(given, info), datetime) and any(time.timetuple()[3:6]):
        raise ValueError(f"'{given}' is no whole day. Write a date alone, like 2021-03-04.")
    return time.date() if isinstance(time, datetime) else time


OneOrMore = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
FileName = Annotated[str, Field(min_length=1), AfterValidator(lambda p: p.replace("\\", "/"))]
CompoundName = Annotated[str, _known("compound")]
CompoundOrAuto = Annotated[str, _known("compound", "auto")]
StandardName = Annotated[str, _known("standard")]
Moment = Annotated[datetime, BeforeValidator(_read_time), AfterValidator(_in_utc)]
LastMoment = Annotated[datetime, BeforeValidator(_read_last_time), AfterValidator(_in_utc)]
"""The end of a period. A date alone means the last second of that day."""
Day = Annotated[date, BeforeValidator(_read_day)]

"""From the config's text to its model, with every fault in plain words."""

import copy
import typing
from datetime import UTC, datetime, timedelta
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from airchive.errors import InputError, suggest
from airchive.settings.document import Document, Location
from airchive.tables.dates import read_stamp
from airchive.tables.text import clean
from airchive.tables.times import in_utc, possible_orders, resolve

Model = TypeVar("Model", bound=BaseModel)


def validate(
    model: type[Model],
    data: Any,
    document: Document,
    location: Location = (),
    context: dict[str, Any] | None = None,
) -> tuple[Model | None, list[str]]:
    """Return the model and the faults.

    Faulty keys are dropped and the rest is tried again, so that the caller can go on to find the
    faults in the tables too. The model is None if it cannot stand without them.
    """
    data, context = copy.deepcopy(data), {"read_time": _read_time} | (context or {})
    faults: list[str] = []
    while True:
        try:
            return model.model_validate(data, context=context), faults
        except ValidationError as error:
            details = error.errors()
        places = [_place(data, detail) for detail in details]
        if not faults:
            found: dict[Location, list[str]] = {}
            for detail, place in zip(details, places, strict=True):
                found.setdefault(place, []).append(_explain(model, detail))
            faults = [
                document.fault((*location, *place), " Or: ".join(dict.fromkeys(messages)))
                for place, messages in found.items()
            ]
        if not sum(_drop(data, place) for place in dict.fromkeys(reversed(places))):
            return None, faults


def _read_time(text: str, timezone: str, whole_day: bool = False) -> datetime:
    """Read a date as the tables do. pydantic would take 20210304 for seconds since 1970."""
    stamp = read_stamp(clean(text))
    try:
        if stamp:
            time = resolve(stamp, possible_orders([stamp], None))
            if whole_day and stamp.clock is None:
                time += timedelta(days=1, seconds=-1)
            return in_utc(time, ZoneInfo(timezone), None).replace(tzinfo=UTC)
    except InputError:
        pass
    raise ValueError(
        f"'{text}' is no date, or could be more than one time. Write it like 2021-03-04 or "
        "2021-03-04 12:00, and on the night that the clocks change with its offset, like +01:00."
    )


def _place(data: Any, detail: ErrorDetails) -> Location:
    """Return the error's keys, without the names that pydantic gives to a union's branches."""
    place: list[str | int] = []
    for part in detail["loc"]:
        if _holds(data, part):
            data = data[part]
            place.append(part)
    if detail["type"] == "missing" and place[-1:] != [detail["loc"][-1]]:
        place.append(detail["loc"][-1])
    return tuple(place)


def _holds(data: Any, part: str | int) -> bool:
    if isinstance(data, list):
        return isinstance(part, int) and part < len(data)
    return isinstance(data, dict) and part in data


def _drop(data: Any, place: Location) -> bool:
    """Remove the key, or the section that lacks it. Return whether anything went."""
    parent, key = None, None
    for part in place:
        if not _holds(data, part):
            break
        parent, key, data = data, part, data[part]
    if parent is not None:
        del parent[key]
    return parent is not None


def _explain(model: type[BaseModel], detail: ErrorDetails) -> str:
    kind, given = detail["type"], detail["input"]
    if kind == "extra_forbidden":
        keys = _keys_at(model, detail["loc"][:-1])
        near = suggest(str(detail["loc"][-1]), keys)
        return "unknown key." + (near or f" The keys here are {', '.join(keys)}.")
    if kind == "missing":
        return "this key is needed. Add it, with a value."
    if kind == "value_error":
        return detail["msg"].removeprefix("Value error, ").rstrip()
    if kind in ("model_type", "dict_type"):
        return f"'{given}' stands where keys are expected. Write `key: value`, or {{}} for none."
    advice = detail["msg"].replace("Input should be", "Write").split(", unable to")[0]
    if kind == "float_parsing" and "," in str(given):
        advice += ", with a decimal point"
    return f"'{given}' will not do. {advice}."


def sections_in(annotation: Any) -> list[type[BaseModel]]:
    """Return the models inside a type such as `list[Rule] | None`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for inner in typing.get_args(annotation) for model in sections_in(inner)]


def _keys_at(model: type[BaseModel], location: Location) -> list[str]:
    for part in location:
        for name, entry in model.model_fields.items():
            if part == (entry.alias or name) and (inner := sections_in(entry.annotation)):
                model = inner[0]
                break
    return [entry.alias or name for name, entry in model.model_fields.items()]

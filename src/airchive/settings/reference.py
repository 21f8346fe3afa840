"""The config reference, written from the models: `python -m airchive.settings.reference`."""

import typing
from collections.abc import Iterator
from inspect import cleandoc
from typing import Any, Literal

import yaml
from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from airchive.settings.instrument import OPTIONAL_SECTIONS, Instrument
from airchive.settings.project import Config
from airchive.settings.validate import sections_in

INTRODUCTION = """\
# Config reference

<!-- Written by `make docs` from src/airchive/settings. Edit the docstrings there. -->

A project is a folder with a `config.yaml`; [the example's](../config.yaml) is a good start. An
unknown key is an error. Names stay text without quotes (`NO`, `007`, `1E5`), and an empty value
means the default. Dates may be spelled as [in tables](tables.md#accepted-forms), but not so that
day and month could be swapped; without a zone they are in the instrument's `timezone`.
The file may have up to 2 MB, 200,000 values and 30 levels.
"""


FIRST_KEYS = (
    "network", "contact", "sites", "standards", "instruments.NAME.site", "instruments.NAME.raw",
    "instruments.NAME.peak_tables", "instruments.NAME.compounds", "instruments.NAME.runs",
    "instruments.NAME.identify", "instruments.NAME.timezone", "instruments.NAME.flags",
)  # fmt: skip
_TABLE_HEAD = ["| Key | Default | Meaning |", "|---|---|---|"]


def reference() -> str:
    """Return docs/config.md."""
    return "\n".join([INTRODUCTION, *_first_keys(), *_section(Config, "", {})])


def _first_keys() -> Iterator[str]:
    yield "## The keys that matter first\n"
    yield "Most projects need only these, and those of a [method](../README.md#the-methods).\n"
    yield from _TABLE_HEAD
    for key in FIRST_KEYS:
        section, _, name = key.rpartition(".")
        yield _row(key, (Instrument if section else Config).model_fields[name])
    yield ""


def _section(model: type[BaseModel], path: str, seen: dict[type, str]) -> Iterator[str]:
    yield f"## `{path}`\n" if path else "## Top level\n"
    if model in seen:
        yield f"The same keys as `{seen[model]}`.\n"
        return
    seen[model] = path
    yield cleandoc(model.__doc__ or "") + "\n"
    if path.rpartition(".")[2] in OPTIONAL_SECTIONS:
        yield "The method is on when this section is there, even if it is empty.\n"
    rows = [_row(name, entry) for name, entry in model.model_fields.items() if entry.description]
    yield "\n".join([*_TABLE_HEAD, *rows, ""])
    for name, entry in model.model_fields.items():
        container = typing.get_origin(entry.annotation)
        suffix = ".NAME" if container is dict else "[]" if container is list else ""
        for inner in sections_in(entry.annotation):
            yield from _section(inner, f"{path}.{entry.alias or name}{suffix}".lstrip("."), seen)


def _row(name: str, entry: FieldInfo) -> str:
    meaning = " ".join((entry.description or "").split()).replace("|", "\\|")
    choices = _choices(entry.annotation)
    if any(f"`{choice}`" not in meaning for choice in choices):
        meaning += " Choices: " + ", ".join(f"`{choice}`" for choice in choices) + "."
    return f"| `{entry.alias or name}` | {_default(entry)} | {meaning} |"


def _choices(annotation: Any) -> list[str]:
    if typing.get_origin(annotation) is Literal:
        return list(typing.get_args(annotation))
    return [choice for inner in typing.get_args(annotation) for choice in _choices(inner)]


def _default(entry: FieldInfo) -> str:
    if entry.is_required():
        return "required"
    value = entry.get_default(call_default_factory=True)
    if isinstance(value, BaseModel) or value in (None, "", [], {}, ()):
        return ""
    text = yaml.safe_dump(to_jsonable_python(value), default_flow_style=True, width=1000)
    return f"`{text.splitlines()[0]}`"


if __name__ == "__main__":
    print(reference(), end="")

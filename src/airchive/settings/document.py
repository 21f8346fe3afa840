"""config.yaml as nested dictionaries of text, with the line of each key.

YAML's own guesses are not used: they read the compound NO as false and the tank 010 as 8.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from airchive.errors import InputError
from airchive.tables.text import decode, detect_encoding, looks_garbled, quoted

CONFIG = "config.yaml"
MAX_BYTES = 2_000_000
MAX_DEPTH = 30
MAX_VALUES = 200_000

Location = tuple[str | int, ...]
_EMPTY = ("", "~", "null", "Null", "NULL")


@dataclass
class Document:
    """The config's content. Every value is text, a list, a dictionary or None.

    `overrides` are the documents that were merged into `data`, so that a fault names its source.
    """

    data: Any = None
    lines: dict[Location, int] = field(default_factory=dict)
    name: str = CONFIG
    overrides: list["Document"] = field(default_factory=list)

    def fault(self, location: Location, message: str) -> str:
        """Return a message that starts with the file, the line and the key."""
        for other in reversed(self.overrides):
            if location and _has(other.data, location):
                return other.fault(location, message)
        known = location
        while known and known not in self.lines:
            known = known[:-1]
        line = f", line {self.lines[known]}" if known else ""
        key = ".".join(str(part) for part in location)
        return f"{self.name}{line}: {key + ': ' if key else ''}{message}"


def _has(data: Any, location: Location) -> bool:
    """A list is replaced whole, so whatever is in it counts as given."""
    if not location or not isinstance(data, dict):
        return True
    return location[0] in data and _has(data[location[0]], location[1:])


def read_config_file(path: Path, name: str) -> Document:
    """Read a config file that messages call `name`."""
    try:
        return replace(_read(path), name=name)
    except InputError as error:
        raise InputError(str(error).replace(CONFIG, name, 1)) from None


def read_document(folder: Path) -> Document:
    """Read a project's config.yaml."""
    return _read(folder / CONFIG)


def _read(path: Path) -> Document:
    if not path.is_file():
        raise InputError(
            f"There is no {CONFIG} in {path.parent.resolve()}. Name a project's folder, or start "
            "one with `airchive init` or `airchive example`."
        )
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{CONFIG} is larger than {MAX_BYTES} bytes. Is it the right file?")
    data = path.read_bytes()
    try:
        text = decode(data, None)
    except (InputError, ValueError) as error:
        raise InputError(f"{CONFIG} cannot be read as text. Save it as UTF-8.") from error
    if detect_encoding([data], None)[1]:
        for number, line in enumerate(text.splitlines(), 1):
            if looks_garbled(line.partition(" #")[0]) and not line.lstrip().startswith("#"):
                raise InputError(
                    f"{CONFIG}, line {number}: {quoted(line)} seems to be in another code page. "
                    "Save the file as UTF-8."
                )
    return parse_document(text.replace("\N{NO-BREAK SPACE}", " "))


def parse_document(text: str) -> Document:
    """Parse the text of a config."""
    document = Document()
    try:
        _check_depth(text)
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"{CONFIG}{f', line {mark.line + 1}' if mark else ''}: not valid YAML "
            f"({getattr(error, 'problem', None) or error}). Indent with spaces, and put quotes "
            "around text that holds a colon or starts with a sign such as *."
        ) from None
    document.data = None if root is None else _build(root, (), document, [0])
    if not isinstance(document.data, dict):
        raise InputError(f"{CONFIG} holds no keys. It needs `network`, `sites` and `instruments`.")
    return document


def _check_depth(text: str) -> None:
    depth = 0
    for event in yaml.parse(text, Loader=yaml.BaseLoader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise InputError(f"{CONFIG} nests deeper than {MAX_DEPTH} levels. Check its brackets.")


def _build(node: yaml.Node, location: Location, document: Document, count: list[int]) -> Any:
    count[0] += 1
    if count[0] > MAX_VALUES or len(location) > MAX_DEPTH:
        raise InputError(f"{CONFIG} expands too far. Look for an alias (*name) that holds itself.")
    document.lines.setdefault(location, node.start_mark.line + 1)
    if isinstance(node, yaml.ScalarNode):
        return None if node.style is None and node.value in _EMPTY else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_build(item, (*location, i), document, count) for i, item in enumerate(node.value)]
    inherited: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(document.fault(location, "a key must be plain text."))
        here = (*location, key.value)
        document.lines[here] = key.start_mark.line + 1
        if key.value in own:
            raise InputError(document.fault(here, "this key is given twice. Remove one."))
        built = _build(value, here, document, count)
        if key.value != "<<":
            own[key.value] = built
            continue
        for parent in built if isinstance(built, list) else [built]:
            if not isinstance(parent, dict):
                raise InputError(document.fault(here, "only a section of keys can be merged."))
            inherited = parent | inherited
    return inherited | own

"""Which setting, table row or input differs between two runs."""

from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any

from airchive.archive.diff.tanks import tank_changes
from airchive.archive.provenance import FOUND, Provenance
from airchive.tables.decisions import FOLDER as DECISIONS

_MOST = 8


def causes(old: Provenance, new: Provenance) -> Iterator[str]:
    """Yield one line for each difference in what the two runs were given."""
    if old.version != new.version:
        yield f"version of airchive: {old.version} -> {new.version}"
    before, after = dict(_flat(old.config)), dict(_flat(new.config))
    yield from _some(
        [
            f"setting {key}: {before.get(key, '(not set)')} -> {after.get(key, '(not set)')}"
            for key in before | after
            if before.get(key) != after.get(key)
        ],
        "settings",
        most=40,
    )
    found = [path for path in sorted(old.tables | new.tables) if path.startswith(f"{FOUND}/")]
    for path in sorted({*old.tables, *new.tables}.difference(found)):
        name = path if path.startswith(f"{DECISIONS}/") else PurePosixPath(path).stem
        yield from _rows(name, old.tables.get(path, ""), new.tables.get(path, ""))
    for path in found:
        if path in old.tables and path in new.tables:
            changes = list(tank_changes(old.tables[path], new.tables[path]))
            yield from _some(changes, "tanks", most=40)
    inputs = []
    for file in sorted(old.inputs | new.inputs):
        was, now = old.inputs.get(file), new.inputs.get(file)
        if was != now:
            inputs.append(f"input {file}: {'changed' if was and now else 'new' if now else 'gone'}")
    yield from _some(inputs, "inputs")


def _flat(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and value:
        for key, inner in value.items():
            yield from _flat(inner, f"{path}.{key}".lstrip("."))
    elif value is not None:
        yield path, value


def _rows(table: str, old: str, new: str) -> Iterator[str]:
    before, after = (text.lstrip("\ufeff").splitlines() for text in (old, new))
    gone, added = set(before[1:]) - set(after[1:]), set(after[1:]) - set(before[1:])
    if gone or added:
        yield f"{table} table:    {(after or before)[0]}"
        for sign, rows in (("was", gone), ("now", added)):
            yield from _some([f"{sign:>{len(table) + 9}}  {row}" for row in sorted(rows)], "rows")
    elif before[1:] != after[1:]:
        yield f"{table} table: the same rows in another order"


def _some(lines: list[str], things: str, most: int = _MOST) -> Iterator[str]:
    yield from lines[:most]
    if len(lines) > most:
        yield f"and {len(lines) - most:,} more {things}"

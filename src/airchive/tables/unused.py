"""An account of the columns that are not read, so that none is ignored in silence."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from airchive.errors import some_names
from airchive.tables.columns import MILLILITRES
from airchive.tables.dates import read_zone
from airchive.tables.header import UNUSED, Layout
from airchive.tables.headings import Heading
from airchive.tables.text import clean, quoted

_MOST_NAMED = 40
_WORD = re.compile(r"[A-Z]?[^\W\d_A-Z]+|[A-Z]+(?![^\W\d_A-Z])")
_BEARS_ON_THE_RESULT = re.compile(
    r".*(volum|time|date|flag|coverage|uncert|dilut|pressure|temperatur|zeit|datum).*"
    r"|vol|v|hour|hr|minute|day|year|clock|zone|tz|utc|gmt|offset|period|duration|start|end|stop"
    r"|qc|qa|quality|status|(in)?valid.*|reject.*|exclu.*|omit|skip|use|ok|bad|action"
    r"|k|factor|multiplier|sigma|unc|units?|einheit|scale|press|temp|station|site|instrument"
    r"|confidence|loop|sample(amount|size|weight|mass)"
)


class Remark(NamedTuple):
    """What there is to say of a table that has no fault. The text follows the file's name."""

    text: str
    is_warning: bool = True


def unused_columns(layout: Layout) -> list[Remark]:
    """Name every column that is not read: in a warning if it may bear on the result."""
    needs_a_look: list[str] = []
    harmless: list[str] = []
    absent = {column.name for column in layout.columns} - layout.positions.keys()
    for position, heading in layout.unused.items():
        name = quoted(heading.text)
        if not heading.text:
            if not any(clean(row[position]) for row in layout.first_rows if position < len(row)):
                continue
            name = f"column {position + 1}"
        is_suspect = position in layout.doubtful or heading.key in absent
        (needs_a_look if is_suspect or _may_matter(heading) else harmless).append(name)
    harmless += [
        quoted(clean(layout.header[i])) for i in layout.renamed if i not in layout.headings
    ]
    remarks = []
    if needs_a_look:
        remedy = "Rename it if it is meant as one of ours."
        if layout.form.key:
            remedy = f"Map it to our name, or to `{UNUSED}`, under `columns.{layout.form.key}`."
        text = f"not used, but may bear on the result: {_listed(needs_a_look)}. {remedy}"
        remarks.append(Remark(text))
    if harmless:
        remarks.append(Remark(f"columns that are not used: {_listed(harmless)}.", False))
    return remarks


def unused_renames(key: str, renames: Mapping[str, str], used: Iterable[str]) -> list[Remark]:
    """Warn of the config's entries for headings that no table has."""
    left = [quoted(given) for given in sorted(renames.keys() - set(used))]
    text = f"there is no column {_listed(left)}. Correct or remove it under `columns.{key}`."
    return [Remark(text)] if left else []


def as_notes(remarks: Mapping[str, Iterable[Remark]]) -> list[dict[str, str]]:
    """Return the remarks on several files, by label, as notes. What they share is said once."""
    files: dict[Remark, list[str]] = {}
    for label, own in remarks.items():
        for remark in dict.fromkeys(own):
            files.setdefault(remark, []).append(label)
    notes = []
    for (text, is_warning), (first, *others) in files.items():
        where = f"{first} and {len(others):,} more" if others else first
        level = "warning" if is_warning else "info"
        notes.append({"level": level, "compound": "", "message": f"{where}: {text}"})
    return notes


def _may_matter(heading: Heading) -> bool:
    words = [word.casefold() for word in (*_WORD.findall(heading.name), heading.key)]
    is_volume = heading.unit.casefold() in map(str.casefold, MILLILITRES)
    has_zone = read_zone(heading.unit) is not None
    return is_volume or has_zone or any(map(_BEARS_ON_THE_RESULT.fullmatch, words))


def _listed(names: list[str]) -> str:
    return some_names(list(dict.fromkeys(names)), _MOST_NAMED)

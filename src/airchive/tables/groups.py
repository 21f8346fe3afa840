"""Which columns belong to which compound, in long tables and in the usual wide ones.

| The compound is named | Example |
|---|---|
| in one column | compound, area |
| in each of several columns | Compound, RT, Area, Compound, RT, Area |
| in the heading | CFC-11, CFC-11 rt, area_SF6, Area (SF6) |
| in the heading before | CFC-11, unc, SF6, unc |
| in a row above or below the header | CFC-11 over Area and RT |
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from airchive.tables.columns import Column, Text
from airchive.tables.headings import Heading, name_key, read_heading
from airchive.tables.matching import is_named
from airchive.tables.numbers import Shape, read_number
from airchive.tables.text import folded, is_placeholder
from airchive.units import canonical_unit

COMPOUND = Text(
    "compound",
    filled=True,
    also="compound name, species, analyte, component, component name, substance, peak name, gas, "
    "name",
)
_ROW_NUMBER = ("", "No", "No.", "#")  # and not nitric oxide
_GAP = re.compile(r"[ _.:/-]+")
_COUNTED = re.compile(r"(?<=[a-z])[ _.#]*\d+$", re.IGNORECASE)  # Area 2, or pandas' Area.1


@dataclass
class Group:
    """The headings of one `compound`'s columns by position. With none, a column names it."""

    compound: str = ""
    headings: dict[int, Heading] = field(default_factory=dict)


class KnownCompounds:
    """The compounds table's names, found in any case, and with or without their punctuation."""

    def __init__(self, names: Sequence[str]) -> None:
        self._folded = {folded(name): name for name in names}
        counts = Counter(map(name_key, names))
        self._keys = {name_key(name): name for name in names if counts[name_key(name)] == 1}

    def find(self, text: str) -> str | None:
        """Return the compound's own spelling. (+) and (-) are no punctuation."""
        signed = re.search(r"\([-+±]\)", text)
        return self._folded.get(folded(text)) or (
            None if signed else self._keys.get(name_key(text))
        )


def groups_named_in_cells(headings: Mapping[int, Heading], fields: Sequence[Column]) -> list[Group]:
    """Return a group for each column of compounds: one in a long table, several in a report."""
    plain = {i: replace(h, name=_COUNTED.sub("", h.name)) for i, h in headings.items()}
    for key in map(name_key, (COMPOUND.name, *COMPOUND.other_names)):
        if starts := [i for i, heading in plain.items() if heading.key == key]:
            break
    else:
        return []
    values = [i for i, heading in plain.items() if is_named(heading, fields[0])]
    if len(starts) == 1 or len(values) < len(starts):
        return [Group("", dict(headings))]
    repeats = Counter(heading.key for heading in plain.values())
    lead = starts[0] - min(i for i, heading in plain.items() if repeats[heading.key] > 1)
    owner = {i: sum(start - lead <= i for start in starts[1:]) for i in plain}
    groups = [Group() for _ in starts]
    for i, heading in plain.items():
        is_shared = repeats[heading.key] == 1 and _may_be_shared(heading, fields)
        for group in groups if is_shared else [groups[owner[i]]]:
            group.headings[i] = heading
    return groups


def groups_named_in_headings(
    headings: Mapping[int, Heading],
    labels: Mapping[int, str],
    fields: Sequence[Column],
    known: KnownCompounds | None,
    rows: Sequence[Sequence[str]],
) -> list[Group]:
    """Return the groups of a wide table. `labels` are the cells of a second header row.

    A heading with a name alone is that compound's main value if the compound is `known`, or has
    other columns. Where no compounds are known, any column of numbers is taken for one.
    """
    named = {
        i: pair
        for i, heading in headings.items()
        if (
            pair := _compound_and_field(
                heading, labels.get(i, "") if labels else None, fields, known
            )
        )
    }
    explicit = list(named.values())
    has_main = any(is_named(heading, fields[0]) for _, heading in explicit)
    for i, heading in headings.items():
        if i in named or labels or _is_field(heading, fields) or heading.text in _ROW_NUMBER:
            continue
        name, unit = heading.name, heading.unit
        if known and name != heading.text and known.find(heading.text):  # as in CO2 (dry)
            name, unit = heading.text, ""
        own = known.find(name) if known else None
        own_fields = [h for compound, h in explicit if folded(compound) == folded(own or name)]
        is_guessed = known is None and not has_main and _holds_numbers(rows, i)
        if (own or own_fields or is_guessed) and _suits_main_value(heading, unit, fields[0]):
            # A loose heading ranks lower, so that "CFC-11 area" outranks "CFC-11".
            outranked = any(is_named(other, fields[0]) for other in own_fields)
            named[i] = own or name, Heading(heading.text, fields[0].name, unit, loose=outranked)
    groups: dict[str, Group] = {}
    for i, (compound, heading) in sorted(named.items()):
        groups.setdefault(folded(compound), Group(compound)).headings[i] = heading
    for i, owners in _owners_of_bare_fields(headings, labels, named, fields):
        for owner in owners:
            groups[folded(owner)].headings[i] = headings[i]
    return list(groups.values())


def _compound_and_field(
    heading: Heading, label: str | None, fields: Sequence[Column], known: KnownCompounds | None
) -> tuple[str, Heading] | None:
    """Return the compound, and the rest of the heading, where a column names both.

    `label` is its cell in a second header row, if there is one.
    """
    if label is not None:
        label = "" if is_placeholder(label) else label.removesuffix(" Results")  # MassHunter's
    if _is_field(heading, fields):
        in_brackets = known and known.find(heading.unit)
        readings = [(label or "", heading), (in_brackets or "", replace(heading, unit=""))]
    elif label is not None:
        readings = [(heading.text, read_heading(label))]
    else:
        readings = [(name, replace(heading, name=rest)) for name, rest in _splits(heading.name)]
    readings = [(name, rest) for name, rest in readings if name and _is_field(rest, fields)]
    if known and (known.find(heading.text) or known.find(heading.name)) and not label:
        return None
    for name, rest in readings:
        if own := known and known.find(name):
            return own, rest
    return min(readings, key=lambda reading: len(reading[0]), default=None)


def _splits(name: str) -> Iterator[tuple[str, str]]:
    """Yield each way to part a heading into a compound and something before or after it."""
    for gap in _GAP.finditer(name):
        before, after = name[: gap.start()], name[gap.end() :]
        yield from ((before, after), (after, before))


def _owners_of_bare_fields(
    headings: Mapping[int, Heading],
    labels: Mapping[int, str],
    named: Mapping[int, tuple[str, Heading]],
    fields: Sequence[Column],
) -> Iterator[tuple[int, list[str]]]:
    """A column such as "unc" is the compound's before it. A lone "unit" at either end is all's."""
    bare = [i for i, h in headings.items() if i not in named and _is_field(h, fields)]
    repeats = Counter(headings[i].key for i in bare)
    everyone = [compound for compound, _ in named.values()]
    for i in bare if named else ():
        before = [position for position in named if position < i]
        is_at_an_end = len(before) in (0, len(named))
        if repeats[headings[i].key] == 1 and is_at_an_end and _may_be_shared(headings[i], fields):
            yield i, everyone
        elif before and not labels.get(i):
            between = (headings.get(j) for j in range(max(before) + 1, i))
            # The name of a compound that we do not know ends the group before it.
            if labels or all(h and _is_field(h, fields) for h in between):
                yield i, [named[max(before)][0]]


def _is_field(heading: Heading, fields: Sequence[Column]) -> bool:
    return any(is_named(heading, column) for column in fields)


def _may_be_shared(heading: Heading, fields: Sequence[Column]) -> bool:
    return any(is_named(heading, c) and (c.shared or heading.is_percent) for c in fields)


def _suits_main_value(heading: Heading, unit: str, main: Column) -> bool:
    """CFC-11 (ppt) may be a tank's value, but is no area."""
    if unit and main.name == "area":
        return not (heading.loose or heading.is_percent or canonical_unit(unit))
    return True


def _holds_numbers(rows: Sequence[Sequence[str]], position: int) -> bool:
    numbers = [read_number(row[position]) for row in rows if position < len(row)]
    good = sum(value == value for value, _ in numbers)
    return good > sum(bool(shape & Shape.BAD) for _, shape in numbers)

"""Finding a table's header among titles, delimiters and sheets, and what each column is."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from airchive.errors import InputError, suggest
from airchive.tables import limits
from airchive.tables.columns import Column, TableForm
from airchive.tables.groups import (
    COMPOUND,
    Group,
    KnownCompounds,
    groups_named_in_cells,
    groups_named_in_headings,
)
from airchive.tables.headings import Heading, is_unit, name_key, read_heading
from airchive.tables.matching import Match, match_columns, misspelt
from airchive.tables.sheets import Sheet
from airchive.tables.text import clean, folded, is_placeholder, quoted

UNUSED = "unused"
_MOST_ROWS_BELOW = 4  # Chromeleon has a row each for the unit, the channel and the compound
_MOST_ROWS_APART = 30  # from a title that looks like a header to the real one
_SAMPLED_ROWS = 60
_HAS_A_LETTER = re.compile(r"[^\W\d_]")
_SIGNAL_UNIT = re.compile(r"\S+ ?[*·] ?(?:min|s|sec)|[mµμu]?V|m?AU|pA|nA|Hz|counts")
_LAST_RESORT = 100  # outweighs any number of guessed names


@dataclass
class Layout:
    """Where a table's columns are.

    Attributes:
        index: The header's row in the sheet, from 0.
        rows_below: How many rows of units or compounds follow it.
        headings: By position, as the config renames them.
        columns: Those to read. In a wide table, they have names such as "ethane area".
        positions: Each one's position, by name.
        guessed, doubtful: As in `Match`.
        groups: For each group of columns, what their names start with, and its compound. The
            compound is "" if a column names it in each row.
        unlisted: The compounds of a wide table that the compounds table lacks, by position.
        labels: The cells of a second header row that names compounds, by position.
        renamed: The config's entries that were used, by position.
    """

    sheet: Sheet
    index: int
    form: TableForm
    rows_below: int = 0
    headings: dict[int, Heading] = field(default_factory=dict)
    columns: list[Column] = field(default_factory=list)
    positions: dict[str, int] = field(default_factory=dict)
    guessed: set[int] = field(default_factory=set)
    doubtful: set[int] = field(default_factory=set)
    groups: dict[str, str] = field(default_factory=dict)
    unlisted: dict[int, str] = field(default_factory=dict)
    labels: dict[int, str] = field(default_factory=dict)
    renamed: dict[int, str] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)

    @property
    def header(self) -> list[str]:
        """The header's cells."""
        return self.sheet.head[self.index]

    @property
    def first_rows(self) -> list[list[str]]:
        """The first rows of values."""
        return self.sheet.head[self.index + self.rows_below + 1 :][:_SAMPLED_ROWS]

    @property
    def is_wide(self) -> bool:
        """Whether a row holds several compounds, or names none."""
        return any(self.groups) or bool(self.unlisted)

    @property
    def unused(self) -> dict[int, Heading]:
        """The headings of the columns that are not read."""
        used = {*self.positions.values(), *self.unlisted}
        return {i: heading for i, heading in self.headings.items() if i not in used}

    def unit(self, name: str) -> str:
        """Return the unit in a column's heading, if it has one."""
        return self.headings[self.positions[name]].unit if name in self.positions else ""

    def missing(self) -> list[str]:
        """Return the names of the columns that are needed, and were not found."""
        names = [c.name for c in self.columns if c.is_needed and c.name not in self.positions]
        if self.form.one_of and not self.positions.keys() & set(self.form.one_of):
            names += self.form.one_of
        return names

    def add(self, match: Match, columns: Sequence[Column], prefix: str = "") -> None:
        """Take in the columns that were found, under names that start with `prefix`."""
        self.columns += [replace(column, name=prefix + column.name) for column in columns]
        self.positions |= {prefix + name: i for name, i in match.positions.items()}
        self.guessed |= match.guessed
        self.doubtful |= match.doubtful
        self.faults += match.faults


def find_layout(
    sheets: list[Sheet],
    label: str,
    form: TableForm,
    renames: Mapping[str, str] | None = None,
    compounds: Sequence[str] | None = None,
) -> Layout:
    """Return the header that fits best, or raise what the nearest one lacks.

    `renames` gives our name, or "unused", for a station's headings. `compounds` are those of the
    compounds table, by which a wide table's columns are told.
    """
    whole: list[Layout] = []
    nearest: Layout | None = None
    for sheet in sheets:
        if sheet.delimiter and whole:
            break
        for index, row in enumerate(sheet.head[: limits.MAX_TITLE_ROWS + 1]):
            if len(row) < 2 or not any(map(_HAS_A_LETTER.search, row[: limits.MAX_COLUMNS])):
                continue
            if whole and whole[-1].sheet is sheet and index > whole[-1].index + _MOST_ROWS_APART:
                break
            layout = read_header(sheet, index, form, renames or {}, compounds)
            if not layout.missing():
                whole.append(layout)
                if not _guesswork(layout) or (layout.is_wide and not row[0].startswith("#")):
                    break
            elif sheet.delimiter != " " and _found(layout) > _found(nearest):
                nearest = layout
    if not whole:
        raise InputError(_no_header(label, form, nearest))
    best = min(whole, key=_guesswork)
    rivals = {other.sheet.name for other in whole if _guesswork(other) == _guesswork(best)}
    if len(rivals) > 1:
        names = " and ".join(map(quoted, sorted(rivals)))
        raise InputError(f"{label}: the sheets {names} each hold this table. Keep or show one.")
    return best


def _guesswork(layout: Layout) -> float:
    """Rank headers: long before wide, our own names before others, a real one before a comment."""
    needed = {layout.positions[c.name] for c in layout.columns if c.is_needed}
    is_comment = layout.header[0].startswith("#")
    return len(needed & layout.guessed) + 0.5 * is_comment + _LAST_RESORT * layout.is_wide


def _found(layout: Layout | None) -> int:
    if layout is None:
        return 0
    names = {c.name for c in layout.columns if c.is_needed} | set(layout.form.one_of)
    return len(names & layout.positions.keys())


def check_header(layout: Layout, label: str, renames: Mapping[str, str]) -> None:
    """Raise the faults of a header: a column twice, a misspelt one, or one that is mapped amiss."""
    absent = [column for column in layout.columns if column.name not in layout.positions]
    unused = {i: h for i, h in layout.unused.items() if i not in layout.doubtful}
    faults = list(layout.faults)
    if not layout.labels:
        own = [column for column in absent if " " not in column.name]
        faults += misspelt([h for i, h in unused.items() if i not in layout.renamed], own)
    names = [column.name for column in (*layout.form.columns, *layout.form.per_compound)]
    for position in layout.unused.keys() & layout.renamed.keys():
        given = layout.renamed[position]
        faults.append(
            f"`columns.{layout.form.key}` maps {quoted(given)} to {quoted(renames[given])}, which "
            f"is no column of this table, is there already, or does not fit its cells. Use one of "
            f"{', '.join(names)}, or {UNUSED}.{suggest(renames[given], names)}"
        )
    if faults:
        where = f"{label}, row {layout.index + 1}"
        raise InputError(*(f"{where}: {fault}" for fault in dict.fromkeys(faults)))


def read_header(
    sheet: Sheet,
    index: int,
    form: TableForm,
    renames: Mapping[str, str],
    compounds: Sequence[str] | None,
) -> Layout:
    """Take one row as the header, and find as many of the form's columns in it as there are."""
    layout = Layout(sheet, index, form)
    names = {name_key(column.name) for column in form.columns}
    own = {folded(given): given for given in renames}
    for position, cell in enumerate(layout.header[: limits.MAX_COLUMNS]):
        heading = read_heading(cell)
        if heading.loose and name_key(cell) in names:  # baseline_seconds is a name, with no unit
            heading = Heading(heading.text, heading.text)
        if given := own and (own.get(folded(cell)) or own.get(folded(heading.name))):
            layout.renamed[position] = given
            if renames[given].casefold() == UNUSED:
                continue
            ours = read_heading(renames[given])
            heading = replace(ours, text=heading.text, unit=ours.unit or heading.unit)
        layout.headings[position] = heading
    first = match_columns(layout.headings, form.columns[:1], ())
    if first.positions:
        _read_rows_below(layout, min(first.positions.values()))
    layout.add(match_columns(layout.headings, form.columns, layout.first_rows), form.columns)
    if form.per_compound:
        _add_groups(layout, None if compounds is None else KnownCompounds(compounds))
    return layout


def _read_rows_below(layout: Layout, key: int) -> None:
    """Take in the rows of units, channels and compounds that follow a header.

    They hold no number, and nothing but a unit in the `key` column, which a row of values fills.
    """
    for row in layout.sheet.head[layout.index + 1 :][:_MOST_ROWS_BELOW]:
        cells = {
            i: text
            for i, cell in enumerate(row[: len(layout.header)])
            if not is_placeholder(text := clean(cell)) and text != clean(layout.header[i])
        }
        units = {i: text.strip("[]()") for i, text in cells.items() if _is_unit_cell(text)}
        labels = {i: text for i, text in cells.items() if i not in units}
        is_values = key in labels or not all(map(_HAS_A_LETTER.search, labels.values()))
        is_values |= len(cells.get(key, "none")) < 3  # a tank may be called C or K
        if not cells or is_values or (labels and not layout.form.per_compound):
            return
        layout.rows_below += 1
        layout.labels = labels or layout.labels
        for i in units.keys() & layout.headings.keys():
            layout.headings[i] = replace(
                layout.headings[i], unit=layout.headings[i].unit or units[i]
            )


def _is_unit_cell(text: str) -> bool:
    bracketed = text[0] in "([" and text[-1] in ")]"
    return bracketed or is_unit(text) or _SIGNAL_UNIT.fullmatch(text) is not None


def _add_groups(layout: Layout, known: KnownCompounds | None) -> None:
    """Add the columns that are given for each compound."""
    fields, free, rows = layout.form.per_compound, layout.unused, layout.first_rows
    groups = groups_named_in_cells(free, fields)
    matches = [match_columns(group.headings, (COMPOUND, *fields), rows) for group in groups]
    if not any(_has_values(match, fields) for match in matches) and not layout.missing():
        for labels in [layout.labels] if layout.labels else [_labels_above(layout, free), {}]:
            wide = groups_named_in_headings(_filled(free, labels), labels, fields, known, rows)
            found = [(group, match_columns(group.headings, fields, rows)) for group in wide]
            if found := [(group, match) for group, match in found if _has_values(match, fields)]:
                layout.labels = labels
                for group, match in found:
                    _add_wide_group(layout, group, match, known)
                return
    if layout.labels:  # they were no compounds, so the row is one of values, and has its faults
        layout.labels, layout.rows_below = {}, 0
    if len(groups) > 1:
        for number, (group, match) in enumerate(zip(groups, matches, strict=True), 1):
            optional = [replace(c, required=False, filled=False) for c in (COMPOUND, *fields)]
            layout.add(match, optional, f"compound {number} ")
            layout.headings |= group.headings
            layout.groups[f"compound {number} "] = ""
        return
    layout.add(matches[0] if matches else match_columns(free, fields, rows), (COMPOUND, *fields))
    layout.groups[""] = ""


def _add_wide_group(
    layout: Layout, group: Group, match: Match, known: KnownCompounds | None
) -> None:
    layout.headings |= group.headings
    if known and not known.find(group.compound):
        layout.unlisted |= dict.fromkeys(group.headings, group.compound)
        return
    optional = [replace(column, required=False) for column in layout.form.per_compound]
    layout.add(match, optional, f"{group.compound} ")
    layout.groups[f"{group.compound} "] = group.compound


def _has_values(match: Match, fields: Sequence[Column]) -> bool:
    return fields[0].name in match.positions or "height" in match.positions


def _labels_above(layout: Layout, free: Mapping[int, Heading]) -> dict[int, str]:
    """Return the cells of the nearest row above the header, over the columns that are left."""
    above = [row for row in layout.sheet.head[: layout.index] if any(map(clean, row))]
    cells = enumerate(map(clean, above[-1] if above else ()))
    return {i: text for i, text in cells if text and i in free}


def _filled(free: Mapping[int, Heading], labels: Mapping[int, str]) -> dict[int, Heading]:
    """A heading that spans several labelled columns is written only over the first."""
    filled = dict(free)
    for i in sorted(labels.keys() & free.keys()):
        if not free[i].text and i - 1 in filled:
            filled[i] = filled[i - 1]
    return filled


def _no_header(label: str, form: TableForm, nearest: Layout | None) -> str:
    columns = (*form.columns, *((COMPOUND, *form.per_compound) if form.per_compound else ()))
    names = [column.name for column in columns if column.is_needed]
    needed = ", ".join([*names, " or ".join(form.one_of)] if form.one_of else names)
    if form.per_compound:
        main = form.per_compound[0].name
        needed += (
            f"; or, in place of compound and {main}, a column for each compound that is named as "
            "in the compounds table"
        )
    if nearest is None:
        return (
            f"{label} has no header. One of its first {limits.MAX_TITLE_ROWS} rows must name the "
            f"columns {needed}. Put commas, semicolons or tabs between them."
        )
    given = {heading.key: heading for heading in nearest.unused.values()}
    missing = []
    of_the_row = [name for name in nearest.missing() if name in {c.name for c in form.columns}]
    for name in of_the_row or nearest.missing():
        near = [given[key] for key in difflib.get_close_matches(name_key(name), given, n=1)]
        hint = f" (is it {quoted(near[0].text)}?)" if near else ""
        if near and near[0].is_percent:
            hint = f" ({quoted(near[0].text)} is a share in %, which will not do)"
        missing.append(f"'{name}'{hint}")
    remedy = f" `columns.{form.key}` in the config can map your headings to these." * bool(form.key)
    return (
        f"{label}, row {nearest.index + 1}: the header has no column {' or '.join(missing)}. "
        f"This table needs {needed}.{remedy}"
    )

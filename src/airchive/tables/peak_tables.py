"""Peak tables of any shape, as a peaks stage."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from airchive.errors import InputError, first_few, some_names, suggest
from airchive.model import add_note, new_stage
from airchive.settings.identify import IdentifyRule, TankPeriod
from airchive.settings.reading import ReadingSettings
from airchive.tables import gcwerks, injections, rejections, shimadzu_report
from airchive.tables.columns import SECONDS, Number, TableForm
from airchive.tables.compounds import spellings
from airchive.tables.dates import Stamp
from airchive.tables.header import Layout, check_header, find_layout, read_header
from airchive.tables.headings import name_key
from airchive.tables.identify import identify_samples
from airchive.tables.peak_flags import flag_peaks
from airchive.tables.peak_grid import VALUES, PeakGrid, Peaks
from airchive.tables.reader import read_layout
from airchive.tables.sheets import open_sheets
from airchive.tables.table import Table
from airchive.tables.tanks import name_standards
from airchive.tables.text import folded, quoted
from airchive.tables.times import year_may_be_first
from airchive.tables.unused import Remark, as_notes, unused_renames

FORM = TableForm(
    "peak_tables",
    (
        replace(injections.TIME, filled=True),
        injections.TYPE,
        injections.SAMPLE,
        *injections.DETAILS,
    ),
    per_compound=(
        Number("area", required=True, also="peak area, raw area, resp", less_than=True),
        Number("height", also="peak height, ht", less_than=True),
        Number("retention_time", also="rt, ret time, r time, retention", units=SECONDS),
        *rejections.COLUMNS,
    ),
    one_of=("type", "sample"),
)
_UNTYPED = frozenset({"", "unknown", "unk", "sample"})  # vendors' words for all but standards
_MOST_FAULTS = 20
_MOST_NAMES = 12


def find_peak_layout(
    path: Path,
    label: str,
    encoding: str | None = None,
    renames: Mapping[str, str] | None = None,
    compounds: Sequence[str] | None = None,
) -> Layout:
    """Return where the columns of a peak table are, whatever its shape."""
    sheets = open_sheets(path, label, encoding)
    if report := shimadzu_report.as_long_table(sheets):
        sheets = [report]
    try:
        layout = find_layout(sheets, label, FORM, renames, compounds)
    except InputError as error:
        if not _is_chemstation_s_run(sheets[0].head if sheets else []):
            raise
        raise InputError(
            f"{label} seems to be ChemStation's report of one run, which has no headings and no "
            "time. Export a sequence summary with the time, the sample and each compound's area, "
            "or give the .D folders as `raw`."
        ) from error
    if gcwerks.is_export(layout):
        gcwerks.check_alignment(layout, label)
        layout = read_header(layout.sheet, layout.index, gcwerks.FORM, renames or {}, compounds)
    check_header(layout, label, renames or {})
    return layout


def _is_chemstation_s_run(rows: list[list[str]]) -> bool:
    """Each row starts with a peak's number, its retention time, and a baseline code such as BB."""
    starts = [",".join(row[:3]) for row in rows if row]
    return bool(starts) and all(re.fullmatch(r"\d+,[\d.]+,[A-Z +]*", start) for start in starts)


@dataclass
class _Reader:
    """Reads files one by one, and keeps what can only be judged over all of them."""

    compounds: list[str]
    reading: ReadingSettings
    timezone: str
    types: Mapping[str, str]
    renames: Mapping[str, str]
    named: set[str] = field(default_factory=set)
    unknown_words: Counter[str] = field(default_factory=Counter)
    remarks: dict[str, list[Remark]] = field(default_factory=dict)
    renamed: set[str] = field(default_factory=set)
    short_dates: list[Stamp] = field(default_factory=list)
    area_units: dict[str, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))

    def read(self, path: Path, label: str) -> PeakGrid:
        layout = find_peak_layout(path, label, self.reading.encoding, self.renames, self.compounds)
        is_gcwerks = layout.form is gcwerks.FORM
        spell = gcwerks.spelled_out if is_gcwerks else str
        table = read_layout(
            layout, label, self.reading, self.timezone, self.compounds, large=True, spell=spell
        )
        if is_gcwerks:
            self.unknown_words.update(gcwerks.describe_runs(table, self.types))
        else:
            injections.check_injections(table, self.types, _UNTYPED)
        table.check()
        peaks = [self._peaks(table, *group, is_gcwerks) for group in layout.groups.items()]
        self.named.update(layout.unlisted.values())
        self.remarks[label] = table.remarks
        self.renamed.update(layout.renamed.values())
        self.short_dates += table.short_dates
        return PeakGrid.of(table, self.compounds, peaks)

    def _peaks(self, table: Table, prefix: str, compound: str, is_gcwerks: bool) -> Peaks:
        """Take one group of columns out of the table."""
        frame, known = table.frame, {folded(name): i for i, name in enumerate(self.compounds)}
        if compound:
            names, codes = [compound], np.zeros(len(frame), np.int8)
        else:
            cells = frame.pop(f"{prefix}compound").array
            names, codes = list(cells.categories), cells.codes
        self.named.update(filter(None, names))
        if (area := table.given.get(f"{prefix}area")) and area.unit:
            for name in names:
                self.area_units[folded(name)].setdefault(name_key(area.unit), area.unit)
        rejected = rejections.rejected_rows(table, prefix, self.reading.flag_words, is_gcwerks)
        for name in (*VALUES, "C"):
            rejected |= table.lettered.get(prefix + name, False)
        return Peaks(
            np.array([known.get(folded(name), -1) for name in names], np.int32)[codes],
            {
                name: frame.pop(prefix + name).to_numpy()
                for name in VALUES
                if prefix + name in frame
            },
            rejected,
        )


def read_peak_tables(
    paths: Mapping[str, Path],
    compounds: pd.DataFrame,
    reading: ReadingSettings,
    timezone: str,
    types: Mapping[str, str],
    standard_in_use: Sequence[TankPeriod] = (),
    default_standard: str | None = None,
    rules: Sequence[IdentifyRule] = (),
    renames: Mapping[str, str] | None = None,
) -> xr.Dataset:
    """Return area, height, retention_time and flags of all files, which are given by label.

    `default_standard` names unnamed standards if `standard_in_use` is empty. `rules` and `renames`
    are the config's `identify` and `columns.peak_tables`.
    """
    reader = _Reader(compounds["compound"].tolist(), reading, timezone, types, renames or {})
    grid = PeakGrid.merged(_read_all(reader, paths), reader.compounds)
    if not grid.present.any():
        raise InputError(
            f"{min(paths)}: none of its compounds ({_listed(sorted(reader.named))}) is in the "
            "compounds table. Spell them there as they are here."
        )
    runs, untyped = identify_samples(grid.runs, rules, types, timezone, reading)
    runs = name_standards(runs, standard_in_use, default_standard)
    stage = flag_peaks(new_stage(runs, compounds), grid, reading.retention_tolerance)
    reader.remarks[min(paths)] += unused_renames(FORM.key, reader.renames, reader.renamed)
    _add_notes(stage, reader, untyped)
    return stage


def _read_all(reader: _Reader, paths: Mapping[str, Path]) -> list[PeakGrid]:
    grids, faults = [], []
    for label in sorted(paths):
        try:
            grids.append(reader.read(paths[label], label))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*first_few(faults, _MOST_FAULTS))
    files = ", ".join(sorted(paths)[:3])
    if not any(len(grid.runs) for grid in grids):
        raise InputError(f"{files}: there is no row below the header.")
    if not reader.reading.date_order and year_may_be_first(reader.short_dates):
        raise InputError(
            f"{files}: from file to file, the dates look as if the year came first. Set "
            "`reading.date_order` of the instrument to dmy, mdy or ymd."
        )
    return grids


def _listed(names: list[str]) -> str:
    return some_names(names, _MOST_NAMES)


def _counted(words: Counter[str]) -> str:
    return _listed([f"{quoted(word)} ({count:,})" for word, count in sorted(words.items())])


def _add_notes(stage: xr.Dataset, reader: _Reader, untyped: Counter[str]) -> None:
    earlier = json.loads(stage.attrs.get("notes", "[]"))
    if notes := [*as_notes(reader.remarks), *earlier]:
        stage.attrs["notes"] = json.dumps(notes)
    known, named = spellings(reader.compounds), spellings(sorted(reader.named))
    unlisted = sorted(name for key, name in named.items() if key not in known)
    if unlisted:
        message = f"Left out, since the compounds table does not list them: {_listed(unlisted)}."
        add_note(stage, message, warning=False)
    for key, compound in known.items():
        if key not in named:
            add_note(stage, f"No peak table has {compound}.{suggest(compound, unlisted)}", compound)
        if len(units := reader.area_units[key]) > 1:
            add_note(
                stage,
                f"Its areas are in {' and in '.join(units.values())}, and are not converted. Make "
                "sure that each sample has the unit of the standards around it.",
                compound,
            )
    if reader.unknown_words:
        add_note(
            stage,
            "Runs of these types count as `other`, and are not archived: "
            f"{_counted(reader.unknown_words)}. Say what they are under `types` in the config.",
        )
    if untyped:
        add_note(
            stage,
            f"{untyped.total():,} runs have no type, and are not used. Add `identify` rules such "
            f'as `{{header: {{sample: "STD*"}}, type: standard}}` for {_counted(untyped)}.',
        )

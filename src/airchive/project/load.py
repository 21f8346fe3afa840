"""A project's config, tables and inputs, read and checked against each other."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from airchive.archive.ebas_codes import check_exports
from airchive.errors import InputError, first_few, some_names, suggest
from airchive.files import printable, slug
from airchive.model import notes
from airchive.project.index import Index, index_peak_tables, index_raw_files, read_runs_of
from airchive.project.library import read_libraries
from airchive.project.methods import METHODS
from airchive.project.missing import earlier_inputs, find_missing
from airchive.project.periods import Periods, load_periods
from airchive.project.progress import Progress, quietly
from airchive.project.scales import Rescaling, Scales
from airchive.project.sources import find_files, with_printable_paths, would_match
from airchive.project.transfer import COMPARISONS, anchor_faults, compared_elsewhere, unused_anchors
from airchive.settings.document import Document, read_document
from airchive.settings.instrument import Instrument
from airchive.settings.project import Config
from airchive.settings.scales import ScaleSettings
from airchive.settings.validate import validate
from airchive.tables.compounds import read_compounds
from airchive.tables.decisions import (
    Decisions,
    check_folders,
    flags_path,
    limits_path,
    read_decisions,
)
from airchive.tables.flags import no_flags, read_flags
from airchive.tables.standards import no_standards, read_standards, standards_for
from airchive.tables.tank_comparisons import read_tank_comparisons

_FOLDER_NAME = re.compile(r"\w[\w .+()-]{0,59}(?<![ .])")
_TAKEN = ("archive", "exports", "report.html")
_MOST_FAULTS = 40
_MOST_PLACES = 5
_MOST_FILES = 20


@dataclass
class Inputs:
    """One instrument: its settings, the index of its files, and its tables by name.

    `missing` has the labels of files that fed the present results, and are not there any more.
    """

    settings: Instrument
    index: Index
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[dict[str, str]] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    empty_patterns: list[str] = field(default_factory=list)
    rescaling: Rescaling = field(default_factory=Rescaling)
    decisions: Decisions = field(default_factory=Decisions)


@dataclass
class Project:
    """A project with no known fault."""

    config: Config
    instruments: dict[str, Inputs]
    periods: Periods | None = None


def load_project(
    cores: int = 1,
    progress: Progress = quietly,
    document: Document | None = None,
    allow_missing: bool = False,
) -> Project:
    """Read the project in the working directory. Raise all of its faults in one InputError.

    A `document` takes the place of its config.yaml. A pattern or folder that fed the present
    results and is now empty is a fault, unless `allow_missing`.
    """
    if printable(here := str(Path.cwd())) != here:
        raise InputError(f"{printable(here)}: NetCDF needs a path in UTF-8. Rename the folder.")
    return _Loader(document or read_document(Path()), cores, progress).load(allow_missing)


def absent_inputs(inputs: Inputs) -> list[str]:
    """Return a sentence for each pattern that finds nothing, and one for the files now gone."""
    lines = [f"no file matches {pattern}" for pattern in inputs.empty_patterns]
    if gone := inputs.missing:
        lines.append(f"gone since the last run: {some_names(gone, _MOST_FILES)}")
    return lines


class _Loader:
    def __init__(self, document: Document, cores: int, progress: Progress) -> None:
        self.document, self.cores, self.progress = document, cores, progress
        self.faults: list[str] = []
        self.standards: dict[str, pd.DataFrame] = {}
        self.files: dict[str, dict[str, str]] = {}
        self.mentioned: dict[str, set[tuple[str, str]]] = defaultdict(set)
        self.data: dict[str, Any] = document.data
        sites, label = self.data.get("sites"), self.data.get("standards")
        self.sites = list(sites) if isinstance(sites, dict) else []
        self.standards_label = label.replace("\\", "/") if isinstance(label, str) else None

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.faults += error.faults

    def fault(self, name: str, key: str, message: str) -> None:
        location = ("instruments", name, *filter(None, key.split(".")))
        self.faults.append(self.document.fault(location, message))

    def load(self, allow_missing: bool) -> Project:
        config, self.faults = validate(Config, self.data | {"instruments": {}}, self.document)
        self.scales = Scales(config.scales if config else ScaleSettings())
        joined = config.joined if config else None
        self.shared_tables = [self.scales.settings.conversions, joined.periods if joined else None]
        given = self.data.get("instruments")
        if not given or not isinstance(given, dict):
            given = {}
            self.faults.append(self.document.fault(("instruments",), "add one, under its name."))
        self.shared_tables += [path(name) for name in given for path in (flags_path, limits_path)]
        loaded = {name: self.instrument(name, data) for name, data in given.items()}
        instruments = {name: inputs for name, inputs in loaded.items() if inputs}
        self.check_names(list(given))
        with self.collecting():
            check_folders(Path(), list(given))
        for name in instruments:
            self.check_inputs(name, instruments)
            self.check_missing(name, instruments[name], allow_missing)
        with self.collecting():
            self.scales.convert_all(instruments.values(), str(self.standards_label))
        periods, tables = None, [one.tables.get("compounds") for one in instruments.values()]
        if config and sum(table is not None for table in tables) == len(given) > 0:
            for message in self.scales.unused(pd.concat(tables)["compound"]):
                self.faults.append(self.document.fault(("scales", "publish"), message))
            with self.collecting():
                periods = (
                    load_periods(joined.periods, instruments, config.sites) if joined else None
                )
        if config and config.exports.formats:
            self.check_exports(config, instruments, list(given))
        if self.faults or config is None:
            raise InputError(*first_few(self.faults, _MOST_FAULTS))
        settings = {name: inputs.settings for name, inputs in instruments.items()}
        return Project(config.model_copy(update={"instruments": settings}), instruments, periods)

    def check_exports(
        self, config: Config, instruments: dict[str, Inputs], names: list[str]
    ) -> None:
        used: dict[str, set[str]] = {name: set() for name in names}
        used |= {name: {i.settings.site, *i.index.sites} for name, i in instruments.items()}
        for message in check_exports(config.exports, config.contact, config.sites, used):
            self.faults.append(self.document.fault(("exports",), message))

    def check_names(self, names: list[str]) -> None:
        for i, name in enumerate(names):
            taken = [other.casefold() for other in (*_TAKEN, *names[:i])]
            if not _FOLDER_NAME.fullmatch(name) or name.casefold() in taken:
                advice = "Use letters, digits, - and _, and no name that results/ already has."
                self.fault(name, "", f"this cannot name a folder of results. {advice}")
            elif slug(name) in map(slug, names[:i]):
                self.fault(name, "", "its archives would have the names of another instrument's.")

    def instrument(self, name: str, data: Any) -> Inputs | None:
        """Read the config once to find the tables, then again to check its names against them."""
        where = ("instruments", name)
        settings, faults = validate(Instrument, data, self.document, where)
        if settings is None:
            self.faults += faults
            return None
        tables = self.tables(name, settings)
        is_timed = "compounds" in tables and tables["compounds"]["retention_time"].notna().any()
        if unused := settings.unused_sections(bool(is_timed)):
            return self.instrument(name, {k: v for k, v in data.items() if k not in unused})
        context: dict[str, Any] = {"timezone": settings.timezone, "mentioned": self.mentioned[name]}
        if "compounds" in tables:
            context["compound"] = tables["compounds"]["compound"].tolist()
        if name in self.standards:
            context["standard"] = sorted(set(self.standards[name]["standard"]))
        if settings.transfer:  # Tanks then need no row, so only the runs can tell all their names.
            context["incomplete"] = ["standard"]
        named, more = validate(Instrument, data, self.document, where, context)
        self.faults += faults + more
        settings = named or settings
        self.check_site(name, settings.site)
        decisions = self.decisions(name, settings, tables.get("compounds"))
        with self.collecting():
            index = self.index(name, settings, tables.get("compounds"), context.get("standard"))
            if index and context.pop("incomplete", None) and not more:
                context["standard"] = sorted({*context.get("standard", ()), *index.samples})
                named, more = validate(Instrument, data, self.document, where, context)
                self.faults += more
                settings = named or settings
            read = [*tables.values(), self.standards.get(name, no_standards())]
            read += [decisions.flags, decisions.limits]
            said = [note for table in read for note in notes(table.attrs)]
            said += [
                {"level": "info", "compound": "", "message": text}
                for text in settings.peaks.needless_keys()
            ]
            if settings.peaks.compounds and (settings.ptr or not settings.raw):
                text = "The rules under `peaks` have no effect: there are no raw chromatograms."
                said.append({"level": "warning", "compound": "", "message": text})
            if index:
                return Inputs(settings, index, tables, [*index.notes, *said], decisions=decisions)
        return None

    def decisions(
        self, name: str, settings: Instrument, compounds: pd.DataFrame | None
    ) -> Decisions:
        found = Decisions()
        with self.collecting():
            found = read_decisions(Path(), name, compounds, settings.timezone, settings.reading)
        if len(found.limits) and (settings.ptr or not settings.raw):
            self.faults.append(
                f"{limits_path(name)}: '{name}' has no raw chromatograms to integrate. Remove it."
            )
        return found

    def tables(self, name: str, settings: Instrument) -> dict[str, pd.DataFrame]:
        reading, zone, label = settings.reading, settings.timezone, self.standards_label
        tables = {"flags": no_flags()}
        renames, measured = settings.columns, None
        with self.collecting():
            tables["compounds"] = read_compounds(
                Path(settings.compounds), settings.compounds, reading, renames.compounds
            )
            measured = tables["compounds"]["compound"].tolist()
        with self.collecting():
            absent = not label or (settings.ptr and not Path(label).exists())
            self.standards[name] = (
                no_standards()
                if absent or not label
                else read_standards(Path(label), label, reading, zone, measured, renames.standards)
            )
        with self.collecting():
            if settings.flags:
                compounds = tables.get("compounds")
                tables["flags"] = read_flags(
                    Path(settings.flags), settings.flags, reading, zone, compounds, renames.flags
                )
        with self.collecting():
            if settings.transfer and (path := settings.transfer.comparisons) and measured:
                how = (reading, zone, tables["compounds"])
                tables[COMPARISONS] = read_tank_comparisons(Path(path), path, *how)
        for method in settings.methods:
            section = getattr(settings, method)
            for key, read in METHODS[method].tables.items():
                if path := getattr(section, key):
                    with self.collecting():
                        tables[f"{method}.{key}"] = read(Path(path), path, reading)
        if settings.discover and settings.discover.library:
            with self.collecting():
                tables["library"] = read_libraries(settings.discover.library)
        return tables

    def index(
        self,
        name: str,
        settings: Instrument,
        compounds: pd.DataFrame | None,
        tanks: list[str] | None,
    ) -> Index | None:
        key = "raw" if settings.raw else "peak_tables"
        tables = (self.standards_label, settings.compounds, settings.flags, settings.runs)
        others = (settings.transfer.comparisons if settings.transfer else None, *self.shared_tables)
        found = find_files(getattr(settings, key), filter(None, (*tables, *others)))
        files = self.files[name] = with_printable_paths(found)
        only = tanks[0] if tanks and len(tanks) == 1 and not settings.transfer else None
        if not files:
            patterns = ", ".join(getattr(settings, key))
            self.fault(name, key, f"no file matches {patterns}. Paths are relative to the project.")
            read_runs_of(settings)
            return None
        if settings.raw:
            return index_raw_files(name, settings, files, only, self.cores, self.progress)
        self.progress("Reading peak tables", 0, len(files))
        return (
            None if compounds is None else index_peak_tables(name, settings, files, compounds, only)
        )

    def check_site(self, name: str, site: str, file: str = "") -> None:
        if self.sites and site.casefold() not in map(str.casefold, self.sites):
            message = f"the site '{site}' is not under `sites`. Add it.{suggest(site, self.sites)}"
            if file:
                self.faults.append(f"{file}: {message}")
            else:
                self.fault(name, "site", message)

    def check_inputs(self, name: str, instruments: dict[str, Inputs]) -> None:
        inputs = instruments[name]
        settings, compounds = inputs.settings, inputs.tables.get("compounds")
        for site, file in inputs.index.sites.items():
            self.check_site(name, site, file)
        source = settings.ptr and settings.ptr.ambient_instrument
        known = self.data["instruments"]
        if source and (
            source not in known or (source in instruments and instruments[source].settings.ptr)
        ):
            message = f"'{source}' is no GC instrument of this project.{suggest(source, known)}"
            self.fault(name, "ptr.ambient_instrument", message)
        if compounds is None:
            return
        if settings.raw and not settings.ptr:
            for compound in compounds["compound"][compounds["retention_time"].isna()]:
                self.faults.append(
                    f"{settings.compounds}: '{compound}' has no retention_time, which raw files "
                    "need. `airchive peaks FILE` lists the peaks of a file."
                )
        for method in settings.methods:
            for message in METHODS[method].check(compounds, getattr(settings, method)):
                self.fault(name, method, message)
        if name in self.standards:
            with self.collecting():
                self.own_standards(name, instruments)

    def check_missing(self, name: str, inputs: Inputs, allow_missing: bool) -> None:
        """Stop where a pattern or a folder has lost all the files that it gave to the results."""
        settings, unreadable = inputs.settings, set(inputs.index.unreadable)
        key = "raw" if settings.raw else "peak_tables"
        patterns = getattr(settings, key)
        files = {label: path for label, path in self.files[name].items() if label not in unreadable}
        earlier = earlier_inputs(name, self.data["instruments"])
        if settings.ptr and (source := settings.ptr.ambient_instrument):
            borrowed = self.files.get(source, {}).keys() - self.files[name].keys()
            earlier = {label: sha for label, sha in earlier.items() if label not in borrowed}
        missing = find_missing(earlier, files, patterns)
        inputs.missing = [label for label in missing.files if label not in unreadable]
        inputs.empty_patterns = [p for p in patterns if not any(would_match(p, self.files[name]))]
        if missing.places and not allow_missing:
            lost = [f"{place} ({count:,})" for place, count in missing.places.items()]
            self.fault(
                name,
                key,
                "the files that fed the present results are gone, or cannot be read, in "
                f"{some_names(lost, _MOST_PLACES)}. Is a disk not mounted? The archives are "
                "kept. To make them anew without these files, add --allow-missing to `airchive "
                "run` (for plain snakemake: --config allow_missing=true).",
            )

    def own_standards(self, name: str, instruments: dict[str, Inputs]) -> None:
        """Give an instrument the rows of the tanks that it ran, so that others leave it alone."""
        inputs, table = instruments[name], self.standards[name]
        label = self.standards_label or "the standards table (`standards` in config.yaml)"
        named, transfer = sorted(set(table["standard"])), inputs.settings.transfer
        for tank, file in inputs.index.standards.items():
            if not tank:
                self.faults.append(
                    f"{file}: a standard of '{name}' has no name. Give it a `sample`, or list the "
                    "tanks under `standard_in_use`."
                )
            elif tank not in named and not transfer:
                self.faults.append(
                    f"{label}: the standard '{tank}' is run ({file}), but has no row. Add its "
                    "values, give those runs another type, or add `transfer: {}` to the instrument "
                    f"to take them from the tanks that it is run beside.{suggest(tank, named)}"
                )
        own = {t for t in named if ("standard", t.casefold()) in self.mentioned[name]}
        own.update(inputs.index.samples, compared_elsewhere(inputs.tables))
        elsewhere = {tank for other in instruments.values() for tank in other.index.samples} - own
        compounds = inputs.tables["compounds"]
        converted = self.scales.chosen(compounds["compound"])
        usable = standards_for(
            table[~table["standard"].isin(elsewhere)], label, compounds, converted
        )
        usable = usable[usable["standard"].isin(own)].reset_index(drop=True)
        inputs.tables["standards"] = usable
        if transfer:
            for message in anchor_faults(transfer, usable, named):
                self.fault(name, "transfer.anchors", message)
            own |= unused_anchors(transfer, named, own)
        bare = table[table["standard"].isin(own - set(usable["standard"]))]
        inputs.tables["other_standards"] = (
            bare[usable.columns]
            .sort_values(["standard", "compound", "date"])
            .drop_duplicates("standard")
        )

"""The files of a first project, and what the user is told about them."""

from collections import Counter
from contextlib import chdir
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from airchive.errors import InputError
from airchive.files import write_text
from airchive.project.draft import runs as guesses
from airchive.project.draft.compounds import MOST_PEAKS, chosen_runs, draft_compounds
from airchive.project.draft.config import config_text
from airchive.project.draft.patterns import project_patterns
from airchive.project.draft.peak_tables import RULES, names_in
from airchive.project.draft.ptr import is_ptr, ptr_compounds
from airchive.project.sources import find_files
from airchive.settings.document import CONFIG
from airchive.tables.write import table_text

_TABLES = ("compounds.csv", "standards.csv", "runs.csv")
_MOST_NAMED = 5
_MOST_TANKS = 20
_SITE_STEP = f"{CONFIG}: give the site's code and position, and your contact."
_ZONE_STEP = f"{CONFIG}: the files name no time zone. Set `timezone`, unless they are in UTC."
_STANDARDS_STEP = (
    "standards.csv: give each tank's value, uncertainty and scale. Use the tanks' names of the "
    "runs, and the compounds' names of compounds.csv."
)


@dataclass
class Draft:
    """The text of each file by name, what was `found`, and the `steps` that are left."""

    files: dict[str, str] = field(default_factory=dict)
    found: list[str] = field(default_factory=list)
    steps: list[str] = field(default_factory=list)

    def add_tables(self, compounds: pd.DataFrame, tanks: list[str]) -> None:
        """Add the compounds, and a row to fill in for each tank and compound."""
        listed = compounds[["compound", "unit"]].to_numpy().tolist()
        rows = [
            (tank, name, "", "", unit, "")
            for i, tank in enumerate(tanks)
            for name, unit in (listed if i < _MOST_TANKS else listed[:1])
        ]
        columns = ["standard", "compound", "value", "uncertainty", "unit", "scale"]
        unused = [name for name in ("channel", "mz") if name in compounds]
        compounds = compounds.drop(
            columns=[n for n in unused if (compounds[n].fillna("") == "").all()]
        )
        self.files["compounds.csv"] = table_text(compounds)
        self.files["standards.csv"] = table_text(pd.DataFrame(rows, columns=columns))


def start_project(folder: Path, given: list[str]) -> Draft:
    """Write a draft into `folder`. No file is overwritten: a table that is there is kept."""
    if (folder / CONFIG).exists() or (folder.exists() and not folder.is_dir()):
        raise InputError(f"{folder} is taken, and nothing is overwritten. Name a new folder.")
    patterns, is_new = project_patterns(given, folder), not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with chdir(folder):
            draft = _draft(patterns)
    except InputError:
        if is_new:
            folder.rmdir()
        raise
    for name, text in list(draft.files.items()):
        if (folder / name).exists() or (folder / name).is_symlink():
            draft.found.append(f"{name} was there already, and is kept as it is.")
            del draft.files[name]
        else:
            write_text(folder / name, text)
    return draft


def _draft(patterns: list[str]) -> Draft:
    paths = list(find_files(patterns, _TABLES).values())
    if paths and names_in(paths[0]):
        return _of_peak_tables(patterns, paths)
    runs, problems = guesses.survey_runs(paths)
    if not runs:
        raise InputError("None of the files can be read.", *_listed(problems))
    formats = ", ".join(sorted({run.header.format for run in runs}))
    draft = Draft(found=[f"Found {len(paths):,} files ({formats})."])
    if is_ptr(Path(runs[0].path)):
        _add_ptr(draft, patterns, runs)
    else:
        problems |= _add_chromatograms(draft, patterns, runs, len(paths))
    if any(run.header.time and not run.header.time.tzinfo for run in runs):
        draft.steps.append(_ZONE_STEP)
    draft.steps.append(_SITE_STEP)
    draft.found += [f"Cannot read {line}" for line in _listed(problems)]
    return draft


def _listed(problems: dict[str, str]) -> list[str]:
    lines = [f"{path}: {problem}" for path, problem in sorted(problems.items())]
    more = [f"{len(lines) - _MOST_NAMED:,} more files."] * (len(lines) > _MOST_NAMED)
    return lines[:_MOST_NAMED] + more


def _of_peak_tables(patterns: list[str], paths: list[str]) -> Draft:
    names = [found for path in paths if (found := names_in(path))]
    compounds = sorted({name for own in names for name in own.compounds})
    tanks = sorted({name for own in names for name in own.tanks} - {""}) or [guesses.UNNAMED_TANK]
    draft = Draft(found=[f"Found {len(names):,} peak tables, with {len(compounds)} compounds."])
    draft.add_tables(pd.DataFrame({"compound": compounds, "unit": "ppt"}), tanks)
    rules = None if all(own.has_types for own in names) else RULES
    draft.files[CONFIG] = config_text(patterns, "peak_tables", rules)
    draft.steps = [
        "compounds.csv: delete the compounds that you do not want, and check `unit`.",
        _STANDARDS_STEP,
        f"{CONFIG}: set `timezone`, unless the times are in UTC or name their zone.",
        _SITE_STEP,
    ]
    if rules:
        draft.steps.insert(0, f"{CONFIG}: the tables give no types. Check the `identify` rules.")
    return draft


def _add_ptr(draft: Draft, patterns: list[str], runs: list[guesses.Run]) -> None:
    compounds = ptr_compounds(Path(runs[0].path))
    draft.add_tables(compounds, [])
    draft.files[CONFIG] = config_text(patterns, "ptr")
    draft.found.append(f"They are PTR-TOF spectra. Found {len(compounds)} ions in the first.")
    draft.steps += [
        "compounds.csv: the names are only the usual ones for these ions. Keep what you want, add "
        "others by formula, and give each its `rate_constant` in cm³/s.",
        f"{CONFIG}: give `drift_length`, and name any files of zero air or gas standard.",
    ]


def _add_chromatograms(
    draft: Draft, patterns: list[str], runs: list[guesses.Run], count: int
) -> dict[str, str]:
    chosen = chosen_runs(runs)
    compounds, problems = draft_compounds(chosen)
    tanks = sorted({run.sample for run in runs if run.type == "standard"})
    draft.add_tables(compounds, tanks or [guesses.UNNAMED_TANK])
    full = (compounds["channel"].value_counts() >= MOST_PEAKS).any()
    draft.found.append(
        f"Found {len(compounds)} peaks in {len(chosen) - len(problems)} of them."
        + " These are the tallest; `airchive peaks FILE` lists all." * bool(full)
    )
    draft.steps.append(
        "compounds.csv: name the peaks that you want, delete the others, and check `unit`."
        if len(compounds)
        else "compounds.csv: add a row for each compound, with its retention time in seconds."
    )
    _add_runs(draft, patterns, runs, count)
    draft.steps.append(_STANDARDS_STEP)
    return problems


def _add_runs(draft: Draft, patterns: list[str], runs: list[guesses.Run], count: int) -> None:
    undated = [run for run in runs if not run.header.time]
    kinds = Counter(run.type for run in runs).most_common()
    guess = ", ".join(f"{n:,} {kind}" for kind, n in kinds)
    if count <= guesses.MOST_LISTED:
        draft.files["runs.csv"] = table_text(guesses.runs_table(runs))
        draft.files[CONFIG] = config_text(patterns, "runs")
        draft.steps.append(
            f"runs.csv: check each `type`, which is a guess from names ({guess}). Mark the "
            "standards, and give each its tank's name as `sample`."
        )
        undated = [run for run in undated if not guesses.time_in_name(run)]
    else:
        draft.files[CONFIG] = config_text(patterns, "rules", guesses.rules(runs))
        draft.steps.append(
            f"{CONFIG}: check the `identify` rules, which are a guess from names ({guess} in "
            f"{len(runs):,} files). They must find the standards, and name their tanks."
        )
    if undated:
        draft.steps.append(
            f"{len(undated):,} files have no time. {undated[0].path}: "
            f"{undated[0].header.time_problem}"
        )

"""What a reprocessing did to a record."""

from pathlib import Path

from airchive.archive.diff.causes import causes
from airchive.archive.diff.records import Record, Results, open_results
from airchive.archive.diff.values import value_changes
from airchive.errors import InputError


def compare(first: Path, second: Path) -> tuple[bool, list[str]]:
    """Return whether the values are equal, and the lines that describe the differences."""
    old, new = open_results(first), open_results(second)
    sections = {
        "Archives (valid air and flasks, by time of sampling)": (old.archives, new.archives),
    }
    if old.series and new.series:
        sections["Series (every injection)"] = (old.series, new.series)
    elif not (old.archives and new.archives):
        raise InputError("Name two results folders, or two archives: these have nothing in common.")
    lines = []
    for heading, (before, after) in sections.items():
        if first.is_file() and second.is_file():  # two files are compared whatever their names
            after = dict(zip(before, after.values(), strict=False)) | dict(
                list(after.items())[len(before) :]
            )
        if changes := _changes(before, after, first, second):
            lines += [heading, *changes, ""]
    equal = not lines
    lines = lines or ["The values are equal.", ""]
    why = _causes(old, new)
    if why:
        lines += ["What the runs were given", *why]
    elif not equal and old.made_by.keys() & new.made_by.keys():
        lines += ["The archives record the same settings, tables, inputs and version."]
    return equal, lines


def _changes(
    old: dict[str, Record], new: dict[str, Record], first: Path, second: Path
) -> list[str]:
    lines, same = [], 0
    for title in sorted(old | new):
        if title in old and title in new:
            a, b = old[title], new[title]
            found = value_changes(a.values(), b.values(), a.unit, b.unit)
        else:
            found = [f"only in {first if title in old else second}"]
        lines += [f"  {title}", *(f"    {line}" for line in found)] if found else []
        same += not found
    return [*lines, f"  The other {same} did not change."] if lines and same else lines


def _causes(old: Results, new: Results) -> list[str]:
    lines = []
    for instrument in sorted(old.made_by.keys() & new.made_by.keys()):
        if found := list(causes(old.provenance(instrument), new.provenance(instrument))):
            lines += [f"  {instrument}", *(f"    {line}" for line in found)]
    return lines

"""The closing summary: what was read, how much is valid, why the rest is not, and where it is."""

import csv
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from textwrap import shorten

from airchive.flags import REASONS, Flag
from airchive.project.hashes import load_cache
from airchive.project.layout import ARCHIVE, RESULTS, WORK
from airchive.workflow.plan import Plan
from airchive.workflow.records import outdated_jobs, read_record

_MOST_LINES = 3
_LONGEST = 220

Line = tuple[str, str]  # the text, and its style


def summary(plan: Plan, shown_as: Path) -> Iterator[Line]:
    """Yield the lines for the project in the working directory, which the user calls `shown_as`."""
    left = outdated_jobs(plan.jobs, plan.frozen)
    if any(read_record(job).plan != plan.path for job in left):  # only a part was run
        yield f"Done. {len(left)} of {len(plan.jobs)} jobs are not up to date yet.", ""
        yield f"`airchive run {shown_as}` does them.", ""
        yield from ((f"{n}: {line}", "yellow") for n, own in plan.absent.items() for line in own)
        return
    yield "Done." if plan.outdated else "Nothing has changed; the results are up to date.", ""
    archives = 0
    for name, absent in sorted(plan.absent.items()):
        yield from _instrument(name, shown_as / RESULTS / name)
        yield from ((f"  missing   {line}", "yellow") for line in absent)
        archives += len(_rows(name, "archives"))
    if "joined" in plan.jobs:
        yield from _joined(shown_as / RESULTS)
        archives += len(_rows("", "joined_archives"))
    if plan.unfilled:
        yield "\nLeft to fill in:", "bold"
        yield from ((f"  {line}", "yellow") for line in plan.unfilled)
    yield "", ""
    yield f"Archives  {shown_as / ARCHIVE} ({_count(archives, 'file')})", "bold"
    if plan.release_date:
        yield (
            f"{'':10}Samples after the release date, {plan.release_date}, are held back.",
            "yellow",
        )
    if (RESULTS / "report.html").exists():
        yield f"Report    {shown_as / RESULTS / 'report.html'}", "bold"


def _instrument(name: str, folder: Path) -> Iterator[Line]:
    tally = load_cache(WORK / name / "tally.json")
    types = ", ".join(f"{count:,} {kind}" for kind, count in tally["types"].items())
    yield "", ""
    yield (
        f"{name}: {_count(tally['compounds'], 'compound')}, {' to '.join(tally['period'])}",
        "bold",
    )
    yield f"  read      {_count(tally['files'], 'file')}: {types}", ""
    share = f" ({tally['valid'] / tally['values']:.1%})" if tally["values"] else ""
    yield f"  valid     {tally['valid']:,} of {tally['values']:,} air and flask values{share}", ""
    flags = sorted(tally["flags"].items(), key=lambda item: -item[1])
    reasons = [f"{count:,} {flag.lower()}: {REASONS[Flag[flag]]}" for flag, count in flags]
    yield from _some("flagged", reasons, folder / "series.csv", "")
    if tally["without_values"]:
        yield f"  no values {shorten(', '.join(tally['without_values']), _LONGEST)}", "yellow"
    problems = [f"{row['file']}: {row['problem']}" for row in _rows(name, "problems")]
    yield from _some("left out", problems, folder / "problems.csv", "yellow", always=True)
    warnings = _warnings([*_rows(name, "notes"), *_rows(name, "exports")])
    yield from _some("warning", warnings, folder / "notes.csv", "yellow")


def _joined(folder: Path) -> Iterator[Line]:
    counts: Counter[str] = Counter()
    for row in _rows("", "joined_sources"):
        counts[row["instrument"]] += int(row["count"])
    yield "", ""
    yield f"joined: {_count(len(_rows('', 'joined_archives')), 'record')}", "bold"
    yield f"  values    {', '.join(f'{n:,} from {name}' for name, n in counts.items())}", ""
    yield from _some(
        "warning", _warnings(_rows("", "joined_notes")), folder / "joined_notes.csv", "yellow"
    )


def _warnings(notes: list[dict[str, str]]) -> list[str]:
    return [
        ": ".join(filter(None, (row["compound"], row["message"])))
        for row in notes
        if row.get("level") == "warning"
    ]


def _some(
    title: str, lines: list[str], rest: Path, style: str, always: bool = False
) -> Iterator[Line]:
    for i, line in enumerate(lines[:_MOST_LINES]):
        yield f"  {'' if i else title:10}{shorten(line, _LONGEST, placeholder=' ...')}", style
    if len(lines) > _MOST_LINES:
        yield f"{'':12}and {len(lines) - _MOST_LINES:,} more, in {rest}", style
    elif lines and always:
        yield f"{'':12}listed in {rest}", style


def _rows(instrument: str, table: str) -> list[dict[str, str]]:
    path = RESULTS / instrument / f"{table}.csv"
    if not path.exists():
        return []
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"

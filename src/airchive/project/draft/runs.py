"""A first guess at what each raw file is, from the words in its name and header."""

import re
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import PurePosixPath
from typing import Any

import pandas as pd

from airchive.chromatogram import Header
from airchive.errors import InputError
from airchive.readers.formats import read_header
from airchive.settings.identify import NAMED_TIME, TYPE_WORDS, IdentifyRule
from airchive.tables.identify import identify

MOST_LISTED = 500
UNNAMED_TANK = "tank"

_MOST_READ = 3000
_WORDS = TYPE_WORDS | {"mix": "standard"}
_WORD = re.compile(rf"(?<![a-z])({'|'.join(sorted(_WORDS, key=len)[::-1])})(?![a-z])", re.I)
_TANK = re.compile(r"([_ -])([^_. ]+)([_. ]?)")
_TIMED = IdentifyRule(file=rf"^(?:.*?\D)??(?P<time>{NAMED_TIME})(?!\d)", type="air")


@dataclass(frozen=True)
class Run:
    """A readable file. `rule` would give it its type, and is empty where that is just air."""

    path: str
    header: Header
    type: str
    sample: str
    rule: dict[str, Any]

    @property
    def injection(self) -> object:
        """What the files of one injection share: their time, if they have one."""
        return self.header.time or self.path


def survey_runs(paths: list[str]) -> tuple[list[Run], dict[str, str]]:
    """Return the readable files in order of time, and what is wrong with the others.

    Of very many files, some stretches stand for all.
    """
    stride = len(paths) // _MOST_READ + 1
    runs, problems = [], {}
    for path in (path for i, path in enumerate(paths) if i // 100 % stride == 0):
        try:
            runs.append(_guess(path, read_header(path)))
        except InputError as error:
            problems[path] = str(error)
    runs.sort(key=lambda run: (run.header.time or datetime.max).replace(tzinfo=None))
    return _tanks_from_names(runs), problems


def _tanks_from_names(runs: list[Run]) -> list[Run]:
    """Name tanks by the word after "std" in their files' names, if that tells more of them apart.

    Words with digits that hardly repeat are taken for running numbers.
    """
    named = {
        run.path: (word, tank)
        for run in runs
        if run.type == "standard" and (word := _telling_word(PurePosixPath(run.path).name))
        if (tank := _TANK.match(word.string, word.end()))
    }
    tanks = {tank[2] for _, tank in named.values()}
    samples = {run.sample for run in runs if run.path in named} - {UNNAMED_TANK}
    numbered = [name for name in tanks if re.search(r"\d", name)]
    if len(tanks) <= len(samples) or 2 * len(numbered) > len(named):
        return runs

    def renamed(run: Run) -> Run:
        word, tank = named[run.path]
        pattern = f"{_around(word).removesuffix('*')}{{sample}}{tank[3] and tank[3] + '*'}"
        return replace(run, sample=tank[2], rule={"file": pattern, "type": "standard"})

    return [renamed(run) if run.path in named else run for run in runs]


def _guess(path: str, header: Header) -> Run:
    name, sample = PurePosixPath(path).name, header.fields.get("sample", "")
    if word := _telling_word(sample):
        kind = _WORDS[word[1].lower()]
        return Run(path, header, kind, sample, {"header": {"sample": _around(word)}, "type": kind})
    if word := _telling_word(name):
        kind = _WORDS[word[1].lower()]
        rule: dict[str, Any] = {"file": _around(word), "type": kind}
        if sample:
            rule["header"] = {"sample": "*"}
        elif kind == "standard":
            sample = rule["sample"] = UNNAMED_TANK
        return Run(path, header, kind, sample, rule)
    return Run(path, header, "air", sample, {})


def _telling_word(text: str) -> re.Match[str] | None:
    """Zero air is a blank, and so is "air blank"."""
    return next((w for w in _WORD.finditer(text) if _WORDS[w[1].lower()] != "air"), None)


def _around(word: re.Match[str]) -> str:
    """Return a pattern for the word with the marks beside it, so that "cal" is not in "local"."""
    before, after = word.string[: word.start()][-1:], word.string[word.end() :][:1]
    left = before and "*" + before * (before in "_-. ")
    right = after and after * (after in "_-. ") + "*"
    return f"{left}{word[1].lower()}{right}"


def runs_table(runs: list[Run]) -> pd.DataFrame:
    """Return a row for each file. Files that hold no time get that in their name, or none."""
    table = pd.DataFrame(
        {
            "file": [run.path for run in runs],
            "type": [run.type for run in runs],
            "sample": [run.sample for run in runs],
        }
    )
    if not all(run.header.time for run in runs):
        table["time"] = ["" if run.header.time else time_in_name(run) for run in runs]
    return table


def time_in_name(run: Run) -> str:
    """Return the date and time in a file's name, or nothing."""
    try:
        return str(identify([_TIMED], {}, run.path, run.header).get("time", ""))
    except InputError:
        return ""


def rules(runs: list[Run]) -> list[dict[str, Any]]:
    """Return rules that give each file the type that was guessed. The last takes the rest."""
    distinct = {str(run.rule): run.rule for run in runs if run.rule}
    return [*(distinct[key] for key in sorted(distinct, reverse=True)), {"type": "air"}]

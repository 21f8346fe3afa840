"""Which peaks or runs a table marks as rejected, by a flag or by a column such as `valid`."""

import re
from collections.abc import Callable, Mapping

import numpy as np

from airchive.model import Bools
from airchive.tables.columns import Text
from airchive.tables.table import Table
from airchive.tables.text import folded, quoted
from airchive.tables.unused import Remark

COLUMNS = (
    Text(
        "flag",
        also="flags, qc flag, quality flag, data flag, peak flag, qa flag, qc, quality, status",
        common_word=True,
        shared=True,
    ),
    Text("valid", also="is valid, use, include, keep, ok, good", common_word=True, shared=True),
    Text(
        "rejected",
        also="reject, is rejected, invalid, exclude, excluded, flagged, bad, omit, skip, discard",
        common_word=True,
        shared=True,
    ),
)
HARMLESS_LETTERS = frozenset("AHPB")
"""GCWerks' letters for a peak taken by area or by height, and for polluted or background air."""

_YES = {"1", "true", "t", "yes", "y", "x", "ja", "wahr"}
_NO = {"0", "false", "f", "no", "n", "nein", "falsch"}
_GOOD = {"ok", "good", "valid", "pass", "passed", "accept", "accepted", "finished", "none"}
_BAD = {"*", "bad", "invalid", "fail", "failed", "reject", "rejected", "exclude", "excluded"}
_BAD |= {"skip", "discard", "flagged", "aborted", "error"}
_GCWERKS_INVALID_BIT = 4
_MOST_NAMED = 6


def rejected_rows(
    table: Table, prefix: str, meanings: Mapping[str, str], gcwerks: bool = False
) -> Bools:
    """Take a group's flag columns out of a table, and return the rows that they reject.

    `meanings` is `reading.flag_words`. A word of no plain meaning rejects nothing, and is named
    in a warning.
    """
    own = {folded(word): meaning == "reject" for word, meaning in meanings.items()}
    rejected = np.zeros(len(table.frame), bool)
    for kind in (column.name for column in COLUMNS):
        if prefix + kind not in table.given:
            continue
        cells = table.frame.pop(prefix + kind).array.remove_unused_categories()
        rejects = _meaning(kind, set(map(_plain, cells.categories)), gcwerks)
        verdicts = [own.get(_plain(word), rejects(word)) for word in cells.categories]
        rejected |= np.array([bool(verdict) for verdict in verdicts], bool)[cells.codes]
        unknown = [quoted(w) for w, v in zip(cells.categories, verdicts, strict=True) if v is None]
        if unknown:
            words = ", ".join(sorted(unknown)[:_MOST_NAMED]) + " ..." * (len(unknown) > _MOST_NAMED)
            table.remarks.append(
                Remark(
                    f"values with {words} under {quoted(table.given[prefix + kind].text)} count as "
                    "good. Say `reject` or `accept` for each, under `reading.flag_words`."
                )
            )
    return rejected


def _plain(word: str) -> str:
    """A spreadsheet writes the flag 1 as 1.0."""
    return re.sub(r"(?<=\d)[.,]0+$", "", folded(word))


def _meaning(kind: str, words: set[str], gcwerks: bool) -> Callable[[str], bool | None]:
    """Return what tells whether a cell rejects its row. It gives None where that is not plain."""
    good, bad = {"", *_GOOD}, set(_BAD)
    if kind == "valid":
        good, bad = good | _YES - {"x"}, bad | _NO
    elif kind == "rejected":
        good, bad = good | _NO, bad | _YES
    else:  # 1 means good in some schemes and bad in others, and F beside T means false
        good, bad = good | {"0", "p", "..."}, bad | {"x"} | (set() if "t" in words else {"f"})

    def rejects(cell: str) -> bool | None:
        word = _plain(cell)
        if gcwerks and kind == "flag":
            if re.fullmatch("[0-9]{1,18}", word):  # other bits are about GCWerks' own calibration
                return bool(int(word) & _GCWERKS_INVALID_BIT)
            if re.fullmatch("[A-Za-z*-]{1,4}", cell) and word not in _GOOD:
                return not HARMLESS_LETTERS.issuperset(cell.replace("-", ""))
        return True if word in bad or "*" in word else False if word in good else None

    return rejects

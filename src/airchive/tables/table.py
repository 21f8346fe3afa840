"""A table that has been read, and the faults found in it so far."""

import json
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from airchive.errors import MOST_ALIKE, InputError, first_few
from airchive.model import Bools
from airchive.tables.columns import Column
from airchive.tables.dates import Stamp
from airchive.tables.headings import Heading
from airchive.tables.text import quoted
from airchive.tables.unused import Remark, as_notes

_MOST_FAULTS = 20


def shown(value: Any) -> str:
    """Return a value of a table as messages show it."""
    if pd.isna(value) or value == "":
        return "empty"
    if isinstance(value, pd.Timestamp):
        return f"{value} UTC"
    return quoted(value) if isinstance(value, str) else f"{value:.15g}"


@dataclass
class Table:
    """The values of a table, and what there is to say of them.

    Attributes:
        frame: The columns, and `row` as a spreadsheet counts them. Text is categorical.
        given: The heading of each column that the file has.
        groups: As in `Layout`.
        unread: The rows with a cell that could not be read. That cell is empty.
        lettered: For columns of GCWerks' numbers, the rows that a flag letter rejects.
        short_dates: The dates whose year may be first or last, such as 21/07/12.
    """

    label: str
    frame: pd.DataFrame
    given: dict[str, Heading]
    faults: list[str] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    groups: dict[str, str] = field(default_factory=dict)
    unread: set[int] = field(default_factory=set)
    lettered: dict[str, Bools] = field(default_factory=dict)
    short_dates: list[Stamp] = field(default_factory=list)

    def add(self, name: str, values: ArrayLike | pd.Categorical) -> None:
        """Add a column without copying it. A wide table has hundreds."""
        with warnings.catch_warnings(action="ignore", category=pd.errors.PerformanceWarning):
            self.frame[name] = pd.Series(values, copy=False)

    def unreadable(self, where: Bools, message: Callable[[int], str]) -> None:
        """Report cells that cannot be read, and spare their rows all further checks."""
        self.report(where, message)
        self.unread.update(self.frame["row"].to_numpy()[where][:100_000].tolist())

    def require(self, column: Column, empty: Bools) -> None:
        """Report the empty cells of a column that must be filled."""
        if column.filled:
            self.unreadable(empty, lambda i: f"{column.name} is empty. Fill it in.")

    def report(self, where: ArrayLike, message: Callable[[int], str]) -> None:
        """Add a fault for the first few rows of a mask. `message` is given the row's position."""
        positions = np.flatnonzero(np.asarray(where))
        rows = self.frame["row"].to_numpy()
        for i in positions[:MOST_ALIKE].tolist():
            self.faults.append(f"{self.label}, row {rows[i]}: {message(i)}")
        if len(positions) > MOST_ALIKE:
            self.faults[-1] += f" {len(positions) - MOST_ALIKE:,} more rows are like it."

    def refuse(self, where: ArrayLike, column: str, problem: str | Callable[[Any], str]) -> None:
        """Add a fault that starts with the cell, like "unit 'ppx'", and goes on with `problem`."""

        def message(i: int) -> str:
            value = self.frame[column].iloc[i]
            cell = "" if shown(value) == "empty" else f" {shown(value)}"
            return f"{column}{cell} {problem if isinstance(problem, str) else problem(value)}"

        if self.unread:
            where = np.asarray(where) & ~self.frame["row"].isin(self.unread).to_numpy()
        self.report(where, message)

    def recode(self, column: str, change: Callable[[str], str]) -> pd.Categorical:
        """Return a column of text with `change` applied to each distinct name."""
        old = self.frame[column].array
        return categorical([change(name) for name in old.categories], old.codes)

    def unique(self, keys: Sequence[str]) -> None:
        """Count an exact duplicate once, and refuse two rows that agree only in their `keys`."""
        values = [name for name in self.frame.columns if name != "row"]
        frame = self.frame[~self.frame["row"].isin(self.unread)].drop_duplicates(values)
        self.frame = frame = frame.reset_index(drop=True)

        def message(i: int) -> str:
            groups = frame.groupby(list(keys), dropna=False, observed=True).ngroup()
            first = int(np.argmax(groups == groups[i]))
            pairs = {n: (shown(frame[n][i]), shown(frame[n][first])) for n in values}
            name = next((n for n, (here, there) in pairs.items() if here != there), values[-1])
            what = ", ".join(f"{key} {pairs[key][0]}" for key in keys if pairs[key][0] != "empty")
            return (
                f"{what} is also in row {frame['row'][first]}, and they differ: {name} is "
                f"{pairs[name][0]} here and {pairs[name][1]} there. Correct or remove one."
            )

        self.report(frame.duplicated(list(keys)), message)

    def check(self) -> None:
        """Raise all faults at once, if there are any."""
        if self.faults:
            raise InputError(*first_few(self.faults, _MOST_FAULTS))

    def finish(self, *order: str) -> pd.DataFrame:
        """Raise all faults, or return the frame with plain text, sorted by the columns named.

        Its `attrs` hold the remarks, as a stage holds its notes.
        """
        self.check()
        text = [name for name, column in self.frame.items() if column.dtype == "category"]
        frame = self.frame.astype(dict.fromkeys(text, object)).astype(dict.fromkeys(text, str))
        frame = frame.sort_values(list(order), kind="stable").reset_index(drop=True)
        frame.attrs["notes"] = json.dumps(as_notes({self.label: self.remarks}))
        return frame


def categorical(names: Sequence[str], codes: ArrayLike) -> pd.Categorical:
    """Return `names[codes]` without a string for each row. Names may repeat."""
    merged, distinct = pd.factorize(np.array(names, dtype=object))
    return pd.Categorical.from_codes(
        merged.astype(np.int32)[np.asarray(codes)], pd.Index(distinct, dtype=object)
    )

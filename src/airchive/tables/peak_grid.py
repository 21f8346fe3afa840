"""Rows of peak tables laid out as injections by compounds. What is given twice must agree."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from airchive.errors import MOST_ALIKE, InputError
from airchive.model import NUMBER_COLUMNS, TEXT_COLUMNS, Bools, Floats
from airchive.tables.table import Table, shown

VALUES = ("area", "height", "retention_time")
_OF_A_RUN = [name for name in (*TEXT_COLUMNS, *NUMBER_COLUMNS, "sample_time") if name != "file"]
_MOST_CELLS = 20_000_000
_ADVICE = "Correct or remove one. If they are two injections, give each its own time."

Place = Callable[[int], str]


@dataclass
class Peaks:
    """One peak for each row of a table: its compound's column or -1, and its values by name."""

    column: NDArray[np.int32]
    values: dict[str, Floats]
    rejected: Bools


@dataclass
class PeakGrid:
    """`runs` is sorted by time. `row` is where each peak stands in its file, or 0 if nowhere."""

    runs: pd.DataFrame
    row: NDArray[np.int32]
    rejected: Bools
    values: dict[str, Floats]

    @property
    def present(self) -> Bools:
        """Where a table has the peak, or says that there is none."""
        return self.row > 0

    @classmethod
    def _empty(cls, runs: pd.DataFrame, width: int) -> Self:
        shape = (len(runs), width)
        if len(runs) * width > _MOST_CELLS:
            raise InputError(
                f"{runs['file'].iloc[0]}: {len(runs):,} injections of {width:,} compounds are over "
                f"{_MOST_CELLS:,} values. Split the record between several instruments."
            )
        values = {name: np.full(shape, np.nan) for name in VALUES}
        return cls(runs, np.zeros(shape, np.int32), np.zeros(shape, bool), values)

    @classmethod
    def of(cls, table: Table, compounds: list[str], parts: Sequence[Peaks]) -> Self:
        """Lay out one file."""
        rows = table.frame["row"].to_numpy()
        runs, run = _one_row_a_run(table.frame, lambda i: f"{table.label}, row {rows[i]}")
        grid = cls._empty(runs.assign(file=table.label), len(compounds))
        for peaks in parts:
            grid._fill(table, compounds, run, peaks)
        table.check()
        return grid

    def _fill(self, table: Table, names: list[str], run: NDArray[np.int32], peaks: Peaks) -> None:
        listed = peaks.column >= 0
        cell = (run * np.int32(len(names)) + peaks.column)[listed]
        twice = np.zeros(len(run), bool)
        twice[listed] = self.row.ravel()[cell] > 0
        table.report(twice, lambda i: f"{names[peaks.column[i]]} is there twice. Remove one.")
        self.row.ravel()[cell[::-1]] = table.frame["row"].to_numpy()[listed][::-1]
        given: dict[str, Any] = {**peaks.values, "the flag": peaks.rejected}
        for name, column in given.items():
            own, target = column[listed], self.values.get(name, self.rejected).ravel()
            if name in self.values:
                own[own == 0] = np.nan
            target[cell[::-1]] = own[::-1]
            differs = np.zeros(len(run), bool)
            differs[listed] = _differ(own, target[cell])

            def message(i: int, name: str = name, column: Any = column, kept: Any = target) -> str:
                at = run[i] * len(names) + peaks.column[i]
                what = f"{names[peaks.column[i]]} at {shown(self.runs['time'].iloc[run[i]])}"
                return _clash(what, f"row {self.row.ravel()[at]}", name, column[i], kept[at])

            table.report(differs, message)
            if differs.any():
                return

    @classmethod
    def merged(cls, grids: list[Self], compounds: list[str]) -> Self:
        """Join the files, which may overlap in time or hold different compounds."""
        if len(grids) == 1:
            return grids[0]
        every = pd.concat([grid.runs for grid in grids], ignore_index=True)
        runs, run = _one_row_a_run(every, lambda i: f"{every['file'][i]}, row {every['row'][i]}")
        whole = cls._empty(runs, len(compounds))
        source, files = np.zeros(whole.row.shape, np.int32), every["file"].tolist()
        faults: list[str] = []
        first = 0
        while grids:
            grid = grids.pop(0)
            at = run[first : first + len(grid.runs)]
            shared = grid.present & (whole.row[at] > 0)
            layers = {n: (grid.values[n], whole.values[n]) for n in VALUES}
            for name, (own, kept) in {
                **layers,
                "the flag": (grid.rejected, whole.rejected),
            }.items():
                differs = shared & _differ(own, kept[at])
                for i, j in np.argwhere(differs)[: MOST_ALIKE - len(faults)]:
                    what = f"{compounds[j]} at {shown(runs['time'].iloc[at[i]])}"
                    other = f"{files[source[at[i], j]]}, row {whole.row[at[i], j]}"
                    clash = _clash(what, other, name, own[i, j], kept[at[i], j])
                    faults.append(f"{files[first]}, row {grid.row[i, j]}: {clash}")
                shared &= ~differs
                kept[at] = np.where(grid.present, own, kept[at])
            source[at] = np.where(grid.present, first, source[at])
            whole.row[at] = np.where(grid.present, grid.row, whole.row[at])
            first += len(grid.runs)
        if faults:
            raise InputError(*faults)
        return whole


def _differ(one: Any, other: Any) -> Any:
    return (one != other) & ((one == one) | (other == other))


def _clash(what: str, other: str, name: str, here: Any, there: Any) -> str:
    if isinstance(here, np.bool_):
        here, there = ("rejected" if rejected else "good" for rejected in (here, there))
    return (
        f"{what} is also in {other}, and they differ: {name} is {shown(here)} here and "
        f"{shown(there)} there. {_ADVICE}"
    )


def _one_row_a_run(frame: pd.DataFrame, place: Place) -> tuple[pd.DataFrame, NDArray[np.int32]]:
    """Return what the rows say of each time, and each row's index in that.

    An empty cell agrees with any other, since people write a volume only in a run's first row.
    """
    codes, times = pd.factorize(frame["time"], sort=True)
    run = codes.astype(np.int32)
    first = np.zeros(len(times), np.int32)
    first[run[::-1]] = np.arange(len(run), dtype=np.int32)[::-1]
    runs = frame[[n for n in ("time", "row", "file") if n in frame]].iloc[first]
    runs = runs.reset_index(drop=True)
    faults: list[str] = []
    for name in (name for name in _OF_A_RUN if name in frame):
        column = frame[name]
        given = np.flatnonzero(column.notna() & (column != "")).astype(np.int32)
        source = first.copy()
        source[run[given][::-1]] = given[::-1]
        keys = column.cat.codes.to_numpy() if column.dtype == "category" else column.to_numpy()
        for i in given[keys[given] != keys[source][run[given]]][: MOST_ALIKE - len(faults)]:
            j, what = source[run[i]], f"the injection at {shown(times[run[i]])}"
            clash = _clash(what, place(j), name, column.iloc[i], column.iloc[j])
            faults.append(f"{place(i)}: {clash}")
        chosen = column.iloc[source].reset_index(drop=True)
        runs[name] = chosen.astype(object).fillna("") if name in TEXT_COLUMNS else chosen
    if faults:
        raise InputError(*faults)
    return runs, run

"""One instrument's results, as the report's parts read them."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from airchive.model import AMBIENT, Bools
from airchive.storage import open_stage, open_table

_BRIEF = 12  # injections; one tank of two runs alone for this long while the other is replaced


@dataclass
class Results:
    """Stages and tables by their files' names."""

    name: str
    stages: dict[str, xr.Dataset]
    tables: dict[str, pd.DataFrame]

    @classmethod
    def open(cls, name: str, files: list[Path]) -> "Results":
        """Open the given files of an instrument."""
        stages = {file.stem: open_stage(file) for file in files if file.suffix == ".nc"}
        tables = {file.stem: open_table(file) for file in files if file.suffix == ".csv"}
        return cls(name, stages, tables)

    @property
    def series(self) -> xr.Dataset:
        """The best value of each injection."""
        return self.stages["series"]

    @cached_property
    def time(self) -> NDArray[np.datetime64]:
        """The time of each injection."""
        return self.series["time"].values

    @cached_property
    def ambient(self) -> Bools:
        """Where an injection is air or a flask."""
        return np.isin(self.series["type"].values, AMBIENT)

    @cached_property
    def flasks(self) -> Bools:
        """Where an injection is a flask."""
        return np.asarray(self.series["type"].values == "flask")

    @cached_property
    def drawn_time(self) -> NDArray[np.datetime64]:
        """When each flask was filled, and when each other run was injected."""
        sampled = self.series["sample_time"].values
        return np.where(self.flasks & ~np.isnat(sampled), sampled, self.time)

    @cached_property
    def sites(self) -> dict[str, Bools]:
        """Each site's injections."""
        return dict(sorted(self._named(self.ambient, "site").items()))

    @cached_property
    def standards(self) -> dict[str, Bools]:
        """Each standard's injections, in order of first use."""
        return self._named(self.series["type"].values == "standard", "sample")

    @cached_property
    def targets(self) -> dict[str, Bools]:
        """Each target tank's injections."""
        return self._named(self.series["type"].values == "target", "sample")

    @cached_property
    def tank_changes(self) -> list[tuple[Any, str]]:
        """When the standard changed, and to which tank. Of changes in a row, the last."""
        direct = self.stages.get("direct")
        if direct is None:
            return []
        time, tanks = direct["change_time"].values, direct["change_after"].values
        rows = self.time.searchsorted(time)
        lasting = np.diff(rows, append=np.inf) > _BRIEF
        return list(zip(time[lasting], tanks[lasting], strict=True))

    def _named(self, rows: Bools, column: str) -> dict[str, Bools]:
        names = self.series[column].values
        return {str(name): rows & (names == name) for name in pd.unique(names[rows])}


@dataclass(frozen=True)
class Compound:
    """One compound of an instrument."""

    results: Results
    index: int

    @property
    def name(self) -> str:
        """Its name."""
        return str(self.results.series["compound"].values[self.index])

    @property
    def unit(self) -> str:
        """Its unit."""
        return str(self.results.series["unit"].values[self.index])

    def __call__(self, stage: str, variable: str) -> NDArray[Any]:
        """Return its part of a variable."""
        data = self.results.stages[stage].variables[variable]
        return np.asarray(np.take(data.values, self.index, axis=data.get_axis_num("compound")))

    def rows(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return its rows of a table, without the column of names."""
        return table[table["compound"] == self.name].drop(columns="compound")

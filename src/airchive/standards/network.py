"""An instrument's tanks and their comparisons, made ready for one compound's fit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from airchive.standards.anchors import Anchor, make_anchor
from airchive.standards.links import Link, make_links, years


@dataclass(frozen=True)
class CompoundNetwork:
    """One compound's rows of the standards table, its comparisons, and the links that they make."""

    name: str
    unit: str
    given: pd.DataFrame
    comparisons: pd.DataFrame
    links: list[Link]
    detected: set[str]
    """The tanks that gave a sound peak of it."""


class TankNetwork:
    """The tanks that an instrument ran, and the comparisons among them."""

    def __init__(
        self, responses: xr.Dataset, standards: pd.DataFrame, comparisons: pd.DataFrame
    ) -> None:
        self._responses, self._standards, self._comparisons = responses, standards, comparisons
        kind = responses["type"].values
        self._rows = np.flatnonzero(np.isin(kind, ("standard", "target")))
        self._names = responses["sample"].values[self._rows].astype(str)
        self.standards = set(self._names[kind[self._rows] == "standard"].tolist())
        self.targets = set(self._names.tolist()) - self.standards

    @cached_property
    def _runs(self) -> pd.DataFrame:
        year = pd.Series(years(self._responses["time"].values[self._rows]))
        return year.groupby(self._names).agg(["min", "max", "size"])

    def compounds(self) -> Iterator[CompoundNetwork]:
        """Yield each compound. Its `comparisons` gain the column `is_outlier`."""
        responses = self._responses
        for i, name in enumerate(responses["compound"].values.tolist()):
            own = self._comparisons[self._comparisons["compound"] == name]
            links, is_outlier = make_links(own)
            is_sound = responses["own_flag"].values[self._rows, i] == 0
            yield CompoundNetwork(
                name,
                str(responses["unit"].values[i]),
                self._standards[self._standards["compound"] == name],
                own.assign(is_outlier=is_outlier),
                links,
                set(self._names[is_sound].tolist()),
            )

    def anchors(
        self,
        compound: CompoundNetwork,
        is_anchor: Callable[[str], bool],
        correlation: float = 0.0,
        fit_certificates: bool = True,
    ) -> dict[str, Anchor]:
        """Return the anchors that hold the compound, the least often run first.

        A tank that is used up faster is the likelier to drift, and `JointFit` blames the later one.
        """
        anchors = {
            str(tank): make_anchor(rows, correlation, fit_certificates)
            for tank, rows in compound.given.groupby("standard")
            if is_anchor(str(tank)) and (rows["value"] > 0).all()
        }
        return dict(sorted(anchors.items(), key=lambda item: self._runs["size"].get(item[0], 0)))

    def span(self, tank: str, links: list[Link]) -> tuple[float, float] | None:
        """Return when a tank was first and last run or compared, in years since 1970."""
        year = [end for link in links if link.sign(tank) for end in link.span]
        if tank in self._runs.index:
            year += self._runs.loc[tank, ["min", "max"]].tolist()
        return (min(year), max(year)) if year else None

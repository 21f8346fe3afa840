"""All comparisons of two tanks, cleared of outliers and averaged to a few points through time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from airchive.model import Bools, Floats, seconds
from airchive.numerics.sequences import YEAR
from airchive.numerics.statistics import difference_noise
from airchive.numerics.windows import Windows
from airchive.standards.comparisons import volume_class

FINEST = 1e-6
"""The least relative uncertainty that anything is given, so that all weights are finite."""

_MOST_POINTS = 12  # enough to show a bend, and so few that slow errors show as their scatter
_NEIGHBOURS = 5  # comparisons in the running median that outliers are judged by
_OUTLIER_SIGMAS = 5.0


@dataclass(frozen=True)
class Link:
    """ln(tank/reference) through time, with its standard uncertainty.

    Times are in years since 1970. `span` runs from the first to the last of `count` comparisons.
    """

    tank: str
    reference: str
    year: Floats
    level: Floats
    sigma: Floats
    span: tuple[float, float]
    count: int
    is_external: bool = False
    """Made elsewhere: a ratio of mole fractions, and not of this detector's responses."""
    volume_level: float = 0.0
    """ln(V/V₀), if this is one tank at another volume against itself."""
    end_left_out: float = 0.0
    """How far off a first or last comparison is that counts as an outlier, and might be a drift."""

    def other(self, tank: str) -> str:
        """Return the link's other tank."""
        return self.reference if tank == self.tank else self.tank

    def sign(self, tank: str) -> int:
        """Return +1 for the tank, −1 for the reference, and 0 for any other."""
        return (tank == self.tank) - (tank == self.reference)

    @property
    def variance(self) -> float:
        """The variance of its mean level."""
        return float(1 / np.sum(self.sigma**-2.0))


def make_links(comparisons: pd.DataFrame) -> tuple[list[Link], Bools]:
    """Return one compound's links, and which of its comparisons were left out as outliers."""
    is_swapped = (comparisons["standard"] < comparisons["reference"]).to_numpy()
    names = comparisons[["standard", "reference"]].to_numpy(object)
    names = np.where(is_swapped[:, None], names[:, ::-1], names)
    ratio = comparisons["ratio"].to_numpy(float)
    year = years(comparisons["time"].to_numpy())
    level = np.where(is_swapped, -1, 1) * np.log(ratio)
    sigma = np.maximum(comparisons["uncertainty"].to_numpy(float) / ratio, FINEST)
    volume = comparisons["volume_ratio"]
    keys = [*names.T, comparisons["injections"].to_numpy() == 0, volume_class(volume)]
    links, is_outlier = [], np.zeros(len(comparisons), bool)
    for (tank, reference, is_external, _), rows in pd.Series(year).groupby(keys).indices.items():
        rows = rows[np.argsort(year[rows], kind="stable")]
        sigma[rows] = _with_real_scatter(level[rows], sigma[rows])
        is_outlier[rows] = _outliers(level[rows], sigma[rows])
        ends, rows = rows[[0, -1]], rows[~is_outlier[rows]]
        left_out = float(max(level[ends] - level[rows[[0, -1]]], key=abs))
        points = _averaged(year[rows], level[rows], sigma[rows])
        span = (year[rows[0]], year[rows[-1]])
        kind = bool(is_external), float(np.log(volume.to_numpy()[rows].mean()))
        links.append(Link(tank, reference, *points, span, rows.size, *kind, left_out))
    return links, is_outlier


def years(time: np.ndarray) -> Floats:
    """Return times as years since 1970."""
    return seconds(time) / YEAR


def _with_real_scatter(level: Floats, sigma: Floats) -> Floats:
    """Add what comparisons scatter by from one to the next, beyond their stated uncertainty."""
    if level.size < _NEIGHBOURS:
        return sigma
    excess = difference_noise(level, order=2) ** 2 - np.median(sigma) ** 2
    return np.sqrt(sigma**2 + max(excess, 0))


def _outliers(level: Floats, sigma: Floats) -> Bools:
    """Find comparisons far from the running median, about a steady drift."""
    if level.size < _NEIGHBOURS:
        return np.zeros(level.size, bool)
    order = np.arange(level.size, dtype=float)
    steady = level - order * np.median(level[2:] - level[:-2]) / 2
    usual = Windows.around(order, 0, _NEIGHBOURS).median(steady)
    is_outlier = np.abs(steady - usual) > _OUTLIER_SIGMAS * sigma
    # The last ones may go on the way that their neighbours went, as when a tank runs low.
    is_outlier[-2:] &= not (np.diff(np.sign(np.diff(level[-4:]))) == 0).all()
    return np.asarray(is_outlier)


def _averaged(year: Floats, level: Floats, sigma: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the weighted means of consecutive comparisons."""
    group, weight = np.arange(year.size) * min(year.size, _MOST_POINTS) // year.size, sigma**-2.0
    total = np.bincount(group, weight)
    mean_year, mean_level = (np.bincount(group, weight * x) / total for x in (year, level))
    return mean_year, mean_level, np.asarray(total**-0.5, dtype=float)

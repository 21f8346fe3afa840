"""The noise that does not shrink with a peak, where no chromatogram shows it.

A peak of size A has the variance c² + ρ²·A². The standard fixes the sum at its own size, and
repeated injections of a gas with a smaller peak tell the two parts apart. Air cannot: what it
does from one sample to the next may be real.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from airchive.model import AMBIENT, Bools, Floats, Indices
from airchive.numerics.coverage import widening
from airchive.numerics.statistics import difference_noise
from airchive.responses.fillings import find_fillings
from airchive.responses.scatter import BracketedCompound

_SMALL = 0.7  # of the standard's peak, below which a gas says something about the constant part
_FEWEST = 4  # pairs, for any estimate
_ENOUGH = 10  # pairs, for their showing no noise to be believed
_GROUP = 100  # pairs in one estimate
_CLIP = 4.0  # standard deviations, beyond which a difference is a failed injection
_SIGNIFICANT = 9.0  # twice the log likelihood ratio; pure chance passes it in under 1 % of groups
_CLEAR = 1.5  # times the variance that the precision alone gives; less may be the gas's handling
_FAR_BELOW, _MANY = 0.5, 0.1  # the note is for records with this share of values that far below


@dataclass(frozen=True)
class Repeats:
    """The injections of gases that were run more than once, ordered by gas and then by time."""

    rows: Indices
    gas: Indices
    is_blank: Bools
    """Like the rest, along the stage's time."""
    is_ambient: Bools
    volume: Floats


class _Pairs(NamedTuple):
    """Successive injections of one gas, in time. Squares are in the peak's unit."""

    row: Indices
    share: Floats
    """The peak over the standard's."""
    observed: Floats
    """Half their squared difference."""
    own: Floats
    """The variance that the precision gives such a peak."""
    shared: Floats
    """What the standards around them add to that."""


def find_repeats(peaks: xr.Dataset, volume: Floats) -> Repeats:
    """Tell which injections are of one gas: a cylinder, a filling of a flask, or a blank."""
    kind, flasks = peaks["type"].values, find_fillings(peaks)
    rows = np.flatnonzero(np.isin(kind, ("standard", "target", "blank")))
    names = np.char.add(kind[rows].astype(str), peaks["sample"].values[rows].astype(str))
    gas = np.append(np.unique(names, return_inverse=True)[1], rows.size + flasks.filling)
    rows = np.append(rows, flasks.rows)
    order = np.lexsort((rows, gas))
    return Repeats(rows[order], gas[order], kind == "blank", np.isin(kind, AMBIENT), volume)


def constant_noise(
    repeats: Repeats, column: BracketedCompound, size: Floats, needed: Bools
) -> tuple[Floats, list[str]]:
    """Return c per volume at the `needed` injections, or 0 where the record shows none.

    Each hundred pairs give one estimate. The note says so if small peaks were left without one.
    """
    usable = needed & (column.own_flag == 0) & (size > 0)
    sound = usable & (column.bracket_flag == 0) & np.isfinite(column.standard_precision)
    if not sound.any():
        return np.zeros(size.size), []
    working = np.flatnonzero(column.is_working & (column.own_flag == 0))
    standard = column.standard * np.interp(np.arange(size.size), working, repeats.volume[working])
    pairs = _successive_pairs(repeats, column, size, standard, sound)
    noise = np.zeros(size.size)
    if pairs.row.size >= _FEWEST:
        groups = np.array_split(np.arange(pairs.row.size), max(pairs.row.size // _GROUP, 1))
        middles = [np.median(pairs.row[group]) for group in groups]
        found = [
            _most_likely_noise(_Pairs._make(part[group] for part in pairs)) for group in groups
        ]
        noise = np.interp(np.arange(size.size), middles, found)
    rows = np.flatnonzero(sound & repeats.is_ambient & (noise == 0))
    share = size / standard
    said = _small_peak_note(
        column, rows[share[rows] < _FAR_BELOW], share, pairs, repeats.is_ambient & sound
    )
    return np.nan_to_num(needed * noise / repeats.volume), said


def _successive_pairs(
    repeats: Repeats, column: BracketedCompound, size: Floats, standard: Floats, sound: Bools
) -> _Pairs:
    """Compare each small peak with the last of its gas, after the change in sensitivity.

    Blanks count only where little else does, since noise takes their lower peaks away.
    """
    kept = sound[repeats.rows]
    rows, gas = repeats.rows[kept], repeats.gas[kept]
    same = (np.diff(gas) == 0) & (np.diff(column.tank[rows]) == 0)
    ends = np.array([rows[:-1][same], rows[1:][same]])
    ends = ends[:, (size[ends] / standard[ends]).mean(axis=0) < _SMALL]
    is_blank = repeats.is_blank[ends[0]]
    if np.count_nonzero(~is_blank) >= _ENOUGH:
        ends = ends[:, ~is_blank]
    ends = ends[:, np.argsort(ends[0])]
    expected = column.standard[ends] * np.where(repeats.is_blank[ends], 1, repeats.volume[ends])
    gain, peak = expected / np.sqrt(expected.prod(axis=0)), size[ends].mean(axis=0)
    sigma = column.widening * column.standard_precision[ends].mean(axis=0)
    carried = column.standard_uncertainty[ends].mean(axis=0) * (ends[1] - ends[0] > 1)
    return _Pairs(
        ends[0],
        peak / standard[ends].mean(axis=0),
        np.diff(size[ends] / gain, axis=0)[0] ** 2 / 2,
        (sigma * peak) ** 2,
        (carried * peak) ** 2,
    )


def _most_likely_noise(pairs: _Pairs) -> float:
    """Return the most likely c, widened for the number of pairs, or 0 if it is not clearly there.

    c is no more than the standard's whole scatter, so anything beyond that is left unexplained.
    """
    most = pairs.own / pairs.share**2
    squares = np.append(0, np.geomspace(np.median(pairs.own) / 10, 2 * np.median(most), 200))
    added = np.minimum(squares[:, None], 2 * most) * (1 - pairs.share**2)
    variance = pairs.own + pairs.shared + added
    cost = (np.log(variance) + np.minimum(pairs.observed / variance, _CLIP**2)).sum(axis=1)
    best = np.argmin(cost)
    if cost[0] - cost[best] < _SIGNIFICANT or np.median(variance[best] / variance[0]) < _CLEAR:
        return 0.0
    # Successive differences share an injection, which leaves two thirds of their freedom.
    return float(np.sqrt(squares[best])) * widening(np.ones(2 * pairs.row.size // 3))


def _small_peak_note(
    column: BracketedCompound, low: Indices, share: Floats, pairs: _Pairs, ambient: Bools
) -> list[str]:
    """Warn of the `low` peaks' uncertainty, unless repeats or steady air show it to be right."""
    if low.size <= _MANY * np.count_nonzero(ambient):
        return []
    usual = float(np.median(share[low]))
    if np.count_nonzero(pairs.share < 2 * usual) >= _ENOUGH:
        return []
    if low.size >= _ENOUGH:
        relative = np.log(column.response[low] / column.standard[low])
        sigma = column.widening * np.median(column.precision[low])
        if difference_noise(relative, order=1) < _CLEAR * sigma:
            return []
    return [
        f"{low.size:,} values have peaks far below the standard's, typically {100 * usual:.2g} % "
        "of it, and too little shows how such peaks scatter. They get the standard's relative "
        "precision. If the noise is constant, their random uncertainty is too small, by a factor "
        f"of up to {1 / usual:.1f}. Run a target tank near their level, or inject flasks twice."
    ]

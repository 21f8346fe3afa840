"""Elect the mass drift that best explains a run's peaks, or refuse a run that allows two.

Drift moves all ions by about the same ppm, and a neighbour lies at another ppm from each. A
candidate is a line of ppm against time, or a level with a tilt against mass. Scores are natural
logarithms of odds against no drift and no ion.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from airchive.errors import RawFileError

MATCH = 0.6  # peak widths within which a peak is the ion's own
BEYOND = 1000.0  # ppm past `max_drift` in which a drift is still noticed
_FRAGMENT_MATCH = 0.4  # closer, as there are many of them to choose from
_VOTE, _BACKGROUND_VOTE = 5.0, 4.0  # of a listed ion, and of air or column bleed
_NEIGHBOUR, _FAR_VOTE = 0.07, 0.4  # at this distance in m/z, a listed ion's vote is this share
_KNOWN_SHARES = (0.5, 0.85)  # of a spectrum's peaks that are known fragments, if any are
_LEAST_CHANCE = 0.05  # that a peak fits a known fragment by accident
_USUAL_PPM = 100.0  # drift, from which larger ones become less likely
_UNEXPECTED = 3.0  # the cost of a drift past `max_drift`
_FURTHEST_COST = 2.5  # of a rival, so that being nearer wins only within 130 ppm
_CLEAR = 1.5  # the lead that the winner needs

_Array = NDArray[Any]


class Kind(IntEnum):
    """Why an ion is looked for."""

    LISTED = 0
    BACKGROUND = 1
    FRAGMENT = 2


@dataclass(frozen=True)
class Sightings:
    """Peaks near ions: the ion's kind, m/z and peak width in ppm, the stretch of the run, and by
    how many ppm the peak is off. One peak may be a sighting of several ions."""

    kind: _Array
    mass: _Array
    width: _Array
    stretch: _Array
    ppm: _Array

    @classmethod
    def of(
        cls, kind: Kind, mass: ArrayLike, width: ArrayLike, stretch: _Array, ppm: _Array
    ) -> "Sightings":
        return cls(*np.broadcast_arrays(int(kind), mass, width, stretch, ppm))

    @classmethod
    def joined(cls, parts: list["Sightings"]) -> "Sightings":
        none = cls.of(Kind.LISTED, 0.0, 0.0, np.empty(0, np.intp), np.empty(0))
        fields = (vars(part).values() for part in (none, *parts))
        return cls(*map(np.concatenate, zip(*fields, strict=True)))

    def only(self, which: _Array) -> "Sightings":
        return Sightings(*(values[which] for values in vars(self).values()))

    @property
    def tolerance(self) -> _Array:
        """The ppm from the drift within which a peak is taken for the ion."""
        return np.where(self.kind == Kind.FRAGMENT, _FRAGMENT_MATCH, MATCH) * self.width


@dataclass(frozen=True)
class Drift:
    """ppm = `level`[stretch] + `tilt` · lever(m/z)."""

    level: _Array
    tilt: float = 0.0

    def at(self, mass: ArrayLike, stretch: _Array | slice = slice(None)) -> _Array:
        return np.asarray(self.level[stretch] + self.tilt * lever(mass))


def lever(mass: ArrayLike) -> _Array:
    """Return √(100/m) − 1, which is how a shift of the time of flight departs from even ppm."""
    return np.asarray(np.sqrt(100 / np.asarray(mass)) - 1)


def elect(seen: Sightings, stretches: int, max_drift: float) -> tuple[Drift, Sightings] | None:
    """Return the drift and the sightings that are of use, or None if nothing shows a drift."""
    if not len(seen.ppm) or not max_drift:
        return None
    first, last, tilt, step = _candidates(max_drift, float(np.median(seen.width)))
    lines = first + np.linspace(0, 1, stretches, dtype=np.float32)[:, None] * (last - first)
    level = (first + last) / 2
    votes, discount, fragments_fit = _votes(seen, lines, tilt, step)
    is_beyond = np.abs(level) > max_drift + 1
    score = votes - _cost(level) - 1.5 * _cost((last - first) / 1.5) - 2 * _cost(tilt)
    score -= _UNEXPECTED * is_beyond
    if score.max() < _CLEAR:
        return None
    best = int(np.argmax(score - discount))
    if score[best] - discount[best] < _CLEAR:
        off = f"{level[score.argmax()]:+.0f} ppm"
        raise _doubt(f"the peaks {off} from the listed ions could be these ions or others")
    if is_beyond[best]:
        raise RawFileError(
            f"its masses are about {level[best]:+.0f} ppm off its stored calibration, which is "
            f"more than spectra.max_drift ({max_drift:g}). Raise that, or recalibrate the file."
        )
    lenient = score + (_cost(level) - _FURTHEST_COST).clip(0)
    rivals = np.append(best, np.flatnonzero(lenient > score[best] - _CLEAR))
    _refuse_swaps(seen.only(seen.kind == Kind.LISTED), lines[:, rivals], tilt[rivals])
    drift = Drift(lines[:, best].astype(np.float64), float(tilt[best]))
    return drift, seen.only((seen.kind != Kind.FRAGMENT) | fragments_fit[best])


def _cost(ppm: _Array) -> _Array:
    return np.asarray(np.log1p((ppm / _USUAL_PPM) ** 2))


def _candidates(max_drift: float, width: float) -> tuple[_Array, _Array, _Array, float]:
    """Return each candidate's ppm at the run's start and at its end, its tilt, and their step."""
    steps = int(np.clip(np.ceil(4 * max_drift / width), 1, 20))
    grid, step = np.linspace(-max_drift, max_drift, 2 * steps + 1), max_drift / steps
    first, last = (ends.ravel() for ends in np.meshgrid(grid, grid))
    level, tilt = (values.ravel() for values in np.meshgrid(grid, grid[::2]))
    far = max_drift + np.arange(MATCH * width, BEYOND, width / 4)
    flat = np.concatenate([level, far, -far])
    tilt = np.pad(tilt, (len(first), 2 * len(far)))
    first, last, tilt = np.array([np.append(first, flat), np.append(last, flat), tilt], np.float32)
    return first, last, tilt, step


def _votes(
    seen: Sightings, lines: _Array, tilt: _Array, step: float
) -> tuple[_Array, _Array, _Array]:
    """Return each candidate's votes, the part that may be neighbours', and if fragments fit.

    A nominal mass has one vote. That of a listed ion is its best peak's, since other things may
    elute there too. That of a known ion is the mean over the stretches that have a peak. Fragments
    count by how much better they fit than they do by chance, and those that do not fit count
    against them, so a spectrum of other ions elects nothing.
    """
    votes, discount = np.zeros((2, len(tilt)))
    unlisted, every = np.zeros((2, len(_KNOWN_SHARES), len(tilt)))
    shares, is_listed = np.array(_KNOWN_SHARES)[:, None], seen.kind == Kind.LISTED
    for mass in np.unique(seen.mass.round()):
        here = seen.mass.round() == mass
        listed, known = seen.only(here & is_listed), seen.only(here & ~is_listed)
        if len(listed.ppm):
            match = _match(listed, lines, tilt, step)
            trust = np.maximum(1 - (1e-6 * listed.ppm * mass / _NEIGHBOUR) ** 4, _FAR_VOTE)
            vote, trusted = match.max(axis=0), match * trust[:, None].astype(np.float32)
            votes += _VOTE * vote
            discount += _VOTE * (vote - trusted.max(axis=0))
        if len(known.ppm):
            match, stretch = _match(known, lines, tilt, step), known.stretch
            vote = np.mean([match[stretch == s].max(axis=0) for s in np.unique(stretch)], axis=0)
            if known.kind[0] == Kind.BACKGROUND:
                votes += _BACKGROUND_VOTE * vote * (not len(listed.ppm))
            elif vote.any():
                odds = np.log(1 - shares + shares * vote / max(vote.mean(), _LEAST_CHANCE))
                every += odds
                unlisted += odds * (not len(listed.ppm))
    return votes + unlisted.max(axis=0).clip(0), discount, every.max(axis=0) > 0


def _match(seen: Sightings, lines: _Array, tilt: _Array, step: float) -> _Array:
    """Return (sighting, candidate) 1 for a perfect fit, falling to 0 at the tolerance."""
    reach = np.maximum(seen.tolerance, 2 * step)
    arm, ppm, reach = np.array([lever(seen.mass), seen.ppm, reach], np.float32)[..., None]
    return np.asarray(np.maximum(1 - ((lines[seen.stretch] + arm * tilt - ppm) / reach) ** 2, 0))


def _refuse_swaps(listed: Sightings, lines: _Array, tilt: _Array) -> None:
    """Refuse the run if a rival takes another peak for an ion than the first candidate does."""
    place = lines[listed.stretch] + lever(listed.mass)[:, None] * tilt
    distance = np.abs(place - listed.ppm[:, None]) / listed.width[:, None]
    for mass in np.unique(listed.mass):
        ppm, off = listed.ppm[listed.mass == mass], distance[listed.mass == mass]
        taken, other = off[:, 0] < MATCH, off[:, 0] > 2 * MATCH - 0.2
        swaps = (off[other] < MATCH).any(axis=0) & (off[taken] > MATCH).all(axis=0)
        if taken.any() and swaps.any():
            rival = ppm[other][off[other][:, swaps].min(axis=1).argmin()]
            peaks = f"{np.median(ppm[taken]):+.0f} ppm or the one at {rival:+.0f} ppm"
            raise _doubt(f"m/z {mass:.4f} could be the peak at {peaks}")


def _doubt(what: str) -> RawFileError:
    return RawFileError(
        f"{what}, and too few other ions show the mass drift. Add a compound to the compounds "
        "table, lower spectra.max_drift, or recalibrate the file."
    )

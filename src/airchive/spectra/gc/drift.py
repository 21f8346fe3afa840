"""Tell which of the peaks near each ion is the ion itself, as the mass scale drifts."""

from dataclasses import dataclass
from statistics import median

import numpy as np
from numpy.typing import NDArray

from airchive.spectra.gc.vote import MATCH, Drift, Kind, Sightings, elect, lever

_LONGEST_GAP = 0.2  # of the run, without a known ion, if those alone are to give the drift
_FAR_APART = 0.5  # in the lever, as from m/z 45 to 100; closer ions show no tilt

_Array = NDArray[np.float64]


@dataclass(frozen=True)
class Followed:
    """The drift, the listed ions' `own` sightings along it, and the `guides` that gave it."""

    drift: Drift
    own: Sightings
    guides: Sightings

    def own_ppm(self, mass: float) -> _Array:
        """Return the ppm of a listed ion's own peak in each stretch, or NaN."""
        ppm, mine = np.full(len(self.drift.level), np.nan), self.own.mass == mass
        ppm[self.own.stretch[mine]] = self.own.ppm[mine]
        return ppm


def follow_drift(seen: Sightings, stretches: int, max_drift: float) -> Followed:
    """Return the drift by the known ions alone if they suffice, so that it does not depend on
    which ions are listed. Otherwise the listed ones help."""
    elected = elect(seen, stretches, max_drift)
    if elected is None:
        return Followed(Drift(np.zeros(stretches)), *[Sightings.joined([])] * 2)
    line, seen = elected
    limit = max_drift + MATCH * seen.width / 2
    seen = seen.only(np.abs(seen.ppm - line.tilt * lever(seen.mass)) <= limit)
    is_listed = seen.kind == Kind.LISTED
    listed = seen.only(is_listed)
    drift, guides = _bent(
        line, seen.only(is_listed | ~np.isin(seen.mass.round(), listed.mass.round()))
    )
    jointly = Followed(drift, guides.only(guides.kind == Kind.LISTED), guides)
    drift, guides = _bent(line, seen.only(~is_listed))
    own = listed.only(_nearest(listed, drift))
    gap = np.diff(np.unique(guides.stretch), prepend=-1, append=stretches).max() - 1
    finds_all = np.isin(jointly.own.ppm, own.ppm).all()
    return (
        Followed(drift, own, guides) if finds_all and gap <= _LONGEST_GAP * stretches else jointly
    )


def _nearest(seen: Sightings, drift: Drift) -> NDArray[np.intp]:
    """Return each ion's nearest sighting in each stretch, if it is near enough."""
    distance = np.abs(seen.ppm - drift.at(seen.mass, seen.stretch)) / seen.tolerance
    near = np.flatnonzero(distance < 1)
    near = near[np.argsort(distance[near], kind="stable")]
    first = np.unique(seen.mass[near] + 1e7 * seen.stretch[near], return_index=True)[1]
    return np.sort(near[first])


def _bent(drift: Drift, seen: Sightings) -> tuple[Drift, Sightings]:
    """Return the drift through the peaks along a line, and those peaks."""
    stretches, taken = len(drift.level), np.empty(0, np.intp)
    for _ in range(stretches):  # each round reaches further along a drift that is no line
        before, taken = taken, _nearest(seen, drift)
        if not len(taken) or np.array_equal(before, taken):
            break
        along = seen.only(taken)
        tilt = _tilt(along, drift.tilt)
        ppm, known = (
            _table(along, along.ppm - tilt * lever(along.mass), stretches)[1],
            np.unique(along.stretch),
        )
        drift = Drift(np.interp(np.arange(stretches), known, _median(ppm[:, known])), tilt)
    return drift, seen.only(taken)


def _tilt(along: Sightings, otherwise: float) -> float:
    """Return the slope of ppm against the lever, among ions that are seen at the same time."""
    count = np.bincount(along.stretch)[along.stretch]
    arm, ppm = (
        values - np.bincount(along.stretch, values)[along.stretch] / count
        for values in (lever(along.mass), along.ppm)
    )
    arm *= np.isin(along.stretch, along.stretch[np.abs(arm) > _FAR_APART / 2])
    return float(arm @ ppm / (arm @ arm)) if arm.any() else otherwise


def _table(seen: Sightings, values: _Array, stretches: int) -> tuple[_Array, _Array]:
    """Return the ions' masses, and the values as (ion, stretch) with NaN where there is none."""
    masses, ion = np.unique(seen.mass, return_inverse=True)
    table = np.full((len(masses), stretches), np.nan)
    table[ion, seen.stretch] = values
    return masses, table


def _median(values: _Array) -> _Array:
    """Return each column's median without its NaN, as np.nanmedian does but ten times faster."""
    ordered, count = np.sort(values, axis=0), np.count_nonzero(~np.isnan(values), axis=0)
    columns = np.arange(values.shape[1])
    return np.asarray(ordered[(count - 1) // 2, columns] + ordered[count // 2, columns]) / 2


def consensus(followed: Followed, mass: float) -> _Array | None:
    """Return where the other ions put this one, if its own peak is not to be believed.

    A peak that is there all through the run is background, and may be an unresolved neighbour
    that would pull the window off a small peak but not off a large one. That shows as a steady
    offset from the other ions, well beyond what they have among themselves.
    """
    own, guides = followed.own_ppm(mass), followed.guides
    if np.count_nonzero(~np.isnan(own)) <= max(2, len(own) / 2):
        return None
    ppm = guides.ppm + followed.drift.tilt * (lever(mass) - lever(guides.mass))
    masses, others = _table(guides, ppm, len(own))
    is_alike = (np.abs(masses - mass) > 0.5) & (np.abs(lever(masses) - lever(mass)) < _FAR_APART)
    others = others[is_alike & ~np.isnan(others + own).all(axis=1)]
    if len(others) < 4:
        return None
    offsets = _median((others - own).T)
    offset = median(offsets.tolist())
    scatter = median(np.abs(offsets - offset).tolist())
    return own + offset if abs(offset) > 4 * scatter else None

"""Follow the mass drift through a run, from the straight line that `drift_search` found."""

from dataclasses import dataclass

import numpy as np

from airchive.model import Floats, Indices
from airchive.numerics.statistics import median
from airchive.spectra.gc.drift_search import MATCH, Candidates, Kind, search_drift
from airchive.spectra.mass_axis import MassDrift, tilt_term

_LONGEST_GAP = 0.2  # of the run, without a known ion, if those alone are to give the drift
_FEWEST_WITNESSES = 4  # ions of like mass, that can overrule an ion's own peak
_STANDS_OUT = 4.0  # times their median deviation, by which that peak must then be off
_FAR_APART = 0.5  # in `tilt_term`, as from m/z 45 to 100; closer ions show no tilt


@dataclass(frozen=True)
class Followed:
    """The drift, the listed ions' `own` peaks along it, and the peaks (`guides`) that gave it."""

    drift: MassDrift
    own: Candidates
    guides: Candidates

    def own_ppm(self, mass: float) -> Floats:
        """Return the ppm of a listed ion's own peak in each segment, or NaN."""
        ppm, mine = np.full(len(self.drift.level), np.nan), self.own.mass == mass
        ppm[self.own.segment[mine]] = self.own.ppm[mine]
        return ppm


def follow_drift(seen: Candidates, segments: int, max_drift: float) -> Followed:
    """Return the drift through the run, and which peak is each listed ion's.

    The known ions alone give it if they span the run and lead to the same peaks. Then a trace does
    not depend on which other ions are listed. Otherwise the listed ions help.
    """
    found = search_drift(seen, segments, max_drift)
    if found is None:
        return Followed(MassDrift(np.zeros(segments)), *[Candidates.joined([])] * 2)
    line, seen = found
    limit = max_drift + MATCH * seen.width / 2
    seen = seen.only(np.abs(seen.ppm - line.tilt * tilt_term(seen.mass)) <= limit)
    is_listed = seen.kind == Kind.LISTED
    listed = seen.only(is_listed)
    drift, guides = _follow_peaks(
        line, seen.only(is_listed | ~np.isin(seen.mass.round(), listed.mass.round()))
    )
    jointly = Followed(drift, guides.only(guides.kind == Kind.LISTED), guides)
    drift, guides = _follow_peaks(line, seen.only(~is_listed))
    own = listed.only(_nearest(listed, drift))
    gap = np.diff(np.unique(guides.segment), prepend=-1, append=segments).max() - 1
    finds_all = np.isin(jointly.own.ppm, own.ppm).all()
    return Followed(drift, own, guides) if finds_all and gap <= _LONGEST_GAP * segments else jointly


def _nearest(seen: Candidates, drift: MassDrift) -> Indices:
    """Return each ion's nearest peak in each segment, if it is within its tolerance."""
    distance = np.abs(seen.ppm - MassDrift(drift.level[seen.segment], drift.tilt).ppm(seen.mass))
    distance /= seen.tolerance
    near = np.flatnonzero(distance < 1)
    near = near[np.argsort(distance[near], kind="stable")]
    first = np.unique(seen.mass[near] + 1e7 * seen.segment[near], return_index=True)[1]
    return np.sort(near[first])


def _follow_peaks(drift: MassDrift, seen: Candidates) -> tuple[MassDrift, Candidates]:
    """Move the drift to the median of the peaks near it until it settles; return it and them."""
    segments, taken = len(drift.level), np.empty(0, np.intp)
    for _ in range(segments):  # each round reaches further along a drift that is no line
        before, taken = taken, _nearest(seen, drift)
        if not len(taken) or np.array_equal(before, taken):
            break
        along = seen.only(taken)
        tilt = _tilt(along, drift.tilt)
        ppm, known = (
            _table(along, along.ppm - tilt * tilt_term(along.mass), segments)[1],
            np.unique(along.segment),
        )
        drift = MassDrift(np.interp(np.arange(segments), known, median(ppm[:, known])), tilt)
    return drift, seen.only(taken)


def _tilt(along: Candidates, otherwise: float) -> float:
    """Return the drift's tilt, from ions of unlike mass that are seen in the same segment."""
    count = np.bincount(along.segment)[along.segment]
    arm, ppm = (
        values - np.bincount(along.segment, values)[along.segment] / count
        for values in (tilt_term(along.mass), along.ppm)
    )
    arm *= np.isin(along.segment, along.segment[np.abs(arm) > _FAR_APART / 2])
    return float(arm @ ppm / (arm @ arm)) if arm.any() else otherwise


def _table(seen: Candidates, values: Floats, segments: int) -> tuple[Floats, Floats]:
    """Return the ions' masses, and the values as (ion, segment) with NaN where there is none."""
    masses, ion = np.unique(seen.mass, return_inverse=True)
    table = np.full((len(masses), segments), np.nan)
    table[ion, seen.segment] = values
    return masses, table


def place_by_other_ions(followed: Followed, mass: float) -> Floats | None:
    """Return where the other ions put this one, if its own peak is not to be believed.

    A peak that is there all through the run is background, and may be an unresolved neighbour
    that would pull the window off a small peak but not off a large one. That shows as a steady
    offset from the other ions, well beyond what they have among themselves.
    """
    own, guides = followed.own_ppm(mass), followed.guides
    if np.count_nonzero(~np.isnan(own)) <= max(2, len(own) / 2):
        return None
    ppm = guides.ppm + followed.drift.tilt * (tilt_term(mass) - tilt_term(guides.mass))
    masses, others = _table(guides, ppm, len(own))
    is_alike = (np.abs(masses - mass) > 0.5) & (
        np.abs(tilt_term(masses) - tilt_term(mass)) < _FAR_APART
    )
    others = others[is_alike & ~np.isnan(others + own).all(axis=1)]
    if len(others) < _FEWEST_WITNESSES:
        return None
    offsets = median((others - own).T)
    offset = median(offsets)
    scatter = median(np.abs(offsets - offset))
    return own + offset if abs(offset) > _STANDS_OUT * scatter else None

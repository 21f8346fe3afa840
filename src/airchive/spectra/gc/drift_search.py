"""Find the mass drift that best explains a run's peaks, or refuse a run that allows two.

Drift moves all ions by about the same ppm, while each ion's neighbour lies at other ppm. So the
true drift is the one at which many ions have a peak. A grid of trial drifts is scored: straight
lines of ppm against time, and constant levels with a tilt against mass.

    score = Σ evidence of each nominal mass − cost of the drift's size

A score is the natural logarithm of the odds against "no drift, and none of the ions is there".
docs/methods/spectra.md tells where this step belongs.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from airchive.errors import RawFileError
from airchive.spectra.mass_axis import MassDrift, tilt_term

MATCH = 0.6  # peak widths within which a peak is the ion's own
BEYOND = 1000.0  # ppm past `max_drift` in which a drift is still noticed, so as to refuse the run
_FRAGMENT_MATCH = 0.4  # closer for common fragments, as there are many of them to choose from

# The evidence of a peak that lies exactly on a trial drift.
_LISTED_EVIDENCE = 5.0  # for a listed ion: odds of 150 to 1
_BACKGROUND_EVIDENCE = 4.0  # for an ion of air or of column bleed
_USUAL_NEIGHBOUR = 0.07  # m/z from a halocarbon's ion to a hydrocarbon's, which may pass for it
_FAR_SHARE = 0.4  # of a listed ion's evidence, that is left to a peak so far away
_KNOWN_SHARES = (0.5, 0.85)  # of a spectrum's peaks that are common fragments, if any are
_LEAST_CHANCE = 0.05  # that a peak fits a common fragment by accident

# The cost of a drift is ln(1 + (ppm/_USUAL_PPM)²), as for a Cauchy distribution.
_USUAL_PPM = 100.0
_CHANGE_COST, _TILT_COST = 1.5, 2.0  # times that: both are rarer than a constant offset
_USUAL_CHANGE = 1.5  # times _USUAL_PPM, from a run's start to its end
_BEYOND_COST = 3.0  # added for a drift past `max_drift`
# A rival drift pays at most this for its size. So being nearer to zero decides between two equally
# good readings only if the nearer costs under 2.5 − 1.5, which it does within 130 ppm of zero.
_MOST_RIVAL_COST = 2.5
_OTHER_PEAK = 1.0  # peak widths from the best drift, beyond which a peak is not the same one
_CLEAR_LEAD = 1.5  # that the best drift needs: odds of 4.5 to 1

_Array = NDArray[Any]


class Kind(IntEnum):
    """Why an ion is looked for."""

    LISTED = 0
    BACKGROUND = 1
    FRAGMENT = 2


@dataclass(frozen=True)
class Candidates:
    """Peaks that may be ions. One peak can be a candidate for several.

    Attributes:
        kind: why the ion was looked for, as a `Kind`.
        mass: the ion's true m/z.
        width: the width of a peak there, in ppm.
        segment: the part of the run in which the peak was seen.
        ppm: how far the peak is from the ion on the stored axis.
    """

    kind: _Array
    mass: _Array
    width: _Array
    segment: _Array
    ppm: _Array

    @classmethod
    def of(
        cls, kind: Kind, mass: ArrayLike, width: ArrayLike, segment: _Array, ppm: _Array
    ) -> "Candidates":
        return cls(*np.broadcast_arrays(int(kind), mass, width, segment, ppm))

    @classmethod
    def joined(cls, parts: list["Candidates"]) -> "Candidates":
        none = cls.of(Kind.LISTED, 0.0, 0.0, np.empty(0, np.intp), np.empty(0))
        fields = (vars(part).values() for part in (none, *parts))
        return cls(*map(np.concatenate, zip(*fields, strict=True)))

    def only(self, which: _Array) -> "Candidates":
        return Candidates(*(values[which] for values in vars(self).values()))

    @property
    def tolerance(self) -> _Array:
        """The ppm from the drift within which a peak is taken for the ion."""
        return np.where(self.kind == Kind.FRAGMENT, _FRAGMENT_MATCH, MATCH) * self.width


def search_drift(
    seen: Candidates, segments: int, max_drift: float
) -> tuple[MassDrift, Candidates] | None:
    """Return the best straight drift and the peaks that are of use, or None if nothing shows one.

    Raise RawFileError if the drift is past `max_drift` (in ppm), or if another is nearly as good.
    """
    if not len(seen.ppm) or not max_drift:
        return None
    first, last, tilt, step = _trials(max_drift, float(np.median(seen.width)))
    lines = first + np.linspace(0, 1, segments, dtype=np.float32)[:, None] * (last - first)
    level = (first + last) / 2
    evidence, doubtful, fragments_fit = _evidence(seen, lines, tilt, step)
    is_beyond = np.abs(level) > max_drift + 1
    score = evidence - _cost(level) - _CHANGE_COST * _cost((last - first) / _USUAL_CHANGE)
    score -= _TILT_COST * _cost(tilt)
    score -= _BEYOND_COST * is_beyond
    if score.max() < _CLEAR_LEAD:
        return None
    best = int(np.argmax(score - doubtful))
    if score[best] - doubtful[best] < _CLEAR_LEAD:
        off = f"{level[score.argmax()]:+.0f} ppm"
        raise _ambiguous(f"the peaks {off} from the listed ions could be these ions or others")
    if is_beyond[best]:
        raise RawFileError(
            f"its masses are about {level[best]:+.0f} ppm off its stored calibration, which is "
            f"more than spectra.max_drift ({max_drift:g}). Raise that, or recalibrate the file."
        )
    lenient = score + (_cost(level) - _MOST_RIVAL_COST).clip(0)
    rivals = np.append(best, np.flatnonzero(lenient > score[best] - _CLEAR_LEAD))
    _refuse_rivals(seen.only(seen.kind == Kind.LISTED), lines[:, rivals], tilt[rivals])
    drift = MassDrift(lines[:, best].astype(np.float64), float(tilt[best]))
    return drift, seen.only((seen.kind != Kind.FRAGMENT) | fragments_fit[best])


def _cost(ppm: _Array) -> _Array:
    return np.asarray(np.log1p((ppm / _USUAL_PPM) ** 2))


def _trials(max_drift: float, width: float) -> tuple[_Array, _Array, _Array, float]:
    """Return each trial's ppm at the run's start and at its end, its tilt, and the grid's step."""
    steps = int(np.clip(np.ceil(4 * max_drift / width), 1, 20))
    grid, step = np.linspace(-max_drift, max_drift, 2 * steps + 1), max_drift / steps
    first, last = (ends.ravel() for ends in np.meshgrid(grid, grid))
    level, tilt = (values.ravel() for values in np.meshgrid(grid, grid[::2]))
    far = max_drift + np.arange(MATCH * width, BEYOND, width / 4)
    flat = np.concatenate([level, far, -far])
    tilt = np.pad(tilt, (len(first), 2 * len(far)))
    first, last, tilt = np.array([np.append(first, flat), np.append(last, flat), tilt], np.float32)
    return first, last, tilt, step


def _evidence(
    seen: Candidates, lines: _Array, tilt: _Array, step: float
) -> tuple[_Array, _Array, _Array]:
    """Return, by trial: its evidence, the part that may be from neighbours, and if fragments fit.

    Each nominal mass counts once. A listed ion counts by its best peak, since other things may
    elute there too. Background ions and fragments count by their mean fit over the segments that
    have a peak. A share s of all peaks are taken to be common fragments, so each mass adds

        ln(1 − s + s · fit / fit by chance)

    A fragment that does not fit so counts against a drift, and a spectrum of unknown ions supports
    none. The sum over `every` mass says whether fragments fit. Only the sum over the `unlisted`
    masses is evidence, so that no mass counts twice.
    """
    evidence, doubtful = np.zeros((2, len(tilt)))
    unlisted, every = np.zeros((2, len(_KNOWN_SHARES), len(tilt)))
    shares, is_listed = np.array(_KNOWN_SHARES)[:, None], seen.kind == Kind.LISTED
    for mass in np.unique(seen.mass.round()):
        here = seen.mass.round() == mass
        listed, known = seen.only(here & is_listed), seen.only(here & ~is_listed)
        if len(listed.ppm):
            match = _match(listed, lines, tilt, step)
            # Near 1 until the peak is almost as far off as a usual neighbour, then falling fast.
            trust = np.maximum(1 - (1e-6 * listed.ppm * mass / _USUAL_NEIGHBOUR) ** 4, _FAR_SHARE)
            fit, trusted = match.max(axis=0), match * trust[:, None].astype(np.float32)
            evidence += _LISTED_EVIDENCE * fit
            doubtful += _LISTED_EVIDENCE * (fit - trusted.max(axis=0))
        if len(known.ppm):
            match, segment = _match(known, lines, tilt, step), known.segment
            fit = np.mean([match[segment == s].max(axis=0) for s in np.unique(segment)], axis=0)
            if known.kind[0] == Kind.BACKGROUND:
                evidence += _BACKGROUND_EVIDENCE * fit * (not len(listed.ppm))
            elif fit.any():
                odds = np.log(1 - shares + shares * fit / max(fit.mean(), _LEAST_CHANCE))
                every += odds
                unlisted += odds * (not len(listed.ppm))
    return evidence + unlisted.max(axis=0).clip(0), doubtful, every.max(axis=0) > 0


def _match(seen: Candidates, lines: _Array, tilt: _Array, step: float) -> _Array:
    """Return (peak, trial) 1 for a peak on the trial drift, falling to 0 at its tolerance."""
    reach = np.maximum(seen.tolerance, 2 * step)
    arm, ppm, reach = np.array([tilt_term(seen.mass), seen.ppm, reach], np.float32)[..., None]
    return np.asarray(np.maximum(1 - ((lines[seen.segment] + arm * tilt - ppm) / reach) ** 2, 0))


def _refuse_rivals(listed: Candidates, lines: _Array, tilt: _Array) -> None:
    """Refuse the run if a rival drift takes another peak for a listed ion than the first does."""
    place = lines[listed.segment] + tilt_term(listed.mass)[:, None] * tilt
    distance = np.abs(place - listed.ppm[:, None]) / listed.width[:, None]
    for mass in np.unique(listed.mass):
        ppm, off = listed.ppm[listed.mass == mass], distance[listed.mass == mass]
        taken, other = off[:, 0] < MATCH, off[:, 0] > _OTHER_PEAK
        swaps = (off[other] < MATCH).any(axis=0) & (off[taken] > MATCH).all(axis=0)
        if taken.any() and swaps.any():
            rival = ppm[other][off[other][:, swaps].min(axis=1).argmin()]
            peaks = f"{np.median(ppm[taken]):+.0f} ppm or the one at {rival:+.0f} ppm"
            raise _ambiguous(f"m/z {mass:.4f} could be the peak at {peaks}")


def _ambiguous(what: str) -> RawFileError:
    return RawFileError(
        f"{what}, and too few other ions show the mass drift. Add a compound to the compounds "
        "table, lower spectra.max_drift, or recalibrate the file."
    )

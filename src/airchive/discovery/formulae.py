"""The formulae of a molecule and of its fragments, from the accurate masses of an EI spectrum.

As in Guillevic et al. (2021), a molecule is judged by the signal that its parts and their
isotopes explain, and is rebuilt from its fragments where the molecular ion is absent.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from airchive.discovery.formula_ions import (
    AREA_TOLERANCE,
    AXIS_SHIFT,
    DOUBLY_CHARGED_WORTH,
    HEAVIEST_ION,
    Ions,
    Peaks,
    mass_agreement,
    possible_ions,
)
from airchive.discovery.formula_odds import (
    FIRST_LOSSES,
    composition_cost,
    credit,
    fragmentation_cost,
)
from airchive.discovery.formula_rules import can_be_molecule, hill_formula
from airchive.model import Floats, Indices

USUAL_UNCERTAINTY = 10e-6  # relative; that of a TOF of middling resolution
WORST_UNCERTAINTY = 0.02  # in u; beyond it, nearly every formula of a nominal mass fits
MOST_PEAKS = 150  # those that tell most; this and the next four bound the time
_IONS_TO_SEARCH = 25  # of each peak
_IONS_TO_JOIN = 2  # of each peak
_CORES = 30
_MOLECULES = 200
_JOININGS = 2  # so a molecule may be pieced together from three fragments
LEAST_NEW_SHARE = 0.25  # of a peak, which lighter ions' isotopes must leave to an ion of its own


@dataclass(frozen=True)
class Fragment:
    """A peak and the ion behind it.

    Attributes:
        mz, area: The peak, as it was given.
        formula: The ion, as in CCl3+ or C7H6++.
        isotope: By how many mass units it is heavier than the ion of the lightest isotopes.
    """

    mz: float
    area: float
    formula: str
    isotope: int


@dataclass(frozen=True)
class Molecule:
    """A molecular formula that could give a spectrum.

    Attributes:
        formula: In Hill's order.
        score: From 0 to 1: its share of the odds of all formulae tried, times `explained`.
        explained: The share of the spectrum's area that its fragments account for.
        has_molecular_ion: Whether the whole molecule is among them. If not, it was inferred.
        fragments: The peaks that it explains, in the order of m/z.
    """

    formula: str
    score: float
    explained: float
    has_molecular_ion: bool
    fragments: tuple[Fragment, ...]


@dataclass(frozen=True)
class _Reading:
    """A spectrum as one molecule explains it: the ions, and their areas at each of their lines."""

    molecule: Indices
    ions: Ions
    areas: Floats
    points: float


def rank_formulae(
    mz: ArrayLike, area: ArrayLike, mz_uncertainty: ArrayLike | None = None, most: int = 10
) -> list[Molecule]:
    """Return the likeliest molecular formulae for the spectrum of one gas, the best first.

    `mz_uncertainty` is a standard uncertainty in u, for each peak or for all; where it is None or
    NaN, 10 ppm is taken. The spectrum should hold its isotope peaks. The list is empty if no
    formula fits, or if the masses are nominal.

    >>> best = rank_formulae([49.9963, 68.9947, 118.9915], [3, 100, 60])[0]
    >>> best.formula, best.has_molecular_ion, [ion.formula for ion in best.fragments]
    ('C2F6', False, ['CF2+', 'CF3+', 'C2F5+'])
    """
    mz, area = np.asarray(mz, float), np.asarray(area, float)
    stated = np.asarray(np.nan if mz_uncertainty is None else mz_uncertainty, float)
    uncertainty = np.where(np.isnan(stated), USUAL_UNCERTAINTY * mz, stated)
    is_peak = np.isfinite(area) & (area > 0) & (mz > 0)
    usable = np.flatnonzero(is_peak & (mz <= HEAVIEST_ION) & (uncertainty <= WORST_UNCERTAINTY))
    if not len(usable) or are_nominal(mz[usable]):
        return []
    usable = usable[np.argsort(-area[usable] * mz[usable], kind="stable")[:MOST_PEAKS]]
    usable = usable[np.argsort(mz[usable], kind="stable")]
    base = area[usable].max()
    peaks = Peaks(mz[usable], area[usable] / base, uncertainty[usable])

    ions = possible_ions(peaks)
    readings = [_read_as(molecule, ions, peaks) for molecule in _molecules_to_try(ions, peaks)]
    found = [reading for reading in readings if reading]
    if not found:
        return []
    points = np.array([reading.points for reading in found])
    odds = np.exp(points - points.max())
    explained = np.array([r.areas.sum() for r in found]) * base / area[is_peak].sum()
    scores = odds / odds.sum() * explained
    return [
        Molecule(
            hill_formula(found[i].molecule),
            float(scores[i]),
            float(explained[i]),
            bool((found[i].ions.counts == found[i].molecule).all(axis=1).any()),
            _fragments(found[i], peaks.mz, area[usable]),
        )
        for i in np.argsort(-scores, kind="stable")[:most]
    ]


def are_nominal(mz: Floats) -> bool:
    """Return whether all masses are whole numbers or twentieths, as a quadrupole gives them."""
    return bool(np.allclose(mz * 20, np.round(mz * 20), rtol=0, atol=1e-3))


def _molecules_to_try(ions: Ions, peaks: Peaks) -> Indices:
    """Join the best ions into cores that explain the most, and complete those by a usual loss."""
    ions = ions.take(np.flatnonzero(ions.charge == 1))
    place = np.arange(len(ions.area)) - np.searchsorted(ions.lines[:, 0], ions.lines[:, 0])
    joinable = ions.counts[place < _IONS_TO_JOIN]
    ions = ions.take(np.flatnonzero(place < _IONS_TO_SEARCH))
    cores = _best(ions.counts, ions, peaks, _CORES)
    for _ in range(_JOININGS):
        unions, sums = np.maximum(cores[:, None], joinable), cores[:, None] + joinable
        cores = _best(np.vstack([cores, *unions, *sums]), ions, peaks, _CORES)
    molecules = np.vstack([cores, *(cores[:, None] + FIRST_LOSSES)])
    return _best(molecules[can_be_molecule(molecules)], ions, peaks, _MOLECULES)


def _best(formulae: Indices, ions: Ions, peaks: Peaks, count: int) -> Indices:
    """Return the formulae whose parts earn the most points, by a quick estimate."""
    formulae = np.unique(formulae, axis=0)
    earned = np.zeros((len(peaks.mz), len(formulae)))
    by_element = np.ascontiguousarray(formulae.T)
    for counts, lines, points in zip(ions.counts, ions.lines, ions.points, strict=True):
        holders = np.flatnonzero((by_element >= counts[:, None]).all(axis=0))
        cells = np.ix_(lines[points > 0], holders)
        total = points.sum()
        credited = np.outer(points[points > 0] / total, credit(total, formulae[holders]))
        earned[cells] = np.maximum(earned[cells], credited)
    merit = earned.sum(axis=0) - composition_cost(formulae)
    return formulae[np.argsort(-merit, kind="stable")[:count]]


def _read_as(molecule: Indices, ions: Ions, peaks: Peaks) -> _Reading | None:
    """Give each peak, from the lightest, to the best part of the molecule, and add up the points.

    An ion takes its isotope peaks with it, so these are not read as ions of their own.
    """
    parts = np.flatnonzero((ions.counts <= molecule).all(axis=1))
    parts = parts[np.lexsort((-ions.points[parts].sum(axis=1), ions.lines[parts, 0]))]
    left = np.append(peaks.area, 0)  # the last stands for a line with no peak
    chosen, areas = [], []
    for ion in parts[np.unique(ions.lines[parts, 0], return_index=True)[1]]:
        lines = ions.lines[ion]
        if left[lines[0]] >= LEAST_NEW_SHARE * peaks.area[lines[0]]:
            own = min(ions.area[ion], left[lines[0]])
            taken = np.minimum(AREA_TOLERANCE * own * ions.pattern[ion], left[lines])
            left[lines] -= taken
            chosen.append(ion)
            areas.append(taken)
    if not chosen:
        return None
    ions, area = ions.take(np.array(chosen)), np.array(areas)
    single = ions.charge == 1
    if not single.any():
        return None
    agreement, shift_cost = _agreement_after_shift(ions, peaks)
    explained = peaks.area - left[:-1]
    worth = peaks.worth_of_part(np.arange(len(explained)), explained)
    earned = (area * (worth / np.where(explained > 0, explained, np.inf))[ions.lines]).sum(axis=1)
    shares = area[single].sum(axis=1) / peaks.area.sum()
    earned *= agreement * np.where(single, 1, DOUBLY_CHARGED_WORTH)
    points = credit(earned, molecule).sum() - shift_cost
    points -= composition_cost(molecule) + fragmentation_cost(molecule, ions.counts[single], shares)
    return _Reading(molecule, ions, area, float(points))


def _agreement_after_shift(ions: Ions, peaks: Peaks) -> tuple[Floats, float]:
    """Return how well each ion's mass agrees once the axis is shifted to suit, and the cost."""
    own = ions.lines[:, 0]
    shifts = np.linspace(-3, 3, 25)  # in standard deviations
    errors = ions.error - shifts[:, None] * AXIS_SHIFT * peaks.mz[own]
    agreement = mass_agreement(errors / peaks.scatter[own], peaks.worth[own])
    best = np.argmax(agreement @ peaks.worth[own] - shifts**2 / 2)
    return agreement[best], float(shifts[best] ** 2 / 2)


def _fragments(reading: _Reading, mz: Floats, area: Floats) -> tuple[Fragment, ...]:
    """Name each explained peak after the ion that gives the most of it."""
    ions, fragments = reading.ions, []
    for peak in np.unique(ions.lines[reading.areas > 0]):
        given = np.where(ions.lines == peak, reading.areas, 0)
        ion, isotope = np.unravel_index(np.argmax(given), given.shape)
        formula = hill_formula(ions.counts[ion]) + "+" * ions.charge[ion]
        fragments.append(Fragment(float(mz[peak]), float(area[peak]), formula, int(isotope)))
    return tuple(fragments)

"""Every ion that could be behind each peak of a spectrum, by its mass and its isotope peaks."""

from dataclasses import dataclass, fields
from functools import cache
from typing import Self

import numpy as np
from molmass import ELECTRON

from airchive.discovery.formula_odds import STRAY_LEVEL, composition_cost
from airchive.discovery.formula_rules import (
    ELEMENTS,
    MASSES,
    C,
    H,
    can_be_ion,
    isotope_patterns,
)
from airchive.model import Floats, Indices

MOST_ATOMS = {"N": 4, "O": 8, "S": 4, "Si": 8, "F": 30, "Cl": 10, "Br": 6, "I": 4}
MOST_HETERO_ELEMENTS = 4  # besides C and H, in one ion
HEAVIEST_ION = 700.0  # in u; heavier molecules are no gases

# Stated uncertainties mostly describe a peak's fit. Real mass axes are off by more than that:
AXIS_SHIFT = 12e-6  # relative, and common to all peaks of a spectrum
AXIS_SCATTER = (5e-6, 0.0005)  # from peak to peak: relative, and in u
WINDOW = 3.5  # standard deviations within which a formula is tried
FINE_STRUCTURE = 0.006  # in u: how far an isotopologue may lie from the mean of its nominal mass
UNRESOLVED = 1 / 3000  # a line this near to a peak, relative to its mass, may hide in it

AREA_TOLERANCE = 1.3  # the factor by which an isotope peak may differ from its natural share
# An isotope peak may be absent if it is under either of these:
FAINT_BESIDE_WEAKEST_PEAK = 3.0
FAINT_BESIDE_OWN_ION = 0.02
LEAST_SHARE_OF_PEAK = 0.25  # an ion whose isotope peaks allow it no more than this is dropped
STRONGEST_DOUBLY_CHARGED = 0.2  # of the base peak
DOUBLY_CHARGED_WORTH = 0.3  # they are rare, so a match is more often chance
MOST_IONS_OF_A_PEAK = 300  # the likeliest; this bounds the time


@dataclass(frozen=True)
class Peaks:
    """A spectrum in the order of m/z. Areas are relative to the base peak."""

    mz: Floats
    area: Floats
    uncertainty: Floats

    @property
    def scatter(self) -> Floats:
        """The standard deviation of each m/z, apart from a shift that all share."""
        return np.hypot(self.uncertainty, np.hypot(AXIS_SCATTER[0] * self.mz, AXIS_SCATTER[1]))

    @property
    def spread(self) -> Floats:
        """The standard deviation of each m/z in all."""
        return np.hypot(self.scatter, AXIS_SHIFT * self.mz)

    @property
    def worth(self) -> Floats:
        """The points for explaining each peak: the stronger and heavier, the more it tells."""
        return np.log1p(self.area / STRAY_LEVEL) * (1 + self.mz / self.mz[-1])

    def worth_of_part(self, peak: Indices, explained: Floats) -> Floats:
        """Return the points for explaining some of a peak's area: the rest is still a stray."""
        rest = np.maximum(self.area[peak] - explained, 0)
        kept = 1 - np.log1p(rest / STRAY_LEVEL) / np.log1p(self.area[peak] / STRAY_LEVEL)
        return self.worth[peak] * kept


@dataclass(frozen=True)
class Ions:
    """Possible ions, a row each. The columns of `lines` and `pattern` are their isotope peaks.

    Attributes:
        counts, charge: The formula.
        error: The first peak's m/z less the formula's.
        lines: The peak at each isotopologue's m/z, or -1. The first has only the lightest isotopes.
        pattern: Each isotopologue's natural abundance, relative to the first.
        area: The largest area of the first that the other peaks allow.
        points: What the ion earns at each of its lines.
    """

    counts: Indices
    charge: Indices
    error: Floats
    lines: Indices
    pattern: Floats
    area: Floats
    points: Floats

    @property
    def merit(self) -> Floats:
        """How good each ion is on its own."""
        return self.points.sum(axis=1) - composition_cost(self.counts)

    def take(self, rows: Indices) -> Self:
        """Return some of the ions."""
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))


def possible_ions(peaks: Peaks) -> Ions:
    """List the ions of each peak in turn, the singly charged and the likeliest first."""
    parts = []
    for peak, (mz, area) in enumerate(zip(peaks.mz, peaks.area, strict=True)):
        may_be_double = area < STRONGEST_DOUBLY_CHARGED and 2 * mz < peaks.mz[-1] + 1
        for charge in (1, 2) if may_be_double else (1,):
            ions = _ions_of_peak(peaks, peak, charge)
            order = np.argsort(-ions.merit, kind="stable")
            order = order[ions.area[order] >= LEAST_SHARE_OF_PEAK * area]
            parts.append(ions.take(order[:MOST_IONS_OF_A_PEAK]))
    return Ions(
        *(np.concatenate([getattr(p, field.name) for p in parts]) for field in fields(Ions))
    )


def mass_agreement(deviations: Floats, worth: Floats) -> Floats:
    """Return the share of a peak's worth that is left at so many standard deviations off.

    The cost is that of Student's t with 4 degrees of freedom, since blended peaks give outliers.
    A weak peak loses in proportion, and is worth nothing at the edge of the window.
    """
    cost, at_edge = (2.5 * np.log1p(np.square(z) / 4) for z in (deviations, WINDOW))
    return np.maximum(1 - cost / np.maximum(worth, at_edge), 0)


def formulae_near(mass: float, tolerance: float) -> Indices:
    """Return the atom counts of all ions whose lightest isotopes sum to a mass, in u.

    >>> from airchive.discovery.formula_rules import hill_formula
    >>> [hill_formula(counts) for counts in formulae_near(68.9952, 0.001)]
    ['CF3']
    """
    hetero, hetero_mass = _hetero_atoms()
    left = mass - hetero_mass[: np.searchsorted(hetero_mass, mass + tolerance)]
    found = []
    for carbons in range(int((mass + tolerance) / MASSES[C]) + 1):
        rest = left[left >= carbons * MASSES[C] - tolerance] - carbons * MASSES[C]
        hydrogens = np.rint(rest / MASSES[H])
        rows = np.flatnonzero(np.abs(rest - hydrogens * MASSES[H]) <= tolerance)
        counts = hetero[rows]
        counts[:, C], counts[:, H] = carbons, hydrogens[rows]
        found.append(counts[can_be_ion(counts) & counts.any(axis=1)])
    return np.concatenate(found)


@cache
def _hetero_atoms() -> tuple[Indices, Floats]:
    """Return all sets of atoms other than C and H, and their masses, the lightest first."""
    counts = np.zeros((1, len(ELEMENTS)), np.intp)
    for symbol, most in MOST_ATOMS.items():
        counts = np.repeat(counts, most + 1, axis=0)
        counts[:, ELEMENTS.index(symbol)] = np.arange(len(counts)) % (most + 1)
        is_simple = np.count_nonzero(counts, axis=1) <= MOST_HETERO_ELEMENTS
        counts = counts[is_simple & (counts @ MASSES <= HEAVIEST_ION)]
    counts = counts[np.argsort(counts @ MASSES, kind="stable")]
    return counts, counts @ MASSES


def _ions_of_peak(peaks: Peaks, peak: int, charge: int) -> Ions:
    spread, worth = peaks.spread, peaks.worth
    counts = formulae_near(
        charge * (peaks.mz[peak] + ELECTRON.mass), charge * WINDOW * spread[peak]
    )
    mass, share = isotope_patterns(counts)
    mz, pattern = mass / charge - ELECTRON.mass, share / share[:, :1]
    error = peaks.mz[peak] - mz[:, 0]
    mz += error[:, None]

    lines = _nearest(peaks.mz, mz)
    is_near = np.abs(peaks.mz[lines] - mz) <= WINDOW * spread[lines] + FINE_STRUCTURE
    lines = np.where(is_near & (pattern > 0), lines, -1)
    lines[:, 0] = peak

    summed = np.concatenate([[0], np.cumsum(peaks.area)])
    above, below = (np.searchsorted(peaks.mz, mz * (1 + side * UNRESOLVED)) for side in (1, -1))
    seen = np.maximum(summed[above] - summed[below], np.where(lines >= 0, peaks.area[lines], 0))
    faint = max(
        FAINT_BESIDE_WEAKEST_PEAK * peaks.area.min(), FAINT_BESIDE_OWN_ION * peaks.area[peak]
    )
    with np.errstate(divide="ignore"):
        allowed = np.min(np.maximum(AREA_TOLERANCE * seen, faint) / pattern, axis=1)
    area = np.minimum(allowed, peaks.area[peak])

    points = peaks.worth_of_part(lines, AREA_TOLERANCE * area[:, None] * pattern) * (lines >= 0)
    points *= mass_agreement(error / spread[peak], worth[peak])[:, None]
    points *= 1 if charge == 1 else DOUBLY_CHARGED_WORTH
    return Ions(counts, np.full(len(counts), charge), error, lines, pattern, area, points)


def _nearest(ordered: Floats, values: Floats) -> Indices:
    return np.searchsorted((ordered[1:] + ordered[:-1]) / 2, values)

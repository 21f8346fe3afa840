"""Formulae as rows of atom counts, and what valence and isotopes say of them.

Every function takes an array whose last axis follows `ELEMENTS`, so it judges many at once.
"""

import numpy as np
from molmass import ELEMENTS as PERIODIC_TABLE
from molmass import Formula

from airchive.model import Bools, Floats, Indices

ELEMENTS = ("C", "H", "N", "O", "S", "Si", "F", "Cl", "Br", "I")
C, H, N, O, S, SI, F, CL, BR, I = range(len(ELEMENTS))  # noqa: E741
SKELETON = [C, N, O, S, SI]
HALOGENS = [F, CL, BR, I]
VALENCES = np.array([4, 1, 3, 2, 2, 4, 1, 1, 1, 1])
# The lightest isotope of each of these elements is also its commonest.
MASSES = np.array([Formula(symbol).monoisotopic_mass for symbol in ELEMENTS])
PATTERN_LENGTH = 16  # in mass units; what lies beyond is under 0.1 % even of Br8 or Cl12


def counts_of(formula: str) -> Indices:
    """Return the atom counts of a formula.

    >>> counts_of("CF3CH2F").tolist()
    [2, 2, 0, 0, 0, 0, 4, 0, 0, 0]
    """
    counts = np.zeros(len(ELEMENTS), np.intp)
    for symbol, item in Formula(formula, parse_groups=False).composition().items():
        counts[ELEMENTS.index(symbol)] = item.count
    return counts


def hill_formula(counts: Indices) -> str:
    """Write a formula in Hill's order: C, H and then by alphabet, or all by alphabet without C.

    >>> hill_formula(counts_of("CHF2Cl")), hill_formula(counts_of("SF6"))
    ('CHClF2', 'F6S')
    """
    first = ELEMENTS[:2] if counts[C] else ()
    order = [*first, *sorted(set(ELEMENTS) - set(first))]
    atoms = ((symbol, counts[ELEMENTS.index(symbol)]) for symbol in order)
    return "".join(f"{symbol}{count if count > 1 else ''}" for symbol, count in atoms if count)


def unsaturation(counts: Indices) -> Floats:
    """Return the rings plus double bonds, 1 + Σ n·(valence − 2)/2. A radical's ends in a half.

    >>> float(unsaturation(counts_of("C6H6"))), float(unsaturation(counts_of("CF3")))
    (4.0, 0.5)
    """
    return 1 + counts @ (VALENCES - 2) / 2


def unsaturation_with_hexavalent_sulfur(counts: Indices) -> Floats:
    """Return the same where each sulfur atom may bind four more fluorine atoms, as in SF6."""
    return unsaturation(counts) + np.minimum(2 * counts[..., S], counts[..., F] // 2)


def can_be_ion(counts: Indices) -> Bools:
    """Return whether the atoms can hold together. N or O may carry an extra proton, as in H3O+."""
    takes_proton = (counts[..., N] + counts[..., O] > 0) & (counts[..., H] > 0)
    return unsaturation_with_hexavalent_sulfur(counts) >= -0.5 * takes_proton


def can_be_molecule(counts: Indices) -> Bools:
    """Return whether all valences can be paired, with no more multiple bonds than in C2H2 or N2.

    >>> [bool(can_be_molecule(counts_of(f))) for f in ("SF6", "COS", "CF3", "CF5", "C3")]
    [True, True, False, False, False]
    """
    rings = unsaturation(counts)
    return (
        (rings % 1 == 0)
        & (unsaturation_with_hexavalent_sulfur(counts) >= 0)
        & (rings <= counts[..., SKELETON].sum(axis=-1))
        & (counts.sum(axis=-1) > 1)
        # No atom has more bonds than the others can take: CF2 and CH2 are no molecules.
        & (counts @ VALENCES >= 2 * np.max(VALENCES * (counts > 0), axis=-1))
        | (counts == counts_of("CO")).all(axis=-1)  # the one stable gas with divalent carbon
    )


def _element_transforms() -> tuple[np.ndarray, np.ndarray]:
    """Return the Fourier transforms of each element's abundances, and of abundance × added mass."""
    abundance, weighted = np.zeros((2, len(ELEMENTS), 2 * PATTERN_LENGTH))
    for row, symbol in enumerate(ELEMENTS):
        isotopes = PERIODIC_TABLE[symbol].isotopes
        for number, isotope in isotopes.items():
            step = number - min(isotopes)
            abundance[row, step] = isotope.abundance
            weighted[row, step] = isotope.abundance * (isotope.mass - MASSES[row])
    return np.fft.rfft(abundance), np.fft.rfft(weighted)


_ABUNDANCES, _ADDED_MASSES = _element_transforms()


def isotope_patterns(counts: Indices) -> tuple[Floats, Floats]:
    """Return the mean mass and the share of the isotopologues 0, 1, 2 … mass units above the first.

    A pattern is the convolution of its atoms' patterns, which is a product of their Fourier
    transforms (Rockwood et al. 1995).

    >>> mass, share = isotope_patterns(counts_of("CCl3"))
    >>> mass[[0, 2]].round(4).tolist(), share[[0, 2]].round(3).tolist()
    ([116.9066, 118.9036], [0.43, 0.413])
    """
    transform = np.exp(counts @ np.log(_ABUNDANCES))
    share = np.fft.irfft(transform)[..., :PATTERN_LENGTH]
    added = np.fft.irfft(transform * (counts @ (_ADDED_MASSES / _ABUNDANCES)))[..., :PATTERN_LENGTH]
    share = np.where(share > 1e-9, share, 0)  # the rest is rounding
    return (counts @ MASSES)[..., None] + added / np.where(share > 0, share, np.inf), share

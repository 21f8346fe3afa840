"""How unlikely a molecule is, given the ions that it would have to yield by electron ionisation.

A cost is in points, which are meant as natural logarithms of odds. The rules are the textbook's
(McLafferty and Tureček 1993). Their sizes are judgements, and none names a compound.
"""

import numpy as np

from airchive.discovery.formula_rules import (
    BR,
    CL,
    HALOGENS,
    SKELETON,
    C,
    F,
    H,
    I,
    counts_of,
    unsaturation,
)
from airchive.model import Floats, Indices

# The simplest formula that explains the peaks is the likeliest. In the order of `ELEMENTS`:
ELEMENT_COSTS = np.array([0, 0, 1.5, 1, 1.5, 2, 1, 1, 1.5, 2])
ATOM_COSTS = np.array([0.3, 0, 1.2, 0.5, 0.8, 0.4, 0.15, 0.3, 0.4, 0.6])
USUAL_PARTS = 50  # how many formulae fit within that of a usual gas, such as C2H2F4
STRAY_LEVEL = 0.003  # of the base peak: peaks below this are as likely as not from other gases
# Each element of a molecule is in ions that make a fair share of the signal. One that only faint
# ions hold comes from other gases, or from the water and air in the ion source.
FAIR_SHARE = 0.1
FAINT_ELEMENT_COST = 2.0  # for each factor e below that share, down to the level of strays

# What lies between a molecule and its nearest ion. M − H seldom shows without M itself.
FIRST_LOSS_COSTS = {
    **dict.fromkeys(("F", "Cl", "Br", "I"), 1.0),
    "CH3": 1.5,
    **dict.fromkeys(("HF", "HCl", "HBr", "H2O"), 2.5),
    **dict.fromkeys(("CF3", "C2H5", "OH", "CH3O", "NO2"), 3.0),
    **dict.fromkeys(("C3H7", "C4H9", "CHF2", "C2F5"), 3.5),
    "H": 5.0,
}
FIRST_LOSSES = np.array([counts_of(loss) for loss in FIRST_LOSS_COSTS])
OTHER_LOSS_COST = 6.0
LOST_UNSATURATED_ION_COST = 1.0  # for each ring or double bond: they steady the molecular ion

# These apply in full if all of the signal is at fault.
EXTRA_PIECE_COST = 6.0
STRONG_BOND_COST = 20.0
_UNSTABLE = np.array([counts_of(loss) for loss in ("CH2", "N")])


def composition_cost(counts: Indices) -> Floats:
    """Return the cost of formulae before any spectrum is seen: for each element and each atom."""
    return (counts > 0) @ ELEMENT_COSTS + counts @ ATOM_COSTS


def credit(points: Floats, molecule: Indices) -> Floats:
    """Return what a molecule gets of an ion's points: the more parts it has, the less each tells.

    A peak is a stray, or one of the molecule's Z possible parts. So the odds e^points − 1 that it
    is no stray are divided by Z, relative to that of a usual gas.
    """
    parts = np.prod(molecule + 1, axis=-1)
    with np.errstate(divide="ignore"):
        log_odds = points + np.log(-np.expm1(-points))
    return np.logaddexp(0, log_odds + np.log(USUAL_PARTS / parts))


def fragmentation_cost(molecule: Indices, ions: Indices, shares: Floats) -> float:
    """Return the cost of a molecule's yielding these ions, each with its share of the signal."""
    losses = molecule - ions
    return float(
        FAINT_ELEMENT_COST * _faintness(shares @ (ions[:, molecule > 0] > 0)).sum()
        + _first_loss_cost(molecule, losses, shares)
        + EXTRA_PIECE_COST * shares @ _extra_pieces(molecule, losses)
        + STRONG_BOND_COST * _share_from_strong_bonds(ions, losses, shares) ** 2
        + np.log1p(_share_with_shifted_halogen(molecule, ions, shares) / STRAY_LEVEL)
    )


def _first_loss_cost(molecule: Indices, losses: Indices, shares: Floats) -> float:
    """Return the cost of the best witness to the whole molecule: its own ion, or a usual loss."""
    is_usual = (losses[:, None] == FIRST_LOSSES).all(axis=2)
    costs = np.where(is_usual, list(FIRST_LOSS_COSTS.values()), OTHER_LOSS_COST).min(axis=1)
    costs += LOST_UNSATURATED_ION_COST * max(float(unsaturation(molecule)), 0)
    return float(np.min(costs * losses.any(axis=1) + _faintness(shares)))


def _faintness(shares: Floats) -> Floats:
    """Return by how many factors e shares of the signal fall short of a fair one."""
    return np.log(FAIR_SHARE / np.clip(shares, STRAY_LEVEL, FAIR_SHARE))


def _extra_pieces(molecule: Indices, losses: Indices) -> Floats:
    """Count the neutrals beyond one that each loss needs: H5 is three, so two.

    Hexavalent sulfur sheds fluorine freely. Bare carbon, CH2 and N are as unlikely as one more.
    """
    spare_fluorine = max(-float(unsaturation(molecule)), 0)
    pieces = np.ceil(np.maximum(-unsaturation(losses) - spare_fluorine, 0))
    skeleton = losses[:, SKELETON].sum(axis=1)
    others = losses.sum(axis=1) - skeleton
    is_bare_carbon = (skeleton == losses[:, C]) & (others < skeleton)
    return pieces + (is_bare_carbon | (losses[:, None] == _UNSTABLE).all(axis=2).any(axis=1))


def _share_from_strong_bonds(ions: Indices, losses: Indices, shares: Floats) -> float:
    """Return the share of ions that lost only single atoms, yet kept one that is held less firmly.

    Carbon lets go of I first, then Br, Cl, and last F or H. So CCl3+ as the base peak points to
    CCl4, and not to CHCl3 or CCl3F. A molecular ion too frail to be seen breaks elsewhere than at
    a hydrogen, so C4H9+ as the base peak and heaviest ion points to C5H12, and not to C4H10.
    """
    atoms, looseness = [H, F, CL, BR, I], np.array([1, 1, 2, 3, 4])
    lost = np.max(looseness * (losses[:, atoms] > 0), axis=1)
    kept = np.max(looseness * (ions[:, atoms] > 0), axis=1)
    only_atoms = ~losses[:, SKELETON].any(axis=1) & (lost > 0)
    only_hydrogen = (losses[:, H] == losses.sum(axis=1)) & losses.any(axis=1).all()
    return float(shares[(only_atoms & (kept > lost)) | only_hydrogen].sum())


def _share_with_shifted_halogen(molecule: Indices, ions: Indices, shares: Floats) -> float:
    """Return the share of ions that need a halogen atom to have moved within the molecule.

    Two ions with no skeleton element in common, such as CF3+ and SF5+, come from different parts.
    So the molecule holds the halogens of both, or the weaker ion is a rearrangement.
    """
    skeleton, halogens = ions[:, SKELETON] > 0, ions[:, HALOGENS]
    has_skeleton = skeleton.sum(axis=1) > 0
    are_apart = ~(skeleton @ skeleton.T) & has_skeleton & has_skeleton[:, None]
    too_many = (halogens[:, None] + halogens > molecule[HALOGENS]).any(axis=2)
    return float(shares[(are_apart & too_many & (shares[:, None] < shares)).any(axis=1)].sum())

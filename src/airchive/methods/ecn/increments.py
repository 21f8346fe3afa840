"""The effective carbon number of a structure: its carbon count plus an increment a group."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

# Sternberg et al. (1962), as Faiola et al. (2012) list it in their Table 1.
_STERNBERG = {
    "quaternary_carbon": 0.0,  # Faiola et al. propose −0.25, but call it unresolved
    "olefinic_carbon": -0.05,
    "acetylenic_carbon": 0.30,
    "aromatic_ring": 0.0,
    "carbonyl": -1.0,
    "carboxyl": -1.0,
    "ester": -0.25,
    "ether": -1.0,
    "nitrile": -0.7,
    "primary_alcohol": -0.6,
    "secondary_alcohol": -0.75,
    "tertiary_alcohol": -0.25,
    "primary_amine": -0.6,
    "secondary_amine": -0.75,
    "tertiary_amine": -0.25,
}
INCREMENTS = {"sternberg": _STERNBERG, "faiola": _STERNBERG | {"aromatic_ring": -0.54}}

# Each match counts once, and covers the atoms that it spans. An ester is also a carbonyl.
_PATTERNS = {
    "quaternary_carbon": "[CX4;$(C([#6])([#6])([#6])[#6])]",
    "olefinic_carbon": "[C;$(C=C)]",
    "acetylenic_carbon": "[C;$(C#C)]",
    "aromatic_ring": "c1ccccc1",
    "carbonyl": "[OX1;$(O=[#6X3]);!$(O=C[OX2H1])]",
    "carboxyl": "[CX3](=O)[OX2H1]",
    "ester": "[OX2;$(O([CX3]=O)[#6])]",
    "ether": "[OX2;$(O([#6])[#6]);!$(O[CX3]=O)]",
    "furan": "o1cccc1",
    "phenol": "[OX2H1;$(Oc)]",
    "primary_alcohol": "[OX2H1;$(O[CX4;H2,H3])]",
    "secondary_alcohol": "[OX2H1;$(O[CX4H1])]",
    "tertiary_alcohol": "[OX2H1;$(O[CX4H0])]",
    "primary_amine": "[NX3H2;$(N[CX4])]",
    "secondary_amine": "[NX3H1;$(N([CX4])[CX4])]",
    "tertiary_amine": "[NX3H0;$(N([CX4])([CX4])[CX4])]",
    "nitrile": "[CX2]#[NX1]",
    "nitro": "[N+;$(N[#6])](=O)[O-]",
    "sulfur": "[#16]",
    "fluorine": "[F]",
    "chlorine": "[Cl]",
    "bromine": "[Br]",
    "iodine": "[I]",
}
GROUPS = tuple(_PATTERNS)


class StructureError(ValueError):
    """A SMILES gives no ECN. The message goes on from "the SMILES ...", and has the remedy."""


@dataclass(frozen=True)
class Structure:
    """What a SMILES says. `groups` has the atoms of each occurrence of each functional group."""

    carbon_number: int
    molar_mass: float
    groups: dict[str, tuple[tuple[int, ...], ...]]
    special_atoms: dict[int, str]


def read_smiles(smiles: str) -> Structure:
    """Return the structure of one molecule."""
    try:
        from rdkit import Chem, rdBase
    except ImportError:
        raise StructureError(
            "needs RDKit. In your clone of airchive, run `pip install '.[smiles]'`, or fill in "
            "the `ecn` column."
        ) from None
    with rdBase.BlockLogs():
        molecule = Chem.MolFromSmiles(smiles) if len(smiles.split()) == 1 else None
    if molecule is None or len(Chem.GetMolFrags(molecule)) != 1:
        raise StructureError("is not that of one molecule. Correct it, or give an `ecn` instead.")
    atoms = list(molecule.GetAtoms())
    hydrogen = Chem.GetPeriodicTable().GetAtomicWeight(1)
    return Structure(
        carbon_number=sum(atom.GetSymbol() == "C" for atom in atoms),
        molar_mass=sum(atom.GetMass() + hydrogen * atom.GetTotalNumHs() for atom in atoms),
        groups={
            group: molecule.GetSubstructMatches(Chem.MolFromSmarts(pattern))
            for group, pattern in _PATTERNS.items()
        },
        special_atoms={atom.GetIdx(): atom.GetSymbol() for atom in atoms if not _plain(atom)},
    )


def _plain(atom: Any) -> bool:
    """Tell whether an atom needs no rule: a hydrogen or carbon with no charge or lone electron."""
    unusual = atom.GetFormalCharge() or atom.GetNumRadicalElectrons()
    return atom.GetSymbol() in ("C", "H") and not unusual


def theoretical_ecn(structure: Structure, increments: Mapping[str, float]) -> float:
    """Return ECN = carbon count + Σ increments (Faiola et al., 2012, Table 3).

    Ethanol has two carbons and a primary alcohol:

    >>> ethanol = Structure(2, 46.07, {"primary_alcohol": ((2,),)}, {2: "O"})
    >>> theoretical_ecn(ethanol, INCREMENTS["sternberg"])
    1.4
    """
    known = {group: found for group, found in structure.groups.items() if group in increments}
    covered = {atom for found in known.values() for match in found for atom in match}
    if bare := {i: symbol for i, symbol in structure.special_atoms.items() if i not in covered}:
        lacking = [
            group for group, found in structure.groups.items() if found and group not in known
        ]
        own = f"Add {' and '.join(lacking)} to `own_increments`, or give" if lacking else "Give"
        raise StructureError(
            f"has an atom ({', '.join(sorted(set(bare.values())))}) that no increment covers. "
            f"{own} the compound an `ecn`, or remove its SMILES."
        )
    ecn = round(structure.carbon_number + sum(increments[g] * len(f) for g, f in known.items()), 9)
    if ecn <= 0:
        raise StructureError(
            f"gives an ECN of {ecn:g}, so an FID cannot see it. Remove the SMILES."
        )
    return float(ecn)

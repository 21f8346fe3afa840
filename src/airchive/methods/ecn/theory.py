"""What the compounds table says of each compound's response in an FID."""

import re

import numpy as np
import pandas as pd

from airchive.methods.ecn.increments import (
    INCREMENTS,
    StructureError,
    read_smiles,
    theoretical_ecn,
)
from airchive.settings.ecn import EcnSettings

_STEMS = "meth eth prop but pent hex hept oct non dec undec dodec tridec tetradec pentadec hexadec"
_ALKANES = {f"{stem}ane": n for n, stem in enumerate(_STEMS.split(), start=1)}
_COLUMNS = ["ecn", "carbon_number", "molar_mass", "n_alkane"]


def theory(compounds: pd.DataFrame, settings: EcnSettings) -> tuple[pd.DataFrame, list[str]]:
    """Return `ecn`, `carbon_number`, `molar_mass` and `n_alkane` by compound, and the faults.

    The `ecn` column outranks `smiles`. An alkane needs neither, if its formula or name shows it.
    """
    increments = INCREMENTS[settings.increments] | dict(settings.own_increments.items())
    given = compounds.reindex(columns=["compound", "smiles", "formula", "ecn"])
    given = given.astype({"smiles": object, "formula": object}).fillna(
        {"smiles": "", "formula": ""}
    )
    rows, faults = {}, []
    for name, smiles, formula, ecn in given.itertuples(index=False):
        chain = _chain_length(name, smiles)
        carbons, mass, alkane = _read_formula(
            formula or (f"C{chain}H{2 * chain + 2}" if chain else "")
        )
        if smiles:
            try:
                structure = read_smiles(smiles)
                if formula and np.isfinite(carbons) and carbons != structure.carbon_number:
                    faults.append(
                        f"the SMILES of '{name}' has {structure.carbon_number} carbons, but its "
                        f"formula is {formula}. Correct one of them in the compounds table."
                    )
                carbons, mass = structure.carbon_number, structure.molar_mass
                ecn = theoretical_ecn(structure, increments) if np.isnan(ecn) else ecn
            except StructureError as error:
                if np.isnan(ecn):
                    faults.append(
                        f"the SMILES of '{name}' in the compounds table, {smiles}, {error}"
                    )
        elif alkane and np.isnan(ecn):
            ecn = carbons
        if ecn <= 0:
            faults.append(
                f"the ecn of '{name}' in the compounds table is {ecn:g}. Make it positive."
            )
        rows[name] = (ecn if ecn > 0 else np.nan, float(carbons), mass, chain > 0)
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=_COLUMNS), faults


def _chain_length(name: str, smiles: str) -> int:
    """Return the carbons of an n-alkane, and 0 for anything else."""
    if smiles:
        return len(smiles) if set(smiles) == {"C"} else 0
    return _ALKANES.get(re.sub(r"^n[-_ ]", "", name.strip().casefold()), 0)


def _read_formula(formula: str) -> tuple[float, float, bool]:
    """Return the carbon count, the molar mass in g/mol, and whether it is an alkane's formula."""
    if not formula:
        return np.nan, np.nan, False
    from molmass import Formula

    try:
        parsed = Formula(formula)
        atoms = {symbol: item.count for symbol, item in parsed.composition().items()}
    except ValueError:
        return np.nan, np.nan, False
    carbons = atoms.get("C", 0)
    return carbons, parsed.mass, atoms == {"C": carbons, "H": 2 * carbons + 2}

"""Which ion a compound is measured on, and what share of the compound's ions that is."""

import math
from dataclasses import dataclass

import pandas as pd
from molmass import ELECTRON, ELEMENTS, Formula, FormulaError

# The ions that the method itself needs: H3(18)O+, its water cluster, and CCl3+ twice.
REFERENCE_IONS = {"primary": 21.0221, "cluster": 39.0327, "ccl3": 116.9060, "ccl3_37": 118.9031}
SAME_ION = 0.003  # in m/z; no PTR-TOF parts ions that are closer
_AGREEMENT = 0.012  # allows an m/z cut to two decimals, and tells CH4 from O (0.036)


@dataclass(frozen=True)
class Ion:
    """`isotope_fraction` is NaN where no formula gives it. `warning` is for the user."""

    mz: float
    isotope_fraction: float = math.nan
    warning: str = ""


def isotopologues(formula: str) -> list[Ion]:
    """Return a singly charged ion at each nominal mass, the one of the commonest isotopes first.

    >>> round(isotopologues("CCl3")[0].isotope_fraction, 4)
    0.4302
    """
    parsed = Formula(formula)
    main = parsed.isotope
    others = [
        Ion(entry.mass - ELECTRON.mass, entry.fraction)
        for entry in parsed.spectrum(min_fraction=1e-4).values()
        if entry.massnumber != main.massnumber
    ]
    return [Ion(main.mass - ELECTRON.mass, main.abundance), *others]


def identify_ion(mz: float, formula: str) -> Ion:
    """Return the ion for a row of the compounds table, or raise ValueError with the remedy.

    A formula is the neutral's, which gains a proton. It is the ion's own if it ends in "+", if
    it has an odd number of electrons (as no stable neutral that takes a proton has), or if only
    that agrees with `mz`. A whole-numbered `mz` just picks the isotopologue.
    """
    nominal = not math.isnan(mz) and mz == round(mz)
    if not formula and math.isnan(mz):
        raise ValueError("it has neither an mz nor a formula. Give at least one.")
    if formula:
        readings = [isotopologues(reading) for reading in _readings(formula)]
        if math.isnan(mz):
            return readings[0][0]
        mains_first = [ions[0] for ions in readings] + [i for ions in readings for i in ions[1:]]
        for ion in mains_first:
            if abs(ion.mz - mz) < (0.5 if nominal else _AGREEMENT):
                return ion
    if nominal:
        raise ValueError(
            f"its mz {mz:g} is a nominal mass, which misses the peak. Give the exact m/z, or the "
            "formula of that ion."
        )
    if not formula:
        return Ion(mz)
    warning = (
        f"{formula} gives m/z {readings[0][0].mz:.3f}, but its mz is {mz:g}. That mz is measured, "
        "with no correction for isotopes. For a fragment, give the ion's formula, as in C6H9+."
    )
    return Ion(mz, warning=warning)


def isotope_fraction(formula: str) -> float:
    """Return the share of a compound's ions that have only the commonest isotopes."""
    return identify_ion(math.nan, formula).isotope_fraction


def _readings(formula: str) -> list[str]:
    """Return the ions that a formula can mean, the likelier first."""
    bare = "".join(formula.split()).rstrip("+⁺")
    try:
        parsed = Formula(bare, parse_groups=False, parse_oligos=False, parse_fractions=False)
        electrons = sum(
            ELEMENTS[symbol.lstrip("0123456789")].number * item.count
            for symbol, item in parsed.composition().items()
        )
    except (FormulaError, KeyError):
        electrons = 0
    if not electrons:
        raise ValueError(
            f"'{formula}' is not a formula. Write it as in C3H6O, or C3H7O+ for an ion."
        )
    if formula.strip().endswith(("+", "⁺")):
        return [parsed.formula]
    readings = [parsed.formula + "H", parsed.formula]
    return readings[::-1] if electrons % 2 else readings


def ions_of(compounds: pd.DataFrame) -> list[Ion]:
    """Return the ion of each compound."""
    rows = zip(compounds["mz"], compounds["formula"], strict=True)
    return [identify_ion(float(mz), str(formula)) for mz, formula in rows]

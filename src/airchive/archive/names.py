"""The names of archives, and of their compounds in the CF conventions."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable

from airchive.files import slug
from airchive.tables.text import folded

# CF's word for a substance, and the other names that stations use for it.
_CF_SUBSTANCES = {
    "acetaldehyde": "ethanal",
    "acetic_acid": "",
    "aceto_nitrile": "CH3CN",
    "acetone": "propanone",
    "alpha_pinene": "a-pinene α-pinene",
    "ammonia": "NH3",
    "benzene": "C6H6",
    "beta_pinene": "b-pinene β-pinene",
    "butane": "n-butane",
    "carbon_dioxide": "CO2",
    "carbon_monoxide": "CO",
    "carbon_tetrachloride": "CCl4 tetrachloromethane",
    "carbon_tetrafluoride": "CF4 PFC-14",
    "carbonyl_sulfide": "COS OCS",
    "cfc11": "CCl3F",
    "cfc113": "",
    "cfc113a": "",
    "cfc114": "",
    "cfc115": "",
    "cfc12": "CCl2F2",
    "chloroform": "CHCl3",
    "dichloromethane": "CH2Cl2",
    "dimethyl_sulfide": "DMS",
    "ethane": "C2H6",
    "ethanol": "",
    "ethene": "C2H4 ethylene",
    "ethyne": "C2H2 acetylene",
    "formaldehyde": "HCHO",
    "formic_acid": "",
    "halon1202": "H-1202",
    "halon1211": "H-1211",
    "halon1301": "H-1301",
    "halon2402": "H-2402",
    "hcc140a": "CH3CCl3 methyl-chloroform",
    "hcfc124": "",
    "hcfc141b": "",
    "hcfc142b": "",
    "hcfc22": "",
    "hfc125": "",
    "hfc134a": "",
    "hfc143a": "",
    "hfc152a": "",
    "hfc227ea": "",
    "hfc23": "",
    "hfc236fa": "",
    "hfc245fa": "",
    "hfc32": "",
    "hfc365mfc": "",
    "hfc4310mee": "",
    "isoprene": "",
    "limonene": "",
    "methane": "CH4",
    "methanol": "CH3OH",
    "methyl_bromide": "CH3Br",
    "methyl_chloride": "CH3Cl",
    "molecular_hydrogen": "H2 hydrogen",
    "nitrogen_monoxide": "NO",
    "nitrogen_trifluoride": "NF3",
    "nitrous_oxide": "N2O",
    "perchloroethene": "PCE C2Cl4 tetrachloroethene",
    "pfc116": "C2F6",
    "pfc218": "C3F8",
    "pfc318": "c-C4F8",
    "propane": "C3H8",
    "propene": "propylene",
    "sulfur_hexafluoride": "SF6",
    "sulfuryl_fluoride": "SO2F2",
    "toluene": "",
}


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


STANDARD_NAMES = {
    _letters(name): f"mole_fraction_of_{substance}_in_air"
    for substance, others in _CF_SUBSTANCES.items()
    for name in (substance, *others.split())
}


def standard_name(compound: str) -> str | None:
    """Return the CF standard name of a compound's mole fraction, if CF has one."""
    return STANDARD_NAMES.get(_letters(compound))


def gas_key(compound: str) -> str:
    """Return what all names of one gas share, so that instruments' tables may differ.

    >>> gas_key("CFC-11") == gas_key("CCl3F"), gas_key("1,2-DCE") == gas_key("12-DCE")
    (True, False)
    """
    return standard_name(compound) or folded(compound)


def other_names(compound: str) -> list[str]:
    """Return all usual names of a compound that CF knows, and else none."""
    for substance, others in _CF_SUBSTANCES.items():
        if _letters(compound) in map(_letters, names := [substance, *others.split()]):
            return names
    return []


def distinct_slugs(names: Iterable[str]) -> dict[str, str]:
    """Return each name's part in a file's name. Names that would share one get a suffix."""
    slugs = {name: slug(name) for name in names}
    uses = Counter(slugs.values())
    return {
        name: part
        if uses[part] == 1 or part == name
        else f"{part}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"
        for name, part in slugs.items()
    }

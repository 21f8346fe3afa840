import sys

import numpy as np
import pandas as pd
import pytest
from ecn.running import compounds
from pydantic import ValidationError

from airchive.methods.ecn.increments import GROUPS
from airchive.methods.ecn.method import check_ecn
from airchive.methods.ecn.theory import theory
from airchive.settings.ecn import EcnSettings, Group


def one(settings=None, compound="x", **columns):
    table, faults = theory(
        pd.DataFrame([{"compound": compound, **columns}]), EcnSettings(**settings or {})
    )
    return table.iloc[0], " ".join(faults)


@pytest.mark.parametrize(
    ("smiles", "expected"),
    [
        ("C=C", 2 - 0.1),
        ("C=C=C", 3 - 0.15),
        ("C#C", 2 + 0.6),
        ("c1ccccc1", 6),
        ("C=Cc1ccccc1", 8 - 0.1),
        ("CC(C)=O", 3 - 1),
        ("CC=O", 2 - 1),
        ("CC(=O)O", 2 - 1),
        ("CCOC(C)=O", 4 - 1 - 0.25),
        ("CCOC=O", 3 - 1 - 0.25),
        ("CCOCC", 4 - 1),
        ("CC#N", 2 - 0.7),
        ("CO", 1 - 0.6),
        ("OCCO", 2 - 1.2),
        ("CC(C)O", 3 - 0.75),
        ("CC(C)(C)O", 4 - 0.25),
        ("CCN", 2 - 0.6),
        ("CCNCC", 4 - 0.75),
        ("CCN(CC)CC", 6 - 0.25),
        ("[2H]C([2H])([2H])C(O)C", 3 - 0.75),
    ],
)
def test_sternbergs_increments(smiles, expected):
    row, faults = one({"increments": "sternberg"}, smiles=smiles)
    assert (row["ecn"], faults) == (pytest.approx(expected), "")


@pytest.mark.parametrize(
    ("smiles", "expected"),
    [("c1ccccc1", 5.46), ("C1=CC=CC=C1", 5.46), ("c1ccc2ccccc2c1", 8.92), ("C1=CCCC=C1", 5.8)],
)
def test_faiola_counts_aromatic_rings_however_they_are_written(smiles, expected):
    assert one(smiles=smiles)[0]["ecn"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("smiles", "atom"),
    [
        ("ClCCl", "Cl"),
        ("CSC", "S"),
        ("Oc1ccccc1", "O"),
        ("c1ccoc1", "O"),
        ("c1ccncc1", "N"),
        ("CC(N)=O", "N"),
        ("COOC", "O"),
        ("CCO[N+](=O)[O-]", "N, O"),
        ("C[Si](C)(C)C", "Si"),
        ("[CH3]", "C"),
    ],
)
def test_an_atom_without_a_rule_is_an_error(smiles, atom):
    row, faults = one(smiles=smiles)
    assert np.isnan(row["ecn"])
    assert f"'x' in the compounds table, {smiles}, has an atom ({atom})" in faults


@pytest.mark.parametrize("smiles", ["C1CC", "CC.CC", "pinene", "CC CC", "C=O"])
def test_a_smiles_that_gives_no_ecn_is_an_error(smiles, capfd):
    row, faults = one(smiles=smiles)
    assert np.isnan(row["ecn"]) and smiles in faults
    assert capfd.readouterr().err == ""


def test_own_increments_replace_and_extend_the_set():
    assert "Add chlorine to `own_increments`" in one(smiles="ClCC(Cl)=O")[1]
    own = {"own_increments": {"chlorine": -0.12, "carbonyl": -0.8}}
    assert one(own, smiles="ClCC(Cl)=O")[0]["ecn"] == pytest.approx(2 - 0.24 - 0.8)
    assert set(Group.__args__) == set(GROUPS)


def test_the_ecn_column_outranks_smiles():
    assert one(smiles="CCCC", ecn=3.9)[0]["ecn"] == 3.9
    row, faults = one(smiles="CSC", ecn=1.7)
    assert (row["ecn"], row["carbon_number"], faults) == (1.7, 2, "")


def test_alkanes_need_neither():
    assert one(compound="n-Octane")[0]["ecn"] == 8
    assert one(formula="C5H12")[0]["ecn"] == 5
    assert np.isnan(one(formula="C5H10")[0]["ecn"])
    assert np.isnan(one(compound="cyclooctane")[0]["ecn"])


def test_molar_mass_from_either_column():
    assert one(smiles="CC1=CCC(CC1)C(C)=C")[0]["molar_mass"] == pytest.approx(136.24, abs=0.01)
    assert one(formula="C10H16")[0]["molar_mass"] == pytest.approx(136.24, abs=0.01)
    assert "has 9 carbons" in one(smiles="C1=CCC(CC1)C(C)=C", formula="C10H16")[1]


def test_without_rdkit_the_column_works_and_smiles_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "rdkit", None)
    row, faults = one(smiles="C=CC(C)=C", ecn=4.8, formula="C5H8")
    assert (row["ecn"], row["carbon_number"], faults) == (4.8, 5, "")
    assert ".[smiles]" in one(smiles="C=CC(C)=C")[1]


def test_check_finds_what_each_role_lacks():
    settings = EcnSettings(
        reference="toluene",
        volume_unit="mL",
        masses={"L": {"nanograms": {"limonene": 1}}},
        impurities={"L": {"limonene": "myrcene"}},
    )
    assert check_ecn(compounds(), settings) == []
    faults = " ".join(check_ecn(compounds(smiles={}), settings))
    for part in ("'toluene' is a reference", "'limonene' is weighed", "'myrcene' is an impurity"):
        assert part in faults
    assert "no compound has an ECN" in check_ecn(compounds(smiles={})[:1], EcnSettings())[0]


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ({"masses": {"L": {"nanograms": {"x": 1}}}}, "volume_unit"),
        ({"increments": {"ether": -1}}, "own_increments"),
        ({"internal_standard": "x"}, "no standard 'x'"),
        ({"impurities": {"B": {"x": "y"}}}, "no standard 'B'"),
        ({"impurities": {"A": {"x": "x"}}}, "its own impurity"),
    ],
)
def test_settings_that_cannot_work(section, words):
    with pytest.raises(ValidationError, match=words):
        EcnSettings.model_validate(section, context={"standard": ["A"], "compound": ["x", "y"]})


@pytest.mark.parametrize(
    "smiles, plain, lowered",
    [("CCC(C)(C)C", 6, 5.75), ("CC(C)C(C)C", 6, 6), ("C=CC(C)(C)O", 4.65, 4.65)],
)
def test_a_quaternary_carbon_counts_only_on_request(smiles, plain, lowered):
    """2,2-Dimethylbutane has one. Its isomer has none, nor has the tertiary alcohol MBO."""
    assert one(smiles=smiles)[0]["ecn"] == plain
    assert one({"own_increments": {"quaternary_carbon": -0.25}}, smiles=smiles)[0]["ecn"] == lowered

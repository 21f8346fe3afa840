"""Formulae from accurate masses, and `airchive formula`."""

import io

import numpy as np
import pandas as pd
import pytest
from discovery.fragment_lists import other_gases, real_spectra, simulated_spectrum
from molmass import ELECTRON, Formula
from typer.testing import CliRunner

from airchive.cli import app
from airchive.discovery.formula_rules import counts_of, isotope_patterns
from airchive.discovery.formulae import rank_formulae
from airchive.tables.fragments import read_fragments


def spectrum(**heights):
    return simulated_spectrum(heights, np.random.default_rng(0), strays=0)


def first(**heights):
    return rank_formulae(*spectrum(**heights))[0]


@pytest.mark.parametrize("formula", ["C2Br2F4", "C4Cl6", "C7H21O4Si4", "C2H6S2", "CH3I", "N2O"])
def test_isotope_patterns_are_those_of_molmass(formula):
    mass, share = isotope_patterns(counts_of(formula))
    lightest = Formula(formula).nominal_mass
    for line in Formula(formula).spectrum(min_fraction=1e-12).values():
        if line.fraction > 1e-4:
            assert share[line.massnumber - lightest] == pytest.approx(line.fraction, rel=1e-4)
            assert mass[line.massnumber - lightest] == pytest.approx(line.mass, abs=1e-5)


def test_real_spectra(real_data):
    right = [
        rank_formulae(*peaks)[0].formula == true for _, true, _, peaks in real_spectra(real_data)
    ]
    assert len(right) == 36
    assert sum(right) >= 31


def test_simulated_spectra_of_every_family():
    rng, right = np.random.default_rng(7), {}
    for family, _, formula, held_back, heights in other_gases():
        if held_back:
            best = rank_formulae(*simulated_spectrum(heights, rng))[0]
            right.setdefault(family, []).append(best.formula == formula)
    assert all(map(any, right.values()))
    assert np.concatenate(list(right.values())).mean() > 0.8


def test_the_loosest_atom_is_the_one_that_was_lost():
    best = first(CBr3=100, CBr2=15, CBr=20, Br=15)
    assert (best.formula, best.has_molecular_ion) == ("CBr4", False)


def test_a_molecule_is_pieced_together_from_fragments():
    assert first(CF3=100, CH2Br=60).formula == "C2H2BrF3"


def test_isotope_peaks_are_named_after_their_ion():
    best = first(CH3Br=100, CH2Br=15)
    assert best.has_molecular_ion
    assert best.explained > 0.99
    named = {round(ion.mz): (ion.formula, ion.isotope) for ion in best.fragments}
    assert named[94] == ("CH3Br+", 0)
    assert named[96] == ("CH3Br+", 2)


def test_a_weak_peak_of_another_gas_is_left_unexplained():
    best = first(C6H6=100, C6H5=20, C4H4=20, C4H3=20, C3H3=10, CCl2F=2)
    assert best.formula == "C6H6"
    assert max(ion.mz for ion in best.fragments) < 81


def test_a_doubly_charged_ion_is_known():
    mz, area, _ = spectrum(C7H7=100, C7H8=60, C5H5=12)
    half = Formula("C7H7").monoisotopic_mass / 2 - ELECTRON.mass
    best = rank_formulae([*mz, half], [*area, 0.03])[0]
    assert (best.formula, best.fragments[0].formula) == ("C7H8", "C7H7++")


def test_order_scale_and_empty_peaks_change_nothing():
    mz, area, _ = spectrum(CHCl2=100, CCl=25, CHCl3=2)
    plain = rank_formulae(mz, area)
    other = rank_formulae([*mz[::-1], 200.1, np.nan], [*(1e6 * area[::-1]), 0, 5])
    assert [m.formula for m in other] == [m.formula for m in plain]
    assert [m.score for m in other] == pytest.approx([m.score for m in plain])
    assert 0.5 < sum(m.score for m in plain) <= 1


@pytest.mark.parametrize(
    "peaks",
    [
        ([], []),
        ([69, 119], [9, 5]),
        ([69.05, 119.1], [9, 5]),
        ([68.99], [9], 0.3),
        ([20.7123], [1]),
    ],
)
def test_no_formula_is_guessed_without_accurate_masses(peaks):
    assert rank_formulae(*peaks) == []


def run(*words):
    result = CliRunner().invoke(app, ["formula", *map(str, words)])
    return pd.read_csv(io.StringIO(result.stdout)), result


@pytest.mark.parametrize(
    "text",
    [
        "mass,area\n49.9963,3\n68.9947,100\n118.9915,60\n",
        "m/z;Intensity\n49,996;3\n68,995;100\n118,991;60\n",
        "Mass (Da)\tRel. Abundance (%)\n49.9963\t3\n68.9947\t100\n118.9915\t60\n",
        "mz area\n49.9963 3\n68.9947 100\n118.9915 60\n",
    ],
)
def test_the_command_reads_any_table(text, tmp_path):
    (path := tmp_path / "gas.txt").write_text(text)
    rows, result = run(path, "--top", 2)
    assert result.exit_code == 0
    assert list(rows) == ["file", "rank", "formula", "score"]
    assert rows["rank"].tolist() == [1, 2]
    assert rows.loc[0, ["file", "formula"]].tolist() == [str(path), "C2F6"]
    assert "inferred" in result.stderr
    assert run(path, "--fragments")[0]["ion"].tolist() == ["CF2+", "CF3+", "C2F5+"]


def test_empas_form_may_hold_several_gases(tmp_path):
    (path := tmp_path / "two.txt").write_text(
        "RT\tmass\tmass_u_ppm\tmass_cal_u_ppm\tarea\tcompound_bin\tIonisation\n"
        "1\t68.9947\t3\t4\t100\t0\tEI\n1\t118.9915\t3\t4\t60\t0\tEI\n"
        "2\t126.9039\t3\t4\t40\t1\tEI\n2\t141.9274\t3\t4\t99\t1\tEI\n"
    )
    assert read_fragments(path, "")["mass_uncertainty"][0] == pytest.approx(68.9947 * 5e-6)
    rows, result = run(path, "--top", 1)
    assert rows[["file", "formula"]].values.tolist() == [
        [f"{path}#0", "C2F6"],
        [f"{path}#1", "CH3I"],
    ]
    assert "'RT'" in result.stderr


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("mass,area\n69,100\n119,60\n", "accurate masses"),
        ("mass,area\n68.9947,lots\n", "row 2: area 'lots'"),
        ("mass,area\n", "no fragment"),
        ("mass,width\n68.9947,1\n", "no column 'area'"),
        ("mass,area,ionisation\n68.9947,1,CI\n", "is not EI"),
        (None, "No such file"),
    ],
)
def test_a_bad_list_is_named_and_the_others_are_done(text, said, tmp_path):
    bad, good = tmp_path / "bad.csv", tmp_path / "good.csv"
    good.write_text("mass,area\n126.9039,40\n141.9274,100\n")
    if text:
        bad.write_text(text)
    rows, result = run(bad, good)
    assert result.exit_code == 1
    assert said in result.stderr
    assert "bad.csv" in result.stderr
    assert set(rows["file"]) == {str(good)}

"""Table 4 of Faiola et al. (2012), with model-labelled SMILES."""

import numpy as np
import pandas as pd
import pytest
from ecn.running import calibrate

from airchive.methods.ecn.measured import relative_difference
from airchive.methods.ecn.method import ecn_tables
from airchive.settings.ecn import EcnSettings
from airchive.simulate.fid import Gas, simulate_fid


@pytest.fixture(scope="module")
def paper(real_data):
    return pd.read_csv(real_data / "faiola_table4.csv").set_index("compound")


@pytest.fixture(scope="module")
def ours(paper):
    """The table of a simulated FID that responds as the paper's did."""
    gases = {name: Gas(ecn) for name, ecn in paper["ecn_measured"].items()} | {"n-octane": Gas(8)}
    tanks = {"mix": dict.fromkeys(gases, 30_000.0)}
    peaks = simulate_fid(gases, tanks, ["mix", "air"] * 3 + ["mix"], seed=0, noise=0).peaks()
    compounds = paper[["smiles"]].reindex(sorted(gases)).reset_index()
    return (
        ecn_tables(calibrate(peaks, tanks, {}, compounds))["ecn"]
        .set_index("compound")
        .loc[paper.index]
    )


@pytest.mark.parametrize(
    ("column", "papers", "tolerance"),
    [
        ("ecn_theory", "ecn_table3_rules", 1e-9),
        ("carbon_number", "carbon_number", 0),
        ("ecn", "ecn_measured", 1e-9),
        ("delta_carbon", "delta_carbon_recomputed", 5e-5),
    ],
)
def test_all_sixteen_compounds(paper, ours, column, papers, tolerance):
    assert len(paper) == 16
    np.testing.assert_allclose(ours[column], paper[papers], rtol=0, atol=tolerance)


def test_differences_from_theory(paper, ours):
    """The file takes trimethylbenzene's against the misprinted 8.88, and we against 8.46."""
    expected = paper["delta_theoretical_recomputed"].copy()
    misprinted = "1,2,4-trimethylbenzene"
    assert relative_difference(9.22, 8.88) == pytest.approx(expected[misprinted], abs=5e-5)
    expected[misprinted] = 9.22 / 8.46 - 1
    np.testing.assert_allclose(ours["delta_theory"], expected, rtol=0, atol=5e-5)


def test_the_default_uncertainty_is_the_papers_spread(paper):
    deviations = paper["ecn_measured"] / paper["ecn_table3_rules"] - 1
    assert EcnSettings().theory_uncertainty == round(np.sqrt((deviations**2).mean()), 2)

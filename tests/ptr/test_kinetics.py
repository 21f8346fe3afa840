import re
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from ptr.bench import ACETONE, WORKED, calibrated, compound_table, ions_from, values
from pydantic import ValidationError

from airchive.methods.ptr import kinetics
from airchive.methods.ptr.ambient_gases import global_mean
from airchive.methods.ptr.method import check_ptr
from airchive.model import seconds
from airchive.settings.ptr import PtrSettings
from airchive.spectra.ion_identity import identify_ion


def test_the_worked_example_step_by_step():
    density = kinetics.number_density(2.95, 333.15)
    mobility = kinetics.weighted_mobility(487 * 4000, 244 * 400)
    assert density == pytest.approx(6.413556e16, rel=1e-6)
    assert kinetics.reduced_field(739, 9.6, density) == pytest.approx(120.026, abs=1e-3)
    assert mobility == pytest.approx(2.737098, abs=1e-6)
    assert 1e6 * kinetics.reaction_time(9.6, 739, 2.95, 333.15, mobility) == pytest.approx(
        108.7613, abs=1e-4
    )


def test_the_worked_example_as_a_whole():
    result = calibrated(ions_from(WORKED, ACETONE), ACETONE)
    # The example's isotope fractions have four digits.
    assert result["ambient_transmission"].item() == pytest.approx(10.96428, rel=1e-4)
    assert result["mole_fraction"].item() == pytest.approx(3.318659, rel=1e-4)
    assert result["valid"].item() == 1
    assert result.attrs["warnings"] == ""


def test_the_weighted_rate_constants_of_table_4():
    time = seconds(pd.to_datetime([f"{year}-07-02" for year in range(2000, 2031, 5)]))
    found = kinetics.ambient_rate_constant(
        global_mean("CFC-11", time), global_mean("CCl4", time), PtrSettings()
    )
    expected = [1.0483, 1.0460, 1.0422, 1.0378, 1.0322, 1.0287, 1.0210]
    assert 1e9 * found == pytest.approx(expected, abs=6e-5)


@pytest.mark.parametrize(
    ("mz", "formula", "exact", "fraction"),
    [
        (np.nan, "C3H6O", 59.049, 0.9651),
        (np.nan, "C8H10", 107.086, 0.9163),
        (np.nan, "C9H12", 121.101, 0.9063),
        (np.nan, "CCl3+", 116.906, 0.4302),
        (np.nan, "C3H7O+", 59.049, 0.9651),
        (np.nan, "(C3H6O)H+", 59.049, 0.9651),
        (np.nan, "C3H7O", 59.049, 0.9651),
        (np.nan, "CH3COCH3", 59.049, 0.9651),
        (116.906, "CCl3", 116.906, 0.4302),
        (78.046, "C6H6", 78.046, 0.9368),
        (59.05, "C3H6O", 59.049, 0.9651),
        (59, "C3H6O", 59.049, 0.9651),
        (118.903, "CCl3+", 118.903, 0.4302 * 3 * 0.2424 / 0.7576),
    ],
)
def test_ions_and_isotope_fractions(mz, formula, exact, fraction):
    ion = identify_ion(mz, formula)
    assert ion.mz == pytest.approx(exact, abs=6e-4)
    assert ion.isotope_fraction == pytest.approx(fraction, abs=1e-4)
    assert not ion.warning


def test_an_mz_that_the_formula_does_not_give_is_measured_with_a_warning():
    compounds = compound_table(("pinene", "C10H16", 81.070, None))
    result = calibrated(ions_from(WORKED | {81.070: 50}, compounds), compounds)
    assert result["isotope_fraction"].item() == 1
    assert "137.132" in result.attrs["warnings"]


def test_all_faults_of_the_compounds_table_are_listed():
    compounds = compound_table(
        ("a", "", None, None),
        ("b", "acetone", None, None),
        ("c", "", 59, None),
        ("d", "C6H6", None, 2e-18),
        ("e", "C6H6", None, None),
    )
    faults = check_ptr(compounds, PtrSettings())
    assert [fault.split("'")[1] for fault in faults] == ["a", "b", "c", "d"]


def test_a_missing_rate_constant_is_2e_9_and_less_certain():
    guessed = ACETONE.assign(rate_constant=np.nan)
    known, default = (calibrated(ions_from(WORKED, c), c) for c in (ACETONE, guessed))
    assert values(default, "acetone") == pytest.approx(3.318659 * 3.25 / 2, rel=1e-4)
    relative = [(r["uncertainty"] / r["mole_fraction"]).item() for r in (known, default)]
    assert relative == pytest.approx([np.hypot(0.15, 0.1), np.hypot(0.15, 0.3)], rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "factor"),
    [
        ({"drift_length": 9.2}, (9.6 / 9.2) ** 2),
        ({"drift_pressure": 2.0}, (2.95 / 2.0) ** 2),
        ({"drift_temperature": 300}, (300 / 333.15) ** 2),
        ({"drift_voltage": 600, "extraction_voltage": 40}, 640 / 739),
        ({"reduced_mobility": 2.8, "primary_factor": 500}, 2.8 / 2.737098 * 487 / 500),
        ({"transmission": {21.0221: 2, 59.0491: 10, 100: 12}}, 7.07 / 5),
        (
            {"count_water_cluster": True, "transmission": {21.0221: 1, 39.0327: 4, 59.0491: 7.07}},
            1 / (1 + 244 * 400 / 4 / (487 * 4000)),
        ),
    ],
)
def test_settings_scale_the_result_as_the_equations_say(keys, factor):
    result = calibrated(ions_from(WORKED, ACETONE), ACETONE, **keys)
    assert result["mole_fraction"].item() == pytest.approx(3.318659 * factor, rel=1e-4)


def test_only_keys_that_affect_reading_reach_the_ions():
    settings = PtrSettings(drift_length=9.2, ambient_tolerance=0.3, peak_window=3)
    assert settings.for_ions() == PtrSettings(peak_window=3)


def test_every_key_that_the_ions_use_reaches_them():
    source = "".join(
        path.read_text() for path in files("airchive.spectra.ptr").iterdir() if path.is_file()
    )
    used = {key: "changed" for key in PtrSettings.model_fields if re.search(rf"\.{key}\b", source)}
    passed = PtrSettings().model_copy(update=used).for_ions()
    assert len(used) >= 8
    assert {key: getattr(passed, key) for key in used} == used


@pytest.mark.parametrize(
    "keys",
    [
        {"drift_temperature": 60},
        {"drift_length": 0.096},
        {"transmission": {59: 7, 107: 13}},
        {"periods": [{"type": "blank"}]},
        {"periods": [{"type": "standard", "end": 60}]},
        {"periods": [{"type": "blank", "start": 50, "end": 70, "every": 60}]},
    ],
)
def test_likely_slips_in_the_config_are_refused(keys):
    with pytest.raises(ValidationError):
        PtrSettings(**keys)

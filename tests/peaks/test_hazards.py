"""Simulated mishaps in the chromatogram leave no valid value wrong."""

import runpy

import pytest
from projects import ROOT

from airchive.flags import Flag

benchmark = runpy.run_path(str(ROOT / "benchmarks/integration_hazards.py"))


@pytest.mark.parametrize("hazard", benchmark["HAZARDS"], ids=lambda hazard: hazard.__name__)
def test_a_valid_area_is_within_its_uncertainty_and_most_are_valid(hazard):
    table = benchmark["judge"](hazard, range(12))
    assert not table["wrong"].any()
    assert table["detected"].mean() < 0.02
    in_range = table[table["flag"] & Flag.SATURATED.value == 0]
    assert len(in_range) > 0.35 * len(table)
    assert in_range["valid"].mean() > 0.75
    assert in_range.query("valid")["uncertainty"].median() < 0.06

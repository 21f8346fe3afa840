"""Every GC method on one simulated instrument, with a blank to take off, as far as the exports."""

import numpy as np
import pandas as pd
import pytest
from projects import airchive, result, write_project

TANKS = {"T1": 90.0, "T2": 100.0, "T3": 88.0, "T4": 103.0}
GASES = {"n-octane": 8, "n-hexane": 6, "benzene": 6, "toluene": 7}
AIR, BLANK = 50.0, 60.0


def peak_table():
    """A linear FID gives 10 for each ppt and carbon. Benzene is too large by BLANK."""
    runs = []
    for pair in (("T1", "T2"), ("T3", "T2"), ("T3", "T4")):
        standards = [("standard", tank, TANKS[tank]) for tank in pair]
        runs += [*standards, ("air", "", AIR), ("blank", "", 0)] * 12 + standards
    times = pd.date_range("2021-01-01", periods=len(runs), freq="h")
    rows = [
        (time, kind, sample, gas, 10 * ecn * ppt + BLANK * (gas == "benzene"))
        for time, (kind, sample, ppt) in zip(times, runs, strict=True)
        for gas, ecn in GASES.items()
    ]
    table = pd.DataFrame(rows, columns=["time", "type", "sample", "compound", "area"])
    return table.assign(area=table["area"] * np.random.default_rng(0).normal(1, 1e-4, len(table)))


@pytest.mark.slow
def test_each_method_takes_the_blank_off(tmp_path):
    standards = pd.DataFrame(
        [(tank, gas, ppt, 0.1, "ppt", "SIM") for tank, ppt in TANKS.items() for gas in GASES],
        columns=["standard", "compound", "value", "uncertainty", "unit", "scale"],
    )
    compounds = pd.DataFrame({"compound": list(GASES), "unit": "ppt", "ecn": GASES.values()})
    tables = {"peaks.csv": peak_table(), "standards.csv": standards, "compounds.csv": compounds}
    settings = {"peak_tables": "peaks.csv", "responses": {"blank_correction": ["benzene"]}}
    settings |= {"otto": {}, "indirect": {"targets": ["benzene"]}, "ecn": {}}
    airchive("run", write_project(tmp_path, settings, tables, exports=["csv"]))
    for method in ("direct", "otto", "indirect", "ecn", "series"):
        stage = result(tmp_path, method).sel(compound="benzene")
        valid = stage["mole_fraction"][(stage["type"] == "air") & (stage["valid"] == 1)].values
        assert valid.size >= 33, method
        assert valid == pytest.approx(AIR, rel=0.002), method  # with the blank, 0.9 % too high
    exported = pd.read_csv(tmp_path / "results/exports/test-gc_tob_benzene.csv")
    assert exported["mole_fraction"].values == pytest.approx(AIR, rel=0.002)

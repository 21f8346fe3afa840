"""The charts that follow the papers' figures hold the papers' numbers, or a simulation's truth."""

import numpy as np
import pandas as pd
import pytest
from direct.test_guideline import TABLE_2, table_2
from ecn.running import calibrate as calibrate_fid
from ecn.running import record

from airchive.report.evidence.direct import direct_evidence
from airchive.report.evidence.ecn import ecn_overview
from airchive.report.evidence.otto import otto_evidence
from airchive.report.results import Compound, Results
from airchive.simulate.otto import Gas, Laboratory, simulate_flasks
from airchive.simulate.otto_score import calibrate


def results(name, stage):
    return Results("gc", {name: stage, "series": stage}, {})


def curves(section, title):
    chart = next(element for element in section.elements if element.title.startswith(title))
    return chart.curves


def named(section, title):
    return {curve.name: curve for curve in curves(section, title)}


def test_the_guidelines_curve_and_goals():
    section = direct_evidence(Compound(results("direct", table_2()), 0))
    drawn = named(section, "Calibration curve")
    assert np.column_stack([drawn["tanks"].x, drawn["tanks"].y]) == pytest.approx(
        np.array(list(TABLE_2.values()))
    )
    assert drawn["line"].x[[0, -1]] == pytest.approx([5.486, 15.025], abs=5e-4)
    goals = named(section, "Residuals")
    assert (goals["goal"].y[0], goals["extended goal"].y[0]) == (0.02, 0.05)


def test_myrcenes_differences_are_those_of_faiolas_table_4():
    tanks = {"A": {"n-octane": 200.0, "myrcene": 100.0}}
    stage = calibrate_fid(record(tanks, true_ecn={"myrcene": 7.58}).peaks(), tanks)
    section = ecn_overview(results("ecn", stage))

    def of_myrcene(title):
        points = [curve for curve in curves(section, title) if curve.text]
        return [np.asarray(curve.y)[curve.text.index("myrcene")] for curve in points]

    assert of_myrcene("Each compound") == pytest.approx([10, 9.7, 7.58], abs=0.005)
    assert of_myrcene("ΔECN") == pytest.approx([-24, -22], abs=0.5)


def test_ottos_ratios_show_the_curvature_and_each_site_has_its_tanks():
    lab = Laboratory(years=8, tanks=9, every_days=14)
    stage = calibrate(simulate_flasks(0, Gas(exponent=1.15, tank_error=0.001), lab))
    own = results("otto", stage)
    section = otto_evidence(Compound(own, 0))
    levels = np.array([curve.y[0] for curve in curves(section, "Ratio")[1:]])
    median, assigned = np.log(levels).reshape(2, -1)
    assert np.median(assigned / median) == pytest.approx(1.15, abs=0.03)  # eq. 3

    assert len(own.sites) > 1
    for site in own.sites:
        drawn = named(section, f"Six ways at {site}")
        air = {name: pd.Series(np.asarray(c.y), c.x) for name, c in drawn.items() if "S" in name}
        plain, corrected = ((air[f"S1{k}"] / air[f"S2{k}"]).median() - 1 for k in ("", "+"))
        assert plain < -0.01  # the diluted tank reads low on a flattening response
        assert abs(corrected) < 0.004
        tanks = [one for one in curves(section, f"Six ways at {site}") if one.style == "dashed"]
        assert [one.text[0] for one in tanks] == stage["standard"].values.tolist()
        assert [one.y[0] for one in tanks] == stage["assigned"].values[:, 0].tolist()

"""The worked examples of the WMO/GAW guideline for SF6."""

import numpy as np
import pandas as pd
import pytest
from direct.bench import START, direct_of, of, peaks_of, responses_of, said, series_of, tanks
from projects import airchive, result, write_project
from pytest import approx

from airchive.methods.direct.formulas import Point, two_point
from airchive.methods.direct.method import direct_tables
from airchive.quality.cylinders import sample_table
from airchive.responses.bracket import bracket
from airchive.settings.responses import ResponseSettings

BEFORE = [("C1", size) for size in (1962.6, 1964.4, 1961.2)]
SAMPLE = [("air", size) for size in (2089.2, 2092.5, 2090.8)]
SECOND = [("C2", size) for size in (2307.9, 2306.7, 2310.7)]
AFTER = [("C1", size) for size in (1972.8, 1972.2, 1967.1)]
ONE, TWO = BEFORE + SAMPLE + AFTER, BEFORE + SAMPLE + SECOND + AFTER
TANKS = tanks(C1=(6.432, 0.013), C2=(7.565, 0.019))
TABLE_2 = {
    "A": (5.510, 307.21),
    "B": (7.003, 387.08),
    "C": (8.164, 448.07),
    "D": (9.021, 493.41),
    "E": (11.948, 646.14),
    "F": (15.038, 807.21),
}


@pytest.mark.parametrize("runs, factors", [(ONE, [0.99797]), (TWO, [0.99865, 0.99730])])
def test_interpolation_gives_the_drift_factors(runs, factors):
    line = bracket(responses_of(peaks_of(runs)), "C1", ResponseSettings()).response[:, 0]
    assert line[0] / line[4:-3:3] == approx(factors, abs=5e-6)
    assert 100 * (line[-1] - line[0]) / line[-1] == approx(0.404, abs=5e-4)


@pytest.mark.parametrize("step, wait", [(1 / 60, 0), (1, 0), (24, 0), (0.1, 0.1), (0.1, 5)])
@pytest.mark.parametrize("kind", ["air", "flask", "target"])
@pytest.mark.parametrize(
    "runs, method, expected", [(ONE, "one_point", 6.8379), (TWO, "two_point", 6.8501)]
)
def test_the_examples_are_valid_at_any_spacing(runs, method, expected, kind, step, wait):
    number = np.arange(len(runs))
    runs = [(kind if name == "air" else name, size) for name, size in runs]
    peaks = peaks_of(runs, step * number + wait * (number // 3))
    series = series_of(direct_of(peaks, TANKS, method=method))
    assert of(series, "valid", kind).all()
    assert of(series, "mole_fraction", kind).mean() == approx(expected, abs=5e-5)


@pytest.mark.parametrize(
    "runs, method, expected", [(ONE, "one_point", 0.01585), (TWO, "two_point", 0.01762)]
)
def test_the_guidelines_uncertainty(runs, method, expected):
    direct = direct_of(peaks_of(runs), TANKS, method=method, uncertainty="guideline")
    assert of(direct, "uncertainty").mean() == approx(expected, abs=1.5e-5)


@pytest.mark.parametrize("correlation, expected", [(0, 0.0128), (1, 0.0167)])
def test_two_points_propagated_correctly(correlation, expected):
    def point(*numbers):
        return Point(*np.array(numbers)[:, None])

    first, second = point(1962.733, 1.604, 6.432, 0.013), point(2302.205, 2.053, 7.565, 0.019)
    estimate = two_point(np.array([2088.008]), np.array([1.650]), first, second, correlation)
    assert np.hypot(estimate.repeatability, estimate.standard) == approx(expected, abs=5e-5)


def test_drift_below_the_repeatability_can_be_ignored():
    slight = BEFORE + SAMPLE + [("C1", size - 6.5) for _, size in AFTER]
    held = direct_of(peaks_of(slight), TANKS, ignore_small_drift=True)
    assert of(held, "mole_fraction").mean() == approx(6.432 * 2090.8333 / 1962.7333)
    corrected = direct_of(peaks_of(ONE), TANKS, ignore_small_drift=True)
    assert of(corrected, "mole_fraction").mean() == approx(6.8379, abs=5e-5)


@pytest.mark.parametrize("normalise_to, expected", [("preceding", 447.28), ("first", 446.54)])
def test_table_1(normalise_to, expected):
    blocks = [
        ("T", 496.38, 496.14, 496.18),
        ("C1", 493.38, 493.56, 493.30),
        ("T", 497.04, 497.08, 497.03),
        ("C2", 447.35, 447.70, 447.37),
        ("T", 497.26, 497.63, 497.58),
    ]
    peaks = peaks_of([(name, size) for name, *sizes in blocks for size in sizes])
    direct = direct_of(
        peaks, tanks(T=9.102, C1=9.026, C2=8.144), method="auto", normalise_to=normalise_to
    )
    points = direct_tables(direct)["direct_linearity_points"].set_index("standard")
    assert points["corrected_response"][["C1", "C2"]].tolist() == approx(
        [493.01, expected], abs=0.005
    )
    assert points["corrected_response"]["C1"] / 9.026 == approx(54.62, abs=0.005)  # printed 54.61
    table = direct_tables(direct)["direct_sensitivity"]
    assert table["standard"].tolist() == [name for name, *_ in blocks]
    printed = {
        "response": [496.23, 493.41, 497.05, 447.47, 497.49],
        "sd": [0.13, 0.13, 0.03, 0.20, 0.20],
        "rsd_percent": [0.03, 0.03, 0.01, 0.04, 0.04],
        "sensitivity": [54.52, 54.67, 54.61, 54.94, 54.66],
        "drift_percent": [0.16, 0.09],
        "recurring_sensitivity": [54.56, 54.63],
        "corrected_response": [493.01, expected],
        "corrected_sensitivity": [54.62, 54.92 * expected / 447.28],
    }
    for name, values in printed.items():
        assert table[name].dropna().tolist() == approx(values, abs=0.0055), name
    assert "has 2 clearly different values, and the WMO guideline asks for at least 5" in said(
        direct
    )


def table_2(unit="ppt", scale=1.0, **keys):
    recurring = ("D", TABLE_2["D"][1])
    runs = [run for name in "ABCEF" for run in (recurring, (name, TABLE_2[name][1]))]
    runs += [recurring, ("air", 600.0), recurring]
    standards = tanks(**{name: value * scale for name, (value, _) in TABLE_2.items()})
    return direct_of(peaks_of(runs, unit=unit), standards, method="auto", **keys)


def test_table_2():
    fit, points, _ = direct_tables(table_2()).values()
    assert fit["r_squared_proportional"][0] == approx(0.99866, abs=5e-6)
    assert fit["r_squared_line"][0] == approx(0.99998, abs=5e-6)
    assert fit["r_squared_quadratic"][0] == approx(0.999997, abs=5e-7)
    line = points["value"] - points["residual_line"]
    assert line.tolist() == approx([5.486, 7.010, 8.173, 9.038, 11.952, 15.025], abs=5e-4)
    assert fit["residual_line"][0] == approx(0.024, abs=5e-4)
    assert (fit["passing"][0], fit["passing_extended"][0]) == ("quadratic", "line quadratic")
    tighter = direct_tables(table_2(extended_goal={"SF6": 0.023}))["direct_linearity"]
    assert tighter["passing_extended"][0] == "quadratic"


@pytest.mark.parametrize("names, is_warned", [("ABF", True), ("ABEF", False)])
def test_a_curve_needs_five_tanks(names, is_warned):
    recurring = ("D", TABLE_2["D"][1])
    runs = [run for name in names for run in (recurring, (name, TABLE_2[name][1]))]
    peaks = peaks_of([*runs, recurring, ("air", 600.0), recurring])
    standards = tanks(**{name: value for name, (value, _) in TABLE_2.items()})
    assert (
        "too few points" in said(direct_of(peaks, standards, method="multi_point"))
    ) == is_warned
    assert "too few points" not in said(direct_of(peaks, standards, method="two_point"))


@pytest.mark.parametrize(
    "keys, method, degree",
    [
        ({}, "multi_point", 2),
        ({"unit": "ppb", "scale": 1e-3}, "multi_point", 2),
        ({"compatibility_goal": {"SF6": 0.05}}, "two_point", 1),
    ],
)
def test_the_line_fails_the_goal_and_passes_the_extended_one(keys, method, degree):
    direct = table_2(**keys)
    value, response = np.array(list(TABLE_2.values())).T
    expected = np.polyval(np.polyfit(response, value, degree), 600) * keys.get("scale", 1)
    assert of(direct, "mole_fraction") == approx([expected])
    assert f"auto takes {method}" in said(direct)
    assert "straight line: R² 0.99998" in said(direct)


def test_table_4():
    runs = [run for value in (6.886, 6.858, 6.873) for run in (("C1", 6.432), ("target", value))]
    row = sample_table(series_of(direct_of(peaks_of([*runs, ("C1", 6.432)]), TANKS))).iloc[0]
    assert (row["mean"], row["sd"], row["count"]) == approx((6.872, 0.014, 3), abs=5e-4)


@pytest.mark.slow
def test_the_examples_come_out_of_the_pipeline(tmp_path):
    tables = {
        "compounds.csv": "compound,unit\nSF6,ppt\n",
        "standards.csv": TANKS.drop(columns="date"),
    }
    instruments = {}
    for name, runs, direct in (("one", ONE, {}), ("two", TWO, {"method": "two_point"})):
        table = pd.DataFrame(runs, columns=["sample", "area"]).assign(compound="SF6")
        table["type"] = np.where(table["sample"] == "air", "air", "standard")
        tables[f"{name}.csv"] = table.assign(
            time=pd.date_range(START, periods=len(runs), freq="20min")
        )
        instruments[name] = {
            "site": "TOB",
            "compounds": "compounds.csv",
            "peak_tables": f"{name}.csv",
            "direct": direct,
        }
    write_project(tmp_path, {}, tables, instruments=instruments)
    airchive("run", tmp_path, "results/one/series.nc", "results/two/series.nc")
    for name, expected in (("one", 6.8379), ("two", 6.8501)):
        series = result(tmp_path, "series", name)
        assert of(series, "valid").all()
        assert of(series, "mole_fraction").mean() == approx(expected, abs=5e-5)

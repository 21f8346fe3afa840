"""The series takes the first method that applies."""

import numpy as np
import pandas as pd

from airchive.flags import Flag
from airchive.methods.series import METHOD_NAMES, combine_methods
from airchive.model import method_result, new_stage, notes

NONE = Flag.NOT_CALIBRATED


def method(value, flags, scale="A"):
    injections = pd.DataFrame({"time": pd.date_range("2020", periods=len(flags), freq="h")})
    stage = new_stage(injections, pd.DataFrame({"compound": ["x"], "unit": "ppt"}))
    values, flag = np.full((len(flags), 1), float(value)), np.array(flags, np.int32)[:, None]
    parts = {"random": 0.03 * values, "systematic": 0.04 * values}
    return method_result(stage, mole_fraction=values, flag=flag, scale=[scale], **parts)


def test_a_flagged_value_stays_with_its_method_and_a_missing_one_falls_back():
    direct = method(100, [0, Flag.STANDARD_JUMP, NONE, NONE | Flag.MANUAL])
    series = combine_methods({"direct": direct, "indirect": method(200, [0, 0, 0, NONE])})
    one = series.isel(compound=0)
    assert [METHOD_NAMES[i] for i in one["method"].values] == [
        "direct",
        "direct",
        "indirect",
        "none",
    ]
    np.testing.assert_array_equal(one["mole_fraction"], [100, 100, 200, np.nan])
    np.testing.assert_allclose(one["uncertainty"], [5, 5, 10, np.nan])
    assert one["flag"].values.tolist() == [0, Flag.STANDARD_JUMP, 0, NONE | Flag.MANUAL]
    assert notes(series.attrs) == []


def test_two_scales_do_not_mix_silently():
    series = combine_methods({"direct": method(1, [0, NONE]), "ecn": method(2, [0, 0], "B")})
    assert series["scale"].item() == "A + B"
    assert "A (direct) and B (ecn)" in notes(series.attrs)[0]["message"]

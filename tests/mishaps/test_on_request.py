"""Limits on the instrument's readings, and values with a standard on one side only."""

import numpy as np
import pytest
import xarray as xr
from direct.bench import alternating, direct_of, of, peaks_of, responses_of, said, tanks
from projects import airchive, write_project
from pydantic import ValidationError

from airchive.flags import Flag
from airchive.settings.responses import ResponseSettings


def test_a_standard_outside_the_limits_calibrates_nothing():
    peaks = peaks_of(alternating([1000, 1000, 900, 1000]), flow=[100, 80, 100, 100, 120, 100, 105])
    stage = responses_of(peaks, limits={"flow": [95, 105], "tank_pressure": [20, 200]})
    assert of(stage, "flag").tolist() == [Flag.OUTSIDE_LIMITS, 0, 0]
    assert of(stage, "relative_response").tolist() == [0.5] * 3
    assert "7 of 7 injections have no tank_pressure" in said(stage)
    with pytest.raises(ValidationError, match="wrong way round"):
        ResponseSettings(limits={"flow": [105, 95]})


@pytest.mark.slow
def test_readings_travel_from_a_peak_table_to_the_series(tmp_path):
    rows = [
        f"2022-01-01 0{i}:00,{'air' if i % 2 else 'standard'},W,{cold},{100 + i % 3}"
        for i, cold in enumerate([-165, -140, -165, -166, -165])
    ]
    tables = {
        "peaks.csv": "\n".join(["time,type,sample,Trap temperature (°C),SF6", *rows]),
        "compounds.csv": "compound,unit\nSF6,ppt",
        "standards.csv": tanks(W=(10, 0.01)).drop(columns="date"),
    }
    limits = {"limits": {"trap_temperature": [-170, -160]}}
    airchive(
        "run", write_project(tmp_path, {"peak_tables": "peaks.csv", "responses": limits}, tables)
    )
    series = xr.load_dataset(tmp_path / "results/gc/series.nc")
    assert series["trap_temperature"].values.tolist() == [-165, -140, -165, -166, -165]
    assert of(series, "flag").tolist() == [Flag.OUTSIDE_LIMITS, 0]


def test_one_sided_values_are_given_on_request_and_hold_the_drift():
    """The sensitivity falls by 0.1 % an hour, so a standard 4 hours old is 0.4 % off."""
    names = ["air"] * 2 + ["W", "air"] * 20 + ["air"] * 6
    runs = [(name, (1000 if name == "W" else 500) * 0.999**i) for i, name in enumerate(names)]
    plain = direct_of(peaks_of(runs), tanks(W=10))
    held = direct_of(peaks_of(runs), tanks(W=10), one_sided=4 * 3600)
    bracketed, valid = of(plain, "flag") == 0, of(held, "flag") == 0
    assert (of(held, "uncertainty") == of(plain, "uncertainty"))[bracketed].all()
    assert (~bracketed).sum() == 9
    assert of(held, "flag")[~bracketed].tolist() == [0] * 6 + [Flag.STANDARD_GAP] * 3
    last = np.flatnonzero(valid)[-1]
    assert of(held, "mole_fraction")[last] == pytest.approx(5 * 0.996, rel=1e-4)
    assert of(held, "uncertainty")[last] == pytest.approx(5 * 0.004, rel=0.02)

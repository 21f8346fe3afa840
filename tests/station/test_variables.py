"""The stage files say what their variables are."""

import pandas as pd
import pytest
import xarray as xr

from airchive.model import derive, new_stage
from airchive.variables import VARIABLES, described


@pytest.mark.parametrize(
    "units, expected", [(["ppt"] * 2, "ppt"), (["ppt", "ppb"], "ppb or ppt, by compound: see unit")]
)
def test_a_mole_fraction_never_claims_one_unit_for_two(units, expected):
    runs = pd.DataFrame({"time": pd.to_datetime(["2021-01-01"])})
    stage = new_stage(runs, pd.DataFrame({"compound": ["A", "B"], "unit": units}))
    stage = derive(stage, [[0, 0]], mole_fraction=[[1.0, 2.0]])
    assert described(stage, "series")["mole_fraction"].attrs["units"] == expected
    assert stage["mole_fraction"].attrs == {}


@pytest.mark.slow
def test_the_examples_variables_have_long_names_and_units(example):
    """Every listed one is whole. A few that a new method has not yet listed are let pass."""
    names, lacking = set(), set()
    for path in set(example.glob("results/*/*.nc")) - set(example.glob("results/archive/*")):
        with xr.open_dataset(path) as stage:
            for name, variable in stage.variables.items():
                needed = {"long_name", "units"} if variable.dtype.kind in "iuf" else {"long_name"}
                names.add(name)
                lacking |= set() if needed <= variable.attrs.keys() else {name}
    assert not lacking & VARIABLES.keys()
    assert len(lacking) < len(names) / 10, lacking

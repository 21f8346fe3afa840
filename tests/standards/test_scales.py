"""Conversions between scales: published figures, inverses, chains, and a project's tanks."""

from contextlib import chdir

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from projects import airchive, contents, write_project

from airchive.errors import InputError
from airchive.project.load import load_project
from airchive.standards.assigned import Assigned
from airchive.standards.known_scales import SHIPPED
from airchive.standards.scales import Conversion, Step, find_chain


def convert(gas, start, goal, value, uncertainty=0.0, own=(), unit="ppt"):
    tank = Assigned(np.atleast_1d(value).astype(float), np.atleast_1d(uncertainty))
    for step in find_chain(start, goal, own, [one for one in SHIPPED if one.compound == gas]):
        tank = step.apply(tank, unit)
    return tank


def rule(start, end, **numbers):
    return Conversion("X", start, end, "made up", unit="ppt", **numbers)


def test_noaas_table_for_sf6():
    found = convert("SF6", "WMO-X2006", "WMO-X2014", [4, 6, 8, 10])
    assert found.value.round(2).tolist() == [3.99, 6.00, 8.03, 10.08]
    assert found.uncertainty == pytest.approx(0.01)
    in_ppb = convert("SF6", "wmo sf6 x2006", "WMO X2014", 0.008, unit="ppb")
    assert in_ppb.value == pytest.approx(found.value[2] / 1000)


@pytest.mark.parametrize(
    ("gas", "value"), [("CFC-11", 99.45), ("CFC-113", 100.42), ("CH3CCl3", 99.57), ("SF6", 99.94)]
)
def test_scripps_factors(gas, value):
    assert np.ravel(convert(gas, "SIO-98", "SIO2005", 100, 1)) == pytest.approx(
        [value, value / 100]
    )


@pytest.mark.parametrize(
    "conversion", [*SHIPPED, rule("A", "B", factor=1.1, offset=-0.4, quadratic=-0.002)]
)
def test_a_conversion_and_its_inverse_give_back_the_start(conversion):
    start = Assigned(np.linspace(2, 10, 17), np.full(17, 0.03))
    back = Step(conversion, backward=True).apply(Step(conversion).apply(start, "ppt"), "ppt")
    assert back.value == pytest.approx(start.value, rel=1e-14)
    if not conversion.uncertainty:
        assert back.uncertainty == pytest.approx(start.uncertainty, rel=1e-14)


def test_uncertainty_follows_the_slope_and_never_the_offset():
    shifted = convert("X", "A", "B", 10, 0.1, [rule("A", "B", offset=5)])
    assert np.ravel(shifted) == pytest.approx([15, 0.1])
    curved = [rule("A", "B", quadratic=0.1, factor_uncertainty=0.04)]  # the slope at 10 is 3
    assert np.ravel(convert("X", "A", "B", 10, 0.1, curved)) == pytest.approx([20, 0.5])
    assert np.ravel(convert("X", "B", "A", 20, 0.3, curved)) == pytest.approx([10, 0.5 / 3])


def test_a_chain_goes_in_order_in_both_directions():
    own = [rule("C", "B", factor=0.5), rule("C", "D", offset=100), rule("A", "B", offset=3)]
    assert convert("X", "A", "D", 1, own=own).value == (1 + 3) * 2 + 100
    assert convert("X", "D", "A", 108, own=own).value == 1
    assert convert("CFC-11", "SIO-93", "SIO-05", 250).value == pytest.approx(250 * 1.0082 * 0.9945)


def test_the_users_rows_outrank_ours_and_a_tie_is_refused():
    assert convert("SF6", "SIO-98", "SIO-05", 8, own=[rule("SIO05", "SIO98", factor=2)]).value == 4
    detour = [rule("SIO-98", "L", factor=2), rule("L", "SIO-05", factor=3)]
    assert convert("SF6", "SIO-98", "SIO-05", 1, own=detour).value == 6
    with pytest.raises(InputError, match="both by 'B' and by 'C'"):
        find_chain("A", "D", [rule(*pair) for pair in ("AB", "AC", "BD", "CD")])


HEADER = "compound,from_scale,to_scale,factor,offset,unit,source\n"
OURS = HEADER + "sf6,OURS,WMO-X2006,2,,,Our comparison\nSF6,OTHER,OURS,3,,,Not used\n"


def project(folder, conversions=OURS, old="4,0.01,ppt,OURS", **publish):
    """OLD holds 8 ppt on X2006, NEW 10 on X2014, and air 5 on X2014. The detector is linear."""
    content = {"OLD": 8.0273254, "NEW": 10.0, "inlet": 5.0}
    names = ["OLD", "inlet"] * 6 + ["OLD"] + ["NEW", "inlet"] * 6 + ["NEW"]
    peaks = pd.DataFrame({"sample": names, "SF6": [1000 * content[name] for name in names]})
    peaks["type"] = np.where(peaks["sample"] == "inlet", "air", "standard")
    peaks["time"] = pd.date_range("2021-03-01", periods=len(names), freq="h")
    tables = {
        "peaks.csv": peaks,
        "compounds.csv": "compound,unit\nSF6,ppt\n",
        "standards.csv": "standard,compound,value,uncertainty,unit,scale\n"
        f"OLD,SF6,{old}\nNEW,SF6,10,0.02,ppt,WMO SF6 X2014\n",
        "ours.csv": conversions,
    }
    scales = {"publish": publish or {"SF6": "WMO-X2014"}, "conversions": "ours.csv"}
    return write_project(folder, {"peak_tables": "peaks.csv"}, tables, scales=scales)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"conversions": HEADER}, "SF6 of OLD: there is no conversion from 'OURS' to 'WMO-X2014'"),
        ({"old": "6,0.01,ppt,OURS"}, r"12 ppt on WMO-X2006 \(OLD\) is outside .* from 2 to 10"),
        ({"SF7": "A"}, "(?s)more than one scale.*`scales.publish`"),
        ({"SF6": "WMO-X2014", "SF7": "A"}, "no instrument measures 'SF7'. Did you mean 'SF6'"),
        ({"conversions": OURS + "SF6,A,B,,1,,x\n"}, "row 4: unit is empty"),
        ({"conversions": OURS + "SF6,A,B,,,,x\n"}, "row 4: factor is empty"),
        ({"conversions": OURS + "SF6,A,B,1,,,\n"}, "row 4: source is empty"),
        ({"conversions": OURS + "SF6,WMO X2006,ours,1,,,x\n"}, "row 4: row 2 links the same"),
        ({"conversions": OURS.replace("offset", "offset (ppb)")}, "cannot have a unit"),
    ],
)
def test_faults_are_found_as_the_project_is_read(tmp_path, keys, words):
    with chdir(project(tmp_path, **keys)), pytest.raises(InputError, match=words):
        load_project()


def test_a_tank_without_the_gas_needs_no_conversion(tmp_path):
    with chdir(project(tmp_path, old="0,0,ppt,zero air")):
        tanks = load_project().instruments["gc"].tables["standards"]
    assert tanks[["value", "scale"]].values.tolist() == [[10, "WMO-X2014"], [0, "WMO-X2014"]]


@pytest.mark.slow
def test_tanks_on_two_scales_give_one_record_that_can_be_restored(tmp_path):
    folder, again = project(tmp_path / "station"), tmp_path / "again"
    airchive("run", folder, "--cores", "1")
    name = "archive/test-gc_tob_sf6.nc"
    archive = xr.load_dataset(folder / "results" / name)
    assert archive["mf"].values == pytest.approx([5] * 12, rel=1e-7)
    assert archive.attrs["calibration_scale"] == "WMO-X2014"
    steps = "OURS to WMO-X2006 by y = 2·x (Our comparison); from WMO-X2006 to WMO-X2014 by y = "
    assert steps in archive.attrs["scale_conversion"]
    airchive("restore", folder / "results" / name, again, "--raw", folder)
    assert "OLD,SF6,4,0.01,ppt,OURS" in (again / "standards.csv").read_text()
    airchive("run", again, "--cores", "1")
    assert contents(again)[name] == contents(folder)[name]

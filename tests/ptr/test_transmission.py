"""Zero air, the curve and the ambient check, on signals whose answer is plain."""

import numpy as np
import pandas as pd
import pytest
from ptr.bench import (
    ACETONE,
    NO_FLAGS,
    WHEN,
    WORKED,
    calibrated,
    compound_table,
    ions_from,
    standard_table,
    values,
)

from airchive.flags import Flag
from airchive.methods.ptr.curve import fit_curves, table_curve
from airchive.methods.ptr.method import ptr_tables
from airchive.model import DIMS, new_stage

# ions/s for 1 ppb, f = 1, T = 1 and k = 2e-9, from the worked example
UNIT = 1000 / 3.318659 / 0.9651 / 7.07 * 2 / 3.25
MASSES = {"a": 33.033, "b": 59.049, "c": 79.054, "d": 93.070, "e": 107.086, "f": 121.101}
COMPOUNDS = compound_table(*[(name, "", mz, 2e-9) for name, mz in MASSES.items()])
MIX = standard_table(dict.fromkeys("abcef", 10.0))


def parabola(mz):
    """1 at the primary ion, and the worked example's 10.96428 at m/z 116.906."""
    x = (mz - 21.0221) / (116.906 - 21.0221)
    return 1 + 9.96428 * (1.5 * x - 0.5 * x**2)


def campaign(types, kept=1.0, primary=1.0):
    """Air holds 2 ppb and the standard 10. `kept` scales all ions but the primary ones."""
    types = np.array(types)
    ppb = np.select([types == "air", types == "standard"], [2.0, 10.0])
    rates = {mz: UNIT * parabola(mz) * ppb * kept for mz in MASSES.values()}
    rates |= {mz: WORKED[mz] * (types == "air") * kept for mz in (116.906, 118.9031)}
    rates |= {mz: WORKED[mz] * primary for mz in (21.0221, 39.0327)}
    samples = np.where(types == "standard", "MIX", "")
    return ions_from(rates, COMPOUNDS, types, samples, interval=1000)


def test_zero_air_is_interpolated_in_time_and_flagged_zeros_are_not_used():
    types = ["blank", "air", "air", "blank", "air", "blank"]
    ions = ions_from(WORKED | {59.0491: [100, 1200, 1300, 9999, 1500, 600]}, ACETONE, types)
    when = pd.Timestamp(ions["time"].values[3])
    flags = pd.DataFrame([[when, when, "acetone", "leak", "", ""]], columns=NO_FLAGS.columns)
    result = calibrated(ions, ACETONE, flags=flags)
    assert values(result, "acetone")[[1, 2, 4]] == pytest.approx(3.318659, rel=1e-4)
    assert result["flag"].values.ravel().tolist() == [0, 0, 0, Flag.MANUAL, 0, 0]


def test_spectra_after_a_switch_settle():
    types = ["air", "blank", "blank", "air", "air"]
    ions = ions_from(WORKED | {59.0491: [1100, 500, 100, 700, 1100]}, ACETONE, types)
    result = calibrated(ions, ACETONE, settling_time=30)
    assert result["flag"].values.ravel().tolist() == [0, Flag.SETTLING, 0, Flag.SETTLING, 0]
    assert values(result, "acetone")[[0, 4]] == pytest.approx(3.318659, rel=1e-4)


def test_zero_air_that_still_holds_the_halocarbons_is_noticed():
    ions = ions_from(WORKED, ACETONE, ["blank", "air"])
    assert "ambient_zero" in calibrated(ions, ACETONE).attrs["warnings"]
    kept = calibrated(ions, ACETONE, ambient_zero=False)["ambient_transmission"].values
    assert kept == pytest.approx([np.nan, 10.96428], rel=1e-4, nan_ok=True)


def test_a_gas_standard_outranks_the_table_and_gives_its_scale():
    result = calibrated(campaign(["standard", "air", "air"]), COMPOUNDS, MIX)
    assert result["mole_fraction"].values[1:] == pytest.approx(2, rel=1e-4)
    assert result["scale"].values.tolist() == ["SIM", "SIM", "SIM", "PTR-kinetic", "SIM", "SIM"]
    assert result["curve_value"].values[0, 0] == pytest.approx(1)
    assert result["ambient_ratio"].values[1:] == pytest.approx(1, rel=2e-4)
    assert result.attrs["warnings"] == ""
    points = ptr_tables(result)["ptr_standard"]
    assert points["transmission"].values == pytest.approx(parabola(points["mz"].values), rel=1e-4)


def test_a_compound_of_the_standard_does_not_depend_on_its_rate_constant_or_the_dilution():
    wrong = COMPOUNDS.assign(rate_constant=[2e-9, 2e-9, 6e-9, 2e-9, 2e-9, 2e-9])
    ions, strong = campaign(["standard", "air"]), standard_table(dict.fromkeys("abcef", 1000.0))
    result = calibrated(ions, wrong, strong, standard_dilution=100, curve_exclude=["c"])
    assert result["mole_fraction"].values[1] == pytest.approx(2, rel=1e-4)
    assert "curve_exclude" in calibrated(ions, wrong, MIX, curve_degree=2).attrs["warnings"]


def test_transmission_is_linear_in_time_between_runs_of_the_standard():
    types = ["standard", *["air"] * 7, "standard", "air"]
    kept = np.array([*np.linspace(1, 0.8, 9), 0.8])
    result = calibrated(campaign(types, kept), COMPOUNDS, MIX)
    assert values(result, "e")[np.equal(types, "air")] == pytest.approx(2, rel=1e-4)
    assert values(result, "d")[np.equal(types, "air")] == pytest.approx(2, rel=0.01)
    assert not result["ambient_parted"].any()


@pytest.mark.parametrize("count", [1, 2, 3, 4, 8])
def test_a_duty_cycle_curve_comes_back_from_any_number_of_points(count):
    mz, at = np.linspace(137, 45, count), np.array([21.0221, 59, 116.906, 150])
    points = np.sqrt(mz / 21.0221)[None]
    curve = fit_curves(mz, points, np.full(count, 0.1), at, None, forced=True)
    assert curve.value[0] == pytest.approx(np.sqrt(at / 21.0221), rel=1e-6)


def test_far_beyond_the_last_point_values_are_flagged():
    heavy = compound_table(("near", "", 250.1, None), ("far", "", 371.1, None))
    result = calibrated(ions_from(WORKED | {250.1: 5, 371.1: 5}, heavy), heavy)
    assert result["flag"].values.ravel().tolist() == [Flag.EXTRAPOLATED, 0]
    flat = table_curve(np.array([21.0, 100, 200]), np.array([1.0, 9, 9]), np.array([400.0]), 0.1)
    assert flat.value.item() == pytest.approx(9, rel=0.01)


def test_a_loss_is_caught_and_on_request_corrected():
    types, kept = ["standard", *["air"] * 40], np.where(np.arange(41) > 20, 0.7, 1.0)
    ions = campaign(types, kept)
    plain = calibrated(ions, COMPOUNDS, MIX)
    assert plain["ambient_transmission"].values[1:] == pytest.approx(10.96428 * kept[1:], rel=2e-4)
    assert (plain["ambient_parted"].values == (kept < 1)).all()
    assert "0.70 of the curve" in plain.attrs["warnings"]
    assert values(plain, "f")[-1] == pytest.approx(1.4, rel=1e-4)
    assert values(plain, "f", "uncertainty")[-1] == pytest.approx(0.6, rel=0.02)
    fixed = calibrated(ions, COMPOUNDS, MIX, correct_transmission=True)
    assert values(fixed, "f")[1:] == pytest.approx(2, rel=1e-3)
    assert values(fixed, "e")[1:] == pytest.approx(2, rel=0.02)


def test_an_interference_is_seen_on_118_903_and_corrects_nothing():
    ions = campaign(["standard", *["air"] * 40])
    ions["reference_signal"][15:25, 2] *= 1.6
    result = calibrated(ions, COMPOUNDS, MIX, correct_transmission=True)
    assert np.flatnonzero(result["ambient_interference"]).tolist() == list(range(15, 25))
    assert not result["ambient_parted"].any()
    assert values(result, "f")[1:] == pytest.approx(2, rel=0.02)
    assert "118.903" in result.attrs["warnings"]


def test_a_vocus_follows_116_906_and_ignores_the_primary_ion():
    kept = np.linspace(1, 0.5, 30)
    kept[1] = 1
    ions = campaign(["standard", *["air"] * 29], kept, primary=np.nan)
    result = calibrated(ions, COMPOUNDS, MIX, reactor="vocus", drift_length=None)
    assert result["mole_fraction"].values[1:] == pytest.approx(2, rel=0.01)
    assert result["valid"].all()
    assert result["ambient_ratio"].values[1:] == pytest.approx(kept[1:], rel=0.01)
    assert result["ambient_transmission"].values[1] == pytest.approx(UNIT / 2 * 10.96428, rel=0.01)
    without = calibrated(campaign(["air"] * 3), COMPOUNDS, reactor="vocus")
    assert not without["valid"].any()
    assert "Run a gas standard" in without.attrs["warnings"]


def test_noisy_ambient_signal_is_averaged_to_the_precision_asked_for():
    rng = np.random.default_rng(0)
    noisy = {mz: rng.poisson(WORKED[mz] / 10, 20_000) for mz in (116.906, 118.9031)}
    result = calibrated(ions_from(WORKED | noisy, ACETONE, interval=1, size=1), ACETONE)
    error = result["ambient_transmission"].values / 1.096428 - 1
    assert np.sqrt(np.mean(error**2)) < 0.03  # one spectrum scatters by 70 %
    assert not result["ambient_interference"].any()


def gc_series(days, cfc11, ccl4):
    time = pd.Timestamp(WHEN) + pd.to_timedelta(days, "D")
    rows = pd.DataFrame({"time": time, "type": "air", "site": "TOB"})
    stage = new_stage(rows, pd.DataFrame({"compound": ["CCl4", "cfc_11"], "unit": ["ppb", "ppt"]}))
    both = np.column_stack([np.divide(ccl4, 1000), cfc11])
    return stage.assign(
        mole_fraction=(DIMS, both), uncertainty=(DIMS, both / 100), valid=(DIMS, both < 900)
    )


def test_ambient_values_come_from_the_gc_then_the_config():
    series = gc_series([-0.5, 0, 0.5], [450, 9999, 450], [154.6] * 3)
    ions = ions_from(WORKED, ACETONE, interval=3 * 86400, count=2)
    keys = {"ambient_instrument": "gc", "ambient_cfc11": 112.5, "ambient_ccl4": 38.65}
    result = calibrated(ions, ACETONE, ambient=series, **keys)
    assert result["ambient_transmission"].values == pytest.approx([5.48214, 21.92856], rel=1e-4)


@pytest.mark.parametrize("correct", [False, True])
@pytest.mark.parametrize(
    "share",
    [lambda mz: np.exp(-(((mz - 116.906) / 25) ** 2)), lambda mz: (mz - 21) / 95.9, lambda mz: 1],
    ids=["dip", "tilt", "uniform"],
)
def test_the_uncertainty_covers_any_shape_of_loss(share, correct):
    ions = campaign(["standard", *["air"] * 40])
    ions["signal"][21:] *= 1 - 0.3 * share(ions["mz"].values)
    ions["reference_signal"][21:, 2:] *= 0.7
    result = calibrated(ions, COMPOUNDS, MIX, correct_transmission=correct)
    found, uncertainty = result["mole_fraction"].values, result["uncertainty"].values
    assert (np.abs(found[-1] - 2) < 2 * uncertainty[-1]).all()
    assert (uncertainty[10, result["in_standard"] == 1] < 0.07).all()  # the standard's 3 %
    assert (uncertainty[-1, -1] < 0.08) == correct

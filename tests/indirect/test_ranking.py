import numpy as np
import pytest
from indirect.by_hand import changed, plain
from indirect.running import prepare, run

from airchive.methods.indirect.method import indirect_tables
from airchive.methods.indirect.pairs import orthogonal_slope
from airchive.simulate.retunes import Design, simulate_retunes


def test_the_orthogonal_slope_is_the_first_singular_vector():
    points = np.random.default_rng(0).uniform(1, 3, (30, 2)) * [1, 4]
    direction = np.linalg.svd(points)[2][0]
    assert orthogonal_slope(*points.T) == pytest.approx(direction[1] / direction[0])


def test_scores_equal_their_definitions():
    change = changed(slice(0, 41), [1, 1.04, 1, 1]) * changed(slice(0, 9), [1, 1, 1.3, 1])
    station = plain(change=change)
    table = indirect_tables(run(station, exclude=["x"]))["indirect_ranking"]
    table = table.set_index(["main_reference", "evaluation_reference"])
    rows = ~station.unknown_air
    per_mole = station.peaks["area"].values[rows] / station.truth[rows]
    a, b, c = (per_mole[:, :3] * [11, 19, 31.5]).T
    direction = np.linalg.svd(np.column_stack([a, b]))[2][0]
    fitted = direction[1] / direction[0] * a

    row = table.loc["a", "b"]
    assert row["r_squared"] == pytest.approx(np.corrcoef(a, b)[0, 1] ** 2)
    assert row["mape_percent"] == pytest.approx(100 * np.mean(np.abs(1 - fitted / b)))
    assert row["kept_percent"] == 100
    assert row["step_percent"] == pytest.approx(100 * (1 - 1 / 1.04))
    # On its own, c would drop its five high points and have no scatter left.
    assert row["precision_lost_percent"] == pytest.approx(
        100 * np.std(c / a, ddof=1) / np.mean(c / a)
    )
    assert table.loc[("a", "c"), "kept_percent"] == pytest.approx(100 * 47 / 52)


def test_auto_avoids_a_wayward_reference_and_those_that_a_tank_lacks():
    design = Design(references=6, targets=1, injections=400, water=0.2, absent_share=0.34)
    calibrate = prepare(simulate_retunes(design, 0))
    result = calibrate(main_reference="auto", targets=["T00"])
    pair = [result.attrs["main_reference"], result.attrs["evaluation_reference"]]
    assert set(pair) <= {"R01", "R02", "R03"}
    best = indirect_tables(result)["indirect_ranking"].iloc[0]
    assert best[["main_reference", "evaluation_reference", "chosen"]].tolist() == [*pair, 1]

    other = calibrate(main_reference="auto", exclude=[pair[0]])
    assert pair[0] not in [*other["ranking_main"].values, *other["reference"].values]
    named = calibrate(main_reference="R00").attrs
    assert named["main_reference"] == "R00"
    assert named["evaluation_reference"] in {"R01", "R02", "R03"}

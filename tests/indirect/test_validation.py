import numpy as np
import pytest
from indirect.by_hand import changed, plain
from indirect.running import run

from airchive.methods.indirect.method import indirect_tables
from airchive.simulate.retunes import Design, simulate_retunes


def test_a_known_shift_shows_in_the_scores():
    # In the old tank's time, c is 5 % more sensitive, and for five air samples 15 %.
    change = changed(slice(0, 41), [1, 1, 1.05, 1]) * changed(slice(0, 11), [1, 1, 1.15 / 1.05, 1])
    result = run(plain(change=change), main_reference="a", evaluation_reference="b")
    row = indirect_tables(result)["indirect_validation"].set_index("compound").loc["c"]
    errors = [15] * 5 + [5] * 14  # the air at the step has no valid direct value
    assert row["count"] == len(errors)
    assert row["mape_percent"] == pytest.approx(np.mean(errors))
    assert row["mape_deviation_percent"] == pytest.approx(np.std(errors, ddof=1))
    assert row["kept_percent"] == 100


@pytest.mark.parametrize(
    "keys",
    [{}, {"method": "single"}, {"main_reference": "R01", "evaluation_reference": "R02"}],
)
@pytest.mark.parametrize("column", [1, 2])
def test_a_held_out_compound_reaches_its_estimate_only_through_its_rrf(keys, column):
    design = Design(references=4, targets=1, injections=240, retunes=4, tilt=0.03)
    station = simulate_retunes(design, 1)
    before = run(station, **keys)["held_out"].values

    early = np.flatnonzero(station.peaks["sample"].values == "bare")
    station.peaks["area"].values[early, column] *= np.linspace(0.4, 1.6, early.size)
    table = station.standards
    table.loc[(table["standard"] == "bare") & (table["compound"] == f"R0{column}"), "value"] *= 1.3
    after = run(station, **keys)["held_out"].values

    compared = np.isfinite(before + after)
    assert compared[:, column].sum() > 50
    assert after[compared[:, column], column] == pytest.approx(before[compared[:, column], column])
    if not keys:  # the same change does reach the others, so the check above can fail
        assert after[compared[:, 0], 0] != pytest.approx(before[compared[:, 0], 0])

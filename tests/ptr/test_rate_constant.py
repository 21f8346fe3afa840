import io

import numpy as np
import pandas as pd
import pytest
from projects import airchive
from scipy import stats

from airchive.errors import InputError
from airchive.methods.ptr.rate_constant import (
    against_references,
    line_at,
    net_counts,
    rate_constants,
    recovery,
)
from airchive.report.rate_constant import rate_constant_figure
from airchive.settings.reading import ReadingSettings
from airchive.simulate.ptr_experiment import simulate_experiment
from airchive.spectra.ion_identity import isotope_fraction
from airchive.tables.rate_experiment import read_experiment


def read(folder, table):
    table.to_csv(folder / "lab.csv", index=False)
    return read_experiment(folder / "lab.csv", "lab.csv", ReadingSettings(), isotope_fraction)


def test_counts_and_recovery_by_hand():
    assert net_counts(5000, 900, 200, 100) == 3200
    # 1 nmol in 22,413.97 sccm for a minute is 1 ppb, which gives 60 s of 50 ions/s.
    assert recovery(3000, 22413.97, 1.0, 50) == pytest.approx(100)


def test_the_interval_is_that_of_scipys_regression():
    x, y = np.array([0.7, 0.8, 0.95, 1.2, 1.3]), np.array([2.3, 2.0, 1.75, 1.3, 1.28])
    line = stats.linregress(x - 1, y)
    expected = (line.intercept, stats.t.ppf(0.975, 3) * line.intercept_stderr)
    assert line_at(x, y, 1.0) == pytest.approx(expected)
    assert np.isnan(line_at(np.full(3, 0.8), y[:3], 1.0)[0])


def test_a_simulated_experiment_gives_back_the_rate_constants(tmp_path):
    simulate_experiment(1).to_csv(tmp_path / "lab.csv", index=False)
    fits = pd.read_csv(io.StringIO(airchive("rate-constant", tmp_path / "lab.csv")))
    found = 1e9 * fits.set_index(["fit", "compound"])["rate_constant"]
    assert found["reciprocal"][["CFC-11", "CCl4"]].values == pytest.approx([0.82, 1.65], abs=0.005)
    # The chord of 1/x from 0.785 to 1.23 lies 5.1 % above it at 1.
    assert (found["linear"] / found["reciprocal"]).values == pytest.approx(1.051, abs=0.01)


def test_with_recoveries_near_100_percent_both_fits_agree(tmp_path):
    fits = rate_constants(read(tmp_path, simulate_experiment(2, (1.05, 0.97, 0.95), 0.02)))
    assert 1e9 * fits["rate_constant"].values == pytest.approx([1.65, 1.65, 0.82, 0.82], rel=0.007)


def test_all_faults_of_the_table_are_named(tmp_path):
    table = simulate_experiment(1, repeats=1)
    table.loc[0, "formula"], table.loc[1, "sensitivity"] = "freon", np.nan
    table.loc[2, "counts"], table.loc[4, "injection"] = 1, "lone"
    with pytest.raises(InputError) as raised:
        read(tmp_path, table)
    for fault in ("row 2: formula", "row 3: sensitivity", "row 4: counts", "row 6: injection"):
        assert fault in str(raised.value)


def test_the_plot_has_each_reference_and_both_fits(tmp_path):
    pairs = against_references(read(tmp_path, simulate_experiment(1)))
    drawn = rate_constant_figure("CCl4", pairs[pairs["compound"] == "CCl4"]).data
    means = {trace.name: np.mean(trace.x) for trace in drawn[:3]}
    assert means == pytest.approx({"acetone": 123, "trimethylbenzene": 78, "xylene": 79}, abs=4)
    curve, at_full_recovery = drawn[3:5]
    assert curve.y == pytest.approx(165 / curve.x, rel=0.005)
    assert at_full_recovery.y == pytest.approx([1.65], abs=0.005)
    airchive("rate-constant", tmp_path / "lab.csv", "--plot-file", tmp_path / "k.html")
    assert (tmp_path / "k.html").read_text().count("Recovery of the reference") == 2

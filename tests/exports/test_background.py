import numpy as np
import pandas as pd
import pytest
from exports.cape_grim import INERT, cape_grim_flags

from airchive.quality.background import background, baseline, monthly_means
from airchive.settings.background import BackgroundSettings
from airchive.simulate.pollution import polluted_air

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SETTINGS = BackgroundSettings()


def flags(air):
    return background(air["time"], air["mole_fraction"], SETTINGS)


@pytest.mark.parametrize(
    ("count", "hours", "share", "options"),
    [
        (8766, 2, 0.2, {}),
        (8766, 2, 0.5, {}),
        (8766, 8, 0.2, {"growth": 0.4}),  # the scatter grows 25-fold
        (8766, 2, 0.2, {"seasons": 0.5, "scatter": 0.05}),
        (260, 168, 0.2, {}),
        (1080, 1 / 360, 0.2, {}),
    ],
)
def test_simulated_pollution_is_found_and_clean_air_kept(count, hours, share, options):
    runs = [polluted_air(count, hours, share, seed, **options) for seed in range(3)]
    found, excess = (
        np.concatenate([flags(air) for air in runs]),
        pd.concat(runs)["excess"].to_numpy(),
    )
    assert found[excess == 0].mean() > 0.95
    assert found[excess > 6].mean() < 0.02


def test_a_record_without_noise_is_background_but_for_its_spike():
    time = pd.date_range("2020-01-01", periods=500, freq="D")
    for values in (np.full(500, 7.0), np.linspace(5, 9, 500), np.zeros(500)):
        assert background(time, values, SETTINGS).all()
        values[123] += 1
        assert np.flatnonzero(~background(time, values, SETTINGS)).tolist() == [123]


def test_a_smooth_seasonal_cycle_without_noise_is_background():
    air = polluted_air(1500, 24, 0, 0, scatter=0)
    assert flags(air).all()


def test_values_rounded_more_coarsely_than_they_scatter():
    air = polluted_air(2000, 2, 0, 0, scatter=0.003, seasons=0, growth=0)
    assert flags(air.assign(mole_fraction=air["mole_fraction"].round())).mean() > 0.99


def test_order_gaps_dips_and_missing_values_do_no_harm():
    air = polluted_air(9000, 4, 0.2, 1)
    expected = flags(air)
    air.loc[100, "mole_fraction"], air.loc[200, "mole_fraction"] = np.nan, 50
    rest = air.drop(range(3000, 6000)).sample(frac=1, random_state=0)
    found = pd.Series(flags(rest), rest.index)
    assert not found[100]
    assert (found == expected[rest.index]).mean() > 0.99


@pytest.mark.parametrize("count", [0, 1, 9])
def test_too_few_values_show_no_background(count):
    assert flags(polluted_air(count, 168, 0, 0)).tolist() == [False] * count


def test_the_baseline_and_its_scatter_are_the_simulated_ones():
    air = polluted_air(8766, 2, 0.2, 0, seasons=0, growth=0)
    level, scatter = baseline(air["time"], air["mole_fraction"], SETTINGS)
    assert np.median(level) == pytest.approx(100, abs=0.2)
    assert np.median(scatter) == pytest.approx(1, abs=0.1)


def test_real_air_at_cape_grim(real_data):
    """Gases with no source nearby are background, and those of one city rise together."""
    found = cape_grim_flags(real_data)
    assert (found[INERT].mean() > 0.97).all()
    polluted = found["HFC-134a"] == 0
    assert polluted.sum() > 30
    assert found["benzene"][polluted].mean() < 0.1 < 0.5 < found["benzene"][~polluted].mean()


def frame(time, values, random=0.0, systematic=0.0):
    columns = {"uncertainty_random": random, "uncertainty_systematic": systematic}
    columns |= {"detection_limit": np.nan, "standard_run": 0, "shared_before": 0, "shared_after": 0}
    return pd.DataFrame({"sample_time": pd.to_datetime(time), "mole_fraction": values, **columns})


def test_monthly_means_by_hand():
    time = [f"2021-01-{day:02}" for day in (1, 9, 17, 25, 31)] + ["2021-03-01", "2021-04-01"]
    samples = frame(time, [10, 14, 10, 14, np.nan, 5, np.nan], random=2.0, systematic=0.75)
    table = monthly_means(samples, [1, 0, 1, 0, 0, 0, 0], samples[:0]).set_index("month")
    assert table.index.tolist() == ["2021-01", "2021-03", "2021-04"]
    january = table.loc["2021-01"]
    assert january[["count", "not_detected", "mean", "uncertainty"]].tolist() == [4, 1, 12, 1.25]
    assert january["sampling_uncertainty"] == pytest.approx((16 / 3 / 4 - 1) ** 0.5)
    assert january[["background_count", "background_mean"]].tolist() == [2, 10]
    assert np.isnan(table.loc["2021-03", ["sampling_uncertainty", "background_mean"]]).all()
    assert table.loc["2021-04", ["count", "not_detected"]].tolist() == [0, 1]
    assert monthly_means(samples[:0], [], samples[:0]).columns.tolist() == ["month", *table.columns]


def test_monthly_uncertainties_cover_the_truth_in_correlated_air():
    random, time = np.random.default_rng(0), pd.date_range("1990-01-01", "2019-12-31", freq="4h")
    weather = np.convolve(random.normal(0, 1, len(time) + 59), 0.8 ** np.arange(60), "valid")
    tank = random.normal(0, 0.2, 360)[(time.year - 1990) * 12 + time.month - 1]
    values = 100 + weather + tank + random.normal(0, 0.3, len(time))
    table = monthly_means(frame(time, values, 0.3, 0.2), np.ones(len(time)), frame([], []))
    total = np.hypot(table["uncertainty"], table["sampling_uncertainty"])
    assert 0.6 < ((table["mean"] - 100).abs() < total).mean() < 0.76

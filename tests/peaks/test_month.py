"""A project's integrator, on simulated months whose areas are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from airchive.chromatogram import Trace
from airchive.flags import Flag
from airchive.model import notes
from airchive.peaks.batch import integrate_files, integrate_runs
from airchive.peaks.measured import Method, baseline_curve
from airchive.settings.peaks import PeakSettings
from airchive.settings.reading import ReadingSettings
from airchive.settings.spectra import SpectraSettings
from airchive.simulate.chromatograms import SHAPES, peak_signal
from airchive.simulate.ecd_month import RESOLVED, RIDER, Design, simulate_month

SHORT = Design(runs=21)
PAIR = Design(21, (60, 150), (3000, 2000), (1.2, 1.5), drift=0, jitter=0, bend=0.02)


def integrate(month, read=None, **keys):
    chosen = PeakSettings.model_validate(keys)
    stage, problems = integrate_runs(read or month.read, month.runs, month.compounds, chosen)
    assert not problems
    return stage


def rms(month, stage):
    assert not stage["flag"].any()
    return 100 * (month.errors(stage) ** 2).mean() ** 0.5


def assert_honest(month, stage):
    """No valid area is over both 1 % and five uncertainties off."""
    allowed = np.maximum(0.01 * month.areas, 5 * stage["area_uncertainty"].values)
    assert not ((np.abs(stage["area"].values - month.areas) > allowed) & (stage["flag"] == 0)).any()


def flagged(stage):
    flag = stage["flag"].values
    return {(row, column): flag[row, column] for row, column in np.argwhere(flag).tolist()}


def add(month, row, peak, share, later=0.0, sigma=None):
    """Add a share of one peak to one run of PAIR."""
    area, time = share * month.areas[row, peak], month.retention[row, peak] + later
    width = sigma or PAIR.sigmas[peak]
    month.signal[row] += peak_signal(month.time, area, time, width, width)


@pytest.mark.parametrize("shape", SHAPES)
def test_air_is_within_two_tenths_of_a_percent_and_a_rider_within_a_half(shape):
    month = simulate_month(Design(runs=61, shape=shape))
    errors = rms(month, integrate(month))
    # A second, slower tail is hard to tell from a bent baseline. That is a known limit.
    allowed = 2.5 if shape == "two_tails" else 1
    assert errors.drop(RIDER).max() < 0.2 * allowed
    assert errors[RIDER] < 0.5 * allowed


@pytest.mark.parametrize(
    "change",
    [
        {"tailing": 0},
        {"step": 0.02, "noise": 0.003},
        {"step": 1, "noise": 0.0003},
        {"noise": 0},
        {"offset": 0.03},
        {"jitter": 0.007},
        {"stretches": False},
        {"variation": 0.6},
        {"times": (60, 115, 180, 172, 255, 330)},
    ],
    ids=str,
)
def test_other_chromatograms_need_no_tuning(change):
    month = simulate_month(replace(SHORT, **change))
    month.compounds = month.compounds.drop(columns="window")
    errors = rms(month, integrate(month))
    assert errors.drop(RIDER).max() < 0.2
    assert errors[RIDER] < 1


@pytest.mark.parametrize(
    "design",
    [
        replace(SHORT, tailing=3),
        replace(SHORT, bend=3),
        replace(SHORT, times=(60, 115, 180, 185, 255, 330)),
        Design(7, 50 + 5 * np.arange(55), 1000 + 400 * np.sin(np.arange(55) ** 2), [1] * 55, 0.8),
    ],
    ids=["long tails", "a steep wave", "a hidden shoulder", "55 fused peaks on a wave"],
)
def test_hard_chromatograms_give_areas_within_their_uncertainty(design):
    month = simulate_month(design)
    stage = integrate(month)
    assert_honest(month, stage)
    assert stage["valid"].mean() > 0.8


def test_height_width_noise_and_detection_limit_are_a_gaussians():
    month = simulate_month(replace(PAIR, tailing=0, step=0.05))
    stage, sigmas = integrate(month), np.array(PAIR.sigmas)
    noise = PAIR.noise * 2000 / 1.5 / 3.2
    assert stage["area"].values == pytest.approx(month.areas, rel=4e-3)
    assert stage["height"].values == pytest.approx(month.areas / sigmas / 2.5066, rel=3e-3)
    assert stage["width"].median("time").values == pytest.approx(2.3548 * sigmas, rel=3e-3)
    assert stage["retention_time"].values == pytest.approx(month.retention, abs=0.02)
    assert stage["noise"].median("time").values == pytest.approx(noise, rel=0.1)
    limit = 1.5 * noise * 2.5066 * sigmas
    assert stage["detection_area"].median("time").values == pytest.approx(limit, rel=0.1)


def test_a_peak_three_points_wide():
    month = simulate_month(replace(PAIR, sigmas=(0.6, 0.6), tailing=0, step=1, drift=0.02))
    assert rms(month, integrate(month)).max() < 0.4


def test_areas_do_not_depend_on_the_scale_of_time_or_signal():
    month = simulate_month(PAIR)
    usual = integrate(month)["area"].values
    month.time, month.signal = month.time * 60, month.signal * 1e-12 - 1e-8
    month.compounds[["retention_time", "window"]] *= 60
    assert integrate(month)["area"].values / 60e-12 == pytest.approx(usual, rel=3e-4)


def test_a_clear_peak_beside_a_dip_below_zero_has_its_positive_area():
    month = simulate_month(PAIR)
    month.signal += peak_signal(month.time, -1500, 139, 1.2, 0.5) - 1e4
    stage = integrate(month)
    assert stage["area"].values == pytest.approx(month.areas, rel=0.04)
    assert_honest(month, stage)


@pytest.mark.parametrize("drift", [0.04, -0.04])
def test_a_small_peak_is_not_swapped_for_the_neighbour_that_drifts_into_its_place(drift):
    times, areas = (100, 292, 300, 308), (3000, 5000, 300, 4000)
    month = simulate_month(Design(41, times, areas, [1] * 4, tailing=0.5, drift=drift))
    month.compounds = month.compounds.iloc[[2]]
    assert integrate(month)["area"].values[:, 0] == pytest.approx(month.areas[:, 2], rel=0.01)


def test_a_missing_peak_is_flagged_and_its_neighbour_is_not_taken_instead():
    month = simulate_month(replace(PAIR, times=(142, 150)))
    month.compounds["window"] = 10
    add(month, 5, 1, -1)
    stage = integrate(month)
    assert flagged(stage) == {(5, 1): Flag.NOT_DETECTED}
    assert np.isnan(stage["area"][5, 1])
    assert 0 < stage["detection_area"][5, 1] < 10


def test_a_compound_that_no_run_shows_or_covers():
    month = simulate_month(PAIR)
    more = pd.DataFrame({"compound": ["X", "Y"], "unit": "ppt", "retention_time": [105, 900]})
    month.compounds = pd.concat([month.compounds, more], ignore_index=True)
    assert (integrate(month)["flag"].values == [0, 0, Flag.NOT_DETECTED, Flag.NOT_MEASURED]).all()


@pytest.mark.parametrize("stated", [False, True])
def test_a_saturated_peak_is_flagged_and_spoils_no_other_run(stated):
    month = simulate_month(PAIR)
    add(month, 7, 0, 4)
    month.signal = np.minimum(month.signal, 4500) if not stated else month.signal
    stage = integrate(month, saturation=4500 if stated else None)
    assert flagged(stage) == {(7, 0): Flag.SATURATED}
    good = stage["flag"].values == 0
    assert stage["area"].values[good] == pytest.approx(month.areas[good], rel=4e-3)


def test_a_broad_peak_and_a_split_one_are_misshapen():
    month = simulate_month(PAIR)
    for row, later, sigma in ((3, -1, 2.6), (9, -2, 0.8)):
        add(month, row, 1, -1)
        add(month, row, 1, 0.5, later, sigma)
        add(month, row, 1, 0.5, -later, sigma)
    found = {run: flag & Flag.MISSHAPEN for run, flag in flagged(integrate(month)).items()}
    assert found == {(3, 1): Flag.MISSHAPEN, (9, 1): Flag.MISSHAPEN}


def test_a_qualifier_ion_shows_an_interference_of_the_same_shape():
    month, second = simulate_month(PAIR), simulate_month(PAIR)
    month.compounds["mz"] = 69.0
    add(month, 5, 1, 0.5)

    def read(file, selections):
        row = int(file[:5])
        signals = {69: month.signal[row], 50: 0.3 * second.signal[row]}
        return [Trace(month.time, signals[selection.mz]) for selection in selections]

    assert flagged(integrate(month, read)) == {}
    stage = integrate(month, read, compounds={"C1": {"qualifiers": 50}})
    assert flagged(stage) == {(5, 1): Flag.INTERFERENCE}


def test_a_rule_holds_from_its_date_on_and_for_its_compound_alone():
    month = simulate_month(PAIR)
    usual = integrate(month)["area"].values
    since = month.runs["time"][10].isoformat()
    stage = integrate(month, compounds={"C1": {"since": since, "retention_time": 60}})
    assert stage["area"].values[:, 0].tolist() == usual[:, 0].tolist()
    assert stage["area"].values[:10, 1] == pytest.approx(month.areas[:10, 1], rel=4e-3)
    assert (stage["flag"].values[10:, 1] & Flag.NOT_DETECTED).all()


def test_a_new_retention_time_follows_a_change_of_column():
    month, later = simulate_month(PAIR), simulate_month(replace(PAIR, times=(60, 110)))
    month.signal[10:, : later.time.size] = later.signal[10:]
    rule = {"since": month.runs["time"][10].isoformat(), "retention_time": 110}
    stage = integrate(month, compounds={"C1": rule})
    assert stage["area"].values == pytest.approx(month.areas, rel=4e-3)


def test_fixed_limits_sum_above_a_line():
    month = simulate_month(replace(PAIR, tailing=0, bend=0, step=0.05))
    stage = integrate(month, compounds={"C1": {"before": 9, "after": 9}})
    assert stage["area"].values == pytest.approx(month.areas, rel=4e-3)
    stage = integrate(month, compounds={"C1": {"before": 3, "after": 3}})
    above_the_line = 0.9545 - 4 * np.exp(-2) / 2.5066  # of a Gaussian, between ±2σ
    assert stage["area"].values[:, 1] == pytest.approx(above_the_line * month.areas[:, 1], rel=0.06)


@pytest.mark.parametrize("kind", ["air", "blank"])
def test_a_month_with_no_standard(kind):
    month = simulate_month(replace(SHORT, times=RESOLVED))
    month.runs["type"] = kind
    assert integrate(month)["area"].values == pytest.approx(month.areas, rel=4e-3)


def test_a_run_that_stops_early_and_one_at_another_rate():
    month = simulate_month(PAIR)

    def read(file, _):
        part = {3: slice(600), 6: slice(None, None, 2)}.get(int(file[:5]), slice(None))
        return [Trace(month.time[part], month.signal[int(file[:5]), part])]

    stage = integrate(month, read)
    assert flagged(stage) == {(3, 1): Flag.NOT_MEASURED}
    assert stage["area"].values[6] == pytest.approx(month.areas[6], rel=3e-3)


@pytest.mark.parametrize("runs", [1, 2, 9])
def test_files_give_the_same_values_in_any_order_and_a_bad_one_is_left_out(tmp_path, runs):
    month = simulate_month(Design(runs, RESOLVED))
    month.write(tmp_path)
    (tmp_path / month.runs["file"].iloc[-1]).write_bytes(b"CDF\x01\x00")
    defaults = PeakSettings(), ReadingSettings(), SpectraSettings()
    stage, problems = integrate_files(tmp_path, month.runs, month.compounds, *defaults)
    assert list(problems) == [month.runs["file"].iloc[-1]]
    assert stage["area"].values == pytest.approx(month.areas[:-1], rel=4e-3)
    again, _ = integrate_files(tmp_path, month.runs[::-1], month.compounds, *defaults)
    xr.testing.assert_identical(stage, again)


@settings(max_examples=80)
@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(2, 120), st.floats(0.1, 5))
def test_any_signal_gives_a_positive_area_or_a_flag(seed, runs, points, step):
    random, month = np.random.default_rng(seed), simulate_month(replace(PAIR, runs=runs))
    month.time = step * np.arange(points)
    wild = random.standard_cauchy((runs, points)) * (
        random.random((runs, points)) < random.random()
    )
    month.signal = [wild, np.round(wild), wild.cumsum(axis=1), np.clip(wild, 0, 1)][seed % 4]
    month.compounds["retention_time"] = random.uniform(0.1, 1.1 * month.time[-1], 2)
    stage = integrate(month)
    assert ((stage["area"] > 0) | (stage["flag"] != 0)).all()


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_random_resolved_chromatograms_give_their_areas(seed):
    random = np.random.default_rng(seed)
    count, sigma, tailing = random.integers(1, 6), random.uniform(0.5, 5), random.uniform(0, 2)
    times = sigma * (30 + (1 + tailing / 2) * np.cumsum(random.uniform(8, 40, count)))
    areas, sigmas = 1000 * random.lognormal(0, 1, count), sigma * (1 + 0.3 * times / times[-1])
    step = sigma / random.uniform(2, 12)
    design = Design(7, times, areas, sigmas, tailing, step=step, bend=0, noise=3e-4, seed=seed)
    month = simulate_month(design)
    stage = integrate(month)
    assert stage["area"].values == pytest.approx(month.areas, rel=0.03)
    assert_honest(month, stage)


def test_tailing_that_varies_from_run_to_run_is_not_taken_for_a_second_peak():
    month = simulate_month(replace(PAIR, runs=41, noise=1e-4))
    sigmas, tails = np.array(PAIR.sigmas), np.random.default_rng(1).normal(1, 0.1, (41, 1))
    month.signal -= peak_signal(month.time, month.areas, month.retention, sigmas, sigmas)
    month.signal += peak_signal(month.time, month.areas, month.retention, sigmas, sigmas * tails)
    assert rms(month, integrate(month)).max() < 0.3


def test_a_compound_that_is_absent_all_month_is_not_found_by_stretching_the_table():
    month = simulate_month(Design(9, (100, 306), (1000, 1000), (1, 1), 0.5, drift=0))
    month.compounds["retention_time"] = [100.4, 300.4]
    assert (integrate(month)["flag"].values == [0, Flag.NOT_DETECTED]).all()


@pytest.mark.parametrize("offset", [-0.025, 0.025])
def test_a_lone_compound_is_found_where_the_whole_month_has_moved(offset):
    month = simulate_month(Design(9, (300,), (1000,), (1,), drift=0, offset=offset))
    assert integrate(month)["area"].values == pytest.approx(month.areas, rel=4e-3)


@pytest.mark.parametrize(("offset", "count", "told"), [(0.025, 1, 1), (0.025, 2, 0), (0, 1, 0)])
def test_a_peak_outside_its_window_is_doubted_unless_another_confirms_it(offset, count, told):
    times = (300, 250)[:count]
    month = simulate_month(Design(9, times, [1000] * count, [1] * count, drift=0, offset=offset))
    messages = [note["message"] for note in notes(integrate(month).attrs)]
    assert ["may be another gas" in message for message in messages] == [True] * told


def test_a_clear_peak_has_the_same_area_alone_and_in_any_company():
    month = simulate_month(replace(SHORT, times=RESOLVED))
    together = integrate(month)["area"].values[5, 2]
    month.runs, month.compounds = month.runs[5:6], month.compounds[2:3]
    assert integrate(month)["area"].item() == pytest.approx(together, rel=1e-9)


def test_stored_limits_and_baselines_give_the_sums_back_and_a_group_adds_up():
    month = simulate_month(
        replace(
            SHORT,
            step=0.02,
            areas=(3000, 1500, 5000, 1000, 2500, 4000),
            times=(60, 115, 180, 188, 255, 330),
        )
    )
    stage = integrate(month).isel(time=3)
    assert stage["method"].attrs["flag_meanings"].split()[1:3] == ["sum", "split"]
    assert stage["method"].values.tolist() == [1, 1, 2, 2, 1, 1]
    sums = []
    for start, end, levels in zip(
        *(stage[n].values for n in ("start", "end", "baseline")), strict=True
    ):
        time = np.linspace(start, end, 20_000)
        net = np.interp(time, month.time, month.signal[3]) - baseline_curve(
            start, end, levels, time
        )
        sums.append(np.trapezoid(net, time))
    area, lone = stage["area"].values, [0, 1, 4, 5]
    assert area[lone] == pytest.approx(np.array(sums)[lone], rel=2e-5)
    assert area[2] + area[3] == pytest.approx(sums[2] + sums[3], rel=2e-5)
    assert abs(area[3] / month.areas[3, 3] - 1) < abs(sums[3] / month.areas[3, 3] - 1) / 4


@pytest.mark.parametrize("shape", ["emg", "student"])
def test_no_step_lies_between_summed_and_fitted_peaks(shape):
    """Air falls from the standard's size to four times the noise, and keeps its scale."""
    month = simulate_month(Design(801, (60,), (3000,), (1.2,), shape=shape, bend=0, variation=0))
    share = np.ones((801, 1))
    share[1::2, 0] = np.repeat([0.5, 0.1, 0.03, 0.01, 0.004], 80)
    widths = 1.2 * month.retention / 60
    month.signal -= peak_signal(
        month.time, (1 - share) * month.areas, month.retention, widths, widths, shape
    )
    stage = integrate(month)
    assert set(np.unique(stage["method"])) == {Method.SUM, Method.FIT}
    found = stage["area"].values / (share * month.areas)
    air = found[1::2].reshape(5, 80) / found[::2].mean()
    assert (np.abs(air.mean(axis=1) - 1) < 0.01 + 3 * air.std(axis=1) / 9).all()


def test_a_spike_neither_hides_nor_splits_a_peak():
    month = simulate_month(replace(PAIR, step=0.02))
    month.signal[4, [1000, 7550]] += [20_000, 300]
    stage = integrate(month)
    assert stage["area"].values == pytest.approx(month.areas, rel=0.005)


def test_a_key_without_effect_is_accepted_with_a_note():
    assert PeakSettings().needless_keys() == []
    for keys in ({"baseline_degree": 2}, {"compounds": {"C1": {"baseline_degree": 2}}}):
        assert "has no effect" in PeakSettings.model_validate(keys).needless_keys()[0]
        assert integrate(simulate_month(replace(PAIR, runs=3)), **keys)["valid"].all()


def test_a_narrow_peak_is_found_beside_a_far_larger_and_broader_one():
    design = Design(9, (1000, 1018), (1e6, 1000), (3, 0.8), 0.2, drift=0, jitter=0, bend=0)
    month = simulate_month(design)
    month.compounds = month.compounds[1:]
    stage = integrate(month)
    assert stage["valid"].all()
    assert stage["area"].values[:, 0] == pytest.approx(month.areas[:, 1], rel=0.05)

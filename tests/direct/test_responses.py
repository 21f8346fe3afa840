from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from direct.bench import START, alternating, following, noisy, of, peaks_of, responses_of, said
from pytest import approx

from airchive.flags import Flag
from airchive.responses.bracket import bracket
from airchive.responses.stage import compute_responses
from airchive.settings.responses import ResponseSettings
from airchive.simulate.sequences import Design, simulate_station

GAP, JUMP, OUTLIER = Flag.STANDARD_GAP, Flag.STANDARD_JUMP, Flag.STANDARD_OUTLIER


def flagged(stage, kind="air"):
    return {i: bits for i, bits in enumerate(of(stage, "flag", kind).tolist()) if bits}


def test_the_standard_is_interpolated_in_time_and_divided_by_volume():
    peaks = peaks_of([("W", 200), ("air", 205), ("W", 220)], [0, 1, 4], volume=[2, 4, 2])
    stage = responses_of(peaks)
    assert of(stage, "relative_response") == approx([0.5])
    assert not flagged(stage)


def test_a_block_counts_as_its_mean_at_its_mean_time():
    stage = responses_of(peaks_of([("W", 99), ("W", 101), ("air", 103), ("W", 105)]))
    assert of(stage, "relative_response") == approx([1.0])
    line = bracket(stage, "W", ResponseSettings())
    # One pair of replicates is one degree of freedom, for which t is 13.97 (JCGM 100, Table G.2).
    assert line.uncertainty[2, 0] == approx(
        13.97 / 2 * of(stage, "precision")[0] * np.sqrt(0.4**2 / 2 + 0.6**2), rel=5e-4
    )


def test_a_pause_ends_a_block():
    runs = alternating([100] * 3, 50) + alternating([150] * 3, 75)
    stage = responses_of(peaks_of(runs, [*range(5), *range(100, 105)]))
    assert of(stage, "relative_response") == approx([0.5] * 4)
    assert not flagged(stage)


def test_no_interpolation_across_tanks_gaps_or_the_ends():
    first = alternating([100] * 5)
    second = [(name.replace("W", "V"), size) for name, size in first]
    runs = [("air", 1), *first, ("air", 1), *second]
    hours = np.arange(len(runs)) + 10 * (np.arange(len(runs)) > 4)
    assert flagged(responses_of(peaks_of(runs, hours))) == {0: GAP, 2: GAP, 5: GAP}
    assert flagged(responses_of(peaks_of(runs, hours), max_gap=86400)) == {0: GAP, 5: GAP}


def test_standards_around_a_blank_do_not_shorten_the_usual_spacing():
    cycle = [("W", 100), ("blank", 0), ("W", 100), ("other", 1), ("W", 100), *[("air", 50)] * 9]
    assert not flagged(responses_of(peaks_of(cycle * 5 + [("W", 100)])))


def test_a_tank_that_is_run_once_a_year_brackets_nothing():
    runs = [*alternating([100] * 20), ("L", 50)] * 3
    line = bracket(responses_of(peaks_of(runs)), "L", ResponseSettings())
    assert np.flatnonzero(line.flag[:, 0] != GAP).tolist() == [0, 40, 80]


@pytest.mark.parametrize("cycle", ["wa", "wwwaaa"])
def test_precision_is_that_of_one_injection_and_follows_a_change(cycle):
    quiet = Design(days=40, cycle=cycle, noise=0.004, daily_cycle=0, retunes=3, collapses=5)
    peaks = simulate_station(quiet, 1).peaks
    loud = simulate_station(replace(quiet, noise=0.012), 1).peaks
    half = peaks.sizes["time"] // 2
    peaks["area"][half:] = loud["area"][half:]
    precision = responses_of(peaks)["precision"].values[:, 0]
    assert precision[: half // 2].mean() == approx(0.004, rel=0.15)
    assert precision[-half // 2 :].mean() == approx(0.012, rel=0.15)


def test_few_standards_take_the_pooled_scatter_of_their_replicates():
    runs = [("W", 999), ("W", 1000), ("W", 1001), ("air", 1), ("W", 998), ("W", 1000), ("W", 1002)]
    assert of(responses_of(peaks_of(runs)), "precision") == approx([np.sqrt(2.5) / 1000])


@pytest.mark.parametrize("sigmas, low, high", [(3, 0, 0.01), (0.87, 0.33, 0.43)])
def test_the_share_of_good_air_that_the_filter_rejects(sigmas, low, high):
    stage = responses_of(peaks_of(alternating(noisy(3000))), jump_sigmas=sigmas)
    assert low < 1 - of(stage, "valid").mean() < high


@pytest.mark.parametrize("count", [6, 12, 100])
@pytest.mark.parametrize("drift", [0, -0.03])
def test_a_retune_is_a_jump_and_steady_drift_is_none(count, drift):
    number = np.arange(count)
    standards = noisy(count, 0.001) * np.exp(drift * number) * np.where(number > 2, 1.12, 1)
    stage = responses_of(peaks_of(following(standards)))
    assert flagged(stage) == {2: JUMP}
    assert not flagged(stage, "standard")


@pytest.mark.parametrize("count", [11, 21])
def test_a_tenth_is_seen_in_a_short_record(count):
    middle = count // 2
    for seed in range(20):
        retuned, collapsed = noisy(count, seed=seed), noisy(count, seed=seed)
        retuned[middle:] *= 1.1
        collapsed[middle] *= 0.9
        assert flagged(responses_of(peaks_of(alternating(retuned)))).get(middle - 1) == JUMP
        stage = responses_of(peaks_of(alternating(collapsed)))
        assert flagged(stage, "standard") == {middle: OUTLIER}


@pytest.mark.parametrize(
    "standards",
    [
        [1000, 1100, 1200],
        [1000, 1100, 1200, 1300, 1400, 1500],
        [*range(1000, 1200, 10), *range(1200, 1000, -10)],
    ],
)
def test_drift_that_is_steep_or_turns_is_no_jump(standards):
    assert not flagged(responses_of(peaks_of(alternating(standards))))


@pytest.mark.parametrize("step, flags", [(1, set()), (1.1, {JUMP})])
def test_the_replicates_of_just_two_blocks_tell_drift_from_a_jump(step, flags):
    names, number = ["W"] * 3 + ["air"] * 40 + ["W"] * 3, np.arange(46)
    sizes = (1000 + number) * np.where(number > 20, step, 1)
    assert (
        set(flagged(responses_of(peaks_of(list(zip(names, sizes, strict=True))))).values()) == flags
    )


@pytest.mark.parametrize("count", [3, 9, 100])
@pytest.mark.parametrize("factor", [0, 0.02, 0.7, 1.5])
def test_one_collapsed_standard_spoils_nothing(count, factor):
    standards = noisy(count)
    clean = responses_of(peaks_of(alternating(standards)))
    standards[count // 2] *= factor
    stage = responses_of(peaks_of(alternating(standards)))
    assert flagged(stage, "standard") == {count // 2: OUTLIER}
    assert not flagged(stage)
    assert of(stage, "relative_response") == approx(0.5, rel=0.01)
    if count == 100:
        assert of(stage, "precision") == approx(of(clean, "precision"), rel=0.1)


@pytest.mark.parametrize("size, place", [(2, 0), (2, 1), (3, 0), (3, 1), (3, 2)])
def test_a_collapsed_replicate_leaves_its_block(size, place):
    standards = noisy(20 * size).reshape(20, size)
    standards[7, place] *= 0.9
    runs = [run for block in standards for run in (*[("W", x) for x in block], ("air", 500))]
    stage = responses_of(peaks_of(runs[:-1]))
    assert flagged(stage, "standard") == {7 * size + place: OUTLIER}
    assert not flagged(stage)


@pytest.mark.parametrize("length", [2, 3, 4])
def test_air_among_several_collapsed_standards_is_flagged(length):
    standards = noisy(80)
    standards[40 : 40 + length] *= 0.1
    assert list(flagged(responses_of(peaks_of(following(standards))))) == [*range(39, 40 + length)]


@pytest.mark.parametrize("digits", [0, 2, 12])
@pytest.mark.parametrize("count", [8, 25, 400])
@pytest.mark.parametrize("shape", ["flat", "slow", "linear", "decay", "daily"])
def test_data_without_noise_are_not_flagged(shape, count, digits):
    hour = 2.0 * np.arange(count)
    level = {
        "flat": 1 + 0 * hour,
        "slow": 1 + 1e-4 * hour,
        "linear": 1 + 0.004 * hour,
        "decay": 0.7 + 0.3 * np.exp(-hour / 100),
        "daily": 1 + 0.02 * np.sin(2 * np.pi * hour / 24 + 1),
    }[shape]
    assert responses_of(peaks_of(following(np.round(731 * level, digits))))["valid"].all()


def test_a_manual_flag_takes_a_standard_out():
    flags = pd.DataFrame(
        {"start": [START + pd.Timedelta(hours=2)], "compound": "", "reason": "leak"}
    )
    peaks = peaks_of(alternating([100, 104, 100], 50))
    stage = compute_responses(peaks, flags.assign(end=flags["start"]), ResponseSettings())
    assert of(stage, "relative_response") == approx([0.5, 0.5])
    assert flagged(stage, "standard") == {1: Flag.MANUAL}


@pytest.mark.parametrize(
    "minutes, sample, site, covered, is_warned",
    [
        (60, "AIR", "mhd", {0: Flag.MANUAL}, False),
        (60, "ari", "", {}, True),
        (60, "", "CGO", {}, True),
        (61, "", "", {}, True),
        (9000, "", "", {}, False),
    ],
)
def test_a_manual_flag_matches_in_any_case_or_is_warned_of(
    minutes, sample, site, covered, is_warned
):
    time = [START + pd.Timedelta(minutes=minutes)]
    row = {"start": time, "end": time, "compound": "", "sample": sample, "site": site}
    peaks = peaks_of(alternating([100] * 3), site="MHD")
    stage = compute_responses(peaks, pd.DataFrame(row | {"reason": "leak"}), ResponseSettings())
    assert flagged(stage) == covered
    assert ("The flag 'leak'" in said(stage)) == is_warned


def test_a_missing_volume_is_flagged_where_others_have_one():
    stage = responses_of(peaks_of(alternating([100] * 3), volume=[1, np.nan, 1, 0, 1]))
    assert flagged(stage) == {0: Flag.NO_VOLUME, 1: Flag.NO_VOLUME}


def test_height_instead_of_area():
    peaks = peaks_of(alternating([100, 100]), height=[10, 2, 10])
    assert of(responses_of(peaks, by_height=["SF6"]), "relative_response") == approx([0.2])
    without = responses_of(peaks.drop_vars("height"), by_height=["SF6"])
    assert not without["valid"].any()
    assert "no peak of it has a height" in said(without)


def test_the_blank_follows_the_sensitivity_through_a_change_of_tank():
    runs = []
    for tank, amount in (("V", 10), ("W", 30)):
        runs += [(tank, amount + 1), ("air", 5 + 1), ("blank", 1)] * 40 + [(tank, amount + 1)]
    runs[50] = ("blank", 7)
    gain = 100 * (1 - np.arange(len(runs)) / 500)
    peaks = peaks_of([(name, size * g) for (name, size), g in zip(runs, gain, strict=True)])
    stage = responses_of(peaks, blank_correction=["SF6"])
    assert of(stage, "relative_response") == approx([0.5] * 40 + [5 / 30] * 40)
    assert not said(stage)
    assert "The blank is 16." in said(responses_of(peaks))


def test_a_blank_that_grows_is_followed():
    blank = np.linspace(1, 3, 400)
    runs = [run for b in blank for run in (("W", 100 + b), ("air", 10 + b), ("blank", b))]
    stage = responses_of(peaks_of(runs), blank_correction=["SF6"])
    assert of(stage, "relative_response")[60:-60] == approx(0.1, rel=2e-3)


def test_a_correction_with_no_blank_run_is_reported():
    stage = responses_of(peaks_of(alternating([100, 100])), blank_correction=["SF6"])
    assert "No blank was taken off" in said(stage)


def test_a_small_peak_has_the_baselines_scatter():
    peaks = peaks_of(alternating(noisy(200, 0.01), air=10), detection_area=4)
    assert of(responses_of(peaks, peak_noise=0.5), "response_uncertainty") == approx(2, rel=0.01)


def test_a_drift_that_sets_in_and_stops_is_no_jump():
    ramp = 1 + 0.01 * np.clip(np.arange(120) - 60, 0, 5)
    stage = responses_of(peaks_of(following(noisy(120, 0.001, 1) * ramp)))
    assert not of(stage, "flag")[58:67].any()


def test_a_failed_first_standard_is_an_outlier():
    stage = responses_of(peaks_of(alternating([500, *noisy(39)])))
    assert of(stage, "own_flag", "standard").tolist() == [Flag.STANDARD_OUTLIER] + [0] * 39


def test_a_small_retune_mostly_shows_among_six_quiet_standards():
    records = (noisy(6, 0.0003, seed) * np.repeat([1, 1.025], 3) for seed in range(6))
    flags = [of(responses_of(peaks_of(alternating(sizes))), "flag")[2] for sizes in records]
    assert flags.count(Flag.STANDARD_JUMP) >= 4

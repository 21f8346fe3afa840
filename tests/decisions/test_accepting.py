"""Acceptance, on sequences whose answers are plain by hand: the tank W holds 10 ppt."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from direct.bench import START, alternating, noisy, of, peaks_of, said, tanks
from pytest import approx

from airchive.flags import Flag
from airchive.methods.acceptance import accept_values
from airchive.methods.direct.method import calibrate_direct
from airchive.methods.series import combine_methods
from airchive.model import with_flags
from airchive.quality.flasks import average_samples, find_samples, flag_flasks
from airchive.responses.stage import compute_responses
from airchive.settings.direct import DirectSettings
from airchive.settings.quality import QualitySettings
from airchive.settings.responses import ResponseSettings


def series_with(peaks, *rows):
    """A row is an action, its first and last hour, and perhaps a sample."""
    flags = pd.DataFrame(
        [(*row, "")[:4] for row in rows], columns=["action", "start", "end", "sample"]
    ).assign(compound="", reason="seen")
    for edge in ("start", "end"):
        flags[edge] = START + pd.to_timedelta(flags[edge], "h")
    responses = compute_responses(peaks, flags, ResponseSettings())
    direct = calibrate_direct(responses, tanks(W=10), DirectSettings(), ResponseSettings())
    compare = partial(flag_flasks, settings=QualitySettings())
    return accept_values(combine_methods({"direct": direct}), flags, responses, compare)


def marked(peaks, hour, bit):
    flag = peaks["flag"].values.copy()
    flag[hour] |= bit
    return with_flags(peaks, flag)


def nonzero(series, name):
    values = series[name].values[:, 0]
    return {int(hour): values[hour] for hour in np.flatnonzero(values)}


STEADY = peaks_of(alternating([1000] * 12))


def test_an_accepted_value_is_valid_and_keeps_its_trace_into_the_mean():
    series = series_with(marked(marked(STEADY, 3, Flag.MISSHAPEN), 5, 8), ("accept", 3, 3))
    assert nonzero(series, "flag") == {5: Flag.SATURATED}
    assert nonzero(series, "overruled") == {3: Flag.MISSHAPEN}
    samples = average_samples(series, "SF6", find_samples(series, "TOB"))
    assert samples["mole_fraction"].tolist() == approx([5] * 10)
    assert samples["overruled"].tolist() == [0, Flag.MISSHAPEN] + [0] * 8
    assert said(series) == ""


def test_a_flag_of_the_method_can_be_overruled():
    peaks = peaks_of([*alternating([1000] * 12), ("air", 90_000), ("W", 1000)])
    assert nonzero(series_with(peaks), "flag") == {23: Flag.EXTRAPOLATED}
    series = series_with(peaks, ("accept", 23, 23))
    assert nonzero(series, "overruled") == {23: Flag.EXTRAPOLATED}
    assert of(series, "mole_fraction")[-1] == approx(900)


@pytest.mark.parametrize(
    "last, bit",
    [([("air", np.nan), ("W", 1000)], "not_detected"), ([("air", 500)], "standard_gap")],
)
def test_a_value_with_no_number_keeps_all_its_flags(last, bit):
    peaks = marked(peaks_of(alternating([1000] * 12) + last), 23, Flag.MISSHAPEN)
    series = series_with(peaks, ("accept", 23, 23))
    assert nonzero(series, "flag") == {23: Flag.MISSHAPEN | Flag[bit.upper()]}
    assert nonzero(series, "overruled") == {}
    assert "no number" in said(series) and bit in said(series)


def test_the_later_row_wins():
    reject, accept = ("reject", 3, 5, "air"), ("accept", 5, 5)
    series = series_with(STEADY, reject, accept)
    assert (nonzero(series, "flag"), nonzero(series, "overruled")) == ({3: 1}, {5: Flag.MANUAL})
    series = series_with(STEADY, accept, reject)
    assert (nonzero(series, "flag"), nonzero(series, "overruled")) == ({3: 1, 5: 1}, {})
    assert "a later row rejects" in said(series)


@pytest.mark.parametrize("row", [("accept", 10, 10), ("accept", 0, 20, "W")])
def test_an_accepted_standard_calibrates_again(row):
    sizes = noisy(12)
    peaks = marked(peaks_of(alternating(sizes)), 10, Flag.MISSHAPEN)
    series = series_with(peaks, row)
    assert nonzero(series, "overruled") == {10: Flag.MISSHAPEN}
    assert of(series, "mole_fraction") == approx(10_000 / (sizes[1:] + sizes[:-1]))


def test_an_accepted_outlier_is_not_thrown_out_again_and_the_air_beside_it_shows_the_jump():
    sizes = noisy(30)
    sizes[5] *= 1.2
    peaks = peaks_of(alternating(sizes))
    assert nonzero(series_with(peaks), "flag") == {10: Flag.STANDARD_OUTLIER}
    series = series_with(peaks, ("accept", 10, 10))
    assert nonzero(series, "overruled") == {10: Flag.STANDARD_OUTLIER}
    assert nonzero(series, "flag") == dict.fromkeys([9, 11], Flag.STANDARD_JUMP)


def test_a_stretch_of_air_does_not_bring_a_bad_standard_back():
    peaks = marked(peaks_of(alternating([1000] * 5 + [700] + [1000] * 6)), 10, Flag.MISSHAPEN)
    series = series_with(peaks, ("accept", 7, 13))
    assert of(series, "mole_fraction") == approx([5] * 11)
    assert nonzero(series, "flag") == {10: Flag.MISSHAPEN}
    assert "names them under `sample`" in said(series)


def test_one_of_two_replicates_that_disagree_can_be_accepted():
    runs = [*alternating(noisy(12)), ("flask", 500), ("flask", 600), ("W", 1000)]
    peaks = peaks_of(runs, sample_time=[START if name == "flask" else pd.NaT for name, _ in runs])
    series = series_with(peaks, ("accept", 23, 23))
    assert nonzero(series, "overruled") == {23: Flag.REPLICATES_DISAGREE}
    assert nonzero(series, "flag") == {24: Flag.REPLICATES_DISAGREE}

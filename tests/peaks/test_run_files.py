"""Files of one injection make one run, and the integrator's uncertainty reaches the response."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from airchive.peaks.batch import integrate_files, integrate_runs
from airchive.responses.stage import compute_responses
from airchive.settings.peaks import PeakSettings
from airchive.settings.reading import ReadingSettings
from airchive.settings.responses import ResponseSettings
from airchive.settings.spectra import SpectraSettings
from airchive.simulate.chromatograms import peak_signal
from airchive.simulate.ecd_month import Design, simulate_month
from airchive.simulate.formats import write_andi
from airchive.tables.flags import no_flags

TIME, WHEN = np.arange(0, 100, 0.1), datetime(2024, 1, 1)


def integrate(folder, files, channels):
    """Write simulated files of one injection, each a detector and an area, and integrate them."""
    for name, (detector, area) in files.items():
        signal = peak_signal(TIME, area, 50, 1) + np.random.default_rng(1).normal(
            0, 0.01, TIME.size
        )
        write_andi(folder / name, WHEN, 0.1, signal, detector=detector)
    runs = pd.DataFrame({"file": list(files), "time": WHEN, "type": "air", "sample": ""})
    compounds = pd.DataFrame({"compound": [f"on {c}" for c in channels], "channel": channels})
    settings = PeakSettings(), ReadingSettings(), SpectraSettings()
    return integrate_files(folder, runs, compounds.assign(unit="ppt", retention_time=50), *settings)


@pytest.mark.parametrize("channels", [["FID", "TCD"], ["TCD"]])
def test_each_compound_is_taken_from_its_detectors_file(tmp_path, channels):
    stage, problems = integrate(tmp_path, {"a": ("FID", 100), "b": ("TCD", 300)}, channels)
    assert problems == {}
    assert stage["area"].values[0] == pytest.approx([100, 300][-len(channels) :], rel=0.002)


def test_an_export_of_the_same_signal_is_named_and_not_counted(tmp_path):
    stage, problems = integrate(tmp_path, {"a": ("FID", 100), "b": ("FID", 100)}, ["FID"])
    assert stage["file"].values.tolist() == ["a"]
    assert problems == {"b": "it holds the same signal as a, which is used."}


@pytest.mark.parametrize(("second", "channel"), [("FID", "FID"), ("TCD", "")])
def test_two_signals_for_one_compound_are_both_left_out(tmp_path, second, channel):
    stage, problems = integrate(tmp_path, {"a": ("FID", 100), "b": (second, 300)}, [channel])
    assert stage.sizes["time"] == 0
    assert "same time as b" in problems["a"]
    assert "`channel`" in problems["b"]


@pytest.mark.parametrize("disturbed", [np.s_[9], np.s_[::2]], ids=["one air run", "all standards"])
def test_a_valve_step_under_a_peak_reaches_the_uncertainty_of_air(disturbed):
    month = simulate_month(Design(21, (60,), (3000,), (1.2,), drift=0, bend=0))
    month.signal[disturbed] += 30 * (month.time > 58)
    peaks, _ = integrate_runs(month.read, month.runs, month.compounds, PeakSettings())
    air = compute_responses(peaks, no_flags(), ResponseSettings()).isel(time=9, compound=0)
    error = abs(air["relative_response"] / (month.areas[9, 0] / month.areas[[8, 10], 0].mean()) - 1)
    assert air["flag"] == 0
    assert 0.01 < error < 3 * air["response_uncertainty"] / air["response"] < 0.25

"""Traces of few ions, whose baseline is mostly 0. The truth is Poisson's."""

import numpy as np
import pandas as pd
import pytest

from airchive.chromatogram import Trace
from airchive.flags import Flag
from airchive.numerics.peak_shapes import emg
from airchive.peaks.batch import integrate_runs
from airchive.peaks.summits import find_summits
from airchive.peaks.traces import Traces, stretches
from airchive.settings.peaks import PeakSettings

COMPOUNDS = pd.DataFrame({"compound": ["gas"], "unit": "ppt", "retention_time": 450.0}).assign(
    window=np.nan, channel="", mz=np.nan
)


@pytest.mark.parametrize("interval, strays", [(1.0, 0.05), (1.0, 3.0), (0.25, 0.02)])
def test_a_stray_ion_is_no_peak_and_a_peak_has_its_counting_noise(interval, strays):
    random, seconds = np.random.default_rng(0), np.arange(300, 620, interval)
    ions = np.resize([0, 80, 200, 1000], 120)
    counts = random.poisson(strays + interval * np.outer(ions, emg(seconds - 450, 1.8, 0.7)))
    traces = {
        str(i): Trace(seconds, c / interval, "", None, 1 / interval) for i, c in enumerate(counts)
    }
    runs = pd.DataFrame({"file": list(traces), "type": np.where(ions == 200, "standard", "air")})
    runs = runs.assign(sample="", time=pd.date_range("2020", periods=ions.size, freq="h"))
    peaks, _ = integrate_runs(lambda file, _: [traces[file]], runs, COMPOUNDS, PeakSettings())
    area, uncertainty, flag = (peaks[n].values[:, 0] for n in ("area", "area_uncertainty", "flag"))
    found = flag == 0
    assert (flag[~found] == Flag.NOT_DETECTED).all()
    assert not found[ions == 0].any()
    assert found[ions > 0].mean() > 0.95
    assert (uncertainty[found] > 0.9 * np.sqrt(area[found])).all()
    assert 0.5 < np.sqrt(np.mean(((area - ions) / uncertainty)[found] ** 2)) < 1.3


def test_counting_noise_on_a_peaks_top_does_not_make_two_of_it():
    random, x, runs = np.random.default_rng(0), np.arange(200.0), 2000
    rates = 5 + 400 * np.exp(-0.5 * ((x - 100 - random.random((runs, 1))) / 2) ** 2)
    traces = [Trace(x, counts, single_ion=1) for counts in random.poisson(rates).astype(float)]
    found = find_summits(Traces.of([part for one in enumerate(traces) for part in stretches(*one)]))
    assert found.row[np.abs(found.apex - 100) < 8].tolist() == list(range(runs))

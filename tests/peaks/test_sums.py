"""Simulated peaks that no shape fits still get their whole area."""

import numpy as np
import pytest

from airchive.peaks.batch import integrate_runs
from airchive.settings.peaks import PeakSettings
from airchive.simulate.chromatograms import overloaded, peak_signal
from airchive.simulate.ecd_month import Design, simulate_month


def lone_month(seed, runs=21, **changes):
    """Return a month of one compound at 100 s, with the peak itself taken out."""
    design = Design(runs, (100,), (3000,), (1,), 0, step=0.1, drift=0.005, seed=seed, **changes)
    month = simulate_month(design)
    widths = month.retention / 100
    month.signal -= peak_signal(month.time, month.areas, month.retention, widths)
    return month


def integrate(month):
    return integrate_runs(month.read, month.runs, month.compounds, PeakSettings())[0]


@pytest.mark.parametrize("load", [10, 40, 120])
@pytest.mark.parametrize("seed", [1, 2])
def test_an_overloaded_peak_is_not_cut_into_pieces(load, seed):
    month = lone_month(seed, bend=0.001, noise=1e-5, variation=0.08)
    x = month.time - month.retention - np.sqrt(2 * load)
    month.signal += month.areas * overloaded(x, load * month.areas / 3000)
    stage = integrate(month)
    valid = stage["flag"].values == 0
    assert valid.mean() > 0.9
    assert stage["area"].values[valid] == pytest.approx(month.areas[valid], rel=0.01)


def test_a_broad_gas_that_varies_on_its_own_stays_apart():
    month = lone_month(1, bend=0.01, noise=1e-4)
    other = np.random.default_rng(2).uniform(1000, 2000, (21, 1))
    month.signal += peak_signal(month.time, month.areas, month.retention, 1, 0.5)
    month.signal += peak_signal(month.time, other, month.retention + 4, 2.2, 1.1)
    stage = integrate(month)
    off = np.abs(stage["area"].values - month.areas)
    assert np.median(off / month.areas) < 0.02
    assert (off < 3 * stage["area_uncertainty"].values).all()

"""Another gas that takes a compound's place in a simulated record is flagged."""

from dataclasses import replace

import numpy as np
import pytest

from airchive.flags import Flag
from airchive.model import notes
from airchive.peaks.batch import integrate_runs
from airchive.peaks.gather import join_months
from airchive.peaks.swaps import flag_swapped_peaks
from airchive.settings.peaks import PeakSettings
from airchive.simulate.chromatograms import peak_signal
from airchive.simulate.ecd_month import Design, simulate_month

THREE = Design(60, (60, 120, 200), (3000, 2000, 2500), (1.2, 1.3, 1.5), drift=0, bend=0.05)
CHANGE = 30


def scaled(month, standards, air, compounds=(1,)):
    """From the change on, multiply some compounds' peaks in the standards and in the air."""
    factor = np.where(month.runs["type"] == "standard", standards, air)[CHANGE:, None]
    extra = (factor - 1) * month.areas[CHANGE:, compounds]
    sigma = np.array(THREE.sigmas)[list(compounds)]
    time = month.retention[CHANGE:, compounds]
    month.signal[CHANGE:] += peak_signal(month.time, extra, time, sigma, sigma)
    return month


def record(month, cut=None, **keys):
    """Integrate the runs as one month, or as two that meet at the `cut`."""
    settings = PeakSettings.model_validate(keys)
    parts = [month.runs[:cut], month.runs[cut:]] if cut else [month.runs]
    months = [integrate_runs(month.read, runs, month.compounds, settings)[0] for runs in parts]
    return flag_swapped_peaks(join_months(months)[0])


@pytest.mark.parametrize("cut", [None, CHANGE, 45])
def test_a_neighbour_in_a_compounds_place_is_flagged_from_then_on(cut):
    month = scaled(simulate_month(THREE), 0.3, 0.19)
    extra = peak_signal(month.time, month.areas[CHANGE:, 1:2], 140, 1.3, 1.3)
    month.signal[CHANGE:] += extra  # the compound itself, which has moved
    peaks = record(month, cut)
    expected = np.zeros((60, 3), int)
    expected[CHANGE:, 1] = Flag.WRONG_RETENTION
    assert peaks["flag"].values.tolist() == expected.tolist()
    (note,) = notes(peaks.attrs)
    assert note["compound"] == "C1"
    assert "fell by 7" in note["message"]

    since = month.runs["time"][CHANGE].isoformat()
    mended = record(month, cut, compounds={"C1": {"since": since, "retention_time": 140}})
    assert mended["valid"].all()
    assert mended["area"].values == pytest.approx(month.areas, rel=0.005)


def test_a_later_rule_that_confirms_the_peak_ends_the_flag():
    month = scaled(simulate_month(THREE), 0.3, 0.19)
    rule = {"since": month.runs["time"][50].isoformat(), "retention_time": 120}
    flag = record(month, compounds={"C1": rule})["flag"].values[:, 1]
    assert np.flatnonzero(flag).tolist() == list(range(CHANGE, 50))


def test_a_change_of_sensitivity_or_of_tank_is_no_swap():
    assert record(scaled(simulate_month(THREE), 0.3, 0.3, (0, 1, 2)))["valid"].all()
    steady_air = simulate_month(replace(THREE, variation=0.02))
    assert record(scaled(steady_air, 0.3, 0.3))["valid"].all()
    month = scaled(simulate_month(THREE), 0.3, 1)
    month.runs.loc[CHANGE::2, "sample"] = "another tank"
    assert record(month)["valid"].all()

"""A stray peak in one simulated run is fitted or flagged, and leaves the other runs alone."""

import numpy as np
import pandas as pd
import pytest

from airchive.flags import Flag
from airchive.peaks.batch import integrate_files, integrate_runs
from airchive.settings.peaks import PeakSettings
from airchive.settings.reading import ReadingSettings
from airchive.settings.spectra import SpectraSettings
from airchive.simulate.chromatograms import peak_signal
from airchive.simulate.ecd_month import Design, simulate_month
from airchive.simulate.ecd_station import Schedule, write_ecd
from airchive.simulate.example_ecd import GASES

FOUR = Design(41, (60, 100, 150, 200), (3000, 2000, 2500, 4000), (1.2, 1.3, 1.5, 1.6), jitter=0)


def month_with(folder, spoilt, seed):
    write_ecd(folder, GASES, Schedule("2021-01-01 00:30", 372, 2, 3, 1, spoilt), seed)
    files = sorted(folder.glob("raw/*/*"))
    runs = pd.DataFrame({"file": [str(path) for path in files], "sample": ""})
    runs["time"] = pd.to_datetime([path.name[:13] for path in files], format="%Y%m%d-%H%M")
    runs["type"] = np.where(runs["file"].str.contains("_std_"), "standard", "air")
    compounds = pd.read_csv(folder / "compounds.csv").assign(channel="", mz=np.nan)
    settings = (PeakSettings(), ReadingSettings(), SpectraSettings())
    return integrate_files(folder, runs, compounds, *settings)[0]


@pytest.mark.parametrize("seed", [0, 3])
def test_one_spoilt_run_moves_no_other(tmp_path, seed):
    clean, spoilt = month_with(tmp_path / "a", (), seed), month_with(tmp_path / "b", (161,), seed)
    change = np.abs(spoilt["area"] / clean["area"] - 1).values
    assert np.delete(change, 161, axis=0).max() < 0.001
    allowed = np.maximum(0.01, 3 * (spoilt["area_uncertainty"] / spoilt["area"]).values[161])
    assert ((change[161] < allowed) | (spoilt["flag"].values[161] != 0)).all()


def test_a_gas_that_elutes_almost_with_a_peak_is_told_by_the_shift():
    month = simulate_month(FOUR)
    area, time = 2 * month.areas[15, 1], month.retention[15, 1] + 1.6
    month.signal[15] += peak_signal(month.time, area, time, 1.2, 1.2)
    flag = integrate_runs(month.read, month.runs, month.compounds, PeakSettings())[0]["flag"].values
    assert np.argwhere(flag).tolist() == [[15, 1]]
    assert flag[15, 1] == Flag.WRONG_RETENTION
    lax = PeakSettings(shift_tolerance=1)
    assert not integrate_runs(month.read, month.runs, month.compounds, lax)[0]["flag"].any()

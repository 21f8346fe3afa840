"""One run, parted into components."""

import numpy as np
import pytest
from discovery.unlisted_station import GASES

from airchive.discovery.components import find_components
from airchive.discovery.ion_traces import IonTraces
from airchive.discovery.ions import ions_of_scans, read_ions
from airchive.errors import RawFileError
from airchive.readers.scans import Scans
from airchive.simulate.chromatograms import SHAPES
from airchive.simulate.formats import write_andi, write_andi_ms
from airchive.simulate.unlisted import SimulatedArchive

SECONDS = np.arange(0, 120, 0.25)
WIDTH = 2.355


def peak(at, shape="emg", tail=0.0):
    return SHAPES[shape](SECONDS - at, np.array(1.0), np.array(tail))


def components(*traces, background=4, seed=0):
    signal = np.random.default_rng(seed).poisson(np.array(traces) + background).astype("f4")
    masses = 50.0 + np.arange(len(traces))[:, None]
    return find_components(IonTraces(SECONDS, signal, masses, threshold=1.0))


@pytest.mark.parametrize("background", [0.01, 0.3, 4, 1000])
def test_noise_holds_no_component(background):
    found = components(1e4 * peak(60), *np.zeros((100, SECONDS.size)), background=background)
    assert [one.mz[0] for one in found] == [50]


@pytest.mark.parametrize("shape", SHAPES)
def test_a_large_peak_of_any_shape_is_one_component(shape):
    spectrum = np.array([1e6, 3e5, 5e4, 1e4])
    (found,) = components(*np.outer(spectrum, peak(60, shape, 1.0)))
    assert found.area / found.area[0] == pytest.approx(spectrum / 1e6, rel=0.05)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_small_gas_is_found_beside_a_large_one_that_has_all_its_ions(side):
    large, small = 1e5 * peak(60), 1e4 * peak(60 + side * 1.2 * WIDTH)
    found = components(large + small, 0.6 * large, 0.2 * large + 0.1 * small, 0.1 * large)
    assert len(found) == 2
    hidden = found[side > 0]
    assert hidden.retention_time == pytest.approx(60 + side * 1.2 * WIDTH, abs=0.2)
    assert (hidden.mz[0], 51 in hidden.mz) == (50, False)
    assert hidden.area[0] == pytest.approx(1e4, rel=0.15)


@pytest.mark.parametrize("ceiling", [2e4, 1e5, 5e5])
@pytest.mark.parametrize("is_gradual", [False, True])
def test_an_overloaded_peak_is_one_component_and_its_neighbour_another(ceiling, is_gradual):
    top = peak(60) / peak(60).max()
    counts = np.outer([1e6, 6e5, 3e5, 1e5, 1e4, 0], top)
    counts[-1] = 1e4 * peak(64)
    counts = np.random.default_rng(0).poisson(counts + 4)
    signal = counts / (1 + counts / ceiling) if is_gradual else np.minimum(counts, ceiling)
    found = find_components(IonTraces(SECONDS, signal.astype("f4"), 50 + np.arange(6.0)[:, None]))
    assert [one.retention_time for one in found] == pytest.approx([60, 64], abs=0.3)


def test_counting_noise_on_finely_sampled_peaks_neither_hides_nor_splits_them():
    seconds, times = np.arange(0, 150, 0.1), np.arange(15, 140, 15)
    heights = np.geomspace(2e4, 100, times.size)
    gases = heights @ np.exp(-((seconds - times[:, None]) ** 2) / 2)
    counts = np.random.default_rng(0).poisson(np.outer(np.geomspace(1, 1e-3, 30), gases) + 0.02)
    signal = (0.9 * counts).astype("f4")  # weighted sums, which do not show single ions
    found = find_components(IonTraces(seconds, signal, 50 + np.arange(30.0)[:, None], 1.0))
    assert [one.retention_time for one in found] == pytest.approx(times, abs=0.3)


@pytest.mark.parametrize("seed", range(3))
def test_a_step_of_the_baseline_is_no_component(seed):
    on, off = 3000.0 * (SECONDS > 30), 3000.0 * (SECONDS < 90)
    found = components(1e4 * peak(60), on, on, off, off, seed=seed)
    times = np.array([one.retention_time for one in found])
    assert [(np.abs(times - time) < 5).sum() for time in (30, 60, 90)] == [0, 1, 0]


def test_rising_bleed_and_a_spike_are_no_components():
    spike = 500.0 * (SECONDS == 30)
    found = components(2000 / (1 + np.exp((70 - SECONDS) / 12)), spike, *[500 * peak(90)] * 3)
    assert [one.mz.tolist() for one in found] == [[52, 53, 54]]


@pytest.mark.parametrize("is_tof", [True, False])
def test_every_gas_of_a_file_is_a_component_with_its_own_ions(tmp_path, is_tof):
    runs = SimulatedArchive(GASES, 1, air_runs=1, is_tof=is_tof).write(tmp_path)["runs"]
    found = find_components(read_ions(tmp_path / runs["file"][1]))
    assert len(found) == len(GASES)
    for one, gas in zip(found, GASES, strict=True):
        true = np.array(list(gas.spectrum))
        assert one.retention_time == pytest.approx(gas.retention_time, abs=0.8)
        assert one.mz == pytest.approx(true if is_tof else true.round(), rel=60e-6)


def test_accurate_centroids_keep_two_ions_of_one_nominal_mass_apart():
    random = np.random.default_rng(0)
    mass = np.array([84.9651, 85.1012]) + random.normal(0, 3e-4, (SECONDS.size, 2))
    signal = random.poisson(20 + 1e4 * np.column_stack([peak(50), peak(70)]))
    scans = Scans(SECONDS, np.full(SECONDS.size, 2), mass.ravel(), signal.ravel())
    found = find_components(ions_of_scans(scans))
    assert np.ravel([one.mz for one in found]) == pytest.approx([84.9651, 85.1012], abs=5e-4)


def test_files_without_full_spectra_are_refused(tmp_path):
    time, ones = np.datetime64("2024-01-01T00:00").item(), np.ones((SECONDS.size, 2))
    write_andi(tmp_path / "fid", time, 0.25, peak(60))
    write_andi_ms(tmp_path / "sim", time, SECONDS, [69, 85], ones, selected_ions=True)
    for name in ("fid", "sim"):
        with pytest.raises(RawFileError, match="no series of full mass spectra"):
            read_ions(tmp_path / name)


def test_each_of_25_real_alkanes_is_one_component(real_data):
    found = find_components(read_ions(real_data / "raw/mzml/pygecko/FKB-FA-060-RI.mzML"))
    times = [one.retention_time for one in found if {43, 57, 71, 85} <= set(one.mz)]
    assert len(times) == 25
    assert np.diff(times).min() > 15

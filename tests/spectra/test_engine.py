"""What GC-TOF and PTR-TOF share, on simulated spectra whose peaks are known."""

import numpy as np
import pytest
from pytest import approx

from airchive.settings.ptr import PtrSettings
from airchive.simulate.formats import tof_axis, tof_peaks
from airchive.spectra.line_shape import LineShape, measure_line_shape
from airchive.spectra.parting import PeakGroup
from airchive.spectra.ptr.file import measure_tuning
from airchive.spectra.ptr.signals import sum_ions

AXIS, COLUMNS = tof_axis(20, 200, 60_000), np.arange(80.0)
MASSES = np.array([21.0221, 33.03, 59.0491, 81.07, 116.906, 181.2])


def bell(centre, width):
    shape = 0.5 ** ((2 * (COLUMNS - centre) / width) ** 2)
    return shape / (width * np.sqrt(np.pi / np.log(16)))


def test_the_width_law_is_measured_and_gaussians_have_no_tails():
    total = sum(1e6 * tof_peaks(AXIS, mz, 5000 * (mz / 100) ** 0.2) for mz in MASSES)[None]
    shape = measure_line_shape(total, total + 1, AXIS)
    assert (shape.resolution, shape.exponent) == approx((5000, 0.8), rel=0.005)
    assert shape.tails is None


def test_a_shift_of_both_constants_of_the_flight_time_is_found():
    stored = (1.0002 * np.sqrt(MASSES) - 0.0008) ** 2
    tuning = measure_tuning(AXIS, 1e5 * tof_peaks(AXIS, stored, 4000).sum(axis=0), PtrSettings())
    assert tuning.references == 3
    assert tuning.drift.position(MASSES) == approx(stored, rel=2e-6)


@pytest.mark.parametrize("half_window", [2, 4, 10])
def test_three_overlapping_peaks_are_parted_whatever_the_window(half_window):
    centres, sizes = np.array([40.3, 35.1, 46.6]), np.array([10.0, 1000, 300])
    group = PeakGroup(COLUMNS, 1, centres, 5, half_window, LineShape(4000))
    assert group.weights() @ (sizes @ bell(centres[:, None], 5)) == approx(sizes, rel=1e-6)


def test_a_neighbour_beyond_the_last_sample_does_no_harm():
    group = PeakGroup(COLUMNS, 1, np.array([73.0, 88]), 4, 8, LineShape(4000))
    assert group.weights()[0] @ (100 * bell(73, 4)) == approx(100, rel=1e-3)


@pytest.mark.parametrize("seed", range(40))
def test_any_ptr_spectrum_gives_ions_or_nan(seed):
    """Coarse, cropped, crowded and empty spectra."""
    random, settings = np.random.default_rng(seed), PtrSettings()
    axis = tof_axis(20, 70, int(random.choice([6, 60, 900, 9000])))
    if seed % 2 and axis.size > 99:
        axis = axis[np.abs(axis - axis.round()) < random.uniform(0.05, 0.3)]
    mz = np.append(random.choice([33, 59, 69], 8) + random.uniform(0, 0.08, 8), 21.0221)
    rates = 10 ** random.uniform(-1, 5, mz.size) @ tof_peaks(axis, mz, random.uniform(300, 9000))
    spectra = random.poisson(rates * (seed % 7 > 0), (4, axis.size)).astype(np.float32)
    mean = spectra.mean(axis=0, dtype=float)
    with np.errstate(all="ignore"):
        tuning = measure_tuning(axis, 4 * mean, settings)
        summed = sum_ions(spectra, axis, mean, 1, mz, tuning.drift, tuning.shape, settings)
    assert not np.isinf(summed.signal).any()
    assert (np.isnan(summed.noise) == np.isnan(summed.signal[0])).all()

"""Ion traces from simulated GC-TOF spectra."""

from dataclasses import replace
from datetime import datetime, timedelta

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from projects import run_to, write_project
from readers import writers as w

from airchive.chromatogram import Selection
from airchive.errors import RawFileError
from airchive.readers import spectra as spectra_module
from airchive.readers.formats import read_channels
from airchive.simulate.formats import tof_axis, write_tofdaq
from airchive.simulate.gc_tof import Ion, simulate_spectra
from airchive.spectra.gc import strips as tof_strips
from airchive.spectra.traces import read_traces

START, SECONDS, AXIS = datetime(2024, 1, 1), np.arange(0, 60, 0.25), tof_axis(45, 160, 10_000)
IONS = [
    Ion(51.0041, 12, 1e6),
    Ion(84.9651, 24, 1e6),
    Ion(100.9355, 36, 1e6),
    Ion(134.9619, 48, 1e6),
]


def write(path, ions, resolution=4000, drift=0.0, axis=AXIS, time=START, noise=None):
    spectra = simulate_spectra(axis, SECONDS, ions, resolution, drift, noise=noise)
    write_tofdaq(path, time, 0.25, axis, spectra, compression=None)
    return path


def signals(path, ions=IONS):
    return np.array([t.signal for t in read_traces(path, [Selection(mz=ion.mz) for ion in ions])])


def areas(path, ions=IONS):
    return 0.25 * signals(path, ions).sum(axis=1)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.h5"


@pytest.mark.parametrize("resolution", [800, 4000, 8000, lambda mz: 3000 * (mz / 100) ** 0.3])
def test_the_window_follows_the_resolution(path, resolution):
    write(path, IONS, resolution, axis=tof_axis(45, 160, 20_000))
    assert_allclose(areas(path), 1e6, rtol=0.002)


@pytest.mark.parametrize("apart", [-0.07, 0.07])
@pytest.mark.parametrize("drift", [0, -150, 150])
def test_a_co_eluting_ion_ten_times_the_size_stays_out(path, apart, drift):
    neighbours = [Ion(ion.mz + apart, ion.retention_time, 1e7) for ion in IONS[1:]]
    assert_allclose(areas(write(path, IONS + neighbours, drift=drift)), 1e6, rtol=0.003)


def test_a_neighbour_is_not_taken_for_an_absent_ion(path):
    write(path, [*IONS[:3], Ion(IONS[3].mz + 0.07, 48, 1e6)], drift=-100)
    assert_allclose(areas(path), [1e6, 1e6, 1e6, 0], atol=3e3)


def test_a_blend_of_two_ions_is_not_taken_for_the_resolution(path):
    ions = [Ion(172.8419, 20, 1e6), Ion(172.7719, 20, 1e6), Ion(84.9651, 40, 1e5)]
    write(path, ions, axis=tof_axis(80, 180, 9000))
    assert_allclose(areas(path, ions[::2]), [1e6, 1e5], rtol=0.01)


@pytest.mark.parametrize(
    "drift", [400.0, -300.0, np.linspace(-150, 250, 240), 150 * np.sin(SECONDS / 20)]
)
def test_drift_is_followed_between_runs_and_within_one(path, drift):
    write(path, IONS, drift=drift, noise=np.random.default_rng(1))
    assert_allclose(areas(path), 1e6, rtol=0.005)


def test_peaks_little_wider_than_a_sample(path):
    assert_allclose(areas(write(path, IONS, 3000, axis=tof_axis(45, 160, 5000))), 1e6, rtol=0.01)


def test_the_size_of_the_pieces_does_not_matter(path, monkeypatch):
    write(path, IONS, drift=100.0)
    whole = signals(path)
    monkeypatch.setattr(spectra_module, "BLOCK_BYTES", 1)
    monkeypatch.setattr(tof_strips, "KEPT_BYTES", 0)
    monkeypatch.setattr(tof_strips, "_SURVEYED_GROUPS", 10)
    assert_allclose(signals(path), whole, atol=1e-4 * whole.max())


def test_the_file_is_read_once_for_all_ions(path, monkeypatch):
    passes, blocks = [], spectra_module.Spectra.stored_blocks
    monkeypatch.setattr(
        spectra_module.Spectra, "stored_blocks", lambda *a: passes.append(a) or blocks(*a)
    )
    signals(write(path, IONS))
    assert len(passes) == 1


@pytest.mark.parametrize(
    ("mode", "parameters", "column"),
    [
        (1, (-9000, 1320), -9000 / np.sqrt(w.MASSES) + 1320),
        (2, (170, -1100, 0.48), 170 * w.MASSES**0.48 - 1100),
        (5, (1e-4, 0.1, 44), np.sqrt(1e4 * (w.MASSES - 44) + 500**2) - 500),
    ],
)
def test_each_law_of_calibration(path, mode, parameters, column):
    w.tofdaq(path, mode=mode, parameters=parameters, column=column)
    assert_allclose(signals(path, [Ion(50), Ion(85)]), np.outer(w.SHARES, w.SIGNAL), rtol=0.002)


def test_the_calibration_of_each_write_outranks_the_attributes_and_the_axis(path):
    with h5py.File(w.tofdaq(path, parameters=(150, -1000)), "r+") as file:
        file["FullSpectra/MassAxis"] = ((np.arange(400) + 1000) / 150) ** 2
        file["FullSpectra/MassCalibration"] = np.tile([150.0, -1020], (12, 1))
    assert_allclose(signals(path, [Ion(85)])[0], 0.75 * w.SIGNAL, rtol=0.002)


def test_an_aborted_run_ends_where_its_times_do(path):
    w.tofdaq(path, times=np.where(w.TIME < 42, w.TIME, 0))
    assert_allclose(read_channels(path)["TIC"].signal, w.SIGNAL[:84], rtol=1e-6)


@pytest.mark.slow
def test_a_project_gives_the_true_air_and_searches_the_archive_for_a_new_row(tmp_path):
    """The mass scale wanders, and only the air holds an ion 0.07 from that of CFC-12."""
    random, names = np.random.default_rng(2), ["HCFC-22", "CFC-12", "CFC-11", "CFC-114"]
    truth = random.uniform(50, 150, (9, 4))
    truth[::2] = 100
    for run, values in enumerate(truth):
        kind, time = "air" if run % 2 else "std", START + timedelta(hours=run)
        ions = [Ion(i.mz, i.retention_time, 1e5 * v) for i, v in zip(IONS, values, strict=True)]
        ions += [Ion(IONS[1].mz + 0.07, 24, 5e7)] * (kind == "air")
        drift = random.uniform(-200, 200) + SECONDS
        write(tmp_path / f"raw/{run}_{kind}.h5", ions, drift=drift, time=time, noise=random)
    compounds = pd.DataFrame({"compound": names, "unit": "ppt", "mz": [ion.mz for ion in IONS]})
    compounds["retention_time"] = [ion.retention_time for ion in IONS]
    standards = compounds[["compound", "unit"]].assign(
        standard="T1", value=100, uncertainty=1, scale="simulated"
    )
    rules = [
        {"file": "*_std.h5", "type": "standard", "sample": "T1"},
        {"file": "*_air.h5", "type": "air"},
    ]
    for count in (3, 4):
        tables = {"compounds.csv": compounds[:count], "standards.csv": standards}
        write_project(tmp_path, {"raw": "raw/*.h5", "identify": rules}, tables)
        air = run_to(tmp_path, "direct").sel(compound=names[:count]).isel(time=slice(1, None, 2))
        assert_allclose(air["mole_fraction"], truth[1::2, :count], rtol=0.003)
        assert air["valid"].all()


def test_a_calibration_that_changes_with_each_write_is_followed(path):
    """The jumps are far past what would be followed from the peaks themselves."""
    drift = np.random.default_rng(3).uniform(-1500, 1500, 24)
    neighbour = Ion(IONS[1].mz + 0.07, 24, 5e6)
    with h5py.File(write(path, [*IONS, neighbour], drift=np.repeat(drift, 10)), "r+") as file:
        p1, p2 = (file["FullSpectra"].attrs[f"MassCalibration p{n}"][0] for n in (1, 2))
        file["FullSpectra/MassCalibration"] = [(p1 * np.sqrt(1 + 1e-6 * d), p2) for d in drift]
    assert_allclose(areas(path), 1e6, rtol=0.003)


def test_a_lone_ion_shows_the_drift(path):
    assert_allclose(areas(write(path, IONS[3:], 3000, 300.0), IONS[3:]), 1e6, rtol=0.003)


WIDE = tof_axis(25, 160, 14_000)
AIR = [Ion(mz, background=2000) for mz in (28.0056, 31.9893, 39.9618)]
CFC_113 = [Ion(150.9324, 30, 1e6), Ion(151.0024, 30, 5e6)]  # at -400 ppm the second looks like it


@pytest.mark.parametrize("unlisted", [AIR, IONS])
@pytest.mark.parametrize("drift", [-400.0, -250.0, np.linspace(-450, -200, 240)])
def test_ions_that_are_not_listed_show_the_drift(path, unlisted, drift):
    write(path, CFC_113 + unlisted, drift=drift, axis=WIDE, noise=np.random.default_rng(4))
    assert_allclose(areas(path, CFC_113[:1]), 1e6, rtol=0.01)


def test_a_trace_does_not_depend_on_the_other_rows(path):
    faint = Ion(116.906, 40, 30)
    ions = [faint, *CFC_113, *IONS, *AIR]
    write(path, ions, drift=100 * np.sin(SECONDS / 20), axis=WIDE, noise=np.random.default_rng(5))
    together = signals(path, [faint, CFC_113[0], *IONS])
    for ion, signal in zip([faint, CFC_113[0]], together, strict=False):
        assert_allclose(signals(path, [ion])[0], signal, atol=1e-5 * signal.max())


@pytest.mark.parametrize("moved", [lambda mz: mz + 0.015, lambda mz: (mz**0.5 - 0.0012) ** 2])
def test_a_drift_that_is_not_the_same_ppm_at_all_masses(path, moved):
    ions = [replace(ion, mz=moved(ion.mz)) for ion in CFC_113 + IONS + AIR]
    write(path, ions, 6000, axis=tof_axis(25, 160, 30_000))
    assert_allclose(areas(path, CFC_113[:1]), 1e6, rtol=0.003)
    assert_allclose(areas(path), 1e6, rtol=0.003)


@pytest.mark.parametrize(
    ("ions", "drift", "words"),
    [
        (CFC_113, -250.0, "could be the peak at .* too few other ions"),
        (CFC_113[:1], 420.0, "could be these ions or others"),
        (CFC_113 + AIR, -800.0, r"about -[78]\d\d ppm off .*spectra.max_drift"),
    ],
)
def test_a_drift_that_is_in_doubt_or_too_large_is_refused(path, ions, drift, words):
    with pytest.raises(RawFileError, match=words):
        areas(write(path, ions, drift=drift, axis=WIDE), CFC_113[:1])


def test_a_spectrum_of_unknown_ions_does_not_mislead(path):
    unknown = [Ion(mz - 0.04, 30, 1e6) for mz in range(47, 158, 3)]
    assert_allclose(areas(write(path, unknown, drift=60.0), unknown[20:21]), 1e6, rtol=0.003)


@pytest.mark.parametrize("samples", [4500, 6000])
def test_a_coarse_spectrum_that_holds_nothing_but_blends(path, samples):
    ions = [Ion(100.9355, 20, 1e6), Ion(116.906, 40, 1e6)]
    neighbours = [replace(ion, mz=ion.mz + 0.07, area=3e6) for ion in ions]
    write(path, ions + neighbours, 2500, drift=-70.0, axis=tof_axis(45, 160, samples))
    assert_allclose(areas(path, ions), 1e6, rtol=0.005)

"""From simulated spectra to ions/s."""

from datetime import timedelta

import h5py
import numpy as np
import pandas as pd
import pytest
from ptr.bench import (
    ACETONE,
    AXIS,
    WHEN,
    WORKED,
    calibrated,
    compound_table,
    from_files,
    one_file,
    run_table,
    spectra_of,
    values,
)

from airchive.flags import Flag
from airchive.peaks.gather import join_months
from airchive.settings.ptr import PtrSettings
from airchive.simulate.formats import tof_axis
from airchive.spectra.ptr.month import read_ions
from airchive.storage import open_stage, save_stage


def read(folder, runs, compounds=ACETONE, **keys):
    ions, problems = read_ions(folder, runs, compounds, PtrSettings(**keys))
    assert problems == {}
    return ions


@pytest.mark.parametrize(
    ("resolution", "samples", "baseline", "moved", "count"),
    [
        (4000, 30_000, 0, lambda mz: mz, 1),
        (4000, 30_000, 3, lambda mz: mz * 1.0008, 3),
        (4000, 60_000, 0.5 + AXIS[0] / 50, lambda mz: (np.sqrt(mz) - 0.001) ** 2, 3),
        (900, 10_000, 1, lambda mz: mz * 0.9995, 3),
        (12_000, 100_000, 0.1, lambda mz: mz + 0.004, 2),
        (6000, 12_000, 0.1, lambda mz: mz, 2),
    ],
)
def test_the_worked_example_from_spectra(tmp_path, resolution, samples, baseline, moved, count):
    axis = tof_axis(20, 125, samples)
    spectra = spectra_of(WORKED, count, axis, resolution, moved) + baseline * (1 + axis / 100)
    result = from_files(tmp_path, one_file(tmp_path, spectra, axis=axis), ACETONE)
    assert values(result, "acetone") == pytest.approx([3.318659] * count, rel=2e-3)
    assert result["ambient_transmission"].values == pytest.approx([10.96428] * count, rel=5e-3)
    assert result["valid"].all()
    assert result.attrs["warnings"] == ""


def test_the_axis_follows_a_drift_inside_one_file(tmp_path):
    shifts = np.linspace(-6e-4, 6e-4, 40)
    spectra = np.vstack([spectra_of(WORKED, 1, moved=lambda m, s=s: m * (1 + s)) for s in shifts])
    runs = one_file(tmp_path, spectra)
    assert values(read(tmp_path, runs), "acetone", "signal") == pytest.approx(1000, rel=2e-3)
    fixed = read(tmp_path, runs, mass_references=[])
    assert fixed["flag"][0].item() == Flag.INTERFERENCE


def test_the_limit_on_a_peaks_offset_is_the_configs(tmp_path):
    one_width_off = spectra_of({21.0221: 4000, 59.0491 * 1.00025: 1000}, resolution=4000)
    runs = one_file(tmp_path, one_width_off)
    for limit, flagged in ((0.6, True), (1.5, False)):
        result = from_files(tmp_path, runs, ACETONE, mass_references=[], max_peak_offset=limit)
        assert (result["flag"].values & Flag.INTERFERENCE).any() == flagged


def test_an_axis_beyond_the_tolerance_is_flagged_until_that_is_raised(tmp_path):
    runs = one_file(tmp_path, spectra_of(WORKED, moved=lambda mz: mz * 1.003))
    lost = from_files(tmp_path, runs, ACETONE)
    assert (lost["flag"].values & Flag.NO_REFERENCE).all()
    assert "mass_tolerance" in lost.attrs["warnings"]
    found = from_files(tmp_path, runs, ACETONE, mass_tolerance=4000)
    assert values(found, "acetone") == pytest.approx(3.318659, rel=2e-3)


def test_a_listed_neighbour_is_taken_off_and_an_unlisted_one_is_flagged(tmp_path):
    furan, isoprene = ("furan", "C4H4O", None, None), ("isoprene", "C5H8", None, None)
    spectra = spectra_of(WORKED | {69.0335: 50, 69.0699: 500}, resolution=2000)
    runs = one_file(tmp_path, spectra)
    both = read(tmp_path, runs, compound_table(furan, isoprene))
    assert both["signal"].values[0] == pytest.approx([50, 500], rel=0.05)
    assert both["valid"].all()
    assert (read(tmp_path, runs, compound_table(furan))["flag"] == Flag.INTERFERENCE).all()


def test_noise_is_as_stated_and_an_absent_compound_averages_to_zero(tmp_path):
    compounds = compound_table(("absent", "C6H6", None, None), ("weak", "C5H8", None, None))
    axis = tof_axis(20, 82, 8000)
    mean = spectra_of({21.0221: 4000, 69.0699: 2}, 500, axis, 2500) + 0.3
    counts = np.random.default_rng(1).poisson(mean).astype(float)
    runs = one_file(tmp_path, counts, interval=1, axis=axis)
    ions = read(tmp_path, runs, compounds)
    assert ions["signal"].mean("time").values == pytest.approx([0, 2], abs=0.25)
    result = calibrated(ions, compounds)
    stated = np.sqrt((result["uncertainty_random"] ** 2).mean("time"))
    assert (result["mole_fraction"].std("time") / stated).values == pytest.approx(1, abs=0.25)
    assert result["valid"].all()
    assert (values(result, "absent") < 0).mean() > 0.3
    assert (values(result, "absent") > values(result, "absent", "detection_limit")).mean() < 0.02
    assert "water cluster" not in result.attrs["warnings"]


def test_masses_outside_the_axis_are_said_to_be_missing(tmp_path):
    axis = tof_axis(20, 30, 4000)
    runs = one_file(tmp_path, spectra_of({21.0221: 4000}, axis=axis), axis=axis)
    result = from_files(tmp_path, runs, ACETONE)
    assert (result["flag"].values & Flag.NOT_MEASURED).all()
    assert np.isnan(result["ambient_transmission"]).all()
    assert "water cluster" in result.attrs["warnings"]


def test_bad_and_overlapping_files_are_problems(tmp_path):
    spectra = spectra_of(WORKED)
    (tmp_path / "c.h5").write_bytes(b"not HDF5")
    runs = pd.concat(
        [
            one_file(tmp_path, spectra, "b.h5", WHEN + timedelta(seconds=90)),
            one_file(tmp_path, spectra, "a.h5"),
            run_table(("c.h5", WHEN + timedelta(hours=1), "air", "")),
            one_file(tmp_path, spectra, "d.h5", WHEN + timedelta(hours=2), interval=2e-4),
            one_file(tmp_path, 0 * spectra, "e.h5", WHEN + timedelta(hours=3)),
        ]
    )
    ions, problems = read_ions(tmp_path, runs, ACETONE, PtrSettings())
    assert sorted(problems) == ["b.h5", "c.h5", "d.h5"]
    assert "overlap those of a.h5" in problems["b.h5"]
    assert calibrated(ions, ACETONE)["valid"].values.ravel().tolist() == [1, 1, 1, 0, 0, 0]


def test_months_join_and_each_file_keeps_its_own_table(tmp_path):
    tables = {"a.h5": [(21.0221, 1), (59.0491, 7.07)], "b.h5": [(21.0221, 1), (59.0491, 14.14)]}
    months = [read(tmp_path, run_table())]
    for i, (name, table) in enumerate([*tables.items(), ("c.h5", None)]):
        time = WHEN + timedelta(days=31 * i)
        months.append(
            read(
                tmp_path, one_file(tmp_path, spectra_of(WORKED, 1), name, time, transmission=table)
            )
        )
    for i, month in enumerate(months):
        save_stage(month, tmp_path / f"{i}.nc")
    ions, _ = join_months(open_stage(tmp_path / f"{i}.nc").load() for i in range(4))
    result = calibrated(ions, ACETONE)
    assert values(result, "acetone") == pytest.approx(
        [3.3187, 1.6593, np.nan], rel=2e-3, nan_ok=True
    )
    assert result["flag"].values.ravel().tolist() == [0, 0, Flag.NOT_CALIBRATED]
    assert np.isfinite(result["ambient_transmission"]).all()
    assert "no transmission curve for 1 of 3" in result.attrs["warnings"]
    empty = calibrated(open_stage(tmp_path / "0.nc").load(), ACETONE)
    save_stage(empty, tmp_path / "empty.nc")
    assert empty.sizes["time"] == 0


def test_zero_air_inside_a_file_by_the_clock_or_by_a_valve(tmp_path):
    zero = np.arange(20) % 10 < 3
    rates = WORKED | {59.0491: np.where(zero, 200, 1200), 116.906: 20 * ~zero, 118.9031: 19 * ~zero}
    runs = one_file(tmp_path, spectra_of(rates, 20))
    with h5py.File(tmp_path / "a.h5", "a") as file:
        file["AddTraces/PTR-Misc/TwInfo"] = [b"AI1[V]", b"DO 1[]"]
        file["AddTraces/PTR-Misc/TwData"] = np.column_stack([~zero, zero]).reshape(2, 10, 2) * 1.0
    for period in ({"end": 180, "every": 600}, {"trace": "do1"}):
        result = from_files(tmp_path, runs, ACETONE, periods=[{"type": "blank"} | period])
        assert (result["type"].values == np.where(zero, "blank", "air")).all()
        assert values(result, "acetone")[~zero] == pytest.approx(3.318659, rel=2e-3)
    settings = PtrSettings(periods=[{"type": "blank", "trace": "DO 2"}])
    assert "Did you mean 'DO 1'" in read_ions(tmp_path, runs, ACETONE, settings)[1]["a.h5"]


def test_averaging_keeps_periods_apart(tmp_path):
    runs = one_file(
        tmp_path, spectra_of(WORKED | {59.0491: 100.0 * np.arange(1, 9)}, 8), interval=1
    )
    ions = read(tmp_path, runs, average=4, periods=[{"type": "blank", "end": 1}])
    assert values(ions, "acetone", "signal") == pytest.approx([100, 300, 650], rel=1e-3)
    assert ions["type"].values.tolist() == ["blank", "air", "air"]
    assert (ions["ion_size"] / ions["ion_size"][0]).values == pytest.approx([1, 1 / 3, 1 / 4])


def test_ionitof_with_a_stored_calibration_that_jumps(tmp_path):
    laws = np.array([[3000.0, -12_000], [3000, -12_000], [3008, -12_000]])
    axes = [((np.arange(24_000) - b) / a) ** 2 for a, b in laws]
    since_1904 = (WHEN - pd.Timestamp("1904-01-01")).total_seconds()
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["SPECdata/Intensities"] = np.vstack([spectra_of(WORKED, 1, a, 3000) for a in axes])
        file["SPECdata/Times"] = [[i, i, since_1904 + 10 * i, 10 * i] for i in range(3)]
        file["CALdata/Spectrum"] = laws
    runs = run_table(("a.h5", WHEN, "air", ""))
    table = {21.0221: 1, 59.0491: 7.07}
    unknown = from_files(tmp_path, runs, ACETONE, transmission=table)
    assert (unknown["flag"].values & Flag.DRIFT_TUBE).all()
    assert "drift_pressure" in unknown.attrs["warnings"]
    drift = {"drift_pressure": 2.95, "drift_temperature": 333.15, "drift_voltage": 739}
    result = from_files(tmp_path, runs, ACETONE, transmission=table, **drift)
    assert values(result, "acetone") == pytest.approx(3.318659, rel=2e-3)


@pytest.mark.parametrize("neighbour", [69.0335, 69.1063])
def test_an_unlisted_neighbour_that_is_resolved_is_taken_off(tmp_path, neighbour):
    runs = one_file(tmp_path, spectra_of(WORKED | {69.0699: 500, neighbour: 400}))
    ions = read(tmp_path, runs, compound_table(("isoprene", "C5H8", None, None)))
    assert values(ions, "isoprene", "signal") == pytest.approx(500, rel=0.005)
    assert ions["valid"].all()


def test_a_neighbours_tail_is_taken_off_and_is_an_uncertainty(tmp_path):
    """A tenth of each peak lies 0.9 widths above it. As Gaussians, the weak ion would be far
    too large."""
    compounds = compound_table(("furan", "C4H4O", None, None), ("isoprene", "C5H8", None, None))
    axis, found = tof_axis(20, 125, 60_000), []
    for furan in (0, 2000):
        rates = WORKED | {33.0335: 900, 45.0335: 900, 69.0335: furan, 69.0699: 200}
        tail = spectra_of(rates, axis=axis, moved=lambda mz: mz * (1 + 0.9 / 4000))
        spectra = 0.9 * spectra_of(rates, axis=axis) + 0.1 * tail
        ions = read(tmp_path, one_file(tmp_path, spectra, axis=axis), compounds)
        found.append(calibrated(ions, compounds).sel(compound="isoprene").isel(time=0))
        assert values(ions, "isoprene", "signal") == pytest.approx(200, rel=0.05)
    assert found[1]["uncertainty"] > 1.1 * found[0]["uncertainty"]

"""The PTR method: simulated campaigns and lab experiments, its cost, and real files.

AIRCHIVE_TEST_DATA=... python benchmarks/ptr.py
"""

import os
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

sys.path.remove(sys.path[0])  # or this file would hide tests/ptr
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from ptr.bench import calibrated, errors, run_table
from ptr.real_files import PLAIN, against_vendor, of_file, run_real_files

from airchive.methods.ptr.rate_constant import rate_constants
from airchive.settings.ptr import PtrSettings
from airchive.settings.reading import ReadingSettings
from airchive.simulate import ptr as simulated
from airchive.simulate.formats import tof_axis
from airchive.simulate.ptr_experiment import simulate_experiment
from airchive.spectra.ion_identity import isotope_fraction
from airchive.spectra.ptr.month import read_ions
from airchive.tables.rate_experiment import read_experiment

NEAR_117 = ["xylene", "indane", "trimethylbenzene"]


def campaign(folder, instrument, loss=np.zeros_like, **options):
    """Return a campaign, and its ions."""
    written = simulated.write_campaign(folder, instrument, loss, **options)
    return written, read_ions(folder, written.runs, written.compounds, PtrSettings())[0]


def losses(folder, shape, seeds=8):
    """An hour of spectra on each of five days, over which 30 % is lost at m/z 117."""
    plain, fixed, parted = [], [], []
    for seed in range(seeds):
        instrument = simulated.Instrument(np.random.default_rng(seed), 600, loss_shape=shape)
        written, ions = campaign(
            folder, instrument, lambda days: np.interp(days, [1, 3], [0, 0.3]), files=5, spectra=6
        )
        for found, correct in ((plain, False), (fixed, True)):
            result = calibrated(
                ions, written.compounds, written.standards, correct_transmission=correct
            )
            found.append(errors(result, written.truth).assign(seed=seed))
        marks = result["ambient_parted"].sel(time=written.truth["time"].values).values
        parted.append(written.truth.assign(parted=marks))
    plain, fixed, parted = map(pd.concat, (plain, fixed, parted))
    near, far = (fixed[fixed["compound"].isin(NEAR_117) == inside] for inside in (True, False))
    before = plain[plain["compound"].isin(NEAR_117) & (plain["loss"] == 0.3)]["error"].mean()

    def worst_hour(rows):
        hours = rows.groupby(["seed", "compound", rows["time"].dt.day])
        return hours["error"].mean().abs().max()

    caught, false = (parted[parted["loss"] == loss]["parted"].mean() for loss in (0.3, 0))
    print(f"{shape.__name__}: caught in {caught:.0%}, false alarms {false:.0%}")
    print(f"  near m/z 117, uncorrected: {before:.1%}")
    for name, rows in (("near m/z 117", near), ("other masses", far)):
        worst, covered = rows["error"].abs().max(), (rows["z"].abs() < 2).mean()
        hour = worst_hour(rows)
        print(f"  {name}: worst hour {hour:.1%}, spectrum {worst:.1%}; {covered:.0%} within 2u")
    for name, rows in (("corrected", fixed), ("uncorrected", plain)):
        lost = rows[rows["loss"] == 0.3]
        covered = (lost["z"].abs() < 2).groupby(lost["compound"]).mean()
        print(f"  {name}, after the loss: {covered.mean():.0%} within 2u, ", end="")
        print(f"{covered.min():.0%} for {covered.idxmin()}")


def coverage(folder, seeds=60):
    """True rate constants are off by their 10 %, and the standard's values by their 3 %."""
    found = []
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        wrong = {name: rng.normal(1, 0.1) for name in simulated.SPECIES}
        instrument = simulated.Instrument(rng, 600, rate_errors=wrong)
        written, ions = campaign(folder, instrument, files=1, spectra=3)
        stated = written.standards["value"] * rng.normal(1, 0.03, len(written.standards))
        result = calibrated(ions, written.compounds, written.standards.assign(value=stated))
        found.append(errors(result, written.truth))
    found = pd.concat(found)
    for held, rows in found.groupby(found["compound"].isin(simulated.IN_STANDARD)):
        print(
            f"{'in' if held else 'not in'} the standard: rms error "
            f"{np.sqrt((rows['error'] ** 2).mean()):.1%}, {(rows['z'].abs() < 1).mean():.0%} "
            f"within u, {(rows['z'].abs() < 2).mean():.0%} within 2u"
        )


def experiments(folder, seeds=100):
    fits = []
    for seed in range(seeds):
        simulate_experiment(seed).to_csv(folder / "lab.csv", index=False)
        fits.append(
            rate_constants(
                read_experiment(folder / "lab.csv", "lab", ReadingSettings(), isotope_fraction)
            )
        )
    for (fit, gas), rows in pd.concat(fits).groupby(["fit", "compound"]):
        found = 1e9 * rows["rate_constant"]
        print(f"{fit} fit, {gas}: {found.mean():.3f} ± {found.std():.3f}")


def cost(folder, count=300):
    """Five minutes of spectra of 100,000 samples, against only reading them."""
    instrument = simulated.Instrument(np.random.default_rng(0), 1, axis=tof_axis(15, 350, 100_000))
    compounds = simulated.write_campaign(folder, instrument, files=1, spectra=1).compounds
    when = datetime(2023, 6, 1)
    instrument.write(folder / "long.h5", when, instrument.spectra({}, np.ones(count)))
    start = time.process_time()
    read_ions(folder, run_table(("long.h5", when, "air", "")), compounds, PtrSettings())
    middle = time.process_time()
    with h5py.File(folder / "long.h5") as file:
        size = file["FullSpectra/TofData"][:].nbytes / 1e6
    ours, bare = middle - start, time.process_time() - middle
    print(f"{size:.0f} MB of spectra: {ours:.2f} s, {ours / bare:.1f} times reading them")


def real(folder, data):
    results = run_real_files(data, folder / "real")
    for settings, found in results.items():
        print(settings, against_vendor(found, data).round(3).to_string(index=False), sep="\n")
    for name in ("ind1-1", "ind2-1"):
        one = of_file(results[PLAIN], name)
        value, error, table = (
            float(one[key].mean())
            for key in ("ambient_transmission", "ambient_uncertainty", "curve_transmission")
        )
        print(f"{name}: ambient {value:.1f} ± {error:.1f}, stored table {table:.0f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for shape in simulated.LOSS_SHAPES:
            losses(Path(scratch), shape)
        for measure in (coverage, experiments, cost):
            measure(Path(scratch))
        if data := os.environ.get("AIRCHIVE_TEST_DATA"):
            real(Path(scratch), Path(data))

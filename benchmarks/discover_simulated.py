"""Unlisted gases in simulated archives with real spectra: how many are found, and called rising.

Usage: python benchmarks/discover_simulated.py tof|quadrupole [SEEDS] [FIRST_SEED] [MONTHS]

It needs AIRCHIVE_TEST_DATA for Empa's 36 spectra. Each archive has two runs of air a month, 8
listed gases and 16 unlisted ones of 10 to 300 times the noise. Half of those lie 1.2 widths from a
listed gas ten times their size, and a quarter rise by 30 % a year. The plain method beside it takes
the peaks of the total ion current that no listed gas is at.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from airchive.discovery.month import sample_runs, search_files
from airchive.discovery.stage import discover
from airchive.discovery.survey import Survey
from airchive.methods.direct.method import calibrate_direct
from airchive.peaks.batch import integrate_files
from airchive.peaks.integrate import find_peaks
from airchive.readers.formats import read_channels
from airchive.responses.stage import compute_responses
from airchive.settings.instrument import Instrument
from airchive.simulate.unlisted import WIDTH, SimulatedArchive, SimulatedGas
from airchive.tables.compounds import read_compounds
from airchive.tables.flags import no_flags
from airchive.tables.standards import read_standards, standards_for

SETTINGS = Instrument(site="X", raw="*", runs="r", compounds="c", discover={"runs_per_month": 3})
SILOXANE = {207.0324: 100, 208.033: 20, 209.030: 12, 191.001: 9, 96.0: 8}


def real_spectra():
    folder = Path(os.environ["AIRCHIVE_TEST_DATA"], "spectra/empa_gc_tof")
    spectra = []
    for row in pd.read_csv(folder / "answers.csv").itertuples():
        ions = pd.read_csv(folder / row.file, sep="\t").query("mass > 22")
        spectra.append((row.compound, dict(zip(ions["mass"], ions["area"], strict=True))))
    return spectra


def draw_gases(spectra, random):
    drawn = iter([spectra[i] for i in random.permutation(len(spectra))])
    rises, gases = iter(random.permutation(16) < 4), []

    def unlisted(time, height):
        growth, season = 0.3 * next(rises), random.uniform(0, 0.1)
        return SimulatedGas(*next(drawn), time, height, growth=growth, season=season)

    for time in 30 + 28 * np.arange(8):
        beside, alone = 10 * 30 ** random.random(2)
        growth = random.uniform(-0.05, 0.1)
        gases.append(SimulatedGas(*next(drawn), time, 10 * beside, True, growth))
        gases.append(unlisted(time + random.choice([-1.2, 1.2]) * WIDTH, beside))
        gases.append(unlisted(time + 14, alone))
    gases.append(SimulatedGas("bleed", SILOXANE, 254, 100))
    return [*gases, SimulatedGas(*next(drawn), 266, 100, in_blank=1)]


def search(folder, tables):
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    runs, reading = tables["runs"], SETTINGS.reading
    compounds = read_compounds(folder / "compounds.csv", "compounds", reading)
    standards = read_standards(folder / "standards.csv", "standards", reading, "UTC")
    peaks, _ = integrate_files(folder, runs, compounds, SETTINGS.peaks, reading, SETTINGS.spectra)
    responses = compute_responses(peaks, no_flags(), SETTINGS.responses)
    standards = standards_for(standards, "standards", compounds)
    series = calibrate_direct(responses, standards, SETTINGS.direct, SETTINGS.responses)
    months = runs.assign(path=folder / runs["file"]).groupby(runs["time"].dt.to_period("M"))
    files = pd.concat(sample_runs(month, SETTINGS.discover.runs_per_month) for _, month in months)
    searched, problems = search_files(files, compounds["mz"], reading, SETTINGS.spectra)
    survey = Survey.of(searched, peaks, series, compounds)
    return discover(survey, problems, compounds, None, SETTINGS.discover)[1]["candidates"]


def score(seed, is_tof, spectra, months):
    gases = draw_gases(spectra, np.random.default_rng(seed))
    with tempfile.TemporaryDirectory() as name:
        tables = SimulatedArchive(gases, months, is_tof=is_tof, seed=seed).write(Path(name))
        found = search(Path(name), tables)
        (total,) = read_channels(Path(name, tables["runs"]["file"][1])).values()
    plain, rows = find_peaks(total).retention_time, []
    for i, gas in enumerate(gases[:-2]):
        if not gas.is_listed:
            ions = np.array(list(gas.spectrum))
            has_ion = np.abs(found["mz"].to_numpy()[:, None] - ions) < (0.02 if is_tof else 0.5)
            is_near = (found["retention_time"] - gas.retention_time).abs() < WIDTH / 2
            own = found[is_near & has_ion.any(axis=1)].head(1)
            found = found.drop(own.index)
            row = {"seed": seed, "gas": gas.name, "height": gas.height, "beside": i % 3 == 1}
            row |= {"growth": gas.growth, "found": len(own) == 1, "listed": gases[i - i % 3].name}
            row["plain"] = np.abs(plain - gas.retention_time).min() < WIDTH / 2
            rows += [row | (own.iloc[0].to_dict() if len(own) else {})]
    return pd.DataFrame(rows), found.assign(seed=seed)


def main(kind, seeds="20", first="0", months="18"):
    spectra, seeds = real_spectra(), range(int(first), int(first) + int(seeds))
    scored = [score(seed, kind == "tof", spectra, int(months)) for seed in seeds]
    gases, false = (pd.concat(part) for part in zip(*scored, strict=True))
    for beside, own in gases.groupby("beside"):
        place = "beside a listed gas" if beside else "alone"
        print(f"{place}: {own['found'].sum()} of {len(own)} found; plain {own['plain'].sum()}")
    for growth, own in gases[gases["found"]].groupby("growth"):
        error = own["trend"] - 100 * growth
        print(
            f"growth {growth:.0%}: {own['rising'].sum():.0f} of {len(own)} called rising; trend off"
            f" by {error.mean():.1f} ± {error.std():.1f} % a year, and within two uncertainties"
            f" for {(error.abs() < 2 * own['trend_uncertainty']).mean():.0%}"
        )
    print(f"{len(false)} candidates are no unlisted gas, and {false['rising'].sum()} of them rise")
    is_wrong = ~gases["found"] | (gases["rising"] != (gases["growth"] > 0))
    print(
        gases[is_wrong][
            ["seed", "gas", "listed", "beside", "height", "growth", "trend"]
        ].to_string()
    )
    print(false[["seed", "candidate", "share_of_air", "trend", "rising"]])


if __name__ == "__main__":
    main(*sys.argv[1:])

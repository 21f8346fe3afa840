"""How often the true molecular formula comes first. Real spectra need AIRCHIVE_TEST_DATA."""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from airchive.discovery.formulae import rank_formulae

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from discovery.fragment_lists import other_gases, real_spectra, simulated_spectrum

SEEDS = 3


def outcome(name, truth, held_back, peaks, **more):
    start = time.process_time()
    ranked = rank_formulae(*peaks, most=3)
    return more | {
        "name": name,
        "held back": held_back,
        "first": ranked[0].formula == truth,
        "in three": truth in [molecule.formula for molecule in ranked],
        "given": ranked[0].formula,
        "score": ranked[0].score,
        "molecular ion": ranked[0].has_molecular_ion,
        "seconds": time.process_time() - start,
    }


def show(title, rows, *groups):
    print(f"\n## {title}; at most {rows['seconds'].max():.1f} s each")
    for group in groups:
        counts = rows.groupby(group, observed=True)[["first", "in three"]]
        print(counts.sum().assign(of=counts.size()), end="\n\n")
    print(rows[~rows["first"]].groupby("name")["given"].agg(" ".join).to_string())


if data := os.environ.get("AIRCHIVE_TEST_DATA"):
    real = pd.DataFrame(outcome(*spectrum) for spectrum in real_spectra(data))
    show("Real spectra", real, "held back", "molecular ion")
    plain = pd.DataFrame(outcome(*about, peaks[:2]) for *about, peaks in real_spectra(data))
    show("The same without their stated uncertainties", plain, "held back")

simulated = pd.DataFrame(
    outcome(*about, simulated_spectrum(ions, np.random.default_rng([seed, i])), family=family)
    for i, (family, *about, ions) in enumerate(other_gases())
    for seed in range(1, SEEDS + 1)  # seed 0 served to set the rules
)
simulated["scores"] = pd.cut(simulated["score"], [0, 0.5, 0.9, 1])
show("Simulated spectra", simulated, "held back", "family", "molecular ion", "scores")

"""The background flag against simulated truth, and on a real month at Cape Grim.

AIRCHIVE_TEST_DATA=... python benchmarks/background.py
"""

import os
import sys
import time
from pathlib import Path

import pandas as pd

from airchive.quality.background import background
from airchive.settings.background import BackgroundSettings
from airchive.simulate.pollution import polluted_air

CASES = {
    "2-hourly, 2 years, 20 % polluted": (8766, 2, 0.2),
    "2-hourly, 2 years, 50 % polluted": (8766, 2, 0.5),
    "2-hourly, 2 years, 70 % polluted": (8766, 2, 0.7),
    "weekly, 5 years, 20 % polluted": (260, 168, 0.2),
    "monthly, 3 years, 20 % polluted": (36, 730, 0.2),
    "weekly, 12 values, 20 % polluted": (12, 168, 0.2),
    "every 10 s, 3 hours, 20 % polluted": (1080, 1 / 360, 0.2),
}


def flagged(air):
    return air.assign(
        background=background(air["time"], air["mole_fraction"], BackgroundSettings())
    )


def simulated():
    for name, case in CASES.items():
        air = pd.concat(flagged(polluted_air(*case, seed)) for seed in range(30))
        kept, found = air["background"][air["excess"] == 0], ~air["background"][air["excess"] > 6]
        bias = (air["mole_fraction"] / air["clean"] - 1)[air["background"]].mean() / 0.01
        print(
            f"{name}: clean kept {kept.mean():.1%}, over 6σ found {found.mean():.1%}, "
            f"pollution left in the mean {bias:.2f}σ"
        )


def cost():
    air = polluted_air(70_000, 1.25, 0.2, 0)
    start = time.process_time()
    flagged(air)
    middle = time.process_time()
    air.rolling("90D", on="time")["mole_fraction"].median()
    ours, median = middle - start, time.process_time() - middle
    print(f"70,000 values: {ours:.3f} s, {ours / median:.1f} times a running median")


def real(folder):
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from exports.cape_grim import INERT, cape_grim_flags

    flags = cape_grim_flags(folder)
    print(f"{', '.join(INERT)}: {flags[INERT].mean().min():.1%} or more is background")
    city = flags["HFC-134a"] == 0
    for other in ("HFC-125", "benzene"):
        share = 1 - flags[other].groupby(city[flags["HFC-134a"].notna()]).mean()
        print(
            f"{other} is not background in {share[True]:.0%} of the {city.sum()} samples where "
            f"HFC-134a is not, and in {share[False]:.0%} of the others"
        )


if __name__ == "__main__":
    simulated()
    cost()
    if folder := os.environ.get("AIRCHIVE_TEST_DATA"):
        real(Path(folder))

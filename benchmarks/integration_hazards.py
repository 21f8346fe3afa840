"""Are valid areas right within their uncertainty, when the chromatogram is not what it should be?

    python benchmarks/integration_hazards.py [--seeds 60]

All is simulated. Each seed is a series of 21 runs with a peak shape, a signal-to-noise ratio (30 to
3,000) and a correlation of the noise (0.5 to 0.97) of its own. Width and tailing change from run to
run. A value is wrong if it is valid, and over both 1 % and five uncertainties from the true area.
"""

import argparse

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtr

from airchive.flags import Flag
from airchive.peaks.batch import integrate_runs
from airchive.settings.peaks import PeakSettings
from airchive.simulate.chromatograms import SHAPES, overloaded, peak_signal
from airchive.simulate.ecd_month import Design, simulate_month

RUNS, SIGMA, WIDTH, AREA = 21, 1.5, 4.2, 1000
HEIGHT = AREA / (3 * SIGMA)
TIMES = (70, 160, 250)  # the hazard is beside the second peak
ABSENT = 115


def beside(random, nearest, furthest):
    """Return a distance of a few widths to one side of the peak, a little different in each run."""
    widths = random.choice([-1, 1]) * random.uniform(nearest, furthest)
    return WIDTH * (widths + random.normal(0, 0.1, (RUNS, 1)))


def size(random, least, most):
    return np.exp(random.uniform(np.log(least), np.log(most)) + random.normal(0, 0.2, (RUNS, 1)))


def noise_alone(signal, x, random):
    return signal


def valve_step(signal, x, random):
    rise = ndtr((x - beside(random, 1.5, 5)) / random.uniform(0.05, 1))
    return signal + random.choice([-1, 1]) * HEIGHT * size(random, 0.03, 2) * rise


def negative_peak(signal, x, random):
    centre, sigma = beside(random, 1.5, 5), SIGMA * random.uniform(0.5, 1.5)
    return signal - HEIGHT * size(random, 0.05, 3) * np.exp(-(((x - centre) / sigma) ** 2) / 2)


def overloaded_neighbour(signal, x, random):
    """Its steep front or the foot of its ramp lies a few widths from the peak."""
    load, edge = size(random, 5, 60), beside(random, 1.5, 5)
    foot = edge + (edge.mean() > 0) * SIGMA * np.sqrt(2 * load)
    return (
        signal + AREA * load * random.uniform(1, 5) * overloaded((x - foot) / SIGMA, load) / SIGMA
    )


def over_range(signal, x, random):
    """The detector clips flat, or falls back to a plateau, in the larger half of the runs."""
    tops = signal[:, np.abs(x[0]) < 10].max(axis=1)
    ceiling = np.median(tops)
    fall = random.choice([0, 1]) * np.clip(signal - ceiling, 0, 0.1 * ceiling)
    return np.minimum(signal, ceiling) - fall


def counting_noise(signal, x, random):
    """An ion's counts, of 30 to 3,000 a point at the top, scatter more on a peak than beside it."""
    count = HEIGHT / size(random, 30, 3000)[0]
    return signal + np.sqrt(np.abs(signal) * count) * random.normal(size=signal.shape)


HAZARDS = [noise_alone, valve_step, negative_peak, overloaded_neighbour, over_range, counting_noise]


def series(hazard, seed):
    """Return a simulated series with the hazard."""
    random = np.random.default_rng([seed, HAZARDS.index(hazard)])
    areas = (0.3 * AREA, AREA, 0.3 * AREA)
    month = simulate_month(Design(RUNS, TIMES, areas, [SIGMA] * 3, variation=0.3, seed=seed))
    sigma = SIGMA * random.normal(1, 0.05, (RUNS, 1))
    tail = sigma * random.uniform(0.2, 1.2) * random.normal(1, 0.15, (RUNS, 1))
    shape = random.choice(list(SHAPES))
    signal = peak_signal(month.time, month.areas, month.retention, sigma, tail, shape)
    signal += HEIGHT * random.normal(0, 3e-4, (RUNS, 1)) * month.time
    memory, noise = random.uniform(0.5, 0.97), HEIGHT * 10 ** -random.uniform(1.5, 3.5)
    kicks = random.normal(0, noise * np.sqrt(1 - memory**2), (RUNS, month.time.size + 300))
    signal += lfilter([1], [1, -memory], kicks)[:, 300:]
    month.signal = hazard(signal, month.time - month.retention[:, 1:2], random)
    absent = {"compound": ["absent"], "unit": "ppt", "retention_time": ABSENT, "window": 3 * SIGMA}
    month.compounds = pd.concat([month.compounds, pd.DataFrame(absent)], ignore_index=True)
    return month


def judge(hazard, seeds):
    """Return a row for each run: what became of the peak beside the hazard, and the absent gas."""
    tables = []
    for seed in seeds:
        month = series(hazard, seed)
        stage, _ = integrate_runs(month.read, month.runs, month.compounds, PeakSettings())
        peak, true = stage.sel(compound="C1"), month.areas[:, 1]
        table = {"seed": seed, "flag": peak["flag"], "error": peak["area"] / true - 1}
        table["uncertainty"] = peak["area_uncertainty"] / true
        table["detected"] = stage["flag"].values[:, -1] & Flag.NOT_DETECTED == 0
        tables.append(pd.DataFrame(table))
    table = pd.concat(tables).assign(valid=lambda table: table["flag"] == 0)
    is_off = table["error"].abs() > np.maximum(0.01, 5 * table["uncertainty"])
    return table.assign(wrong=table["valid"] & is_off)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=60)
    count = parser.parse_args().seeds
    rows = {}
    for hazard in HAZARDS:
        table = judge(hazard, range(count))
        valid = table[table["valid"]]
        rows[hazard.__name__] = {
            "runs": len(table),
            "valid %": 100 * table["valid"].mean(),
            "wrong": table["wrong"].sum(),
            "within 2u %": 100 * (valid["error"].abs() < 2 * valid["uncertainty"]).mean(),
            "median error %": 100 * valid["error"].abs().median(),
            "median u %": 100 * valid["uncertainty"].median(),
            "absent detected %": 100 * table["detected"].mean(),
        }
    print(pd.DataFrame(rows).T.round(2).to_string())

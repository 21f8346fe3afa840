"""The ECN method on simulated stations: error, coverage, and cost on a decade.

python benchmarks/ecn.py
"""

import resource
import time

import numpy as np
import pandas as pd

from airchive.methods.ecn.method import calibrate_ecn
from airchive.responses.stage import compute_responses
from airchive.settings.ecn import EcnSettings
from airchive.settings.responses import ResponseSettings
from airchive.simulate.fid import Gas, simulate_fid, standards_table
from airchive.tables.flags import no_flags

THEORY = {"alpha-pinene": 9.9, "limonene": 9.8, "myrcene": 9.7, "n-octane": 8.0}


def sequence(tanks, cycles):
    return [run for tank in tanks for run in [tank, "air", "air", "air"] * cycles + [tank]]


def calibrate(record, stated, theory):
    """Return the result, and the CPU seconds of the responses and of the ECN method."""
    compounds = pd.DataFrame({"compound": list(theory), "ecn": list(theory.values())})
    peaks, standards = record.peaks(), standards_table(stated).assign(date=pd.NaT)
    start = time.process_time()
    responses = compute_responses(peaks, no_flags(), ResponseSettings())
    middle = time.process_time()
    result = calibrate_ecn(responses, standards, compounds, EcnSettings(), ResponseSettings())
    return result, middle - start, time.process_time() - middle


def compare(result, record, compound):
    """Return the relative error of air, and that in whole and in random uncertainties."""
    one = result.sel(compound=compound)
    air = (one["valid"].values == 1) & (result["type"].values == "air")
    truth = record.truth[compound].to_numpy()[air]
    error = one["mole_fraction"].values[air] - truth
    scores = (error / one[name].values[air] for name in ("uncertainty", "uncertainty_random"))
    return error / truth, *scores


def accuracy(noise, seeds=20):
    """Only n-octane is in the standard, its value is exact, and the FID follows theory."""
    tanks, gases = {"A": {"n-octane": 200.0}}, {name: Gas(ecn) for name, ecn in THEORY.items()}
    found = []
    for seed in range(seeds):
        record = simulate_fid(gases, tanks, sequence(tanks, 100), seed, noise)
        result = calibrate(record, tanks, THEORY)[0]
        found += [compare(result, record, name) for name in list(THEORY)[:3]]
    error, _, random = (np.concatenate(part) for part in zip(*found, strict=True))
    bias = max(abs(part[0].mean()) for part in found)
    return np.abs(error).max(), bias, (np.abs(random) < 1).mean()


def coverage(seeds=300):
    """Tanks' values are off by their 1 %, and true ECNs by 8 %. Only A holds myrcene."""
    stated = {"A": {"n-octane": 200.0, "myrcene": 100.0}, "B": {"n-octane": 180.0}}
    found = {"limonene": [], "myrcene": []}
    for seed in range(seeds):
        random = np.random.default_rng([seed, 1])
        gases = {name: Gas(ecn * random.normal(1, 0.08)) for name, ecn in THEORY.items()}
        true = {
            t: {c: v * random.normal(1, 0.01) for c, v in held.items()}
            for t, held in stated.items()
        }
        record = simulate_fid(gases | {"n-octane": Gas(8)}, true, sequence(true, 20), seed, 0.005)
        result = calibrate(record, stated, THEORY)[0]
        for name, scores in found.items():
            scores.append(compare(result, record, name)[1])
    return {name: np.abs(np.concatenate(scores)) for name, scores in found.items()}


def decade():
    theory = {f"c{i:02}": 2 + i / 4 for i in range(39)} | {"n-octane": 8.0}
    tanks = {f"T{i}": dict.fromkeys(list(theory)[-20:], 200.0) for i in range(50)}
    record = simulate_fid({n: Gas(e) for n, e in theory.items()}, tanks, sequence(tanks, 500), 0)
    return calibrate(record, tanks, theory)[1:]


if __name__ == "__main__":
    for noise in (0, 0.0005, 0.005):
        largest, bias, covered = accuracy(noise)
        print(
            f"noise {noise:.2%}: largest error {largest:.3%}, largest mean error {bias:.3%}, "
            f"{covered:.0%} within the random uncertainty"
        )
    for name, scores in coverage().items():
        print(f"{name}: {(scores < 1).mean():.0%} within u, {(scores < 2).mean():.0%} within 2u")
    responses, ecn = decade()
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"decade: {ecn:.1f} s, {ecn / responses:.1f} times the responses; {memory:.0f} MB in all")

"""A weak GC-TOF ion beside a strong one, where mass peaks have skirts (simulated).

Usage: python benchmarks/tof_skirts.py [SEEDS]

The neighbour is 0.05 to 0.19 away on either side, which is 2 to 7.5 widths. Errors are those of the
integrated area against a standard with no neighbour.
"""

import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from spectra.skirts import SHAPES, measure_airs

DISTANCES, RATIOS = (-0.125, -0.075, -0.05, 0.05, 0.075, 0.125, 0.19), (10, 100, 1000)


def main(seeds="5"):
    print("| Skirt | Ratio | Valid | Error, rms | Stated u, rms | Within 2u |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for (name, shape), ratio in product(SHAPES.items(), RATIOS):
            cases = [(distance, ratio) for distance in DISTANCES]
            runs = [measure_airs(Path(folder), shape, cases, seed) for seed in range(int(seeds))]
            error, uncertainty, flag = np.hstack(runs)
            error, uncertainty = error[flag == 0], uncertainty[flag == 0]
            shares = error.size / flag.size, *np.sqrt(np.mean(np.square([error, uncertainty]), 1))
            cells = (f"{100 * s:.1f} %" for s in (*shares, np.mean(abs(error) < 2 * uncertainty)))
            print(f"| {name} | {ratio} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

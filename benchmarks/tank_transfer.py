"""Values passed from tank to tank: the joint fit beside passing them on one at a time.

    python benchmarks/tank_transfer.py [--records 5]

Simulated decades with twenty working tanks and four tertiaries, and then a chain of real tanks,
which needs AIRCHIVE_TEST_DATA.
"""

import argparse
import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from transfer import chain

from airchive.simulate.tank_chain import ChainDesign, simulate_chain
from airchive.standards.transfer import transfer_tables

DECADE = ChainDesign(compounds=tuple("abcd"))
DESIGNS = {
    "some tanks drift": DECADE,
    "none drifts": replace(DECADE, drifting=0),
    "all drift by pressure": replace(DECADE, drifting=1, by_pressure=1),
    "compared monthly": replace(DECADE, compared_every=30),
}


def simulated(design, records):
    scores = {"joint fit": [], "one at a time": [], "the same, with lines": []}
    for seed in range(records):
        record = simulate_chain(design, seed)
        responses = chain.responses_of(record.peaks)
        stage = chain.transfer(responses, record.standards)
        found = transfer_tables(stage)["tank_comparisons"]
        results = [chain.direct(responses, record.standards, stage)]
        for with_lines in (False, True):
            table = chain.one_at_a_time(found, record.standards, with_lines)
            results.append(chain.direct(responses, table))
        for own, result in zip(scores.values(), results, strict=True):
            own.append(chain.score(record, result))
    for name, own in scores.items():
        error, within, steps, sigmas = (np.hstack(part) for part in zip(*own, strict=True))
        print(
            f"  {name:22} air {100 * np.sqrt(np.mean(error**2)):.3f} % rms, "
            f"{100 * within.mean():.1f} % within 2u ({100 * within.min():.0f} to "
            f"{100 * within.max():.0f}); steps {100 * np.sqrt(np.mean(steps**2)):.3f} % rms, "
            f"largest {np.abs(sigmas).max():.1f} u, {np.sum(np.abs(sigmas) > 3)} of {sigmas.size} "
            "over 3 u"
        )


def real(folder):
    runs, areas = chain.six_tanks(folder)
    for order, edges in chain.REAL_CHAINS:
        print(" < ".join(order[::-1]))
        print(chain.chain_against_direct(runs, areas, order, edges).round(3).to_string())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=5)
    records = parser.parse_args().records
    for name, design in DESIGNS.items():
        print(name)
        simulated(design, records)
    if folder := os.environ.get("AIRCHIVE_TEST_DATA"):
        real(Path(folder))


if __name__ == "__main__":
    main()

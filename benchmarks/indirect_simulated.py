"""Both indirect methods on simulated stations. Usage: indirect_simulated.py [SEEDS]"""

import sys
from pathlib import Path

import numpy as np

from airchive.simulate.retunes import Design, simulate_retunes

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from indirect.running import prepare, score

DESIGNS = {
    "plane in retention time and mass": Design(),
    "bent": Design(shape="bent"),
    "water-eluting reference": Design(water=0.2),
    "40 retunes": Design(retunes=40),
    "retunes add up": Design(wander=True),
    "a third of the references absent": Design(absent_share=0.34),
    "3 references": Design(references=3),
    "3 references, retention time only": Design(references=3, shape="time", list_mz=False),
    "m/z matters, but is not listed": Design(list_mz=False),
    "3 % of each compound's own": Design(own=0.03),
    "no tilt": Design(tilt=0, own=0),
    "no tilt, 3 references": Design(tilt=0, own=0, references=3),
}


def study(design, seeds):
    """Return the mean MAPE, share kept and coverage of `single` and of `ensemble`."""
    scores = []
    for seed in range(seeds):
        station = simulate_retunes(design, seed)
        calibrate = prepare(station)
        scores.append([score(station, calibrate(method=m)) for m in ("single", "ensemble")])
    return 100 * np.nanmean(scores, axis=0)


def against_hindsight(design, seeds):
    """Return the mean MAPE of the ensemble, and of the reference that is best at each station."""
    errors = []
    for seed in range(seeds):
        station = simulate_retunes(design, seed)
        calibrate = prepare(station)
        names = station.compounds["compound"][: design.references]
        singles = [score(station, calibrate(main_reference=name))[0] for name in names]
        errors.append([score(station, calibrate())[0], min(singles)])
    return 100 * np.mean(errors, axis=0)


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if sys.argv[1:] else 10
    print("| Station | Single: error | kept | in 2u | Ensemble: error | kept | in 2u | Ratio |")
    print("|---" * 8 + "|")
    for name, design in DESIGNS.items():
        single, ensemble = study(design, seeds)
        cells = ["{:.1f} % | {:.0f} % | {:.0f} %".format(*row) for row in (single, ensemble)]
        print(f"| {name} | {' | '.join(cells)} | {ensemble[0] / single[0]:.2f} |", flush=True)
    ensemble, best = against_hindsight(Design(tilt=0, own=0, references=5), seeds)
    print(f"\nNo tilt, 5 references: ensemble {ensemble:.2f} %, best in hindsight {best:.2f} %")

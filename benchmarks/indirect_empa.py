"""The three indirect methods on real records. It needs AIRCHIVE_TEST_DATA.

Each gas in turn is known in one month or year, and is scored in the others.
"""

import os
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from indirect.empa import PERIODS, VALUES, empa_station
from indirect.running import HEADING, side_by_side, table_row
from indirect.six_tanks import YEARS, six_tanks_stations


def show(title, names, periods, scores):
    """Print the mean for each gas, for each period and for all, of (period, gas) scores."""
    print(f"\n| {title} {HEADING}\n" + "|---" * 11 + "|")
    for name, part in zip(names, scores.swapaxes(0, 1), strict=True):
        print(f"| {name} {table_row(part)}")
    for period, part in zip(periods, scores, strict=True):
        print(f"| Known in {period} {table_row(part)}")
    print(f"| All {table_row(np.concatenate(scores))}")
    ratios = scores[..., 2, 0] / np.nanmin(scores[..., :2, 0], axis=-1)
    print(f"\nRatios, by period and gas:\n{ratios.round(2)}", flush=True)


folder = Path(os.environ["AIRCHIVE_TEST_DATA"])
for flags in (True, False):
    scores = [
        [side_by_side(empa_station(folder, hidden, flags, known)) for hidden in VALUES]
        for known in PERIODS.values()
    ]
    show(f"Empa, {'with' if flags else 'without'} its flags", VALUES, PERIODS, np.array(scores))
stations = [list(six_tanks_stations(folder, year)) for year in YEARS]
scores = [list(map(side_by_side, of_a_year)) for of_a_year in stations]
show("Six tanks", [station.targets[0] for station in stations[0]], YEARS, np.array(scores))

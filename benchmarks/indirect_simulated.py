"""The three indirect methods on simulated stations. Usage: indirect_simulated.py [SEEDS] [WORD]

With a WORD, only the stations whose name has it are run.
"""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

from airchive.simulate.retunes import Design, simulate_retunes

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from indirect.laboratory import laboratory
from indirect.running import HEADING, side_by_side, table_row

PLANE = Design(targets=1, injections=500)
LINE = replace(PLANE, shape="time", list_mz=False)
OUTSIDE = replace(LINE, outside=True)
FEW_TO_MANY, ENDS = (3, 4, 6, 12), (3, 12)
DESIGNS = {
    "A line": (LINE, ENDS),
    "A line, target outside": (OUTSIDE, FEW_TO_MANY),
    "A curve, target outside": (replace(OUTSIDE, shape="curved"), FEW_TO_MANY),
    "A line, target outside, 2 retunes": (replace(OUTSIDE, retunes=2), ENDS),
    "A line, target outside, a stray": (replace(OUTSIDE, water=0.1), FEW_TO_MANY),
    "A plane": (PLANE, FEW_TO_MANY),
    "A plane, a stray": (replace(PLANE, water=0.2), ENDS),
    "A bent plane": (replace(PLANE, shape="bent"), FEW_TO_MANY),
    "A plane, m/z not listed": (replace(PLANE, list_mz=False), ENDS),
    "A plane, each gas moves 3 % alone": (replace(PLANE, own=0.03), ENDS),
    "A plane, 40 retunes that add up": (replace(PLANE, retunes=40, wander=True), (6,)),
    "A plane, a third of the references absent": (replace(PLANE, absent_share=0.34), (6,)),
    "No tilt": (replace(PLANE, tilt=0, own=0), ENDS),
    "No tilt, a stray": (replace(LINE, tilt=0, water=0.1), (3,)),
}


def stations():
    """Yield each station's name, its number of references, and what makes it from a seed."""
    for name, (design, counts) in DESIGNS.items():
        for count in counts:
            yield name, count, partial(simulate_retunes, replace(design, references=count))
    for count in (5, 9):
        yield "Weekly flasks, a creeping tilt", count, partial(laboratory, references=count)


def main(seeds="30", word=""):
    print(f"| Station | References {HEADING}\n" + "|---" * 12 + "|")
    for name, count, make in stations():
        if word in name:
            scores = [side_by_side(make(seed)) for seed in range(int(seeds))]
            print(f"| {name} | {count} {table_row(scores)}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

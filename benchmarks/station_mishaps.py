"""Everyday mishaps at a simulated station. Arguments: the number of seeds, and words of rows."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from mishaps import simulated as sim

AIRS = {"five gases": sim.MIXED, "one gas": sim.ONE_GAS, "reactive gases": sim.REACTIVE}
ALL_BLANKS = {"blank_correction": [f"gas{i}" for i in range(5)]}
# Name, mishap, its sizes, whether each kind of air is tried, and keys of `responses`.
ROWS = [
    ("None", sim.clean, (0,), True, {}),
    ("None, but retunes and dips of 3 to 40 %", sim.clean, (0.03, 0.1, 0.4), True, {}),
    ("The standard runs empty, by 5 to 90 %", sim.runs_empty, (0.05, 0.35, 0.9), True, {}),
    ("The standard leaks, by 3 to 96 %", sim.leak, (0.03, 0.1, 0.5, 0.96), True, {}),
    ("The pump fails, by 3 to 88 %", sim.pump_fails, (0.03, 0.2, 0.88), True, {}),
    ("The log keeps the old name, 2 to 14 days", sim.old_name, (2, 7, 14), True, {}),
    ("The standard is run 4 or 8 times as often", sim.more_often, (12, 24), False, {}),
    ("Standards on working days only", sim.working_days, (1, 6), False, {}),
    ("Carry-over of 0.1 to 2 %", sim.carry_over, (0.001, 0.003, 0.02), False, {}),
    ("The blank jumps by 2 to 20 %", sim.blank_jumps, (0.02, 0.06, 0.2), False, {}),
    ("The blank jumps, and is taken off", sim.blank_jumps, (0.02, 0.06, 0.2), False, ALL_BLANKS),
    ("A daily cycle of 0.5 to 5 %", sim.daily_cycle, (0.005, 0.02, 0.05), False, {}),
    ("The standard is 0.8 to 3 detection limits", sim.weak_standard, (0.8, 1.2, 3), False, {}),
]

seeds, words = int(sys.argv[1]) if sys.argv[1:] else 10, sys.argv[2:]
print("| Mishap | Air | Valid | Within 2u | Records | Warned | Wrong | Wrong, unwarned | Worst |")
print("|---" * 9 + "|")
for name, mishap, sizes, in_each, keys in ROWS:
    if words and not any(word in name for word in words):
        continue
    for air, gases in AIRS.items() if in_each else [("", None)]:
        design = {"gases": gases} if gases else {}
        runs = [mishap(seed, size, **design).run(**keys) for size in sizes for seed in range(seeds)]
        silent = [run for run in runs if run.wrong.any() and not run.warnings]
        cells = [
            f"{100 * np.mean([run.valid.mean() for run in runs]):.1f} %",
            f"{100 * np.mean(np.concatenate([run.sigmas for run in runs]) <= 2):.0f} %",
            len(runs),
            sum(bool(run.warnings) for run in runs),
            sum(run.wrong.any() for run in runs),
            len(silent),
            f"{100 * max((run.error[run.wrong].max() for run in silent), default=0):.1f} %",
        ]
        print("|", " | ".join(map(str, [name, air, *cells])), "|", flush=True)

print("\n| Monthly means | Months | Within 2u | Median error of `mean` | of `mean_of_all` |")
print("|---" * 5 + "|")
for name, mishap, sizes, columns in (
    ("One standard a day", sim.daily_standard, (2, 10), range(5)),
    ("Events of 40 to 100 times the standard", sim.huge_events, (40, 100), [4]),
    ("Air at 0.8 to 3 detection limits", sim.faint_air, (0.8, 1.2, 3), range(5)),
):
    if words and not any(word in name for word in words):
        continue
    runs = [mishap(seed, size).run() for size in sizes for seed in range(seeds)]
    table = pd.concat(sim.monthly(run, column) for run in runs for column in columns)
    table = table[table["count"] > 0]
    within = ((table["mean"] - table["truth"]).abs() <= 2 * table["uncertainty"]).mean()
    errors = [(table[key] / table["truth"] - 1).abs().median() for key in ("mean", "mean_of_all")]
    print(
        f"| {name} | {len(table)} | {100 * within:.0f} % |", *(f"{100 * e:.1f} % |" for e in errors)
    )

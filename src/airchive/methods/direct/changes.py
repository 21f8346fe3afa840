"""Whether the peaks change with the tank as its value does, which a wrong date in the log hides."""

import numpy as np
import pandas as pd

from airchive.methods.direct.tanks import CompoundTanks
from airchive.numerics.statistics import median

_RUNS = 3  # injections on each side of a change
_CLEAR = 8.0  # precisions, by which two tanks must differ for their peaks to tell them apart
_LEAST = 0.01  # and the least relative difference
_SAME = 1 / 3  # Peaks that step by less than this share of that difference are of one tank.


def unchanged_peaks(compound: CompoundTanks, changes: pd.DataFrame) -> list[int]:
    """Return a vote for each change of tank: 1 if the peaks ignore it, −1 if not, 0 if unclear."""
    votes, schedule = [], compound.schedule
    number = {name: i for i, name in enumerate(schedule.names)}
    for before, after in zip(changes["before"], changes["after"], strict=True):
        votes.append(0)
        if before not in number or after not in number:
            continue  # Several tanks were in use at once.
        tanks = number[before], number[after]
        old, new = schedule.tanks[tanks[0]].row[-_RUNS:], schedule.tanks[tanks[1]].row[:_RUNS]
        if old[-1] > new[0] or compound.flag[old].any() or compound.flag[new].any():
            continue
        first, second = (
            median(compound.value(tank, rows).value)
            for tank, rows in zip(tanks, (old, new), strict=True)
        )
        if first > 0 and abs(second / first - 1) > max(_LEAST, _CLEAR * compound.precision[new[0]]):
            found = median(compound.response[new]) / median(compound.response[old]) - 1
            votes[-1] = 1 if abs(found) < _SAME * abs(second / first - 1) else -1
    return votes


def change_warnings(changes: pd.DataFrame, votes: list[list[int]]) -> list[str]:
    """Return a warning for each change of tank that most compounds' peaks ignore."""
    total = np.reshape(votes, (len(votes), len(changes))).sum(axis=0)
    return [
        f"The standard's peaks do not change from {row['before']} to {row['after']} on "
        f"{row['time']:%Y-%m-%d}, though the tanks' values differ. If the tank was changed on "
        "another day, the values in between are wrong: correct the date. Otherwise check the "
        "standards table."
        for row in changes[total > 0].to_dict("records")
    ]

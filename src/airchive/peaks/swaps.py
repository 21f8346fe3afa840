"""Notice that another peak has taken a compound's place, as after a change of column.

A month is integrated on its own, and cannot know that its peak is not last month's. The whole
record shows it: in one and the same tank, that peak alone changes its size in a step.
"""

import numpy as np
import xarray as xr

from airchive.flags import Flag
from airchive.model import AMBIENT, Floats, Indices, add_note, with_flags
from airchive.numerics.statistics import mean, median, positive_log, robust_sigma

_STEP = np.log(1.5)
"""A peak counts as changed if it falls by a third or rises by a half, while the others do not."""
_STANDARDS = 3  # on each side of a step
_AIR_RUNS = 20  # likewise
_SAME_IN_AIR = 0.1
"""If the air's peak changed alike to within this share, only the sensitivity has changed."""
_MOVED = 0.5
"""Where no other compound shows the sensitivity, retention must change too, by so many widths."""


def flag_swapped_peaks(peaks: xr.Dataset) -> xr.Dataset:
    """Flag `wrong_retention` from each such step on, and warn of it.

    The flag ends where the peak steps back, or where a rule of the config gives its retention time.
    """
    if "retention_rules" not in peaks:
        return peaks
    flag = peaks["flag"].values.copy()
    size = positive_log(np.where(flag & ~Flag.MISSHAPEN.value, np.nan, peaks["area"].values))
    size -= np.nan_to_num(positive_log(peaks["volume"].values))[:, None]
    rules, warnings = peaks["retention_rules"].values, []
    steps = _steps(peaks, size)
    for compound, name in enumerate(peaks["compound"].values.tolist()):
        own, settled = [step for step in steps if step[0] == compound], 0
        for _, before, run, change in own:
            if run <= settled or rules[before, compound] != rules[run, compound]:
                continue
            back = [later for _, _, later, other in own if later > run and other * change < 0]
            unruled = np.flatnonzero(rules[run:, compound] == rules[run, compound]) + run
            settled = min([*back, unruled[-1] + 1])
            flag[unruled[unruled < settled], compound] |= Flag.WRONG_RETENTION
            warnings.append((_warning(peaks, run, change), name))
    peaks = with_flags(peaks, flag)
    for warning in warnings:
        add_note(peaks, *warning)
    return peaks


def _steps(peaks: xr.Dataset, size: Floats) -> list[tuple[int, int, int, float]]:
    """Return each step: its compound, the standards before and after, and the change in ln area."""
    kind, sample = peaks["type"].values, peaks["sample"].values
    air, found = np.flatnonzero(np.isin(kind, AMBIENT)), []
    for tank in np.unique(sample[kind == "standard"]):
        runs = np.flatnonzero((kind == "standard") & (sample == tank))
        for compound, column in enumerate(size.T):
            seen = runs[np.isfinite(column[runs])]
            for i in np.flatnonzero(np.abs(np.diff(column[seen])) > _STEP / 2) + 1:
                sides = seen[max(i - _STANDARDS, 0) : i], seen[i : i + _STANDARDS]
                change = _lone_change(peaks, size, compound, *sides)
                if change and not _air_follows(column, air, seen[i], change):
                    found.append((compound, int(seen[i - 1]), int(seen[i]), change))
    return sorted(found)


def _lone_change(
    peaks: xr.Dataset, size: Floats, compound: int, before: Indices, after: Indices
) -> float:
    """Return a compound's lasting change in ln area between two sets of runs, if it is alone."""
    change = median(size[after]) - median(size[before])
    own, others = change[compound], np.delete(change, compound)
    scatter = np.ptp(size[before, compound]) + np.ptp(size[after, compound])
    if min(before.size, after.size) < 2 or abs(own) < _STEP or scatter > abs(own) / 2:
        return 0.0
    if np.isfinite(others).any():
        common = median(others)
        return (
            float(own) if abs(own - common) > max(_STEP, 3 * robust_sigma(others - common)) else 0.0
        )
    time, width = (peaks[name].values[:, compound] for name in ("retention_time", "width"))
    moved = abs(median(time[after]) - median(time[before]))
    return float(own) if moved > _MOVED * median(width[before]) else 0.0


def _air_follows(size: Floats, air: Indices, run: int, change: float) -> bool:
    air = air[np.isfinite(size[air])]
    sides = size[air[air < run][-_AIR_RUNS:]], size[air[air > run][:_AIR_RUNS]]
    if min(side.size for side in sides) < _STANDARDS:
        return False
    error = np.sqrt(sum(side.var() / side.size for side in sides))
    return bool(abs(mean(sides[1]) - mean(sides[0]) - change) + error < _SAME_IN_AIR)


def _warning(peaks: xr.Dataset, run: int, change: float) -> str:
    when = np.datetime_as_string(peaks["time"].values[run], "m").replace("T", " ")
    return (
        f"At {when} UTC its peak in the standard '{peaks['sample'].values[run]}' "
        f"{'rose' if change > 0 else 'fell'} by {100 * abs(np.expm1(change)):.0f} %, and no other "
        "compound's did. Another gas may have taken its place, as after a change of column, so it "
        "is flagged wrong_retention from then on. Find its peak with `airchive peaks FILE --plot`, "
        "and give that `retention_time`, changed or not, under `peaks: compounds:`, with `since`."
    )

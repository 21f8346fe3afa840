"""A linearity experiment block by block, as in Table 1 of the WMO/GAW guideline for SF6."""

import numpy as np
import pandas as pd

from airchive.methods.direct.curves import Experiment
from airchive.methods.direct.tanks import CompoundTanks
from airchive.model import Indices

COLUMNS = {"experiment": "M8[ns]", "compound": str, "time": "M8[ns]", "standard": str, "count": int}
COLUMNS |= dict.fromkeys(["value", "response", "sd", "rsd_percent", "sensitivity"], float)
COLUMNS |= dict.fromkeys(["drift_percent", "recurring_sensitivity"], float)
COLUMNS |= dict.fromkeys(["corrected_sensitivity", "corrected_response"], float)
_FEWEST_TANKS = 3  # two tanks may take turns for years, which is routine and no experiment


def sensitivity_rows(compound: CompoundTanks, experiment: Experiment) -> list[dict[str, object]]:
    """Return a row for each block of valid injections, in the order in which they were run.

    The sensitivity is S = R/C. The recurring tank drifts by (R″ − R′)/R″ from block to block. The
    others are corrected by R₀/R(t), where R(t) is the recurring tank's response at their time, and
    R₀ that of its first block or, with `normalise_to: preceding`, of the one before (eq. 1 to 5).
    """
    schedule = compound.schedule
    session = next((one for one in schedule.sessions if one.start == experiment.start), None)
    if session is None or np.unique(experiment.tank).size < _FEWEST_TANKS:
        return []
    recurring = compound.usable(schedule.tanks[session.recurring]).row
    rows = session.rows[np.isin(session.tank, experiment.tank) & (compound.flag[session.rows] == 0)]
    rows = rows[(rows > recurring[0]) & (rows < recurring[-1])]
    before = np.unique(recurring.searchsorted(rows))
    beside = schedule.run[recurring[np.append(before - 1, before)]]
    own = _blocks(compound, recurring[np.isin(schedule.run[recurring], beside)], session.recurring)
    own["drift_percent"] = 100 * own["response"].diff() / own["response"]
    others = pd.concat(
        _blocks(compound, np.intersect1d(rows, schedule.tanks[tank].row), tank)
        for tank in np.setdiff1d(experiment.tank, session.recurring)
    )
    start = own["seconds"].searchsorted(others["seconds"]) - 1
    if compound.settings.normalise_to == "first":
        start = np.zeros_like(start)
    then, sensitivity = (
        np.interp(others["seconds"], own["seconds"], own[name])
        for name in ("response", "sensitivity")
    )
    others["recurring_sensitivity"] = sensitivity
    others["corrected_response"] = others["response"] * own["response"].to_numpy()[start] / then
    table = pd.concat([own, others]).sort_values("seconds")
    table["corrected_sensitivity"] = table["corrected_response"] / table["value"]
    table = table.assign(experiment=compound.dates[experiment.start], compound=compound.name)
    return list(table[list(COLUMNS)].to_dict("records"))


def _blocks(compound: CompoundTanks, rows: Indices, tank: int) -> pd.DataFrame:
    """Return the statistics of each block among some injections of one tank."""
    injections = {
        "time": compound.dates[rows],
        "seconds": compound.schedule.time[rows],
        "value": compound.value(tank, rows).value,
        "response": compound.response[rows],
    }
    groups = pd.DataFrame(injections).groupby(compound.schedule.run[rows])
    table = groups.mean().assign(time=groups["time"].first(), sd=groups["response"].std())
    return table.assign(
        standard=compound.schedule.names[tank],
        count=groups.size(),
        rsd_percent=100 * table["sd"] / table["response"],
        sensitivity=table["response"] / table["value"].where(table["value"] > 0),
    )

"""A record's way through `transfer` and direct calibration, and the plain way beside it."""

from itertools import pairwise

import numpy as np
import pandas as pd
from mishaps.real import as_peaks

from airchive.methods.direct.method import calibrate_direct
from airchive.responses.stage import compute_responses
from airchive.settings.direct import DirectSettings
from airchive.settings.responses import ResponseSettings
from airchive.settings.transfer import TransferSettings
from airchive.standards.assigned import Standards, standards_in_use
from airchive.standards.transfer import transfer_tables, transfer_values

BRACKETING = ResponseSettings()
# From the anchor outward, with the days since 1970 between which each tank meets the next. The
# second chain leaves out the tank that has no butanes.
REAL_CHAINS = [
    (
        ["KGM-11D-4", "KGM-6L-1", "KGM-GESCHER-2", "KGM-9E-1", "KGM-GESCHER-3", "KGM-11D-5"],
        [17885, 18100, 18330, 18540, 19430, 19770],
    ),
    (
        ["KGM-11D-4", "KGM-GESCHER-2", "KGM-9E-1", "KGM-GESCHER-3", "KGM-11D-5"],
        [17885, 18200, 18540, 19430, 19770],
    ),
]


def responses_of(peaks):
    return compute_responses(peaks, pd.DataFrame(), BRACKETING)


def transfer(responses, standards, anchors="*", **more):
    settings = TransferSettings(anchors=anchors)
    return transfer_values(responses, standards, settings, BRACKETING, **more)


def direct(responses, standards, stage=None, **keys):
    standards = standards_in_use(standards, stage)
    return calibrate_direct(responses, standards, DirectSettings(**keys), BRACKETING)


def one_at_a_time(comparisons, standards, with_lines=False):
    """AGAGE's way: each tank is the mean of its comparisons with tanks that have a value.

    `with_lines` declares a linear drift wherever the slope is over three of its standard errors.
    """
    rows = [standards]
    for (tank, compound), own in comparisons.groupby(["reference", "compound"]):
        given = standards[standards["compound"] == compound].set_index("standard")
        own = own[own["standard"].isin(given.index)]
        if own.empty:
            continue
        value = given["value"][own["standard"]].to_numpy() / own["ratio"].to_numpy()
        day = (own["time"] - own["time"].mean()).dt.total_seconds().to_numpy() / 86400
        (slope, _), covariance = np.polyfit(day, value, 1, cov=True)
        slope *= with_lines and abs(slope) > 3 * covariance[0, 0] ** 0.5
        ends = day[[0, -1]] + [-7, 7]
        row = {"standard": tank, "compound": compound, "value": value.mean() + slope * ends}
        row["uncertainty"] = np.hypot(given["uncertainty"].mean(), value.std() / value.size**0.5)
        row["date"] = own["time"].mean() + pd.to_timedelta(ends, "D")
        rows.append(pd.DataFrame(row).assign(unit="ppt", scale="SIM"))
    return pd.concat(rows, ignore_index=True)


def score(record, result, either_side=20):
    """Return valid air's relative errors, the share within 2u, and the steps at changes of tank.

    The steps come twice: relative, and in units of the systematic uncertainty of the two sides.
    """
    kind, names = record.peaks["type"].values, record.peaks["sample"].values
    error = result["mole_fraction"].values / record.truth - 1
    is_valid = (kind == "air")[:, None] & (result["valid"].values == 1)
    error = np.where(is_valid, error, np.nan)
    within = np.abs(error * record.truth)[is_valid] <= 2 * result["uncertainty"].values[is_valid]
    systematic = result["uncertainty_systematic"].values / record.truth
    steps, sigmas = [], []
    for tank in sorted(set(names[kind == "standard"]) - {"W01", "T1"}):
        air = np.flatnonzero(is_valid.all(axis=1))
        at = air.searchsorted(np.flatnonzero(names == tank)[0])
        sides = air[at - either_side : at], air[at : at + either_side]
        steps.append(error[sides[1]].mean(axis=0) - error[sides[0]].mean(axis=0))
        sigmas.append(steps[-1] / np.hypot(*(systematic[side].mean(axis=0) for side in sides)))
    return error[is_valid], within.mean(), np.ravel(steps), np.ravel(sigmas)


def six_tanks(folder):
    """Return the real runs, half an hour apart since the file has no times of day, and areas."""
    table = pd.read_csv(folder / "stations/six_tanks/areas.csv.gz")
    areas = table.pivot_table(
        "raw.area", ["injection.date", "file.name", "sample.name"], "peak.name"
    )
    runs = areas.index.to_frame(index=False).set_axis(["day", "file", "tank"], axis=1)
    later = pd.to_timedelta(runs.groupby("day").cumcount() * 30, "min")
    return runs.assign(time=pd.to_datetime(runs["day"], unit="D") + later), areas


def meetings(runs, areas, periods):
    """Return the peaks of pairs of tanks, each pair alone from one day up to another."""
    kept = np.zeros(len(runs), bool)
    for pair, (first, last) in periods:
        kept |= runs["tank"].isin(pair) & (runs["day"] >= first) & (runs["day"] < last)
    runs = runs[kept]
    return as_peaks(runs["time"], "standard", runs["tank"], areas[np.asarray(kept)])


def chain_against_direct(runs, areas, order, edges):
    """Return how far, in %, the chain puts its last tank from its direct ratio to the anchor."""
    anchor, last = order[0], order[-1]
    standards = pd.DataFrame({"standard": anchor, "compound": areas.columns, "value": 1.0})
    standards = standards.assign(uncertainty=0.0, unit="ppt", scale="own", date=pd.NaT)
    peaks = meetings(runs, areas, zip(pairwise(order), pairwise(edges), strict=True))
    stage = transfer(responses_of(peaks), standards)
    tanks, found = Standards(standards_in_use(standards, stage)), transfer_tables(stage)
    daily = areas.groupby([runs["tank"].to_numpy(), runs["day"].to_numpy()]).mean()
    direct_ratio = (daily.loc[last] / daily.loc[anchor]).median()
    middle = pd.to_datetime([np.mean(edges[-2:])], unit="D").to_numpy("M8[ns]")
    rows = {}
    for compound, ratio in direct_ratio.items():
        value, uncertainty = np.ravel(tanks.at(last, compound, middle))
        own = found["tank_comparisons"].query("compound == @compound")
        plain = 1.0
        for inner, outer in pairwise(order):
            sign = (own["standard"] == outer) * 1 - (own["standard"] == inner)
            is_pair = own[["standard", "reference"]].isin([inner, outer]).all(axis=1)
            plain *= (own["ratio"] ** sign)[is_pair].mean()
        rows[compound] = [value / ratio - 1, uncertainty / ratio, plain / ratio - 1]
    return 100 * pd.DataFrame(rows, ["joint fit", "uncertainty", "one at a time"]).T.dropna()

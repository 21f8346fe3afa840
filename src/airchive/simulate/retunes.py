"""A simulated GC-MS whose retunes tilt its sensitivity, and whose first tank lacks the targets."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from airchive.flags import Flag
from airchive.model import Bools, Floats, derive, flag_where, new_stage

Shape = Literal["plane", "time", "mass", "bent", "curved", "hidden"]


@dataclass(frozen=True)
class Design:
    """What to simulate. Sizes of effects are standard deviations of ln(sensitivity).

    A `plane` tilts across retention time and log m/z; `time` and `mass` across one of them; `bent`
    adds a wave and a kink; `curved` is along retention time, and grows ever steeper; `hidden`
    follows a property that the compounds table does not list. Targets that are `outside` elute
    after all references, and before them, in turn.
    `own` is what each compound does alone at a retune, and `water` the slow wander of the first
    reference. With `wander`, each retune starts from the last, and not from a common tune.
    """

    references: int = 12
    targets: int = 3
    injections: int = 1200
    retunes: int = 8
    shape: Shape = "plane"
    outside: bool = False
    tilt: float = 0.06
    own: float = 0.01
    water: float = 0.0
    wander: bool = False
    gain: float = 0.2
    noise: float = 0.01
    shared_noise: float = 0.003
    tank_error: float = 0.005
    known_share: float = 0.3
    known_first: bool = False
    absent_share: float = 0.0
    early_peak: bool = False
    list_mz: bool = True
    exponent: float = 1.0


@dataclass(frozen=True)
class Station:
    """The inputs, the true mole fractions, and the air that no standard of the day could serve."""

    peaks: xr.Dataset
    standards: pd.DataFrame
    compounds: pd.DataFrame
    truth: Floats
    unknown_air: Bools
    targets: list[str]


def simulate_retunes(design: Design, seed: int) -> Station:
    """Return a station that runs standard and air in turn, every two hours, on two tanks.

    References are named R00, R01 ... and targets T00, T01 ... The tank `full` has values for all;
    `bare` has none for the targets, nor for `absent_share` of the references.
    """
    random = np.random.default_rng(seed)
    names = [f"R{i:02}" for i in range(design.references)]
    names += [f"T{i:02}" for i in range(design.targets)]
    size, steps = len(names), np.arange(design.injections)
    retention_time, mz = random.uniform(200, 900, size), np.round(random.uniform(45, 200, size))
    if design.outside:
        retention_time = _targets_at_the_ends(retention_time, design.targets)
    is_standard = steps % 2 == 0
    in_full = steps[:: 1 if design.known_first else -1] < design.known_share * steps.size

    typical = np.exp(random.uniform(0, 5, size))
    contents = typical * random.uniform(0.8, 1.2, (2, size))
    air = typical * np.exp(random.normal(0, 0.15, (steps.size, size)))
    truth = np.where(is_standard[:, None], contents[in_full.astype(int)], air)
    sensitivity = _log_sensitivity(design, random, retention_time, mz)
    noise = random.normal(0, design.noise, truth.shape) * random.uniform(0.5, 1.5, size)
    noise += random.normal(0, design.shared_noise, (steps.size, 1))
    area = typical * (truth / typical) ** (1 / design.exponent) * np.exp(sensitivity + noise)

    lacking = np.arange(size) >= design.references - round(design.absent_share * design.references)
    if not design.early_peak:
        area[np.ix_(is_standard & ~in_full, lacking)] = np.nan
    values = contents * (1 + random.normal(0, design.tank_error, contents.shape))
    values[0, lacking] = np.nan
    compounds = pd.DataFrame({"compound": names, "unit": "ppt", "retention_time": retention_time})
    compounds["mz"] = mz if design.list_mz else np.nan
    return Station(
        peaks=_peaks(area, is_standard, in_full, compounds),
        standards=_standards(names, values, design.tank_error),
        compounds=compounds,
        truth=truth,
        unknown_air=~is_standard & ~in_full,
        targets=names[design.references :],
    )


def _targets_at_the_ends(retention_time: Floats, targets: int) -> Floats:
    """Swap the times so that the last compounds, the targets, have the most extreme ones."""
    order = np.argsort(retention_time)
    ends = np.column_stack([order[::-1], order]).ravel()[:targets]
    return np.append(np.delete(retention_time, ends), retention_time[ends])


def _log_sensitivity(
    design: Design, random: np.random.Generator, retention_time: Floats, mz: Floats
) -> Floats:
    count, size = design.injections, mz.size
    time, mass = (retention_time - 550) / 200, np.log(mz / 115) / 0.4
    patterns = {
        "plane": [time, mass],
        "time": [time],
        "mass": [(mz - 122) / 45],
        "bent": [time, mass, 1.4 * np.sin(2 * time), 1.7 * (np.abs(mass) - 0.8)],
        "curved": [np.exp(time / 2) / 0.55],
        "hidden": [time, random.normal(0, 1, size)],
    }[design.shape]
    slopes = random.normal(0, design.tilt, (design.retunes + 1, len(patterns)))
    tunes = slopes @ np.array(patterns) / np.sqrt(len(patterns))
    tunes += random.normal(0, design.own, tunes.shape)
    if design.wander:
        tunes = np.cumsum(tunes, axis=0) / np.sqrt(design.retunes / 4 + 1)
    tunes += random.normal(0, design.gain, (len(tunes), 1))
    moments = (np.arange(design.retunes) + random.uniform(0.5, 1.5, design.retunes)) / len(tunes)
    elapsed = np.arange(count) / max(count, 1)
    tune = np.searchsorted(moments, elapsed)
    ageing = design.gain * (elapsed - np.append(0, moments)[tune])
    level = tunes[tune] - ageing[:, None] + random.normal(6, 0.5, size)
    knots = np.linspace(0, 1, 40)
    level[:, 0] += np.interp(elapsed, knots, random.normal(0, design.water, knots.size))
    return level


def _peaks(area: Floats, is_standard: Bools, in_full: Bools, compounds: pd.DataFrame) -> xr.Dataset:
    injections = pd.DataFrame(
        {
            "time": pd.date_range("2015-01-01", periods=len(area), freq="2h"),
            "type": np.where(is_standard, "standard", "air"),
            "sample": np.where(is_standard, np.where(in_full, "full", "bare"), "air"),
        }
    )
    return derive(
        new_stage(injections, compounds),
        flag_where(np.isnan(area), Flag.NOT_DETECTED),
        area=area,
        height=area / 5,
        retention_time=0 * area + compounds["retention_time"].to_numpy(),
    )


def _standards(names: list[str], values: Floats, error: float) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "standard": np.repeat(["bare", "full"], len(names)),
            "compound": names * 2,
            "value": values.ravel(),
            "uncertainty": error * values.ravel(),
            "unit": "ppt",
            "scale": "SIM-1",
            "date": np.datetime64("NaT", "ns"),
        }
    )
    return table.dropna(subset="value").reset_index(drop=True)

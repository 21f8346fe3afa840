"""A simulated GC that runs standards, air, flasks, blanks and a target tank, as peak areas."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from airchive.flags import Flag
from airchive.methods.direct.method import calibrate_direct
from airchive.model import Floats, derive, flag_where, new_stage
from airchive.responses.sampling import with_sampling
from airchive.responses.stage import compute_responses
from airchive.settings.direct import DirectSettings
from airchive.settings.responses import ResponseSettings

_START = pd.Timestamp("2021-03-01")
_DAY = 86400.0
_SITES = ("MHD", "CGO")

Run = dict[str, object]


@dataclass(frozen=True)
class Design:
    """The station. Mole fractions are in ppt, and sizes without a unit are fractions."""

    days: float = 20
    step: float = 1800
    """Seconds from one injection to the next."""
    cycle: str = "waa"
    """What repeats: w is the working tank, s a second tank, and a air."""
    compounds: tuple[str, ...] = ("SF6",)
    air: float = 10.0
    variability: float = 0.02
    working: tuple[float, ...] = (10.2,)
    """The working tanks, which each last equally long."""
    working_drift: float = 0.0
    """What the last of them gains a day."""
    tertiary: float = 0.0
    """If not zero, a tank with this value is run weekly, and the working tanks have no value."""
    second: float = 8.5
    linearity: tuple[float, ...] = ()
    linearity_days: tuple[float, ...] = (0.2,)
    target: float = 0.0
    """If not zero, a target tank with this value is run daily."""
    flask_days: float = 0.0
    """If not zero, a pair of flasks from each of two sites is run this often, each flask twice."""
    blank: float = 0.0
    """If not zero, all peaks hold this much more, and a blank is run daily."""
    blank_scatter: float = 0.1
    noise: float = 0.002
    baseline_noise: float = 0.0
    """In ppt. A peak below three times this is not detected."""
    drift: float = -0.005
    """Of the sensitivity, a day."""
    daily_cycle: float = 0.002
    retunes: int = 0
    collapses: int = 0
    """Single injections of a standard that give almost no peak."""
    bend: float = 0.0
    """The response is C·(1 − bend·C/air) + offset."""
    offset: float = 0.0
    tank_error: float = 0.002
    correlation: float = 0.0
    prefix: str = ""


@dataclass(frozen=True)
class Record:
    """Peaks and standards table, with each injection's true mole fraction."""

    peaks: xr.Dataset
    standards: pd.DataFrame
    truth: Floats


def simulate_station(design: Design, seed: int) -> Record:
    """Return one record. The standards' assigned values are off by their stated uncertainty."""
    random = np.random.default_rng(seed)
    runs = _runs(design, random)
    shape = (len(runs), len(design.compounds))
    day = (runs["time"] - _START).dt.total_seconds().to_numpy()[:, None] / _DAY
    air = design.air * np.exp(design.variability * random.standard_normal(shape))
    truth = np.where(runs[["type"]] == "air", air, runs[["value"]].to_numpy(float))
    blank = design.blank * (
        1 + 0.3 * np.sin(day / 30) + design.blank_scatter * random.normal(size=shape)
    )
    amount = truth + blank + design.baseline_noise * random.standard_normal(shape)
    signal = amount * (1 - design.bend * amount / design.air) + design.offset
    sensitivity = _sensitivity(design, day, random)
    area = sensitivity * signal * (1 + design.noise * random.standard_normal(shape))
    standards = np.flatnonzero(runs["type"] == "standard")
    area[random.choice(standards[2:-2], design.collapses, replace=False)] *= 0.03
    limit = np.broadcast_to(3 * design.baseline_noise * sensitivity, shape)
    area[area <= limit] = np.nan
    stage = new_stage(runs, pd.DataFrame({"compound": design.compounds, "unit": "ppt"}))
    peaks = derive(
        with_sampling(stage, "TOB", 0, {}),
        flag_where(np.isnan(area), Flag.NOT_DETECTED),
        area=area,
        detection_area=np.where(limit > 0, limit, np.nan),
    )
    return Record(peaks, _standards(runs, design, random), truth)


def calibrate(
    record: Record, bracketing: ResponseSettings | None = None, **direct: object
) -> xr.Dataset:
    """Return the direct result of a record, with these keys of the `direct` section."""
    bracketing = bracketing or ResponseSettings()
    responses = compute_responses(record.peaks, pd.DataFrame(), bracketing)
    return calibrate_direct(
        responses, record.standards, DirectSettings.model_validate(direct), bracketing
    )


def score(record: Record, result: xr.Dataset) -> tuple[float, float]:
    """Return the share of air that is valid, and of that, the share within 2u of the truth."""
    air = record.peaks["type"].values == "air"
    valid = result["valid"].values[air] == 1
    error = np.abs(result["mole_fraction"].values - record.truth) / result["uncertainty"].values
    return float(valid.mean()), float(np.mean(error[air][valid] <= 2))


def _sensitivity(design: Design, day: Floats, random: np.random.Generator) -> Floats:
    level = design.drift * day + design.daily_cycle * np.sin(2 * np.pi * day)
    for when in random.uniform(0, design.days, design.retunes):
        level = level + (day > when) * random.uniform(0.05, 0.3)
    return np.asarray(300 * np.exp(level))


def _runs(design: Design, random: np.random.Generator) -> pd.DataFrame:
    """Repeat the cycle, and put what else is due between two runs of the working tank."""
    runs: list[Run] = []
    replicates, last = design.cycle.count("w"), -1.0
    second: Run = {"type": "standard", "sample": f"{design.prefix}S", "value": design.second}
    while (day := len(runs) * design.step / _DAY) < design.days:
        number = int(day / design.days * len(design.working))
        name = f"{design.prefix}W{number + 1}"
        in_last = max(day - design.days * (1 - 1 / len(design.working)), 0)
        value = design.working[number] * (1 + design.working_drift * in_last)
        working: Run = {"type": "standard", "sample": name, "value": value}
        for extra in _due(design, last, day, random):
            runs += [working] * replicates + extra
        kinds: dict[str, Run] = {"w": working, "s": second, "a": {"type": "air"}}
        runs += [kinds[letter] for letter in design.cycle]
        last = day
    table = pd.DataFrame(runs + [working] * replicates)
    return table.assign(time=_START + pd.to_timedelta(np.arange(len(table)) * design.step, "s"))


def _due(design: Design, last: float, day: float, random: np.random.Generator) -> list[list[Run]]:
    due: list[list[Run]] = []
    if any(last < when <= day for when in design.linearity_days):
        for i, value in enumerate(design.linearity, 1):
            due.append([{"type": "standard", "sample": f"{design.prefix}L{i}", "value": value}] * 3)
    if design.tertiary and last // 7 < day // 7:
        tertiary: Run = {"type": "standard", "sample": f"{design.prefix}TERT"}
        due.append([tertiary | {"value": design.tertiary}] * 3)
    if last // 1 < day // 1:
        if design.blank:
            due.append([{"type": "blank", "sample": "zero", "value": 0.0}])
        if design.target:
            due.append([{"type": "target", "sample": f"{design.prefix}T", "value": design.target}])
    if design.flask_days and last // design.flask_days < day // design.flask_days:
        for site in _SITES:
            pair = f"{site}-{int(day // design.flask_days) + 1:03d}"
            sampled = (_START + pd.Timedelta(days=day - 10)).floor("D") + pd.Timedelta(hours=14)
            value = design.air * np.exp(design.variability * random.standard_normal())
            flask: Run = {"type": "flask", "site": site, "pair": pair, "sample_time": sampled}
            due += [[flask | {"sample": pair + half, "value": value}] * 2 for half in "ab"]
    return due


def _standards(runs: pd.DataFrame, design: Design, random: np.random.Generator) -> pd.DataFrame:
    tanks = runs[runs["type"].isin(["standard", "target"])].groupby("sample")["value"].first()
    if design.tertiary:
        tanks = tanks[~tanks.index.str.startswith(f"{design.prefix}W")]
    count = len(design.compounds)
    shared, own = random.standard_normal(count), random.standard_normal((tanks.size, count))
    error = np.sqrt(design.correlation) * shared + np.sqrt(1 - design.correlation) * own
    true = np.repeat(tanks.to_numpy(float), count)
    return pd.DataFrame(
        {
            "standard": np.repeat(tanks.index.to_numpy(), count),
            "compound": np.tile(design.compounds, tanks.size),
            "value": true * (1 + design.tank_error * error.ravel()),
            "uncertainty": true * design.tank_error,
            "unit": "ppt",
            "scale": "SIM-2021",
            "date": pd.NaT,
        }
    )

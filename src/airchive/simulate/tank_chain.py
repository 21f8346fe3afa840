"""A simulated station whose working tanks have no certificate, and meet a tertiary once a week."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from airchive.model import Floats, derive, new_stage
from airchive.responses.sampling import with_sampling
from airchive.simulate.sequences import Record

_START = pd.Timestamp("2012-01-02")
_LAST_PRESSURE = 0.1  # of the first, when a working tank is taken off


@dataclass(frozen=True)
class ChainDesign:
    """The station. Sizes without a unit are fractions."""

    years: float = 10
    working: int = 20
    tertiaries: int = 4
    hours_apart: float = 4
    """Of the injections. The working tank and air take turns."""
    compared_every: float = 7
    """Days from one run of the tertiary to the next."""
    replicates: int = 3
    compounds: tuple[str, ...] = ("CFC-11",)
    noise: float = 0.002
    day_to_day: float = 0.0005
    """What a whole comparison is off by, as from its regulator, and replicates do not show."""
    tank_error: float = 0.002
    spread: float = 0.03
    """Of the tanks' contents."""
    drifting: float = 0.3
    """The share of working tanks that drift."""
    drift: tuple[float, float] = (0.003, 0.03)
    """The least and the most that they drift in their life, to either side."""
    by_pressure: float = 0.5
    """The share of those that drift with the logarithm of their pressure, and not with time."""
    exponent: float = 1.0
    """The response is C^(1/exponent)."""


def simulate_chain(design: ChainDesign, seed: int) -> Record:
    """Return a record whose standards table has only the tertiaries, T1, T2 and so on."""
    random = np.random.default_rng(seed)
    runs = _runs(design)
    shape, day = (len(runs), len(design.compounds)), runs["day"].to_numpy()
    truth = 100 * np.exp(0.01 * random.standard_normal(shape))
    rows = []
    for tank, own in runs[runs["type"] == "standard"].groupby("sample").groups.items():
        content = 100 * np.exp(design.spread * random.standard_normal(shape[1]))
        truth[own] = content
        if tank.startswith("W"):
            truth[own] *= 1 + _drift(design, day[own], random)
        else:
            value = content * (1 + design.tank_error * random.standard_normal(shape[1]))
            numbers = {"value": value, "uncertainty": content * design.tank_error}
            rows.append(pd.DataFrame({"standard": tank, "compound": design.compounds} | numbers))
    week = runs["comparison"].to_numpy()
    shared = design.day_to_day * random.standard_normal((week.max() + 1, shape[1]))[week]
    error = design.noise * random.standard_normal(shape) + shared * (week > 0)[:, None]
    sensitivity = 300 * np.exp(0.1 * np.sin(day / 50) + 0.001 * np.sin(2 * np.pi * day))
    area = sensitivity[:, None] * truth ** (1 / design.exponent) * (1 + error)
    stage = new_stage(runs, pd.DataFrame({"compound": design.compounds, "unit": "ppt"}))
    peaks = derive(with_sampling(stage, "TOB", 0, {}), np.zeros(shape), area=area)
    standards = pd.concat(rows, ignore_index=True).assign(unit="ppt", scale="SIM", date=pd.NaT)
    return Record(peaks, standards, truth)


def _drift(design: ChainDesign, day: Floats, random: np.random.Generator) -> Floats:
    """Return one working tank's relative change since its first run, for each compound."""
    count, used = len(design.compounds), ((day - day[0]) / (day[-1] - day[0]))[:, None]
    size = random.uniform(*design.drift, count) * random.choice([-1, 1], count)
    by_pressure = np.log1p(-(1 - _LAST_PRESSURE) * used) / np.log(_LAST_PRESSURE)
    shape = np.where(random.random(count) < design.by_pressure, by_pressure, used)
    return np.asarray(shape * size * (random.random(count) < design.drifting))


def _runs(design: ChainDesign) -> pd.DataFrame:
    """Each tertiary is changed in the middle of a working tank's life."""
    days = design.years * 365.25
    day = np.arange(2 * int(days * 12 / design.hours_apart) + 1) * design.hours_apart / 24
    turn, is_working = np.arange(day.size) // 2, np.arange(day.size) % 2 == 0
    turns_between = round(design.compared_every * 12 / design.hours_apart)
    is_tertiary = ~is_working & ((turn - 2) % turns_between < design.replicates)
    life = day / (day[-1] + 1e-6)
    working = (life * design.working).astype(int) + 1
    tertiary = ((life - 0.5 / design.working).clip(0) * design.tertiaries).astype(int) + 1
    names = [
        np.char.add("W", np.char.zfill(working.astype(str), 2)),
        np.char.add("T", tertiary.astype(str)),
    ]
    return pd.DataFrame(
        {
            "time": _START + pd.to_timedelta(np.rint(day * 86400), "s"),
            "day": day,
            "type": np.where(is_working | is_tertiary, "standard", "air"),
            "sample": np.select([is_working, is_tertiary], names, ""),
            "comparison": is_tertiary * ((turn - 2) // turns_between + 1),
        }
    )

"""A simulated station with a known truth, and the mishaps that befall it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from airchive.flags import Flag
from airchive.methods.direct.method import calibrate_direct
from airchive.methods.series import combine_methods
from airchive.model import derive, flag_where, has_flag, new_stage, notes
from airchive.quality.background import monthly_means
from airchive.quality.flasks import average_samples, find_samples
from airchive.quality.left_out import left_out_samples
from airchive.quality.tables import quality_tables
from airchive.responses.sampling import with_sampling
from airchive.responses.stage import compute_responses
from airchive.settings.direct import DirectSettings
from airchive.settings.quality import QualitySettings
from airchive.settings.responses import ResponseSettings

# How much each gas wanders in background air, and the size of its pollution events.
MIXED = ((0.001, 0), (0.002, 0.01), (0.003, 0.05), (0.005, 0.3), (0.2, 3))
ONE_GAS = ((0.003, 0.05),)
REACTIVE = ((0.2, 1), (0.3, 2), (0.3, 3))
NOISE = 0.002
TYPES = {"w": "standard", "a": "air", "t": "target", "b": "blank"}


class Station:
    """Hourly runs in a `cycle` of w(orking tank), a(ir), t(arget) and b(lank).

    The tank W1 gives way to W2 at day `change`. A mishap edits `truth`, `gain` or `extra`.
    """

    def __init__(self, seed, gases=MIXED, days=40, cycle="waa", change=np.inf):
        self.random = random = np.random.default_rng(seed)
        letters = np.resize(list(cycle), days * 24 + 1)
        self.kind = np.array([TYPES[letter] for letter in letters])
        self.day = day = np.arange(letters.size) / 24
        self.air, self.standard = self.kind == "air", self.kind == "standard"
        self.name = np.where(self.standard, np.where(day < change, "W1", "W2"), self.kind)
        wander, pollution = np.array(gases).T
        shape = (day.size, len(gases))
        weather = lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], random.normal(size=shape), axis=0)
        events = np.zeros(shape)
        for start in random.uniform(0, days, days // 5):
            plume = np.exp(-(((day - start) / random.uniform(0.1, 0.6)) ** 2))
            events += plume[:, None] * pollution * random.exponential(size=len(gases))
        self.truth = 100 * np.exp(wander * weather) * (1 + events)
        second = 100 + random.choice([-1, 1], len(gases)) * random.uniform(2, 6, len(gases))
        self.tanks = {"W1": np.full(len(gases), 100.0), "W2": second, "target": second * 0 + 97}
        for name, value in (self.tanks | {"blank": 0}).items():
            self.truth[self.name == name] = value
        drift = -0.003 * day + np.cumsum(random.normal(0, 0.0003, day.size))
        self.gain = np.exp(drift + 0.002 * np.sin(2 * np.pi * day))[:, None] * np.ones(shape)
        self.extra, self.carried, self.limit = np.zeros(shape), 0.0, 0.0
        self.kept = np.ones(day.size, bool)

    def during(self, start, days):
        return (self.day >= start) & (self.day < start + days)

    def peaks(self):
        amount = lfilter([1 - self.carried], [1, -self.carried], self.truth - 100, axis=0) + 100
        noise = self.random.normal(size=(2, *amount.shape))
        area = (amount + self.extra) * self.gain * (1 + NOISE * noise[0])
        area += self.limit / 2 * noise[1]
        area[area <= self.limit] = np.nan
        time = pd.Timestamp("2021-03-01") + pd.to_timedelta(np.rint(self.day * 24), "h")
        runs = pd.DataFrame({"time": time, "type": self.kind, "sample": self.name})
        gases = pd.DataFrame({"compound": self.compounds(), "unit": "ppt"})
        stage = with_sampling(new_stage(runs, gases), "TOB", 0, {})
        limit = np.full(area.shape, self.limit or np.nan)
        flag = flag_where(np.isnan(area), Flag.NOT_DETECTED)
        return derive(stage, flag, area=area, detection_area=limit).isel(time=self.kept)

    def compounds(self):
        return [f"gas{i}" for i in range(self.truth.shape[1])]

    def run(self, **keys):
        rows = [
            (name, compound, value * (1 + 0.001 * self.random.normal()), value * 0.001)
            for name, values in self.tanks.items()
            for compound, value in zip(self.compounds(), values, strict=True)
        ]
        tanks = pd.DataFrame(rows, columns=["standard", "compound", "value", "uncertainty"])
        tanks = tanks.assign(unit="ppt", scale="SIM", date=pd.NaT)
        settings = ResponseSettings(**keys)
        responses = compute_responses(self.peaks(), pd.DataFrame(), settings)
        direct = calibrate_direct(responses, tanks, DirectSettings(), settings)
        series = combine_methods({"direct": direct})
        said = quality_tables(series, {"direct": direct}, tanks, QualitySettings())[1]
        said = notes(responses.attrs) + notes(direct.attrs) + said
        warnings = [note["message"] for note in said if note["level"] == "warning"]
        return Outcome(series, self.truth[self.kept], warnings)


@dataclass
class Outcome:
    series: object
    truth: np.ndarray
    warnings: list

    def __post_init__(self):
        air = self.series["type"].values == "air"
        self.flag = self.series["flag"].values[air]
        self.valid = self.flag == 0
        error = np.abs(self.series["mole_fraction"].values - self.truth)[air][self.valid]
        self.error = error / self.truth[air][self.valid]
        self.sigmas = error / self.series["uncertainty"].values[air][self.valid]
        self.wrong = (self.error > 0.01) & (self.sigmas > 5)

    def says(self, words):
        return any(words in text for text in self.warnings)


def monthly(outcome, column=0):
    """One gas's monthly means, with the `truth`: the mean of all the air that was sampled."""
    series, samples = outcome.series, find_samples(outcome.series, "TOB")
    valid = average_samples(series, f"gas{column}", samples)
    table = monthly_means(valid, np.ones(len(valid)), left_out_samples(series, column, samples))
    flag = series["flag"].values[samples.rows, column]
    rows = samples.rows[~has_flag(flag, Flag.STANDARD_GAP | Flag.STANDARD_JUMP)]
    month = series["time"].values[rows].astype("datetime64[M]")
    return table.assign(truth=pd.Series(outcome.truth[rows, column]).groupby(month).mean().values)


def daily_standard(seed, size, **design):
    """One standard a day, and `size` times the usual noise."""
    station = Station(seed, **{"cycle": "w" + "a" * 23, "days": 122} | design)
    station.gain *= 1 + size * NOISE * station.random.normal(size=station.gain.shape)
    return station


def huge_events(seed, size, **design):
    """Every ten days, half a day of `size` times the standard."""
    station = Station(seed, **design)
    station.truth[station.air & (station.day % 10 > 4.5) & (station.day % 10 < 5), -1] = 100 * size
    return station


def faint_air(seed, size, **design):
    """The air's peaks are `size` detection limits."""
    station = Station(seed, **design)
    station.truth[station.air] *= size / 20
    station.limit = 5
    return station


def clean(seed, size=0, **design):
    """Two retunes of `size`, and a few hours in which the sensitivity alone dips by as much."""
    station = Station(seed, change=25, **design)
    for day, sign in zip(station.random.uniform(2, 38, 2), (1, -1), strict=True):
        station.gain[station.day > day] *= 1 + sign * size
    station.gain[station.during(station.random.uniform(2, 38), 0.7)] *= 1 - size
    return station


def runs_empty(seed, size, **design):
    station = Station(seed, change=25, **design)
    left = 1 - size * np.clip((station.day - 23) / 2, 0, 1) ** station.random.choice([1, 2])
    station.gain[station.name == "W1"] *= left[station.name == "W1", None]
    return station


def leak(seed, size, **design):
    station = Station(seed, **design)
    first, count = station.random.integers(30, 250), station.random.integers(3, 13)
    station.gain[np.flatnonzero(station.standard)[first : first + count]] *= 1 - size
    return station


def pump_fails(seed, size, **design):
    station = Station(seed, **design)
    first, count = station.random.integers(30, 550), station.random.integers(1, 13)
    station.gain[np.flatnonzero(station.air)[first : first + count]] *= 1 - size
    return station


def old_name(seed, size, **design):
    """The tank is changed `size` days before the log says so."""
    station = Station(seed, change=25 - size, **design)
    station.name[station.standard & (station.day < 25)] = "W1"
    return station


def more_often(seed, size, **design):
    """For 20 days the standard is run only every `size` hours."""
    station = Station(seed, **design)
    station.kept = ~station.standard | (station.day >= 20) | (np.rint(station.day * 24) % size == 0)
    return station


def working_days(seed, size, **design):
    """One standard a day from Monday to Friday, up to `size` hours late."""
    station = Station(seed, cycle="a", **design)
    days = np.array([day for day in range(40) if day % 7 < 5])
    rows = days * 24 + station.random.integers(0, size + 1, days.size)
    station.kind = np.where(np.isin(np.arange(station.day.size), rows), "standard", "air")
    station.name[rows], station.truth[rows] = "W1", 100
    station.kept = (station.day >= station.day[rows[0]]) & (station.day <= station.day[rows[-1]])
    return station


def carry_over(seed, size, **design):
    """Plumes reach some 30 times the standard, and the share `size` of each run stays."""
    station = Station(seed, **{"gases": (*MIXED[:2], (0.2, 15))} | design)
    station.truth[station.air, -1] *= np.exp(0.2 * station.random.normal(size=station.air.sum()))
    station.carried = size
    return station


def blank_jumps(seed, size, **design):
    """In air at a third of the standard, a blank of 1 % jumps by `size` and fades in days."""
    station = Station(seed, cycle="waa" * 7 + "wba", **design)
    station.truth[station.air] /= 3
    since = station.day - station.random.uniform(10, 25)
    fading = np.where(since > 0, 100 * size * np.exp(-since / 3), 0)
    scatter = 0.03 * station.random.normal(size=station.extra.shape)
    station.extra += 0.3 + fading[:, None] + scatter
    return station


def daily_cycle(seed, size, **design):
    """One standard a day, and a target tank every seven hours."""
    cycle = ["w" if i % 24 == 0 else "t" if i % 7 == 3 else "a" for i in range(168)]
    station = Station(seed, cycle=cycle, **design)
    phase = station.random.uniform(0, 2 * np.pi)
    station.gain *= 1 + size * np.sin(2 * np.pi * station.day + phase)[:, None]
    return station


def weak_standard(seed, size, **design):
    """The standard's peak is `size` detection limits, and the air's is five times larger."""
    station = Station(seed, **design)
    station.truth[station.air] *= 5
    station.limit = 95 / size
    return station

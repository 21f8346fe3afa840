"""A simulated GC-TOF through the years, written as TofDaq files, with what each sample held."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from airchive.model import AMBIENT, Floats
from airchive.simulate.formats import write_tofdaq
from airchive.simulate.ion_counts import Elution, Spectrometer, Spectrum
from airchive.simulate.part import ExamplePart
from airchive.storage import save_table

EPOCH = pd.Timestamp("2018-01-01")
BLEED = Spectrum.of({"C3H9Si": 12, "C5H15OSi2": 5, "C4H7": 6, "C4H9": 8, "C5H9": 4, "C6H6": 5})
"""Ions/s from the column's siloxanes, and from hydrocarbons in the vacuum."""

_YEAR = pd.Timedelta(days=365.25)
_AIR_MASS_YEARS = 1 / 365  # for which a polluted air mass stays
_VOLUME = 500.0  # mL
_TANK_ERROR = 0.01


@dataclass(frozen=True)
class Gas:
    """A gas in the air, and how the instrument sees it.

    Its median is `ppt` at the `EPOCH`, and grows by the factor `growth` a year. Pollution scatters
    its logarithm by `variability`. One ppt gives `ions` in the spectrum's tallest line. `mz` is
    the ion in the compounds table, and a gas without one is not listed there.
    """

    name: str
    retention_time: float
    spectrum: Spectrum
    mz: float | None
    ppt: float
    growth: float = 1.0
    variability: float = 0.05
    ions: float = 1500.0

    def median(self, years: Floats) -> Floats:
        """Return its usual ppt, so many years after the `EPOCH`."""
        return np.asarray(self.ppt * self.growth**years)


@dataclass(frozen=True)
class Tank:
    """Air of the day on which it was `filled`. It holds none of the gases that it `lacks`."""

    filled: str
    lacks: Sequence[str] = ()


@dataclass(frozen=True)
class Retunes:
    """What a retune does to ln(sensitivity), as standard deviations.

    It changes the `gain`, the power of m/z (`mass_tilt`), the slope over 100 s of retention time
    (`time_tilt`), and each gas on its `own`. The masses are then off by `drift` ppm.
    """

    gain: float = 0.2
    mass_tilt: float = 0.05
    time_tilt: float = 0.015
    own: float = 0.015
    drift: float = 40.0


@dataclass(frozen=True)
class TofStation:
    """The gases, the tanks by their names, and the instrument."""

    gases: Sequence[Gas]
    tanks: Mapping[str, Tank]
    spectrometer: Spectrometer
    retunes: Retunes = field(default_factory=Retunes)
    site: str = "TOB"


def write_tof(folder: Path, station: TofStation, runs: pd.DataFrame, seed: int) -> ExamplePart:
    """Write raw/YYYY-MM/*.h5, runs.csv and compounds.csv. The truth has the unlisted gases too.

    `runs` has `time`, `type`, `sample` and, for flasks, `sample_time`. `tune` counts the retunes so
    far, and `fault` is a further power of m/z in the sensitivity, as from a failing ion source.
    """
    random, gases = np.random.default_rng(seed), station.gases
    contents = {name: _tank(tank, gases) for name, tank in station.tanks.items()}
    ambient = runs["type"].isin(AMBIENT).to_numpy()
    true = np.array([contents.get(name, np.zeros(len(gases))) for name in runs["sample"]])
    true[ambient] = _air(gases, runs["sample_time"].fillna(runs["time"])[ambient], random)
    volume = np.round(random.normal(_VOLUME, 5, len(runs)), 1)
    files = runs["time"].dt.strftime("raw/%Y-%m/%Y%m%d-%H%M.h5")
    trapped = true * (volume / _VOLUME * random.normal(1, 0.003, len(runs)))[:, None]
    _write_files(station, runs.assign(path=[folder / file for file in files]), trapped, random)

    table = runs[["type", "sample", "sample_time"]].assign(volume=volume)
    table.insert(0, "file", folder.name + "/" + files)
    save_table(table, folder / "runs.csv")
    listed = [(gas.name, "ppt", gas.retention_time, gas.mz) for gas in gases if gas.mz]
    columns = ["compound", "unit", "retention_time", "mz"]
    save_table(pd.DataFrame(listed, columns=columns), folder / "compounds.csv")
    truth = pd.DataFrame(true, runs.index, [gas.name for gas in gases])
    truth = truth.assign(time=runs["time"], type=runs["type"], site=station.site)[ambient]
    truth = truth.melt(["time", "type", "site"], var_name="compound", value_name="mole_fraction")
    return ExamplePart(_standards(contents, gases, random), truth)


def _tank(tank: Tank, gases: Sequence[Gas]) -> Floats:
    years = np.array((pd.Timestamp(tank.filled) - EPOCH) / _YEAR)
    return np.array([gas.median(years) * (gas.name not in tank.lacks) for gas in gases])


def _air(gases: Sequence[Gas], sampled: pd.Series, random: np.random.Generator) -> Floats:
    """Return (sample, gas). Pollution raises all gases together, and is forgotten in a day."""
    years, sample = np.unique((sampled - EPOCH) / _YEAR, return_inverse=True)
    kept = np.exp(-np.diff(years, prepend=-np.inf) / _AIR_MASS_YEARS)
    shared, own = random.normal(size=(years.size, 1)), random.normal(size=(years.size, len(gases)))
    pollution = (0.8 * shared + 0.6 * own) * np.sqrt(1 - kept**2)[:, None]
    for step in range(1, years.size):
        pollution[step] += kept[step] * pollution[step - 1]
    medians = np.column_stack([gas.median(years) for gas in gases])
    return np.asarray(medians * np.exp(pollution * [gas.variability for gas in gases]))[sample]


def _write_files(
    station: TofStation, runs: pd.DataFrame, trapped: Floats, random: np.random.Generator
) -> None:
    gases, retunes, tof = station.gases, station.retunes, station.spectrometer
    retention = np.array([gas.retention_time for gas in gases])
    for _, tuned in runs.assign(row=np.arange(len(runs))).groupby("tune"):
        level = random.normal(0, retunes.gain) + random.normal(0, retunes.own, len(gases))
        level += random.normal(0, retunes.time_tilt) * (retention - retention.mean()) / 100
        power, drift, stretch = random.normal([0, 0, 1], [retunes.mass_tilt, retunes.drift, 0.002])
        for run in tuned.to_dict("records"):
            level -= 0.002  # the source gets dirtier with each run
            apexes = retention * stretch + random.normal(0, 0.1)
            elutions = [
                Elution(_ions(gas, amount, power + run["fault"]), apex)
                for gas, amount, apex in zip(
                    gases, trapped[run["row"]] * np.exp(level), apexes, strict=True
                )
            ]
            spectra = tof.record(elutions, BLEED, drift + random.normal(0, 5), random)
            write_tofdaq(run["path"], run["time"], tof.interval, tof.axis, spectra, delay=tof.start)


def _ions(gas: Gas, amount: float, power: float) -> Spectrum:
    mz, size = gas.spectrum.mz, gas.spectrum.size
    return Spectrum(mz, amount * gas.ions * size / size.max() * (mz / 100) ** power)


def _standards(
    contents: Mapping[str, Floats], gases: Sequence[Gas], random: np.random.Generator
) -> pd.DataFrame:
    rows = [
        (tank, gas.name, float(f"{value * random.normal(1, _TANK_ERROR):.4g}"))
        for tank, values in contents.items()
        for gas, value in zip(gases, values, strict=True)
        if gas.mz and value > 0
    ]
    table = pd.DataFrame(rows, columns=["standard", "compound", "value"])
    uncertainty = [float(f"{_TANK_ERROR * value:.2g}") for value in table["value"]]
    return table.assign(uncertainty=uncertainty, unit="ppt", scale="SIM-TOF")

"""A simulated archive of a GC-TOF or a GC-MS, in which some of the gases are not listed.

It has what the search does not assume: peaks with two tails, retention that drifts, retunes that
tilt the sensitivity with mass, listed gases with trends, seasons, pollution, and column bleed.
"""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from airchive.model import Floats
from airchive.simulate.chromatograms import SHAPES
from airchive.simulate.formats import tof_axis, tof_peaks, write_andi_ms, write_tofdaq

INTERVAL, SIGMA, TAIL = 0.5, 1.0, 0.5  # seconds
WIDTH = 2.45  # s, at half height, of such a peak
NOISE = 2.0  # ions in a spectrum: the standard deviation of an ion's baseline
TANK_VALUE = 10.0  # ppt of each listed gas
_RESOLUTION = 3000
_STEADY_IONS = {31.9893: 400, 39.9618: 300, 43.9893: 100, 207.0324: 30}  # air, and the column


@dataclass(frozen=True)
class SimulatedGas:
    """`spectrum` maps m/z to any intensity. `height` is its largest ion's at first, in `NOISE`.

    `growth` is a share a year, `season` the amplitude of its annual cycle, and `appears` the first
    month in which air holds it. `in_tank` and `in_blank` are shares of its first amount in air.
    """

    name: str
    spectrum: dict[float, float]
    retention_time: float
    height: float
    is_listed: bool = False
    growth: float = 0.0
    season: float = 0.0
    appears: int = 0
    in_tank: float = 1.0
    in_blank: float = 0.0

    @property
    def mz(self) -> float:
        """Its largest ion."""
        return max(self.spectrum, key=self.spectrum.__getitem__)


@dataclass
class SimulatedArchive:
    """Each month has a standard, `air_runs` runs of air, the standard again, and a blank.

    The standard is OLD, and from the month `new_tank` on it is NEW, which holds every gas.
    """

    gases: list[SimulatedGas]
    months: int
    air_runs: int = 2
    is_tof: bool = True
    seed: int = 0
    new_tank: float = np.inf
    truth: list[dict[str, object]] = field(default_factory=list)

    def write(self, folder: Path) -> dict[str, pd.DataFrame]:
        """Write the raw files, and return the `runs`, `compounds` and `standards` tables."""
        random, runs = np.random.default_rng(self.seed), []
        growth, season = np.array([(gas.growth, gas.season) for gas in self.gases]).T
        phase, weather = random.uniform(0, 2 * np.pi, growth.size), np.zeros(growth.size)
        fading, tilt = random.uniform(-0.4, 0.2), 0.0
        for month in range(self.months):
            years = month / 12
            weather = 0.5 * weather + random.normal(0, 0.02, growth.size)
            air = (1 + growth) ** years * np.exp(
                season * np.sin(2 * np.pi * years + phase) + weather
            )
            air *= [month >= gas.appears for gas in self.gases]
            tilt = random.normal(0, 0.03) if month % 4 == 0 else tilt
            gain = np.exp(fading * (years % 1) + random.normal(0, 0.05) + max(-fading, 0))
            stretch = 1 + 0.015 * np.sin(years * 2) + random.normal(0, 0.002)
            start = pd.Timestamp("2021-01-10") + pd.DateOffset(months=month)
            for hour, kind in enumerate(
                ["standard", *["air"] * self.air_runs, "standard", "blank"]
            ):
                sample = "" if kind != "standard" else "OLD" if month < self.new_tank else "NEW"
                time = start + pd.Timedelta(hours=hour)
                amount = self._amounts(sample or kind, air, random)
                file = f"raw/{time:%Y%m%d%H}.{'h5' if self.is_tof else 'cdf'}"
                self._write_run(folder / file, time, gain * amount, stretch, tilt, random)
                runs.append({"file": file, "time": time, "type": kind, "sample": sample})
                self.truth += [
                    {"time": time, "compound": gas.name, "mole_fraction": TANK_VALUE * share}
                    for gas, share in zip(self.gases, amount, strict=True)
                ]
        listed = [gas for gas in self.gases if gas.is_listed]
        compounds = pd.DataFrame({"compound": [gas.name for gas in listed], "unit": "ppt"})
        return {
            "runs": pd.DataFrame(runs),
            "compounds": compounds.assign(
                retention_time=[gas.retention_time for gas in listed],
                mz=[round(gas.mz, 4 if self.is_tof else 0) for gas in listed],
            ),
            "standards": pd.concat(
                compounds.assign(standard=tank) for tank in ("OLD", "NEW")
            ).assign(value=TANK_VALUE, uncertainty=0.05, scale="simulated"),
        }

    def _amounts(self, kind: str, air: Floats, random: np.random.Generator) -> Floats:
        if kind == "air":
            pollution = random.exponential(0.2, air.size) * (random.random(air.size) < 0.1)
            return np.asarray(air * (1 + pollution))
        shares = [{"OLD": gas.in_tank, "NEW": 1.0, "blank": gas.in_blank} for gas in self.gases]
        return np.array([share[kind] for share in shares])

    def _write_run(
        self,
        path: Path,
        time: pd.Timestamp,
        amounts: Floats,
        stretch: float,
        tilt: float,
        random: np.random.Generator,
    ) -> None:
        seconds = np.arange(0, max(gas.retention_time for gas in self.gases) + 25, INTERVAL)
        masses = list(_STEADY_IONS)
        counts = [height * np.ones(seconds.size) for height in _STEADY_IONS.values()]
        counts[-1] *= np.exp(2 * seconds / seconds[-1] - 1)
        late = random.normal(0, 0.2)
        for gas, amount in zip(self.gases, amounts, strict=True):
            apex = gas.retention_time * stretch + late + random.normal(0, 0.03)
            peak = SHAPES["two_tails"](seconds - apex + 0.7 * TAIL, np.array(SIGMA), np.array(TAIL))
            peak *= amount * gas.height * NOISE / peak.max() / gas.spectrum[gas.mz]
            masses += list(gas.spectrum)
            counts += [peak * size * (mz / 100) ** tilt for mz, size in gas.spectrum.items()]
        mz, top = np.array(masses), max(masses) + 5
        if not self.is_tof:
            axis = np.arange(20.0, top)
            scans = random.poisson(np.transpose(counts) @ (mz.round()[:, None] == axis) + NOISE**2)
            write_andi_ms(path, time, seconds, axis, scans)
            return
        axis = tof_axis(20, top, int(0.4 * _RESOLUTION * (np.sqrt(top) - np.sqrt(20))))
        mz *= 1 + 1e-6 * random.normal(0, 40)
        # Two samples to a width at m/z 100, so that an ion's window holds NOISE² stray ions there.
        strays = random.poisson(NOISE**2 / 4, 2**16).astype(np.float32)
        spectra = strays[random.integers(strays.size, size=(seconds.size, axis.size), dtype="u2")]
        for centre, trace in zip(mz, counts, strict=True):
            near = slice(*axis.searchsorted(centre * (1 + np.array([-3, 3]) / _RESOLUTION)))
            rates = np.outer(trace[trace > 1e-3], tof_peaks(axis[near], centre, _RESOLUTION))
            spectra[trace > 1e-3, near] += random.poisson(rates)
        write_tofdaq(path, time, INTERVAL, axis, spectra / INTERVAL, compression=None)

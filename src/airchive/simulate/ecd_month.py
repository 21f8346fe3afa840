"""A simulated month of GC-ECD runs, on which the integrator is judged."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from airchive.chromatogram import Selection, Trace
from airchive.model import Floats
from airchive.simulate.chromatograms import bent_baseline, peak_signal
from airchive.simulate.formats import write_andi

RIDER = "C3"
RESOLVED = (60, 115, 165, 215, 270, 330)  # retention times with no rider


@dataclass(frozen=True)
class Design:
    """Six peaks, of which the fourth rides on the tail of the third, which is 20 times its size.

    Standards and air alternate. `drift` is the range of retention over the month, `offset` is
    added to it, and `noise` and `bend` are shares of the smallest peak's height.
    """

    runs: int = 121
    times: Sequence[float] = (60, 115, 180, 190, 255, 330)
    areas: Sequence[float] = (3000, 1500, 20000, 1000, 2500, 4000)
    sigmas: Sequence[float] = (1.1, 1.3, 1.5, 1.5, 1.8, 2.1)
    tailing: float = 1.0
    shape: str = "emg"
    step: float = 0.2
    drift: float = 0.02
    offset: float = 0.0
    jitter: float = 0.0005
    stretches: bool = True
    noise: float = 0.001
    bend: float = 0.5
    variation: float = 0.15
    seed: int = 1


@dataclass
class Month:
    """The runs, their signals as (run, point), and the true areas and retention times."""

    runs: pd.DataFrame
    compounds: pd.DataFrame
    time: Floats
    signal: Floats
    areas: Floats
    retention: Floats = field(repr=False)

    def read(self, file: str, selections: Sequence[Selection]) -> list[Trace]:
        """Stand in for the readers."""
        return [Trace(self.time, self.signal[int(file.removesuffix(".cdf"))])] * len(selections)

    def write(self, folder: Path) -> None:
        """Write the runs as ANDI files."""
        step = self.time[1] - self.time[0]
        for run, signal in zip(self.runs.to_dict("records"), self.signal, strict=True):
            write_andi(folder / run["file"], run["time"], step, signal, run["sample"])

    def errors(self, stage: xr.Dataset) -> pd.DataFrame:
        """Return the relative error of air that is calibrated on the standards either side."""
        names = stage["compound"].values
        ratio = stage["area"].values / self.areas[:, [int(name[1:]) for name in names]]
        return pd.DataFrame(2 * ratio[1:-1:2] / (ratio[:-2:2] + ratio[2::2]) - 1, columns=names)


def simulate_month(design: Design) -> Month:
    """Return the month. Its compounds are named C0, C1 and so on."""
    generator = np.random.default_rng(design.seed)
    count, peaks, sigmas = design.runs, len(design.times), np.array(design.sigmas)
    along = np.linspace(0, 1, count)
    slow = design.drift * (0.8 * along + 0.1 * np.sin(40 * along))
    factor = (1 + design.offset + slow + generator.normal(0, design.jitter, count))[:, None]
    air = np.arange(count) % 2 == 1
    amounts = np.exp(design.variation * generator.normal(size=(count, peaks)) * air[:, None])
    areas = amounts * design.areas * (1 + 0.05 * np.sin(5 * along))[:, None]
    widths = sigmas * (factor if design.stretches else 1)
    time = np.arange(0, 1.1 * max(design.times) + 25 * sigmas.max(), design.step)
    retention = factor * design.times
    signal = peak_signal(time, areas, retention, widths, design.tailing * widths, design.shape)
    height = float(np.min(np.array(design.areas) / sigmas)) / 3.2
    signal += 5 * height + bent_baseline(time, count, design.bend * height, generator)
    signal += generator.normal(0, design.noise * height, signal.shape)
    runs = pd.DataFrame(
        {
            "file": [f"{run:05d}.cdf" for run in range(count)],
            "time": pd.date_range("2024-03-01", periods=count, freq="20min"),
            "type": np.where(air, "air", "standard"),
            "sample": np.where(air, "", "tank"),
        }
    )
    table = {"compound": [f"C{peak}" for peak in range(peaks)], "unit": "ppt"}
    compounds = pd.DataFrame(table | {"retention_time": design.times, "window": 3 * sigmas})
    return Month(runs, compounds, time, signal, areas, retention)

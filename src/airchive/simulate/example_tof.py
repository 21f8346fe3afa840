"""The example's GC-TOF: six years in which three H(C)FOs appear, after Lefrancois et al. (2021).

The gases and the change of tank are the paper's, and so are the retention times of HFC-143a and
the H(C)FOs. The fragments' sizes and the mole fractions are rough, and no reference data.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from airchive.simulate.ion_counts import Spectrometer, Spectrum
from airchive.simulate.part import ExamplePart
from airchive.simulate.tof_station import Gas, Tank, TofStation, write_tof

FRAGMENTS = {
    "HFC-32": {"CHF2": 100, "CH2F2": 10, "CF2": 4},
    "HFC-125": {"CHF2": 100, "C2HF4": 60, "CF3": 35, "C2F5": 12, "CF2": 5},
    "HFC-143a": {"CF3": 100, "C2H3F2": 40, "C2H2F2": 9, "C2H2F": 5},
    "PFC-318": {"C3F5": 100, "C2F4": 80, "CF3": 22, "C3F3": 7, "CF2": 4},
    "HFC-152a": {"CHF2": 100, "C2H3F2": 52, "C2H4F": 12, "C2H2F": 11},
    "HFC-227ea": {"CF3": 100, "C3HF6": 38, "C2HF3": 25, "CHF2": 18, "C2HF4": 4},
    "HCFC-142b": {"C2H3F2": 100, "CF2Cl": 26, "C2H2F": 24, "C2H2F2": 8, "C2H3FCl": 6},
    "HCFC-133a": {"C2H2F3Cl": 100, "CH2Cl": 90, "C2H2F3": 45, "CF3": 28, "C2H2F2Cl": 18},
    "HFC-245fa": {"CHF2": 100, "C2H2F2": 45, "CF3": 40, "C3H3F4": 32, "C3H2F3": 8},
    "HFO-1234yf": {"CF3": 100, "C3H2F4": 72, "C2H2F2": 65, "C3H2F3": 28, "C3HF2": 5},
    "HFO-1234ze(E)": {"CF3": 100, "C3H2F4": 68, "C3H2F3": 62, "C2H2F2": 55, "C3HF4": 14},
    "HCFO-1233zd(E)": {"C3H2F3": 100, "C3H2F3Cl": 75, "CF3": 42, "C3H2F2Cl": 20, "C3HF2": 12},
    "HFO-1336mzz(Z)": {"C3H2F3": 100, "CF3": 60, "C4H2F5": 45, "C4H2F6": 20, "C3HF4": 16},
    "CFC-114": {"CF2Cl": 100, "C2F4Cl": 62, "CFCl2": 18, "CF3": 10, "C2F3Cl2": 9, "C2F4": 5},
}
# Retention time (s), listed ion, then `ppt`, `growth`, `variability` and `ions` as in `Gas`.
_GASES: dict[str, tuple[Any, ...]] = {
    "HFC-32": (322, 51.0041, 19.0, 1.16, 0.12, 250),
    "HFC-125": (341, 101.0009, 28.0, 1.12, 0.07, 1500),
    "HFC-143a": (429, 65.0197, 23.0, 1.08, 0.05, 2500),
    "PFC-318": (384, 130.9915, 1.75, 1.035, 0.01, 4000),
    "HFC-152a": (452, 65.0197, 10.0, 1.0, 0.15, 2000),
    "HFC-227ea": (474, 150.9977, 1.55, 1.09, 0.06, 1500),
    "HCFC-142b": (500, 65.0197, 23.5, 1.0, 0.02, 3000),
    "HCFC-133a": (541, 117.9792, 0.45, 1.0, 0.06, 3000),
    "HFC-245fa": (557, 115.0165, 3.1, 1.07, 0.05, 2500),
    "HFO-1234yf": (360, 114.0087, 0.33, 2.1, 0.6, 700),
    "HFO-1234ze(E)": (408, 114.0087, 0.3, 1.9, 0.6, 700),
    "HCFO-1233zd(E)": (576, 129.9792, 0.16, 1.8, 0.5, 1100),
    "HFO-1336mzz(Z)": (592, None, 0.25, 1.7, 0.3, 3000),
    "CFC-114": (520, None, 16.3, 1.0, 0.003, 1000),
}
GASES = tuple(
    Gas(name, retention_time, Spectrum.of(FRAGMENTS[name]), *rest)
    for name, (retention_time, *rest) in _GASES.items()
)
_NEW = ("HFO-1234yf", "HFO-1234ze(E)", "HCFO-1233zd(E)", "HFO-1336mzz(Z)")
STATION = TofStation(
    GASES,
    {"AIR-2007": Tank("2007-06-01", lacks=_NEW), "AIR-2018": Tank("2018-10-01")},
    Spectrometer(start=300, end=620),
)
_NEW_TANK = pd.Timestamp("2018-10-24")
_UNSTABLE = pd.Timestamp("2016-12-14")
_DAYS = pd.to_datetime([f"{year}-{month}-14" for year in range(2014, 2020) for month in (6, 12)])
_IN_SITU_SINCE = pd.Timestamp("2018-05-01")


def write(folder: Path, seed: int) -> ExamplePart:
    """Write two days of runs a year, each with a tune of its own, to keep the files few."""
    runs = [_day(day).assign(tune=tune) for tune, day in enumerate(_DAYS)]
    return write_tof(folder / "tof", STATION, pd.concat(runs, ignore_index=True), seed)


def _day(day: pd.Timestamp) -> pd.DataFrame:
    """Return a day's hourly runs: the monthly flasks of the last half year, and later air too.

    The last flask is filled on the day itself, between two samples of the in-situ air.
    """
    order = "SFFFSAAASFFFS" if day > _IN_SITU_SINCE else "SFFFSFFFS"
    kinds = np.array([{"S": "standard", "F": "flask", "A": "air"}[letter] for letter in order])
    time = day + pd.to_timedelta(np.arange(len(order)) + 6, "h")
    runs = pd.DataFrame({"time": time, "type": kinds, "sample": "inlet", "fault": 0.0})
    runs.loc[kinds == "standard", "sample"] = "AIR-2018" if day > _NEW_TANK else "AIR-2007"
    flasks = np.flatnonzero(kinds == "flask")
    last = day + pd.Timedelta(hours=12, minutes=10)
    filled = pd.Series([last - pd.DateOffset(months=n) for n in range(flasks.size)], flasks[::-1])
    runs.loc[flasks, "sample"] = filled.dt.strftime("F%y%m")
    if day == _UNSTABLE:
        runs["fault"] = np.linspace(-0.4, -0.8, len(runs))
    return runs.assign(sample_time=filled)

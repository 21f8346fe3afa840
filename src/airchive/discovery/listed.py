"""What the listed gases tell of each run: how far retention has moved, and how sensitive it was."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from airchive.flags import Flag
from airchive.model import Floats, Indices, has_flag
from airchive.numerics.sequences import fill_gaps
from airchive.numerics.statistics import first_finite, median, positive_log, ratio

_POLISHES = 3
_NO_PEAK = Flag.NOT_MEASURED | Flag.NOT_DETECTED | Flag.WRONG_RETENTION


@dataclass(frozen=True)
class ListedGases:
    """The listed gases that are measured on the spectra, in order of retention.

    Attributes:
        mz: NaN for a gas that is measured on the total ion current.
        usual: each gas's usual retention time, stretched to agree with the compounds table as a
            whole. All retention times of the search are brought to this one scale.
        shift: (injection, gas) the seconds by which it was later than that; NaN if unknown.
        area: (injection, gas) the areas of its sound peaks.
    """

    names: list[str]
    mz: Floats
    usual: Floats
    shift: Floats
    area: Floats

    @classmethod
    def of(cls, peaks: xr.Dataset, compounds: pd.DataFrame) -> Self:
        """Take them from the integration. Those with no `mz` count only if none has one."""
        table = compounds.dropna(subset="mz") if compounds["mz"].notna().any() else compounds
        own = peaks[["flag", "retention_time", "area"]].sel(compound=table["compound"].tolist())
        is_sound, stated = own["flag"].values == 0, table["retention_time"].to_numpy(float)
        found = np.where(is_sound, own["retention_time"].values, np.nan)
        # A gas with no sound peak, such as one that always overloads, still shows where it is.
        is_peak = ~has_flag(own["flag"].values, _NO_PEAK)
        usual, rough = median(found), median(np.where(is_peak, own["retention_time"], np.nan))
        usual = np.where(np.isnan(usual), rough, usual)
        usual = usual * first_finite(median(ratio(stated, usual)), 1.0)
        usual = np.where(np.isnan(usual), stated, usual)
        shift = found - usual
        # A run that shows few of the gases, such as a blank, moves with the runs around it.
        shown = np.isfinite(shift).any(axis=0)
        is_bare = 2 * np.isfinite(shift).sum(axis=1) < shown.sum()
        for gas in np.flatnonzero(shown):
            shift[is_bare, gas] = fill_gaps(shift[:, gas])[is_bare]
        order, area = np.argsort(usual), np.where(is_sound, own["area"].values, np.nan)
        names, mz = table["compound"].to_numpy()[order], table["mz"].to_numpy(float)[order]
        return cls(names.tolist(), mz, usual[order], shift[:, order], area[:, order])

    def aligned(self, injection: int, times: Floats) -> Floats:
        """Return retention times of one run on the usual scale, by the listed gases around each."""
        known = np.isfinite(self.shift[injection])
        if not known.any():
            return times
        found, usual = (self.usual + self.shift[injection])[known], self.usual[known]
        return times - np.interp(times, np.sort(found), np.sort(found) - usual)


@dataclass(frozen=True)
class Sensitivity:
    """The `level` (a logarithm) of the sensitivity in each of some runs of air, or NaN.

    `departures` is (run, gas): how far each listed gas is from that. `is_calibrated` is false where
    the listed gases had to be taken as constant in air.
    """

    level: Floats
    departures: Floats
    is_calibrated: bool


def sensitivity_of(listed: ListedGases, series: xr.Dataset, injections: Indices) -> Sensitivity:
    """Return the median over the listed gases of ln(area / mole fraction), each about its own mean.

    That follows the detector and the sample's volume, but not the listed gases' own trends, nor a
    change of tank. Where most runs have no valid mole fraction, the areas alone serve.
    """
    own = series[["mole_fraction", "flag"]].isel(time=injections).sel(compound=listed.names)
    value = np.where(own["flag"].values == 0, own["mole_fraction"].values, np.nan)
    levels = positive_log(ratio(listed.area[injections], value))
    is_calibrated = bool(2 * np.isfinite(levels).any(axis=1).sum() >= len(levels))
    if not is_calibrated:
        levels = positive_log(listed.area[injections])
    level = np.zeros(len(levels))
    for _ in range(_POLISHES):  # Tukey's median polish, since not every run has every gas
        centred = levels - median(levels - level[:, None])
        level = median(centred, axis=1)
    return Sensitivity(level, centred - level[:, None], is_calibrated)

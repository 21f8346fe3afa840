"""Air runs that held too little air: a pump that failed, a blocked inlet, a stuck valve.

Real air can be short of one long-lived gas, but not of all of them by the same share.
"""

import numpy as np
import pandas as pd
import xarray as xr

from airchive.flags import Flag
from airchive.model import Bools, Flags, Floats, Indices
from airchive.numerics.statistics import median, positive_log, robust_sigma
from airchive.responses.steady_gases import FEWEST_RUNS, anomalies, period
from airchive.settings.responses import ResponseSettings

_STEADY = 0.03  # A gas that varies by less than this share in a month counts as long-lived.
_ALIKE = 0.5  # Gases are low together if their shortfalls are within this share of the median.
_MOST = 0.75  # of the gases that can show it; pollution may hide the shortfall of the others
_ALONE = 1.5  # times the limits, for a warning that rests on one gas


def find_failed_samples(
    peaks: xr.Dataset, relative: Floats, flag: Flags, tank: Indices, settings: ResponseSettings
) -> tuple[Bools, list[str]]:
    """Return the air runs whose long-lived gases are all low together, and warnings.

    `relative` is the response over that of the standard numbered `tank`; both, like `flag`, are on
    (time, compound). Each inlet is judged by its own usual air.
    """
    dates, (failed, doubted) = peaks["time"].values, np.zeros((2, len(relative)), bool)
    air = np.flatnonzero(peaks["type"].values == "air")
    inlets = pd.DataFrame({name: peaks[name].values[air] for name in ("site", "inlet")})
    for group in inlets.groupby(["site", "inlet"], dropna=False).indices.values():
        rows = air[group]
        time = (dates[rows] - dates[0]) / np.timedelta64(1, "s")
        level = np.where(flag[rows] == 0, positive_log(relative[rows]), np.nan)
        anomaly, spread = _by_tank(time, level, tank[rows])
        limit = np.maximum(settings.fault_sigmas * spread, settings.min_fault)
        is_absent, is_steady = flag[rows] == Flag.NOT_DETECTED, spread < _STEADY
        share = np.where(is_steady, np.where(is_absent, -1.0, np.expm1(anomaly)), np.nan)
        failed[rows] = _low_together(share, limit)
        doubted[rows] = _all_far_below(anomaly, limit) & (np.isfinite(share).sum(axis=1) < 2)
    texts = ((failed, _FAILED), (doubted, _IN_DOUBT))
    return failed, [
        text.format(count=runs.sum(), when=period(dates[runs]))
        for runs, text in texts
        if runs.any()
    ]


_FAILED = (
    "In {count} of the air runs {when}, the long-lived gases are all low by the same share. "
    "They are flagged failed_sample. Check the pump, the inlet and the sample's volume."
)
_IN_DOUBT = (
    "In {count} of the air runs {when}, all peaks are far below usual. They stay valid, since "
    "it takes two long-lived gases to show that this is not real. If the pump or the inlet failed, "
    "list them in the flags table."
)


def _by_tank(time: Floats, level: Floats, tank: Indices) -> Floats:
    """Return the anomalies and their spread, apart for each standard, since its value sets them."""
    result = np.full((2, *level.shape), np.nan)
    for i in range(level.shape[1]):
        for number in np.unique(tank[:, i]):
            rows = np.flatnonzero(tank[:, i] == number)
            # A gas that is often not found says nothing by being absent.
            if np.isfinite(level[rows, i]).sum() >= max(FEWEST_RUNS, rows.size / 2):
                anomaly = anomalies(time[rows], level[rows, i, None])[:, 0]
                result[0, rows, i], result[1, rows, i] = anomaly, robust_sigma(anomaly)
    return result


def _low_together(share: Floats, limit: Floats) -> Bools:
    """Return the runs in which two or more gases, and most that could show it, are low alike."""
    is_low = share < -limit
    common = median(np.where(is_low, share, np.nan), axis=1)[:, None]
    alike = np.abs(share - common) < -_ALIKE * common
    can_tell = np.isfinite(share) & (limit < -common)
    most_agree = (alike & can_tell).sum(axis=1) >= _MOST * can_tell.sum(axis=1)
    has_peaks = (share > -1).any(axis=1)  # With none, the run's own flag says enough.
    return np.asarray(((alike & is_low).sum(axis=1) >= 2) & most_agree & has_peaks)


def _all_far_below(anomaly: Floats, limit: Floats) -> Bools:
    """Return the runs in which all gases are low alike, and at least one clearly so."""
    common = median(anomaly, axis=1)[:, None]
    unlike = np.abs(anomaly - common) > -_ALIKE * common
    return np.asarray((anomaly < -_ALONE * limit).any(axis=1) & ~unlike.any(axis=1))

"""Annual statistics with non-detects, as in Tables 4 and 5 of Lefrancois et al. (2021)."""

import numpy as np
import pandas as pd

from airchive.flags import Flag

COLUMNS = ("mean", "median", "count", "detected", "percent_detectable", "without_limit")


def annual_rows(samples: pd.DataFrame, limit: float) -> list[dict[str, float]]:
    """Return one row a year from averaged samples, with half the limit for each non-detect.

    `limit` stands in where a sample has none. A non-detect with neither is counted, but is left
    out of mean and median.
    """
    detected = samples["flag"].to_numpy() != Flag.NOT_DETECTED
    half = samples["detection_limit"].fillna(limit).to_numpy() / 2
    value = np.where(detected, samples["mole_fraction"].to_numpy(), half)
    years = samples["sample_time"].to_numpy().astype("datetime64[Y]").astype(int) + 1970
    rows = []
    for year in np.unique(years).tolist():
        here = years == year
        known, count, found = value[here & np.isfinite(value)], here.sum(), detected[here].sum()
        centres = (known.mean(), np.median(known)) if known.size else (np.nan, np.nan)
        numbers = (*centres, count, found, 100 * found / count, count - known.size)
        rows.append({"year": year} | dict(zip(COLUMNS, numbers, strict=True)))
    return rows

"""What one record held at the moments when another was sampled."""

import numpy as np
import pandas as pd

from airchive.model import Floats, seconds
from airchive.numerics.statistics import ratio


def middle(samples: pd.DataFrame) -> Floats:
    """Return the middle of each sample's collection, in seconds since 1970."""
    period = samples["sampling_period"].to_numpy(float)
    return seconds(samples["sample_time"].to_numpy()) + period / 2


def reference_at(samples: pd.DataFrame, reference: pd.DataFrame, window: float) -> pd.DataFrame:
    """Return the reference's `value`, with `random` and `systematic` uncertainty, for each sample.

    It is the mean of the reference's samples whose middle lies within the sample's collection. With
    none, it is interpolated between the two around it, if both are within `window` seconds; else it
    is NaN. Air that wanders at random by d between those two is uncertain by d·√(w(1 − w)) at the
    share w of the way, and that is part of `random`.

    Both tables have the columns of `average_column`, with no NaN in `sampling_period`.
    """
    reference = reference.iloc[np.argsort(middle(reference), kind="stable")]
    time, wanted = middle(reference), middle(samples)
    value, random, systematic = (
        reference[name].to_numpy(float)
        for name in ("mole_fraction", "uncertainty_random", "uncertainty_systematic")
    )
    start = seconds(samples["sample_time"].to_numpy())
    first = time.searchsorted(start)
    stop = time.searchsorted(start + samples["sampling_period"].to_numpy(float), side="right")
    count = stop - first

    def mean_within(values: Floats) -> Floats:
        total = np.append(0, np.cumsum(values))
        return ratio(total[stop] - total[first], count)

    before, after = np.maximum(first - 1, 0), np.minimum(first, time.size - 1)
    is_near = np.maximum(wanted - time[before], time[after] - wanted) <= window
    share = np.where(is_near, ratio(wanted - time[before], time[after] - time[before]), np.nan)

    def between(values: Floats) -> Floats:
        return (1 - share) * values[before] + share * values[after]

    variance = ((1 - share) * random[before]) ** 2 + (share * random[after]) ** 2
    variance += share * (1 - share) * (value[after] - value[before]) ** 2
    variance = np.where(count, ratio(mean_within(random**2), count), variance)
    columns = {
        "value": np.where(count, mean_within(value), between(value)),
        "random": np.sqrt(variance),
        "systematic": np.where(count, mean_within(systematic), between(systematic)),
    }
    return pd.DataFrame(columns, index=samples.index)

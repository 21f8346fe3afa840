"""A month of AGAGE's real air at Cape Grim."""

import pandas as pd

from airchive.quality.background import background
from airchive.settings.background import BackgroundSettings

INERT = ["CFC-113", "CFC-114", "CFC-115"]  # long-lived, and phased out


def cape_grim_flags(folder):
    """Return 1 for background, 0 for other air and NaN for no value, by time and compound."""
    path = folder / "stations" / "agage" / "capegrim-medusa.18.C"
    table = pd.read_csv(path, sep=r"\s+", skiprows=4)
    parts = table.iloc[:, 1:6].set_axis(["year", "month", "day", "hour", "minute"], axis=1)
    time, flags = pd.to_datetime(parts), {}
    for i in range(13, table.shape[1], 2):
        value = table.iloc[:, i].where(table.iloc[:, i + 1].str[0] == "-")
        found = pd.Series(background(time, value, BackgroundSettings()), dtype=float)
        flags[value.name] = found.where(value.notna())
    return pd.DataFrame(flags)

"""A month of AGAGE's real air at Cape Grim."""

import pandas as pd

from airchive.quality.background import background
from airchive.settings.background import BackgroundSettings

INERT = ["CFC-113", "CFC-114", "CFC-115"]  # long-lived, and phased out


def cape_grim_air(folder):
    """Return the values that the station has not flagged, by time and compound."""
    path = folder / "stations" / "agage" / "capegrim-medusa.18.C"
    table = pd.read_csv(path, sep=r"\s+", skiprows=4)
    parts = table.iloc[:, 1:6].set_axis(["year", "month", "day", "hour", "minute"], axis=1)
    values = (
        table.iloc[:, i].where(table.iloc[:, i + 1].str[0] == "-")
        for i in range(13, table.shape[1], 2)
    )
    return pd.concat(values, axis=1).set_index(pd.to_datetime(parts))


def cape_grim_flags(folder):
    """Return 1 for background, 0 for other air and NaN for no value, by time and compound."""
    air = cape_grim_air(folder)
    flags = {name: background(air.index, air[name], BackgroundSettings()) for name in air}
    return pd.DataFrame(flags, dtype=float).where(air.notna().to_numpy())

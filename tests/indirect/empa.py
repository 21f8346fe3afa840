"""The Empa series, with one compound hidden from the standard outside one period."""

import numpy as np
import pandas as pd
from direct import empa

from airchive.flags import Flag
from airchive.model import derive, flag_where, new_stage
from airchive.simulate.retunes import Station

VALUES = {name: empa.VALUES[name] for name in ("benzene", "ethane", "propane", "toluene")}
PERIODS = {
    "January": ("2023-01-01", "2023-02-01"),
    "February": ("2023-02-01", "2023-03-01"),
    "March": ("2023-03-01", "2023-04-01"),
}
INVALID = 4


def empa_station(real_data, hidden, station_flags=True, known=("2023-02-24", "2023-04-01")):
    """Return a station whose `truth` is GCWerks' result. The hidden peak is removed as well."""
    table = pd.read_csv(real_data / "stations/empa/voc_2023_q1.csv", header=[0, 1], dtype=str)
    runs = table["-"]
    time = pd.to_datetime(runs["date"] + runs["time"], format="%y%m%d%H%M")
    area, gcwerks, bits, retention_time = (
        np.column_stack([table[name, column].astype(float) for name in VALUES])
        for column in ("area", "C", "flag", "rt")
    )
    lacks = ~time.between(*known, inclusive="left").to_numpy()
    is_standard = (runs["type"] == "std").to_numpy()
    column = list(VALUES).index(hidden)
    area[lacks & is_standard, column] = np.nan
    invalid = bits.astype(int) & INVALID != 0
    injections = pd.DataFrame(
        {
            "time": time,
            "type": runs["type"].map({"air": "air", "std": "standard"}).fillna("other"),
            "sample": np.where(is_standard, np.where(lacks, "bare", "full"), "air"),
        }
    )
    compounds = pd.DataFrame(
        {"compound": list(VALUES), "unit": "ppt", "retention_time": np.nan, "mz": np.nan}
    )
    flag = flag_where(np.isnan(area), Flag.NOT_DETECTED)
    flag |= flag_where(invalid & station_flags, Flag.REJECTED_AT_SOURCE)
    peaks = derive(new_stage(injections, compounds), flag, area=area, retention_time=retention_time)
    rows = [
        (tank, name, value, 0.0, "ppt", "fitted", pd.NaT)
        for tank in ("bare", "full")
        for name, value in VALUES.items()
        if (tank, name) != ("bare", hidden)
    ]
    columns = ["standard", "compound", "value", "uncertainty", "unit", "scale", "date"]
    compared = lacks & (runs["type"] == "air") & (gcwerks[:, column] > 0) & ~invalid[:, column]
    standards = pd.DataFrame(rows, columns=columns)
    return Station(peaks, standards, compounds, gcwerks, compared.to_numpy(), [hidden])

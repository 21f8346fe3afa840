"""The example's GC-µECD for SF6: a curved response, a linearity run, flasks, blanks, a target.

Its working tanks have no certificate, and the second one drifts. A tertiary is run once a week.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from airchive.model import AMBIENT
from airchive.simulate.part import ExamplePart
from airchive.simulate.sequences import Design, simulate_station
from airchive.storage import save_table

DESIGN = Design(
    days=90,
    step=3600,
    cycle="waaa",
    air=10.5,
    variability=0.006,
    working=(10.2, 10.9),
    working_drift=-0.0003,
    tertiary=10.4,
    linearity=(5.5, 7.0, 9.0, 12.0, 15.0),
    target=9.6,
    flask_days=7,
    blank=0.04,
    noise=0.0012,
    drift=-0.001,
    retunes=1,
    collapses=2,
    bend=0.06,
    tank_error=0.0006,
    prefix="SF6-",
)
_LEAKY_FLASK = "MHD-005b"
_COLUMNS = ["time", "type", "sample", "compound", "area", "site", "sample_time", "pair"]


def write(folder: Path, seed: int) -> ExamplePart:
    """Write one long peak table a month. One flask has leaked, so that its pair disagrees."""
    record = simulate_station(DESIGN, seed)
    table = record.peaks["area"].to_dataframe().reset_index()
    table["area"] = (table["area"] * np.where(table["sample"] == _LEAKY_FLASK, 1.03, 1)).round(2)
    truth = table.assign(mole_fraction=record.truth.ravel())[table["type"].isin(AMBIENT)]
    is_flask = table["type"] == "flask"
    table = table.assign(**{name: table[name].where(is_flask) for name in ("site", "sample_time")})
    for month, rows in table.groupby(table["time"].dt.strftime("%Y-%m")):
        save_table(rows[_COLUMNS], folder / "sf6" / "peaks" / f"{month}.csv")
    save_table(pd.DataFrame({"compound": ["SF6"], "unit": "ppt"}), folder / "sf6" / "compounds.csv")
    standards = record.standards.drop(columns="date").round(4)
    return ExamplePart(standards, truth[["time", "type", "site", "compound", "mole_fraction"]])

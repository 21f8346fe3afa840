"""Five years of six natural-gas tanks on an FID, with one gas hidden outside one year."""

import numpy as np
import pandas as pd
from indirect.laboratory import build_station
from mishaps import real

YEARS = (2019, 2021, 2023)


def six_tanks_stations(real_data, year):
    """Yield a station for each gas. One tank is the standard, and the others stand in for air.

    Their true values are their medians against the standard, over the whole record.
    """
    peaks = real.six_tanks(real_data)
    table = pd.read_csv(real_data / "stations/six_tanks/areas.csv.gz")
    names, time = peaks["compound"].values.tolist(), peaks["time"].to_index()
    minutes = table.groupby("peak.name")["retention.time"].median()[names].to_numpy()
    compounds = pd.DataFrame({"compound": names, "unit": "ppt", "retention_time": 60 * minutes})
    is_standard, known = peaks["type"].values == "standard", time.year == year
    areas = peaks["area"].to_pandas()
    standard = areas[is_standard].reindex(time).interpolate("time")
    truth = (areas / standard).groupby(peaks["sample"].values).transform("median").to_numpy()
    kind = np.where(is_standard, "standard", "air")
    sample = np.where(is_standard, np.where(known, "full", "bare"), "air")
    for hidden in names:
        area = np.where(np.outer(is_standard & ~known, areas.columns == hidden), np.nan, areas)
        values = [("full", name, 1.0, 0.0) for name in names]
        values += [("bare", name, 1.0, 0.0) for name in names if name != hidden]
        tables, unknown = (values, compounds.assign(mz=np.nan)), ~is_standard & ~known
        yield build_station(time, kind, sample, area, *tables, truth, [hidden], unknown)

"""The tanks' values as the Otto corrections leave them."""

import numpy as np
import pandas as pd
import xarray as xr


def corrected_standards(standards: pd.DataFrame, otto: xr.Dataset) -> pd.DataFrame:
    """Return the standards table with C + δ for C. A tank that has no δ keeps its value."""
    tank = pd.Index(otto["standard"].values).get_indexer(standards["standard"])
    compound = pd.Index(otto["compound"].values).get_indexer(standards["compound"])
    known = (tank >= 0) & (compound >= 0)
    offset = np.zeros(len(standards))
    offsets = otto["offset"].transpose("standard", "compound").values
    offset[known] = offsets[tank[known], compound[known]]
    return standards.assign(value=standards["value"] + np.nan_to_num(offset))

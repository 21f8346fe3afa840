"""An instrument at a glance: a tile for each compound, which shows without any script."""

from typing import Any

import numpy as np
import pandas as pd

from airchive.model import Bools, Floats
from airchive.report.results import Compound, Results

WIDTH, HEIGHT = 200, 44
"""Of a tile's drawing. It has a stroke for each unit of its width."""
_WILD = 0.002  # This share of the values, at each end, may lie beyond the drawing.


def glance(results: Results, compounds: pd.DataFrame) -> dict[str, Any]:
    """Return an instrument's summary and its tiles. `compounds` is its `compound_table`."""
    kinds = pd.Series(results.series["type"].values).value_counts()
    runs = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items())
    time = results.drawn_time[results.ambient] if results.ambient.any() else results.time
    days = np.datetime_as_string(np.sort(time)[[0, -1] if time.size else []], "D").tolist()
    seconds = (results.drawn_time - (time.min() if time.size else time)) / np.timedelta64(1, "s")
    across = WIDTH * seconds / max(seconds[results.ambient].max(initial=0), 1)
    tiles = []
    for i, row in enumerate(compounds.to_dict("records")):
        compound = Compound(results, i)
        value, is_valid = compound("series", "mole_fraction"), compound("series", "flag") == 0
        tiles.append(
            {
                "name": compound.name,
                "median": f"{row['median']:.4g} {row['unit']}" if pd.notna(row["median"]) else "",
                "valid": row["valid (%)"],
                "is_sparse": results.ambient.sum() < WIDTH,
                "values": _ranges(across, value, results.ambient & is_valid),
                "flagged": _ticks(across[results.ambient & ~is_valid]),
            }
        )
    return {"name": results.name, "summary": f"{' to '.join(days)}. Runs: {runs}.", "tiles": tiles}


def _ranges(across: Floats, value: Floats, shown: Bools) -> str:
    """Return an SVG path with a stroke from the lowest to the highest value at each place."""
    if not shown.any():
        return ""
    low, high = np.quantile(value[shown], [_WILD, 1 - _WILD])
    share = (value[shown] - low) / (high - low) if high > low else np.full(shown.sum(), 0.5)
    down = pd.Series((HEIGHT - 6) * (1 - share.clip(0, 1)))
    ends = down.groupby(np.rint(across[shown]).astype(int)).agg(["min", "max"])
    return "".join(f"M{x} {top:.1f}V{bottom:.1f}" for x, top, bottom in ends.itertuples())


def _ticks(across: Floats) -> str:
    return "".join(f"M{x} {HEIGHT - 2}v2" for x in np.unique(np.rint(across).astype(int)))

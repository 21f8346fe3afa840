"""Values that a person has accepted: valid, with a trace of the flags that were overruled."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from airchive.flags import Flag, flag_names
from airchive.model import DIMS, Flags, add_note, flag_where, overruled_attributes, with_flags
from airchive.responses.manual import (
    CALIBRATING,
    Verdicts,
    accepts,
    describe,
    flagged_rows,
    overrulable,
    verdicts,
)


def accept_values(
    series: xr.Dataset,
    flags: pd.DataFrame,
    responses: xr.Dataset | None,
    compare: Callable[[xr.Dataset], xr.Dataset],
) -> xr.Dataset:
    """Return the series with its accepted values valid, and their former flags in `overruled`.

    A value with no number or no uncertainty keeps its flags. `responses` has those that were
    overruled before calibration. `compare` flags samples that disagree: accepted values take part
    in that, and stay valid whatever it finds.
    """
    decided = verdicts(series, flags)
    has_number = np.isfinite(series["mole_fraction"].values + series["uncertainty"].values)
    earlier = np.zeros(has_number.shape, np.int32)
    if responses is not None and "overruled" in responses:
        earlier = responses["overruled"].values
    flag = series["flag"].values | earlier * decided.accepted
    overruled = overrulable(flag, decided.accepted & has_number)
    series = compare(with_flags(series, flag & ~overruled))
    late = overrulable(series["flag"].values, decided.accepted & has_number)
    flag = series["flag"].values & ~late
    overruled |= late | earlier | flag_where(decided.reinstated, Flag.MANUAL)
    overruled[flag != 0] = 0
    series = with_flags(series, flag).assign(overruled=(DIMS, overruled, overruled_attributes()))
    own_flag = np.zeros_like(flag) if responses is None else responses["own_flag"].values
    _note_limits(series, flags, decided, own_flag)
    return series


def _note_limits(
    series: xr.Dataset, flags: pd.DataFrame, decided: Verdicts, own_flag: Flags
) -> None:
    """Tell of each acceptance that leaves values flagged."""
    calibrates = np.isin(series["type"].values, CALIBRATING)[:, None]
    for injections, compounds, row in flagged_rows(series, flags):
        if not (accepts(row) and injections.size):
            continue
        block = np.ix_(injections, compounds)
        flag, accepted = series["flag"].values[block], decided.accepted[block]
        said = []
        if (left := flag[accepted & (flag != 0)]).size:
            names = ", ".join(flag_names(int(np.bitwise_or.reduce(left))))
            said.append(f"leaves {left.size:,} values flagged, since they have no number: {names}.")
        spared = calibrates[injections] & ~decided.rejected[block] & ~accepted
        if count := np.count_nonzero(overrulable(own_flag[block], spared)):
            said.append(
                f"leaves {count:,} values of standards or blanks flagged, since other values rest "
                "on them. To accept those too, add a row that names them under `sample`."
            )
        if decided.rejected[block].all():
            said.append("has no effect, since a later row rejects its values again.")
        for text in said:
            add_note(series, f"{describe(row)} {text}", row["compound"])

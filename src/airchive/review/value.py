"""One value: what is known of it, and which lies next to it."""

from typing import Any

import numpy as np

from airchive.errors import InputError
from airchive.flags import Flag
from airchive.review.calculation import calculation, run_facts, standards_around
from airchive.review.results import Compound

_NORMAL_IN_A_BLANK = Flag.NOT_DETECTED


def value_view(compound: Compound, row: int) -> dict[str, Any]:
    """Return a value with its flags, its calculation, and the runs of its standards."""
    instrument, blocks = compound.instrument, standards_around(compound, row)
    nearest = (block.rows[np.abs(block.rows - row).argmin()] for block in blocks)
    overruled = (compound.number(stage, "overruled", row) for stage in ("series", "responses"))
    return {
        "instrument": instrument.name,
        "compound": compound.name,
        "time": instrument.time[row],
        "type": instrument.types[row],
        "sample": instrument.samples[row],
        "site": instrument.sites[row],
        "value": compound.number("series", "mole_fraction", row),
        "uncertainty": compound.number("series", "uncertainty", row),
        "area": compound.number("peaks", "area", row),
        "unit": compound.unit,
        "flag": compound.flags(row),
        "overruled": np.bitwise_or.reduce(np.nan_to_num(list(overruled)).astype(int)),
        "calculation": calculation(compound, row, blocks),
        "facts": run_facts(compound, row),
        "standards": [
            {"time": instrument.time[r], "sample": instrument.samples[r]} for r in nearest
        ],
        "has_chromatogram": instrument.has_chromatograms,
        "is_ptr": "ions" in instrument.stages,
    }


def find_run(compound: Compound, time: int, step: int, among: str) -> int:
    """Return the run nearest to a time or, with a `step` of ±1, the next on that side.

    It is looked for `among` "runs", "ambient" ones (valid, if there are any), those of a type,
    those that are "flagged", or those with one flag, by its name.
    """
    instrument = compound.instrument
    if among == "flagged" or among.upper() in Flag.__members__:
        flag = compound.flags() & ~((instrument.types == "blank") * np.int32(_NORMAL_IN_A_BLANK))
        is_wanted = flag & np.int32(Flag.__members__.get(among.upper(), -1)) != 0
    else:
        everywhere = among == "runs" or (among == "ambient" and not instrument.ambient.any())
        is_wanted = instrument.ambient if among == "ambient" else instrument.types == among
        is_wanted = is_wanted | everywhere
        if among == "ambient" and (is_valid := is_wanted & (compound.flags() == 0)).any():
            is_wanted = is_valid  # the very last air still waits for its second standard
    distance = instrument.time - time
    rows = np.flatnonzero(is_wanted & (distance * step > 0) if step else is_wanted)
    if not rows.size:
        side = {1: " later", -1: " earlier", 0: ""}[int(np.sign(step))]
        kind = "run" if among in ("runs", "ambient") else f"{among.replace('_', ' ')} value"
        raise InputError(f"{compound.name} has no{side} {kind}.")
    return int(rows[np.abs(distance[rows]).argmin()])

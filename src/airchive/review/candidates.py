"""The unlisted gases that the `discover` stage found, each with its spectrum and its record."""

from typing import Any

import numpy as np
import pandas as pd

from airchive.review.results import Instrument


def list_candidates(instrument: Instrument) -> list[dict[str, Any]]:
    """Return an instrument's candidates, the rising ones first. It may have none."""
    found, spectra, series, rows = (
        instrument.result_table(name)
        for name in ("candidates", "candidate_spectra", "candidate_series", "candidate_compounds")
    )
    if found.empty or spectra.empty or rows.empty:
        return []
    candidates = []
    for row in found.sort_values("rising", ascending=False, kind="stable").to_dict("records"):
        ions, record = (
            table[table["candidate"] == row["candidate"]] for table in (spectra, series)
        )
        ions = ions.sort_values("mz")
        for_table = rows[rows["compound"] == row["candidate"]]
        candidates.append(
            {name: None if pd.isna(cell) else cell for name, cell in row.items()}
            | {
                "instrument": instrument.name,
                "spectrum": {
                    "x": ions["mz"].to_numpy(float),
                    "y": ions["intensity"].to_numpy(float),
                    "text": ions["fragment"].fillna("").tolist(),
                },
                "record": {
                    "x": record["time"].to_numpy("M8[ms]").astype(np.int64),
                    "y": record["relative_amount"].to_numpy(float),
                    "detected": record["detected"].to_numpy(bool),
                },
                "row": for_table.to_csv(index=False, lineterminator="\n"),
            }
        )
    return candidates

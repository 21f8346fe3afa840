"""Run the library's stages on a station, and score the outcome against its truth."""

import numpy as np
import pandas as pd

from airchive.methods.direct.method import calibrate_direct
from airchive.methods.indirect.method import calibrate_indirect
from airchive.responses.stage import compute_responses
from airchive.settings.direct import DirectSettings
from airchive.settings.indirect import IndirectSettings
from airchive.settings.responses import ResponseSettings

NO_FLAGS = pd.DataFrame(columns=["start", "end", "compound", "reason", "sample", "site"])


def prepare(station, flags=NO_FLAGS, **bracketing):
    """Return a function that calibrates the station indirectly with the keys it is given."""
    bracketing = ResponseSettings(**bracketing)
    responses = compute_responses(station.peaks, flags, bracketing)
    direct = calibrate_direct(responses, station.standards, DirectSettings(), bracketing)

    def calibrate(exponent=None, **keys):
        tables = (station.standards, station.compounds)
        settings = IndirectSettings(**keys)
        return calibrate_indirect(responses, *tables, settings, bracketing, direct, exponent)

    return calibrate


def run(station, **keys):
    return prepare(station)(**keys)


def score(station, result):
    """Return MAPE, share kept and coverage at 2 u, for the targets in the air that needs them."""
    columns = np.isin(result["compound"], station.targets)
    value, uncertainty, valid, truth = (
        np.asarray(array)[station.unknown_air][:, columns]
        for array in (
            *(result[n] for n in ("mole_fraction", "uncertainty", "valid")),
            station.truth,
        )
    )
    kept = valid == 1
    if not kept.any():
        return np.nan, 0.0, np.nan
    error = np.abs(value - truth)[kept]
    return np.mean(error / truth[kept]), kept.mean(), np.mean(error <= 2 * uncertainty[kept])

"""Run the library's stages on a station, and score the outcome against its truth."""

from dataclasses import replace

import numpy as np
import pandas as pd

from airchive.methods.direct.method import calibrate_direct
from airchive.methods.indirect.comparison import METHODS
from airchive.methods.indirect.method import calibrate_indirect, compound_positions, target_values
from airchive.methods.indirect.references import study_references
from airchive.methods.indirect.sensitivity import measure_sensitivities
from airchive.methods.indirect.target import calibrate_target
from airchive.responses.stage import compute_responses
from airchive.settings.direct import DirectSettings
from airchive.settings.indirect import IndirectSettings
from airchive.settings.responses import ResponseSettings
from airchive.standards.assigned import Standards

NO_FLAGS = pd.DataFrame(columns=["start", "end", "compound", "reason", "sample", "site"])
HEADING = (
    "| Error: single | plane | ensemble | Ratio | Within 2u: single | plane | ensemble "
    "| Kept: single | plane | ensemble |"
)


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


def side_by_side(station):
    """Return the `score` of each of the `METHODS`. They share one study of the references."""
    bracketing, names = ResponseSettings(), station.compounds["compound"].tolist()
    responses = compute_responses(station.peaks, NO_FLAGS, bracketing)
    record = measure_sensitivities(responses, Standards(station.standards), bracketing)
    positions = compound_positions(responses, station.compounds)
    is_target = np.isin(names, station.targets)
    study = study_references(record, names, is_target, positions, IndirectSettings())
    scores = []
    for method in METHODS:
        references = replace(study, settings=IndirectSettings(method=method))
        attempts = {i: calibrate_target(references, i, None) for i in np.flatnonzero(is_target)}
        found = {column: attempt for column, attempt in attempts.items() if attempt}
        result = target_values(responses, record, found, names, bracketing.peak_noise)
        scores.append(score(station, result))
    return scores


def table_row(scores):
    """Return the cells under `HEADING`, from the mean of several stations' `side_by_side`.

    All are in %, but for the ratio of the ensemble's error to the lesser of the other two.
    """
    errors, kept, covered = 100 * np.nanmean(scores, axis=0).T
    cells = [f"{error:#.2g}" if error < 1 else f"{error:.1f}" for error in errors]
    cells += [f"{errors[-1] / np.nanmin(errors[:-1]):.2f}"]
    cells += [f"{share:.0f}" for share in (*covered, *kept)]
    return f"| {' | '.join(cells)} |"

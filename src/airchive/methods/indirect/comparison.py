"""The ensemble against the two plain methods, on the instrument's own standards."""

import math

import numpy as np

from airchive.methods.indirect.references import References
from airchive.numerics.statistics import mean

METHODS = ("single", "plane", "ensemble")
MOST_COMPARED = 12  # compounds; each costs a fit, and more would hardly change the means
CLEARLY_BETTER = 1.25  # a ratio of errors that held-out compounds seldom reach by chance
SLIGHT_ERROR = 0.005  # relative; less is worth no warning
# With fewer, a line through the references leaves at most one of them to check it, and the
# comparison names the better method no more often than chance would.
ENOUGH_REFERENCES = 4


def compare_methods(references: References) -> dict[str, float]:
    """Return each method's mean relative error, or nothing if no compound can be held out.

    A held-out compound's error is the mean distance of its ln rRF from its mean, in the standards
    that all methods keep.
    """
    held_out, rows = references.held_out, references.ensemble.rows
    columns = list(held_out.predictions)
    errors = []
    for column in columns[:: max(math.ceil(len(columns) / MOST_COMPARED), 1)]:
        pair = references.pair(without=column)
        tracks = [track for m in METHODS if (track := references.track(column, pair, m))]
        if len(tracks) == len(METHODS):
            residuals = np.column_stack([held_out.residual(column, t, rows) for t in tracks])
            residuals = residuals[np.isfinite(residuals).all(axis=1)]
            if len(residuals) > 1:
                errors.append(mean(np.abs(residuals - mean(residuals))))
    return dict(zip(METHODS, np.mean(errors, axis=0).tolist(), strict=True)) if errors else {}


def doubt_about(method: str, errors: dict[str, float], target: str, references: int) -> str:
    """Return a warning for a target that has so many references, or "" if it needs none.

    `method` is `plane` or `ensemble`, and `errors` is from `compare_methods`.
    """
    best = min(errors, key=errors.__getitem__)
    if references < ENOUGH_REFERENCES and errors[method] > SLIGHT_ERROR:
        return (
            f"{target} has too few references ({references}) to show how far a compound moves "
            "alone, so its uncertainty may be too small. Give more compounds a value in the "
            "standards, or compare with method: single."
        )
    if errors[method] > max(CLEARLY_BETTER * errors[best], errors[best] + SLIGHT_ERROR):
        return (
            f"Held-out compounds are {100 * errors[method]:.1f} % off with the {method}, and "
            f"only {100 * errors[best]:.1f} % with method: {best}. Try that for {target}."
        )
    return ""

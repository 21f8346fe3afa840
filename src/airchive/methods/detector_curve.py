"""What an instrument's settings say of its detector's curve, before any tank has a value."""

import pandas as pd

from airchive.settings.direct import DirectSettings
from airchive.standards.joint_fit import PROPORTIONAL, UNKNOWN_CURVE, DetectorCurve
from airchive.standards.links import FINEST


def known_curve(
    compound: str, direct: DirectSettings, has_otto: bool, frozen: pd.DataFrame | None
) -> DetectorCurve:
    """Return the curve that tanks are compared on, so that they are treated as the air will be.

    `frozen` has Otto's frozen corrections, if there are any.
    """
    if frozen is not None and len(rows := frozen[frozen["compound"] == compound]):
        exponent, uncertainty = rows[["exponent", "exponent_uncertainty"]].iloc[0]
        return DetectorCurve(exponent, (max(uncertainty, FINEST),))
    return UNKNOWN_CURVE if has_otto or direct.method != "one_point" else PROPORTIONAL

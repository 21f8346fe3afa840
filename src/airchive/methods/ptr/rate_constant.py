"""The lab experiment that gives a pseudo rate constant k_p (Notø and Holzinger 2024, eq. 1 to 4).

Known amounts of the gas are injected together with reference compounds of known k. Each
reference gives a k_p that is wrong by as much as the reference was lost on the way, so k_p is
regressed on the references' recovery and read at 100 %.
"""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from airchive.methods.ptr.kinetics import Quantity
from airchive.model import Floats
from airchive.numerics.least_squares import fit_matrix

MOLES_PER_SECOND = 1 / 22413.97 / 60  # in one sccm, at 0 °C and 1013.25 hPa
COLUMNS = ["compound", "fit", "rate_constant", "confidence_95", "points"]
FITS = {"reciprocal": -1.0, "linear": 1.0}  # the power of the recovery in which k_p is a line


def net_counts(
    counts: Quantity, seconds: Quantity, baseline_counts: Quantity, baseline_seconds: Quantity
) -> Quantity:
    """Return the counts of an injection less the baseline's in as long a time (eq. 2).

    >>> net_counts(5000, 60, 200, 30)
    4600.0
    """
    return counts - seconds / baseline_seconds * baseline_counts


def recovery(net: Quantity, flow: Quantity, amount: Quantity, sensitivity: Quantity) -> Quantity:
    """Return RR = TIC (V / t) / (n S) in % (eq. 4), for sccm, nmol, and ions/s per ppb."""
    return 100 * net * flow * MOLES_PER_SECOND / (amount * sensitivity)


def against_references(injections: pd.DataFrame) -> pd.DataFrame:
    """Return k_p of each gas against each reference of the same injection, with its recovery.

    k_p = k_ref (TIC / (f n T)) / (TIC_ref / (f_ref n_ref T_ref))    (eq. 1 and 3)
    """
    rows = injections
    net = net_counts(
        rows["counts"], rows["seconds"], rows["baseline_counts"], rows["baseline_seconds"]
    )
    rows = rows.assign(
        response=net / (rows["isotope_fraction"] * rows["amount"] * rows["transmission"]),
        recovery=recovery(net, rows["flow"], rows["amount"], rows["sensitivity"]),
    )
    known = rows["rate_constant"].notna()
    gases = rows.loc[~known, ["injection", "compound", "response"]]
    pairs = gases.merge(rows[known], on="injection", suffixes=("", "_reference"))
    pairs["rate_constant"] *= pairs["response"] / pairs["response_reference"]
    pairs = pairs.rename(columns={"compound_reference": "reference"})
    return pairs[["injection", "compound", "reference", "recovery", "rate_constant"]]


def line_at(x: Floats, y: Floats, at: float) -> tuple[float, float]:
    """Return the least-squares line at one x, and half of its 95 % confidence interval there.

    Where all x are equal there is no line, and the mean of y holds only at that x.
    """
    if np.ptp(x) < 1e-6 * abs(at):
        if not np.isclose(x[0], at):
            return np.nan, np.nan
        design = np.ones((x.size, 1))
    else:
        design = np.column_stack([np.ones(x.size), x / at - 1])
    inverse = fit_matrix(design)
    fitted, freedom = inverse @ y, x.size - design.shape[1]
    if freedom < 1:
        return float(fitted[0]), np.nan
    variance = ((y - design @ fitted) ** 2).sum() / freedom
    error = np.sqrt(variance * inverse[0] @ inverse[0])
    return float(fitted[0]), float(stdtrit(freedom, 0.975) * error)


def fit_at(pairs: pd.DataFrame, fit: str, percent: float = 100.0) -> tuple[float, float]:
    """Return one gas's k_p at a recovery by one of the `FITS`, and half of its 95 % interval."""
    x = (pairs["recovery"].to_numpy() / percent) ** FITS[fit]
    return line_at(x, pairs["rate_constant"].to_numpy(), 1.0)


def rate_constants(injections: pd.DataFrame) -> pd.DataFrame:
    """Return each gas's k_p at full recovery in cm³/s, by two fits.

    `linear` is the paper's line in the recovery. But k_p goes as 1 / recovery, so that line reads
    high when the recoveries lie far to both sides of 100 %. `reciprocal` is a line in 1 / recovery.
    """
    rows = []
    for compound, pairs in against_references(injections).groupby("compound"):
        rows += [[compound, fit, *fit_at(pairs, fit), len(pairs)] for fit in FITS]
    return pd.DataFrame(rows, columns=COLUMNS)

"""The results' tables as a reader should see them: with words for headings."""

import pandas as pd

_FITS = {"proportional": "line through zero", "line": "line", "quadratic": "quadratic"}
_HEADINGS = {
    "start": "From",
    "end": "Until",
    "time": "Time (UTC)",
    "count": "Values",
    "sd": "Standard deviation",
    "assigned": "Assigned value",
    "value": "Assigned value",
    "percent_detectable": "Detected (%)",
    "without_limit": "Non-detects with no limit",
    "is_off": "Clearly off",
    "inlet": "Inlet (m)",
    "level": "Kind",
    "passing": "Fits that pass",
    "passing_extended": "Fits that pass it",
    "rsd_percent": "RSD (%)",
    "recurring_sensitivity": "The recurring tank's",
    **{f"r_squared_{key}": f"R², {fit}" for key, fit in _FITS.items()},
    **{f"residual_{key}": f"Largest residual, {fit}" for key, fit in _FITS.items()},
    "r_squared": "R²",
    "mape_percent": "MAPE (%)",
    "main_mape_percent": "Main reference's MAPE (%)",
    "mape_deviation_percent": "Its standard deviation (%)",
    "step_percent": "Step between tanks (%)",
    "mean_r_squared": "Mean R²",
    "r_squared_sd": "Standard deviation of R²",
    "mean_mape_percent": "Mean MAPE (%)",
    "mape_sd_percent": "Standard deviation of MAPE (%)",
    "rrf": "rRF",
    "carried_days": "Carried over (days)",
    "supported_days": "Shown to hold (days)",
    "kind": "Found how",
    "assigned_ratio": "Ratio of assigned values",
    "chained": "In the chain",
    "ecn": "ECN used",
    "ecn_source": "From",
    "ecn_uncertainty": "Its uncertainty",
    "carbon_number": "Carbon atoms",
    "ecn_theory": "ECN in theory",
    "ecn_measured": "ECN measured",
    "ecn_count": "Injections",
    "mz": "m/z",
    "rate_constant": "Rate constant (cm³/s)",
    "in_standard": "In the gas standard",
}
_SHARES = {
    "wander": "Wander (%)",
    "ecn_rsd": "Its scatter (%)",
    "delta_carbon": "Against the carbon atoms (%)",
    "delta_theory": "Against theory (%)",
    "purity": "Purity (%)",
    "isotope_fraction": "Share of this isotopologue (%)",
}
_YES_OR_NO = ("chosen", "chained", "in_standard")


def for_reading(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a table with its headings in words, shares in percent, and 0 or 1 as no or yes.

    >>> for_reading(pd.DataFrame({"kept_percent": [98], "wander": [0.5], "chosen": [1]}))
       Kept (%)  Wander (%)  Chosen
    0        98        50.0    True
    """
    shares = {name: 100 * frame[name] for name in _SHARES if name in frame}
    answers = {name: frame[name] == 1 for name in _YES_OR_NO if name in frame}
    return frame.assign(**shares, **answers).rename(columns=lambda name: _heading(str(name)))


def _heading(name: str) -> str:
    if known := _HEADINGS.get(name) or _SHARES.get(name):
        return known
    words = name.replace("_percent", " (%)").replace("_", " ")
    first = words.split(" ")[0]  # A word such as rRF or m/z keeps its case.
    return words[0].upper() + words[1:] if first.isalpha() and first.islower() else words

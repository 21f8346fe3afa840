"""The tables of an indirect calibration. Shares and errors are in percent."""

import numpy as np
import pandas as pd
import xarray as xr

from airchive.methods.indirect.substances import standard_deviation
from airchive.model import Floats
from airchive.numerics.statistics import mean, ratio


def indirect_tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return the tables by the names of their files."""
    return summary_tables(result) | {"indirect_daily": _daily(result)}


def summary_tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return those that have a row for each compound, or for each pair."""
    return {
        "indirect_ranking": _ranking(result),
        "indirect_validation": _validation(result),
        "indirect_rrf": _factors(result),
        "indirect_substances": _substances(result),
        "indirect_test_rrf": _test_factors(result),
    }


def indirect_values(result: xr.Dataset) -> Floats:
    """Return the targets' valid values, and the other compounds' held-out ones."""
    valid = np.where(result["flag"].values == 0, result["mole_fraction"].values, np.nan)
    return np.where(result["is_target"].values == 1, valid, result["held_out"].values)


def _percent(result: xr.Dataset, prefix: str, *names: str) -> dict[str, object]:
    return {f"{name}_percent": 100 * result[f"{prefix}_{name}"].values for name in names}


def _ranking(result: xr.Dataset) -> pd.DataFrame:
    main, evaluation = result["ranking_main"].values, result["ranking_evaluation"].values
    chosen = (main == result.attrs["main_reference"]) & (
        evaluation == result.attrs["evaluation_reference"]
    )
    shares = ("mape", "main_mape", "kept", "absent", "step", "precision_lost", "score")
    return pd.DataFrame(
        {
            "rank": range(1, main.size + 1),
            "main_reference": main,
            "evaluation_reference": evaluation,
            "r_squared": result["ranking_r_squared"].values,
            **_percent(result, "ranking", *shares),
            "chosen": chosen.astype(int),
        }
    )


def _validation(result: xr.Dataset) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "compound": result["compound"].values,
            "method": result.attrs["method"],
            **_percent(result, "validation", "mape", "mape_deviation", "bias", "kept"),
            "r_squared": result["validation_r_squared"].values,
            "count": result["validation_count"].values,
        }
    )
    return table.dropna(subset="count").astype({"count": int}).reset_index(drop=True)


def _factors(result: xr.Dataset) -> pd.DataFrame:
    columns = {
        "compound": "compound",
        "reference": "rrf_reference",
        "rrf": "rrf",
        "uncertainty": "rrf_uncertainty",
        "count": "rrf_count",
        "start": "rrf_start",
        "end": "rrf_end",
        "carried_days": "carried_days",
        "supported_days": "supported_days",
    }
    table = pd.DataFrame({column: result[name].values for column, name in columns.items()})
    return table[result["is_target"].values == 1].reset_index(drop=True)


def _substances(result: xr.Dataset) -> pd.DataFrame:
    """Table 1 and Fig. 3 of Lefrancois et al. (2021)."""
    return pd.DataFrame(
        {
            "compound": result["compound"].values,
            "scale": result["scale"].values,
            **_percent(result, "typical", "precision"),
            "mean_r_squared": result["area_r_squared"].values,
            "r_squared_sd": result["area_r_squared_sd"].values,
            "mean_mape_percent": 100 * result["area_mape"].values,
            "mape_sd_percent": 100 * result["area_mape_sd"].values,
        }
    )


def _test_factors(result: xr.Dataset) -> pd.DataFrame:
    """Their Fig. 5: the rRFs that the evaluation reference keeps, and that each keeps itself."""
    factors, names = result["ranked_rrf"].values.astype(float), result["compound"].values
    count = np.isfinite(factors).sum(axis=0)
    by_evaluation = np.where(result["ranked_stable"].values[:, None] == 1, factors, np.nan)
    by_itself = np.where(result["ranked_stable_itself"].values == 1, factors, np.nan)
    table = pd.DataFrame({"compound": names, "reference": result.attrs["main_reference"]})
    table = table.assign(rrf=mean(by_evaluation), count=count)
    table["scatter_percent"] = 100 * standard_deviation(factors) / mean(factors)
    for by, kept in (("by_evaluation", by_evaluation), ("by_itself", by_itself)):
        table[f"kept_{by}_percent"] = 100 * ratio(np.isfinite(kept).sum(axis=0), count)
        table[f"scatter_{by}_percent"] = 100 * standard_deviation(kept) / mean(kept)
    return table[(count > 0) & (names != result.attrs["main_reference"])].reset_index(drop=True)


def _daily(result: xr.Dataset) -> pd.DataFrame:
    """Their Figs. 6 and 8: each day of sampling, from the injections that have both values."""
    direct, indirect = result["known"].values, indirect_values(result)
    row, column = np.nonzero(np.isfinite(direct + indirect))
    sampled, injected = result["sample_time"].values, result["time"].values
    day = np.where(np.isnat(sampled), injected, sampled).astype("M8[D]").astype(str)
    labels = {"site": result["site"].values, "type": result["type"].values, "day": day}
    keys = {"compound": pd.Categorical(result["compound"].values)[column]}
    keys |= {name: pd.Categorical(values)[row] for name, values in labels.items()}
    both = pd.DataFrame(keys | {"direct": direct[row, column], "indirect": indirect[row, column]})
    table = both.groupby(list(keys), observed=True, as_index=False).agg(
        count=("direct", "size"),
        direct=("direct", "mean"),
        direct_sd=("direct", "std"),
        indirect=("indirect", "mean"),
        indirect_sd=("indirect", "std"),
    )
    units = dict(zip(result["compound"].values, result["unit"].values, strict=True))
    table = table.astype(dict.fromkeys(keys, str))
    table.insert(1, "unit", table["compound"].map(units))
    return table

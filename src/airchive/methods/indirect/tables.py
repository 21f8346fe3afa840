"""The tables of an indirect calibration. Shares and errors are in percent."""

import pandas as pd
import xarray as xr


def indirect_tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return the ranking of pairs, the validation, and the targets' rRFs."""
    return {
        "indirect_ranking": _ranking(result),
        "indirect_validation": _validation(result),
        "indirect_rrf": _factors(result),
    }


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

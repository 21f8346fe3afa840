"""The tables that a station checks its record by, and the warnings that follow from them."""

import numpy as np
import pandas as pd
import xarray as xr

from airchive.flags import Flag
from airchive.model import AMBIENT, DIMS, seconds
from airchive.quality import annual
from airchive.quality.cylinders import sample_table, target_table
from airchive.quality.flasks import average_column, find_samples
from airchive.quality.left_out import left_out_samples, left_out_warnings
from airchive.quality.steps import air_steps
from airchive.settings.quality import QualitySettings

Note = dict[str, str]

_ANNUAL_COLUMNS = ["site", "compound", "unit", "year", "method", *annual.COLUMNS]
_STEP_COLUMNS = ["time", "before", "after", "site", "inlet", "compound", "unit"]
_STEP_COLUMNS += ["level", "step", "uncertainty", "is_step"]
_FLASK_FLAGS = np.int32(Flag.REPLICATES_DISAGREE | Flag.PAIR_DISAGREES)


def quality_tables(
    series: xr.Dataset,
    methods: dict[str, xr.Dataset],
    standards: pd.DataFrame,
    settings: QualitySettings,
) -> tuple[dict[str, pd.DataFrame], list[Note]]:
    """Return the tables `samples`, `targets`, `annual` and `standard_changes`, and warnings."""
    goals, changes = _from_direct(methods.get("direct"))
    ambient = np.isin(series["type"].values, AMBIENT)
    years, steps, notes = [], [], []
    for site in np.unique(series["site"].values[ambient].astype(str)).tolist():
        samples = find_samples(series, site)
        if samples.moved:
            notes.append(_warning("", _MOVED.format(count=samples.moved, site=site)))
        for i, compound in enumerate(series["compound"].values.tolist()):
            about = {"site": site, "compound": compound, "unit": str(series["unit"].values[i])}
            limit = settings.detection_limit.get(compound, np.nan)
            for name, source in _sources(series, methods, i).items():
                averaged = average_column(source, 0, samples)
                years += [
                    about | {"method": name} | row for row in annual.annual_rows(averaged, limit)
                ]
                if name == "series":
                    said = left_out_warnings(averaged, left_out_samples(source, 0, samples), site)
                    notes += [_warning(compound, text) for text in said]
                if name == "series" and len(changes):
                    found = _steps(averaged, changes, goals.get(compound, np.nan), settings)
                    steps += [about | row for row in found]
    yearly = pd.DataFrame(years, columns=_ANNUAL_COLUMNS)
    tables = {
        "samples": sample_table(series),
        "targets": target_table(series, standards, goals, changes["time"].to_numpy(), settings),
        "annual": yearly.sort_values(
            ["site", "compound", "year"], kind="stable", ignore_index=True
        ),
        "standard_changes": pd.DataFrame(steps, columns=_STEP_COLUMNS),
    }
    notes += _target_notes(tables["targets"]) + _step_notes(tables["standard_changes"])
    return tables, notes + _limit_notes(tables["annual"])


def _from_direct(direct: xr.Dataset | None) -> tuple[dict[str, float], pd.DataFrame]:
    """Return the compatibility goals and the changes of standard."""
    if direct is None or "change_time" not in direct:
        return {}, pd.DataFrame({"time": np.array([], "datetime64[ns]")})
    goals = zip(
        direct["compound"].values.tolist(), direct["compatibility_goal"].values, strict=True
    )
    columns = {name: direct[f"change_{name}"].values for name in ("time", "before", "after")}
    return dict(goals), pd.DataFrame(columns).astype({"time": "datetime64[ns]"})


def _sources(
    series: xr.Dataset, methods: dict[str, xr.Dataset], column: int
) -> dict[str, xr.Dataset]:
    """Return one compound of the series, and of each method if several give it values."""
    names = ["mole_fraction", "uncertainty_random", "uncertainty_systematic", "detection_limit"]

    def one(stage: xr.Dataset) -> xr.Dataset:
        arrays = {
            name: (DIMS, stage.variables[name][:, [column]].values) for name in [*names, "flag"]
        }
        return xr.Dataset(arrays)

    sources = {"series": one(series)}
    rejected = sources["series"]["flag"].values & _FLASK_FLAGS
    giving = [
        name for name, stage in methods.items() if (stage["flag"].values[:, column] == 0).any()
    ]
    for name in giving if len(giving) > 1 else []:
        sources[name] = one(methods[name])
        sources[name]["flag"] = (DIMS, sources[name]["flag"].values | rejected)
    return sources


def _steps(
    averaged: pd.DataFrame, changes: pd.DataFrame, goal: float, settings: QualitySettings
) -> list[dict[str, object]]:
    """Return the step in one site's air at each change of standard, for each inlet."""
    rows = []
    for inlet, air in averaged[averaged["flag"] == 0].groupby("inlet", dropna=False):
        # Flasks are analysed long after sampling, and the standard of that day is what counts.
        time, value = seconds(air["time"].to_numpy()), air["mole_fraction"].to_numpy()
        order = np.argsort(time)
        arrays = (time[order], value[order], seconds(changes["time"].to_numpy()))
        level, step, error = air_steps(*arrays, settings.step_samples)
        least = settings.min_step * np.abs(level) if np.isnan(goal) else goal
        is_step = np.abs(step) > np.maximum(settings.step_sigmas * error, least)
        table = changes.assign(
            inlet=inlet, level=level, step=step, uncertainty=error, is_step=is_step
        )
        rows += table[np.isfinite(step)].to_dict("records")
    return rows


_MOVED = (
    "At {site}, {count} samples share their sampling time with one of another inlet or type. They "
    "are kept apart, and stand a second later in the archive. Give each its own sample_time."
)


def _warning(compound: str, message: str) -> Note:
    return {"level": "warning", "compound": compound, "message": message}


def _target_notes(targets: pd.DataFrame) -> list[Note]:
    notes = []
    for row in targets[targets["is_off"].astype(bool)].to_dict("records"):
        bound = f"the compatibility goal of {row['goal']:g}"
        if np.isnan(row["goal"]):
            bound = f"its uncertainty of {row['uncertainty']:.2g}"
        message = (
            f"Target tank {row['target']} reads {row['difference']:+.3g} {row['unit']} off its "
            f"assigned {row['assigned']:.6g} from {row['start']:%Y-%m-%d} to "
            f"{row['end']:%Y-%m-%d}, beyond {bound}. Check its value and the standard's."
        )
        notes.append(_warning(row["compound"], message))
    return notes


def _step_notes(steps: pd.DataFrame) -> list[Note]:
    notes = []
    for row in steps[steps["is_step"].astype(bool)].to_dict("records"):
        message = (
            f"Air at {row['site']} steps by {row['step']:+.3g} {row['unit']}, from "
            f"{row['level']:.4g}, where the standard changes from {row['before']} to "
            f"{row['after']} on {row['time']:%Y-%m-%d}. Check that date, and both tanks' values."
        )
        notes.append(_warning(row["compound"], message))
    return notes


def _limit_notes(yearly: pd.DataFrame) -> list[Note]:
    missing = yearly[yearly["method"] == "series"].groupby("compound")["without_limit"].sum()
    advice = "Annual means and medians leave them out; quality.detection_limit can give one."
    return [
        _warning(str(compound), f"{count} non-detects have no detection limit. {advice}")
        | {"level": "info"}
        for compound, count in missing[missing > 0].items()
    ]

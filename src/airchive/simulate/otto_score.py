"""Run the Otto corrections on a simulated record, and set the result against its truth."""

import numpy as np
import pandas as pd
import xarray as xr

from airchive.methods.otto.method import calibrate_otto
from airchive.model import Floats
from airchive.responses.stage import compute_responses
from airchive.settings.otto import OttoSettings
from airchive.settings.responses import ResponseSettings
from airchive.simulate.otto import FlaskRecord
from airchive.tables.flags import no_flags


def calibrate(
    record: FlaskRecord, settings: OttoSettings | None = None, frozen: pd.DataFrame | None = None
) -> xr.Dataset:
    """Return the result, from the peaks on."""
    bracketing = ResponseSettings()
    responses = compute_responses(record.peaks(), no_flags(), bracketing)
    return calibrate_otto(responses, record.tanks, settings or OttoSettings(), bracketing, frozen)


def score(record: FlaskRecord, result: xr.Dataset) -> dict[str, float]:
    """Return figures of merit. Errors are those of the valid flasks, in per cent.

    The figures named `best` are what the errors of the good tanks' values alone must cause.
    """
    result, runs = result.isel(compound=0), record.injections
    flask, truth = (runs["type"] == "flask").to_numpy(), runs["mole_fraction"].to_numpy()
    valid = flask & (result["valid"].values == 1)
    error, plain = (100 * (result[name].values / truth - 1) for name in ("mole_fraction", "s2"))
    withheld = set(result["standard"].values[result["withheld"].values == 1])
    unstable = set(result["standard"].values[result["status"].values == "unstable"])
    bad = {record.drifting, record.discordant} - {None}
    drifting = np.flatnonzero(runs["sample"] == record.drifting)
    calm = valid.copy()
    calm[drifting.min(initial=len(calm)) : drifting.max(initial=0)] = False
    apart = [result[n].values / result["s2_plus"].values - 1 for n in ("s1_plus", "s1_s2_plus")]
    covered = np.abs(result["mole_fraction"].values - truth) <= 2 * result["uncertainty"].values
    changes = np.flatnonzero((runs["type"] == "standard") & ~runs["sample"].duplicated())[2:]
    miss = float(result["exponent"]) - record.gas.exponent
    line = _best_line(record)
    return {
        "exponent_error": miss,
        "exponent_error_best": record.gas.exponent * line[0],
        "rms_best": 100 * _rms(np.polyval(line, np.log(truth[valid]))),
        "exponent_sigmas": miss / float(result["exponent_uncertainty"]),
        "found": bad <= withheld and record.drifting in unstable | {None},
        "good_withheld": len(withheld - bad),
        "valid": valid.sum() / flask.sum(),
        "rms": _rms(error[valid]),
        "rms_uncorrected": _rms(plain[valid]),
        "disagreement": 100 * max(abs(_median(each[calm])) for each in apart),
        "step": _step(error, valid, changes),
        "step_uncorrected": _step(plain, valid, changes),
        "coverage": 100 * covered[valid].sum() / max(valid.sum(), 1),
    }


def _best_line(record: FlaskRecord) -> Floats:
    """Return the error in ln C, as a line in ln C, that the good tanks' own errors leave.

    It is what least squares gives if the bad tanks are known and the ratios have no noise, so no
    method does better on average.
    """
    good = record.tanks[~record.tanks["standard"].isin([record.drifting, record.discordant])]
    true, stated = np.log(good.drop_duplicates("standard")[["true_value", "value"]].to_numpy()).T
    return np.asarray(np.polyfit(true, stated - true, 1))


def _median(values: Floats) -> float:
    return float(pd.Series(values).median())


def _rms(values: Floats) -> float:
    return float(np.sqrt(pd.Series(values**2).mean()))


def _step(error: Floats, valid: np.ndarray, changes: np.ndarray, reach: int = 40) -> float:
    """Return the largest change of the mean error over `reach` flasks at a change of tank."""
    errors = pd.Series(error[valid])
    places = np.searchsorted(np.flatnonzero(valid), changes)
    steps = [errors[p : p + reach].mean() - errors[max(p - reach, 0) : p].mean() for p in places]
    return float(pd.Series(steps).abs().max())

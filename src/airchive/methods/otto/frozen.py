"""Use the exponent and offsets of an earlier run, and extend them to tanks that came since."""

import numpy as np
import pandas as pd

from airchive.methods.otto.corrections import BY_CONFIG, Corrections, link_record
from airchive.methods.otto.record import Record, date
from airchive.methods.otto.scatter import LEAST_SCATTER
from airchive.model import Bools, Floats, seconds
from airchive.numerics.least_squares import Kriged, krige
from airchive.numerics.sequences import DAY
from airchive.settings.otto import OttoSettings
from airchive.units import conversion_factor

_BY_FILE = "the frozen file says so"


def frozen_corrections(record: Record, rows: pd.DataFrame, settings: OttoSettings) -> Corrections:
    """Return the corrections of one compound, given its rows of the frozen table.

    Whatever the new data show takes effect after the last injection that the table rests on.
    """
    factor = [conversion_factor(unit, record.unit) for unit in rows["unit"]]
    rows = rows.assign(**{k: rows[k] * factor for k in ("value", "offset", "offset_uncertainty")})
    rows = rows.assign(
        **{key: seconds(rows[key].to_numpy()) / DAY for key in ("start", "end", "unstable_from")}
    )
    own = rows.set_index("standard").reindex(record.names)
    exponent, listed = float(rows["exponent"].iloc[0]), own["offset"].notna().to_numpy()
    unstable = (own["status"] == "unstable").to_numpy(bool)
    known = dict.fromkeys(np.flatnonzero(unstable).tolist(), _BY_FILE)
    result = link_record(record, settings, exponent, known)
    result.exponent = exponent
    result.exponent_uncertainty = float(rows["exponent_uncertainty"].iloc[0])
    valued = listed & np.isfinite(record.values)
    for name in ("offset", "offset_uncertainty", "correlation"):
        getattr(result, name)[valued] = own[name].to_numpy(float)[valued]
    until = float(rows["end"].max())
    _keep_decisions(result, own, until)
    _check_values(result, record, own["value"].to_numpy(float))
    sound = rows[rows["status"] == "used"]
    squares = ((sound["offset"] / sound["value"]) ** 2).dropna()
    stated = np.nanmax(
        [tank_use.stated_uncertainty / tank_use.value for tank_use in record.tanks] + [0]
    )
    scatter = np.sqrt(squares.sum() / (len(squares) - 2)) if len(squares) > 2 else stated
    result.scatter = max(float(scatter), LEAST_SCATTER)
    _extend(result, record, valued, settings)
    added = [record.names[tank] for tank in np.flatnonzero(~listed & np.isfinite(result.offset))]
    if added:
        result.warnings.append(
            f"The frozen file has no offset for {', '.join(added)}. These follow from the frozen "
            "tanks, and move as data are added: freeze again before they are published."
        )
    return result


def _keep_decisions(result: Corrections, own: pd.DataFrame, until: float) -> None:
    """Let the frozen statuses and periods stand. Only the config outranks them."""
    for tank, row in enumerate(own.itertuples()):
        if np.isnan(row.offset):
            result.start[tank] = np.fmax(result.start[tank], until)
            continue
        result.start[tank] = np.fmax(result.start[tank], row.start)
        if result.reason[tank] == _BY_FILE:
            result.unstable_from[tank] = np.fmax(result.unstable_from[tank], row.unstable_from)
        elif result.status[tank] == "unstable" and result.reason[tank] != BY_CONFIG:
            result.unstable_from[tank] = np.fmax(result.unstable_from[tank], until)
            since = date(result.unstable_from[tank])
            result.reason[tank] += f"; frozen values up to {since} still rest on it"
        elif result.status[tank] == "used" and row.status in ("withheld", "discordant"):
            result.mark(tank, row.status, _BY_FILE)


def _check_values(result: Corrections, record: Record, frozen: Floats) -> None:
    changed = np.flatnonzero(np.abs(record.values / frozen - 1) > 1e-8)
    if len(changed):
        listed = ", ".join(
            f"{record.names[i]} ({frozen[i]:.10g}, now {record.values[i]:.10g})" for i in changed
        )
        result.warnings.append(
            f"The standards table was changed after the freeze: {listed}. The frozen offsets are "
            "added to the new values, so the series has moved. Remove `otto.frozen` to fit anew."
        )


def _extend(result: Corrections, record: Record, frozen: Bools, settings: OttoSettings) -> None:
    """Give each new tank its offset by eq. 5, from the frozen tanks nearest in the chain."""
    values, groups, exponent = record.values, result.chain.groups, result.exponent
    new = ~frozen & np.isfinite(values) & ~result.having("")
    anchors = frozen & ~result.having("unstable", "")
    judged = new & result.having("used")
    if not new.any() or not (anchors | judged).any():
        return
    observed = np.log(values + np.nan_to_num(result.offset)) - exponent * result.levels
    if anchors.any():
        chained = _predict_along_chain(result, observed, anchors, anchors)
        departure = np.abs(observed - chained.estimate)
        limit = settings.discordance * np.sqrt(chained.variance + result.scatter**2)
        odd = judged & (departure > np.maximum(limit, settings.min_offset))
        odd &= ~record.among(settings.tanks("keep", record.compound))
        for tank in np.flatnonzero(odd).tolist():
            result.mark(tank, "discordant", "its offset stands out from those of the frozen tanks")
        judged &= ~odd
    best = _predict_along_chain(result, observed, anchors, anchors | judged)
    corrected = np.exp(best.estimate + exponent * result.levels)
    for tank in np.flatnonzero(new & np.isin(groups, groups[anchors | judged])).tolist():
        linked = np.flatnonzero(anchors & (groups == groups[tank]))
        variance, covariance = best.variance[tank], 0.0
        if len(linked):
            anchor = linked[np.argmin(result.chain.ratio_variance[tank, linked])]
            own = result.offset_uncertainty[anchor] / corrected[anchor]
            along = own * result.correlation[anchor]
            tilt = result.exponent_uncertainty * (result.levels[tank] - result.levels[anchor])
            variance += own**2 + 2 * along * tilt + tilt**2
            covariance = along + tilt
        result.offset[tank] = corrected[tank] - values[tank]
        result.offset_uncertainty[tank] = np.sqrt(variance) * corrected[tank]
        result.correlation[tank] = np.clip(covariance / np.sqrt(max(variance, 1e-20)), -1, 1)


def _predict_along_chain(
    result: Corrections, observed: Floats, exact: Bools, used: Bools
) -> Kriged:
    """Predict ln(C + δ) − m·x of every tank. It is the same for all, but for the links' errors."""
    noise = np.where(exact, 1e-14, result.scatter**2)
    prior = result.exponent**2 * result.chain.covariance
    return krige(np.ones((len(used), 1)), prior, observed, noise, used)

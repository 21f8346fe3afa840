"""The settings that hold for a compound at a given time."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from airchive.chromatogram import Selection
from airchive.settings.peaks import CompoundRule, PeakSettings


@dataclass(frozen=True)
class Rule:
    """All that the integrator is told of one compound."""

    compound: str
    selection: Selection
    retention_time: float | None
    window: float | None
    detection_threshold: float
    shape_tolerance: float
    width_tolerance: float
    shift_tolerance: float
    qualifier_tolerance: float
    qualifiers: tuple[float, ...] = ()
    before: float | None = None
    after: float | None = None
    confirmations: int = 0
    """How many of the config's rules have given its retention time so far."""

    @property
    def time(self) -> float:
        """The retention time of a compound that has one."""
        return self.retention_time or np.nan

    def ions(self) -> list[Selection]:
        """Return the traces of its qualifiers."""
        return [Selection(self.selection.channel, mz) for mz in self.qualifiers]


def _number(value: Any) -> float | None:
    return None if pd.isna(value) else float(value)


def _since(rule: CompoundRule) -> np.datetime64:
    return np.datetime64(rule.since.replace(tzinfo=None) if rule.since else "0001-01-01", "us")


def rules_at(time: np.datetime64, compounds: pd.DataFrame, settings: PeakSettings) -> list[Rule]:
    """Return each compound's row of the table, overruled by the config's rules up to `time`."""
    shared = settings.model_dump(
        exclude={"compounds", "max_drift", "saturation", "baseline_degree"}
    )
    columns = ["compound", "channel", "mz", "retention_time", "window"]
    rules = []
    for name, channel, mz, *place in compounds.reindex(columns=columns).itertuples(index=False):
        selection = Selection(None if pd.isna(channel) else channel or None, _number(mz))
        rule = Rule(name, selection, _number(place[0]), _number(place[1]), **shared)
        for change in sorted(settings.compounds.get(name, []), key=_since):
            if _since(change) <= time.astype("datetime64[us]"):
                keys = change.model_dump(exclude={"since", "baseline_degree"}, exclude_none=True)
                confirmed = rule.confirmations + ("retention_time" in keys)
                rule = replace(rule, **keys, confirmations=confirmed)
        rules.append(replace(rule, qualifiers=tuple(rule.qualifiers)))
    return rules


def periods(times: np.ndarray, settings: PeakSettings) -> list[np.ndarray]:
    """Split the indices of sorted times wherever a rule begins."""
    dates = [_since(rule) for rules in settings.compounds.values() for rule in rules]
    cuts = np.searchsorted(times.astype("datetime64[us]"), np.array(dates, "datetime64[us]"))
    return [part for part in np.split(np.arange(times.size), np.unique(cuts)) if part.size]

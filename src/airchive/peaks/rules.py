"""The settings that hold for a compound at a given time."""

from collections import defaultdict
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
    """How many of the config's rules give its retention time at this time."""

    @property
    def time(self) -> float:
        """The retention time of a compound that has one."""
        return self.retention_time or np.nan

    @property
    def place(self) -> tuple[float | None, float | None]:
        """Where its peak is looked for."""
        return self.retention_time, self.window

    def ions(self) -> list[Selection]:
        """Return the traces of its qualifiers."""
        return [Selection(self.selection.channel, mz) for mz in self.qualifiers]


def _number(value: Any) -> float | None:
    return None if pd.isna(value) else float(value)


def _span(rule: CompoundRule) -> tuple[np.datetime64, np.datetime64]:
    """Return the first time that a rule is for, and the second after its last."""
    since, until = (time and time.replace(tzinfo=None) for time in (rule.since, rule.until))
    stop = np.datetime64(until or "9999-01-01", "s") + np.timedelta64(1, "s")
    return np.datetime64(since or "0001-01-01", "us"), stop.astype("M8[us]")


def _in_turn(rules: list[CompoundRule]) -> list[CompoundRule]:
    """Sort rules so that the last wins: that which begins later, or else that which ends sooner."""
    return sorted(rules, key=lambda rule: (_span(rule)[0], -_span(rule)[1].astype(int)))


def rules_at(time: np.datetime64, compounds: pd.DataFrame, settings: PeakSettings) -> list[Rule]:
    """Return each compound's row of the table, overruled by the rules that hold at `time`."""
    shared = settings.model_dump(
        exclude={"compounds", "max_drift", "saturation", "baseline_degree"}
    )
    columns = ["compound", "channel", "mz", "retention_time", "window"]
    rules = []
    for name, channel, mz, *place in compounds.reindex(columns=columns).itertuples(index=False):
        selection = Selection(None if pd.isna(channel) else channel or None, _number(mz))
        rule = plain = Rule(name, selection, _number(place[0]), _number(place[1]), **shared)
        for change in _in_turn(settings.compounds.get(name, [])):
            since, stop = _span(change)
            if since <= time.astype("datetime64[us]") < stop:
                keys = change.changes()
                if "retention_time" in keys:
                    keys["confirmations"] = keys["retention_time"] and rule.confirmations + 1
                keys |= {key: getattr(plain, key) for key, value in keys.items() if value is None}
                rule = replace(rule, **keys)
        rules.append(replace(rule, qualifiers=tuple(rule.qualifiers)))
    return rules


def periods(times: np.ndarray, settings: PeakSettings) -> list[np.ndarray]:
    """Split the indices of sorted times wherever a rule begins or ends."""
    dates = [_span(rule) for rules in settings.compounds.values() for rule in rules]
    cuts = np.searchsorted(times.astype("datetime64[us]"), np.array(dates, "datetime64[us]"))
    return [part for part in np.split(np.arange(times.size), np.unique(cuts)) if part.size]


def idle_rule_warnings(times: np.ndarray, settings: PeakSettings) -> list[tuple[str, str]]:
    """Return a warning and its compound for each rule, or key of one, that holds for no injection.

    Rules for times before or after the whole record are left in peace.
    """
    warnings, times = [], times.astype("M8[us]")
    for compound, rules in settings.compounds.items():
        taken: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(times.size, bool))
        for rule in reversed(_in_turn(rules)):
            first, stop = times.searchsorted(_span(rule))
            name = f"Its rule {rule.model_dump_json()} under `peaks`"
            if 0 < first == stop < times.size:
                warnings.append((f"{name} covers no injection. Check its times.", compound))
            elif not rule.changes() and rule.baseline_degree is None:
                warnings.append((f"{name} gives no setting. Add one, or remove it.", compound))
            elif first < stop and (
                lost := [k for k in rule.changes() if taken[k][first:stop].all()]
            ):
                keys = " and ".join(f"`{key}`" for key in lost)
                text = f"{name} never decides {keys}: other rules always overrule it."
                warnings.append((text, compound))
            for key in rule.changes():
                taken[key][first:stop] = True
    return warnings

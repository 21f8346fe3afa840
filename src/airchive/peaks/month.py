"""The compounds of one channel in a series of runs, which are all treated alike."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from airchive.chromatogram import Selection
from airchive.flags import Flag
from airchive.model import AMBIENT, Bools, Flags, Floats, Indices, flag_where
from airchive.numerics.statistics import first_finite, median
from airchive.peaks import checks
from airchive.peaks.faint import (
    CLEAR,
    GAUSSIAN_AREA,
    REACH,
    fit_heights,
    keep_group_sums,
    lend_shape,
    on_usual_tail,
)
from airchive.peaks.identify import Identity, identify
from airchive.peaks.integrate import integrate, sum_between
from airchive.peaks.measured import Method, Peaks
from airchive.peaks.rules import Rule
from airchive.peaks.shoulders import Guess, with_shoulder
from airchive.peaks.store import Store
from airchive.peaks.traces import Traces
from airchive.settings.peaks import PeakSettings

Measure = Callable[[Traces, Indices, Floats], Peaks]
_DETECTED = 3.5
"""A peak with no summit is detected if its area is this many times its uncertainty."""
_SURROUNDINGS = 0.3, 90.0
"""Peaks are measured up to this share of their time, and so many seconds, beyond the compounds."""
_SPLIT_HEIGHT = 1 / 3
"""A fused peak's height has about this share of the relative noise of its area."""
_HIDDEN = 10
"""Where doubt is so many times the noise, finding no peak does not show that there is none."""


@dataclass
class Column:
    """One compound in each run."""

    peaks: Peaks
    detection_area: Floats
    flag: Flags
    warnings: list[str] = field(default_factory=list)
    overruled: Flags = field(init=False)
    """The flags that a manual integration has lifted."""

    def __post_init__(self) -> None:
        self.overruled = np.zeros_like(self.flag)

    @classmethod
    def not_measured(cls, runs: int) -> "Column":
        """Return the column of a compound that no run has data for."""
        flag = np.full(runs, Flag.NOT_MEASURED, np.int32)
        return cls(Peaks.unknown(runs), np.full(runs, np.nan), flag)


@dataclass(frozen=True)
class Series:
    """Runs in order of time. They are numbered from 0, and are the stores' runs from `first` on."""

    types: np.ndarray
    stores: dict[Selection, Store]
    first: int
    settings: PeakSettings

    def all_peaks(self, rules: list[Rule]) -> Peaks:
        """Integrate every peak of one trace that could be, or bear on, one of its compounds."""
        share, seconds = _SURROUNDINGS
        drift = share + 2.5 * self.settings.max_drift  # of the table, and of runs within the month
        margin = seconds + max(rule.window or 0 for rule in rules)
        span = rules[0].time * (1 - drift) - margin, rules[-1].time * (1 + drift) + margin
        batches = self.stores[rules[0].selection].whole(list(range(self.types.size)), self.first)
        return _joined(integrate(traces, self.settings.saturation, span) for traces in batches)

    def peaks_around(
        self, selection: Selection, times: Floats, reach: float, guess: Guess
    ) -> Peaks:
        """Integrate the runs anew within `reach` of their times, with further summits."""
        batches = self.stores[selection].pieces(times, reach, self.first)
        ceiling = self.settings.saturation
        return _joined(integrate(traces, ceiling, guesses=guess(traces)) for traces in batches)

    def measure_at(self, selection: Selection, times: Floats, reach: float, work: Measure) -> Peaks:
        """Return one peak for each run: `work(traces, rows, times)` where data cover its time."""
        peaks = Peaks.unknown(times.size)
        for traces in self.stores[selection].pieces(times, reach, self.first):
            rows = np.flatnonzero(traces.covers(times[traces.run]))
            peaks.put(traces.run[rows], work(traces, rows, times[traces.run[rows]]))
        return peaks


def _joined(parts: Iterable[Peaks]) -> Peaks:
    return Peaks.joined([Peaks.unknown(0), *parts]).in_order()


def integrate_series(series: Series, rules: list[Rule]) -> dict[str, Column]:
    """Return each compound's column. The traces of one channel share their retention drift."""
    columns = {rule.compound: Column.not_measured(series.types.size) for rule in rules}
    channels: dict[str | None, dict[Selection, list[Rule]]] = {}
    placed = [rule for rule in rules if rule.retention_time is not None]
    for rule in sorted(placed, key=lambda rule: (rule.time, rule.compound)):
        channels.setdefault(rule.selection.channel, {}).setdefault(rule.selection, []).append(rule)
    for wanted in channels.values():
        columns |= _integrate_channel(series, wanted)
    return columns


def _integrate_channel(series: Series, wanted: dict[Selection, list[Rule]]) -> dict[str, Column]:
    traces = [(series.all_peaks(rules), rules) for rules in wanted.values()]
    guides = _guides(series.types, np.concatenate([peaks.run for peaks, _ in traces]))
    identities = identify(traces, guides, series.settings.max_drift)
    columns = {}
    for peaks, rules in traces:
        own = [identities[rule.compound] for rule in rules]
        for identity in own:
            peaks = with_shoulder(peaks, identity, partial(series.peaks_around, rules[0].selection))
        for rule, identity in zip(rules, own, strict=True):
            columns[rule.compound] = _column(series, peaks, rule, identity, guides)
        pairs = zip(rules, own, strict=True)
        keep_group_sums(peaks, [(columns[rule.compound].peaks, it.peak) for rule, it in pairs])
    rules = [rule for _, own_rules in traces for rule in own_rules]
    moved = checks.check_retention([column.peaks for column in columns.values()], rules, guides)
    for column, flag in zip(columns.values(), moved, strict=True):
        column.flag |= flag
    return columns


def _guides(types: np.ndarray, runs_of_peaks: Indices) -> Bools:
    """Return the runs that lead the rest: the standards, or failing them whatever has peaks."""
    has_peaks = np.isin(np.arange(types.size), runs_of_peaks)
    choices = (np.isin(types, kinds) & has_peaks for kinds in (["standard"], [*AMBIENT, "target"]))
    return next((guides for guides in (*choices, has_peaks) if guides.any()), ~has_peaks)


def _column(series: Series, every: Peaks, rule: Rule, identity: Identity, guides: Bools) -> Column:
    """Return a compound's peaks, with the faint ones fitted, and their flags."""
    has_summit = identity.peak >= 0
    peaks = Peaks.unknown(has_summit.size)
    peaks.put(has_summit, every.only(identity.peak[has_summit]))
    others = every.only(~np.isin(np.arange(len(every)), identity.peak))
    flag = checks.check_shapes(peaks, guides, rule) | checks.check_range(peaks)
    area_per_height = _near_the_noise(series, peaks, others, rule, identity, flag == 0)
    least = np.where(has_summit & ~peaks.is_guess, 0, _DETECTED * peaks.area_uncertainty)
    limit = np.maximum(rule.detection_threshold * peaks.noise * area_per_height, least)
    is_detected = (peaks.height > rule.detection_threshold * peaks.noise) & (peaks.area > least)
    flag |= flag_where(np.isnan(peaks.noise), Flag.NOT_MEASURED)
    flag |= flag_where(np.isfinite(peaks.noise) & ~is_detected, Flag.NOT_DETECTED)
    is_hidden = ~is_detected & ~has_summit & (peaks.area_doubt > _HIDDEN * peaks.area_noise)
    peaks.forget(~is_detected)
    if rule.before is not None and rule.after is not None:
        fixed = _sums(series, rule.selection, peaks.retention_time, rule.before, rule.after)
        for name in ("start", "end", "area", "area_noise", "area_doubt", "baseline", "method"):
            setattr(peaks, name, getattr(fixed, name))
    flag |= flag_where(is_hidden | (peaks.area_doubt >= peaks.area), Flag.INTERFERENCE)
    column = Column(peaks, limit, flag, [identity.warning] if identity.warning else [])
    for ion in rule.ions():
        around = peaks.retention_time, 1.3 * identity.width, 1.3 * identity.width
        main, qualifier = (_sums(series, trace, *around) for trace in (rule.selection, ion))
        column.flag |= checks.check_qualifier(main, qualifier, guides, rule)
        if is_detected.any() and np.isnan(qualifier.area).all():
            column.warnings.append(
                f"No run holds the qualifier m/z {ion.mz:g}, so it checks nothing."
            )
    return column


def _near_the_noise(
    series: Series, peaks: Peaks, others: Peaks, rule: Rule, identity: Identity, is_sound: Bools
) -> float:
    """Fit the peaks that are faint or missing, in place. Return the usual area over height."""
    is_missing, is_split = identity.peak < 0, peaks.method == Method.SPLIT
    usual = first_finite(median(peaks.area / peaks.height), GAUSSIAN_AREA * identity.width)
    is_faint = is_missing | (~is_split & (peaks.area_noise > CLEAR * peaks.area))
    if not (is_faint | is_split).any():
        return usual
    front = identity.width * np.clip(first_finite(median(peaks.front / peaks.width), 0.5), 0.1, 0.9)

    def fit(traces: Traces, rows: Indices, times: Floats) -> Peaks:
        return fit_heights(traces, rows, times, front, identity.width, others)

    # If any peak needs the fit, the clear ones are fitted too: they give the usual ratio.
    times = np.where(is_missing, identity.expected, peaks.retention_time)
    times[is_split | ~is_faint.any()] = np.nan
    fitted = series.measure_at(rule.selection, times, (REACH + 1) * identity.width, fit)
    gaussian = GAUSSIAN_AREA * identity.width
    height = np.where(is_split, on_usual_tail(peaks), fitted.height)
    noise = np.where(is_split, _SPLIT_HEIGHT * peaks.area_noise, fitted.area_uncertainty) / gaussian
    for kind in (is_split & is_sound, ~is_split & ~is_missing & is_sound):
        part = peaks.only(kind)
        ratio = lend_shape(part, height[kind], noise[kind])
        peaks.put(kind, part)
    scale = first_finite(ratio, usual) / gaussian
    for sizes in (fitted.area, fitted.area_noise, fitted.area_doubt):
        sizes *= scale
    peaks.put(is_missing, fitted.only(is_missing))
    return usual


def _sums(series: Series, selection: Selection, apex: Floats, before: float, after: float) -> Peaks:
    def work(traces: Traces, rows: Indices, times: Floats) -> Peaks:
        return sum_between(traces, rows, times - before, times + after)

    return series.measure_at(selection, apex, 2 * (before + after), work)

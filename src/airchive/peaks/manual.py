"""Manual integration: a peak between limits that a person has set."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from airchive.chromatogram import Trace
from airchive.errors import InputError
from airchive.flags import Flag
from airchive.model import Floats
from airchive.peaks.baseline import Baselines
from airchive.peaks.integrate import find_top, sum_between
from airchive.peaks.limits import COUNTING_MARGIN, counting_noise
from airchive.peaks.measured import Method, Peaks
from airchive.peaks.month import Column
from airchive.peaks.rules import Rule
from airchive.peaks.saturation import find_plateaus
from airchive.peaks.traces import Traces, stretches
from airchive.settings.peaks import PeakSettings

_FEWEST_STEPS = 3  # between the limits; with fewer, no top stands clear of the baseline's ends
_NUDGE = 1 / 12
"""A limit is tried this share of the peak's length further out, clear of its own baseline level."""
_CHANCE = 2.0
"""What that does to the area counts as doubt beyond so many times the area's noise."""
_DETECTED = 2.0
"""An area is a peak if it is so many times its noise."""
_SEEN_BY_EYE = Flag.MISSHAPEN | Flag.WRONG_RETENTION
_ONLY_ROW = np.zeros(1, np.intp)


@dataclass(frozen=True)
class ManualPeak:
    """A peak between given limits. Times are seconds, and areas are signal × seconds."""

    start: float
    end: float
    area: float
    area_noise: float
    """The area's standard uncertainty from noise, with that of counting ions."""
    area_doubt: float
    """Its standard uncertainty from limits that lie on a flank, and not on the baseline."""
    height: float
    retention_time: float
    width: float
    """The full width at half height."""
    baseline: Floats
    """At four equal steps from start to end, as peaks.nc holds it. It is a straight line."""
    noise: float
    """The standard deviation of one point of the baseline."""
    is_saturated: bool

    @property
    def area_uncertainty(self) -> float:
        """The area's standard uncertainty from both causes."""
        return float(np.hypot(self.area_noise, self.area_doubt))

    def is_detected(self, detection_threshold: float) -> bool:
        """Tell whether it stands out of the noise. If not, the pipeline gives it no area."""
        is_high = self.height > detection_threshold * self.noise
        return is_high and self.area > _DETECTED * self.area_noise


def measure_between(
    trace: Trace, start: float, end: float, saturation: float | None = None
) -> ManualPeak:
    """Measure the signal above the straight line through its levels at `start` and `end`.

    Each level is the mean over a twelfth of the peak's length. The doubt is what the area changes,
    beyond noise, if either limit lies that much further out. Limits that the trace does not cover
    raise an InputError.

    >>> time = np.arange(0, 60, 0.1)
    >>> peak = measure_between(Trace(time, 7 + 100 * np.exp(-((time - 30) ** 2) / 2)), 24, 36)
    >>> round(peak.area, 1), round(peak.height), round(peak.width, 1)  # 100·√(2π), and 2·√(2·ln 2)
    (250.7, 100, 2.4)
    """
    traces = _covering(trace, start, end)
    nudge = _NUDGE * (end - start)
    starts, ends = np.array([start, start - nudge, start]), np.array([end, end, end + nudge])
    sums = sum_between(traces, _ONLY_ROW.repeat(3), starts, ends)
    change, noise = sums.area[1:] - sums.area[0], sums.area_noise[0]
    doubt = np.sqrt(np.maximum(change**2 - (_CHANCE * noise) ** 2, 0).sum())
    first, last = traces.place(_ONLY_ROW, np.array([start, end]))
    apex, height, width = _top(traces, first, last, sums.baseline[0] - traces.level[0])
    sigma, area = np.array([width / np.sqrt(8 * np.log(2))]), float(sums.area[0])
    counting = COUNTING_MARGIN * counting_noise(traces, _ONLY_ROW, np.array([apex]), sigma)[0]
    plateaus = find_plateaus(traces, saturation)
    return ManualPeak(
        start=float(start),
        end=float(end),
        area=area,
        area_noise=float(np.sqrt(noise**2 + counting * abs(area) * traces.step[0])),
        area_doubt=float(doubt),
        height=height,
        retention_time=float(np.clip(traces.start[0] + apex * traces.step[0], start, end)),
        width=float(width * traces.step[0]),
        baseline=sums.baseline[0],
        noise=float(traces.noise.of_one_point(_ONLY_ROW, sigma)[0]),
        is_saturated=bool(((plateaus.end >= first) & (plateaus.start <= last)).any()),
    )


def _covering(trace: Trace, start: float, end: float) -> Traces:
    """Return the unbroken stretch of a trace that holds both limits."""
    for stretch in stretches(0, trace):
        last = stretch.start + (stretch.signal.size - 1) * stretch.step
        if stretch.start - stretch.step / 2 <= start and end <= last + stretch.step / 2:
            if not end - start >= _FEWEST_STEPS * stretch.step:
                raise InputError(f"The limits {start:g} and {end:g} s have too few points between.")
            return Traces.of([stretch])
    raise InputError(f"The trace does not cover all of {start:g} to {end:g} s.")


def _top(traces: Traces, first: float, last: float, levels: Floats) -> tuple[float, float, float]:
    """Return the apex, height and width in points, found as the integrator finds them."""
    line = np.array([[(levels[-1] + levels[0]) / 2, (levels[-1] - levels[0]) / 2, 0, 0]])
    middle, half, exact = np.array([[(first + last) / 2], [(last - first) / 2], [0.0]])
    baseline = Baselines(middle, half, line, exact, exact)
    place = np.arange(np.ceil(first), np.floor(last) + 1)[None]
    # A wide mean tells how broad the peak is. One over a third of that then hides spikes of noise.
    net = traces.mean(_ONLY_ROW, place, np.array(_NUDGE * (last - first))) - baseline.at(place)
    smoothing = np.array(max(net.sum(), 0) / net.max() / 3 if net.max() > 0 else 1)
    net = (traces.mean(_ONLY_ROW, place, smoothing) - baseline.at(place))[0]
    highest = int(net.argmax())
    if not net[highest] > 0:
        return float(middle[0]), 0.0, float(half[0])
    below = np.flatnonzero(np.r_[True, net < net[highest] / 2, True]) - 1
    sides = [highest - below[below < highest][-1], below[below > highest][0] - highest]
    rough = place[:, highest], net[[highest]], np.array([sides]) - 0.5
    apex, height, half_width = find_top(traces, _ONLY_ROW, *rough, baseline)
    return float(apex[0]), float(height[0]), float(half_width.sum())


def covered_runs(times: np.ndarray, first: pd.Timestamp, last: pd.Timestamp) -> slice:
    """Return the sorted injections from `first` to `last`, both included, to the second."""
    seconds = times.astype("M8[s]")
    edges = np.array([first, last], "M8[s]")
    return slice(seconds.searchsorted(edges[0]), seconds.searchsorted(edges[1], "right"))


@dataclass(frozen=True)
class GivenLimits:
    """What a row of the limits table says of a peak. `is_single` if it is for one injection."""

    start: float
    end: float
    is_single: bool


def limits_by_time(times: np.ndarray, limits: pd.DataFrame) -> list[dict[str, GivenLimits]]:
    """Return each injection's manual limits by compound. A later row of the table wins."""
    found: list[dict[str, GivenLimits]] = [{} for _ in times]
    for row in limits.to_dict("records"):
        is_single = row["first"].floor("s") == row["last"].floor("s")
        for own in found[covered_runs(times, row["first"], row["last"])]:
            own[row["compound"]] = GivenLimits(row["start"], row["end"], is_single)
    return found


@dataclass(frozen=True)
class Attempt:
    """What came of given limits in one run: a peak, or why there is none."""

    limits: GivenLimits
    rule: Rule
    peak: ManualPeak | str


def measure_given(trace: Trace, limits: GivenLimits, rule: Rule, settings: PeakSettings) -> Attempt:
    """Measure a run's trace while it is at hand."""
    try:
        peak = measure_between(trace, limits.start, limits.end, settings.saturation)
    except InputError as error:
        return Attempt(limits, rule, str(error))
    return Attempt(limits, rule, peak)


def put_manual_peak(column: Column, run: int, attempt: Attempt) -> None:
    """Replace one run's peak in a compound's column, and settle its flags.

    Whoever sets the limits of one injection has looked at it. That overrules the flags of its
    shape and place, but not those that the eye cannot judge. Limits for a period overrule none.
    """
    limits, rule, peak = attempt.limits, attempt.rule, attempt.peak
    had_peak, own = np.isfinite(column.peaks.area[run]), Peaks.unknown(1)
    if isinstance(peak, str):
        column.peaks.put(np.array([run]), own)
        column.flag[run] = Flag.NOT_MEASURED
        column.warnings.append(f"{peak} Those manual limits leave no value. Correct them.")
        return
    for name, value in vars(peak).items():
        getattr(own, name)[0] = value
    own.method[:] = Method.MANUAL
    flag = Flag(int(column.flag[run])) & ~(Flag.NOT_DETECTED | Flag.NOT_MEASURED)
    if limits.is_single:
        overruled = flag & (_SEEN_BY_EYE if rule.qualifiers else _SEEN_BY_EYE | Flag.INTERFERENCE)
        column.overruled[run], flag = overruled, flag & ~overruled
    if peak.is_saturated:
        flag |= Flag.SATURATED
    if peak.area_doubt > max(peak.area, _CHANCE * peak.area_noise):
        flag |= Flag.INTERFERENCE
    if not peak.is_detected(rule.detection_threshold):
        own.forget(np.ones(1, bool))
        flag |= Flag.NOT_DETECTED
    if not limits.is_single and had_peak and _has_drifted(column.peaks, run, peak, flag):
        flag |= Flag.WRONG_RETENTION
    column.peaks.put(np.array([run]), own)
    column.flag[run] = flag


def _has_drifted(found: Peaks, run: int, peak: ManualPeak, flag: Flag) -> bool:
    """Tell whether a period's limits miss the peak in this run, or cut it above half its height."""
    apex, half = found.retention_time[run], found.width[run] / 2
    is_cut = min(abs(apex - peak.start), abs(apex - peak.end)) < half
    return bool(is_cut or Flag.NOT_DETECTED in flag)


def idle_limit_warnings(times: np.ndarray, limits: pd.DataFrame) -> list[tuple[str, str]]:
    """Return a warning and its compound for each row within the record that has no injection."""
    warnings = []
    for row in limits.to_dict("records"):
        runs = covered_runs(times, row["first"], row["last"])
        if 0 < runs.start == runs.stop < times.size:
            text = (
                f"The manual limits for {row['first']} to {row['last']} UTC cover no injection. "
                "Check that these times are those of the injections."
            )
            warnings.append((text, row["compound"]))
    return warnings

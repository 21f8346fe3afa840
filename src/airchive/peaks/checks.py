"""Flag a compound's peaks that are unlike those of the other runs. No area is changed."""

import numpy as np

from airchive.flags import Flag
from airchive.model import Bools, Flags, Floats, flag_where
from airchive.numerics.statistics import median, positive_log, robust_sigma
from airchive.peaks.identify import running_median
from airchive.peaks.measured import Peaks
from airchive.peaks.rules import Rule

_FEWEST_RUNS = 7
"""It takes so many peaks to say how much they usually differ."""
_UNUSUAL = 5
"""A difference counts if it is so many times the usual one, and its own noise."""
_UNUSUAL_SHIFT = 10
_NEAR_CEILING = 0.01
"""A top within this share of where other runs went over the range is over it too."""


def _departure(values: Floats, guides: Bools, noise: Floats) -> tuple[Floats, Floats]:
    """Return how far each value is from those of the guides around it, and what is unusual."""
    known = np.isfinite(values)
    if known.sum() < _FEWEST_RUNS:
        return np.zeros(values.size), np.zeros(values.size)
    off = values - running_median(values, guides if (guides & known).sum() >= 3 else known)
    kinds = [values[kind & known] for kind in (guides, ~guides)]
    usual = max(robust_sigma(np.diff(kind)) / np.sqrt(2) for kind in kinds if kind.size > 2)
    return np.abs(off), _UNUSUAL * np.hypot(usual, noise)


def check_shapes(peaks: Peaks, guides: Bools, rule: Rule) -> Flags:
    """Flag peaks of an unusual width or form, and add to the doubt where area and height disagree.

    A gas that elutes with the compound adds more to the sum than to the height.
    """
    noise = (peaks.area_noise + peaks.area_doubt) / peaks.area
    is_sound = ~peaks.is_saturated & ~peaks.is_cut_off
    width, breadth = (positive_log(is_sound * v) for v in (peaks.width, peaks.area / peaks.height))
    is_misshapen = peaks.is_cut_off.copy()
    for values, tolerance in (
        (width, rule.width_tolerance),
        (breadth - width, rule.shape_tolerance),
    ):
        off, unusual = _departure(values, guides, noise)
        is_misshapen |= off > np.maximum(np.log1p(tolerance), unusual)
    off, unusual = _departure(breadth, guides, noise)
    peaks.area_doubt = np.hypot(peaks.area_doubt, np.where(off > unusual, off * peaks.area, 0))
    return flag_where(is_misshapen, Flag.MISSHAPEN)


def check_range(peaks: Peaks) -> Flags:
    """Flag peaks that went over the range, or that reach the level at which others did."""
    ceiling = median(peaks.top[peaks.is_saturated])
    is_near = np.abs(peaks.top - ceiling) < _NEAR_CEILING * peaks.height + peaks.noise
    return flag_where(peaks.is_saturated | is_near, Flag.SATURATED)


def check_retention(compounds: list[Peaks], rules: list[Rule], guides: Bools) -> list[Flags]:
    """Flag peaks that have moved against both of their nearest neighbours on one channel."""
    times = np.array([rule.time for rule in rules])
    found = np.array([peaks.retention_time for peaks in compounds])
    has_peaks = np.flatnonzero(np.isfinite(found).sum(axis=1) >= _FEWEST_RUNS)
    flags = []
    for i, (peaks, rule) in enumerate(zip(compounds, rules, strict=True)):
        others = has_peaks[has_peaks != i]
        moved = np.full(guides.size, others.size >= 2)
        for j in others[np.argsort(np.abs(times[others] - times[i]))[:2]]:
            noise = np.hypot(*(p.width * p.area_noise / p.area for p in (peaks, compounds[j])))
            against = found[i] - found[j] * times[i] / times[j]
            off, unusual = _departure(against, np.ones_like(guides), noise / 2)
            least = rule.shift_tolerance * median(peaks.width)
            moved &= off > np.maximum(least, unusual * _UNUSUAL_SHIFT / _UNUSUAL)
        flags.append(flag_where(moved, Flag.WRONG_RETENTION))
    return flags


def check_qualifier(main: Peaks, qualifier: Peaks, guides: Bools, rule: Rule) -> Flags:
    """Flag peaks whose ratio to a qualifier ion, between the same limits, is not the guides'."""
    ratio = qualifier.area / main.area
    usual = running_median(ratio, guides)
    noise = np.hypot(qualifier.area_noise, usual * main.area_noise) / np.abs(main.area)
    is_off = np.abs(ratio - usual) > rule.qualifier_tolerance * np.abs(usual) + 3 * noise
    return flag_where(is_off, Flag.INTERFERENCE)

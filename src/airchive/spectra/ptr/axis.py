"""The true mass axis and the peak width of a summed spectrum, from the peaks in it."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from airchive.model import Floats
from airchive.spectra.ion_identity import REFERENCE_IONS
from airchive.spectra.ptr.tails import measure_tails

_PRIMARY = REFERENCE_IONS["primary"]
_SURROUNDINGS = 0.45  # in m/z; the next nominal mass is further
_FEWEST_IONS = 30  # in a peak that is located
_IONS_FOR_TAILS = 1000
_LIKE_WIDTH = 0.15  # a peak further from the law is saturated, or two
_SURVEYED = 15  # peaks whose widths are measured
_USUAL_RESOLUTION = 4000.0
_USUAL_POWER = 0.9  # width grows a little slower than m/z, as the detector's pulse adds to it
_BEST_POSITION = 0.02  # of a width; peak shape and neighbours limit even a strong reference


@dataclass(frozen=True)
class Peak:
    """A peak's centre and full width at half maximum in m/z, and the ions in it."""

    mz: float
    width: float
    ions: float


@dataclass(frozen=True)
class Shape:
    """Where ions lie on the stored axis, √m′ = (1 + `stretch`) √m + `offset`, and how wide.

    `tails` is by how much the peaks exceed a Gaussian, where they do.
    """

    stretch: float = 0.0
    offset: float = 0.0
    width_at_100: float = 100 / _USUAL_RESOLUTION
    power: float = _USUAL_POWER
    references: int = 0
    tails: Floats | None = None

    def position(self, mz: Floats | float) -> Floats:
        return np.asarray(((1 + self.stretch) * np.sqrt(mz) + self.offset) ** 2)

    def true_mass(self, position: Floats) -> Floats:
        return np.asarray(((np.sqrt(position) - self.offset) / (1 + self.stretch)) ** 2)

    def width(self, mz: Floats | float) -> Floats:
        return np.asarray(self.width_at_100 * (mz / 100) ** self.power)


def _median(values: Floats) -> float:
    """Many times quicker than numpy's on the short arrays here."""
    ordered = np.sort(values)
    return float(ordered[(values.size - 1) // 2] + ordered[values.size // 2]) / 2


def low_level(values: Floats) -> float:
    """Return the lower quartile."""
    return float(np.sort(values)[values.size // 4])


def sample_noise(values: Floats) -> float:
    """Return the scatter of neighbouring samples, which a few peaks among them do not raise."""
    return _median(np.abs(np.diff(values))) / 0.954 if values.size > 1 else 0.0


def _height(top: Floats) -> float:
    """Return the height of a Gaussian through three samples, of which the middle one is tallest."""
    if top.size < 3 or top.min() <= 0 or top[1] <= max(top[0], top[2]):
        return float(top.max())
    before, apex, after = np.log(top)
    return float(np.exp(apex + (after - before) ** 2 / (8 * (2 * apex - before - after))))


def find_peak(mass: Floats, counts: Floats, near: float, reach: float) -> Peak | None:
    """Return the tallest peak within `reach` of `near`, if it is whole and well above the noise.

    `counts` is the summed spectrum in ions.
    """
    start, stop = mass.searchsorted([near - reach - _SURROUNDINGS, near + reach + _SURROUNDINGS])
    mass, counts = mass[start:stop], counts[start:stop]
    if mass.size < 5:
        return None
    reach = max(reach, _median(np.diff(mass)))
    low, high = mass.searchsorted([near - reach, near + reach])
    if low == high:
        return None
    floor = min(_median(counts), 2 * low_level(counts))
    net = counts - floor
    apex = low + int(np.argmax(net[low:high]))
    half = min(_height(net[max(apex - 1, 0) : apex + 2]) / 2, 0.9 * net[apex])
    below = np.flatnonzero(net < half)
    i = below.searchsorted(apex)
    if half < 4 * np.sqrt(max(floor, 0.0)) or half <= 0 or i in (0, below.size):
        return None
    left, right = below[i - 1], below[i]
    quiet = np.concatenate([net[:left], net[right:]])
    if net[left:right].max() > net[apex] or half < 4 * min(sample_noise(quiet), np.std(quiet)):
        return None
    rising = np.interp(half, net[[left, left + 1]], mass[[left, left + 1]])
    falling = np.interp(half, net[[right, right - 1]], mass[[right, right - 1]])
    top = np.maximum(net[left : right + 1] - half / 2, 0)
    centre = float(np.average(mass[left : right + 1], weights=top))
    ions = float(net[left : right + 1].sum())
    return Peak(centre, float(falling - rising), ions) if ions >= _FEWEST_IONS else None


def _tallest_peaks(mass: Floats, counts: Floats) -> list[Peak]:
    nominal = np.arange(max(np.ceil(mass[0] - 0.3), 25), min(mass[-1], 500))
    edges = mass.searchsorted(np.append(nominal - 0.4, nominal[-1:] + 0.6))
    heights = np.array([counts[a:b].max(initial=0) for a, b in pairwise(edges)])
    tallest = nominal[np.argsort(-heights, kind="stable")[:_SURVEYED]]
    return [peak for m in tallest if (peak := find_peak(mass, counts, m + 0.05, 0.3))]


def _width_law(peaks: list[Peak], primary: Peak | None) -> tuple[float, float] | None:
    """Return the width at m/z 100 and its power of m/z, from the tallest peaks of the spectrum.

    The median is not moved by a saturated peak or by two that merge. The law goes through the
    primary ion, so that the same share is summed of it as of the others.
    """
    most = max((peak.ions for peak in [*peaks, primary] if peak), default=0)
    peaks = [peak for peak in peaks if peak.ions >= min(10 * _FEWEST_IONS, most)]
    if primary:
        powers = [np.log(p.width / primary.width) / np.log(p.mz / primary.mz) for p in peaks]
        power = float(np.clip(np.median(powers), 0, 1.1)) if powers else _USUAL_POWER
        return primary.width * (100 / primary.mz) ** power, power
    widths = [peak.width * (100 / peak.mz) ** _USUAL_POWER for peak in peaks]
    return (float(np.median(widths)), _USUAL_POWER) if peaks else None


def measure_shape(
    mass: Floats, counts: Floats, references: list[float], tolerance: float
) -> Shape | None:
    """Return the recalibrated axis and the widths, or None for a spectrum without peaks.

    `tolerance` is how far off the stored axis may be, as a fraction. Two references fix the axis;
    each further one is looked for only where they put it, so a stronger neighbour is not taken.
    """
    tallest = _tallest_peaks(mass, counts)
    law = _width_law(tallest, find_peak(mass, counts, _PRIMARY, _PRIMARY * tolerance))
    if law is None:
        return None
    shape = Shape(0.0, 0.0, *law)
    found: dict[float, Peak] = {}
    for mz in sorted(references):
        reach = mz * tolerance if len(found) < 2 else float(shape.width(mz))
        if len(found) == 1:
            reach = min(reach, max(2 * float(shape.width(mz)), abs(float(shape.position(mz)) - mz)))
        if peak := find_peak(mass, counts, float(shape.position(mz)), reach):
            found[mz] = peak
            shape = _fit_axis(found, law)
    while len(found) > 2:
        off = {mz: abs(peak.mz - shape.position(mz)) / peak.width for mz, peak in found.items()}
        if max(off.values()) < 0.25:
            break
        fits = {mz: _fit_axis({k: v for k, v in found.items() if k != mz}, law) for mz in found}
        worst = min(fits, key=lambda mz: abs(fits[mz].offset))  # most drift is a pure stretch
        shape = fits[worst]
        del found[worst]
    typical = [
        (peak.mz, float(shape.width(peak.mz)))
        for peak in tallest
        if peak.ions > _IONS_FOR_TAILS and abs(peak.width / shape.width(peak.mz) - 1) < _LIKE_WIDTH
    ]
    return replace(shape, tails=measure_tails(mass, counts, typical))


def _fit_axis(found: dict[float, Peak], law: tuple[float, float]) -> Shape:
    """Fit √m′ − √m as a line in √m. A single reference gives the stretch alone."""
    root = np.sqrt(list(found))
    shift = np.sqrt([peak.mz for peak in found.values()]) - root
    if len(found) == 1:
        return Shape(float(shift[0] / root[0]), 0.0, *law, references=1)
    errors = [p.width * np.hypot(_BEST_POSITION, p.ions**-0.5) for p in found.values()]
    stretch, offset = np.polyfit(root, shift, 1, w=root / errors)
    return Shape(float(stretch), float(offset), *law, references=len(found))

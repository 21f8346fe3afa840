"""What looks like a gas in a run, and is none: the rims of an overloaded peak, and a step."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from airchive.discovery.profiles import Fit
from airchive.model import Bools, Floats, Indices

_NEAR_CEILING = 0.5  # of the run's largest signal; a detector's limit cannot show in lower peaks
_TOP = 0.9  # of a peak's height; an ion that has its apex above that belongs to the peak
_SMOOTH = 0.01  # of its height; an ion with more noise than that does not show its width well
_FEWEST_POINTS = 6  # that a roughness can be taken from
_BLUNTER = 0.15  # by so much each half of an overloaded ion's peak is broader than the sharpest's


class Overload(NamedTuple):
    """The `ions` that the detector could not follow, in the spectra from `first` to `stop`."""

    first: int
    stop: int
    ions: Indices


def overloads(signal: NDArray[np.floating], noise: Floats) -> list[Overload]:
    """Return the tall peaks whose large ions are blunter than their small ones, on both sides.

    No one profile fits such a peak, so its flanks would pass for gases. A real neighbour that
    shares the large ions broadens them on one side only. `signal` is (ion, spectrum).

    >>> peak = np.exp(-np.linspace(-5, 5, 41) ** 2 / 2)
    >>> overloads(np.minimum(np.outer([1e6, 5e5, 1e4], peak), 1e5), np.ones(3))
    [Overload(first=10, stop=31, ions=array([0, 1]))]
    """
    rise = np.ptp(signal, axis=1)
    tall = signal[rise > _NEAR_CEILING * rise.max(initial=0)]
    highest = (tall - tall.min(axis=1, keepdims=True)).max(axis=0, initial=0)
    is_high = np.pad(highest > _NEAR_CEILING * highest.max() / 2, 1)  # to half the height of each
    found = []
    for first, stop in np.flatnonzero(np.diff(is_high)).reshape(-1, 2).tolist():
        if highest[first:stop].max() > _NEAR_CEILING * highest.max():
            around = slice(max(2 * first - stop, 0), 2 * stop - first)
            is_top = highest[around] > _TOP * highest[first:stop].max()
            if (ions := _blunt_ions(signal[:, around].astype(float), is_top, noise)).size:
                found.append(Overload(first, stop, ions))
    return found


def _blunt_ions(signal: Floats, is_top: Bools, noise: Floats) -> Indices:
    """Return a peak's ions that are broader than its sharpest, if its largest is among them."""
    height = np.ptp(signal, axis=1)
    ions = np.flatnonzero(is_top[signal.argmax(axis=1)] & (height > noise / _SMOOTH))
    if not ions.size or is_top.size < _FEWEST_POINTS:
        return ions[:0]
    shapes = (signal[ions] - signal[ions].min(axis=1, keepdims=True)) / height[ions, None]
    largest = height[ions].argmax()
    # As in `point_noise`, but the mean. Few spectra to a peak make even the largest ion rough.
    rough = np.diff(shapes, 4).std(axis=1) / np.sqrt(70)
    is_smooth = rough <= max(_SMOOTH, 2 * rough[largest])
    sharpest = np.where(is_smooth, shapes.sum(axis=1), np.inf).argmin()
    apex = shapes[sharpest].argmax()
    halves = np.array([shapes[:, : apex + 1].sum(axis=1), shapes[:, apex:].sum(axis=1)])
    is_blunt = (halves > (1 + _BLUNTER) * halves[:, [sharpest]]).all(axis=0)
    return ions[is_blunt & is_blunt[largest]]


def is_step(fit: Fit, k: int, weights: Floats) -> bool:
    """Tell whether a step of the baseline explains a component's ions better than its profile.

    A valve makes one, and so does a filament that is switched on after the solvent. The ions
    are summed with these `weights`.
    """
    trace = weights @ fit.residual + weights @ fit.areas[:, k] * fit.design[k]
    baseline = np.linalg.qr(fit.design[-2:].T)[0]
    trace, profile = (own - baseline @ (own @ baseline) for own in (trace, fit.design[k]))
    # A model m explains (m · trace)² / (m · m). For all steps at once, those are running sums.
    squares = np.arange(1, trace.size) - (np.cumsum(baseline, axis=0)[:-1] ** 2).sum(axis=1)
    by_steps = np.cumsum(trace)[:-1] ** 2 / squares
    return bool(by_steps.max() * (profile @ profile) > (profile @ trace) ** 2)

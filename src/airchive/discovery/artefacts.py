"""What looks like a gas in a run, and is none: the rims of an overloaded peak, and a step."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from airchive.discovery.profiles import Fit
from airchive.model import Floats, Indices

_NEAR_CEILING = 0.5  # of the run's largest signal; a detector's limit cannot show in lower peaks
_TOP = 0.9  # of a peak's height; an ion that has its apex above that belongs to the peak
_SHOWS_SHAPE = 100.0  # times its noise, and a share `_LEAST_SHARE` of the largest ion,
_LEAST_SHARE = 0.005  # is an ion whose own shape can be trusted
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
    [Overload(first=11, stop=30, ions=array([0, 1]))]
    """
    rise = np.ptp(signal, axis=1)
    tall = signal[rise > _NEAR_CEILING * rise.max(initial=0)]
    highest = (tall - tall.min(axis=1, keepdims=True)).max(axis=0, initial=0)
    is_high = np.pad(highest > _NEAR_CEILING * highest.max(), 1)
    found = []
    for first, stop in np.flatnonzero(np.diff(is_high)).reshape(-1, 2).tolist():
        around = slice(max(2 * first - stop, 0), 2 * stop - first)
        height, top = np.ptp(signal[:, around], axis=1), highest[around]
        is_own = top[signal[:, around].argmax(axis=1)] > _TOP * highest[first:stop].max()
        is_clear = height > np.maximum(_SHOWS_SHAPE * noise, _LEAST_SHARE * height.max())
        ions = np.flatnonzero(is_own & is_clear)
        if ions.size:
            own = signal[ions, around]
            shapes = (own - own.min(axis=1, keepdims=True)) / height[ions, None]
            sharpest = shapes.sum(axis=1).argmin()
            apex = shapes[sharpest].argmax()
            halves = np.array([shapes[:, : apex + 1].sum(axis=1), shapes[:, apex:].sum(axis=1)])
            is_blunt = (halves > (1 + _BLUNTER) * halves[:, [sharpest]]).all(axis=0)
            if is_blunt[height[ions].argmax()]:
                found.append(Overload(first, stop, ions[is_blunt]))
    return found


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

"""Which of the gases that were followed are no candidates, and why."""

import math

import numpy as np
from numpy.typing import NDArray

from airchive.discovery.listed import ListedGases
from airchive.discovery.tracks import Spectrum, Track
from airchive.model import AMBIENT, Bools

_SIGHTINGS, _AMONG = 3, 10  # a gas must be in so many of some ten successive runs of air
_SAME_TIME = 0.5  # widths from a listed gas, within which a track with its ion is that gas
_MOST_IN_BLANKS = 1 / 3  # of its area in air; carry-over leaves far less in a blank
# (CH3)3Si+, and the ions of methylsiloxanes with two to six silicon atoms.
_TRIMETHYLSILYL = 73.047
_SILOXANES = np.array(
    [
        147.066,
        191.001,
        207.032,
        221.084,
        248.989,
        265.020,
        266.999,
        281.051,
        341.018,
        355.070,
        429.089,
    ]
)
_BLEED_SHARE = 0.6  # of a spectrum that is in those ions and their isotopes, if it is bleed
_HEAVY_SHARE = 0.1  # and in those above m/z 73, which ethers have too


def recurs(track: Track, is_air: Bools) -> bool:
    """Tell a gas from coincidences of noise: it is in several runs of air, close together."""
    places = (np.cumsum(is_air) - 1)[track.runs[is_air[track.runs]]]
    needed = int(np.clip(math.ceil(is_air.sum() / 2), 1, _SIGHTINGS))
    if places.size < needed:
        return False
    return bool((places[needed - 1 :] - places[: places.size - needed + 1]).min() < _AMONG)


def listed_name(track: Track, listed: ListedGases) -> str:
    """Return the listed gas that a track is, or "": it has that gas's time, and its ion."""
    apart = np.abs(listed.usual - track.retention_time)
    for gas in np.argsort(apart)[: np.count_nonzero(apart < _SAME_TIME * track.width)]:
        mz, spectrum = listed.mz[gas], track.spectrum
        tolerance = 0.5 if mz % 1 == 0 else 2 * spectrum.tolerance.clip(max=0.25)
        if np.isnan(mz) or (np.abs(spectrum.mz - mz) <= tolerance).any():
            return listed.names[gas]
    return ""


def is_bleed(spectrum: Spectrum) -> bool:
    """Tell a siloxane from the column or a septum by its ions."""

    def share(ions: NDArray[np.float64]) -> float:
        with_isotopes = (ions[:, None] + [0, 1.000, 1.997]).ravel()
        is_one = (np.abs(spectrum.mz[:, None] - with_isotopes) < spectrum.tolerance[:, None]).any(1)
        return float(spectrum.intensity[is_one].sum() / spectrum.intensity.sum())

    heavy = share(_SILOXANES)
    return heavy > _HEAVY_SHARE and heavy + share(np.array([_TRIMETHYLSILYL])) > _BLEED_SHARE


def blank_share(track: Track, mz: float, types: NDArray[np.str_]) -> float:
    """Return the median area in the blanks, over that in air. It is NaN without a blank.

    The blanks are those of the time in which the gas was seen, or else the nearest one.
    """
    area = np.zeros(types.size)
    area[track.runs] = np.nan_to_num(track.areas(mz)[0])
    air = np.flatnonzero(np.isin(types, AMBIENT) & (area > 0))
    blanks = np.flatnonzero(types == "blank")
    if not blanks.size or not air.size:
        return np.nan
    outside = np.maximum(air[0] - blanks, blanks - air[-1]).clip(0)
    return float(np.median(area[blanks[outside == outside.min()]]) / np.median(area[air]))


def is_from_blanks(share: float) -> bool:
    """Tell by its `blank_share` whether a gas comes from the instrument itself."""
    return share > _MOST_IN_BLANKS

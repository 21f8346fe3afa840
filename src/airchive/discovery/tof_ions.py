"""Every ion of a GC-TOF run, in two passes through its file.

The first pass sums the spectra in short segments. Those give the line shape, the mass drift and the
mass peaks. The second sums each ion in every spectrum, free of its neighbours in mass.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from airchive.discovery.ion_traces import MOST_VALUES, IonTraces
from airchive.model import Floats, Indices
from airchive.numerics.grouping import leaders
from airchive.numerics.sequences import distance_to_nearest
from airchive.numerics.statistics import group_medians, median, robust_sigma
from airchive.readers.spectra import Spectra
from airchive.settings.spectra import SpectraSettings
from airchive.spectra.gc.drift import follow_drift
from airchive.spectra.gc.drift_search import Candidates, Kind
from airchive.spectra.gc.known_ions import find_known_ions
from airchive.spectra.gc.strips import NEIGHBOUR_REACH, SEGMENTS, Ions, width_in_ppm
from airchive.spectra.line_shape import LineShape, measure_line_shape
from airchive.spectra.mass_axis import MassDrift
from airchive.spectra.parting import PeakGroup
from airchive.spectra.peak_search import find_peaks
from airchive.spectra.sums import Sums, overlaps

_SEGMENT_SECONDS = 8.0  # a few chromatographic widths, so that a weak ion is not lost in the sum
_MOST_SUMS = 2**22  # segments × columns
_ASSUMED = LineShape(3000)  # for spectra with no peak at all
_BANDS = 12  # parts of the mass axis, within each of which the peaks are about equally wide
_BROAD = 3.0  # times the sharp filter's width, at which faint peaks stand out best
_SAME_ION = 0.7  # mass widths, within which the peaks of different segments are one ion
_MOVED = 0.05  # mass widths by which the ions must drift before their windows are laid anew
_NARROWEST = 1.7  # columns, for half a window
_NOWHERE = 1e9  # the column of a neighbour that is not there
_FEWEST_GUIDES = 3  # known ions, to tell how well the drift is corrected
_BEST_PPM = 5.0  # no TOF's axis is taken to be better than this


@dataclass(frozen=True)
class _MassPeaks:
    """The peaks in the segments' sums. `mz` is by the stored calibration."""

    segment: Indices
    mz: Floats
    height: Floats


def ions_of_tof(spectra: Spectra, listed: Sequence[float], settings: SpectraSettings) -> IonTraces:
    """Return the traces of all ions that show a mass peak in some part of the run."""
    sums, threshold = _sum_segments(spectra)
    stated = LineShape(settings.resolution) if settings.resolution else None
    shape = stated or measure_line_shape(sums.total, sums.variance, spectra.mass) or _ASSUMED
    peaks = _mass_peaks(spectra, sums, shape)
    drift, calibration_ppm = _drift(spectra, sums, shape, peaks, listed, settings.max_drift)
    true = peaks.mz / (1 + 1e-6 * MassDrift(drift.level[peaks.segment], drift.tilt).ppm(peaks.mz))
    leader = leaders(true, peaks.height, _SAME_ION * shape.width(true))
    every = np.unique(leader)
    tallest = every[np.argsort(-peaks.height[every])[: MOST_VALUES // len(spectra.seconds)]]
    ions = Ions.recorded(spectra, np.sort(true[tallest]))
    mz = np.full((ions.mass.size, len(sums.total)), np.nan)
    members = np.flatnonzero(np.isin(true[leader], ions.mass))
    mz[ions.mass.searchsorted(true[leader[members]]), peaks.segment[members]] = true[members]
    return IonTraces(
        spectra.seconds,
        _traces(spectra, ions, shape, sums.edges, drift, settings.window),
        mz,
        threshold,
        segment_starts=spectra.seconds[sums.edges[:-1]],
        tolerance=shape.width(ions.mass) / 2,
        calibration_ppm=calibration_ppm,
        mz_range=(spectra.mass.min(), spectra.mass.max()),
        omitted=every.size - tallest.size,
    )


def _sum_segments(spectra: Spectra) -> tuple[Sums, float]:
    """Return the sums, and the least signal that is stored, if smaller ones are stored as zero."""
    rows, columns = len(spectra.seconds), len(spectra.mass)
    segments = min(int(np.ptp(spectra.seconds) / _SEGMENT_SECONDS) + 1, _MOST_SUMS // columns)
    middle = Ions.recorded(spectra, spectra.mass[[columns // 2]])
    sums = Sums.empty(rows, segments, columns, middle.jumps() if middle.mass.size else [])
    least = []
    for part, block in spectra.stored_blocks():
        sums.add(part.start, block)
        above = block[0][block[0] > 0]
        if above.size and (block[0] == 0).any():
            least.append(above.min())
    return sums, float(np.median(least)) * spectra.scale if least else 0.0


def _mass_peaks(spectra: Spectra, sums: Sums, shape: LineShape) -> _MassPeaks:
    """Find the peaks of each segment, in one band of the mass axis at a time."""
    axis, found = spectra.mass, []
    for low, high in pairwise(np.linspace(0, axis.size, _BANDS + 1).astype(int)):
        step = np.median(np.abs(np.diff(axis[low:high]))) if high > low + 1 else 0
        if step > 0:
            width = max(float(shape.width(axis[(low + high) // 2]) / step), 1.2)
            start = max(low - int(6 * width), 0)
            total, variance = sums.part(slice(start, high + int(6 * width)))
            segment, at = _close_and_faint_peaks(total, variance, width)
            inside = (start + at >= low) & (start + at < high)
            height = total[segment, np.rint(at).astype(int)]
            found.append(np.array([segment, start + at, height])[:, inside])
    segments, column, height = np.hstack([np.empty((3, 0)), *found])
    mz = np.empty(column.size)
    for number, (first, stop) in enumerate(pairwise(sums.edges)):
        if (own := segments == number).any():
            stored = spectra.mass_axis((first + stop) // 2)
            mz[own] = np.interp(column[own], np.arange(axis.size), stored)
    return _MassPeaks(segments[mz > 1].astype(np.intp), mz[mz > 1], height[mz > 1])


def _close_and_faint_peaks(total: Floats, variance: Floats, width: float) -> tuple[Indices, Floats]:
    """Search with a sharp filter, which parts neighbours, then with a broad one for faint peaks.

    The second takes each column's usual noise, since a gas's own peak adds to that of its segment.
    """
    segment, at = find_peaks(total, variance, width)
    usual = np.broadcast_to(median(variance), variance.shape)
    faint_segment, faint_at = find_peaks(total, usual, _BROAD * width)
    row = 2 * total.shape[1]  # the segments are laid end to end
    apart = distance_to_nearest(faint_segment * row + faint_at, segment * row + at)
    is_new = apart > _BROAD * width / 2
    return np.append(segment, faint_segment[is_new]), np.append(at, faint_at[is_new])


def _drift(
    spectra: Spectra,
    sums: Sums,
    shape: LineShape,
    peaks: _MassPeaks,
    listed: Sequence[float],
    max_drift: float,
) -> tuple[MassDrift, float]:
    """Return the drift in each segment, and the ppm by which the known ions scatter about it."""
    count = min(SEGMENTS, len(sums.total))
    firsts = np.arange(count) * len(sums.total) // count
    edges = np.append(sums.edges[firsts], sums.edges[-1])
    coarse = Sums(edges, *(np.add.reduceat(sum_, firsts) for sum_ in (sums.total, sums.variance)))
    part = firsts.searchsorted(np.arange(len(sums.total)), side="right") - 1
    ions = Ions.recorded(spectra, np.unique(listed))
    width, ppm = ions.width_ppm(shape), 1e6 * (peaks.mz[:, None] / ions.mass - 1)
    peak, ion = np.nonzero(np.abs(ppm) < max_drift + width)
    own = Candidates.of(
        Kind.LISTED, ions.mass[ion], width[ion], part[peaks.segment[peak]], ppm[peak, ion]
    )
    known = find_known_ions(spectra, coarse, shape, edges, max_drift)
    found = follow_drift(Candidates.joined([own, known]), count, max_drift)
    level, tilt, guides = found.drift.level, found.drift.tilt, found.guides
    middles = [(ends[1:] + ends[:-1]) / 2 for ends in (sums.edges, edges)]
    drift = MassDrift(np.interp(middles[0], middles[1], level), tilt)
    if np.unique(guides.mass).size < _FEWEST_GUIDES:
        return drift, np.nan
    misfit = guides.ppm - MassDrift(level[guides.segment], tilt).ppm(guides.mass)
    of_ions = group_medians(misfit, np.unique(guides.mass, return_inverse=True)[1])
    return drift, max(float(robust_sigma(of_ions)), _BEST_PPM)


def _traces(
    spectra: Spectra, ions: Ions, shape: LineShape, edges: Indices, drift: MassDrift, window: float
) -> NDArray[np.float32]:
    """Return (ion, spectrum) the sums over windows that follow the drift."""
    signal = np.zeros((ions.mass.size, len(spectra.seconds)), np.float32)
    if not signal.size:
        return signal
    width = width_in_ppm(shape, ions.mass, ions.per_ppm) * np.abs(ions.per_ppm)
    steps, segments = ((ends[1:] + ends[:-1]) / 2 for ends in (ions.edges, edges))
    level = np.interp(steps, segments, drift.level)
    centres = ions.column + MassDrift(level[:, None], drift.tilt).ppm(ions.mass) * ions.per_ppm
    laid_at = np.full(width.size, np.inf)
    for rows, block in spectra.stored_blocks():
        for step, part in overlaps(ions.edges, rows.start, len(block)):
            if (np.abs(centres[step] - laid_at) > _MOVED * width).any():
                laid_at = centres[step]
                columns, weights, starts = _windows(laid_at, width, window, shape)
            weighted = block[part].take(columns, axis=1, mode="clip") * weights
            place = slice(rows.start + part.start, rows.start + part.stop)
            signal[:, place] = np.add.reduceat(weighted, starts, axis=1).T
    signal *= np.float32(spectra.scale)
    return np.nan_to_num(signal, copy=False, posinf=0, neginf=0)


def _windows(
    centres: Floats, width: Floats, window: float, shape: LineShape
) -> tuple[Indices, NDArray[np.float32], Indices]:
    """Return all ions' columns and weights in one row, and where each ion starts in it.

    Each ion is cleared of the nearest neighbour on either side.
    """
    padded = np.pad(centres, 1, constant_values=np.inf)
    trio = np.column_stack([centres, padded[:-2], padded[2:]])
    is_far = np.abs(trio - centres[:, None]) > (window + NEIGHBOUR_REACH) * width[:, None]
    trio = np.where(is_far, np.array([0, -_NOWHERE, _NOWHERE]), trio)
    half_window = window * np.maximum(width, _NARROWEST)
    reach = int((2 * half_window + NEIGHBOUR_REACH * width).max()) + 2
    offsets, nearest = np.arange(-reach, reach + 1), np.rint(centres).astype(np.intp)[:, None]
    group = PeakGroup(
        offsets.astype(float), 1, trio - nearest, width[:, None], half_window[:, None], shape
    )
    weights = group.weights()[:, 0]
    ion, place = np.nonzero((weights != 0) | (offsets == 0))
    starts = ion.searchsorted(np.arange(centres.size))
    return nearest[ion, 0] + offsets[place], weights[ion, place].astype(np.float32), starts

"""Ion traces from a GC-TOF's spectra, in windows that follow its resolution and its drift."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from airchive.chromatogram import Trace
from airchive.readers.channels import make_trace
from airchive.readers.spectra import Spectra
from airchive.settings.spectra import SpectraSettings
from airchive.spectra.gc.drift import consensus, follow_drift
from airchive.spectra.gc.known import sight_known
from airchive.spectra.gc.strips import Ions, Strips
from airchive.spectra.gc.vote import Kind, Sightings
from airchive.spectra.window import NEIGHBOUR_REACH, find_peaks, refine, window_weights

_RESOLVED = 1.0  # peak widths from which a neighbour can be told from the ion
_COARSE = 2.5  # columns in a width, below which the search pushes close peaks apart
_NARROWEST = 1.7  # columns; of a narrower peak, the share inside a window is not well known

_Array = NDArray[np.float64]


def ion_traces(
    spectra: Spectra, masses: Sequence[float], settings: SpectraSettings
) -> list[Trace | None]:
    """Return each ion's trace, or None for a mass that the file does not cover."""
    ions = Ions.recorded(spectra, np.unique(masses))
    if not len(ions.mass):
        return [None] * len(masses)
    strips = Strips(spectra, ions, settings)
    views = [_Strip(strips, ions, ion) for ion in range(len(ions.mass))]
    edges = strips.sums.edges
    seen = [
        Sightings.of(Kind.LISTED, mass, view.width_ppm, view.stretch, view.ppm)
        for mass, view in zip(ions.mass, views, strict=True)
    ]
    seen.append(sight_known(spectra, strips.survey, strips.width, edges, settings.max_drift))
    found = follow_drift(Sightings.joined(seen), len(edges) - 1, settings.max_drift)
    weights = {
        ion: views[ion].weights(
            found.drift.at(mass), found.own_ppm(mass), consensus(found, mass), settings.window
        )
        for ion, mass in enumerate(ions.mass)
    }
    traces = {
        ions.mass[ion]: make_trace(spectra.seconds, signal, spectra.unit)
        for ion, signal in strips.weighted(weights).items()
    }
    return [traces.get(mass) for mass in masses]


def _filled(values: _Array) -> _Array:
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), known, values[known])


class _Strip:
    """One ion's columns in each stretch of the run. Peaks are placed in ppm from the ion's mass."""

    def __init__(self, strips: Strips, ions: Ions, ion: int) -> None:
        self.total, variance = strips.sums.part(slice(*strips.bounds[ion : ion + 2]))
        self.per_ppm, self.width_ppm = ions.per_ppm[ion], ions.ppm(strips.width)[ion]
        self.width = self.width_ppm * abs(self.per_ppm)
        self.tails = strips.width.tails
        self.half_unit = 0.5e6 / ions.mass[ion] * abs(self.per_ppm)
        self.in_step = ions.column[:, ion] - strips.first[ion]
        edges = strips.sums.edges
        running = np.append(0, np.cumsum(self.in_step * np.diff(ions.edges)))
        self.in_stretch = np.diff(np.interp(edges, ions.edges, running)) / np.diff(edges)
        self.stretch_of_step = np.searchsorted(edges, ions.edges[:-1], side="right") - 1
        self.stretch, column = find_peaks(self.total, variance, self.width)
        if self.width < _COARSE and len(column):
            column = self._sharpened(column)
        self.ppm = (column - self.in_stretch[self.stretch]) / self.per_ppm

    def _sharpened(self, column: _Array) -> _Array:
        """Return the peaks' columns after a joint fit in each stretch."""
        stretches, first, row = np.unique(self.stretch, return_index=True, return_inverse=True)
        number = np.arange(len(row)) - first[row]
        centres = np.full((len(stretches), number.max() + 1), np.nan)
        centres[row, number] = column
        for _ in range(2):
            centres = refine(self.total[stretches], centres, self.width, self.tails)
        return centres[row, number]

    def weights(
        self, drift: _Array, own: _Array, agreed: _Array | None, window: float
    ) -> NDArray[np.float32]:
        """Return the (step, column) weights of the ion's window."""
        has_own = ~np.isnan(own)
        place = drift + _filled(own - drift) if has_own.any() else drift
        peaks = np.column_stack([place, *self._neighbours(place, window)])
        active = has_own | ~np.isnan(peaks[:, 1:]).all(axis=1)
        if active.any():
            origin = self.in_stretch[active, None]
            fitted = refine(
                self.total[active], origin + peaks[active] * self.per_ppm, self.width, self.tails
            )
            peaks[active] = (fitted - origin) / self.per_ppm
        if has_own.any():
            own = np.where(has_own, peaks[:, 0], np.nan) if agreed is None else agreed
            place = drift + _filled(own - drift)
        apart = [_filled(side - place) for side in peaks.T[1:]]
        least = _RESOLVED * self.width_ppm
        sides = [place + np.copysign(np.maximum(np.abs(gap), least), gap) for gap in apart]
        ppm = np.column_stack([place, *sides])[self.stretch_of_step]
        centres = self.in_step[:, None] + ppm * self.per_ppm
        half_window = min(window * max(self.width, _NARROWEST), self.half_unit)
        weights = window_weights(centres, self.width, self.tails, half_window, self.total.shape[1])
        return weights.astype(np.float32)

    def _neighbours(self, place: _Array, window: float) -> list[_Array]:
        """Return for each side that has any the nearest neighbour's ppm by stretch, or NaN."""
        apart = (self.ppm - place[self.stretch]) / self.width_ppm
        sides = []
        for sign in (-1, 1):
            near = (sign * apart >= _RESOLVED) & (sign * apart <= window + NEIGHBOUR_REACH)
            if near.any():
                nearest = np.full(len(place), np.nan)
                np.fmin.at(nearest, self.stretch[near], sign * self.ppm[near])
                sides.append(sign * nearest)
        return sides

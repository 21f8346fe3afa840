"""Ion traces from a GC-TOF's spectra, in windows that follow its resolution and its drift.

1. `strips` reads the file once, keeps the columns around each ion, and sums them in 32 segments.
2. Peaks are found in those sums, near the listed ions and near `known_ions`.
3. `drift_search` and `drift` tell which of those peaks are the ions, and so find the mass drift.
4. Each ion's window is centred on its peak, and is cleared of the nearest neighbour on each side.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from airchive.chromatogram import Trace
from airchive.model import Floats
from airchive.numerics.sequences import fill_gaps
from airchive.readers.channels import make_trace
from airchive.readers.spectra import Spectra
from airchive.settings.spectra import SpectraSettings
from airchive.spectra.gc.drift import follow_drift, place_by_other_ions
from airchive.spectra.gc.drift_search import Candidates, Kind
from airchive.spectra.gc.known_ions import find_known_ions
from airchive.spectra.gc.strips import NEIGHBOUR_REACH, Ions, Strips
from airchive.spectra.parting import PeakGroup, fit_centres
from airchive.spectra.peak_search import find_peaks

_RESOLVED = 1.0  # peak widths from which a neighbour can be told from the ion
_NARROWEST = 1.7  # columns; of a narrower peak, the share inside a window is not well known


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
        Candidates.of(Kind.LISTED, mass, view.width_ppm, view.segment, view.ppm)
        for mass, view in zip(ions.mass, views, strict=True)
    ]
    seen.append(find_known_ions(spectra, strips.survey, strips.shape, edges, settings.max_drift))
    found = follow_drift(Candidates.joined(seen), len(edges) - 1, settings.max_drift)
    weights = {
        ion: views[ion].weights(
            found.drift.ppm(mass),
            found.own_ppm(mass),
            place_by_other_ions(found, mass),
            settings.window,
        )
        for ion, mass in enumerate(ions.mass)
    }
    traces = {
        ions.mass[ion]: replace(
            make_trace(spectra.seconds, signal, spectra.unit), single_ion=spectra.single_ion
        )
        for ion, signal in strips.weighted(weights).items()
    }
    return [traces.get(mass) for mass in masses]


class _Strip:
    """One ion's columns in each segment of the run. Peaks are placed in ppm from the ion's mass."""

    def __init__(self, strips: Strips, ions: Ions, ion: int) -> None:
        self.total, variance = strips.sums.part(slice(*strips.bounds[ion : ion + 2]))
        self.per_ppm, self.width_ppm = ions.per_ppm[ion], ions.width_ppm(strips.shape)[ion]
        self.width = self.width_ppm * abs(self.per_ppm)
        self.shape = strips.shape
        self.half_unit = 0.5e6 / ions.mass[ion] * abs(self.per_ppm)
        self.in_step = ions.column[:, ion] - strips.first[ion]
        edges = strips.sums.edges
        running = np.append(0, np.cumsum(self.in_step * np.diff(ions.edges)))
        self.in_segment = np.diff(np.interp(edges, ions.edges, running)) / np.diff(edges)
        self.segment_of_step = np.searchsorted(edges, ions.edges[:-1], side="right") - 1
        self.segment, column = find_peaks(self.total, variance, self.width)
        self.ppm = (column - self.in_segment[self.segment]) / self.per_ppm

    def weights(
        self, drift: Floats, own: Floats, agreed: Floats | None, window: float
    ) -> NDArray[np.float32]:
        """Return the (step, column) weights that sum the ion.

        The arrays give ppm for each segment: of the `drift`, of the ion's `own` peak (NaN for
        none), and of the place that other ions have `agreed` on, if that overrules its own.
        """
        has_own = ~np.isnan(own)
        place = drift + fill_gaps(own - drift) if has_own.any() else drift
        peaks = np.column_stack([place, *self._neighbours(place, window)])
        active = has_own | ~np.isnan(peaks[:, 1:]).all(axis=1)
        if active.any():
            origin = self.in_segment[active, None]
            fitted = fit_centres(
                self.total[active], origin + peaks[active] * self.per_ppm, self.width, self.shape
            )
            peaks[active] = (fitted - origin) / self.per_ppm
        if has_own.any():
            own = np.where(has_own, peaks[:, 0], np.nan) if agreed is None else agreed
            place = drift + fill_gaps(own - drift)
        apart = [fill_gaps(side - place) for side in peaks.T[1:]]
        least = _RESOLVED * self.width_ppm
        sides = [place + np.copysign(np.maximum(np.abs(gap), least), gap) for gap in apart]
        ppm = np.column_stack([place, *sides])[self.segment_of_step]
        centres = self.in_step[:, None] + ppm * self.per_ppm
        half_window = min(window * max(self.width, _NARROWEST), self.half_unit)
        columns = np.arange(self.total.shape[1], dtype=float)
        group = PeakGroup(columns, 1, centres, self.width, half_window, self.shape)
        return group.weights()[:, 0].astype(np.float32)

    def _neighbours(self, place: Floats, window: float) -> list[Floats]:
        """Return for each side that has any the nearest neighbour's ppm by segment, or NaN."""
        apart = (self.ppm - place[self.segment]) / self.width_ppm
        sides = []
        for sign in (-1, 1):
            near = (sign * apart >= _RESOLVED) & (sign * apart <= window + NEIGHBOUR_REACH)
            if near.any():
                nearest = np.full(len(place), np.nan)
                np.fmin.at(nearest, self.segment[near], sign * self.ppm[near])
                sides.append(sign * nearest)
        return sides

"""Ion traces from a GC-TOF's spectra, in windows that follow its resolution and its drift.

1. `strips` reads the file once, keeps the columns around each ion, and sums them in 32 segments.
2. Peaks are found in those sums, near the listed ions and near `known_ions`.
3. `drift_search` and `drift` tell which of those peaks are the ions, and so find the mass drift.
4. Each ion's window is centred on its peak, and is cleared of its neighbours and their tails.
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
from airchive.spectra.gc.strips import Ions, Strips, neighbour_reach
from airchive.spectra.parting import PeakGroup, fit_centres
from airchive.spectra.peak_search import find_peaks

_RESOLVED = 1.0  # peak widths from which a neighbour can be told from the ion
_TOWERING = 1.0  # widths further from which a neighbour a thousand times the size reaches in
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
            make_trace(spectra.seconds, sums[:, 0], spectra.unit),
            single_ion=spectra.single_ion,
            doubt=sums[:, 1] if sums.shape[1] > 1 else None,
        )
        for ion, sums in strips.weighted(weights).items()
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
        self.height = self.total[self.segment, column.round().astype(int)]
        self.ppm = (column - self.in_segment[self.segment]) / self.per_ppm

    def weights(
        self, drift: Floats, own: Floats, agreed: Floats | None, window: float
    ) -> NDArray[np.float32]:
        """Return the (step, column, kind) weights of the ion, and of any doubt from neighbours.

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
        gaps = [fill_gaps(side - place) / self.width_ppm for side in peaks.T[1:]]
        apart = _spaced(np.column_stack([0 * place, *gaps]))
        ppm = (place[:, None] + apart * self.width_ppm)[self.segment_of_step]
        centres = self.in_step[:, None] + ppm * self.per_ppm
        half_window = min(window * max(self.width, _NARROWEST), self.half_unit)
        columns = np.arange(self.total.shape[1], dtype=float)
        group = PeakGroup(columns, 1, centres, self.width, half_window, self.shape)
        sums = [group.weights()[:, 0], group.doubt_weights()] if gaps else [group.weights()[:, 0]]
        return np.stack(sums, axis=-1, dtype=np.float32)

    def _neighbours(self, place: Floats, window: float) -> list[Floats]:
        """Return neighbours' ppm by segment, or NaN: each side's nearest, and its tallest other."""
        apart = (self.ppm - place[self.segment]) / self.width_ppm
        reach, found = neighbour_reach(self.shape, window) + _TOWERING, []
        for distance in (-apart, apart):
            left = (distance >= _RESOLVED) & (distance <= reach)
            for rank in (distance, -self.height):
                order = np.flatnonzero(left)[np.argsort(rank[left], kind="stable")]
                first = order[np.unique(self.segment[order], return_index=True)[1]]
                if first.size:
                    found.append(np.full(len(place), np.nan))
                    found[-1][self.segment[first]], left[first] = self.ppm[first], False
        return found


def _spaced(apart: Floats) -> Floats:
    """Move (segment, peak) places outwards from the ion at 0, until all can be told apart.

    >>> _spaced(np.array([[0, -0.8, -1.5, 3]]))
    array([[ 0., -1., -2.,  3.]])
    """
    for peak in range(1, apart.shape[1]):
        side = np.copysign(1, apart[:, peak])
        inner = (side[:, None] * apart[:, :peak]).max(axis=1)
        apart[:, peak] = side * np.maximum(side * apart[:, peak], inner + _RESOLVED)
    return apart

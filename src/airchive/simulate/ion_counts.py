"""The ions that a simulated GC-TOF counts: whole spectra of gases, quick enough for an archive."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from molmass import ELECTRON, Formula
from numpy.typing import NDArray

from airchive.model import Floats
from airchive.numerics.peak_shapes import emg
from airchive.simulate.formats import tof_axis

_RAREST = 0.002  # of a fragment; rarer isotopologues are left out
_REACH = 4  # peak widths on each side of a mass, within which its ions arrive
_NO_ION = 1e-3  # expected ions, below which a spectrum is passed over


@dataclass(frozen=True)
class Spectrum:
    """Exact masses, and the size of each in any one unit."""

    mz: Floats
    size: Floats

    @classmethod
    def of(cls, fragments: Mapping[str, float]) -> "Spectrum":
        """Return singly charged fragments, by formula and size, with their natural isotopes.

        >>> spectrum = Spectrum.of({"Cl": 100})
        >>> spectrum.mz.round(4).tolist(), spectrum.size.round().tolist()
        ([34.9683, 36.9654], [76.0, 24.0])
        """
        lines = [
            (line.mass - ELECTRON.mass, size * line.fraction)
            for formula, size in fragments.items()
            for line in Formula(formula).spectrum().values()
            if line.fraction > _RAREST
        ]
        return cls(*np.array(lines).T)


@dataclass(frozen=True)
class Elution:
    """A gas in one run. Its spectrum's sizes are the ions that are expected in the whole peak."""

    spectrum: Spectrum
    retention_time: float


@dataclass(frozen=True)
class Spectrometer:
    """A GC-TOF that records from `start` to `end`, with a spectrum every `interval` (seconds).

    Peaks in time have a `sigma` and an exponential `tail`, in seconds. In mass, the share `skirt`
    of each is in a wider peak on its heavy side. `strays` is the ions that arrive at random, for
    each sample of each spectrum.
    """

    start: float
    end: float
    interval: float = 1.0
    masses: tuple[float, float] = (45.0, 170.0)
    samples: int = 3600
    resolution: float = 1200.0
    sigma: float = 1.8
    tail: float = 0.7
    skirt: float = 0.03
    strays: float = 0.01

    @cached_property
    def axis(self) -> Floats:
        """The mass of each sample, by the stored calibration."""
        return tof_axis(*self.masses, self.samples)

    @cached_property
    def seconds(self) -> Floats:
        """The time of each spectrum."""
        return np.arange(self.start, self.end, self.interval)

    def record(
        self,
        elutions: Sequence[Elution],
        background: Spectrum,
        drift: float,
        random: np.random.Generator,
    ) -> NDArray[np.float32]:
        """Return one run as (spectrum, sample) in ions/s.

        The `background` is in ions/s all through the run. All masses are off by `drift` ppm.
        """
        counts = np.zeros((self.seconds.size, self.samples), np.float32)
        steady = np.full(self.seconds.size, self.interval)
        for spectrum, course in [(background, steady), *map(self._course, elutions)]:
            ions = self._spread(spectrum, drift)
            rows = np.flatnonzero(course * ions.sum() > _NO_ION)
            columns = np.flatnonzero(ions * course.sum() > _NO_ION)
            counts[np.ix_(rows, columns)] += random.poisson(np.outer(course[rows], ions[columns]))
        strays = random.integers(counts.size, size=random.poisson(self.strays * counts.size))
        np.add.at(counts.reshape(-1), strays, np.float32(1))
        return counts / np.float32(self.interval)

    def _course(self, elution: Elution) -> tuple[Spectrum, Floats]:
        """Return the share of a peak that falls into each spectrum."""
        shape = emg(self.seconds - elution.retention_time, self.sigma, self.tail)
        return elution.spectrum, shape * self.interval

    def _spread(self, spectrum: Spectrum, drift: float) -> Floats:
        """Return a spectrum on the mass axis."""
        steps = np.diff(self.axis[-2:])[0]
        reach = int(_REACH * self.axis[-1] / self.resolution / steps) + 1
        mz = spectrum.mz[:, None] * (1 + drift * 1e-6)
        nearest = self.axis.searchsorted(mz)
        inside = ((nearest >= reach) & (nearest < self.samples - reach)).ravel()
        mz, columns = mz[inside], nearest[inside] + np.arange(-reach, reach + 1)
        widths = (self.axis[columns] - mz) * self.resolution / mz
        core, skirt = (np.exp2(-4 * x**2) for x in (widths, (widths - 0.5) / 1.8))
        shape = (1 - self.skirt) * core + self.skirt * skirt / 1.8
        ions = spectrum.size[inside, None] * shape / shape.sum(axis=1, keepdims=True)
        return np.bincount(columns.ravel(), ions.ravel(), self.samples).astype(float)

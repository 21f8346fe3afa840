"""What a candidate may be: its formula from accurate masses, and its name from known spectra."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from airchive.discovery.formulae import Molecule, rank_formulae
from airchive.discovery.matching import UNKNOWN, Library, Match
from airchive.discovery.tracks import Spectrum
from airchive.model import Floats
from airchive.readers.libraries import NamedSpectrum

_LEAST_SCORE = 0.5  # below it, the first formula is more often wrong than right
_FEWEST_IONS = 2  # one ion alone, such as CF3+, fits too many molecules
_FORMULAE = 4


@dataclass(frozen=True)
class Identity:
    """The `molecules` that fit a spectrum, the best first, and the library's `match`."""

    spectrum: Spectrum
    mz_uncertainty: Floats
    molecules: list[Molecule]
    match: Match

    @cached_property
    def best(self) -> Molecule | None:
        """The first molecule, unless it would be a guess."""
        first = self.molecules[0] if self.molecules else None
        is_sound = first and first.score >= _LEAST_SCORE and len(first.fragments) >= _FEWEST_IONS
        return first if is_sound else None

    def columns(self) -> dict[str, object]:
        """Return its part of a row of candidates.csv."""
        others = [one.formula for one in self.molecules if one is not self.best]
        return {
            "formula": self.best.formula if self.best else "",
            "formula_score": round(self.best.score, 3) if self.best else np.nan,
            "other_formulae": " ".join(others),
            "name": self.match.name,
            "name_score": np.nan if self.match.name == UNKNOWN else round(self.match.similarity, 3),
        }

    def fragments(self) -> list[str]:
        """Return each ion's formula, as in "CCl3+", or "CCl3+ (+2)" for a heavier isotope."""
        named = {
            ion.mz: ion.formula + (f" (+{ion.isotope})" if ion.isotope else "")
            for ion in (self.best.fragments if self.best else ())
        }
        return [named.get(mz, "") for mz in self.spectrum.mz.tolist()]


@dataclass(frozen=True)
class Identifier:
    """What is known of an instrument's spectra.

    Attributes:
        calibration_ppm: the uncertainty of its mass axis. With NaN there are no formulae.
        mz_range: the masses that it records.
        library: the user's spectra.
        listed: those of the listed gases, as it measures them.
    """

    calibration_ppm: float
    mz_range: tuple[float, float]
    library: Library
    listed: Library

    def identify(self, spectrum: Spectrum) -> Identity:
        """Return what a spectrum may be. A listed gas's, at another time, is only "like" it."""
        match = self.library.match(spectrum.mz, spectrum.intensity, self.mz_range)
        if match.name == UNKNOWN:
            alike = self.listed.match(spectrum.mz, spectrum.intensity)
            match = (
                match if alike.name == UNKNOWN else Match(f"like {alike.name}", alike.similarity)
            )
        uncertainty = np.hypot(spectrum.mz_scatter, 1e-6 * self.calibration_ppm * spectrum.mz)
        if spectrum.is_nominal or np.isnan(self.calibration_ppm):
            return Identity(spectrum, np.full(spectrum.mz.size, np.nan), [], match)
        molecules = rank_formulae(spectrum.mz, spectrum.intensity, uncertainty, _FORMULAE)
        return Identity(spectrum, uncertainty, molecules, match)


def library_of(table: pd.DataFrame | None) -> Library:
    """Return the library of a table of `name` and `peaks`: masses, then their areas, as text."""
    rows = [] if table is None else zip(table["name"], table["peaks"], strict=True)
    return Library(
        [
            NamedSpectrum(name, *np.array(peaks.split(), float).reshape(2, -1))
            for name, peaks in rows
        ]
    )

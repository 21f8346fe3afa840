"""Naming a spectrum from a library of named ones, or saying that it is unknown."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from airchive.model import Floats, Indices
from airchive.readers.libraries import NamedSpectrum

UNKNOWN = "unknown"
LEAST_SIMILARITY = 0.9  # different gases seldom reach it, unless they are isomers or homologues
LEAST_SHARED_MASSES = 3  # with fewer, any gas with the same base peak looks alike
TIE = 0.02  # instruments differ by this much, so names that are closer cannot be told apart
MOST_TIED = 3
_HEAVIEST = 2000  # in u; peaks beyond it are not compared


@dataclass(frozen=True)
class Match:
    """What a library says of a spectrum.

    Attributes:
        name: "unknown", a gas, or a few that fit equally well, as in "m-xylene or p-xylene".
        similarity: That of the nearest spectrum, from 0 to 1, whether or not it is named.
        formula: The library's, or "" if it gives none or the names differ in it.
    """

    name: str
    similarity: float
    formula: str = ""


class Library:
    """Named spectra, ready to be compared with many others.

    The similarity is the cosine of √area at unit mass, Σ√(a·b) / √(Σa · Σb). The root keeps the
    base peak from deciding alone (Stein and Scott 1994).

    >>> library = Library([NamedSpectrum("CF4", np.array([31, 50, 69]), np.array([5, 12, 100]))])
    >>> library.match([30.998, 49.996, 68.995], [4, 10, 100]).name
    'CF4'
    >>> library.match([30.998, 49.996, 68.995, 118.991], [4, 10, 100, 60]).name
    'unknown'
    """

    def __init__(self, spectra: Sequence[NamedSpectrum]) -> None:
        self._spectra = spectra
        rows = np.repeat(np.arange(len(spectra)), [len(spectrum.mz) for spectrum in spectra])
        masses = _nominal(np.concatenate([[], *(spectrum.mz for spectrum in spectra)]))
        areas = np.concatenate([[], *(spectrum.area for spectrum in spectra)])
        kept = areas > 0
        shape = len(spectra), _HEAVIEST + 1
        self._areas = csr_array((areas[kept], (rows[kept], masses[kept])), shape)
        self._roots, self._present = self._areas.sqrt(), self._areas.sign()

    def match(
        self, mz: ArrayLike, area: ArrayLike, mz_range: tuple[float, float] = (0, np.inf)
    ) -> Match:
        """Name a spectrum, leaving out the library's peaks outside the `mz_range` scanned.

        A gas with most of its signal outside that range is not named.
        """
        masses, area = np.arange(_HEAVIEST + 1), np.asarray(area, float)
        low, high = _nominal(np.array(mz_range, float))
        scanned = ((masses >= low) & (masses <= high) & (masses < _HEAVIEST)).astype(float)
        own = scanned * np.bincount(
            _nominal(np.asarray(mz, float)[area > 0]), area[area > 0], len(masses)
        )
        if not (own.any() and self._spectra):
            return Match(UNKNOWN, 0.0)
        within = self._areas @ scanned
        norms = np.sqrt(within * own.sum())
        similarity = self._roots @ np.sqrt(own) / np.where(norms > 0, norms, np.inf)
        can_tell = self._present @ np.sign(own) >= LEAST_SHARED_MASSES
        can_tell &= within >= self._areas.sum(axis=1) / 2
        best = float(similarity.max())
        if not (can_tell & (similarity >= max(LEAST_SIMILARITY, best - TIE))).any():
            return Match(UNKNOWN, best)
        order = np.argsort(-similarity, kind="stable")
        tied = [self._spectra[i] for i in order[similarity[order] >= best - TIE]]
        names = list({gas.name.casefold(): gas.name for gas in tied}.values())
        if len(names) > MOST_TIED:
            return Match(UNKNOWN, best)
        formulae = {gas.formula for gas in tied}
        return Match(" or ".join(names), best, formulae.pop() if len(formulae) == 1 else "")


def _nominal(mz: Floats) -> Indices:
    """Round to unit mass, from 0.4 below, as for Br4, to 0.6 above, as for long alkanes."""
    return np.floor(np.clip(mz, 0, _HEAVIEST) + 0.4).astype(np.intp)

"""Ions that EI spectra of air commonly hold. They show the mass drift, whatever is listed."""

import re
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
from molmass import ELECTRON, ELEMENTS

from airchive.model import Bools, Floats, Indices
from airchive.readers.spectra import Spectra
from airchive.spectra.gc.drift_search import BEYOND, Candidates, Kind
from airchive.spectra.gc.strips import width_in_ppm
from airchive.spectra.line_shape import LineShape
from airchive.spectra.peak_search import find_peaks
from airchive.spectra.sums import Sums

# Air, water and a column's siloxanes. Hardly any other ion lies near these.
_BACKGROUND = "H2O N2 O2 Ar CO2 C3H9Si C5H15O3Si3 C7H21O4Si4"
_FRAGMENTS = """
    CF CF2 CCl CCl2 CFCl CHCl CBr Cl HCl Br I CH3Cl CH3Br CH3I CH2Cl2 CH2Br2
    C2F4 C2F5 C3F3 C3F5 C3F7 C4F9 C5F10N C2HF4 C2H2F3 C2H3F2 C2H4F C3H2F3 C3H2F4 C3HF6
    C2F4Cl C2F3Cl2 C2F4Br C2H3FCl C2H3Cl2 C2H2Cl2 C2H3Cl C2Cl2 C2Cl3 C2Cl4 C2HCl2 C2HCl3
    SF3 SF5 SO2 SO2F SO2F2 COS CS2 C2H6S NF2 C2H3O C3H6O C6H5 C6H6 C7H7 C7H8 C8H9 C8H10
"""
_MINOR = 0.15  # of the commonest isotope or isotopologue; rarer ones are left out
_SIGNIFICANCE = (
    8  # standard deviations, so that no stray ions pass for a peak anywhere in the spectra
)
_SEARCHED = 40  # nominal masses, the tallest, besides those of the background


def _isotopologues(formula: str) -> list[float]:
    """Return the m/z of a singly charged ion's common isotopologues."""
    shares = {-ELECTRON.mass: 1.0}
    for symbol, count in re.findall(r"([A-Z][a-z]?)(\d*)", formula):
        isotopes = ELEMENTS[symbol].isotopes.values()
        common = [isotope for isotope in isotopes if isotope.abundance > _MINOR]
        for _ in range(int(count or 1)):
            before, shares = shares, {}
            for mass, share in before.items():
                for isotope in common:
                    heavier = round(mass + isotope.mass, 7)
                    shares[heavier] = shares.get(heavier, 0) + share * isotope.abundance
    return [mass for mass, share in shares.items() if share >= _MINOR * max(shares.values())]


@cache
def known_ions() -> tuple[Floats, Bools]:
    """Return the ions' m/z in order, and which of them are background."""
    methyls = combinations_with_replacement(["H", "F", "Cl", "Br"], 3)
    formulas = [*_FRAGMENTS.split(), *("C" + "".join(atoms) for atoms in methyls)]
    formulas += [f"C{n}H{2 * n + extra}" for n in range(2, 10) for extra in (-3, -1, 0, 1)]
    background, others = (
        np.round([mass for formula in group for mass in _isotopologues(formula)], 4)
        for group in (_BACKGROUND.split(), formulas)
    )
    mass = np.union1d(background, others[~np.isin(others.round(), background.round())])
    return mass, np.isin(mass, background)


def find_known_ions(
    spectra: Spectra, survey: Sums, shape: LineShape, edges: Indices, max_drift: float
) -> Candidates:
    """Return the peaks of a survey that may be known ions, in the segments that have `edges`."""
    mass, is_background = known_ions()
    middles = (survey.edges[1:] + survey.edges[:-1]) // 2
    column, per_ppm = spectra.column(mass, middles[:, None]), spectra.columns_per_ppm(mass)
    has = np.isfinite(column).all(axis=0) & np.isfinite(per_ppm)
    mass, is_background, column, per_ppm = (
        mass[has],
        is_background[has],
        column[:, has],
        per_ppm[has],
    )
    ppm_width, reach = width_in_ppm(shape, mass, per_ppm), max_drift + BEYOND
    room = (reach + 2 * ppm_width) * np.abs(per_ppm) + 2
    low, high = (column.min(axis=0) - room).clip(0), column.max(axis=0) + room
    tallest, strips = np.nan_to_num(survey.total.max(axis=0)), []
    for ions in np.split(np.arange(len(mass)), np.flatnonzero(np.diff(mass.round())) + 1):
        if len(ions):
            strip = slice(int(low[ions].min()), int(high[ions].max()) + 1)
            height = np.inf if is_background[ions[0]] else np.ptp(tallest[strip])
            strips.append((height, ions, strip))
    strips.sort(key=lambda entry: -entry[0])
    segment_of, found = np.searchsorted(edges, middles, side="right") - 1, []
    for _, ions, strip in strips[: _SEARCHED + is_background.sum()]:
        columns_wide = ppm_width[ions[0]] * abs(per_ppm[ions[0]])
        segment, at = find_peaks(*survey.part(strip), columns_wide, _SIGNIFICANCE)
        ppm = ((strip.start + at)[:, None] - column[segment][:, ions]) / per_ppm[ions]
        peak, which = np.nonzero(np.abs(ppm) <= reach)
        kind = Kind.BACKGROUND if is_background[ions[0]] else Kind.FRAGMENT
        ion = ions[which]
        found.append(
            Candidates.of(
                kind, mass[ion], ppm_width[ion], segment_of[segment[peak]], ppm[peak, which]
            )
        )
    return Candidates.joined(found)

"""Choosing the references, and settling each compound's ECN."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from airchive.methods.ecn.carbon import (
    CarbonResponse,
    ReferenceTank,
    bracketed,
    internal,
    reference_tank,
)
from airchive.methods.ecn.contents import Contents
from airchive.methods.ecn.measured import MeasuredEcn, measure_ecns
from airchive.model import Bools, Floats
from airchive.settings.responses import ResponseSettings

_OCTANE = 8


@dataclass
class CarbonNumbers:
    """Each compound's ECN and its relative uncertainty, with what they rest on.

    `sources` are the standards that hold references. `from_measurement` has the compounds whose ECN
    is the measured one. A reference's is not, since it defines the carbon response.
    """

    ecn: Floats
    ecn_uncertainties: Floats
    carbon: CarbonResponse
    sources: list[ReferenceTank] = field(default_factory=list)
    measured: dict[int, MeasuredEcn] = field(default_factory=dict)
    from_measurement: set[int] = field(default_factory=set)

    @property
    def references(self) -> list[int]:
        """The compounds that serve as a reference in any standard."""
        return sorted({i for source in self.sources for i in source.references})


def assign_ecns(
    contents: Contents, precision: Floats, bracketing: ResponseSettings
) -> CarbonNumbers:
    """Give each compound its measured ECN where a standard holds it, and else its theoretical one.

    Standards with n-octane come first, then those with other n-alkanes, then the rest. So an ECN
    that was measured against n-octane can serve as the reference of a later standard.
    """
    theory, settings = contents.theory, contents.settings
    ecn = theory["ecn"].to_numpy(float, copy=True)
    ecn_uncertainties = np.full(len(ecn), settings.theory_uncertainty)
    numbers = CarbonNumbers(ecn, ecn_uncertainties, CarbonResponse.unknown(len(precision)))
    by_definition = theory["n_alkane"].to_numpy(bool)
    for rank in _tanks_by_reference(contents, ecn):
        for tank, references in rank.items():
            ecn_uncertainties[
                [i for i in references if by_definition[i] and i not in numbers.measured]
            ] = 0
            _add_source(numbers, contents, tank, references, precision, bracketing)
        _take_measurements(
            numbers, measure_ecns(contents, numbers.sources, numbers.carbon, precision)
        )
    return numbers


def _tanks_by_reference(contents: Contents, ecn: Floats) -> Iterator[dict[str, list[int]]]:
    """Yield standards and their references, best first. `ecn` gains values between the ranks."""
    settings, theory = contents.settings, contents.theory
    alkane = theory["n_alkane"].to_numpy(bool)
    choices = [alkane & (theory["carbon_number"].to_numpy() == _OCTANE), alkane, alkane | True]
    if settings.reference:
        choices = [np.isin(contents.names, settings.reference)]
    waiting = list(contents.injections)
    if added := settings.internal_standard:
        best = next(filter(None, (_references(contents, added, c, ecn) for c in choices)), [])
        waiting = [added, *(tank for tank in waiting if tank != added)]
        choices = [np.isin(range(len(ecn)), best)]
    for choice in choices:
        rank = {t: found for t in waiting if (found := _references(contents, t, choice, ecn))}
        waiting = [tank for tank in waiting if tank not in rank]
        if rank:
            yield rank


def _references(contents: Contents, tank: str, choice: Bools, ecn: Floats) -> list[int]:
    """Return the chosen compounds that have an ECN, a value in the standard, and a peak there."""
    wanted, rows = choice & np.isfinite(ecn), contents.holding(tank)
    return [i for i in contents.held(tank) if wanted[i] and contents.usable(i, rows).any()]


def _add_source(
    numbers: CarbonNumbers,
    contents: Contents,
    tank: str,
    references: list[int],
    precision: Floats,
    bracketing: ResponseSettings,
) -> None:
    added = contents.settings.internal_standard
    source = reference_tank(contents, tank, references, numbers.ecn, numbers.ecn_uncertainties)
    place = len(numbers.sources)
    numbers.sources.append(source)
    if added in (None, tank):
        span, value, random, flag = (
            internal(contents, source, precision)
            if added
            else bracketed(contents, source, bracketing)
        )
        numbers.carbon.fill(span, place, value, random, flag)


def _take_measurements(numbers: CarbonNumbers, measured: dict[int, MeasuredEcn]) -> None:
    """Let measured ECNs outrank theory, but leave alone those that sources already rest on."""
    references = numbers.references
    for i, found in measured.items():
        if i not in references:
            numbers.ecn[i], numbers.ecn_uncertainties[i] = (
                found.ecn,
                found.uncertainty(numbers.sources),
            )
            numbers.from_measurement.add(i)
        if i not in references or i not in numbers.from_measurement:
            numbers.measured[i] = found

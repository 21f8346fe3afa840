"""Choosing the references, and settling each compound's ECN."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from airchive.methods.ecn.carbon import (
    CarbonResponse,
    Source,
    bracketed,
    internal,
    new_source,
)
from airchive.methods.ecn.contents import Contents
from airchive.methods.ecn.measured import Measured, measure
from airchive.model import Bools, Floats
from airchive.settings.responses import ResponseSettings

_OCTANE = 8


@dataclass
class Numbers:
    """Each compound's ECN and its relative uncertainty `doubt`, with the evidence.

    `from_measurement` holds those in `measured` whose ECN is the measured one: not a reference's,
    which defines the carbon response.
    """

    ecn: Floats
    doubt: Floats
    carbon: CarbonResponse
    sources: list[Source] = field(default_factory=list)
    measured: dict[int, Measured] = field(default_factory=dict)
    from_measurement: set[int] = field(default_factory=set)

    @property
    def references(self) -> list[int]:
        """The compounds that serve as a reference in any standard."""
        return sorted({i for source in self.sources for i in source.references})


def settle(contents: Contents, precision: Floats, bracketing: ResponseSettings) -> Numbers:
    """Work from the standards with the best references to those with the worst.

    So a compound that was measured against n-octane serves with that ECN in a later standard.
    """
    theory, settings = contents.theory, contents.settings
    ecn = theory["ecn"].to_numpy(float, copy=True)
    doubt = np.full(len(ecn), settings.theory_uncertainty)
    numbers = Numbers(ecn, doubt, CarbonResponse.unknown(len(precision)))
    by_definition = theory["n_alkane"].to_numpy(bool)
    for rank in _ranks(contents, ecn):
        for tank, references in rank.items():
            doubt[[i for i in references if by_definition[i] and i not in numbers.measured]] = 0
            _add_source(numbers, contents, tank, references, precision, bracketing)
        _take_measurements(numbers, measure(contents, numbers.sources, numbers.carbon, precision))
    return numbers


def _ranks(contents: Contents, ecn: Floats) -> Iterator[dict[str, list[int]]]:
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
    numbers: Numbers,
    contents: Contents,
    tank: str,
    references: list[int],
    precision: Floats,
    bracketing: ResponseSettings,
) -> None:
    added = contents.settings.internal_standard
    source = new_source(contents, tank, references, numbers.ecn, numbers.doubt)
    place = len(numbers.sources)
    numbers.sources.append(source)
    if added in (None, tank):
        span, value, random, flag = (
            internal(contents, source, precision)
            if added
            else bracketed(contents, source, bracketing)
        )
        numbers.carbon.fill(span, place, value, random, flag)


def _take_measurements(numbers: Numbers, measured: dict[int, Measured]) -> None:
    """Let measured ECNs outrank theory, but leave alone those that sources already rest on."""
    references = numbers.references
    for i, found in measured.items():
        if i not in references:
            numbers.ecn[i], numbers.doubt[i] = found.ecn, found.uncertainty(numbers.sources)
            numbers.from_measurement.add(i)
        if i not in references or i not in numbers.from_measurement:
            numbers.measured[i] = found

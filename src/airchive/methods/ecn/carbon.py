"""The FID's carbon response S = R / (χ · ECN), from the reference compounds."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from airchive.flags import Flag
from airchive.methods.ecn.contents import Contents
from airchive.model import Bools, Flags, Floats, Indices, flag_where, has_flag
from airchive.numerics.statistics import mean, median, ratio
from airchive.responses.bracket import bracket
from airchive.settings.responses import ResponseSettings


@dataclass
class ReferenceTank:
    """A standard and the references in it. Uncertainties and `spread` are relative.

    `weights` turn each reference's R/χ into the mean S, so that S does not step where one of them
    is missing. `uncertainty` is that of S over the standard's injections, from the references'
    values and ECNs, and `ecn_uncertainty` is the ECNs' part. `spread` is the standard deviation of
    the references' own S.
    """

    tank: str
    references: list[int]
    weights: Floats
    uncertainty: float
    ecn_uncertainty: float
    spread: float


@dataclass
class CarbonResponse:
    """S at each injection, its relative random uncertainty, its flag, and its source (−1: none)."""

    value: Floats
    random: Floats
    flag: Flags
    source: Indices

    @classmethod
    def unknown(cls, count: int) -> Self:
        """Return it for injections that no standard brackets."""
        gap = np.full(count, Flag.STANDARD_GAP, np.int32)
        return cls(np.full(count, np.nan), np.full(count, np.nan), gap, np.full(count, -1))

    def fill(self, rows: slice, source: int, value: Floats, random: Floats, flag: Flags) -> None:
        """Take another source's S where it is better than what there is: valid, or there at all."""
        better = np.isfinite(value) & (
            np.isnan(self.value[rows]) | ((flag == 0) & (self.flag[rows] != 0))
        )
        better |= self.source[rows] < 0
        self.source[rows][better] = source
        for own, new in ((self.value, value), (self.random, random), (self.flag, flag)):
            own[rows][better] = new[better]


def mean_where(values: Floats, where: Bools) -> Floats:
    """Return each row's mean over some of its columns, or NaN if there are none."""
    return ratio(np.where(where, values, 0).sum(axis=1), where.sum(axis=1))


def _stated(contents: Contents, tank: str, references: list[int], rows: Indices | slice) -> Floats:
    return np.column_stack([contents.mole_fraction(tank, i, rows).value for i in references])


def value_uncertainty(
    contents: Contents, tank: str, references: list[int], rows: Indices
) -> Floats:
    """Return the mean relative uncertainty of the references' values, at some injections."""
    held = [contents.mole_fraction(tank, i, rows) for i in references]
    return mean(np.array([one.relative_uncertainty for one in held]))


def _signals(contents: Contents, tank: str, references: list[int], rows: Indices | slice) -> Floats:
    signals = [
        np.where(contents.usable(i, rows), contents.signal(tank, i, rows), np.nan)
        for i in references
    ]
    return np.column_stack(signals)


def reference_tank(
    contents: Contents, tank: str, references: list[int], ecn: Floats, ecn_uncertainties: Floats
) -> ReferenceTank:
    """Compare a standard's references with each other, over the injections that hold it.

    `ecn` and the relative `ecn_uncertainties` are those of all compounds. The values in one
    standard are taken to share their error, and ECNs to have independent ones.
    """
    rows = contents.holding(tank)
    signal = _signals(contents, tank, references, rows) / ecn[references]
    impure = np.column_stack([contents.impurity_signal(tank, i, rows) for i in references])
    purity = np.nan_to_num(median(signal / (signal + impure)), nan=1.0)
    carbon = signal / (purity * _stated(contents, tank, references, rows))
    leader = carbon[:, np.isfinite(carbon).sum(axis=0).argmax()]
    relative = median(carbon / leader[:, None])
    seen = np.isfinite(relative)
    count = max(int(seen.sum()), 1)
    relative = np.where(seen, relative * count / (relative[seen].sum() or 1), 1.0)
    spread = float(np.std(relative[seen], ddof=1)) if count > 1 else 0.0
    of_values = mean(value_uncertainty(contents, tank, references, rows))
    of_ecns = max(
        np.linalg.norm(ecn_uncertainties[references]) / len(references), spread / count**0.5
    )
    weights = 1 / (purity * ecn[references] * relative)
    return ReferenceTank(
        tank, references, weights, float(np.hypot(of_values, of_ecns)), of_ecns, spread
    )


def same_injection(contents: Contents, source: ReferenceTank, rows: Indices | slice) -> Floats:
    """Return S from the references' own peaks, in injections that hold the source (eq. 4)."""
    signal = _signals(contents, source.tank, source.references, rows)
    carbon = signal * source.weights / _stated(contents, source.tank, source.references, rows)
    return mean(carbon, axis=1)


def internal(
    contents: Contents, source: ReferenceTank, precision: Floats
) -> tuple[slice, Floats, Floats, Flags]:
    """Return rows, S, its random uncertainty and its flag, for a standard in every injection."""
    value = same_injection(contents, source, slice(None))
    random = precision[:, source.references].mean(axis=1)
    return slice(None), value, random, flag_where(np.isnan(value), Flag.NO_REFERENCE)


def bracketed(
    contents: Contents, source: ReferenceTank, bracketing: ResponseSettings
) -> tuple[slice, Floats, Floats, Flags]:
    """Return rows, S, its random uncertainty and its flag, between a standard's injections (eq. 3).

    With several references, a flag counts where at least half of those with a response have it.
    """
    tank, references = source.tank, source.references
    found = bracket(contents.for_bracketing(tank, references), tank, bracketing)
    carbon = found.response * source.weights / _stated(contents, tank, references, found.rows)
    there = carbon > 0
    flag = flag_where(~there.any(axis=1), Flag.STANDARD_GAP)
    for bit in (Flag.STANDARD_GAP, Flag.STANDARD_JUMP):
        flag |= flag_where(mean_where(has_flag(found.flag, bit).astype(float), there) >= 0.5, bit)
    sound = there & (found.flag == 0)
    used = np.where(((flag == 0) & sound.any(axis=1))[:, None], sound, there)
    return found.rows, mean_where(carbon, used), mean_where(found.uncertainty, used), flag

"""Effective carbon numbers as the instrument measures them in its standards."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from airchive.methods.ecn.carbon import CarbonResponse, ReferenceTank, same_injection
from airchive.methods.ecn.contents import Contents
from airchive.model import Floats


@dataclass(frozen=True)
class MeasuredEcn:
    """A compound's measured ECN. Uncertainties are relative.

    `own_uncertainty` leaves out that of the references, because it cancels in air that is
    calibrated against the same standard. `shares` is each source's weight in the mean.
    """

    ecn: float
    rsd: float
    count: int
    purity: float
    own_uncertainty: float
    shares: Floats
    scales: list[str]

    def share(self, source: int) -> float:
        """Return a source's weight in the mean."""
        return float(self.shares[source]) if source < len(self.shares) else 0.0

    def uncertainty(self, sources: list[ReferenceTank], without: int | None = None) -> float:
        """Return the uncertainty of the ECN, if need be `without` what one source adds to it."""
        parts = [self.share(k) * one.uncertainty for k, one in enumerate(sources) if k != without]
        return float(np.linalg.norm([self.own_uncertainty, *parts]))


@dataclass
class _Injections:
    ecns: list[Floats] = field(default_factory=list)
    purities: list[Floats] = field(default_factory=list)
    sources: list[np.ndarray] = field(default_factory=list)
    noise: list[Floats] = field(default_factory=list)
    uncertainties: list[float] = field(default_factory=list)
    scales: set[str] = field(default_factory=set)


def measure_ecns(
    contents: Contents, sources: list[ReferenceTank], carbon: CarbonResponse, precision: Floats
) -> dict[int, MeasuredEcn]:
    """Return ECN_i = R_i / (χ_i · S) for each compound that a standard holds (eq. 3 and 4).

    S is that of the same injection where the standard holds references, and else the bracketed
    one. χ_i is the stated amount, less the impurities.
    """
    places = {source.tank: place for place, source in enumerate(sources)}
    found: dict[int, _Injections] = defaultdict(_Injections)
    for tank, rows in contents.injections.items():
        response = np.where(carbon.flag[rows] == 0, carbon.value[rows], np.nan)
        origin, noise = carbon.source[rows], carbon.random[rows]
        if tank in places:
            source = sources[places[tank]]
            response = same_injection(contents, source, rows)
            origin = np.full(len(rows), places[tank])
            noise = precision[rows][:, source.references].mean(axis=1)
        for i in contents.held(tank):
            held = contents.mole_fraction(tank, i, rows)
            stated = held.value
            pure = stated - contents.impurity_signal(tank, i, rows) / response
            good = contents.usable(i, rows) & (pure > 0)
            if good.any():
                evidence = found[i]
                evidence.ecns.append(contents.signal(tank, i, rows)[good] / (pure * response)[good])
                evidence.purities.append((pure / stated)[good])
                evidence.sources.append(origin[good])
                evidence.noise.append(np.hypot(precision[rows, i], noise)[good])
                evidence.uncertainties.append(float(held.relative_uncertainty[good].mean()))
                evidence.scales.add(contents.scale(tank, i))
    return {i: _summary(found[i], len(sources)) for i in sorted(found)}


def _summary(evidence: _Injections, source_count: int) -> MeasuredEcn:
    """Average all injections. Scatter beyond their noise, as from a decay, stays in full."""
    ecns = np.concatenate(evidence.ecns)
    count, mean = len(ecns), float(ecns.mean())
    rsd = float(ecns.std(ddof=1)) / mean if count > 1 else np.nan
    noise = float(np.mean(np.nan_to_num(np.concatenate(evidence.noise)) ** 2))
    scatter = rsd**2 if count > 2 else np.fmax(rsd**2, noise)
    weights = np.array([len(part) for part in evidence.ecns]) / count
    of_values = np.sum((weights * evidence.uncertainties) ** 2)
    return MeasuredEcn(
        ecn=mean,
        rsd=rsd,
        count=count,
        purity=float(np.concatenate(evidence.purities).mean()),
        own_uncertainty=float(np.sqrt(of_values + scatter / count + max(scatter - noise, 0))),
        shares=np.bincount(np.concatenate(evidence.sources), minlength=source_count) / count,
        scales=sorted(evidence.scales),
    )


def relative_difference(measured: Floats, reference: Floats) -> Floats:
    """Return ΔECN = (measured − reference) / reference (Faiola et al., 2012, eq. 5).

    >>> round(relative_difference(7.58, 9.7), 4)
    -0.2186
    """
    return (measured - reference) / reference

"""One compound's values in all tanks, from all comparisons at once.

    ln rᵢⱼ(t) = ln Cᵢ(t) − ln Cⱼ(t)        ln Cᵢ(t) = b₀ + b₁x + b₂x²

An anchor's ln C is that of its assigned value, plus terms that its uncertainty keeps near zero. So
the anchors are observations too: loops close, and each tank gets an uncertainty.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from airchive.model import Floats
from airchive.numerics.statistics import median
from airchive.settings.transfer import TransferSettings
from airchive.standards.anchors import Anchor
from airchive.standards.assigned import Assigned
from airchive.standards.drift import chains_from, find_drifts
from airchive.standards.links import FINEST, Link

_FREE = 1e3  # the prior uncertainty of a term that only the comparisons set
_MISMATCH_SIGMAS = 4.0  # rare enough among the links and anchors of 40 compounds
_CURVE_PASSES = 8  # to invert the curve; each gains about a digit
_AS_SUSPECT = 0.9  # Members of one loop share its mismatch, and none can be singled out.


class DetectorCurve(NamedTuple):
    """What is known beforehand of ln C = m·ρ + a₂ρ² + a₃ρ³, where ρ = ln R about a middle tank."""

    exponent: float
    uncertainties: tuple[float, ...]


PROPORTIONAL = DetectorCurve(1.0, ())
UNKNOWN_CURVE = DetectorCurve(1.0, (0.15, 0.05, 0.02))
"""An ECD's exponent lies between 1 and 1.3."""


class Mismatch(NamedTuple):
    """Anchors and links that contradict each other, and by how much, as a fraction."""

    anchors: list[str]
    links: list[Link]
    size: float

    @property
    def share(self) -> float:
        """The relative uncertainty that it adds to each member."""
        return float(self.size / np.sqrt(len(self.anchors) + len(self.links)))


@dataclass(frozen=True)
class _Term:
    """A part of a tank's ln C: a coefficient times (t − centre)^power, level beyond its `reach`."""

    tank: str
    power: int
    centre: float
    prior: float
    reach: tuple[float, float] = (-np.inf, np.inf)


class JointFit:
    """The fit of all tanks that are linked to an anchor.

    Its parameters are the tanks' terms, an offset for each link, and the detector's curve. Of two
    `anchors` that move apart, the later in the dictionary is taken to drift. `correlation` is the
    share of the anchors' variance that they have in common.
    """

    def __init__(
        self,
        links: list[Link],
        anchors: dict[str, Anchor],
        settings: TransferSettings,
        curve: DetectorCurve = PROPORTIONAL,
        correlation: float = 0.0,
    ) -> None:
        self.anchors, self.chains = anchors, chains_from(list(anchors), links)
        self.is_proportional = curve == PROPORTIONAL
        links = [link for link in links if not (link.volume_level and self.is_proportional)]
        self.links = [link for link in links if link.tank in self.chains]
        self.drifts = find_drifts(list(self.chains), self.links, anchors, settings.min_drift)
        self._correlation = min(correlation, 1 - FINEST)
        self._terms = [term for tank in self.chains for term in self._terms_of(tank)]
        self._levels = [i for i, t in enumerate(self._terms) if t.power == 0 and t.tank in anchors]
        sizes = [link.year.size for link in self.links]
        wander = [self._wander(link) for link in self.links]
        self._sigma = np.hypot(
            self._joined([k.sigma for k in self.links]), np.repeat(wander, sizes)
        )
        self._observed = self._joined([self._beyond_assigned(link) for link in self.links])
        offsets = np.repeat(np.eye(len(sizes)), sizes, axis=0)
        self._design = np.hstack([self._columns(self._terms), offsets])
        self._prior = np.array([*(term.prior for term in self._terms), *np.fmax(wander, FINEST)])
        self._add_curve(curve)
        self._solve()
        self.mismatches = self._widen_mismatches()
        self._allow_for_hidden_drift(settings.possible_drift)

    def at(self, tank: str, year: Floats) -> Assigned:
        """Return what the fit makes of a tank at these times, in years since 1970."""
        row, hidden = (_rows(terms, tank, year) for terms in (self._terms, self._hidden))
        own, drift = slice(len(self._terms)), self.drifts[tank]
        variance = np.sum(row @ self._covariance[own, own] * row, axis=1) + drift.wander**2
        variance += (row @ self._leak[own] - hidden) ** 2 @ self._hidden_variance
        value = np.exp(self._assigned_level(tank, year) + row @ self._coefficients[own])
        return Assigned(value, value * np.sqrt(variance))

    def response_ratio(self, tank: str, reference: str, year: Floats) -> Floats:
        """Return the ratio of two tanks' responses that their fitted values would give."""
        top, bottom = (np.log(self.at(name, year).value) for name in (tank, reference))
        if self.is_proportional:
            return np.exp(top - bottom)
        shape = self._coefficients[len(self._terms) + len(self.links) :]
        below, step = self._response_level(reference, year), top - bottom
        for _ in range(_CURVE_PASSES):
            step = (top - bottom - _bend(below, step, shape.size) @ shape) / self._exponent
        return np.exp(step)

    def shares(self, tank: str) -> dict[str, float]:
        """Return by what share of an anchor's revision the tank's value would follow it."""
        level = next(i for i, term in enumerate(self._terms) if term.tank == tank)
        follows = (self._covariance[level] @ self._prior_weight)[self._levels]
        return dict(zip(self.anchors, follows.tolist(), strict=True))

    @property
    def exponent_uncertainty(self) -> float:
        """How well the detector's exponent is known after the fit; 0 if it was not fitted."""
        first = len(self._terms) + len(self.links)
        return float(np.sqrt(np.diag(self._covariance)[first:][:1].sum()))

    def _terms_of(self, tank: str) -> list[_Term]:
        drift = self.drifts[tank]
        powers = range(1, drift.coefficients.size + 1)
        found = [_Term(tank, power, drift.centre, _FREE, drift.reach) for power in powers]
        if tank not in self.anchors:
            return [_Term(tank, 0, drift.centre, _FREE), *found]
        anchor = self.anchors[tank]
        priors = anchor.relative_uncertainties
        priors[0] = np.hypot(priors[0], drift.change)  # When did it hold its assigned value?
        stated = [_Term(tank, p, anchor.centre, max(u, FINEST)) for p, u in enumerate(priors)]
        return [stated[0], *found, *stated[1 + len(found) :]]

    def _wander(self, link: Link) -> float:
        """A link wanders as the one of its tanks that is farther from the anchors."""
        return self.drifts[max(link.tank, link.reference, key=list(self.chains).index)].wander

    def _assigned_level(self, tank: str, year: Floats) -> Floats:
        return np.log(self.anchors[tank].at(year).value) if tank in self.anchors else 0 * year

    def _beyond_assigned(self, link: Link) -> Floats:
        tank, reference = (self._assigned_level(t, link.year) for t in (link.tank, link.reference))
        return link.level - tank + reference

    @staticmethod
    def _joined(parts: list[Floats]) -> Floats:
        return np.concatenate([[], *parts])

    def _columns(self, terms: list[_Term]) -> Floats:
        parts = [
            _rows(terms, k.tank, k.year) - _rows(terms, k.reference, k.year) for k in self.links
        ]
        return np.vstack([np.empty((0, len(terms))), *parts])

    def _add_curve(self, curve: DetectorCurve) -> None:
        """Turn ratios of responses into ratios of mole fractions, with the curve as parameters.

        The curve is taken at the tanks' fitted responses. At the measured ones, a flatter curve
        would shrink their noise, and the fit would prefer it for that alone.
        """
        if self.is_proportional:
            return
        stated = self._prior.copy()
        self._prior[self._levels] = 1.0  # With the anchors loose, values follow the responses.
        self._prior[len(self._terms) :][[link.is_external for link in self.links]] = 1.0
        self._solve()
        self._prior = np.append(stated, curve.uncertainties)
        self._by_response, self._middle = self._coefficients[: len(self._terms)], 0.0
        below = self._joined([self._response_level(k.reference, k.year) for k in self.links])
        self._exponent, self._middle = curve.exponent, float(np.nan_to_num(median(below)))
        step = self._joined([self._response_step(link) for link in self.links])
        self._observed += (curve.exponent - 1) * step
        bend = _bend(below - self._middle, step, len(curve.uncertainties))
        self._design = np.hstack([self._design, -bend])

    def _response_step(self, link: Link) -> Floats:
        """Return how far apart in ρ a link's two sides are; 0 if this detector did not make it."""
        if link.volume_level:
            return link.level + link.volume_level
        top, bottom = (self._response_level(t, link.year) for t in (link.tank, link.reference))
        return (top - bottom) * (not link.is_external)

    def _response_level(self, tank: str, year: Floats) -> Floats:
        """Return ρ, the logarithm of a tank's response over that of a middle tank."""
        beyond = _rows(self._terms, tank, year) @ self._by_response
        return self._assigned_level(tank, year) + beyond - self._middle

    def _solve(self) -> None:
        shared = np.eye(self._prior.size)
        count = len(self._levels)
        among_anchors = self._correlation + (1 - self._correlation) * np.eye(count)
        shared[np.ix_(self._levels, self._levels)] = np.linalg.inv(among_anchors)
        self._prior_weight = shared / np.outer(self._prior, self._prior)
        self._weighted = self._design.T / self._sigma**2
        normal = self._weighted @ self._design + self._prior_weight
        scale = np.outer(*[np.diag(normal) ** -0.5] * 2)
        self._covariance = np.linalg.inv(normal * scale) * scale
        self._coefficients = self._covariance @ self._weighted @ self._observed

    def _evidence(self, columns: Floats) -> tuple[Floats, Floats]:
        """Return cᵀV⁻¹y and cᵀV⁻¹c for each column c: as a free term, it would be their ratio."""
        left = columns - self._design @ self._covariance @ self._weighted @ columns
        residual = self._observed - self._design @ self._coefficients
        weighted = columns / self._sigma[:, None] ** 2
        return residual @ weighted, np.maximum(np.sum(weighted * left, axis=0), 1 / _FREE)

    def _widen_mismatches(self) -> list[Mismatch]:
        """Where a loop does not close, share the gap among the members that may be to blame."""
        suspects = np.array([*self._levels, *range(len(self._terms), len(self._prior))])
        suspects = suspects[: len(self.anchors) + len(self.links)]
        members, found = [*self.anchors, *self.links], []
        for _ in self.links:
            pull, weight = self._evidence(self._design[:, suspects])
            sigmas = np.abs(pull) / np.sqrt(weight)
            if sigmas.max() < _MISMATCH_SIGMAS:
                break
            blamed = np.flatnonzero(sigmas > _AS_SUSPECT * sigmas.max())
            size = np.abs(pull / weight)[blamed]
            self._prior[suspects[blamed]] = np.hypot(
                self._prior[suspects[blamed]], size / blamed.size**0.5
            )
            self._solve()
            names = [one for i in blamed if isinstance(one := members[i], str)]
            links = [one for i in blamed if isinstance(one := members[i], Link)]
            found.append(Mismatch(names, links, float(size.min())))
        return found

    def _allow_for_hidden_drift(self, possible: float) -> None:
        """Allow for the drift that comparisons cannot rule out, and for what it does to others.

        Before and after its comparisons, any tank may drift as it or the record's other tanks do.
        Between them a stable one may too, as far as they allow.
        """
        passed = {tank: d for tank, d in self.drifts.items() if tank not in self.anchors}
        usual = np.sqrt(sum(drift.rate**2 for drift in passed.values()) / max(len(passed), 1))
        self._hidden: list[_Term] = []
        for tank, drift in passed.items():
            rate, (first, last) = max(drift.rate, usual, possible, FINEST), drift.reach
            self._hidden.append(_Term(tank, 1, first, rate, (-np.inf, first)))
            self._hidden.append(_Term(tank, 1, last, rate, (last, np.inf)))
            if not drift.coefficients.size:
                self._hidden.append(_Term(tank, 1, drift.centre, rate, drift.reach))
        columns = self._columns(self._hidden)
        pull, weight = self._evidence(columns)
        variance = 1 / (weight + np.array([term.prior for term in self._hidden]) ** -2.0)
        self._hidden_variance = variance + (pull * variance) ** 2
        self._leak = self._covariance @ self._weighted @ columns


def _rows(terms: list[_Term], tank: str, year: Floats) -> Floats:
    """Return what each term is multiplied by, for one tank at these times."""
    rows = np.zeros((year.size, len(terms)))
    for i, term in enumerate(terms):
        if term.tank == tank:
            rows[:, i] = (np.clip(year, *term.reach) - term.centre) ** term.power
    return rows


def _bend(below: Floats, step: Floats, terms: int) -> Floats:
    """Return how ρ, ρ² and so on change from ρ = `below` to `below` + `step`."""
    powers = np.arange(1, terms + 1)
    return np.asarray((below + step)[:, None] ** powers - below[:, None] ** powers)

"""The order in which values pass outward from the anchors, and which tanks drift."""

from dataclasses import dataclass

import numpy as np

from airchive.model import Floats
from airchive.numerics.least_squares import fit_matrix
from airchive.standards.anchors import Anchor
from airchive.standards.certificates import HIGHEST_POWER
from airchive.standards.links import Link

_TERM_SIGMAS = 3.0  # A term that is kept in vain costs little, and one that is missed costs much.
_WANDER_SIGMAS = 2.0  # of χ², beyond which the points scatter more than their noise


@dataclass(frozen=True)
class TankDrift:
    """How a tank moves against those nearer the anchors: ln C = b₁x + b₂x², x = t − `centre`.

    A stable tank has no `coefficients`. `wander` is the relative scatter that they leave, and
    `significance` is how many uncertainties they lie from no drift. The drift is followed only
    within its `reach`, since the slow wander of real ratios looks like the start of a parabola.
    """

    centre: float
    span: tuple[float, float]
    reach: tuple[float, float]
    coefficients: Floats
    wander: float = 0.0
    significance: float = 0.0

    def at(self, year: Floats) -> Floats:
        """Return the relative change since the `centre`."""
        x = np.clip(year, *self.reach) - self.centre
        return np.asarray(_powers(x, self.coefficients.size) @ self.coefficients)

    @property
    def change(self) -> float:
        """The largest relative change within the `span` of its comparisons, with its sign."""
        level = self.at(np.linspace(*self.span, 9))
        return float(np.ptp(level) * np.sign(level.argmax() - level.argmin()))

    @property
    def rate(self) -> float:
        """The size of that change in a year."""
        return abs(self.change) / np.ptp(self.span) if self.coefficients.size else 0.0


def chains_from(anchors: list[str], links: list[Link]) -> dict[str, list[str]]:
    """Return each linked tank's most precise path to an anchor, nearest tanks first.

    A path starts with the tank and ends with the anchor. The anchors keep their order.
    """
    chains, variance = {name: [name] for name in anchors}, dict.fromkeys(anchors, 0.0)
    while steps := [
        (variance[known] + link.variance, link.other(known), known)
        for link in links
        for known in (link.tank, link.reference)
        if known in chains and link.other(known) not in chains
    ]:
        total, tank, known = min(steps)
        chains[tank], variance[tank] = [tank, *chains[known]], total
    return chains


def find_drifts(
    order: list[str], links: list[Link], anchors: dict[str, Anchor], least: float
) -> dict[str, TankDrift]:
    """Judge each tank against those before it in the `order`.

    Comparisons show only that two tanks move apart, so the later one is taken to drift. Only
    changes within a link count: a step from one link to the next is a fault of the values. A change
    below the fraction `least` counts as wander.
    """
    drifts: dict[str, TankDrift] = {}

    def known_level(tank: str, year: Floats) -> Floats:
        assigned = np.log(anchors[tank].at(year).value) if tank in anchors else 0 * year
        return assigned + (drifts[tank].at(year) if tank in drifts else 0)

    for tank in order:
        own = [link for link in links if link.sign(tank) and link.other(tank) in drifts]
        levels = [
            link.sign(tank) * link.level
            + known_level(link.other(tank), link.year)
            - known_level(tank, link.year)
            for link in own
        ]
        drifts[tank] = _fit_drift(own, levels) if own else TankDrift(0, (0, 0), (0, 0), np.empty(0))
        if 0 < abs(drifts[tank].change) < least:
            drifts[tank] = _fit_drift(own, levels, degree=0)
    return drifts


def _fit_drift(links: list[Link], levels: list[Floats], degree: int = HIGHEST_POWER) -> TankDrift:
    """Fit an offset for each link and a common drift, and keep the terms that lower χ² enough."""
    year, sigma = np.concatenate([(link.year, link.sigma) for link in links], axis=1)
    level, centre = np.concatenate(levels), float(np.average(year, weights=sigma**-2.0))
    offsets = np.repeat(np.eye(len(links)), [link.year.size for link in links], axis=0)
    fits = []
    for terms in range(min(degree, year.size - len(links)) + 1):
        design = np.hstack([offsets, _powers(year - centre, terms)])
        coefficients = fit_matrix(design, sigma) @ level
        squares = float(np.sum(((level - design @ coefficients) / sigma) ** 2))
        fits.append((coefficients[len(links) :], squares, year.size - design.shape[1]))
    while True:
        coefficients, squares, freedom = fits[-1]
        scale = max(squares / max(freedom, 1), 1.0)
        if len(fits) == 1 or fits[-2][1] - squares > _TERM_SIGMAS**2 * scale:
            break
        fits.pop()
    wanders = squares > freedom + _WANDER_SIGMAS * np.sqrt(2 * freedom)
    wander = np.sqrt((scale - 1) / np.mean(sigma**-2.0)) if wanders else 0.0
    span = min(link.span[0] for link in links), max(link.span[1] for link in links)
    significance = np.sqrt((fits[0][1] - squares) / scale)
    interval = np.ptp(span) / max(sum(link.count for link in links) - 1, 1)
    reach = span[0] - interval, span[1] + interval
    return TankDrift(centre, span, reach, coefficients, float(wander), float(significance))


def _powers(x: Floats, degree: int) -> Floats:
    return x[:, None] ** np.arange(1, degree + 1)

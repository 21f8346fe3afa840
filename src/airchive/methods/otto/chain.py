"""Chain the ratios of pairs, so that every tank has a ratio to every other."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from airchive.model import Floats, Indices
from airchive.numerics.least_squares import fit_matrix

_EXACT = 1e-6  # the least relative uncertainty of a link, which keeps the weights finite
_UNKNOWN = 0.3  # that between groups which nothing links: so large that it constrains nothing


@dataclass(frozen=True)
class Link:
    """ln(R_first/R_second) with its standard uncertainty, and the days that it rests on.

    Its `kind` is measured, handover, bridged or given; or unstable, for one that only serves to
    give an unstable tank its offset.
    """

    first: int
    second: int
    ratio: float
    uncertainty: float
    kind: str
    start: float
    end: float


@dataclass(frozen=True)
class Chain:
    """Each tank's level, ln R on a common reference, and which group of linked tanks it is in."""

    levels: Floats
    covariance: Floats
    groups: Indices

    @property
    def ratio_variance(self) -> Floats:
        """The variance of ln(Rᵢ/Rⱼ) for all pairs."""
        own = np.diag(self.covariance)
        return np.maximum(np.add.outer(own, own) - 2 * self.covariance, _EXACT**2)


def linked_groups(count: int, pairs: Iterable[tuple[int, int]]) -> Indices:
    """Number the groups that these pairs join, in the order of their first tanks."""
    groups = np.arange(count)
    for pair in pairs:
        lower, higher = sorted(groups[list(pair)])
        groups[groups == higher] = lower
    return np.unique(groups, return_inverse=True)[1]


def chain_links(count: int, links: list[Link], guess: Floats | None = None) -> Chain:
    """Return the levels that fit the links best. Where links form no loop, they fit exactly.

    Groups that nothing links are placed by the `guess` of the levels, and count as unknown.
    """
    groups = linked_groups(count, ((link.first, link.second) for link in links))
    guess = np.zeros(count) if guess is None else guess
    leaders = np.unique(groups, return_index=True)[1]
    links = links + [
        Link(tank, 0, guess[tank] - guess[0], _UNKNOWN, "none", np.nan, np.nan)
        for tank in leaders[1:]
    ]
    uncertainty = np.maximum([link.uncertainty for link in links], _EXACT)
    sigma = np.where([link.kind == "given" for link in links], _EXACT / 30, uncertainty)
    incidence = np.zeros((len(links), count))
    for row, link in enumerate(links):
        incidence[row, [link.first, link.second]] = 1, -1
    solver = np.zeros((count, len(links)))
    solver[1:] = fit_matrix(incidence[:, 1:], sigma)
    spread = solver * uncertainty
    return Chain(solver @ np.array([link.ratio for link in links]), spread @ spread.T, groups)

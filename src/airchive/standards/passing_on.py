"""The plain way to give a tank its value, which the joint fit is checked against."""

from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from airchive.standards.joint_fit import JointFit


class PassedOn(NamedTuple):
    """A tank's mean value at the `year` of each comparison, and how far off that may be."""

    year: np.ndarray
    value: float
    relative_uncertainty: float


def passed_on(fit: JointFit, tank: str) -> PassedOn:
    """Multiply the anchor's value by the mean ratio of each link of the chain, as AGAGE does.

    This knows no drift, so the uncertainty holds all that the tanks on the way have drifted.
    """
    chain = fit.chains[tank][::-1]
    steps = [
        (
            outer,
            min(
                (k for k in fit.links if k.sign(inner) and k.sign(outer)),
                key=attrgetter("variance"),
            ),
        )
        for inner, outer in pairwise(chain)
    ]
    start = fit.anchors[chain[0]].at(steps[0][1].year)
    level, variance = np.log(start.value.mean()), start.relative_uncertainty.mean() ** 2
    for outer, link in steps:
        level += link.sign(outer) * link.level.mean()
        variance += np.mean(link.sigma**2) / link.sigma.size + fit.drifts[outer].wander ** 2
    variance += sum(fit.drifts[name].change ** 2 for name in chain[:-1])
    return PassedOn(steps[-1][1].year, float(np.exp(level)), float(np.sqrt(variance)))

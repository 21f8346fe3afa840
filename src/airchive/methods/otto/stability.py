"""Tell which tank of a wandering pair is the unstable one.

Every set of tanks that would explain the wandering pairs gets a cost, the negative logarithm of
its odds. Few tanks are likelier than many, and a tank that was steady with another partner is less
likely. The air decides the rest: against the unstable tank it shows the wander, and against the
stable one it does not.
"""

import numpy as np

from airchive.methods.otto.air import air_on_chain, fit_air
from airchive.methods.otto.chain import chain_links, linked_groups
from airchive.methods.otto.links import measured
from airchive.methods.otto.ratios import TankPair
from airchive.methods.otto.record import Record, date
from airchive.model import Bools, Floats

_COST_OF_TANK = 4.0  # odds of about 1 to 50 that a given tank is unstable
_COST_OF_TURNING_BAD, _COST_OF_RECOVERING = 2.0, 3.0  # added if it was steady before, or after
_UNDECIDED = 1.2  # explanations within odds of about 3 to 1 are all believed
_MOST_SUSPECTS = 16  # all their 2ⁿ sets are tried; of more, none is trusted


def find_unstable(
    record: Record, pairs: list[TankPair], given: Bools, kept: Bools, exponent: float
) -> dict[int, str]:
    """Return the reason for each unstable tank, beyond those `given`. None is among the `kept`."""
    wandering = [
        pair
        for pair in pairs
        if pair.wanders and not given[list(pair.tanks)].any() and not kept[list(pair.tanks)].all()
    ]
    if not wandering:
        return {}
    calm = [pair for pair in pairs if not pair.wanders and not given[list(pair.tanks)].any()]
    share, error = _share_in_air(record, wandering, calm, given, exponent)
    clusters = linked_groups(len(given), (pair.tanks for pair in wandering))
    reasons: dict[int, str] = {}
    for cluster in sorted({clusters[pair.first] for pair in wandering}):
        own = [k for k, pair in enumerate(wandering) if clusters[pair.first] == cluster]
        suspects = np.flatnonzero((clusters == cluster) & ~kept).tolist()
        blame = _likeliest_unstable(
            suspects, [wandering[k] for k in own], calm, share[own], error[own]
        )
        reasons |= {tank: _reason(record, tank, wandering, sure) for tank, sure in blame.items()}
    return reasons


def _share_in_air(
    record: Record, wandering: list[TankPair], calm: list[TankPair], given: Bools, exponent: float
) -> tuple[Floats, Floats]:
    """Return how much of each pair's wander shows in the air, referred to the mean of both tanks.

    That is −½ if the first tank is the one that moves, and +½ if the second is.
    """
    chain = chain_links(len(given), [measured(pair) for pair in calm])
    air = air_on_chain(record, chain.levels, chain.groups, ~given, exponent)
    # The calm pairs before and after may share the unstable tank, which has moved in between.
    era = np.searchsorted([pair.days[0] for pair in wandering], record.days)
    air.stretch[:] = np.unique(era * (len(given) + 1) + air.stretch, return_inverse=True)[1]
    shape, groups = np.zeros(len(record.days)), int(air.stretch.max()) + 1
    for k, pair in enumerate(wandering):
        first, second = (record.tanks[tank] for tank in pair.tanks)
        rows = first.covers(second.covers(record.air))
        tanks = first.log_response(rows, exponent) + second.log_response(rows, exponent)
        air.ratio[rows] = record.log_response(rows) - tanks / 2
        air.stretch[rows] = groups + k
        shape[rows] = np.interp(record.days[rows], pair.days, pair.curve)
    fit = fit_air(record, air, groups + len(wandering), shape)
    if fit is None:
        return np.zeros(len(wandering)), np.full(len(wandering), np.inf)
    own = slice(-len(wandering), None)
    return fit.estimate[own], np.sqrt(np.diag(fit.covariance)[own].clip(0) + 0.1**2)


def _likeliest_unstable(
    suspects: list[int],
    wandering: list[TankPair],
    calm: list[TankPair],
    share: Floats,
    error: Floats,
) -> dict[int, bool]:
    """Return the tanks of every explanation near the best, and whether each is in all of them."""
    if len(suspects) > _MOST_SUSPECTS:
        return dict.fromkeys(suspects, False)
    sets = np.arange(2 ** len(suspects))
    bad = {tank: (sets >> place) & 1 == 1 for place, tank in enumerate(suspects)}
    cost = np.sum([bad[tank] * _prior_cost(tank, wandering, calm) for tank in suspects], axis=0)
    for pair, seen, sigma in zip(wandering, share, error, strict=True):
        first, second = (bad.get(tank, sets < 0) for tank in pair.tanks)
        misfit = [_cost_of_misfit((seen - expected) / sigma) for expected in (-0.5, 0.5)]
        either = min(*misfit, 1.0)
        cost += np.select([first & second, first, second], [either, *misfit], np.inf)
    near = cost < cost.min() + _UNDECIDED
    return {tank: bool(bad[tank][near].all()) for tank in suspects if bad[tank][near].any()}


def _cost_of_misfit(deviations: float) -> float:
    """Return −ln of Student's t with 8 degrees of freedom: the real trend can have a bend too."""
    return 4.5 * float(np.log1p(deviations**2 / 8))


def _prior_cost(tank: int, wandering: list[TankPair], calm: list[TankPair]) -> float:
    """Return the cost of calling a tank unstable, before the air is looked at.

    It is higher if the tank kept a steady ratio to another partner for long enough to show drift.
    """
    own = [pair for pair in wandering if tank in pair.tanks]
    rate = max(pair.wander / np.ptp(pair.days) for pair in own)
    cost = _COST_OF_TANK
    for pair in (pair for pair in calm if tank in pair.tanks):
        missing = max(rate * np.ptp(pair.days) - pair.wander, 0)
        deviations = missing / max(np.sqrt(12) * pair.uncertainty, 1e-6)
        earlier = pair.days[0] < own[0].days[0]
        cost += min(deviations**2 / 2, _COST_OF_TURNING_BAD if earlier else _COST_OF_RECOVERING)
    return cost


def _reason(record: Record, tank: int, wandering: list[TankPair], sure: bool) -> str:
    moves = " and ".join(
        f"to {record.names[sum(pair.tanks) - tank]} moves by {100 * pair.wander:.2f} % "
        f"({date(pair.days[0])} to {date(pair.days[-1])})"
        for pair in wandering
        if tank in pair.tanks
    )
    doubt = ", and the data do not show which tank is at fault: name it under `otto.unstable`"
    return f"its ratio {moves}{'' if sure else doubt}"

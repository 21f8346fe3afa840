"""Link the tanks: by their measured ratios, across unstable tanks, and through the air."""

from itertools import pairwise

import numpy as np

from airchive.methods.otto.air import air_on_chain, fit_air
from airchive.methods.otto.chain import Link, chain_links, linked_groups
from airchive.methods.otto.ratios import TankPair
from airchive.methods.otto.record import Record
from airchive.model import Bools, Floats, Indices
from airchive.numerics.splines import fit_shapes, spline
from airchive.settings.otto import OttoSettings

_FEWEST_RATIOS = 4  # with one partner, to show an unstable tank's drift


def link_tanks(
    record: Record, pairs: list[TankPair], unstable: Bools, exponent: float, settings: OttoSettings
) -> list[Link]:
    """Return the links, each from the best evidence there is for it."""
    links = _given(record, settings)
    overruled = [{link.first, link.second} for link in links]
    links += [
        measured(pair)
        for pair in pairs
        if not unstable[list(pair.tanks)].any() and set(pair.tanks) not in overruled
    ]
    for tank in np.flatnonzero(unstable):
        stable = [p for p in pairs if tank in p.tanks and unstable[list(p.tanks)].sum() == 1]
        for link in _handovers(int(tank), stable, settings):
            _add_if_new(links, link, len(unstable))
    for link in _links_to_unstable(pairs, unstable):
        _add_if_new(links, link, len(unstable))
    return links + _bridges(record, links, ~unstable, exponent, settings)


def measured(pair: TankPair) -> Link:
    """Return the link that a pair's median ratio makes."""
    return Link(*pair.tanks, pair.median, pair.uncertainty, "measured", *pair.days[[0, -1]])


def _add_if_new(links: list[Link], link: Link, count: int) -> None:
    groups = linked_groups(count, ((old.first, old.second) for old in links))
    if groups[link.first] != groups[link.second]:
        links.append(link)


def _given(record: Record, settings: OttoSettings) -> list[Link]:
    names = record.names
    return [
        Link(
            names.index(given.standard),
            names.index(given.relative_to),
            float(np.log(given.ratio)),
            given.uncertainty / given.ratio,
            "given",
            np.nan,
            np.nan,
        )
        for given in settings.ratios
        if given.compound == record.compound and {given.standard, given.relative_to} <= set(names)
    ]


def _handovers(tank: int, pairs: list[TankPair], settings: OttoSettings) -> list[Link]:
    """Link the successive partners of an unstable tank.

    Its medians with them belong to different times, so a chain through those would carry its
    drift into all later tanks. But the drift goes on smoothly when the partner is changed, and the
    step in the ratio at that moment is the ratio of the two partners.
    """
    pairs = [pair for pair in pairs if len(pair.rows) >= _FEWEST_RATIOS]
    if len(pairs) < 2:
        return []
    partners = [sum(pair.tanks) - tank for pair in pairs]
    which = np.repeat(np.arange(len(pairs)), [len(pair.rows) for pair in pairs])
    days = np.concatenate([pair.days for pair in pairs])
    ratios = np.concatenate([p.ratios if p.second == tank else -p.ratios for p in pairs])
    drift = spline(days, np.ptp(days) / np.clip(len(days) // 12, 1, 30))
    levels, covariance = fit_shapes(ratios, np.eye(len(pairs))[which], [drift], which * 0, days)
    links = []
    for old, new in pairwise(range(len(pairs))):
        step, uncertainty = _difference(levels, covariance, new, old)
        end, start = pairs[old].days[-1], pairs[new].days[0]
        if _bridgeable(start - end, uncertainty, settings):
            period = sorted((end, start))
            links.append(Link(partners[new], partners[old], step, uncertainty, "handover", *period))
    return links


def _links_to_unstable(pairs: list[TankPair], unstable: Bools) -> list[Link]:
    """Hang each unstable tank on its main partner, in such a way that no chain leads through it."""
    links, attached = [], ~unstable
    for _ in range(int(unstable.sum())):
        open_pairs = [pair for pair in pairs if attached[list(pair.tanks)].sum() == 1]
        if not open_pairs:
            break
        pair = max(open_pairs, key=lambda p: (~unstable[list(p.tanks)].all(), len(p.rows)))
        tank = pair.second if attached[pair.first] else pair.first
        wander = sum(other.wander for other in pairs if tank in other.tanks)
        uncertainty = float(np.hypot(pair.uncertainty, wander / np.sqrt(12)))
        links.append(Link(*pair.tanks, pair.median, uncertainty, "unstable", *pair.days[[0, -1]]))
        attached[tank] = True
    return links


def _bridges(
    record: Record, links: list[Link], stable: Bools, exponent: float, settings: OttoSettings
) -> list[Link]:
    """Link each group of tanks to the one before it, by the step that air would otherwise make."""
    chain = chain_links(len(stable), links)
    if len(set(chain.groups[stable])) < 2:
        return []
    air = air_on_chain(record, chain.levels, chain.groups, stable, exponent)
    fit = fit_air(record, air, int(chain.groups.max()) + 1)
    if fit is None:
        return []
    order = [group for group in np.argsort(fit.first) if np.isfinite(fit.first[group])]
    bridges = []
    for place, new in enumerate(order[1:], 1):
        old = max(order[:place], key=lambda group: fit.last[group])
        step, uncertainty = _difference(fit.estimate, fit.covariance, new, old)
        if _bridgeable(fit.first[new] - fit.last[old], uncertainty, settings):
            start = np.flatnonzero(air.stretch == new)[0]
            before = np.flatnonzero(air.stretch == old)
            end = before[max(np.searchsorted(before, start) - 1, 0)]
            first = _in_use(record, stable & (chain.groups == new), chain.levels, start)
            second = _in_use(record, stable & (chain.groups == old), chain.levels, end)
            ratio = chain.levels[first] - chain.levels[second] - step
            period = sorted(record.days[[end, start]])
            bridges.append(Link(first, second, ratio, uncertainty, "bridged", *period))
    return bridges


def _in_use(record: Record, tanks: Bools, levels: Floats, row: int | Indices) -> int:
    """Return the tank with the highest response among those that were in use at a row."""
    running = np.array(
        [tank_use.rows.start <= row < tank_use.rows.stop for tank_use in record.tanks]
    )
    return int(np.argmax(np.where(tanks & running, levels, -np.inf)))


def _difference(levels: Floats, covariance: Floats, i: int, j: int) -> tuple[float, float]:
    variance = covariance[i, i] + covariance[j, j] - 2 * covariance[i, j]
    return float(levels[i] - levels[j]), float(np.sqrt(max(variance, 0)))


def _bridgeable(gap: float, uncertainty: float, settings: OttoSettings) -> bool:
    return gap <= settings.max_bridge_gap and uncertainty <= settings.max_bridge_uncertainty

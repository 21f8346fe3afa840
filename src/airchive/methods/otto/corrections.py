"""What is known about one compound's detector and tanks once they are fitted."""

from dataclasses import dataclass, field

import numpy as np

from airchive.methods.otto.chain import Chain, Link, chain_links
from airchive.methods.otto.links import link_tanks
from airchive.methods.otto.ratios import TankPair, measure_pairs
from airchive.methods.otto.record import Record
from airchive.methods.otto.stability import find_unstable
from airchive.model import Bools, Floats
from airchive.settings.otto import OttoSettings

BY_CONFIG = "the config says so"


@dataclass
class Corrections:
    """Arrays run along the tanks, and times are in days.

    `correlation` is that between the errors of a tank's offset and of the exponent. A tank's
    `status` is used, withheld, discordant or unstable, or "" if it has no part in this compound.
    It is preferred in the series from `start`, and is kept out of it from `unstable_from`.
    """

    pairs: list[TankPair]
    links: list[Link]
    chain: Chain
    status: list[str]
    reason: list[str]
    start: Floats
    unstable_from: Floats
    levels: Floats
    offset: Floats
    offset_uncertainty: Floats
    correlation: Floats
    exponent: float = np.nan
    exponent_uncertainty: float = np.nan
    scatter: float = np.nan
    warnings: list[str] = field(default_factory=list)

    def having(self, *statuses: str) -> Bools:
        """Return which tanks have one of these statuses."""
        return np.array([status in statuses for status in self.status], dtype=bool)

    def mark(self, tank: int, status: str, reason: str) -> None:
        """Give a tank its status."""
        self.status[tank], self.reason[tank] = status, reason


def link_record(
    record: Record, settings: OttoSettings, exponent: float, known_unstable: dict[int, str]
) -> Corrections:
    """Measure the ratios, find the unstable tanks and chain the rest. Nothing is fitted yet.

    The `exponent` only serves to take drift that the standards table describes out of responses.
    """
    count = len(record.tanks)
    kept = record.among(settings.tanks("keep", record.compound))
    named = record.among(settings.tanks("unstable", record.compound))
    reasons = {tank: reason for tank, reason in known_unstable.items() if not kept[tank]}
    reasons |= dict.fromkeys(np.flatnonzero(named).tolist(), BY_CONFIG)
    pairs = measure_pairs(record, exponent, settings)
    given = np.isin(np.arange(count), list(reasons))
    reasons |= find_unstable(record, pairs, given, kept, exponent)
    unstable = np.isin(np.arange(count), list(reasons))
    links = link_tanks(record, pairs, unstable, exponent, settings)
    log_values = np.log(record.values)
    typical = np.median(log_values[np.isfinite(log_values)])
    chain = chain_links(count, links, np.nan_to_num(log_values - typical) / exponent)
    measured = [
        tank_use.value > 0 and np.isfinite(tank_use.response).any() for tank_use in record.tanks
    ]
    start = np.array([record.days[tank_use.rows.start] for tank_use in record.tanks])
    result = Corrections(
        pairs,
        links,
        chain,
        ["used" if has_part else "" for has_part in measured],
        [""] * count,
        start,
        np.where(unstable, start, np.nan),
        chain.levels.copy(),
        *np.full((3, count), np.nan),
    )
    withheld = record.among(settings.tanks("withhold", record.compound))
    for tank in np.flatnonzero(withheld & np.array(measured, bool)).tolist():
        result.mark(tank, "withheld", BY_CONFIG)
    for tank, reason in reasons.items():
        result.mark(tank, "unstable", reason)
    return result


def as_written(number: float) -> float:
    """Round to the digits of a CSV table, so that freezing changes no bit of the series."""
    return float(f"{number:.10g}")

"""Check an instrument's `transfer` section against its tanks."""

from collections.abc import Collection, Iterator

import pandas as pd

from airchive.errors import suggest
from airchive.settings.transfer import TransferSettings, names_tank

COMPARISONS = "transfer.comparisons"


def compared_elsewhere(tables: dict[str, pd.DataFrame]) -> set[str]:
    """Return the tanks in an instrument's table of comparisons, which it need never have run."""
    table = tables.get(COMPARISONS)
    return set() if table is None else {*table["standard"], *table["reference"]}


def anchor_faults(
    settings: TransferSettings, standards: pd.DataFrame, listed: Collection[str]
) -> Iterator[str]:
    """Yield a fault for each entry of `anchors` that can have no effect.

    `standards` has the instrument's own rows, and `listed` all tanks of the standards table.
    """
    valued = set(standards["standard"][standards["value"] > 0])
    for pattern in settings.anchors:
        if not any(names_tank(pattern, tank) for tank in listed):
            yield f"no tank of the standards table is '{pattern}'.{suggest(pattern, listed)}"
    if not any(map(settings.is_anchor, valued)):
        yield (
            "no anchor that was run, or is in transfer.comparisons, has a value for a compound of "
            "this instrument. Give one its values in the standards table."
        )


def unused_anchors(settings: TransferSettings, listed: list[str], own: set[str]) -> set[str]:
    """Return a tank for each entry that fits none of the `own`, which a restored project needs."""
    matches = [[t for t in listed if names_tank(pattern, t)] for pattern in settings.anchors]
    return {tanks[0] for tanks in matches if tanks and own.isdisjoint(tanks)}

"""The instruments that measure the same gas at the same site, and so can be compared."""

from typing import Any

import numpy as np

from airchive.archive.names import gas_key
from airchive.methods.direct.linearity import compatibility_goal
from airchive.project.load import Inputs, Project
from airchive.units import conversion_factor


def partners_of(project: Project, name: str) -> dict[str, dict[str, Any]]:
    """Return each partner's `sampling_period`, and the `gases` as `compare_instruments` takes them.

    An instrument is its own partner, for its flasks against its in-situ air.
    """
    own, partners = project.instruments[name], {}
    for partner, other in sorted(project.instruments.items()):
        is_wanted = own.settings.quality.compare and other.settings.quality.compare
        if is_wanted and _sites(own) & _sites(other) and (gases := _shared_gases(own, other)):
            partners[partner] = {"sampling_period": other.settings.sampling_period, "gases": gases}
    return partners


def _sites(inputs: Inputs) -> set[str]:
    return {site.casefold() for site in (inputs.settings.site, *inputs.index.sites)}


def _units(inputs: Inputs) -> dict[str, str]:
    return dict(inputs.tables["compounds"][["compound", "unit"]].itertuples(index=False))


def _shared_gases(own: Inputs, other: Inputs) -> dict[str, tuple[str, float | None]]:
    """The goal is the tighter of those that the two instruments set, or else the usual one."""
    their_units = _units(other)
    names, gases = {gas_key(name): name for name in their_units}, {}
    for compound, unit in _units(own).items():
        if name := compound if compound in their_units else names.get(gas_key(compound)):
            ours = own.settings.direct.compatibility_goal.get(compound, np.nan)
            theirs = other.settings.direct.compatibility_goal.get(name, np.nan)
            goal = np.fmin(ours, theirs * conversion_factor(their_units[name], unit))
            if np.isnan(goal):
                goal = compatibility_goal(compound, unit, own.settings.direct)
            gases[compound] = (name, None if np.isnan(goal) else float(goal))
    return gases

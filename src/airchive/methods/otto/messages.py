"""Say in words what was decided for a compound."""

import numpy as np

from airchive.methods.otto.corrections import BY_CONFIG, Corrections
from airchive.methods.otto.record import Record, date
from airchive.settings.otto import OttoSettings

_HOW = {
    "bridged": "from the air of all sites",
    "handover": "from the step in their ratios to the unstable tank",
}


def warnings(record: Record, fit: Corrections, settings: OttoSettings) -> list[str]:
    """Return what the user should look into."""
    found = [*fit.warnings, *_unlinked(record, fit)]
    found += [
        _withheld(record, fit, tank)
        for tank in np.flatnonzero(fit.having("unstable", "discordant")).tolist()
        if not fit.reason[tank].endswith("says so")
    ]
    found += [
        f"The ratio of {given.standard} to {given.relative_to} under `otto.ratios` is not used, "
        "because one of them was never run as a standard on this instrument."
        for given in settings.ratios
        if given.compound == record.compound
        and not {given.standard, given.relative_to} <= set(record.names)
    ]
    return found


def remarks(record: Record, fit: Corrections, frozen: bool) -> list[str]:
    """Return the decisions that need no action."""
    found = [
        f"The response ratio of {record.names[link.first]} to {record.names[link.second]} is "
        f"bridged {_HOW[link.kind]} around {date(link.end)}: {np.exp(link.ratio):.5f} "
        f"± {np.exp(link.ratio) * link.uncertainty:.5f}."
        for link in fit.links
        if link.kind in _HOW
    ]
    found += [_withheld(record, fit, i) for i, why in enumerate(fit.reason) if why == BY_CONFIG]
    if np.isfinite(fit.exponent):
        source = "frozen" if frozen else f"fitted to {fit.having('used').sum()} tanks"
        found.append(
            f"The exponent is {fit.exponent:.4f} ± {fit.exponent_uncertainty:.4f}, {source}."
        )
    return found


def _withheld(record: Record, fit: Corrections, tank: int) -> str:
    name, status, reason = record.names[tank], fit.status[tank], fit.reason[tank]
    if status == "unstable":
        effect = "The series leaves it out."
        if np.isnan(fit.exponent):
            effect = "Direct calibration still uses it."
        return f"Tank {name} is withheld as unstable: {reason}. {effect}"
    size = 100 * fit.offset[tank] / record.values[tank]
    effect = f"It calibrates air with an offset of {size:+.2f} %."
    if np.isnan(size):
        effect = "It has no offset, so direct calibration uses it as it is."
    kind = "withheld as discordant" if status == "discordant" else "withheld"
    return f"Tank {name} is {kind}: {reason}. {effect}"


def _unlinked(record: Record, fit: Corrections) -> list[str]:
    stable = ~fit.having("", "unstable")
    groups = [
        ", ".join(np.array(record.names)[stable & (fit.chain.groups == group)])
        for group in np.unique(fit.chain.groups[stable])
    ]
    if len(groups) < 2:
        return []
    effect = "Each rests on its own assigned values, so the series can step between them. "
    return [
        f"{len(groups)} groups of tanks cannot be linked, because they never ran together and the "
        f"air does not bridge the change: ({'), ('.join(groups)}). "
        f"{effect if np.isfinite(fit.exponent) else ''}A ratio under `otto.ratios` links them."
    ]

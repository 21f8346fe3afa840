"""What the comparisons of tanks show, in words: with `transfer`, and as advice without it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from airchive.errors import some_names
from airchive.settings.responses import ResponseSettings
from airchive.settings.transfer import TransferSettings
from airchive.standards.assigned import Standards
from airchive.standards.comparisons import find_comparisons
from airchive.standards.joint_fit import JointFit
from airchive.standards.network import CompoundNetwork, TankNetwork
from airchive.standards.passing_on import passed_on
from airchive.standards.tank_table import as_dates, is_contradicted

_MOST_NAMES = 6
_DIFFERS_SIGMAS = 3.0
_SAME_WAY = 3  # tanks; if so many all drift alike against one, that one is the likelier cause
_NOTABLE = 0.002  # A drift or wander below this fraction is within most stations' precision.
_VAGUE_EXPONENT = 0.05  # Then tanks 5 % apart are uncertain by 0.25 %.
_LONGEST_UNWATCHED = 31 / 365.25  # years, beyond the usual interval of a tank's comparisons
# Unasked, a drift is told only beyond doubt, and where it moves air by 0.25 % to either side.
_SURE_SIGMAS, _LARGE_DRIFT = 5.0, 0.005

_NOT_LINKED = (
    "{tank} cannot be linked to an anchor for {{}}, so it {result}. Run it in turn with a "
    "linked tank, list it under transfer.anchors, or add a comparison to transfer.comparisons."
)
_NO_ANCHOR = (
    "No anchor has a value for {}, so the tanks keep those of the standards table. To pass values "
    "on, add a tank that has one to transfer.anchors."
)
_OPEN_LOOP = (
    "A loop of comparisons does not close, for {{}}. The fault is in {members}; the data cannot "
    "tell more. The uncertainties are widened to cover it. Check these values and the tanks' names."
)
_DRIFTING_ANCHOR = (
    "The anchor {tank} drifts against {others}, for {{}}. Its assigned value holds, with a larger "
    "uncertainty. To follow the drift, name only the better tanks under transfer.anchors."
)
_DRIFTS = "{tank} drifts, for {{}}. Its values in tanks.csv follow that."
_ALL_ALIKE = (
    "All tanks that get their value from {tank} drift the same way, for {{}}. If it is {tank} that "
    "drifts, the air is wrong: have it calibrated again, and give each certificate its date."
)
_WANDERS = (
    "The ratio of {tank} to {others} wanders more than a smooth drift explains, for {{}}. That is "
    "in its uncertainty. Look at its comparisons in the report."
)
_UNWATCHED = (
    "For over a month, {tanks} served with no comparison before, or none after, for {{}}. A drift "
    "in that time is not seen. Compare a tank on its first and last day, or allow for more with "
    "transfer.possible_drift."
)
_END_LEFT_OUT = (
    "The first or last comparison of {tank} with {others} is far from the rest, for {{}}, and is "
    "left out. If the tank really changed then, its air is off by up to as much."
)
_UNLIKE_PLAIN = (
    "The joint fit gives {tank} another value than passing values along its chain does, for {{}}. "
    "Look at its comparisons in the report before you publish."
)
_REPLACED = (
    "{tank} is no anchor, so comparisons replace its value in the standards table{how}, for {{}}."
)
_TARGET_ANCHOR = (
    "The target tank {tank} is an anchor, so it is no independent check of {{}}. To keep it one, "
    "name only other tanks under transfer.anchors."
)
_VAGUE_CURVE = (
    "The anchors are too alike to show the detector's curve, for {}. So a tank is the more "
    "uncertain the more it differs from them. Run anchors of other levels, or a standard at "
    "other volumes. If the detector is linear, use direct.method one_point."
)
_COULD_HAVE = (
    "The standards table has no value for {{}} in {tanks}, but the runs link that to {anchors}. "
    "To take the value from there, add `transfer: {{{{}}}}` to the instrument."
)
_MOVE_APART = (
    "{tank} drifts against {others}, for {{}}. Air that the drifting one of them calibrates is off "
    "by up to as much. To correct it, name the better tank in `transfer: {{{{anchors: [...]}}}}`."
)


class Finding(NamedTuple):
    """A sentence with a place {} for its compounds, one of them, and its figure as a fraction."""

    text: str
    compound: str
    figure: float = np.nan
    is_warning: bool = True


def in_words(said: list[Finding]) -> Iterator[tuple[str, str, bool]]:
    """Yield message, compound and whether it is a warning. What compounds share is said once."""
    alike: dict[tuple[str, bool], list[Finding]] = {}
    for finding in said:
        alike.setdefault((finding.text, finding.is_warning), []).append(finding)
    for (text, is_warning), own in alike.items():
        own.sort(key=lambda one: -abs(np.nan_to_num(one.figure)))
        names = [
            one.compound + ("" if np.isnan(one.figure) else f" ({100 * one.figure:+.2f} %)")
            for one in own
        ]
        yield (
            text.format(some_names(names, _MOST_NAMES)),
            own[0].compound * (len(own) == 1),
            is_warning,
        )


def findings(
    network: TankNetwork, compound: CompoundNetwork, fit: JointFit, settings: TransferSettings
) -> Iterator[Finding]:
    """Yield what the user should know of one compound's transfer."""
    name, listed = compound.name, set(compound.given["standard"])
    if not fit.anchors:
        yield from [Finding(_NO_ANCHOR, name)] if (compound.given["value"] > 0).any() else []
        return
    for tank in sorted((network.standards & compound.detected) - fit.chains.keys()):
        if not (tank in listed and settings.is_anchor(tank)):
            result = "keeps its value of the standards table" if tank in listed else "has no value"
            yield Finding(_NOT_LINKED.format(tank=_text(tank), result=result), name)
    for mismatch in fit.mismatches:
        members = [f"the value of {tank}" for tank in mismatch.anchors]
        members += [f"the comparison of {k.tank} with {k.reference}" for k in mismatch.links]
        yield Finding(_OPEN_LOOP.format(members=_text(", or ".join(members))), name, mismatch.size)
    if fit.exponent_uncertainty > _VAGUE_EXPONENT and len(fit.chains) > len(fit.anchors):
        yield Finding(_VAGUE_CURVE, name)
    passed = sorted(network.standards & fit.chains.keys() - fit.anchors.keys())
    if unwatched := [tank for tank in passed if _is_unwatched(network, fit, tank)]:
        yield Finding(_UNWATCHED.format(tanks=_text(some_names(unwatched, _MOST_NAMES))), name)
    for link in fit.links:
        if link.end_left_out:
            words = {"tank": _text(link.tank), "others": _text(link.reference)}
            yield Finding(_END_LEFT_OUT.format(**words), name, link.end_left_out)
    for tank in fit.chains:
        yield from _of_tank(network, compound, fit, tank)


def _is_unwatched(network: TankNetwork, fit: JointFit, tank: str) -> bool:
    first, last = reach = fit.drifts[tank].reach
    first_run, last_run = network.span(tank, []) or reach
    return max(first - first_run, last_run - last) > _LONGEST_UNWATCHED


def _of_tank(
    network: TankNetwork, compound: CompoundNetwork, fit: JointFit, tank: str
) -> Iterator[Finding]:
    name, drift, words = compound.name, fit.drifts[tank], _names(fit, tank)
    passed_to = [t for t, chain in fit.chains.items() if chain[1:2] == [tank]]
    ways = {np.sign(fit.drifts[other].change) for other in passed_to}
    if len(passed_to) >= _SAME_WAY and ways in ({1}, {-1}):
        yield Finding(_ALL_ALIKE.format(**words), name)
    if drift.wander > _NOTABLE:
        yield Finding(_WANDERS.format(**words), name, drift.wander)
    if tank in fit.anchors:
        if abs(drift.change) > _NOTABLE and is_contradicted(fit, tank):
            yield Finding(_DRIFTING_ANCHOR.format(**words), name, drift.change)
        if tank in network.targets and len(fit.chains) > len(fit.anchors):
            yield Finding(_TARGET_ANCHOR.format(**words), name, is_warning=False)
        return
    if drift.coefficients.size:
        yield Finding(_DRIFTS.format(**words), name, drift.change, is_warning=False)
    if fit.is_proportional and not fit.mismatches:
        plain = passed_on(fit, tank)
        joint = fit.at(tank, plain.year)
        off = float(joint.value.mean() / plain.value - 1)
        allowed = np.hypot(plain.relative_uncertainty, joint.relative_uncertainty.mean())
        if abs(off) > _SURE_SIGMAS * allowed:
            yield Finding(_UNLIKE_PLAIN.format(**words), name, off)
    year = np.linspace(*drift.span, 9)
    stated, fitted = Standards(compound.given).at(tank, name, as_dates(year)), fit.at(tank, year)
    if np.isfinite(stated.value).all():
        sigmas = (fitted.value - stated.value) / np.hypot(fitted.uncertainty, stated.uncertainty)
        differs = bool(sigmas.min() > _DIFFERS_SIGMAS or sigmas.max() < -_DIFFERS_SIGMAS)
        text = _REPLACED.format(how=", which they contradict" * differs, **words)
        yield Finding(text, name, float(np.mean(1 - stated.value / fitted.value)), differs)


def advice_without_transfer(
    responses: xr.Dataset, standards: pd.DataFrame, bracketing: ResponseSettings, drift: bool = True
) -> list[dict[str, str]]:
    """Return warnings of tanks that could be given a value and, if asked, of any `drift`."""
    comparisons = find_comparisons(responses, bracketing)
    network, said = TankNetwork(responses, standards, comparisons), []
    for compound in network.compounds() if len(comparisons) else []:
        anchors = network.anchors(compound, bool, fit_certificates=False)
        fit = JointFit(compound.links, anchors, TransferSettings())
        if lacking := fit.chains.keys() & (network.standards - set(compound.given["standard"])):
            ends = {fit.chains[tank][-1] for tank in lacking}
            tanks, valued = (
                _text(some_names(sorted(names), _MOST_NAMES)) for names in (lacking, ends)
            )
            said.append(Finding(_COULD_HAVE.format(tanks=tanks, anchors=valued), compound.name))
        for tank, found in fit.drifts.items():
            if drift and found.significance > _SURE_SIGMAS and abs(found.change) > _LARGE_DRIFT:
                text = _MOVE_APART.format(**_names(fit, tank))
                said.append(Finding(text, compound.name, found.change))
    return [
        {"level": "warning", "compound": compound, "message": message}
        for message, compound, _ in in_words(said)
    ]


def _names(fit: JointFit, tank: str) -> dict[str, str]:
    """Return the tank, and the `others` nearer to the anchors that it was compared with."""
    earlier = list(fit.chains)[: list(fit.chains).index(tank)]
    others = sorted({k.other(tank) for k in fit.links if k.sign(tank)}.intersection(earlier))
    return {"tank": _text(tank), "others": _text(" and ".join(others))}


def _text(name: str) -> str:
    """Keep braces in a tank's name from being taken for a place to fill."""
    return name.replace("{", "{{").replace("}", "}}")

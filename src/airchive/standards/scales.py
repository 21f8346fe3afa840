"""Conversions between calibration scales, and the chain of them that leads to a chosen scale."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from airchive.errors import InputError
from airchive.standards.assigned import Assigned
from airchive.units import conversion_factor

_ROUNDING = 1e-9  # a value at the very end of a conversion's range is inside it


def scale_key(scale: str) -> str:
    """Return what spellings of a scale share: no punctuation, no century, and not the gas.

    >>> scale_key("SIO-05") == scale_key("sio 2005"), scale_key("WMO SF6 X2014")
    (True, 'wmox14')
    """
    scale = re.sub(r"(?<![a-z])(co2?|ch4|n2o|sf6)(?![a-z0-9])", "", scale.casefold())
    return re.sub(r"[\W_]", "", re.sub(r"(?<!\d)(?:19|20)(\d\d)(?!\d)", r"\1", scale))


@dataclass(frozen=True)
class Conversion:
    """y = offset + factor·x + quadratic·x², from x on one scale to y on another, both in `unit`.

    `uncertainty` (in `unit`) and `factor_uncertainty` are the conversion's own, with k = 1. It
    holds for x from `lowest` to `highest`. A plain factor needs no unit.
    """

    compound: str
    from_scale: str
    to_scale: str
    source: str
    factor: float = 1.0
    offset: float = 0.0
    quadratic: float = 0.0
    unit: str = ""
    uncertainty: float = 0.0
    factor_uncertainty: float = 0.0
    lowest: float = 0.0
    highest: float = np.inf


@dataclass(frozen=True)
class Step:
    """A conversion, used as it is written or `backward`."""

    conversion: Conversion
    backward: bool = False

    @property
    def scales(self) -> tuple[str, str]:
        """The scale that it starts from, and the one that it leads to."""
        ends = self.conversion.from_scale, self.conversion.to_scale
        return ends[::-1] if self.backward else ends

    def apply(self, given: Assigned, unit: str) -> Assigned:
        """Return values in `unit` on the next scale, or NaN outside the conversion's range.

            u(y)² = (dy/dx)²·u(x)² + u_conversion²

        Backward, x is the root on the rising branch, and both parts are divided by the slope.

        >>> double = Conversion("SF6", "A", "B", "by hand", factor=2, offset=1, unit="ppt")
        >>> Step(double, backward=True).apply(Assigned(np.array([7.0]), np.array([0.2])), "ppt")
        Assigned(value=array([3.]), uncertainty=array([0.1]))
        """
        rule = self.conversion
        to_own_unit = conversion_factor(unit, rule.unit or unit)
        value, uncertainty = given.value * to_own_unit, given.uncertainty * to_own_unit
        with np.errstate(invalid="ignore", divide="ignore"):
            if self.backward:  # this form of the root also holds with no quadratic term
                rise = value - rule.offset
                x = 2 * rise / (rule.factor + np.sqrt(rule.factor**2 + 4 * rule.quadratic * rise))
                result = x
            else:
                x, result = value, rule.offset + rule.factor * value + rule.quadratic * value**2
            slope = rule.factor + 2 * rule.quadratic * x
            own = np.hypot(rule.uncertainty, rule.factor_uncertainty * x)
            if self.backward:
                uncertainty = np.hypot(uncertainty, own) / slope
            else:
                uncertainty = np.hypot(uncertainty * slope, own)
        holds = (x >= rule.lowest * (1 - _ROUNDING)) & (x <= rule.highest * (1 + _ROUNDING))
        holds &= (slope > 0) & (result > 0)
        return Assigned(*(np.where(holds, a / to_own_unit, np.nan) for a in (result, uncertainty)))

    def __str__(self) -> str:
        rule = self.conversion
        terms = ((rule.quadratic, "·x²"), (rule.factor, "·x"), (rule.offset, ""))
        formula = " + ".join(f"{size:.10g}{power}" for size, power in terms if size)
        formula = f"{'the inverse of ' * self.backward}y = {formula.replace('+ -', '- ')}"
        unit = f" in {rule.unit}" if rule.unit else ""
        return f"{' to '.join(self.scales)} by {formula}{unit} ({rule.source})"


def find_chain(
    start: str, goal: str, own: Sequence[Conversion], shipped: Sequence[Conversion] = ()
) -> list[Step]:
    """Return the steps from one scale to another, in the order in which they are applied.

    The scales that the user's `own` conversions link to the goal are reached by those alone, in
    the fewest steps. The others join on from there. Two ways that are equally short are an error,
    since they seldom agree.
    """
    replaced = set(map(_ends, own))
    everything = [*own, *(one for one in shipped if _ends(one) not in replaced)]
    onward: dict[str, list[Step]] = {scale_key(goal): []}
    for conversions in (own, everything):
        while found := _one_step_away(onward, conversions):
            onward |= found
    if scale_key(start) not in onward:
        raise InputError(f"there is no conversion from '{start}' to '{goal}'.")
    chain, scale = [], start
    while steps := onward[scale_key(scale)]:
        if len(steps) > 1:
            ways = " and by ".join(sorted(f"'{step.scales[1]}'" for step in steps))
            raise InputError(f"'{scale}' leads to '{goal}' both by {ways}.")
        chain.append(steps[0])
        scale = steps[0].scales[1]
    return chain


def _ends(conversion: Conversion) -> frozenset[str]:
    return frozenset(map(scale_key, Step(conversion).scales))


def _one_step_away(
    reached: dict[str, list[Step]], conversions: Iterable[Conversion]
) -> dict[str, list[Step]]:
    """Return the further scales from which a step leads to one that is `reached`."""
    found: dict[str, list[Step]] = {}
    for step in (Step(one, backward) for one in conversions for backward in (False, True)):
        start, end = map(scale_key, step.scales)
        if end in reached and start not in reached:
            found.setdefault(start, []).append(step)
    return found

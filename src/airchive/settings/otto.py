"""The `otto` section of an instrument."""

from typing import Any, Self

from pydantic import Field, PositiveFloat, model_validator

from airchive.settings.base import CompoundName, Section, StandardName


class TankChoice(Section):
    """A tank, for one compound or for all. Its name alone means all compounds."""

    standard: StandardName
    """The tank's name in the standards table."""

    compound: CompoundName | None = None
    """The compound that is meant. By default, all."""

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, data: Any) -> Any:
        return {"standard": data} if isinstance(data, str) else data


class GivenRatio(Section):
    """The response of one tank divided by that of another."""

    compound: CompoundName
    """The compound."""

    standard: StandardName
    """The tank in the numerator."""

    relative_to: StandardName
    """The tank in the denominator."""

    ratio: PositiveFloat
    """The ratio of their responses, not of their mole fractions."""

    uncertainty: float = Field(0, ge=0)
    """The ratio's standard uncertainty."""

    @model_validator(mode="after")
    def _two_tanks(self) -> Self:
        if self.standard == self.relative_to:
            raise ValueError(f"'{self.standard}' is relative to itself. Name two tanks.")
        return self


class OttoSettings(Section):
    """Correct the detector's curvature and each tank's offset, from all tanks of the record."""

    frozen: str | None = Field(None, min_length=1)
    """A copy of `otto_corrections.csv`. Its exponents and offsets are used, and not fitted."""

    withhold: list[TankChoice] = Field([])
    """Tanks to leave out of the fit. They still calibrate air, with their own offset."""

    unstable: list[TankChoice] = Field([])
    """Tanks to leave out of the fit and out of the series."""

    keep: list[TankChoice] = Field([])
    """Tanks that are never withheld, and never taken for the unstable one of a pair."""

    ratios: list[GivenRatio] = Field([])
    """Response ratios that overrule the measured or bridged ones."""

    max_wander: PositiveFloat = 0.002
    """How far the ratio of two stable tanks may move during their duty, as a fraction. Beyond
    it, one of them is unstable, unless noise explains the movement."""

    wander_significance: float = Field(0.001, gt=0, lt=1)
    """The chance, for each pair of tanks, that noise is taken for a wandering ratio."""

    discordance: PositiveFloat = 2.5
    """A tank is discordant if its offset is as rare among the others' as this many standard
    deviations are in a normal distribution."""

    min_offset: float = Field(0.005, ge=0)
    """An offset below this fraction of the tank's value is never discordant."""

    max_bridge_gap: PositiveFloat = 180
    """The most days without measurements that a bridge between tanks may span."""

    max_bridge_uncertainty: PositiveFloat = 0.01
    """The largest relative standard uncertainty of a bridge that is used."""

    min_tanks: int = Field(3, ge=3)
    """The fewest tanks from which the exponent is fitted."""

    min_spread: PositiveFloat = 0.03
    """The least range of the tanks' values, and of their responses, as a fraction."""

    max_exponent_uncertainty: PositiveFloat = 0.1
    """The largest standard uncertainty of an exponent that is used."""

    max_curvature: float = Field(0.5, gt=0, lt=1)
    """How far from 1 an exponent may be. Beyond it, the tanks' values are taken to be wrong."""

    max_extrapolation: float = Field(3.0, ge=1)
    """Flag values more than this factor above or below the tanks that calibrate them."""

    correlation: float = Field(0, ge=0, le=1)
    """The share of the variance of their stated values that all tanks have in common. The tanks'
    scatter cannot show this part, so it is added to the uncertainty."""

    def tanks(self, key: str, compound: str) -> set[str]:
        """Return the tanks listed for a compound under `withhold`, `unstable` or `keep`."""
        return {tank.standard for tank in getattr(self, key) if tank.compound in (None, compound)}

    @model_validator(mode="after")
    def _no_contradiction(self) -> Self:
        faults = [
            f"'{kept.standard}' is under both keep and {key}; remove it from one"
            for key in ("withhold", "unstable")
            for kept in self.keep
            for other in getattr(self, key)
            if kept.standard == other.standard
            and (kept.compound == other.compound or None in (kept.compound, other.compound))
        ]
        pairs = [(r.compound, *sorted((r.standard, r.relative_to))) for r in self.ratios]
        faults += [
            f"the {pair[0]} ratio of '{pair[1]}' and '{pair[2]}' is given twice; remove one"
            for pair in sorted(set(pairs))
            if pairs.count(pair) > 1
        ]
        if faults:
            raise ValueError(". ".join(faults) + ".")
        return self

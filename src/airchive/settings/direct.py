"""The `direct` section of an instrument."""

from typing import Literal

from pydantic import Field, PositiveFloat

from airchive.settings.base import CompoundName, Section, StandardName


class DirectSettings(Section):
    """Calibrate against standards that hold the compound, as the WMO/GAW guideline for SF6 does."""

    method: Literal["one_point", "two_point", "multi_point", "auto"] = "one_point"
    """A proportional response, a straight line, or a quadratic. `auto` takes the simplest that
    passes each linearity experiment."""

    standard: StandardName | None = None
    """The tank to calibrate against while it is in use with others. By default, one point takes
    the tank that is nearest to the sample's mole fraction."""

    ignore_small_drift: bool = False
    """Use the standard before the sample alone where the drift is below the precision."""

    normalise_to: Literal["first", "preceding"] = "first"
    """The run of the recurring standard that a linearity experiment's responses are scaled to.
    `preceding` is the guideline's way, and leaves drift between the points."""

    uncertainty: Literal["propagated", "guideline"] = "propagated"
    """`guideline` uses its equations 10 and 15 for one and two points, with the standard
    deviation of the replicates."""

    correlation: float = Field(0.0, ge=0, le=1)
    """The share of the variance of their values that tanks on one scale have in common."""

    compatibility_goal: dict[CompoundName, PositiveFloat] = Field({})
    """The largest tolerable bias, in the compound's unit, for linearity residuals, target
    tanks and other records of the site. SF6 has 0.02 ppt unless it is listed."""

    extended_goal: dict[CompoundName, PositiveFloat] = Field({})
    """A looser goal that linearity residuals are also shown against. It decides nothing. SF6 has
    0.05 ppt unless it is listed."""

    repeatability_goal: dict[CompoundName, PositiveFloat] = Field({})
    """A usual precision above this fraction is noted. SF6 has 0.002 unless it is listed."""

    relative_goal: PositiveFloat = 0.0025
    """The goal for linearity residuals of other compounds, as a fraction of the middle tank."""

    min_r_squared: float = Field(0.9999, gt=0, lt=1)
    """A fit to a linearity experiment passes only with an R² above this."""

    min_separation: PositiveFloat = 0.02
    """Tanks whose values differ by less than this fraction count as one point of a line."""

    experiment_days: PositiveFloat = 7.0
    """The longest time that one linearity experiment takes. Half of it with no extra standard
    ends the experiment."""

    experiment_gap: PositiveFloat = 86400.0
    """Within an experiment, the recurring standard is interpolated across this many seconds,
    even if that is more than `responses.max_gap`."""

    experiment_age: PositiveFloat = 400.0
    """Warn where samples are more than this many days from the experiment that they rest on."""

    max_extrapolation: float = Field(1.5, ge=1)
    """With several standards, flag values more than this factor above the highest or below the
    lowest."""

    one_sided: float = Field(0, ge=0)
    """Calibrate samples that have no standard on one side, with one point, from a standard at most
    this many seconds away. They get a larger uncertainty in place of `standard_gap`."""

    max_ratio: float = Field(30.0, ge=1)
    """With `one_point`, flag values more than this many times the standard's."""

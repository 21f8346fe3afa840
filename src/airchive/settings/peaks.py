"""The `peaks` section of an instrument."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from airchive.settings.base import CompoundName, Moment, Section


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class CompoundRule(Section):
    """Overrules the integrator for one compound. A key that is left out keeps its earlier value."""

    since: Moment | None = None
    """The first injection time that the rule is for. Without it, the rule holds from the start."""

    retention_time: float | None = Field(None, gt=0)
    """Seconds. It replaces the value in the compounds table."""

    window: float | None = Field(None, gt=0)
    """Seconds. It replaces the value in the compounds table."""

    before: float | None = Field(None, gt=0)
    """With `after`: sum from this many seconds before the apex, above a line."""

    after: float | None = Field(None, gt=0)
    """Seconds after the apex at which that sum ends."""

    baseline_degree: int | None = Field(None, ge=0, le=9)
    """Has no effect."""

    shape_tolerance: float | None = Field(None, gt=0)
    """Replaces the instrument's `shape_tolerance`."""

    width_tolerance: float | None = Field(None, gt=0)
    """Replaces the instrument's `width_tolerance`."""

    shift_tolerance: float | None = Field(None, gt=0)
    """Replaces the instrument's `shift_tolerance`."""

    qualifiers: Annotated[list[Annotated[float, Field(gt=0)]], BeforeValidator(_listed)] | None = (
        None
    )
    """The m/z of further ions of the compound, whose ratios to its `mz` reveal an interference."""

    qualifier_tolerance: float | None = Field(None, gt=0)
    """Replaces the instrument's `qualifier_tolerance`."""

    @model_validator(mode="after")
    def _both_limits(self) -> Self:
        if (self.before is None) != (self.after is None):
            raise ValueError("give both `before` and `after`, or neither.")
        return self


class PeakSettings(Section):
    """How raw chromatograms are integrated. The defaults need no tuning."""

    max_drift: float = Field(0.05, ge=0, le=0.5)
    """How far retention may move from the compounds table, as a share of the retention time."""

    baseline_degree: int = Field(5, ge=0, le=9)
    """Has no effect: each run's own signal decides whether its baseline bends."""

    detection_threshold: float = Field(1.5, gt=0)
    """The height of a peak at the detection limit, as a multiple of the noise."""

    saturation: float | None = None
    """The signal at which the detector saturates. A top that is flat, blunt or fallen back is
    recognised without it."""

    shape_tolerance: float = Field(0.04, gt=0)
    """A peak is misshapen if its area over height × width is off the standards' by this share,
    and by five times what is usual."""

    width_tolerance: float = Field(0.25, gt=0)
    """A peak is misshapen if it is wider or narrower than the standards' by this share, and by
    five times what is usual."""

    shift_tolerance: float = Field(0.2, gt=0)
    """Flag a peak that moves against its neighbours by this share of its width at half height."""

    qualifier_tolerance: float = Field(0.2, gt=0)
    """By what share a qualifier ion's ratio may differ from the standards', beyond noise."""

    compounds: dict[CompoundName, Annotated[list[CompoundRule], BeforeValidator(_listed)]] = Field(
        {}
    )
    """For a compound, a rule or a list of them, such as `{SF6: {since: 2024-03-01, window: 2}}`."""

    def needless_keys(self) -> list[str]:
        """Return a note for each key that is set and accepted, but has no effect."""
        rules = [rule for own in self.compounds.values() for rule in own]
        is_set = self.baseline_degree != type(self).model_fields["baseline_degree"].default
        if not is_set and all(rule.baseline_degree is None for rule in rules):
            return []
        return [
            "`baseline_degree` under `peaks` has no effect, and can be deleted. For a straight "
            "baseline between fixed limits, give the compound `before` and `after`."
        ]

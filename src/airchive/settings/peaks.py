"""The `peaks` section of an instrument."""

from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from airchive.settings.base import CompoundName, LastMoment, Moment, Section

# Archives from before `until` spell out all of a rule's keys, with null for those it left out.
_SPELLED_OUT = {"since", "retention_time", "window", "before", "after", "baseline_degree"}
_SPELLED_OUT |= {f"{kind}_tolerance" for kind in ("shape", "width", "shift", "qualifier")}


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class CompoundRule(Section):
    """Overrules the integrator for one compound. A key that is left out keeps its earlier value,
    and one that is `null` goes back to what holds with no rule."""

    since: Moment | None = None
    """The first injection time that the rule is for. Without it, the rule holds from the start."""

    until: LastMoment | None = None
    """The last injection time that it is for, included. A date alone takes in that whole day."""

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

    @model_validator(mode="before")
    @classmethod
    def _empty_is_default(cls, data: Any) -> Any:
        """Keep each null, which here undoes an earlier rule."""
        if not isinstance(data, dict):
            return {} if data is None else data
        if data.keys() >= _SPELLED_OUT and "until" not in data:
            return {key: value for key, value in data.items() if value is not None}
        return {"before": None, "after": None} | data if {"before", "after"} & {*data} else data

    @model_serializer(mode="wrap")
    def _given_keys(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if key in self.model_fields_set}

    def changes(self) -> dict[str, Any]:
        """Return the settings that it gives, with None for those that it takes back."""
        return self.model_dump(exclude={"since", "until", "baseline_degree"})

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.since and self.until and self.until < self.since.replace(microsecond=0):
            raise ValueError("`until` is before `since`. Correct one of them.")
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

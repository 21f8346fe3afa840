"""The `responses` section of an instrument."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from airchive.settings.base import CompoundName, Section

Reading = Literal["flow", "trap_temperature", "tank_pressure", "volume", "pressure", "temperature"]


class ResponseSettings(Section):
    """How peaks become responses, and when the standards on both sides of a sample are trusted."""

    by_height: list[CompoundName] = Field([])
    """Compounds that are measured by the peak's height. All others go by its area."""

    blank_correction: list[CompoundName] = Field([])
    """Compounds whose blank is taken off samples and standards."""

    blank_days: PositiveFloat = 14.0
    """The blank is a running median over this many days."""

    blank_count: int = Field(9, ge=1)
    """That window is widened until it holds this many blank runs."""

    blank_warning: PositiveFloat = 0.02
    """Warn where a blank that is not corrected passes this fraction of the peak in air."""

    carry_over: dict[CompoundName, Annotated[float, Field(ge=0, lt=0.5)]] = Field({})
    """For each compound, the share of a run's peak that stays for the next run, and is taken off
    it. A warning gives the share that the standards show."""

    conditioning_runs: int = Field(0, ge=0)
    """Leave out this many injections at the start of each block of a standard, while the lines
    condition. A block's last injection is always kept."""

    limits: dict[Reading, Annotated[list[float], Field(min_length=2, max_length=2)]] = Field({})
    """The lowest and highest sound value of a run's `flow`, `trap_temperature`, `tank_pressure`,
    `volume`, `pressure` or `temperature`, such as `{flow: [95, 105]}`. Other runs are flagged."""

    max_gap: PositiveFloat | None = None
    """The longest time between two runs of a standard that is interpolated across, in seconds.
    By default it is `gap_factor` times the tank's spacing at that time."""

    gap_factor: float = Field(3.0, ge=1)
    """Without `max_gap`, a gap is this many times the median spacing of a tank's blocks."""

    occasional_after: int = Field(10, ge=2)
    """Without `max_gap`, a tank brackets nothing on its own if another one is usually run more
    often than this between two of its runs."""

    pause_factor: float = Field(3.0, ge=1)
    """A wait of more than this many times the median time between injections ends a block."""

    precision_days: PositiveFloat = 7.0
    """The precision is the standards' scatter over this many days."""

    precision_count: int = Field(30, ge=3)
    """That window is widened until it holds this many standards."""

    jump_sigmas: PositiveFloat = 3.0
    """Flag samples between two standards that differ by more than this many times √2 precisions,
    beyond their steady drift."""

    outlier_sigmas: PositiveFloat = 8.0
    """Flag a standard that lies more than this many precisions beyond both of its neighbours,
    and interpolate past it. A smaller excursion may be real, and counts as two jumps."""

    min_step: NonNegativeFloat = 0.0005
    """A relative change below this is never a jump or an outlier, however good the precision."""

    gross_step: PositiveFloat = 0.2
    """A relative change above this is a jump or an outlier even in a record too short to give a
    precision. It also marks several collapsed standards in a row."""

    fault_sigmas: PositiveFloat = 4.0
    """A standard or a sample has failed only if the ratio of air to standard is off by this many
    times what it does at other times. A large number switches these checks off."""

    min_fault: PositiveFloat = 0.01
    """A relative error below this is never flagged as a failed run, or as carry-over."""

    peak_noise: NonNegativeFloat = 0.5
    """The scatter that baseline noise gives a peak's size, in detection limits."""

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        for name, (lowest, highest) in self.limits.items():
            if lowest > highest:
                raise ValueError(f"the limits of {name} are the wrong way round. Swap them.")
        return self

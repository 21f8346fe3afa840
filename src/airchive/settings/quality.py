"""The `quality` section of an instrument."""

from pydantic import Field, NonNegativeFloat, PositiveFloat

from airchive.settings.base import CompoundName, Section


class QualitySettings(Section):
    """Checks on the finished series: flasks, target tanks, and changes of standard."""

    replicate_sigmas: PositiveFloat = 3.0
    """Flag a flask's injections that differ by more than this many random uncertainties of the
    difference."""

    pair_sigmas: PositiveFloat = 3.0
    """The same for the flasks of a pair."""

    min_difference: NonNegativeFloat = 0.001
    """Values that differ by less than this fraction always agree."""

    same_sample_hours: PositiveFloat = 12.0
    """Flasks with one `pair` label are a pair if sampled within this time. With no `sample_time`,
    injections of one flask are replicates within this time."""

    target_sigmas: PositiveFloat = 3.0
    """Warn of a target tank, or of two records, only if they are off by more than this many
    standard errors, or, with no compatibility goal, standard uncertainties."""

    step_samples: int = Field(48, ge=4)
    """How many samples on each side of a change of standard are compared. Four times as many are,
    where that is more certain."""

    step_sigmas: PositiveFloat = 4.0
    """Warn where air steps there by more than this many times what it does at other times."""

    min_step: NonNegativeFloat = 0.005
    """With no compatibility goal, a step or a difference between two records below this fraction
    is no cause for a warning."""

    compare: bool = True
    """Compare with other instruments at the same site, and flasks with in-situ air."""

    compare_window: NonNegativeFloat = 10800.0
    """The other record is interpolated to a sample of this instrument only if it has a value
    within this many seconds on each side."""

    detection_limit: dict[CompoundName, PositiveFloat] = Field({})
    """The limit, in the compound's unit, that the annual table takes where the chromatogram gives
    none, as with peak tables."""

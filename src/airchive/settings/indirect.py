"""The `indirect` section of an instrument."""

from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from airchive.settings.base import CompoundName, CompoundOrAuto, Section


class IndirectSettings(Section):
    """Calibrate compounds that a standard lacked, through reference compounds that it held."""

    method: Literal["single", "plane", "ensemble"] | None = None
    """`single` uses one main reference, in stable periods only. `plane` fits a plane through all
    references, and `ensemble` also learns bends and strays. By default it is `single` where
    `main_reference` is given, and else `ensemble`."""

    targets: list[CompoundName] | None = None
    """The compounds to calibrate. By default, each one that some standard has no value for."""

    main_reference: CompoundOrAuto | None = None
    """The compound whose sensitivity the targets follow with `single`, or `auto` for the best in
    the ranking."""

    evaluation_reference: CompoundOrAuto = "auto"
    """The compound that shows when the main reference was stable, or `auto` for the best in the
    ranking."""

    tolerance: float = Field(0.10, gt=0, lt=1)
    """How far the evaluation rRF may lie from its anchor in a stable period, as a fraction."""

    max_uncertainty: PositiveFloat = 0.25
    """`plane` and `ensemble` flag values whose sensitivity is less certain than this fraction."""

    failure_factor: float = Field(2.0, gt=1)
    """A peak that is out of step with the other references by more than this factor has failed.
    It is left out of the ensemble, and of a target's rRF."""

    exclude: list[CompoundName] = Field([])
    """Compounds that never serve as references, such as those that elute with water."""

    rrf: dict[CompoundName, PositiveFloat] = Field({})
    """A target's relative response factor against the named `main_reference`, mole for mole. It
    overrules the one that the tanks give."""

    rrf_uncertainty: float = Field(0.05, ge=0, lt=1)
    """The relative standard uncertainty of the factors under `rrf`."""

    max_carry: PositiveFloat = 3.0
    """Warn where an rRF is carried further in time than this many times the length of the period
    that gave it."""

    max_points: int = Field(1000, ge=50)
    """The most standard injections, evenly spread, on which references are ranked and weighted."""

    @property
    def chosen_method(self) -> str:
        """The method, with its default resolved."""
        return self.method or ("ensemble" if self.main_reference is None else "single")

    @property
    def named_pair(self) -> tuple[str | None, str | None]:
        """The main and the evaluation reference, with None for one that is left to the ranking."""
        main, evaluation = self.main_reference, self.evaluation_reference
        return (None if main == "auto" else main, None if evaluation == "auto" else evaluation)

    @model_validator(mode="after")
    def _roles_agree(self) -> Self:
        main, evaluation = self.named_pair
        faults = []
        if main is not None and main == evaluation:
            faults.append(f"'{main}' is both references; name another evaluation_reference")
        for key, name in (("main_reference", main), ("evaluation_reference", evaluation)):
            if name in self.exclude:
                faults.append(f"the {key} '{name}' is also under exclude; remove one of the two")
        if main in [*(self.targets or []), *self.rrf]:
            faults.append(f"the main_reference '{main}' cannot be a target; name another")
        if self.rrf and main is None:
            faults.append("rrf needs the compound that it is relative to; name a main_reference")
        if self.targets is not None:
            faults += [
                f"'{name}' has an rrf but is not under targets; add it there"
                for name in self.rrf
                if name not in self.targets
            ]
        if faults:
            raise ValueError(". ".join(faults) + ".")
        return self

"""The `ecn` section of an instrument."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    PositiveFloat,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)

from airchive.settings.base import CompoundName, OneOrMore, Section, StandardName

Group = Literal[
    "quaternary_carbon",
    "olefinic_carbon",
    "acetylenic_carbon",
    "aromatic_ring",
    "carbonyl",
    "carboxyl",
    "ester",
    "ether",
    "furan",
    "phenol",
    "primary_alcohol",
    "secondary_alcohol",
    "tertiary_alcohol",
    "primary_amine",
    "secondary_amine",
    "tertiary_amine",
    "nitrile",
    "nitro",
    "sulfur",
    "fluorine",
    "chlorine",
    "bromine",
    "iodine",
]


Compounds = Annotated[list[CompoundName], OneOrMore]


class MassStandard(Section):
    """A standard that is given by mass, such as a liquid injection or a spiked cartridge."""

    nanograms: dict[CompoundName, PositiveFloat] = Field(min_length=1)
    """The mass of each compound in one injection."""

    uncertainty: float = Field(0.02, ge=0, lt=1)
    """The relative standard uncertainty of these masses."""

    scale: str = Field("gravimetric", min_length=1)
    """The name of the scale that values resting on it are given."""


class Liquid(Section):
    """A liquid that a syringe pump feeds into the flow."""

    microlitres_per_hour: PositiveFloat
    """The pump's rate."""

    density: float = Field(ge=0.4, le=4)
    """In g/mL, at the syringe's temperature."""

    purity: float = Field(1.0, gt=0, le=1)
    """The compound's share of the liquid's mass. Leave it at 1 if `impurities` names the rest."""


class DilutionStandard(Section):
    """A standard that is made by dynamic dilution: liquids evaporate into a steady flow of gas."""

    liquids: dict[CompoundName, Liquid] = Field(min_length=1)
    """What is injected, by compound."""

    litres_per_minute: PositiveFloat
    """The flow of gas, at 1013.25 hPa and `flow_temperature`."""

    flow_temperature: float = Field(ge=250, le=320)
    """The temperature in kelvin to which the flow controller refers its litres. Makers use 273.15,
    293.15 or 298.15, which differ by 9 %."""

    uncertainty: float = Field(0.05, ge=0, lt=1)
    """The relative standard uncertainty of the mole fractions. The output in Faiola et al. (2012)
    scattered by 4 to 8 %."""

    scale: str = Field("dynamic dilution", min_length=1)
    """The name of the scale that values resting on it are given."""


class EcnSettings(Section):
    """Calibrate an FID's compounds by their effective carbon numbers."""

    reference: Compounds = Field([])
    """The reference compound, or a list whose carbon responses are averaged. By default it is
    n-octane; in a standard without that, its n-alkanes; and without those, all that it holds."""

    increments: Literal["faiola", "sternberg"] = "faiola"
    """The set of increments for ECNs from SMILES. Benzene is 5.46 by `faiola` and 6 by
    `sternberg`."""

    own_increments: dict[Group, float] = Field({})
    """Increments that replace or extend those of the set, such as `{chlorine: -0.12}`."""

    theory_uncertainty: float = Field(0.08, ge=0, lt=1)
    """The relative standard uncertainty of an ECN that was not measured. The default is the root
    mean square of the 16 deviations from theory in Faiola et al. (2012)."""

    repeatability: float = Field(0.05, ge=0, lt=1)
    """The relative standard deviation of one injection, where no standards show it."""

    max_deviation: PositiveFloat = 0.10
    """Warn where a measured ECN is further from theory than this fraction."""

    internal_standard: str | None = None
    """The standard that is added to every injection. Its row in the standards table gives the
    reference's mole fraction in the sample; or else it is one of `masses`."""

    masses: dict[str, MassStandard] = Field({})
    """The standards that are given by mass, by their names."""

    dilutions: dict[str, DilutionStandard] = Field({})
    """The standards that are made by dynamic dilution, by their names."""

    volume_unit: Literal["mL", "L", "m3"] | None = None
    """The unit of the samples' `volume`. `masses` needs it."""

    impurities: dict[str, dict[CompoundName, Compounds]] = Field({})
    """For a standard and a compound in it, the peaks that are its impurities, such as
    `{LIQ-1: {terpinolene: [p-cymene]}}`. They are taken off its amount."""

    @property
    def own_standards(self) -> dict[str, MassStandard | DilutionStandard]:
        """The standards that are given here by the mass of their liquids, and not in the table."""
        return {**self.masses, **self.dilutions}

    @model_validator(mode="before")
    @classmethod
    def _increments_as_mapping(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(data.get("increments"), dict):
            raise ValueError(
                "`increments` names a set, faiola or sternberg. "
                "Put your own values under `own_increments`."
            )
        return data

    @field_validator("reference")
    @classmethod
    def _each_once(cls, names: list[str]) -> list[str]:
        return list(dict.fromkeys(names))

    @model_validator(mode="after")
    def _consistent(self, info: ValidationInfo) -> Self:
        if self.masses and self.volume_unit is None:
            raise ValueError("`masses` needs the air's volume in a known unit. Add `volume_unit`.")
        for name in sorted(self.masses.keys() & self.dilutions.keys()):
            raise ValueError(f"'{name}' is under both `masses` and `dilutions`. Remove one.")
        for standard, compounds in self.impurities.items():
            liquids = self.dilutions[standard].liquids if standard in self.dilutions else {}
            for compound, impurities in compounds.items():
                if compound in liquids and liquids[compound].purity < 1:
                    raise ValueError(
                        f"'{compound}' in {standard} has both a `purity` and `impurities`, which "
                        "would be taken off twice. Remove one."
                    )
                if compound in impurities:
                    raise ValueError(f"'{compound}' is its own impurity in {standard}. Remove it.")
        for name in (*self.impurities, *filter(None, [self.internal_standard])):
            if name not in self.own_standards:
                _check_standard(name, info)
        return self


def _check_standard(name: str, info: ValidationInfo) -> None:
    try:
        spelled = TypeAdapter(StandardName).validate_python(name, context=info.context)
    except ValueError:
        raise ValueError(
            f"there is no standard '{name}' in the standards table or under `masses` "
            "or `dilutions`. Name a standard there, not a compound."
        ) from None
    if spelled != name:
        raise ValueError(f"the standards table spells '{name}' as '{spelled}'. Do the same here.")

"""The `ptr` section of an instrument."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from airchive.settings.base import CompoundName, Section, StandardName

Fraction = Annotated[float, Field(ge=0, lt=1)]
_ION_KEYS = (
    "periods",
    "average",
    "mass_references",
    "mass_tolerance",
    "recalibration_period",
    "peak_window",
    "subtract_baseline",
    "max_peak_offset",
)


class Period(Section):
    """Spectra inside a file of air that are something else. All conditions given must hold."""

    type: Literal["blank", "standard", "other"]
    """What they are: `blank` is zero air, and `other` is left out of everything."""

    sample: StandardName | None = None
    """The gas standard's name in the standards table."""

    start: NonNegativeFloat = 0.0
    """Seconds after the start of the file, included."""

    end: PositiveFloat | None = None
    """Seconds after the start of the file, not included."""

    every: PositiveFloat | None = None
    """Seconds after which `start` and `end` come round again."""

    trace: str | None = None
    """The name of a trace in the file that records a valve, such as `DO1`."""

    value: float = 1.0
    """What `trace` reads in the period."""

    @model_validator(mode="after")
    def _selects_something(self) -> Self:
        if self.type == "standard" and self.sample is None:
            raise ValueError("a period of type standard needs the standard's name as `sample`.")
        if self.end is None and self.trace is None and self.start == 0:
            raise ValueError("this period would be the whole file; give start and end, or a trace.")
        if self.end is not None and self.end <= self.start:
            raise ValueError("`end` must be later than `start`.")
        if self.every is not None and max(self.start, self.end or 0) > self.every:
            raise ValueError("`start` and `end` must lie within `every`.")
        return self


class AmbientRate(Section):
    """A pseudo rate constant k_p for CCl3+, as `airchive rate-constant` prints it."""

    rate_constant: float = Field(ge=1e-11, le=1e-7)
    """In cm³/s."""

    confidence_95: float = Field(ge=0, le=1e-7)
    """Half of its 95 % confidence interval, in cm³/s."""


class PtrSettings(Section):
    """Turn PTR-TOF spectra into mole fractions, and watch the transmission in ambient air."""

    reactor: Literal["drift_tube", "vocus"] = "drift_tube"
    """With `vocus`, signals are not divided by the primary ion: the gas standard gives the
    sensitivity, and m/z 116.906 follows it between runs of the standard."""

    drift_length: float | None = Field(None, ge=1, le=50)
    """The drift tube's length in cm. Left out, 9.6 is taken, with a warning."""

    drift_pressure: float | None = Field(None, gt=0, le=50)
    """The drift tube's pressure in hPa. It overrules the files' own."""

    drift_temperature: float | None = Field(None, ge=250, le=550)
    """The drift tube's temperature in kelvin. It overrules the files' own."""

    drift_voltage: PositiveFloat | None = None
    """The voltage across the drift tube in V. It overrules the files' own."""

    extraction_voltage: float = 0.0
    """Volts added to the drift voltage, where `drift_length` includes the extraction stage."""

    field_range: tuple[PositiveFloat, PositiveFloat] = (30.0, 300.0)
    """The lowest and the highest E/N in Td of a drift tube that is working."""

    reduced_mobility: float | None = Field(None, ge=1, le=5)
    """The primary ions' reduced mobility in cm²/(V s). By default it is the mean of 2.76 for H3O+
    and 2.28 for its water cluster, weighted by their signals."""

    primary_factor: PositiveFloat = 487.0
    """H3O+ ions for each ion at m/z 21.022."""

    count_water_cluster: bool = False
    """Count the first water cluster among the primary ions."""

    periods: list[Period] = Field([])
    """Zero air and gas standard inside files of air. The first period that fits is taken."""

    average: PositiveFloat | None = None
    """Average the spectra of a file over this many seconds. By default each one is kept."""

    mass_references: list[PositiveFloat] = Field(
        [21.0221, 29.9974, 59.0491, 116.906, 203.943, 330.8475]
    )
    """Exact m/z of ions on which the mass axis is recalibrated. Those that are absent are passed
    over. An empty list keeps the file's own axis."""

    mass_tolerance: float = Field(1000.0, gt=0, le=10000)
    """How far off the file's mass axis may be, in ppm."""

    recalibration_period: PositiveFloat = 300.0
    """The most seconds of spectra that share one mass axis and one peak width."""

    peak_window: float = Field(2.0, ge=0.5, le=6)
    """How far to either side of an ion its signal is summed, in full widths at half maximum."""

    subtract_baseline: bool = True
    """Take off the baseline under each peak."""

    max_peak_offset: PositiveFloat = 0.6
    """Flag an ion whose signal is centred further from its m/z than this many peak widths."""

    settling_time: NonNegativeFloat = 0.0
    """Seconds that are flagged and not used after each change between air, zero and standard."""

    max_pause: PositiveFloat = 3600.0
    """A pause of more seconds than this ends a run of zero air or of gas standard."""

    detection_sigmas: PositiveFloat = 3.0
    """The detection limit in standard deviations of a spectrum without the compound."""

    standard_dilution: float = Field(1.0, ge=1)
    """The factor by which the gas standard is diluted on its way to the inlet."""

    curve_degree: int | None = Field(None, ge=1, le=8)
    """The degree of the transmission polynomial in m/z. By default the polynomial is the one that
    best predicts each point from the others."""

    curve_exclude: list[CompoundName] = Field([])
    """Compounds of the gas standard that stay out of the curve, such as those that fragment."""

    transmission: dict[PositiveFloat, PositiveFloat] = Field({})
    """Transmission by m/z, on any scale, to use in place of the files' table where there is no
    gas standard."""

    max_extrapolation: float = Field(1.5, ge=1)
    """Flag compounds whose m/z is beyond the curve's last point by more than this factor."""

    rate_uncertainty: Fraction = 0.10
    """The relative standard uncertainty of a `rate_constant` in the compounds table."""

    default_rate_uncertainty: Fraction = 0.30
    """The same for a compound that has none, and is given 2e-9 cm³/s."""

    table_uncertainty: Fraction = 0.15
    """The relative standard uncertainty of a transmission table."""

    ambient_instrument: str | None = None
    """A GC instrument of this project whose CFC-11 and CCl4 are taken as the ambient values."""

    ambient_cfc11: NonNegativeFloat | None = None
    """Ambient CFC-11 in ppt where no GC gives it. By default, the global mean at the date."""

    ambient_ccl4: NonNegativeFloat | None = None
    """Ambient CCl4 in ppt where no GC gives it. By default, the global mean at the date."""

    rate_cfc11: AmbientRate = AmbientRate(rate_constant=0.82e-9, confidence_95=0.05e-9)
    """k_p of CFC-11. By default it is 0.82e-9 ± 0.05e-9 cm³/s (Notø and Holzinger 2024)."""

    rate_ccl4: AmbientRate = AmbientRate(rate_constant=1.65e-9, confidence_95=0.08e-9)
    """k_p of CCl4. By default it is 1.65e-9 ± 0.08e-9 cm³/s."""

    ambient_window: tuple[PositiveFloat, PositiveFloat] = (600.0, 86400.0)
    """The fewest and the most seconds over which the ambient transmission is averaged."""

    ambient_precision: Fraction = 0.02
    """The relative standard error at which the average is wide enough."""

    ambient_tolerance: PositiveFloat = 0.15
    """Warn where the ambient transmission and the curve differ by more than this fraction."""

    ambient_zero: bool = True
    """Subtract zero air at m/z 116.906 too. Turn it off if the zero air still holds the gases."""

    isotope_tolerance: PositiveFloat = 0.20
    """By what fraction m/z 116.906 may exceed what m/z 118.903 implies, before it counts as
    interfered with."""

    correct_transmission: bool | None = None
    """Correct the curve with the ambient transmission. By default only for `vocus`."""

    @property
    def is_vocus(self) -> bool:
        """Whether reaction kinetics and the primary ion are of no use."""
        return self.reactor == "vocus"

    @property
    def corrects(self) -> bool:
        """`correct_transmission`, with its default resolved."""
        return self.is_vocus if self.correct_transmission is None else self.correct_transmission

    def for_ions(self) -> "PtrSettings":
        """Return only what reading the spectra depends on, and defaults for the rest."""
        return PtrSettings().model_copy(update={key: getattr(self, key) for key in _ION_KEYS})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("field_range", "ambient_window"):
            low, high = getattr(self, key)
            if low > high:
                raise ValueError(f"`{key}` must give the lower number first.")
        if self.transmission and not (len(self.transmission) > 1 and min(self.transmission) < 22):
            raise ValueError("`transmission` needs m/z 21 and at least one more.")
        if self.ambient_cfc11 == 0 and self.ambient_ccl4 == 0:
            raise ValueError("`ambient_cfc11` and `ambient_ccl4` cannot both be 0.")
        return self

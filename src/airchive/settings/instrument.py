"""One instrument: its inputs, and the settings of each stage."""

from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, Field, field_validator, model_validator

from airchive.errors import suggest
from airchive.settings.base import FileName, OneOrMore, Section
from airchive.settings.columns import ColumnSettings
from airchive.settings.direct import DirectSettings
from airchive.settings.discover import DiscoverSettings
from airchive.settings.ecn import EcnSettings
from airchive.settings.identify import IdentifyRule, TankPeriod, TypeMap
from airchive.settings.indirect import IndirectSettings
from airchive.settings.otto import OttoSettings
from airchive.settings.peaks import PeakSettings
from airchive.settings.ptr import PtrSettings
from airchive.settings.quality import QualitySettings
from airchive.settings.reading import ReadingSettings
from airchive.settings.responses import ResponseSettings
from airchive.settings.spectra import SpectraSettings
from airchive.settings.transfer import TransferSettings

Method = Literal["otto", "direct", "indirect", "ecn", "ptr"]
OPTIONAL_METHODS = ("otto", "indirect", "ecn", "ptr")
OPTIONAL_SECTIONS = ("transfer", *OPTIONAL_METHODS, "discover")
# AGAGE numbers these from -1.
INSTRUMENT_TYPES = (
    *("UNDEFINED", "ALE", "GAGE", "GCMD", "GCMS-ADS", "GCMS-Medusa", "GCMS-Medusa-flask", "GCECD"),
    *("GCTOFMS", "Picarro", "LGR", "GCMS-MteCimone", "GCPDD", "GCMS-Magnum", "GCMS"),
)


Patterns = Annotated[list[FileName], OneOrMore]


def _known_type(name: str) -> str:
    for known in INSTRUMENT_TYPES:
        if known.casefold() == name.strip().casefold():
            return known
    raise ValueError(f"AGAGE has no type '{name}', only {', '.join(INSTRUMENT_TYPES)}.")


class Instrument(Section):
    """An instrument. Its key names its folder of results. Paths are relative to the project."""

    site: str
    """The code of the site whose air it measures. Flasks may name other sites."""

    raw: Patterns = Field([])
    """The raw files: a pattern such as `raw/**/*.cdf`, or a list of patterns."""

    peak_tables: Patterns = Field([])
    """Instead of `raw`: peak tables, long or wide, or vendors' reports, as a pattern or a list."""

    runs: FileName | None = None
    """The runs table. It outranks `identify`."""

    compounds: FileName
    """The compounds table."""

    flags: FileName | None = None
    """The flags table."""

    timezone: str = "UTC"
    """The zone of times that name none, such as Europe/Berlin. Etc/GMT-1 is UTC+1 all year."""

    ignore_file_timezone: bool = False
    """Take the clock time in raw files as `timezone`, whatever zone they claim."""

    sampling_period: float = Field(0, ge=0)
    """Seconds over which a sample is collected, where no column gives it. 0 is a grab sample."""

    sampling_lead: float = Field(0, ge=0)
    """Seconds from the start of sampling to the injection, where no `sample_time` is given."""

    instrument_type: Annotated[str, AfterValidator(_known_type)] | None = None
    """The kind of instrument in AGAGE's words, for the archives: GCMD, GCECD, GCMS, GCTOFMS ..."""

    prefer: Annotated[list[Method], OneOrMore] = Field(
        ["otto", "direct", "indirect", "ecn", "ptr"], min_length=1
    )
    """The series takes the first of these methods that applies. Others are left out of it."""

    types: TypeMap = Field({})
    """The station's own words for sample types, such as `{tert: target}`."""

    identify: list[IdentifyRule] = Field([])
    """Rules that give type and sample from a raw file's name or header, or a sample's name."""

    standard_in_use: list[TankPeriod] = Field([])
    """Which tank was the standard from when, where the inputs do not name it."""

    columns: ColumnSettings = Field(default_factory=ColumnSettings)
    reading: ReadingSettings = Field(default_factory=ReadingSettings)
    spectra: SpectraSettings = Field(default_factory=SpectraSettings)
    peaks: PeakSettings = Field(default_factory=PeakSettings)
    responses: ResponseSettings = Field(default_factory=ResponseSettings)
    transfer: TransferSettings | None = None
    direct: DirectSettings = Field(default_factory=DirectSettings)
    otto: OttoSettings | None = None
    indirect: IndirectSettings | None = None
    ecn: EcnSettings | None = None
    ptr: PtrSettings | None = None
    quality: QualitySettings = Field(default_factory=QualitySettings)
    discover: DiscoverSettings | None = None

    @classmethod
    def _fill_empty(cls, data: dict[str, Any]) -> dict[str, Any]:
        return data | {name: {} for name in OPTIONAL_SECTIONS if data.get(name, ...) is None}

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            near = suggest(name, sorted(available_timezones())) if name[:3] != "UTC" else ""
            raise ValueError(
                f"'{name}' is not a time zone. Write one like Europe/Berlin, or for a fixed "
                f"offset one like Etc/GMT-1, which is UTC+1.{near}"
            ) from None
        return name

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if bool(self.raw) == bool(self.peak_tables):
            raise ValueError("give either `raw` or `peak_tables`, and not both.")
        if self.peak_tables and self.runs:
            raise ValueError("peak tables say what each run is. Remove `runs`.")
        if self.peak_tables and not all(rule.suits_peak_tables for rule in self.identify):
            raise ValueError(
                "for peak tables, `identify` rules can only test `file` and `header: {sample: ...}`"
                ", and cannot give {time}."
            )
        if self.raw and not (self.ptr or self.runs or self.identify):
            raise ValueError("add a `runs` table or `identify` rules, to tell air from standards.")
        if self.ptr and self.peak_tables and not self._gc_methods:
            raise ValueError("`ptr` needs `raw` spectra. Peak tables hold none.")
        if self.transfer and self.methods == ["ptr"]:
            raise ValueError("`transfer` compares tanks by their peaks, so it needs a GC.")
        if self.discover and (self.peak_tables or self.methods == ["ptr"]):
            raise ValueError("`discover` needs the `raw` files of a GC-TOF or a full-scan GC-MS.")
        if not set(self.prefer) & set(self.methods):
            raise ValueError(f"`prefer` names none of its methods: {', '.join(self.methods)}.")
        return self

    def unused_sections(self, has_retention_times: bool) -> list[str]:
        """Return the sections that do not apply, where `ptr` is on beside a GC's methods."""
        if not (self.ptr and self._gc_methods):
            return []
        is_gc = self.peak_tables or has_retention_times
        return ["ptr"] if is_gc else ["transfer", *self._gc_methods]

    @property
    def _gc_methods(self) -> list[str]:
        return [name for name in OPTIONAL_METHODS if name != "ptr" and getattr(self, name)]

    @property
    def methods(self) -> list[str]:
        """The calibration methods that are switched on."""
        if self.ptr and not self._gc_methods:
            return ["ptr"]
        return ["direct", *self._gc_methods, *(["ptr"] if self.ptr else [])]

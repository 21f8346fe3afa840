"""The top level of config.yaml."""

from pydantic import Field

from airchive.settings.background import BackgroundSettings
from airchive.settings.base import Day, FileName, Section
from airchive.settings.exports import ExportSettings
from airchive.settings.instrument import Instrument
from airchive.settings.joined import JoinedSettings
from airchive.settings.scales import ScaleSettings
from airchive.settings.site import Contact, Site


class Config(Section):
    """A project."""

    network: str = Field(min_length=1)
    """The name of the network or laboratory. Archives' names start with it."""

    standards: FileName | None = None
    """The standards table, which all instruments share."""

    release_date: Day | None = None
    """The last day of sampling (UTC) that is published. No archive, export or monthly mean holds a
    later sample."""

    contact: Contact = Field(default_factory=Contact)
    """Who is responsible for the data. Every archive names them."""

    sites: dict[str, Site] = Field(min_length=1)
    """Each site by its code, with its position and the height of its inlet."""

    instruments: dict[str, Instrument]
    scales: ScaleSettings = Field(default_factory=ScaleSettings)
    joined: JoinedSettings | None = None
    background: BackgroundSettings = Field(default_factory=BackgroundSettings)
    exports: ExportSettings = Field(default_factory=ExportSettings)

"""The `discover` section of an instrument."""

from typing import Annotated

from pydantic import Field

from airchive.settings.base import OneOrMore, Section


class DiscoverSettings(Section):
    """Search a GC-TOF's or a full-scan GC-MS's runs for gases that the compounds table lacks."""

    runs_per_month: int = Field(10, ge=1)
    """How many runs of air and flasks are searched in each month, evenly spread. A third as many
    standards are searched, and as many blanks. A large number takes every run."""

    library: Annotated[list[Annotated[str, Field(min_length=1)]], OneOrMore] = Field([])
    """Your own spectra to name the candidates by: an MSP or JCAMP file, or a list of them."""

    significance: float = Field(0.05, gt=0, le=0.5)
    """The chance that is accepted of calling any steady gas rising, among all the candidates."""

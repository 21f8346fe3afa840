"""The `joined` section of a project."""

from pydantic import Field

from airchive.settings.base import Section
from airchive.settings.instrument import FileName

JOINED = "joined"  # stands in an archive's name where others have their instrument


class JoinedSettings(Section):
    """One record of each gas at a site, from several instruments."""

    periods: FileName
    """The periods table: which instrument serves when, and with which priority."""

    min_gap: float = Field(86400, ge=0)
    """An instrument of lower priority fills in where the others have no value for more than this
    many seconds. With 0, all values are taken."""

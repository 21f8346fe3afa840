"""A station's own headings."""

from typing import Annotated

from pydantic import Field

from airchive.settings.base import Section

Renames = dict[str, Annotated[str, Field(min_length=1)]]


class ColumnSettings(Section):
    """For each table, our name for any of its headings, or `unused`. Ours may state a unit."""

    peak_tables: Renames = Field({})
    """Such as `{Trapped: volume (L), Analysis Date: unused, F11: CFC-11 area}`."""

    runs: Renames = Field({})
    """Such as `{Probe: sample}`."""

    standards: Renames = Field({})
    """Such as `{Flasche: standard, Expiry date: unused}`."""

    compounds: Renames = Field({})
    """Such as `{RT: retention_time (min)}`."""

    flags: Renames = Field({})
    """Such as `{Grund: reason}`."""

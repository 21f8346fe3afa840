"""The `scales` section of a project."""

from typing import Annotated

from pydantic import Field

from airchive.settings.base import FileName, Section


class ScaleSettings(Section):
    """The calibration scales to publish on. Tanks on other scales are converted."""

    publish: dict[str, Annotated[str, Field(min_length=1)]] = Field({})
    """The scale of each compound, such as `{SF6: WMO-X2014}`. Others keep that of their tanks."""

    conversions: FileName | None = None
    """Your own table of conversions. Its rows outrank those that come with airchive."""

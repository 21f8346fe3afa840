"""The `transfer` section of an instrument."""

from fnmatch import fnmatchcase
from typing import Annotated

from pydantic import Field

from airchive.settings.base import FileName, OneOrMore, Section


class TransferSettings(Section):
    """Give tanks their values, and their drift, from comparisons with better tanks."""

    anchors: Annotated[list[str], OneOrMore] = Field(["*"], min_length=1)
    """The tanks whose assigned values hold, by name or by a pattern such as `J-*`. All others get
    theirs by comparison. The default is every tank with a value."""

    comparisons: FileName | None = None
    """A table of comparisons that were made elsewhere, such as at the central laboratory."""

    min_drift: float = Field(0.002, ge=0)
    """A tank whose comparisons move by less than this fraction counts as stable, and the movement
    goes into its uncertainty."""

    possible_drift: float = Field(0.001, ge=0)
    """The drift, as a fraction a year, that is allowed for where comparisons cannot rule it out.
    If the record's other tanks drift faster, their rate is taken."""

    def is_anchor(self, tank: str) -> bool:
        """Tell whether `anchors` names a tank."""
        return any(names_tank(pattern, tank) for pattern in self.anchors)


def names_tank(pattern: str, tank: str) -> bool:
    """Tell whether a name, or a pattern with * and ?, fits a tank. Case does not matter."""
    return fnmatchcase(tank.casefold(), pattern.strip().casefold().replace("[", "[[]"))

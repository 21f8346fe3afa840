"""What the readers hand to the integrator."""

from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Header:
    """What a raw file says of itself.

    `time` is the injection's. It carries a zone if the file gives one, and is None if the file has
    no usable date; `time_problem` then says why, and names the key that settles it. `fields` is the
    header's text, with the sample's name under "sample" and the valve's port under "port".
    `date_order` is "dmy" or "mdy" if its date allows only that, which settles its siblings' dates.
    `rejected` says that the file marks its run as not to be used.
    """

    format: str
    time: datetime | None
    fields: dict[str, str] = field(default_factory=dict)
    time_problem: str = ""
    date_order: str | None = None
    rejected: bool = False


@dataclass(frozen=True)
class Selection:
    """Which trace of a file is wanted: a detector's channel, an ion, or an ion of a channel."""

    channel: str | None = None
    mz: float | None = None


@dataclass(frozen=True)
class Trace:
    """A signal against strictly rising seconds since the injection, all finite.

    `ceiling` is the signal at which the detector saturates, where the file tells it. `single_ion`
    is what one ion adds to one point, and 0 where the detector does not count ions. `doubt` is the
    standard uncertainty of what was taken off the signal for its neighbours in mass.
    """

    time: NDArray[np.float64]
    signal: NDArray[np.float64]
    unit: str = ""
    ceiling: float | None = None
    single_ion: float = 0.0
    doubt: NDArray[np.float64] | None = None

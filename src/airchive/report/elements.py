"""What the report is made of: charts and tables, as plain data that the page's script draws."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

Style = Literal["points", "line", "dashed", "crosses", "labels", "area", "rings"]


@dataclass(frozen=True)
class Curve:
    """Points or a line. Only those `where` is true are drawn, so that curves can share arrays.

    `error` gives bars. `text` is shown on hover, or beside the points of the style "labels", and
    `flag` is shown on hover by name. `digits` is how many significant digits `y` needs; with 0,
    it is no value and is not shown. `injected` has the injection times, where `x` is another time.
    Without a `colour`, the page gives all curves of one `family`, or else of one name, the same.
    """

    name: str
    x: ArrayLike
    y: ArrayLike
    style: Style = "points"
    where: ArrayLike | None = None
    error: ArrayLike | None = None
    text: list[str] | None = None
    flag: ArrayLike | None = None
    colour: str | None = None
    digits: int = 5
    injected: ArrayLike | None = None
    family: str = ""


@dataclass(frozen=True)
class Chart:
    """Curves on two axes. `marks` are labelled vertical lines, such as changes of tank."""

    title: str
    x_title: str
    y_title: str
    curves: list[Curve]
    caption: str = ""
    marks: list[tuple[Any, str]] = field(default_factory=list)
    size: Literal["wide", "half", "small"] = "half"
    selectable: bool = False


@dataclass(frozen=True)
class Table:
    """A frame. Its columns get their headings from `headings.py`."""

    title: str
    frame: pd.DataFrame
    caption: str = ""


@dataclass(frozen=True)
class Section:
    """Charts and tables under a heading."""

    heading: str
    elements: list[Chart | Table]


TIME = "Time of injection (UTC)"
FLAGGED, GUIDE = "#d55e00", "#6b7280"


def level(name: str, x: ArrayLike, y: float, style: Style = "dashed") -> Curve:
    """Return a horizontal line across the range of `x`."""
    across = np.asarray(x)
    return Curve(name, [across.min(), across.max()], [y, y], style, colour=GUIDE)

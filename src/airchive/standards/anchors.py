"""What an anchor's own rows of the standards table say that it held."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from airchive.model import Floats
from airchive.standards.assigned import Assigned
from airchive.standards.certificates import Certified, fit_certificates
from airchive.standards.links import FINEST, years


@dataclass(frozen=True)
class Anchor:
    """An anchor's rows for one compound, and the curve through them, if there are several."""

    year: Floats
    rows: Assigned
    curve: Certified | None = None

    def at(self, year: Floats) -> Assigned:
        """Return its assigned value at these times. With no curve, the rows are interpolated."""
        if self.curve:
            return self.curve.at(year)
        return Assigned(*(np.interp(year, self.year, column) for column in self.rows))

    @property
    def centre(self) -> float:
        """The year in which its value is known best."""
        return self.curve.centre if self.curve else float(self.year.mean())

    @property
    def relative_uncertainties(self) -> Floats:
        """Of its value at the `centre`, and of each term of its drift."""
        if not self.curve:
            return np.fmax([self.rows.relative_uncertainty.mean()], FINEST)
        first = self.curve.at(np.array([self.centre])).uncertainty
        return np.append(first, self.curve.uncertainties[1:]) / self.curve.coefficients[0]


def make_anchor(rows: pd.DataFrame, correlation: float, fit: bool = True) -> Anchor:
    """Return the anchor that one tank's rows for one compound make. All values are above zero."""
    rows = rows.sort_values("date")
    year = np.nan_to_num(years(rows["date"].to_numpy("datetime64[ns]")))
    given = Assigned(rows["value"].to_numpy(float), rows["uncertainty"].to_numpy(float))
    curve = fit_certificates(year, *given, correlation) if fit and len(rows) > 1 else None
    return Anchor(year, given, curve)

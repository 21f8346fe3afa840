"""The scatter of each injection's response, from the standards' precision and the noise."""

from dataclasses import dataclass

import numpy as np

from airchive.model import Bools, Flags, Floats, Indices

_MOST_NOISE = 0.9  # of the standards' scatter, so that a peak far above them keeps some of its own


@dataclass(frozen=True)
class BracketedCompound:
    """One compound along time, with the tank that brackets each injection best.

    `standard` is that tank's interpolated response. `precision`, `standard_precision`,
    `standard_uncertainty` and `jump_limit` are relative.
    """

    response: Floats
    own_flag: Flags
    precision: Floats
    widening: float
    jump_limit: Floats
    standard: Floats
    standard_precision: Floats
    """It differs from `precision` only at the injections of other standards."""
    standard_uncertainty: Floats
    bracket_flag: Flags
    tank: Indices
    is_working: Bools
    """The injections of the tank that is their own best bracket."""


def peak_scatter(column: BracketedCompound, noise: Floats) -> Floats:
    """Return the standard deviation of each response: u(R) = √((ρ·R)² + c²).

    c is the `noise`, in the response's unit, which does not shrink with the peak. ρ is the relative
    scatter that is left of the standards' precision σ without it: ρ² = σ² − (c/R_std)². With no
    known noise, u(R) = σ·R. c is cut back where it exceeds the standard's whole scatter.
    """
    sigma, response = column.widening * column.precision, column.response
    standards = np.flatnonzero(np.isfinite(column.jump_limit * noise) & (column.own_flag == 0))
    ratio = noise[standards] / (sigma[standards] * response[standards])
    share, working = np.zeros(response.size), column.is_working[standards]
    if working.any():
        share = np.interp(np.arange(response.size), standards[working], ratio[working])
    noise = np.nan_to_num(noise) / np.maximum(share, 1)
    share[standards] = ratio
    proportional = sigma * np.sqrt(1 - np.minimum(share, _MOST_NOISE) ** 2) * response
    return np.asarray(np.hypot(proportional, noise))


def corrected_scatter(
    whole: BracketedCompound, blank: Floats, spread: Floats, noise: Floats
) -> Floats:
    """Return u(R − b). A peak scatters by its whole size, not by what is left of it.

    The blank is scaled by the standards around it, so their scatter also acts on the whole peak.
    The calibration counts it for R − b, and the rest is added here. The `spread` of blank runs
    counts as noise, as far as the precision does not explain it.
    """
    noise = np.fmax(noise, np.sqrt(np.maximum(spread**2 - (whole.precision * blank) ** 2, 0)))
    rest = np.maximum(whole.response**2 - (whole.response - blank) ** 2, 0)
    shared = np.nan_to_num(whole.standard_uncertainty**2 * rest)
    return np.sqrt(peak_scatter(whole, noise) ** 2 + shared)


def integration_scatter(column: BracketedCompound, uncertainty: Floats) -> Floats:
    """Return the least u(R) that the integrator's own `uncertainty` of each response allows.

    A sample also carries that of the standards around it, as far as their precision does not
    already show it: a baseline that is equally wrong in every standard leaves them precise.
    """
    standards = np.flatnonzero(column.is_working & (column.own_flag == 0))
    if not standards.size:
        return uncertainty
    relative = uncertainty[standards] / column.response[standards]
    unseen = np.fmax(relative**2 - (column.widening * column.precision[standards]) ** 2, 0)
    carried = np.interp(np.arange(uncertainty.size), standards, unseen) * ~column.is_working
    return np.asarray(np.sqrt(uncertainty**2 + carried * column.response**2))

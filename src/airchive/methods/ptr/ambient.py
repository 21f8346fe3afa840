"""The transmission at m/z 116.906 from the CFC-11 and CCl4 in ambient air.

Notø and Holzinger (2024), eq. 5, with the isotope fraction f of ¹²C³⁵Cl₃⁺ put in:

    T = (I / f) / (I_primary k_p Δt (χ_CFC-11 + χ_CCl4) N)
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from airchive.methods.ptr import kinetics
from airchive.methods.ptr.ambient_gases import ambient_gas
from airchive.methods.ptr.averaging import choose_widths, scatter
from airchive.methods.ptr.curve import PRIMARY
from airchive.methods.ptr.signals import Signals
from airchive.model import Bools, Floats
from airchive.numerics.sequences import distance_to_nearest
from airchive.numerics.windows import Windows
from airchive.settings.ptr import PtrSettings
from airchive.spectra.ion_identity import REFERENCE_IONS, isotopologues

CCL3 = REFERENCE_IONS["ccl3"]
_SIGNIFICANT = 3.0  # standard errors
_NOISIEST = 0.1  # relative standard error of an average that may correct the curve
_LARGEST_CORRECTION = 10.0  # a factor; beyond it the ion is lost, or is another one
_DIP_WIDTH = 0.2  # in ln(m/z): half as deep at m/z 99 and 138


@dataclass(frozen=True)
class Ambient:
    """Running means at each spectrum of air, and NaN at the others.

    `error` is the standard error of `transmission`, and `systematic` its relative uncertainty
    from k_p and the gases. `ratio` is the transmission over the curve's, with its `ratio_error`.
    `isotope_ratio` is the transmission over the one that m/z 118.903 gives.
    """

    transmission: Floats
    error: Floats
    systematic: Floats
    ratio: Floats
    ratio_error: Floats
    isotope_ratio: Floats
    interference: Bools
    notes: list[tuple[str, bool]]

    @property
    def trusted(self) -> Bools:
        """Where the ratio is good enough to correct the curve with."""
        return ~self.interference & (self.ratio > 0) & (self.ratio_error < _NOISIEST * self.ratio)


def ambient_transmission(
    signals: Signals, curve: Floats, series: xr.Dataset | None, settings: PtrSettings
) -> Ambient:
    """Return the ambient transmission, beside `curve`: the curve's at 116.906 for each spectrum."""
    cfc11, ccl4 = (ambient_gas(gas, signals.ions, series, settings) for gas in ("CFC-11", "CCl4"))
    total = cfc11.value + ccl4.value
    rate = kinetics.ambient_rate_constant(cfc11.value, ccl4.value, settings) * total * 1e-12
    fractions = {round(ion.mz): ion.isotope_fraction for ion in isotopologues("CCl3")}
    main, heavy = (
        signals.of_reference(name, settings.ambient_zero) for name in ("ccl3", "ccl3_37")
    )
    used = (signals.ions["type"].values == "air") & (signals.spectrum_flag == 0)
    used &= np.isfinite(main.value)
    time, per_main, per_heavy = signals.time[used], *(1 / (rate * fractions[m]) for m in (117, 119))
    single, second = (main.value * per_main)[used], (heavy.value * per_heavy)[used]
    widest = Windows.around(time, settings.ambient_window[1])
    sigma = scatter(single, (main.random * per_main)[used], widest)
    second_sigma = scatter(second, (heavy.random * per_heavy)[used], widest)
    widths = choose_widths(time, single, sigma, settings.ambient_window, settings.ambient_precision)
    windows = Windows.around(time, widths)

    def averaged(values: Floats) -> Floats:
        everywhere = np.full(used.shape, np.nan)
        everywhere[used] = windows.mean(values)
        return everywhere

    value, implied = averaged(single), averaged(second)
    error = np.hypot(averaged(sigma / np.sqrt(windows.known(single))), main.zero * per_main)
    implied_error = averaged(second_sigma / np.sqrt(windows.known(second)))
    excess = value - (1 + settings.isotope_tolerance) * implied
    excess_error = np.sqrt(error**2 + implied_error**2 + (heavy.zero * per_heavy) ** 2)
    systematic = np.hypot(
        kinetics.ambient_rate_uncertainty(cfc11.value, ccl4.value, settings),
        np.hypot(cfc11.uncertainty, ccl4.uncertainty) / total,
    )
    notes = cfc11.notes + ccl4.notes if used.any() else []
    if used.any() and main.zero_level[used].mean() > max(main.value[used].mean(), 0):
        text = "Zero air has over half of the air's signal at m/z 116.906. If it still holds CFC-11"
        notes.append((f"{text} and CCl4, as after a catalyst, set ptr.ambient_zero: false.", True))
    return Ambient(
        transmission=value,
        error=error,
        systematic=systematic,
        ratio=averaged(single / curve[used]),
        ratio_error=error / curve,
        isotope_ratio=value / np.where(implied > 0, implied, np.nan),
        interference=excess > _SIGNIFICANT * excess_error,
        notes=notes,
    )


def ratio_at_calibrations(
    ambient: Ambient, time: Floats, calibrations: Floats, reach: float
) -> float:
    """Return the usual ratio of ambient to curve next to a run of the gas standard, or NaN.

    The instrument had no time to drift there, so this is the two methods' own difference.
    """
    when, ratio = time[ambient.trusted], ambient.ratio[ambient.trusted]
    if not when.size:
        return np.nan
    after = when.searchsorted(calibrations)
    beside = np.unique(np.clip(np.append(after - 1, after), 0, when.size - 1))
    distance = distance_to_nearest(when[beside], calibrations)
    near = distance <= min(reach, 4 * np.median(distance) if distance.size else 0)
    return float(np.median(ratio[beside[near]])) if near.any() else np.nan


def departs(ambient: Ambient, expected: float, tolerance: float) -> Bools:
    """Return where the ratio differs from `expected` by more than the tolerance and the noise.

    An interference only adds signal, so it can explain a high ratio but not a low one.
    """
    difference = ambient.ratio - expected
    far = np.abs(difference) > np.maximum(tolerance * expected, _SIGNIFICANT * ambient.ratio_error)
    return far & ~(ambient.interference & (difference > 0))


def trusted_ratio(ambient: Ambient, time: Floats, expected: float) -> tuple[Floats, Floats] | None:
    """Return the trusted ratio over `expected` at all spectra, and its relative standard error."""
    ratio = ambient.ratio / expected
    used = ambient.trusted & (ratio > 1 / _LARGEST_CORRECTION) & (ratio < _LARGEST_CORRECTION)
    if not used.any():
        return None
    relative = ambient.ratio_error[used] / ambient.ratio[used]
    return np.interp(time, time[used], ratio[used]), np.interp(time, time[used], relative)


def share_of_correction(mz: float, settings: PtrSettings) -> float:
    """Return the power s to which the ambient ratio is raised, to correct the transmission at m.

    Two masses are known: the primary ion, where nothing changes, and 116.906. Between them the
    change is taken as a power of m/z, s = ln(m / 21.022) / ln(116.906 / 21.022), and above as
    constant. In a Vocus all ions follow in full.

    >>> round(share_of_correction(59.049, PtrSettings()), 2)
    0.6
    """
    share = 1.0 if settings.is_vocus else np.log(mz / PRIMARY) / np.log(CCL3 / PRIMARY)
    return float(np.clip(share, 0, 1))


def uncertainty_of_share(mz: float, share: float) -> float:
    """Return the uncertainty of that power. One ambient ion cannot show a loss's shape in m/z.

    It is the rms distance to the powers that a narrow dip, a tilt and a uniform loss would need.
    None of the three is then further off than √3 times it.
    """
    dip = np.exp(-((np.log(mz / CCL3) / _DIP_WIDTH) ** 2))
    tilt = (mz - PRIMARY) / (CCL3 - PRIMARY)
    return float(np.sqrt(np.mean((np.array([dip, tilt, 1]) - share) ** 2)))

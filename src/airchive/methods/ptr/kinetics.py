"""Reaction kinetics in a drift tube, after Notø and Holzinger (2024).

Pressures are in hPa, temperatures in K, lengths in cm, rate constants in cm³/s, signals in ions/s
and mole fractions in mol/mol. Each function takes numbers or arrays.
"""

from typing import Any

import numpy as np

from airchive.settings.ptr import PtrSettings

Quantity = Any  # a float or an array of them

BOLTZMANN = 1.380649e-23  # J/K
DEFAULT_RATE_CONSTANT = 2e-9
CLUSTER_FACTOR = 244.0  # water clusters for each ion at m/z 39.033
HYDRONIUM_MOBILITY, CLUSTER_MOBILITY = 2.76, 2.28
_SIGMAS_IN_95 = 1.96


def number_density(pressure: Quantity, temperature: Quantity) -> Quantity:
    """Return the gas's number density N = p / (k_B θ), in molecules/cm³.

    >>> f"{number_density(2.95, 333.15):.4e}"
    '6.4136e+16'
    """
    return pressure * 1e2 / (BOLTZMANN * temperature) * 1e-6


def reduced_field(voltage: Quantity, length: float, density: Quantity) -> Quantity:
    """Return E/N = U / (d N) in townsend (1e-17 V cm²), for the voltage U over the length d.

    >>> round(reduced_field(739, 9.6, 6.4136e16), 1)
    120.0
    """
    return voltage / length / density * 1e17


def weighted_mobility(hydronium: Quantity, cluster: Quantity) -> Quantity:
    """Return μ₀ = (2.76 a + 2.28 b) / (a + b) in cm²/(V s) (eq. 7).

    a and b are the whole signals of H3O+ and of its water cluster.

    >>> round(weighted_mobility(3, 1), 2)
    2.64
    """
    return (HYDRONIUM_MOBILITY * hydronium + CLUSTER_MOBILITY * cluster) / (hydronium + cluster)


def reaction_time(
    length: float,
    voltage: Quantity,
    pressure: Quantity,
    temperature: Quantity,
    reduced_mobility: Quantity,
) -> Quantity:
    """Return the ions' time in the tube, Δt = d² / (μ U) in seconds (eq. 6).

    The mobility is μ = μ₀ (1013.25 hPa / p) (θ / 273.15 K), with the reduced mobility μ₀.

    >>> round(1e6 * reaction_time(9.6, 739, 2.95, 333.15, 2.7371), 1)
    108.8
    """
    mobility = reduced_mobility * (1013.25 / pressure) * (temperature / 273.15)
    return length**2 / (mobility * voltage)


def ambient_rate_constant(cfc11: Quantity, ccl4: Quantity, settings: PtrSettings) -> Quantity:
    """Return k_p for CCl3+ from both gases, weighted by their mole fractions (Table 4).

    >>> f"{ambient_rate_constant(225.0, 77.3, PtrSettings()):.2e}"
    '1.03e-09'
    """
    weighted = settings.rate_cfc11.rate_constant * cfc11 + settings.rate_ccl4.rate_constant * ccl4
    return weighted / (cfc11 + ccl4)


def ambient_rate_uncertainty(cfc11: Quantity, ccl4: Quantity, settings: PtrSettings) -> Quantity:
    """Return the relative standard uncertainty of that k_p.

    Both constants come from one experiment, so their errors are added as fully correlated.
    """
    interval = settings.rate_cfc11.confidence_95 * cfc11 + settings.rate_ccl4.confidence_95 * ccl4
    error = interval / _SIGMAS_IN_95 / np.add(cfc11, ccl4)
    return error / ambient_rate_constant(cfc11, ccl4, settings)

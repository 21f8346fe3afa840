"""What the standards hold, whether they are given by mole fraction, by mass or by dilution."""

from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from airchive.model import Floats, Indices
from airchive.responses.amount import STANDARD_PRESSURE, STANDARD_TEMPERATURE, sample_amount
from airchive.settings.ecn import DilutionStandard, EcnSettings
from airchive.standards.assigned import Assigned, Standards
from airchive.units import EXPONENTS

_GAS_CONSTANT = 8.314462618  # J/(mol·K)
_CUBIC_METRES = {"mL": 1e-6, "L": 1e-3, "m3": 1.0}


def moles_of_gas(volume_unit: str) -> float:
    """Return the moles n = pV/(RT) in one unit of volume, at 1013.25 hPa and 273.15 K.

    >>> round(moles_of_gas("L"), 6)
    0.044615
    """
    pascals = 100 * STANDARD_PRESSURE
    return pascals * _CUBIC_METRES[volume_unit] / (_GAS_CONSTANT * STANDARD_TEMPERATURE)


def diluted_mole_fraction(standard: DilutionStandard, name: str, molar_mass: float) -> float:
    """Return χ = (q·ρ·w/M) / (p·F/(R·T)) in mol/mol, as a dynamic dilution system makes it.

    A liquid of density ρ, purity w and molar mass M (g/mol) is pumped at the rate q into the gas
    flow F (Faiola et al., 2012, section 4.1). Its vapour adds too little to the flow to count.

    >>> octane = {"n-octane": {"microlitres_per_hour": 0.1, "density": 0.703}}
    >>> made = DilutionStandard(liquids=octane, litres_per_minute=10, flow_temperature=273.15)
    >>> round(1e9 * diluted_mole_fraction(made, "n-octane", 114.23), 2)
    22.99
    """
    liquid = standard.liquids[name]
    grams_per_hour = 1e-3 * liquid.microlitres_per_hour * liquid.density * liquid.purity
    moles_per_litre = moles_of_gas("L") * STANDARD_TEMPERATURE / standard.flow_temperature
    return grams_per_hour / molar_mass / (60 * standard.litres_per_minute * moles_per_litre)


class Contents:
    """The standards of one instrument. Compounds are known by their place along `compound`.

    Mole fractions are in mol/mol here, so that compounds in different units compare. A mass counts
    as the mole fraction that it would make in one unit of volume.
    """

    def __init__(
        self,
        responses: xr.Dataset,
        standards: Standards,
        theory: pd.DataFrame,
        settings: EcnSettings,
    ) -> None:
        self.responses, self.theory, self.settings = responses, theory, settings
        self.names: list[str] = responses["compound"].values.tolist()
        self.unit = np.array([10.0 ** EXPONENTS[unit] for unit in responses["unit"].values])
        self.amount, _ = sample_amount(responses)
        self.has_volumes = bool(np.isfinite(responses["volume"].values).any())
        self._time = responses["time"].values
        self._standards = standards

    @cached_property
    def injections(self) -> dict[str, Indices]:
        """Each standard's injections, the most frequent standard first."""
        rows = np.flatnonzero(self.responses["type"].values == "standard")
        tanks, which, counts = np.unique(
            self.responses["sample"].values[rows], return_inverse=True, return_counts=True
        )
        return {str(tanks[i]): rows[which == i] for i in np.argsort(-counts, kind="stable")}

    def holding(self, tank: str) -> Indices:
        """Return the injections that hold a standard: all of them, for the internal one."""
        internal = tank == self.settings.internal_standard
        return np.arange(len(self._time)) if internal else self.injections[tank]

    def held(self, tank: str) -> list[int]:
        """Return the compounds of which a standard holds a known amount."""
        if tank in self.settings.masses:
            given = self.settings.masses[tank].nanograms if self.has_volumes else {}
            weighable = np.isfinite(self.theory["molar_mass"].to_numpy(float))
            return [i for i, name in enumerate(self.names) if name in given and weighable[i]]
        if dilution := self.settings.dilutions.get(tank):
            return [i for i, name in enumerate(self.names) if name in dilution.liquids]
        time = self._time[self.holding(tank)]
        return [i for i, name in enumerate(self.names) if self._standards.holds(tank, name, time)]

    def mole_fraction(self, tank: str, i: int, rows: Indices | slice) -> Assigned:
        """Return a compound's mole fraction at some injections; NaN where it is zero."""
        time, name = self._time[rows], self.names[i]
        if mass := self.settings.masses.get(tank):
            moles = 1e-9 * mass.nanograms[name] / self.theory["molar_mass"].iloc[i]
            gas = moles_of_gas(self.settings.volume_unit or "")
            value = np.full(len(time), moles / gas)
            return Assigned(value, mass.uncertainty * value)
        if dilution := self.settings.dilutions.get(tank):
            made = diluted_mole_fraction(dilution, name, self.theory["molar_mass"].iloc[i])
            value = np.full(len(time), made)
            return Assigned(value, dilution.uncertainty * value)
        value, uncertainty = self._standards.at(tank, name, time)
        return Assigned(
            np.where(value > 0, value, np.nan) * self.unit[i], uncertainty * self.unit[i]
        )

    def scale(self, tank: str, i: int) -> str:
        """Return the scale on which a standard holds a compound."""
        if own := self.settings.own_standards.get(tank):
            return own.scale
        return self._standards.scale(tank, self.names[i])

    def signal(self, tank: str, i: int, rows: Indices | slice) -> Floats:
        """Return the response that goes with `mole_fraction`: for a mass, the whole area."""
        response = self.responses["response"].values[rows, i]
        return response * self.amount[rows] if tank in self.settings.masses else response

    def usable(self, i: int, rows: Indices | slice) -> NDArray[np.bool_]:
        """Return where a compound has a peak with nothing wrong."""
        sound = self.responses["own_flag"].values[rows, i] == 0
        return sound & (self.responses["response"].values[rows, i] > 0)

    def impurity_signal(self, tank: str, i: int, rows: Indices | slice) -> Floats:
        """Return Σ R_k / ECN_k over the impurities k of a compound, with their theoretical ECNs.

        Divided by the carbon response, it is the part of the stated amount that is not the
        compound. For a mass or a dilution, each term is weighted with M_k / M_i.
        """
        total = np.zeros(len(self._time[rows]))
        for name in self.settings.impurities.get(tank, {}).get(self.names[i], []):
            ecn, molar_mass = self.theory.loc[name, ["ecn", "molar_mass"]]
            share = molar_mass / self.theory["molar_mass"].iloc[i]
            weight = share if tank in self.settings.own_standards else 1.0
            total += weight * np.nan_to_num(self.signal(tank, self.names.index(name), rows)) / ecn
        return total

    def for_bracketing(self, tank: str, compounds: list[int]) -> xr.Dataset:
        """Return the responses of a few compounds, with a mass standard's as whole areas."""
        chosen = self.responses.isel(compound=compounds)
        if tank not in self.settings.masses:
            return chosen
        response = chosen["response"]
        return chosen.assign(response=response.copy(data=response.values * self.amount[:, None]))

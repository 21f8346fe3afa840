"""From ions/s to the normalised signal n = I / (I_primary Δt N) = χ f T k, less zero air.

Every later step solves that one equation: for T with a gas standard or ambient CCl3+, and for χ
with everything else.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from airchive.flags import Flag
from airchive.methods.ptr import kinetics
from airchive.model import Bools, Flags, Floats, Indices, flag_where, seconds
from airchive.numerics.sequences import between_neighbours
from airchive.responses.manual import manual_flags
from airchive.settings.ptr import PtrSettings
from airchive.spectra.ion_identity import REFERENCE_IONS

DEFAULT_DRIFT_LENGTH = 9.6
_VOCUS_REAGENT = 1e18  # makes T a sensitivity: ions/s for 1 ppb with k = 1e-9 cm³/s


@dataclass(frozen=True)
class Reactor:
    """The drift tube at each spectrum. `exposure` is Δt N, and `flag` holds for all compounds."""

    hydronium: Floats
    cluster: Floats
    relative_noise: Floats
    reduced_field: Floats
    reaction_time: Floats
    exposure: Floats
    flag: Flags

    def reagent(self, cluster_transmission: Floats | None = None) -> Floats:
        """Return I_primary Δt N; with the cluster's transmission, the cluster is counted too."""
        if cluster_transmission is None:
            return self.hydronium * self.exposure
        counted = np.where(self.cluster > 0, self.cluster / cluster_transmission, 0.0)
        return (self.hydronium + counted) * self.exposure


@dataclass(frozen=True)
class NetSignal:
    """One ion's normalised signal less zero air, with standard uncertainties in the same unit.

    `random` is that of one spectrum, `zero` that of the zero air, and `blank_noise` the scatter
    that a spectrum would have without the compound.
    """

    value: Floats
    random: Floats
    zero: Floats
    blank_noise: Floats
    zero_level: Floats


def reference(ions: xr.Dataset, name: str) -> tuple[Floats, Floats]:
    """Return the signal of one of REFERENCE_IONS, and the noise of its baseline."""
    i = list(REFERENCE_IONS).index(name)
    signal, noise = ions["reference_signal"].values, ions["reference_noise"].values
    return signal[:, i].astype(float), noise[:, i].astype(float)


def counting_noise(signal: Floats, baseline_noise: Floats, ion_size: Floats) -> Floats:
    """Return the Poisson scatter √(b² + q·I) of a signal I, and at least that of one ion.

    q is the signal of one ion, and b the baseline's noise. All are in ions/s.

    >>> float(counting_noise(400, 0, 1))
    20.0
    """
    return np.sqrt(baseline_noise**2 + ion_size * np.maximum(signal, ion_size))


def reactor_state(ions: xr.Dataset, settings: PtrSettings) -> Reactor:
    """Return the reactor's state from the files' traces and the settings that overrule them."""
    count = ions.sizes["time"]
    if settings.is_vocus:
        one, none, unknown = np.ones(count), np.zeros(count), np.full(count, np.nan)
        return Reactor(
            _VOCUS_REAGENT * one, none, none, unknown, unknown, one, np.zeros(count, np.int32)
        )
    pressure, temperature, voltage = (
        _condition(ions[name].values, getattr(settings, name))
        for name in ("drift_pressure", "drift_temperature", "drift_voltage")
    )
    voltage = voltage + settings.extraction_voltage
    length = settings.drift_length or DEFAULT_DRIFT_LENGTH
    signal, baseline_noise = reference(ions, "primary")
    noise = counting_noise(signal, baseline_noise, ions["ion_size"].values)
    signal = np.where(signal > 3 * baseline_noise, signal, np.nan)
    # Dividing by a noisy number gives too much on average, by its relative variance.
    hydronium = settings.primary_factor * (signal + noise**2 / signal)
    cluster = kinetics.CLUSTER_FACTOR * np.fmax(reference(ions, "cluster")[0], 0.0)
    mobility = settings.reduced_mobility or kinetics.weighted_mobility(hydronium, cluster)
    density = kinetics.number_density(pressure, temperature)
    field = kinetics.reduced_field(voltage, length, density)
    time = kinetics.reaction_time(length, voltage, pressure, temperature, mobility)
    working = (field >= settings.field_range[0]) & (field <= settings.field_range[1])
    flag = flag_where(~working, Flag.DRIFT_TUBE) | flag_where(np.isnan(signal), Flag.NO_REFERENCE)
    return Reactor(hydronium, cluster, noise / signal, field, time, time * density, flag)


def _condition(trace: Floats, given: float | None) -> Floats:
    if given is not None:
        return np.full(trace.shape, given)
    return np.where(trace > 0, trace, np.nan).astype(float)


def number_runs(selected: Bools, between: Bools, time: Floats, max_pause: float) -> Indices:
    """Number the runs of selected spectra from 0, and give -1 to the rest.

    A run ends at a pause, or at a spectrum that is neither selected nor allowed `between`.
    """
    rows = np.flatnonzero(selected)
    breaks = np.cumsum(~(selected | between))[rows]
    new = (np.diff(time[rows], prepend=-np.inf) > max_pause) | (np.diff(breaks, prepend=-1) != 0)
    numbers = np.full(selected.shape, -1, np.intp)
    numbers[rows] = np.cumsum(new) - 1
    return numbers


def run_sums(runs: Indices, used: Bools, *values: Floats) -> list[Floats]:
    """Return how many spectra of each run are used, and then the sum of each array over them."""
    size, rows = runs.max(initial=-1) + 1, used & (runs >= 0)
    return [
        np.bincount(runs[rows], weights, size).astype(float)
        for weights in (None, *(array[rows] for array in values))
    ]


class Signals:
    """The spectra of an instrument, ready to give any ion's net normalised signal."""

    def __init__(self, ions: xr.Dataset, flags: pd.DataFrame, settings: PtrSettings) -> None:
        self.ions = ions
        self.time = seconds(ions["time"].values)
        self.reactor = reactor_state(ions, settings)
        self.reagent = self.reactor.reagent()
        self.spectrum_flag = self.reactor.flag | ions["spectrum_flag"].values
        self.spectrum_flag |= flag_where(self._settling(settings.settling_time), Flag.SETTLING)
        self.spectrum_flag |= manual_flags(ions, flags[flags["compound"] == ""]).max(1, initial=0)
        self.flag = ions["flag"].values | manual_flags(ions, flags) | self.spectrum_flag[:, None]
        blank = ions["type"].values == "blank"
        self.zero_runs = number_runs(blank, blank, self.time, settings.max_pause)

    def _settling(self, duration: float) -> Bools:
        kind, sample = self.ions["type"].values, self.ions["sample"].values
        changed = np.zeros(kind.shape, bool)
        changed[1:] = (kind[1:] != kind[:-1]) | ((sample[1:] != sample[:-1]) & (kind[1:] != "air"))
        return self.time - np.maximum.accumulate(np.where(changed, self.time, -np.inf)) < duration

    def of_compound(self, i: int) -> NetSignal:
        """Return the net signal of the compound in column `i`."""
        signal, noise = (self.ions[name].values[:, i].astype(float) for name in ("signal", "noise"))
        # What zero air holds is to be taken off, be it the compound or a neighbour in mass.
        return self._net(signal, noise, self.flag[:, i] & ~Flag.INTERFERENCE == 0)

    def of_reference(self, name: str, subtract_zero: bool) -> NetSignal:
        """Return the net signal of one of REFERENCE_IONS."""
        return self._net(*reference(self.ions, name), (self.spectrum_flag == 0) & subtract_zero)

    def _net(self, signal: Floats, noise: Floats, usable: Bools) -> NetSignal:
        ion_size = self.ions["ion_size"].values.astype(float)
        gross = signal / self.reagent
        counting = counting_noise(signal, noise, ion_size) / self.reagent
        random = np.hypot(counting, gross * self.reactor.relative_noise)
        level, uncertainty = self._zero(gross, random, usable & np.isfinite(gross))
        blank_noise = counting_noise(level * self.reagent, noise, ion_size) / self.reagent
        return NetSignal(gross - level, random, uncertainty, blank_noise, level)

    def _zero(self, gross: Floats, random: Floats, usable: Bools) -> tuple[Floats, Floats]:
        """Return the zero air's signal, linear in time between its runs, and its uncertainty.

        That is the runs' standard error, or how well each run follows from its two neighbours
        if that is worse.
        """
        sums = run_sums(self.zero_runs, usable, self.time, gross, random**2)
        count, time, level, variance = (array[sums[0] > 0] for array in sums)
        if not count.size:
            return np.zeros(gross.shape), np.zeros(gross.shape)
        time, level = time / count, level / count
        error = np.maximum(np.sqrt(variance) / count, interpolation_error(time, level))
        return np.interp(self.time, time, level), np.interp(self.time, time, error)


def interpolation_error(time: Floats, values: Floats) -> float:
    """Return the scatter of values about the line between their neighbours, as that of one value.

    It is 0 for fewer than three values.
    """
    if values.size < 3:
        return 0.0
    line, variance = between_neighbours(time, values, np.ones(values.size))
    return float(np.sqrt(np.pi / 2) * np.mean(np.abs(values[1:-1] - line) / np.sqrt(variance)))

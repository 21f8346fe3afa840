"""Where each spectrum's transmission curve comes from: gas standards, or a table."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from airchive.methods.ptr import kinetics
from airchive.methods.ptr.curve import PRIMARY, CurveValues, fit_curves, table_curve
from airchive.methods.ptr.signals import Signals, number_runs, run_sums
from airchive.model import Bools, Floats, Indices
from airchive.settings.ptr import PtrSettings
from airchive.spectra.ion_identity import SAME_ION, ions_of
from airchive.standards.assigned import Standards
from airchive.units import EXPONENTS

_FEWEST_POINTS = 3  # runs with fewer get no curve of their own, if any run has this many
_ISOTOPE_LOSS = 7e-4  # 1 - f of an organic ion, roughly, for each unit of m/z


def in_order_of(ions: xr.Dataset, compounds: pd.DataFrame) -> pd.DataFrame:
    """Return the compounds table with one row for each column of the stage."""
    return compounds.set_index("compound", drop=False).loc[ions["compound"].values.tolist()]


@dataclass(frozen=True)
class Analytes:
    """The compounds. `reactivity` is f k in the compound's unit, so that n = χ T `reactivity`."""

    name: list[str]
    mz: Floats
    isotope_fraction: Floats
    rate_constant: Floats
    reactivity: Floats
    uncertainty: Floats

    @classmethod
    def of(cls, compounds: pd.DataFrame, settings: PtrSettings) -> "Analytes":
        ions = ions_of(compounds)
        mz = np.array([ion.mz for ion in ions])
        fraction = np.array([ion.isotope_fraction for ion in ions])
        rate = compounds["rate_constant"].to_numpy(float)
        uncertainty = np.hypot(
            np.where(np.isnan(rate), settings.default_rate_uncertainty, settings.rate_uncertainty),
            np.where(np.isnan(fraction), _ISOTOPE_LOSS * mz, 0.0),
        )
        fraction = np.nan_to_num(fraction, nan=1.0)
        rate = np.nan_to_num(rate, nan=kinetics.DEFAULT_RATE_CONSTANT)
        unit = 10.0 ** np.array([EXPONENTS[unit] for unit in compounds["unit"]])
        names = compounds["compound"].tolist()
        return cls(names, mz, fraction, rate, fraction * rate * unit, uncertainty)

    def sharing(self, i: int) -> Indices:
        """Return the compounds that give the same ion as compound `i`, itself included."""
        return np.flatnonzero(np.abs(self.mz - self.mz[i]) < SAME_ION)


@dataclass(frozen=True)
class StandardPoints:
    """Transmissions on (run of the gas standard, compound), with relative uncertainties.

    `unseen` marks a compound that the standard holds, but that gave no signal in some run.
    """

    time: Floats
    value: Floats
    uncertainty: Floats
    unseen: Bools

    @cached_property
    def holds(self) -> Bools:
        """Which compounds have a point in any run."""
        return np.asarray(np.isfinite(self.value).any(axis=0))


@dataclass(frozen=True)
class CurvesInTime:
    """Curves, and each spectrum's `position` among them: 1.25 is a quarter from the second to
    the third, and NaN is none. `time` is when each was measured or first used."""

    source: str
    time: Floats
    curve: CurveValues
    position: Floats

    def at_spectra(self, values: Floats) -> Floats:
        """Return, for each spectrum, a quantity that is given for each curve."""
        if not values.size:
            return np.full(self.position.shape, np.nan)
        return np.interp(self.position, np.arange(values.size), values) + 0 * self.position


def standard_points(
    signals: Signals, standards: Standards, analytes: Analytes, settings: PtrSettings
) -> StandardPoints:
    """Return T = n / (χ f k) for each run of the gas standard and each compound in it."""
    ions = signals.ions
    kind = ions["type"].values
    is_standard = kind == "standard"
    runs = number_runs(is_standard, kind != "air", signals.time, settings.max_pause)
    count, time = run_sums(runs, is_standard, signals.time)
    value, uncertainty = np.full((2, count.size, len(analytes.name)), np.nan)
    unseen = np.zeros(len(analytes.name), bool)
    tanks, when = ions["sample"].values[is_standard], ions["time"].values[is_standard]
    for i, name in enumerate(analytes.name):
        if not count.size or not standards.lists(name):
            continue
        expected, error = np.zeros((2, kind.size))
        for j in analytes.sharing(i):
            held, held_error = standards.in_each(tanks, analytes.name[j], when)
            factor = analytes.reactivity[j] / settings.standard_dilution
            expected[is_standard] += factor * (held if j == i else np.nan_to_num(held))
            error[is_standard] += factor * np.nan_to_num(held_error)
        net = signals.of_compound(i)
        used = (signals.flag[:, i] == 0) & (expected > 0) & np.isfinite(net.value)
        held_in, total, variance, zero, expected, error = run_sums(
            runs, used, net.value, net.random**2, net.zero, expected, error
        )
        noise = np.sqrt(variance + zero**2)
        seen = total > 3 * noise
        unseen[i] = ((held_in > 0) & ~seen).any() or not seen.any()
        value[seen, i] = total[seen] / expected[seen]
        uncertainty[seen, i] = np.hypot(noise[seen] / total[seen], error[seen] / expected[seen])
    kept = np.isfinite(value).any(axis=1)
    return StandardPoints(
        (time / np.maximum(count, 1))[kept], value[kept], uncertainty[kept], unseen
    )


def curves_from_points(
    points: StandardPoints, analytes: Analytes, time: Floats, at: Floats, settings: PtrSettings
) -> CurvesInTime | None:
    """Return a curve for each run of the gas standard, or None if no run has a point for one."""
    held = np.isfinite(points.value) & ~np.isin(analytes.name, settings.curve_exclude)
    counts = held.sum(axis=1)
    rows = np.flatnonzero(counts >= np.clip(counts.max(initial=0), 1, _FEWEST_POINTS))
    if not rows.size:
        return None
    value, uncertainty, beyond = np.empty((3, rows.size, at.size))
    patterns, which = np.unique(held[rows], axis=0, return_inverse=True)
    for k, pattern in enumerate(patterns):
        here = which.ravel() == k
        cells = np.ix_(rows[here], pattern)
        relative = np.hypot(
            np.median(points.uncertainty[cells], axis=0), analytes.uncertainty[pattern]
        )
        mz, forced = analytes.mz[pattern], not settings.is_vocus
        fit = fit_curves(mz, points.value[cells], relative, at, settings.curve_degree, forced)
        value[here], uncertainty[here], beyond[here] = fit.value, fit.uncertainty, fit.beyond
    position = np.interp(time, points.time[rows], np.arange(rows.size))
    return CurvesInTime(
        "gas standard", points.time[rows], CurveValues(value, uncertainty, beyond), position
    )


def curves_from_tables(
    ions: xr.Dataset, time: Floats, at: Floats, settings: PtrSettings
) -> CurvesInTime:
    """Return the config's table, or else each file's own. Kinetics do not hold for a Vocus."""
    position, tables, source = np.full(time.shape, np.nan), [], "none"
    if settings.transmission and time.size and not settings.is_vocus:
        position[:], source = 0, "config table"
        tables = [np.array(list(settings.transmission.items())).T]
    elif time.size and not settings.is_vocus:
        position, tables = _stored_tables(ions)
        source = "file table" if tables else source
    fits = [table_curve(mz, values, at, settings.table_uncertainty) for mz, values in tables]
    value, uncertainty, beyond = (
        np.array([getattr(fit, name) for fit in fits]).reshape(len(fits), at.size)
        for name in ("value", "uncertainty", "beyond")
    )
    first_used = np.array([time[np.argmax(position == k)] for k in range(len(fits))])
    return CurvesInTime(source, first_used, CurveValues(value, uncertainty, beyond), position)


def _stored_tables(ions: xr.Dataset) -> tuple[Floats, list[Floats]]:
    """Return each spectrum's table, and the tables that differ.

    One that does not reach down to the primary ion cannot be made relative to it.
    """
    stored = np.stack([ions["table_mz"].values, ions["table_transmission"].values], axis=1)
    tables: dict[bytes, Floats] = {}
    numbers: dict[bytes, int] = {}
    used = pd.MultiIndex.from_arrays([ions["file"].values, ions["table_index"].values])
    sources = pd.MultiIndex.from_arrays([ions["source_file"].values, ions["source_table"].values])
    source, position = sources.get_indexer(used), np.full(len(sources), np.nan)
    for i in np.unique(source):
        table = stored[i][:, (stored[i] > 0).all(axis=0)].astype(float)
        if table.size and table[0].min() < PRIMARY + 1 < table[0].max():
            tables.setdefault(table.tobytes(), table)
            position[i] = numbers.setdefault(table.tobytes(), len(numbers))
    return position[source], list(tables.values())

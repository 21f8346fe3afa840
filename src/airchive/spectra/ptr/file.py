"""The ions of one PTR-TOF file, read in pieces that each have their own mass axis."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from airchive.flags import Flag
from airchive.model import Floats, flag_where
from airchive.readers.ptr_traces import read_trace, spectrum_seconds
from airchive.readers.spectra import Spectra
from airchive.settings.ptr import Period, PtrSettings
from airchive.spectra.ion_identity import REFERENCE_IONS
from airchive.spectra.line_shape import LineShape, measure_line_shape
from airchive.spectra.mass_axis import MassDrift
from airchive.spectra.ptr.ambient_strip import AmbientStrip
from airchive.spectra.ptr.drift import measure_drift
from airchive.spectra.ptr.signals import Summed, ion_size, sum_ions

DRIFT = ("pressure", "temperature", "voltage")
_PIECE_BYTES = 64 * 2**20
_C3H3 = 39.0229  # a common fragment, which would pass for the water cluster
_STORED_STEP = 5e-5  # a larger relative change of the stored calibration starts a new piece
_USUAL_SHAPE = LineShape(4000, 0.9)  # for spectra with no peak to measure
Columns = dict[str, NDArray[np.generic]]


@dataclass(frozen=True)
class Tuning:
    """The mass axis and the line shape in one piece, and how many reference ions gave the axis."""

    drift: MassDrift
    references: int
    shape: LineShape


@dataclass(frozen=True)
class FileIons:
    """`rows` has arrays with one row a spectrum, and `tunings` has an entry for each piece."""

    rows: Columns
    tunings: list[Tuning]
    strip: AmbientStrip


def read_file(spectra: Spectra, mz: Floats, kind: str, settings: PtrSettings) -> FileIons:
    """Return the compounds' ions and REFERENCE_IONS. `period` numbers those of the settings."""
    masses = np.concatenate([mz, list(REFERENCE_IONS.values()), [_C3H3]])
    spacing = spectrum_seconds(spectra)
    parts, tunings, tuning = [], [], Tuning(MassDrift(), 0, _USUAL_SHAPE)
    period = _periods(spectra, settings.periods if kind == "air" else [])
    types = np.array([*(one.type for one in settings.periods), kind])[period]
    types, strip = np.where(spectra.drift_tube.other_reagent, "other", types), AmbientStrip()
    for rows, piece in _pieces(spectra, settings.recalibration_period):
        mass = spectra.mass_axis((rows.start + rows.stop) // 2)
        if mass[0] > mass[-1]:
            mass, piece = mass[::-1], piece[:, ::-1]
        mean = np.nan_to_num(piece.mean(axis=0, dtype=float), nan=0.0, posinf=0.0, neginf=0.0)
        size = _ion_size(piece, mean, 1 / spacing if spectra.unit else None)
        found = measure_tuning(mass, mean * len(piece) / size, settings)
        if found.references or not tuning.references:  # or else the last piece's axis holds on
            tuning = found
        tunings.append(tuning)
        strip.add(piece, mass, tuning.drift, types[rows])
        summed = sum_ions(piece, mass, mean, size, masses, tuning.drift, tuning.shape, settings)
        parts.append(_columns(summed, mz.size, size, tuning, settings))
    columns: Columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    unknown = np.full(spectra.seconds.shape, np.nan)
    tube = spectra.drift_tube
    columns |= {f"drift_{name}": tube.conditions.get(name, unknown) for name in DRIFT}
    columns["table_index"] = tube.table_index
    other_reagent = flag_where(tube.other_reagent, Flag.NO_REFERENCE)
    columns["spectrum_flag"] = columns["spectrum_flag"].astype(np.int32) | other_reagent
    columns["seconds"] = spectra.seconds
    columns["period"] = period
    columns = _averaged(columns, settings.average) if settings.average else columns
    return FileIons(columns, tunings, strip)


def measure_tuning(mass: Floats, counts: Floats, settings: PtrSettings) -> Tuning:
    """Measure line shape and drift on a summed spectrum, given in ions."""
    shape = measure_line_shape(counts[None], np.maximum(counts[None], 1), mass, 15) or _USUAL_SHAPE
    tolerance = 1e-6 * settings.mass_tolerance
    return Tuning(*measure_drift(mass, counts, shape, settings.mass_references, tolerance), shape)


def _ion_size(piece: NDArray[np.float32], mean: Floats, counted: float | None) -> float:
    """Return the signal of one ion. Real detectors scatter more than counting alone (`counted`)."""
    measured = np.nan_to_num(ion_size(piece))
    if counted:
        return max(counted, measured)
    return measured or min(1.0, 1e-6 * mean.max()) or 1.0


def _columns(
    summed: Summed, count: int, size: float, tuning: Tuning, settings: PtrSettings
) -> Columns:
    """Flag a piece's ions, and split them into the `count` compounds and the reference ions."""
    signal = np.where(np.isfinite(summed.signal), summed.signal, np.nan).astype(np.float32)
    noise = np.broadcast_to(summed.noise.astype(np.float32), signal.shape)
    astray = summed.offset > settings.max_peak_offset
    flag = flag_where(np.isnan(signal), Flag.NOT_MEASURED)
    flag |= flag_where(astray | summed.merged, Flag.INTERFERENCE)
    lost = bool(settings.mass_references) and not tuning.references
    signal[:, count] *= np.nan if astray[count] else 1  # the primary ion, on a wrong axis
    return {
        "signal": signal[:, :count],
        "overlap": summed.overlap[:, :count].astype(np.float32),
        "noise": noise[:, :count],
        "flag": flag[:, :count],
        "reference_signal": signal[:, count:-1],
        "reference_noise": noise[:, count:-1],
        "ion_size": np.full(len(signal), size, np.float32),
        "spectrum_flag": flag_where(np.full(len(signal), lost), Flag.NO_REFERENCE),
    }


def _piece_edges(spectra: Spectra, period: float) -> list[int]:
    """Cut the file into pieces of like length, and where its stored calibration jumps."""
    count, middle = spectra.seconds.size, spectra.mass.size // 2
    column = spectra.column(spectra.mass[middle], np.arange(count))
    step = abs(spectra.mass[middle] - spectra.mass[middle - 1])
    jumps = np.abs(np.diff(column)) > max(1.0, _STORED_STEP * spectra.mass[middle] / step)
    most = max(1, _PIECE_BYTES // (4 * spectra.mass.size))
    edges = [0]
    for stop in [*(np.flatnonzero(jumps) + 1).tolist(), count]:
        start = edges[-1]
        pieces = max((stop - start) / most, np.ptp(spectra.seconds[start:stop]) / period, 1)
        pieces = min(int(np.ceil(pieces)), stop - start)
        edges += np.linspace(start, stop, pieces + 1)[1:].round().astype(int).tolist()
    return edges


def _pieces(spectra: Spectra, period: float) -> Iterator[tuple[slice, NDArray[np.float32]]]:
    """Yield (rows, signal). Each piece is overwritten by the next."""
    edges = _piece_edges(spectra, period)
    buffer = np.empty((np.diff(edges).max(), spectra.mass.size), np.float32)
    k = 0
    for rows, block in spectra.stored_blocks():
        row = rows.start
        while row < rows.stop:
            start, stop = edges[k], min(edges[k + 1], rows.stop)
            part = block[row - rows.start : stop - rows.start]
            np.multiply(part, np.float32(spectra.scale), out=buffer[row - start : stop - start])
            row = stop
            if row == edges[k + 1]:
                yield slice(start, row), buffer[: row - start]
                k += 1


def _periods(spectra: Spectra, periods: list[Period]) -> NDArray[np.intp]:
    """Return the first period that each spectrum is in, or -1."""
    number = np.full(spectra.seconds.shape, -1, np.intp)
    for i, period in reversed(list(enumerate(periods))):
        clock = spectra.seconds.round(3) % (period.every or np.inf)
        inside = (clock >= period.start) & (clock < (period.end or np.inf))
        if period.trace:
            inside &= np.isclose(read_trace(spectra, period.trace), period.value, atol=1e-3)
        number[inside] = i
    return number


def _averaged(columns: Columns, duration: float) -> Columns:
    """Average over `duration`, but never across a change of period, flags or table."""
    keys = np.column_stack(
        [
            np.floor(columns["seconds"].astype(float).round(3) / duration),
            columns["period"],
            columns["spectrum_flag"],
            columns["table_index"],
            columns["reference_signal"][:, 0].astype(float) > 0,
        ]
    )
    starts = np.flatnonzero(np.append(True, np.diff(keys, axis=0).any(axis=1)))
    count = np.diff(starts, append=len(keys))

    def mean(values: NDArray[np.generic]) -> Floats:
        return np.asarray((np.add.reduceat(values.astype(float), starts).T / count).T)

    averaged: Columns = {}
    for name, values in columns.items():
        if name in ("seconds", "period", "spectrum_flag", "table_index"):
            averaged[name] = values[starts]
        elif name == "flag":
            averaged[name] = np.bitwise_or.reduceat(values, starts)
        elif name.endswith("noise"):
            averaged[name] = np.sqrt(mean(np.square(values)) / count[:, None]).astype(values.dtype)
        else:
            averaged[name] = (mean(values) / (count if name == "ion_size" else 1)).astype(
                values.dtype
            )
    return averaged

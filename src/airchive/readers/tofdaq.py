"""TofDaq HDF5, as written by Tofwerk's instruments and by Ionicon's older ones."""

from datetime import UTC, datetime, timedelta
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from airchive.errors import RawFileError
from airchive.readers import hdf5
from airchive.readers.channels import checked_time
from airchive.readers.drift_tube import read_drift_tube
from airchive.readers.mass_calibration import (
    PARAMETER_COUNT,
    MassCalibration,
    check_mode,
    filled_in,
    sample_of,
)
from airchive.readers.raw_file import damaged
from airchive.readers.spectra import Spectra, check_spectra

NAME, GROUP = "TofDaq", "FullSpectra"
_EPOCH = datetime(1601, 1, 1, tzinfo=UTC)
_TICKS = range(10**17, 2 * 10**17)  # of 100 ns: the years 1917 to 2234


def read_start(file: h5py.File) -> datetime | None:
    ticks = hdf5.attribute(file, "TimingData", "AcquisitionTimeZero")
    if not ticks:
        log = hdf5.array(file, "AcquisitionLog/Log")
        if log is None or "timestamp" not in (log.dtype.names or ()):
            return None
        ticks = log["timestamp"].flat[0].item()
    if isinstance(ticks, float) and 0 < ticks < 1:  # an integer's bits, copied into a float
        ticks = np.float64(ticks).view(np.uint64).item()
    if isinstance(ticks, str) or not _TICKS.start <= ticks < _TICKS.stop:
        return None
    return _EPOCH + timedelta(microseconds=int(ticks) // 10)


def read_spectra(file: h5py.File) -> Spectra:
    data = hdf5.dataset(file, "FullSpectra/TofData")
    if data is None:
        raise RawFileError(
            "it holds no spectra (FullSpectra/TofData). Set TofDaq to save the full spectra."
        )
    check_spectra(data, rank=4)
    writes, bufs, segments, samples = data.shape
    waveforms = hdf5.positive(file, "/", "NbrWaveforms")
    period = hdf5.positive(file, "TimingData", "TofPeriod")
    duration = waveforms * period * 1e-9 if waveforms and period else None
    kept, seconds = _times(file, writes * bufs, segments, duration)
    buf_of_row = np.repeat(kept, segments)
    scale = _scale(file, duration)
    return Spectra(
        format=NAME,
        start=read_start(file),
        seconds=seconds,
        unit="ions/s" if scale else "",
        calibration=_calibration(file, buf_of_row // bufs, samples),
        data=data,
        stored_rows=(kept[:, None] * segments + np.arange(segments)).ravel(),
        scale=scale or 1.0,
        drift_tube=read_drift_tube(file, writes * bufs, buf_of_row),
    )


def _times(
    file: h5py.File, bufs: int, segments: int, duration: float | None
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Return the bufs that were acquired, and the seconds of their segments."""
    stored = hdf5.array(file, "TimingData/BufTimes")
    if stored is None and bufs > 1:
        raise damaged("it has no TimingData/BufTimes")
    times = np.zeros(1) if stored is None else stored.ravel().astype(np.float64)
    if len(times) != bufs:
        raise damaged(f"it has {len(times)} times for {bufs} bufs")
    kept = np.flatnonzero((times != 0) | (np.arange(bufs) == 0))  # an aborted run ends in zeros
    starts = checked_time(times[kept])
    if segments == 1:
        return kept, starts
    spacing = np.diff(starts).min() / segments if len(starts) > 1 else None
    steps = [step for step in (duration, spacing) if step]
    if not steps:
        raise damaged("it does not say how long a segment lasts")
    return kept, checked_time((starts[:, None] + min(steps) * np.arange(segments)).ravel())


def _scale(file: h5py.File, duration: float | None) -> float | None:
    """Return the ions/s in a stored mV: sample interval / single ion signal / time summed over."""
    interval = hdf5.positive(file, GROUP, "SampleInterval")
    single_ion = hdf5.positive(file, GROUP, "Single Ion Signal")
    if not (interval and single_ion and duration):
        return None
    blocks, memories = (hdf5.positive(file, "/", n) or 1 for n in ("NbrBlocks", "NbrMemories"))
    return interval * 1e9 / single_ion / (duration * blocks * memories)


def _calibration(file: h5py.File, write: NDArray[np.intp], count: int) -> MassCalibration:
    """Take the table of each write, else the attributes, else the mass axis."""
    axis = hdf5.array(file, "FullSpectra/MassAxis")
    if axis is not None and axis.shape != (count,):
        raise damaged(f"its mass axis has {axis.size} samples, and its spectra have {count}")
    stated = [hdf5.attribute(file, GROUP, f"MassCalibration p{n}") for n in range(1, 6)]
    stated = [value for value in stated if value is not None]
    tables = [hdf5.array(file, "FullSpectra/MassCalibration"), np.array([stated])]
    mode = hdf5.attribute(file, GROUP, "MassCalibMode")
    for table in tables:
        if table is None or table.ndim != 2 or table.shape[1] < 2:
            continue
        parameters = filled_in(table.astype(np.float64))
        if parameters is None:
            continue
        has_exponent = table.shape[1] > 2 and parameters[0, 2] != 0
        law = check_mode(2 * int(has_exponent) if mode is None else mode)
        if table.shape[1] < PARAMETER_COUNT[law]:
            raise damaged(f"its mass calibration has too few parameters for mode {law}")
        samples = _samples(law, parameters[0], axis, count, is_rewritten=not stated)
        return MassCalibration(law, parameters[np.minimum(write, len(parameters) - 1)], samples)
    if axis is None or not (np.diff(axis) > 0).all() or axis[0] < 0:
        raise damaged("it has no mass calibration")
    root = np.sqrt(axis.astype(np.float64))
    slope = 1 / np.median(np.diff(root))
    return MassCalibration(0, np.broadcast_to([slope, 0.0], (len(write), 2)), slope * root)


def _samples(
    mode: int, parameters: NDArray[Any], axis: NDArray[Any] | None, count: int, is_rewritten: bool
) -> NDArray[np.float64]:
    """Return the sample in each column. Only a cropped file needs the axis, which may be stale."""
    columns = np.arange(count, dtype=np.float64)
    if axis is None:
        return columns
    with np.errstate(all="ignore"):
        samples = sample_of(mode, parameters, axis)
    steps = np.diff(samples)
    if not (steps > 0).all() or abs(np.median(steps) - 1) > 0.05:
        return columns
    is_whole = np.abs(samples - np.rint(samples)).max() < 0.1
    if steps.max() > 1.5 or (is_whole and (is_rewritten or samples[0] > 100)):
        return np.rint(samples) if is_whole else samples
    return columns

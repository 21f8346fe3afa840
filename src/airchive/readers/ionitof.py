"""IoniTOF HDF5, as written by Ionicon's newer instruments. Its spectra are stored in ions/s."""

from datetime import UTC, datetime, timedelta

import h5py
import numpy as np
from numpy.typing import NDArray

from airchive.errors import RawFileError
from airchive.readers import hdf5
from airchive.readers.channels import checked_time
from airchive.readers.drift_tube import read_drift_tube
from airchive.readers.mass_calibration import MassCalibration, filled_in
from airchive.readers.raw_file import damaged
from airchive.readers.spectra import Spectra, check_spectra

NAME, GROUP = "IoniTOF", "SPECdata"
_EPOCH = datetime(1904, 1, 1, tzinfo=UTC)


def _clock(file: h5py.File) -> NDArray[np.float64]:
    """Return each cycle's seconds since 1904, which are 0 for one that was never acquired."""
    times = hdf5.array(file, "SPECdata/Times")
    if times is None or times.ndim != 2 or times.shape[1] < 3 or not times[:, 2].any():
        raise damaged("it has no times in SPECdata/Times")
    return times[:, 2].astype(np.float64)


def read_start(file: h5py.File) -> datetime | None:
    clock = _clock(file)
    first = clock[clock != 0][0]
    return _EPOCH + timedelta(seconds=first) if 2e9 < first < 1e10 else None


def read_spectra(file: h5py.File) -> Spectra:
    data = hdf5.dataset(file, "SPECdata/Intensities")
    if data is None:
        raise RawFileError("it holds no spectra (SPECdata/Intensities).")
    check_spectra(data, rank=2)
    clock = _clock(file)
    if len(clock) != len(data):
        raise damaged(f"it has {len(clock)} times for {len(data)} spectra")
    rows = np.flatnonzero(clock)
    parameters = _parameters(file)
    parameters = parameters[np.minimum(rows, len(parameters) - 1)]
    return Spectra(
        format=NAME,
        start=read_start(file),
        seconds=checked_time(clock[rows] - clock[rows[0]]),
        unit="ions/s",
        calibration=MassCalibration(0, parameters, np.arange(data.shape[1], dtype=np.float64)),
        data=data,
        stored_rows=rows,
        scale=1.0,
        drift_tube=read_drift_tube(file, len(data), rows),
    )


def _parameters(file: h5py.File) -> NDArray[np.float64]:
    """Return a and b of bin = a·√m + b: those of each cycle, else a fit to pairs of m and bin."""
    table = hdf5.array(file, "CALdata/Spectrum")
    if table is not None and table.shape[-1] >= 2:
        parameters = filled_in(np.atleast_2d(table)[:, :2].astype(np.float64))
        if parameters is not None:
            return parameters
    pairs = hdf5.array(file, "CALdata/Mapping")
    if pairs is not None and pairs.ndim == 2 and pairs.shape[1] >= 2:
        pairs = pairs[(np.isfinite(pairs) & (pairs > 0))[:, :2].all(axis=1)].astype(np.float64)
        if len(np.unique(pairs[:, 0])) >= 2:
            return np.polyfit(np.sqrt(pairs[:, 0]), pairs[:, 1], 1)[None]
    raise damaged("it has no mass calibration in CALdata")

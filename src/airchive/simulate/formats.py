"""Write simulated signals in the instruments' own file formats.

A `time` with no zone is written as UTC.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.io import netcdf_file

_SAMPLE_INTERVAL = 1e-9  # s
_SINGLE_ION_SIGNAL = 2.0  # mV·ns
_TOF_PERIOD = 50_000  # ns


def _zoned(time: datetime) -> datetime:
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def _new_netcdf(path: Path | str, attributes: Mapping[str, str]) -> Any:
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    file = netcdf_file(path, "w")
    for name, text in {"dataset_origin": "simulated", **attributes}.items():
        setattr(file, name, text.encode())
    return file


def write_andi(
    path: Path | str,
    time: datetime,
    interval: float,
    signal: ArrayLike,
    sample: str = "",
    *,
    delay: float = 0.0,
    detector: str = "",
    unit: str = "counts",
    ceiling: float | None = None,
    port: str = "",
) -> None:
    """Write an ANDI chromatogram whose point i is at `delay` + i · `interval` seconds."""
    signal = np.asarray(signal)
    attributes = {
        "aia_template_revision": "1.0",
        "injection_date_time_stamp": f"{_zoned(time):%Y%m%d%H%M%S%z}",
        "sample_name": sample,
        "detector_name": detector,
        "detector_unit": unit,
        "retention_unit": "seconds",
    }
    scalars = {
        "actual_sampling_interval": interval,
        "actual_delay_time": delay,
        "actual_run_time_length": interval * len(signal),
        "detector_maximum_value": ceiling,
    }
    with _new_netcdf(path, attributes) as file:
        file.createDimension("point_number", len(signal))
        values = file.createVariable("ordinate_values", "f", ("point_number",))
        values[:] = signal
        values.uniform_sampling_flag, values.autosampler_position = b"Y", port.encode()
        for name, value in scalars.items():
            if value is not None:
                file.createVariable(name, "f", ())[...] = value


def write_andi_ms(
    path: Path | str,
    time: datetime,
    seconds: ArrayLike,
    masses: ArrayLike,
    intensities: ArrayLike,
    sample: str = "",
    *,
    selected_ions: bool = False,
) -> None:
    """Write ANDI-MS. `intensities` is (scan, mass), with NaN for a point that is not stored."""
    intensities = np.asarray(intensities, float)
    stored = ~np.isnan(intensities)
    count = stored.sum(axis=1)
    attributes = {
        "ms_template_revision": "1.0.1",
        "experiment_date_time_stamp": f"{_zoned(time):%Y%m%d%H%M%S%z}",
        "experiment_title": sample,
        "experiment_type": "Centroided Mass Spectrum",
        "test_scan_function": "Selected Ion Detection" if selected_ions else "Mass Scan",
    }
    variables = [
        ("scan_acquisition_time", "d", "scan_number", seconds),
        ("total_intensity", "d", "scan_number", np.nansum(intensities, axis=1)),
        ("scan_index", "i", "scan_number", np.cumsum(count) - count),
        ("point_count", "i", "scan_number", count),
        ("mass_values", "f", "point_number", np.broadcast_to(masses, stored.shape)[stored]),
        ("intensity_values", "f", "point_number", intensities[stored]),
    ]
    with _new_netcdf(path, attributes) as file:
        file.createDimension("scan_number", len(count))
        file.createDimension("point_number", int(count.sum()))
        for name, kind, dimension, values in variables:
            file.createVariable(name, kind, (dimension,))[:] = values


def tof_axis(low: float, high: float, samples: int) -> NDArray[np.float64]:
    """Return the masses of a TOF's samples, which are evenly spaced in √m."""
    return np.linspace(np.sqrt(low), np.sqrt(high), samples) ** 2


def tof_peaks(axis: NDArray[np.float64], masses: ArrayLike, resolution: float) -> NDArray[Any]:
    """Return a Gaussian peak of sum 1 for each mass, so that `rates @ peaks` are spectra."""
    centres = np.asarray(masses, float)[..., None]
    shapes = np.exp(-4 * np.log(2) * ((axis - centres) * resolution / centres) ** 2)
    return shapes / np.maximum(shapes.sum(axis=-1, keepdims=True), 1e-300)


def write_tofdaq(
    path: Path | str,
    time: datetime,
    interval: float,
    axis: NDArray[np.float64],
    spectra: NDArray[Any] | Iterable[NDArray[Any]],
    *,
    drift: Mapping[str, ArrayLike] | None = None,
    transmission: Sequence[tuple[float, float]] | None = None,
    bufs: int = 10,
    compression: str | None = "gzip",
    delay: float = 0.0,
) -> None:
    """Write TofDaq HDF5, with a spectrum every `interval` seconds from `delay` on.

    `axis` comes from `tof_axis`, and becomes the stored calibration. `spectra` is (spectrum,
    sample) in ions/s, or yields such blocks, each but the last a multiple of `bufs` long. For a
    PTR, `drift` has "voltage" (V), "pressure" (hPa) and "temperature" (K), each one number or one
    a spectrum, and `transmission` is pairs of m/z and transmission.
    """
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    waveforms = max(1, round(interval * 1e9 / _TOF_PERIOD))
    millivolts = waveforms * _TOF_PERIOD * 1e-9 * _SINGLE_ION_SIGNAL / (_SAMPLE_INTERVAL * 1e9)
    with h5py.File(path, "w") as file:
        shape = (bufs, 1, len(axis))
        data = file.create_dataset(
            "FullSpectra/TofData",
            (0, *shape),
            "f4",
            maxshape=(None, *shape),
            chunks=(1, *shape),
            compression=compression,
            compression_opts=1 if compression == "gzip" else None,
        )
        count = 0
        for block in [spectra] if isinstance(spectra, np.ndarray) else spectra:
            writes = _in_writes(block * np.float32(millivolts), bufs)
            data.resize(len(data) + len(writes), axis=0)
            data[-len(writes) :] = writes[:, :, None]
            count += len(block)
        file["TimingData/BufTimes"] = _in_writes(delay + interval * np.arange(count), bufs)
        _describe_tofdaq(file, time, axis, waveforms)
        if drift is not None:
            columns = [
                drift["voltage"],
                drift["pressure"],
                np.subtract(drift["temperature"], 273.15),
            ]
            traces = np.column_stack([np.broadcast_to(column, count) for column in columns])
            file["AddTraces/PTR-Reaction/TwData"] = _in_writes(traces, bufs)
            names = [b"Udrift[V]", b"p-Drift[mbar]", b"T-Drift[\xb0C]"]
            file["AddTraces/PTR-Reaction/TwInfo"] = np.array(names)
        if transmission is not None:
            file["PTR-Transmission/Data"] = np.vstack([transmission, np.zeros((4, 2))])


def _in_writes(rows: NDArray[Any], bufs: int) -> NDArray[Any]:
    """Fold rows into (write, buf, ...). The last write ends in zeros, like an aborted run's."""
    padding = np.zeros((-len(rows) % bufs, *rows.shape[1:]), rows.dtype)
    return np.concatenate([rows, padding]).reshape(-1, bufs, *rows.shape[1:])


def _describe_tofdaq(file: Any, time: datetime, axis: NDArray[np.float64], waveforms: int) -> None:
    ticks = (_zoned(time) - datetime(1601, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1) * 10
    slope = (len(axis) - 1) / (np.sqrt(axis[-1]) - np.sqrt(axis[0]))
    file["FullSpectra/MassAxis"] = axis.astype("f4")
    file.attrs["DAQ Hardware"] = np.bytes_(b"simulated")
    for group, name, value in [
        ("/", "NbrWaveforms", waveforms),
        ("/", "NbrSamples", len(axis)),
        ("FullSpectra", "SampleInterval", _SAMPLE_INTERVAL),
        ("FullSpectra", "Single Ion Signal", _SINGLE_ION_SIGNAL),
        ("FullSpectra", "MassCalibMode", 0),
        ("FullSpectra", "MassCalibration p1", slope),
        ("FullSpectra", "MassCalibration p2", -slope * np.sqrt(axis[0])),
        ("TimingData", "TofPeriod", _TOF_PERIOD),
        ("TimingData", "AcquisitionTimeZero", np.uint64(ticks)),
    ]:
        file[group].attrs[name] = np.array([value])

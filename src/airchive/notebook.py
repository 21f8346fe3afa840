"""The public Python functions. Import them from `airchive`. None of them writes a file."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from airchive.chromatogram import Selection, Trace
from airchive.errors import InputError, RawFileError
from airchive.peaks.integrate import find_peaks
from airchive.peaks.manual import measure_between
from airchive.readers.channels import make_trace
from airchive.readers.formats import read_header
from airchive.settings.reading import ReadingSettings
from airchive.spectra.traces import read_traces
from airchive.storage import open_stage

_PEAK_COLUMNS = ["retention_time", "start", "end", "area", "area_uncertainty", "height", "width"]
_PEAK_COLUMNS += ["is_saturated"]


def open_results(
    project: Path | str, instrument: str | None = None, stage: str = "series"
) -> xr.Dataset:
    """Return one of an instrument's stage files, read into memory.

    Args:
        project: The project's folder, or its `results` folder.
        instrument: Its name in the config. It may be left out if there is only one.
        stage: `series`, or an earlier one such as `peaks`, `responses` or `direct`.

    Returns:
        A dataset on (`time`, `compound`), with every injection. Flagged values are in it too:
        choose those whose `valid` is 1.
    """
    folder = Path(project).expanduser()
    folder = folder / "results" if (folder / "results").is_dir() else folder
    names = sorted({path.parent.name for path in folder.glob("*/*.nc")} - {"archive"})
    if not names:
        raise InputError(f"{project} holds no results. Has the project been run?")
    if instrument is None and len(names) == 1:
        instrument = names[0]
    if instrument is None or instrument not in names:
        raise InputError(f"Name one of the instruments in {folder}: {', '.join(names)}.")
    stages = sorted(path.stem for path in (folder / instrument).glob("*.nc"))
    if stage not in stages:
        raise InputError(f"Name one of the stages of '{instrument}': {', '.join(stages)}.")
    with open_stage(folder / instrument / f"{stage}.nc") as data:
        return data.load()


def read_raw(
    file: Path | str, channel: str | None = None, mz: float | None = None, **reading: Any
) -> xr.DataArray:
    """Return a chromatogram from a raw file or .D folder, in any known format.

    Args:
        file: Its path.
        channel: The detector, as in the compounds table, if the file has several.
        mz: The ion to take from mass spectra.
        **reading: Keys of the config's `reading` section, such as `decimal=","`.

    Returns:
        The signal along `seconds` since the injection. Its attributes are the signal's `units`,
        the `format`, the `injection_time` as the file gives it, and the detector's `ceiling`
        where the file tells it.
    """
    path, settings = Path(file).expanduser(), ReadingSettings.model_validate(reading)
    try:
        header = read_header(path, settings)
        (trace,) = read_traces(path, [Selection(channel, mz)], settings)
    except RawFileError as error:
        hint = " Here, `channel` and `mz` are arguments." * ("compounds table" in str(error))
        raise InputError(f"{file}: {error}{hint}") from None
    if trace is None:
        raise InputError(f"{file}: it has no signal at m/z {mz}.")
    attributes = {
        "units": trace.unit,
        "format": header.format,
        "injection_time": header.time and header.time.isoformat(),
        "ceiling": trace.ceiling,
    }
    return xr.DataArray(
        trace.signal,
        {"seconds": ("seconds", trace.time, {"long_name": "time since injection", "units": "s"})},
        name="signal",
        attrs={name: value for name, value in attributes.items() if value},
    )


def integrate(
    trace: xr.DataArray | pd.Series, start: float | None = None, end: float | None = None
) -> pd.DataFrame:
    """Return a chromatogram's peaks, as `airchive peaks` finds them, or the one between limits.

    Args:
        trace: What `read_raw` gives, or any signal whose index is seconds.
        start: With `end`, the limits in seconds. The area is then that of a manual integration.
        end: See `start`.

    Returns:
        A row a peak: `retention_time`, `start`, `end` and `width` at half height in seconds,
        `area` and its standard `area_uncertainty` in signal × seconds, `height`, `is_saturated`.

    >>> seconds = np.arange(0, 60, 0.1)
    >>> signal = pd.Series(7 + 100 * np.exp(-((seconds - 30) ** 2) / 2), seconds)
    >>> integrate(signal)[["retention_time", "area"]].round(1)  # 100·√(2π)
       retention_time   area
    0            30.0  250.7
    """
    if (start is None) != (end is None):
        raise InputError("Give both `start` and `end`, or neither.")
    checked = _as_trace(trace)
    if start is None or end is None:
        peaks = find_peaks(checked)
        return pd.DataFrame({name: getattr(peaks, name) for name in _PEAK_COLUMNS})
    peak = measure_between(checked, start, end)
    return pd.DataFrame([{name: getattr(peak, name) for name in _PEAK_COLUMNS}])


def _as_trace(trace: xr.DataArray | pd.Series) -> Trace:
    signal = trace.to_series() if isinstance(trace, xr.DataArray) else trace
    if not isinstance(signal, pd.Series) or signal.index.dtype.kind not in "iuf":
        raise InputError("Give one signal, as a Series or DataArray whose index is seconds.")
    time, ceiling = signal.index.to_numpy(np.float64), trace.attrs.get("ceiling")
    try:
        return make_trace(time, signal.to_numpy(np.float64), ceiling=ceiling)
    except RawFileError as error:
        raise InputError(f"The trace cannot be integrated: {error}") from None

"""Every ion of a run, as one matrix, from a file of scans or of raw time-of-flight spectra."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from airchive.discovery.ion_traces import MOST_VALUES, IonTraces
from airchive.discovery.tof_ions import ions_of_tof
from airchive.errors import MissingChannelError
from airchive.numerics.grouping import leaders
from airchive.numerics.statistics import ratio
from airchive.readers.formats import channels_of
from airchive.readers.gc_tof import TofFile
from airchive.readers.raw_file import RawFile, refusing_damage
from airchive.readers.scans import Scans
from airchive.readers.tof import open_spectra
from airchive.settings.reading import ReadingSettings
from airchive.settings.spectra import SpectraSettings
from airchive.spectra.centroids import accurate_half_window, widest_scans

_BELOW_NOMINAL = 0.35  # a nominal mass starts here: bromine's ions lie below it, hydrocarbons above
_CENTROID_PPM = 10.0  # the uncertainty that is assumed for masses that a vendor's software gives
_SEGMENT_SCANS = 16  # over which centroids are averaged: about one chromatographic peak
_FEWEST_SCANS = 20
_READING, _SPECTRA = ReadingSettings(), SpectraSettings()


def read_ions(
    path: Path | str,
    listed: Sequence[float] = (),
    reading: ReadingSettings = _READING,
    settings: SpectraSettings = _SPECTRA,
) -> IonTraces:
    """Return the traces of all ions of a file. The `listed` m/z help to find a TOF's drift."""
    with refusing_damage(), np.errstate(all="ignore"):
        for channel in channels_of(RawFile(Path(path), reading)):
            if not channel.has_spectra or channel.is_selective:
                continue
            if not isinstance(channel.data, Scans):
                with open_spectra(cast(TofFile, channel.data).path) as spectra:
                    if len(spectra.seconds) >= _FEWEST_SCANS:
                        return ions_of_tof(spectra, listed, settings)
            elif not channel.data.selected_ions and len(channel.data.time) >= _FEWEST_SCANS:
                return ions_of_scans(channel.data, settings)
    raise MissingChannelError("it holds no series of full mass spectra.")


def ions_of_scans(scans: Scans, settings: SpectraSettings = _SPECTRA) -> IonTraces:
    """Sum the points of each scan by nominal mass, or by ion where the masses are accurate."""
    used = widest_scans(scans)
    number = np.full(len(scans.time), -1)
    number[used] = np.arange(used.size)
    scan = np.repeat(number, scans.count)
    kept = (scan >= 0) & (scans.intensity > 0) & np.isfinite(scans.intensity)
    scan, mass, intensity = scan[kept], scans.mass[kept].astype(float), scans.intensity[kept]
    half_window = accurate_half_window(scans, 100.01, settings)
    if half_window is None:
        centre = np.floor(mass + _BELOW_NOMINAL)
    else:
        step = half_window / 8
        bins, in_bin = np.unique(np.rint(mass / step), return_inverse=True)
        centre = step * bins[leaders(bins, np.bincount(in_bin, intensity).astype(float), 8)][in_bin]
    mz, ion = np.unique(centre, return_inverse=True)
    strongest = np.sort(np.argsort(-np.bincount(ion, intensity))[: MOST_VALUES // used.size])
    kept = np.isin(ion, strongest)
    scan, mass, intensity = scan[kept], mass[kept], intensity[kept]
    omitted, mz, ion = mz.size - strongest.size, mz[strongest], strongest.searchsorted(ion[kept])
    signal = np.zeros((mz.size, used.size), np.float32)
    np.add.at(signal, (ion, scan), intensity)
    threshold = float(intensity.min()) if (signal == 0).any() else 0.0
    stated = scans.windows[:, 1:][scans.windows[:, 1:] > 0]
    ends = np.concatenate([stated, mz if mz.size else [0]])
    nominal = IonTraces(
        scans.time[used],
        signal,
        mz[:, None],
        threshold,
        mz_range=(ends.min(), ends.max()),
        omitted=omitted,
    )
    if half_window is None:
        return nominal
    moment, total = np.zeros((2, mz.size, 1 + used.size // _SEGMENT_SCANS))
    np.add.at(moment, (ion, scan // _SEGMENT_SCANS), intensity * mass)
    np.add.at(total, (ion, scan // _SEGMENT_SCANS), intensity)
    return replace(
        nominal,
        mz=ratio(moment, total),
        segment_starts=scans.time[used][::_SEGMENT_SCANS],
        tolerance=np.full(mz.size, half_window / 2),
        calibration_ppm=_CENTROID_PPM,
    )

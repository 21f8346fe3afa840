"""The traces that a compounds table asks of a raw file: detectors' channels, and ions."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import cast

import numpy as np

from airchive.chromatogram import Selection, Trace
from airchive.readers.channels import MassSpectra
from airchive.readers.formats import channels_of
from airchive.readers.gc_tof import TofFile
from airchive.readers.raw_file import RawFile, refusing_damage
from airchive.readers.scans import Scans
from airchive.readers.tof import open_spectra
from airchive.settings.reading import ReadingSettings
from airchive.settings.spectra import SpectraSettings
from airchive.spectra.centroids import ions_from_scans
from airchive.spectra.gc.traces import ion_traces
from airchive.spectra.selection import select

_READING, _SPECTRA = ReadingSettings(), SpectraSettings()


def read_traces(
    path: Path | str,
    selections: Sequence[Selection],
    reading: ReadingSettings = _READING,
    spectra: SpectraSettings = _SPECTRA,
) -> list[Trace | None]:
    """Return each selection's trace, or None where the file lacks it, in one pass.

    Selections of one plain channel get the very same Trace. An ion that is monitored only part of
    the time (SIM) has only those times. A file that has none of the channels is refused.
    """
    with refusing_damage(), np.errstate(all="ignore"):
        raw = RawFile(Path(path), reading)
        ions = partial(_ions, settings=spectra)
        return select(channels_of(raw), selections, ions, spectra, raw.is_folder)


def _ions(
    data: MassSpectra, masses: Sequence[float], settings: SpectraSettings
) -> list[Trace | None]:
    if isinstance(data, Scans):
        return ions_from_scans(data, masses, settings)
    with open_spectra(cast(TofFile, data).path) as spectra:
        return ion_traces(spectra, masses, settings)

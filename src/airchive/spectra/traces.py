"""The traces that a compounds table asks of a raw file: detectors' channels, and ions."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from airchive.chromatogram import Selection, Trace
from airchive.readers.formats import channels_of
from airchive.readers.gc_tof import TofFile
from airchive.readers.raw_file import RawFile, refusing_damage
from airchive.readers.selection import select
from airchive.settings.reading import ReadingSettings
from airchive.settings.spectra import SpectraSettings
from airchive.spectra.gc.traces import ion_traces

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
        channels = [
            replace(channel, data=TofFile(raw.path, ion_traces))
            if isinstance(channel.data, TofFile)
            else channel
            for channel in channels_of(raw)
        ]
        return select(channels, selections, spectra, raw.is_folder)

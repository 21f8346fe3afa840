"""A time-of-flight file as a chromatogram."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from airchive.chromatogram import Header, Trace
from airchive.readers import hdf5
from airchive.readers.channels import MASS_SPECTRA, TOTAL_ION_CURRENT, Channel, make_trace
from airchive.readers.raw_file import RawFile
from airchive.readers.stamps import make_header
from airchive.readers.tof import layout_of, open_spectra


def recognise(raw: RawFile) -> bool:
    return hdf5.is_hdf5(raw)


def read_header(raw: RawFile) -> Header:
    with hdf5.open_hdf5(raw.path) as file:
        layout = layout_of(file)
        return make_header(layout.NAME, layout.read_start(file), hdf5.text_fields(file))


def read_channels(raw: RawFile) -> list[Channel]:
    return [Channel(TOTAL_ION_CURRENT, TofFile(raw.path), (*MASS_SPECTRA, "TOF"), unnamed=True)]


@dataclass(frozen=True)
class TofFile:
    """A file of raw spectra, which stay on disk until they are needed."""

    path: Path

    def total(self) -> Trace:
        """Return the total ion current."""
        with open_spectra(self.path) as spectra:
            sums = [block.sum(axis=1, dtype=np.float64) for _, block in spectra.stored_blocks()]
            return make_trace(spectra.seconds, np.concatenate(sums) * spectra.scale, spectra.unit)

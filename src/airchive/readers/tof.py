"""Open a time-of-flight file, for GC-TOF and PTR-TOF alike."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import ModuleType

import h5py
import numpy as np

from airchive.errors import RawFileError
from airchive.readers import hdf5, ionitof, tofdaq
from airchive.readers.raw_file import refusing_damage
from airchive.readers.spectra import Spectra

LAYOUTS = (tofdaq, ionitof)


def layout_of(file: h5py.File) -> ModuleType:
    """Return the module that reads this file."""
    for layout in LAYOUTS:
        if layout.GROUP in file:
            return layout
    raise RawFileError("it is HDF5, but neither TofDaq nor IoniTOF.")


@contextmanager
def open_spectra(path: Path | str) -> Iterator[Spectra]:
    """Open a TofDaq or IoniTOF file. A bad one raises RawFileError, here or while it is read.

    The spectra stay on disk, and come a few megabytes at a time. See `Spectra` for all it holds::

        with open_spectra(path) as spectra:
            spectra.start, spectra.seconds       # UTC, and each spectrum's seconds since then
            spectra.mass                         # each column's m/z, by the stored calibration
            spectra.column(59.049, row=0)        # and back; NaN outside the axis or in a gap
            spectra.drift_tube                   # what a PTR logs beside them
    """
    with ExitStack() as stack:
        with refusing_damage(), np.errstate(all="ignore"):
            file = stack.enter_context(hdf5.open_hdf5(path))
            spectra = layout_of(file).read_spectra(file)
        yield spectra

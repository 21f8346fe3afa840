"""The user's libraries of mass spectra, which `discover` names."""

from pathlib import Path

import pandas as pd

from airchive.errors import InputError
from airchive.readers.libraries import read_library


def read_libraries(labels: list[str]) -> pd.DataFrame:
    """Return a row a spectrum: its `name`, and as `peaks` its masses and then their areas."""
    spectra = []
    for label in labels:
        try:
            spectra += read_library(Path(label), label)
        except OSError as error:
            raise InputError(
                f"{label}: this library cannot be read: {error.strerror}. "
                "Check `discover.library`. Paths are relative to the project."
            ) from error
    peaks = [" ".join(f"{x:.7g}" for x in (*one.mz, *one.area)) for one in spectra]
    return pd.DataFrame({"name": [one.name for one in spectra], "peaks": peaks})

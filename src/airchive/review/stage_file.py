"""A stage file from which one value, or one compound, is read without the rest.

`storage.open_stage` reads all text at once, which takes seconds for the stages of a decade.
"""

from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.int64]
"""Milliseconds since 1970, as in the files and in the browser."""
NO_TIME = np.iinfo(np.int64).min


class StageFile:
    """Stays as it was opened, also when a run puts a new file in its place."""

    def __init__(self, path: Path) -> None:
        self._file = h5py.File(path, "r", locking=False)

    def __contains__(self, name: str) -> bool:
        return name in self._file

    @cached_property
    def time(self) -> Times:
        """The time of each injection."""
        return self.read("time")

    @cached_property
    def compounds(self) -> list[str]:
        """The compounds' names."""
        return list(self.read("compound"))

    def read(self, name: str, where: Any = ...) -> NDArray[Any]:
        """Return a variable, or a part of it such as `(row, column)`."""
        variable = self._file[name]
        return np.asarray((variable.asstr() if variable.dtype.kind == "O" else variable)[where])

    def column(self, name: str, column: int) -> NDArray[Any]:
        """Return one compound's part of a variable, or all of one that lies only along time."""
        return self.read(name, (slice(None), column)[: self._file[name].ndim])

    def number(self, name: str, row: int, column: int) -> float:
        """Return one value, or NaN if the file has no such variable."""
        if name not in self:
            return np.nan
        return float(self.read(name, (row, column)[: self._file[name].ndim]))

    def attribute(self, name: str, key: str) -> str:
        """Return a variable's `long_name` or other text, or "" if it has none."""
        text = self._file[name].attrs.get(key, b"")
        return text.decode(errors="replace") if isinstance(text, bytes) else str(text)

    def quantities(self, *dimensions: str) -> list[str]:
        """Return the names of the floating-point variables that lie on just these dimensions."""
        wanted = [self._file[name].attrs["_Netcdf4Dimid"] for name in dimensions]
        return [
            name
            for name, variable in self._file.items()
            if variable.dtype.kind == "f"
            and list(variable.attrs.get("_Netcdf4Coordinates", [])) == wanted
            and name not in dimensions
        ]

"""A hash of the code that a job runs, so that new code redoes what uses it, and nothing else."""

import hashlib
import re
from functools import cache
from importlib import metadata
from pathlib import Path

from airchive.project.layout import PACKAGE

_IMPORT = re.compile(r"^\s*(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)

# The libraries whose version can change a result, by the name that they are imported under.
_LIBRARIES = {
    "ebas": "ebas-io",
    "h5py": "h5py",
    "jinja2": "jinja2",
    "molmass": "molmass",
    "numpy": "numpy",
    "openpyxl": "openpyxl",
    "pandas": "pandas",
    "plotly": "plotly",
    "rdkit": "rdkit",
    "scipy": "scipy",
    "xarray": "xarray netCDF4",
}


def code_hash(start: Path, unused: tuple[str, ...] = (), environment: str = "") -> str:
    """Hash a file, the modules that it imports at any depth, their data files and libraries.

    Imports from the `unused` packages are not followed. The hash of a conda `environment` stands
    for the libraries' versions, which only a job inside it could see.
    """
    files, pending = {start}, [start]
    libraries: set[str] = set()
    while pending:
        for name in _imports(pending.pop()):
            if name.startswith(unused):
                continue
            top, *rest = name.split(".")
            libraries.update(_LIBRARIES.get(top, "").split())
            module = PACKAGE.joinpath(*rest)
            for path in (module.with_suffix(".py"), module / "__init__.py"):
                if top == "airchive" and rest and path not in files and path.is_file():
                    files.add(path)
                    pending.append(path)
    for folder in {path.parent for path in files - {start}} - {PACKAGE}:
        files.update((folder / "assets").glob("[!.]*"))
    parts = [hashlib.sha256(path.read_bytes()).hexdigest() for path in files]
    parts += [environment] if environment else [f"{name} {_version(name)}" for name in libraries]
    return hashlib.sha256(" ".join(sorted(parts)).encode()).hexdigest()


@cache
def _imports(path: Path) -> list[str]:
    names = []
    for source, items, module in _IMPORT.findall(path.read_text(encoding="utf-8")):
        names.append(source or module)
        if source.startswith("airchive"):
            names += [f"{source}.{item}" for item in re.findall(r"\b[a-z_]\w*", items)]
    return names


@cache
def _version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "absent"

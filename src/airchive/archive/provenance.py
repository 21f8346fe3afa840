"""What an archive records of how it was made: settings, tables, inputs' hashes and version."""

import csv
import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import yaml

from airchive.errors import InputError
from airchive.version import __version__

FORMAT_VERSION = 1
GROUP = "provenance"
FOUND = "found"  # the folder of each instrument's tanks.csv, which a run found and was not given
_LISTED_IN_HEADER = 50


@dataclass(frozen=True)
class Provenance:
    """A config, the text of its tables by path, and the SHA-256 of each input by path."""

    config: dict[str, Any]
    tables: dict[str, str]
    inputs: dict[str, str]
    version: str = __version__

    @property
    def config_text(self) -> str:
        """The config as YAML."""
        return yaml.safe_dump(self.config, sort_keys=False, allow_unicode=True)

    @property
    def tank_chains(self) -> list[str]:
        """Each path by which a tank got its value from an anchor, such as "W7 < T2"."""
        found = (text for name, text in self.tables.items() if name.startswith(f"{FOUND}/"))
        rows = (row for text in found for row in csv.DictReader(text.splitlines()))
        return sorted({row["chain"] for row in rows if row["anchors"]})


def write_provenance(archive: netCDF4.Dataset, provenance: Provenance) -> None:
    """Write the attributes, and a group that readers of the values do not see."""
    listing = "".join(f"{sha}  {file}\n" for file, sha in sorted(provenance.inputs.items()))
    texts = {"inputs": listing} | dict(sorted(provenance.tables.items()))
    hashes = [
        f"{hashlib.sha256(text.encode()).hexdigest()}  {name}\n" for name, text in texts.items()
    ]
    few = len(provenance.inputs) <= _LISTED_IN_HEADER
    archive.setncatts(
        {
            "airchive_version": provenance.version,
            "airchive_format": np.int32(FORMAT_VERSION),
            "airchive_config": provenance.config_text,
            "input_sha256": "".join([listing, *hashes[1:]] if few else hashes),
        }
    )
    if chains := provenance.tank_chains:
        archive.tank_chains = "\n".join(chains)
    group = archive.createGroup(GROUP)
    for i, (name, text) in enumerate(texts.items()):
        variable_name = f"table_{i}" if i else "inputs"
        data = np.frombuffer(text.encode(), dtype="S1")
        size = group.createDimension(f"{variable_name}_bytes", data.size)
        variable = group.createVariable(variable_name, "S1", (size.name,), zlib=True, complevel=1)
        variable.long_name = name if i else "SHA-256 and path of each input file"
        variable[:] = data


def read_provenance(path: Path) -> Provenance:
    """Return what an archive records."""
    try:
        with netCDF4.Dataset(path) as archive:
            archive.set_auto_mask(False)
            if archive.airchive_format > FORMAT_VERSION:
                raise InputError(f"{path} was written by a later airchive. Upgrade to read it.")
            variables = dict(archive.groups[GROUP].variables)
            listing = variables.pop("inputs")[:].tobytes().decode()
            return Provenance(
                config=dict(yaml.safe_load(archive.airchive_config)),
                tables={v.long_name: v[:].tobytes().decode() for v in variables.values()},
                inputs={line[66:]: line[:64] for line in listing.split("\n") if line},
                version=archive.airchive_version,
            )
    except (
        OSError,
        RuntimeError,
        AttributeError,
        KeyError,
        ValueError,
        TypeError,
        yaml.YAMLError,
    ) as error:
        raise InputError(
            f"{path} cannot be read as an archive ({error}). Name a file from results/archive/."
        ) from None

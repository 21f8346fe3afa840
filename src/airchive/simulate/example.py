"""The example station: every instrument's files, the config, and the truth."""

import shutil
from pathlib import Path

import pandas as pd

from airchive.project.layout import PIPELINE
from airchive.simulate import (
    example_ecd,
    example_fid,
    example_otto,
    example_ptr,
    example_sf6,
    example_tof,
)
from airchive.storage import save_table

PARTS = {
    "tof": example_tof.write,
    "ecd": example_ecd.write,
    "sf6": example_sf6.write,
    "otto": example_otto.write,
    "fid": example_fid.write,
    "ptr": example_ptr.write,
}


def write_example(folder: Path, seed: int) -> None:
    """Write the project. truth/INSTRUMENT.csv has what each injection of air really held."""
    standards = []
    for name, write in PARTS.items():
        part = write(folder, seed)
        standards.append(part.standards)
        save_table(part.truth, folder / "truth" / f"{name}.csv")
    save_table(pd.concat(standards).dropna(axis=1, how="all"), folder / "standards.csv")
    shutil.copyfile(PIPELINE / "example" / "README.md", folder / "README.md")
    shutil.copyfile(PIPELINE / "config.yaml", folder / "config.yaml")

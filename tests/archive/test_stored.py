"""Archives of every format version still restore. Never write those in stored/ again."""

from pathlib import Path

import pytest
import xarray as xr
from projects import airchive

from airchive.archive.provenance import FORMAT_VERSION

STORED = Path(__file__).with_name("stored")


@pytest.mark.slow
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_archive_gives_its_project_and_its_values(version, tmp_path):
    """The simulated air of hour i holds 10 + i/10 ppt, and hour 3 is in the flags table."""
    airchive("restore", STORED / f"format-{version}.nc", tmp_path, "--raw", STORED)
    airchive("run", tmp_path, "results/archive/test-gc_tob_sf6.nc")
    expected = [10 + hour / 10 for hour in (1, *range(5, 21, 2))]
    for path in (STORED / f"format-{version}.nc", tmp_path / "results/archive/test-gc_tob_sf6.nc"):
        with xr.open_dataset(path) as archive:
            assert archive["mf"].values == pytest.approx(expected)

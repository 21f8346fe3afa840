import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_ignore_collect(collection_path):
    """Doctests are for src/. Looking for them here would run the scripts that tests start."""
    if collection_path.suffix == ".py" and not collection_path.name.startswith("test_"):
        return True


@pytest.fixture(scope="session")
def real_data():
    """The folder of other people's files, which are not part of the project."""
    folder = os.environ.get("AIRCHIVE_TEST_DATA")
    if not folder:
        pytest.skip("set AIRCHIVE_TEST_DATA to the folder of real instrument files")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """The simulated example station, run to its end. Tests must not change it."""
    from projects import airchive, once

    def build(folder):
        airchive("example", folder)
        (folder.parent / "example.said").write_text(airchive("run", folder))

    return once(tmp_path_factory, "example", build)


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A small simulated station, run to its end. Tests must not change it."""
    from workflow.station import finished_station

    return finished_station(tmp_path_factory)


@pytest.fixture
def station(finished, tmp_path):
    """A copy of the small station, with its results, to edit."""
    return shutil.copytree(finished, tmp_path / "station")

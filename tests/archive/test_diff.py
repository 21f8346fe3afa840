"""`airchive diff`."""

import pytest
from projects import airchive, edit_config
from workflow.station import raw_files, replace

ARCHIVE = "results/archive/test-tab_mhd_sf6.nc"


@pytest.mark.slow
def test_it_tells_what_changed_by_how_much_when_and_why(station, finished):
    assert "equal" in airchive("diff", finished / "results", station / "results")
    replace(station / "standards.csv", "T-1,SF6,10.0", "T-1,SF6,10.1")
    replace(
        station / "flags.csv", "reason\n", "reason\n2021-01-30 02:00,2021-01-30 04:00,CCl4,leak\n"
    )
    edit_config(station, lambda config: config["instruments"]["gc"].update(sampling_period=60))
    removed = raw_files(station, "air")[0]
    removed.unlink()
    airchive("run", station)
    said = airchive("diff", finished / "results", station / "results", status=1)
    assert "10 of 10 values changed by a median of +1 %" in said
    assert "2021-03-01 01:00 to 2021-03-01 19:00" in said
    assert "2 values became invalid, 2021-01-30 02:00 to 2021-01-30 04:00" in said
    assert "T-1,SF6,10.1" in said
    assert "CCl4,leak" in said
    assert "setting instruments.gc.sampling_period: 0.0 -> 60.0" in said
    assert f"{removed.name}: gone" in said
    said = airchive("diff", finished / ARCHIVE, station / ARCHIVE, status=1)
    assert "+1 %" in said
    assert "CCl4" not in said


@pytest.mark.slow
def test_other_metadata_leave_the_values_equal(station, finished):
    edit_config(station, lambda config: config["contact"].update(email="new@example.org"))
    airchive("run", station)
    assert "contact.email: team@example.org -> new@example.org" in airchive(
        "diff", finished, station
    )


def test_what_cannot_be_compared_is_neither_equal_nor_different(finished, tmp_path):
    assert "no series" in airchive("diff", finished, tmp_path, status=2)
    assert "neither" in airchive("diff", finished / "flags.csv", finished / ARCHIVE, status=2)

"""Patterns, labels, and telling an emptied folder from a file that was deleted or moved."""

import errno
import os
from pathlib import Path

import pytest
from projects import edit_config
from workflow.station import raw_files, write_station

from airchive.errors import InputError
from airchive.files import sha256
from airchive.project import headers
from airchive.project.frozen import freeze, thaw
from airchive.project.load import load_project
from airchive.project.missing import find_missing
from airchive.project.sources import find_files, portable, would_match


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")


def write(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(os.fsencode(name))
    return {name: sha256(Path(name)) for name in names}


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("GC [2021]/*.cdf", ["GC [2021]/a1.cdf", "GC [2021]/b.cdf"]),
        ("GC [[]2021]/*.cdf", ["GC [2021]/a1.cdf", "GC [2021]/b.cdf"]),
        ("GC [2021]/a[0-9].cdf", ["GC [2021]/a1.cdf"]),
        ("GC [0-9]/*.cdf", ["GC 2/c.cdf"]),
        ("**/FID [old]/*.cdf", ["x/FID [old]/d.cdf"]),
    ],
)
def test_brackets_are_a_name_where_there_is_one(pattern, expected):
    names = write("GC [2021]/a1.cdf", "GC [2021]/b.cdf", "GC 2/c.cdf", "x/FID [old]/d.cdf")
    assert list(find_files([pattern])) == expected
    assert list(would_match(pattern, names)) == expected


def test_a_folder_with_brackets_outside_the_project_is_found_again_by_its_label():
    write("../GC [2021]/a.cdf")
    assert find_files(["../GC [2021]/*.cdf"]) == {"GC [2021]/a.cdf": "../GC [2021]/a.cdf"}
    assert list(would_match(portable("../GC [2021]/*.cdf"), ["GC [2021]/a.cdf"]))


NAS = ["raw/nas/1/a.cdf", "raw/nas/1/b.cdf", "raw/nas/2/a.cdf"]


@pytest.mark.parametrize(
    ("removed", "added", "patterns", "places", "files"),
    [
        (NAS[:1], [], ["raw/**/*.cdf"], {}, NAS[:1]),
        (NAS[:2], [], ["raw/**/*.cdf"], {"raw/nas/1/": 2}, NAS[:2]),
        (NAS, [], ["raw/**/*.cdf"], {"raw/nas/": 3}, NAS),
        (NAS, [], ["raw/nas/*/*.cdf", "raw/*.cdf"], {"raw/nas/*/*.cdf": 3}, NAS),
        (NAS, ["raw/nas/3/a.cdf"], ["raw/**/*.cdf"], {"raw/nas/": 3}, NAS),
        (NAS[2:], ["raw/nas/2/a-again.cdf"], ["raw/**/*.cdf"], {}, NAS[2:]),
        (NAS, [], ["raw/*.cdf"], {}, []),
    ],
    ids=["file", "folder", "disk", "pattern", "bare mount written to", "replaced", "left out"],
)
def test_what_counts_as_emptied(removed, added, patterns, places, files):
    earlier = write(*NAS, "raw/local.cdf")
    for name in removed:
        Path(name).unlink()
    write(*added)
    missing = find_missing(earlier, find_files(patterns), patterns)
    assert (missing.places, missing.files) == (places, files)


def test_files_that_were_moved_have_not_gone():
    earlier = write(*NAS)
    Path("raw/nas").rename("raw/2021")
    missing = find_missing(earlier, find_files(["raw/**/*.cdf"]), ["raw/**/*.cdf"])
    assert (missing.places, missing.files) == ({}, [])


def test_a_damaged_frozen_value_is_written_again():
    path = Path(freeze({"value": 225.0}))
    path.write_text(path.read_text().replace("225", "925"))
    assert thaw(freeze({"value": 225.0})) == {"value": 225.0}


@pytest.fixture
def inputs():
    return write_station(Path())


def test_damaged_frozen_files_of_the_index_are_written_again(inputs):
    paths = [Path(p) for i in load_project().instruments.values() for p in i.index.paths]
    whole = [path.read_bytes() for path in paths]
    for path in paths:
        os.truncate(path, 1)
    load_project()
    assert [path.read_bytes() for path in paths] == whole


@pytest.mark.parametrize("number", [errno.EACCES, errno.EIO])
def test_an_error_of_the_system_is_not_remembered(inputs, monkeypatch, number):
    refused, usual = raw_files(inputs)[1], headers.fingerprint

    def fingerprint(path):
        if path == refused:
            raise OSError(number, os.strerror(number))
        return usual(path)

    with monkeypatch.context() as patch:
        patch.setattr(headers, "fingerprint", fingerprint)
        index = load_project().instruments["gc"].index
    assert os.strerror(number) in thaw(index.frozen["problems"])[str(refused)]
    assert (index.count, load_project().instruments["gc"].index.count) == (71, 72)


def test_links_that_lead_nowhere_count_as_gone(station, tmp_path, monkeypatch):
    for path in raw_files(station)[:36]:
        path.unlink()
        path.symlink_to(tmp_path / "unmounted" / path.name)
    monkeypatch.chdir(station)
    with pytest.raises(InputError, match="cannot be read, in raw/"):
        load_project()


def test_two_instruments_may_not_share_their_archives_names(inputs):
    def add(config):
        config["instruments"] |= dict.fromkeys(["a b", "a-b"], config["instruments"]["tab"])

    edit_config(inputs, add)
    with pytest.raises(InputError, match="a-b: its archives would have the names of another"):
        load_project()

"""Files as vendors write them."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from readers.real import CHECKS, REFUSED, files

from airchive.errors import RawFileError
from airchive.readers.formats import read_channels, read_header


@pytest.mark.parametrize(
    ("pattern", "check", "allowed"), [pytest.param(p, c, a, id=p) for p, _, c, a in CHECKS]
)
def test_values_match_an_outside_source(real_data, pattern, check, allowed):
    differences = {path: check(path) for path in files(real_data / "raw", pattern)}
    assert differences
    assert {path: value for path, value in differences.items() if not value <= allowed} == {}


def test_no_raw_file_goes_unchecked(real_data):
    raw = real_data / "raw"
    checked = {path for pattern, *_ in CHECKS for path in files(raw, pattern)}
    for path in raw.rglob("*"):
        if path.suffix != ".D" and path.is_file() and path not in checked:
            assert path.suffix.lower() not in (".cdf", ".ch", ".ms", ".dx", ".mzml")
            with pytest.raises(RawFileError, match=REFUSED.get(str(path.relative_to(raw)), "none")):
                read_channels(path)


@pytest.mark.parametrize(
    ("folder", "names"),
    [
        ("rainbow/yellow.D", {"FID1A": 10197, "TIC": 1307, "SIM": 1309}),
        ("chromatopy_fid_tcd/001F0101.D", {"FID1A": 3600, "TCD2B": 3600}),
    ],
)
def test_a_folder_has_each_detector_on_its_own_times(real_data, folder, names):
    channels = read_channels(real_data / "raw/agilent" / folder)
    assert {name: len(trace.time) for name, trace in channels.items()} == names


@pytest.mark.parametrize(
    ("file", "time"),
    [
        ("andi_chrom/cheminfo/agilent-hplc.cdf", "2018-10-30 17:43:05+00:00"),
        ("andi_chrom/openchrom/Hewlett_Packard/HP-CH.CDF", None),  # 1900
        ("agilent/chromatopy_gcms/RAU-R505-00.D", "2024-06-06 14:31:49.723+02:00"),
        ("agilent/entab/test_fid.ch", "2020-08-20 14:00:32"),
        ("agilent/chemplexity/011F0601.D", None),  # 12/4/2015
        ("chromeleon/chromstream/format_1.txt", "2025-08-22 10:30:07"),
        ("shimadzu/chromatopy/Output-sample_0.txt", "2012-02-21 13:16:57"),
        # 02/08/2023, in a file that was exported on 21/08/2024
        ("shimadzu/chromconverter_extra/multichannel_chrom.txt", "2023-08-02 17:08:21"),
        ("mzml/pygecko/FKB-FA-060-RI.mzML", "2023-08-11 04:49:00-04:00"),
    ],
)
def test_injection_times(real_data, file, time):
    header = read_header(real_data / "raw" / file)
    assert header.time == (time and datetime.fromisoformat(time))
    assert bool(header.time_problem) == (time is None)


def test_peaksimple_gives_the_vendors_times_and_the_same_as_text_and_binary(real_data):
    folder = real_data / "series/peaksimple"
    vendor = pd.read_csv(folder / "vendor_areas.csv", parse_dates=["time"]).drop_duplicates("run")
    for row in vendor.itertuples():
        header = read_header(folder / f"{row.run}.CHR")
        assert (header.time, header.fields["sample"]) == (row.time, row.sample)
    exports = sorted(folder.glob("*.ASC"))
    assert exports
    for path in exports:
        text, binary = read_channels(path), read_channels(path.with_suffix(".CHR"))
        assert list(text) == list(binary) == [path.name[7:10]]
        np.testing.assert_array_equal(*(c[path.name[7:10]].signal for c in (text, binary)))

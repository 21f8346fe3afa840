"""What all formats share, and the faults that users of other tools have met."""

import struct
from datetime import UTC, datetime
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from projects import run_to, write_project
from readers import writers as w
from readers.writers import SIGNAL, TIME, WRITERS

from airchive.chromatogram import Selection
from airchive.errors import RawFileError
from airchive.flags import Flag
from airchive.model import has_flag
from airchive.readers.formats import read_channels, read_header
from airchive.readers.tof import open_spectra
from airchive.settings.reading import ReadingSettings
from airchive.simulate.formats import write_andi_ms
from airchive.spectra.traces import read_traces

LOCAL, ZONED = datetime(2021, 3, 24, 14, 30), datetime(2021, 3, 24, 13, 30, tzinfo=UTC)


@pytest.fixture
def path(tmp_path):
    """A name that says nothing of the format."""
    return tmp_path / "run.dat"


def assert_is_the_chromatogram(path, **settings):
    (trace,) = read_channels(path, ReadingSettings(**settings)).values()
    assert_allclose(trace.time, TIME, atol=1e-4)
    assert_allclose(trace.signal, SIGNAL, rtol=1e-6)


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_is_told_by_its_content_and_gives_the_same(path, name):
    assert_is_the_chromatogram(WRITERS[name](path))
    assert read_header(path).time in ([None] if name == "CSV" else [LOCAL, ZONED])


@pytest.mark.parametrize("name", ["ANDI-MS", ".ms", "mzML", "TofDaq", "IoniTOF"])
def test_an_ion_is_taken_from_every_kind_of_spectra(path, name):
    ion, outside = read_traces(WRITERS[name](path), [Selection(mz=85), Selection(mz=300)])
    assert_allclose(ion.signal, 0.75 * SIGNAL, rtol=0.006)
    assert outside is None


@pytest.mark.parametrize("count", [100, 140])
@pytest.mark.parametrize(
    ("write", "key"),
    [
        (w.shimadzu, "stated"),
        (w.chromeleon, "stated"),
        (w.peaksimple, "stated"),
        (partial(w.peaksimple, as_text=True), "stated"),
        (w.mzml, "stated"),
        (w.mzml, "length"),
        (w.andi_ms, "count"),
        (w.agilent_ms, "stated"),
        (w.agilent_dx, "stated"),
        (w.agilent_ch, "points"),
        (partial(w.agilent_ch, version="81"), "points"),
        (partial(w.agilent_ch, version="181"), "points"),
        (lambda path, n: w.igor(path, flags=f"/N=({n})"), "n"),
        (lambda path, n: w.tofdaq(path, times=0.5 * np.arange(n)), "n"),
    ],
)
def test_a_point_count_that_differs_from_the_body_is_refused(path, write, key, count):
    with pytest.raises(RawFileError, match="damaged"):
        read_channels(write(path, **{key: count}))


@pytest.mark.parametrize("count", [119, 121])
def test_so_is_one_in_andi(path, count):
    true, false = (b"point_number" + struct.pack(">I", n) for n in (120, count))
    path.write_bytes(w.andi(path).read_bytes().replace(true, false))
    with pytest.raises(RawFileError, match="damaged"):
        read_channels(path)


@pytest.mark.parametrize(
    ("stamp", "time"),
    [
        ("20210324133000+0000", ZONED),
        ("20210324063000-700", ZONED),
        ("2021,03,24,14:30:00+0100", ZONED),
        ("2021-03-24T13:30:00Z", ZONED),
        ("20210324143000", LOCAL),
        ("24 Mar 2021 2:30 PM", LOCAL),
        ("1900,01,01,00:00:00+0000", None),
        ("39910324143000+0000", None),
        ("210304120000", None),
        ("20211399999999", None),
        ("yesterday", None),
        (None, None),
    ],
)
def test_no_andi_stamp_stops_the_read(path, stamp, time):
    header = read_header(w.andi(path, injection_date_time_stamp=stamp))
    assert header.time == time
    assert ("runs table" in header.time_problem) == (time is None)
    assert_is_the_chromatogram(path)


@pytest.mark.parametrize("write", [w.shimadzu, w.agilent_ch, partial(w.chromeleon, clock="")])
@pytest.mark.parametrize(
    ("date", "time"),
    [
        ("24.03.2021 14:30:00", LOCAL),
        ("24.3.2021. 14:30:00", LOCAL),
        ("24-Mar-21, 14:30:00", LOCAL),
        ("3/24/2021 2:30:00 PM", LOCAL),
        ("2021/03/24 14:30:00", LOCAL),
        ("24-3-2021 14:30:00 +01:00", ZONED),
        ("the day after", None),
    ],
)
def test_no_date_layout_stops_the_read(path, write, date, time):
    assert read_header(write(path, date=date)).time == time
    assert_is_the_chromatogram(path)


def test_an_ambiguous_date_is_not_guessed(path):
    header = read_header(w.chromeleon(path, date="7/1/2025"))
    assert header.time is None
    assert "reading.date_order" in header.time_problem
    assert read_header(path, ReadingSettings(date_order="mdy")).time == datetime(2025, 7, 1, 14, 30)


@pytest.mark.parametrize("marks", [",.", ".,", " ,", "'."])
def test_marks_between_thousands_in_chromeleon(path, marks):
    assert_is_the_chromatogram(w.chromeleon(path, marks=marks))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,FID", '{},"{:,.1f}"'),
        ("time\tFID", "{}\t{:,.1f}"),
        ("time;FID", "{};{:,.0f}"),
        ("Sample: air\n\ntime;FID;", "{};{};"),
        ("time FID", "{}  {:e}"),
        ("", "{},{}"),
    ],
)
def test_spellings_of_a_csv(path, header, row):
    assert_is_the_chromatogram(w.csv(path, header=header, row=row))


def test_a_comma_that_nothing_settles_is_refused(path):
    w.csv(path, header="time (ms);FID", times=1000 * TIME, row="{:.0f};{:,.0f}")
    path.write_text(path.read_text().replace(";99", ";1,99"))
    with pytest.raises(RawFileError, match=r"reading\.decimal"):
        read_channels(path)
    assert read_channels(path, ReadingSettings(decimal="."))["FID"].signal.max() == SIGNAL.max()


def test_an_unquoted_comma_between_thousands_is_not_taken_for_a_column(path):
    with pytest.raises(RawFileError):
        read_channels(w.csv(path, row="{},{:,.1f}"))


@pytest.mark.parametrize(
    "write",
    [
        partial(w.mzml, times=1000 * TIME, unit='unitAccession="UO:0000028"'),
        partial(w.mzml, times=1000 * TIME, unit='unitName="millisecond"'),
        partial(w.mzml, times=TIME / 60, unit='unitAccession="UO:0000031"'),
        partial(w.csv, times=1000 * TIME, header="RT(milliseconds),FID"),
        partial(w.csv, times=1000 * TIME, header="time_ms,FID"),
        partial(w.csv, times=TIME / 60, header="Time [min],FID"),
        partial(w.csv, times=TIME / 60, header="Time,FID\nmin,pA"),
        partial(w.csv, times=TIME / 60, header="Sample,air\nTime,FID\n[min],"),
        partial(w.csv, times=TIME / 60, header="Time unit: min\nTime,Signal"),
        partial(w.csv, times=TIME / 60, header="Time,Signal\n# X units = minutes"),
        partial(w.csv, times=TIME / 60, header="Time unit,min"),
        partial(w.andi, interval=500.0, retention_unit="Milliseconds"),
        partial(w.andi, interval=0.5 / 60, retention_unit="time in minutes"),
        partial(w.andi, interval=9.0, times=TIME / 60, retention_unit="Minutes"),
        partial(w.andi_ms, times=1000 * TIME, unit="ms"),
    ],
)
def test_times_come_out_in_seconds(path, write):
    assert_is_the_chromatogram(write(path))


@pytest.mark.parametrize(
    "write",
    [
        partial(w.mzml, unit=""),
        partial(w.csv, header="time (µs),FID"),
        partial(w.csv, header="time,FID\nµs,pA"),
        partial(w.csv, header="Time unit: scans\ntime,FID"),
        partial(w.andi, retention_unit="scans"),
    ],
)
def test_an_unknown_unit_of_time_is_refused(path, write):
    with pytest.raises(RawFileError, match="unit"):
        read_channels(write(path))


@pytest.mark.parametrize("write", [w.andi, w.andi_ms, w.agilent_ms, w.mzml, w.csv, w.tofdaq])
def test_times_that_restart_are_refused(path, write):
    with pytest.raises(RawFileError, match="restart or stand still: point 61 is at 1 s"):
        read_channels(write(path, times=1 + TIME % 30))


@pytest.mark.parametrize(
    "write",
    [
        partial(w.andi, retention_unit=None, sample_name=None, injection_date_time_stamp=None),
        partial(w.andi, delay=None),
        partial(w.andi, interval=None, times=TIME),
        partial(w.andi_ms, unit=""),
        partial(w.chromeleon, stated="", date="", clock=""),
        partial(w.shimadzu, stated="", date="", delimiter=","),
        partial(w.agilent_ch, date=""),
        partial(w.ionitof, mapping=True),
    ],
)
def test_what_is_optional_may_be_missing(path, write):
    assert_is_the_chromatogram(write(path))
    assert read_header(path).format


def test_names_and_units_in_two_rows(path):
    found = read_channels(w.csv(path, header="Time,FID A,FID B\ns,pA,mV", row="{0},{1},{1}"))
    assert {name: trace.unit for name, trace in found.items()} == {"FID A": "pA", "FID B": "mV"}


def test_chemstation_s_signal_has_minutes_unless_the_key_says_otherwise(path):
    for times, settings in ((TIME / 60, {}), (TIME, {"time_unit": "seconds"})):
        w.csv(path, header="", times=times, row="{}\t{}")
        path.write_bytes(path.read_text().lstrip().encode("utf-16"))
        assert_is_the_chromatogram(path, **settings)


@pytest.mark.parametrize(
    "write",
    [
        partial(w.csv, times=TIME / 60),
        partial(w.andi, interval=0.5 / 60, retention_unit=None),
        partial(w.andi_ms, times=TIME / 60, unit=""),
        partial(w.csv, header="time (s),FID"),
        w.andi,
    ],
)
def test_the_key_for_the_unit_of_time_overrules_only_a_guess(path, write):
    assert_is_the_chromatogram(write(path), time_unit="minutes")


def test_openlab_gives_the_nominal_end_of_the_run(path):
    content = bytearray(w.agilent_ch(path).read_bytes())
    struct.pack_into(">f", content, 286, 59_940)
    path.write_bytes(content)
    assert_is_the_chromatogram(path)


def test_a_masshunter_folder_is_told_how_to_export(tmp_path):
    (tmp_path / "AcqData").mkdir()
    with pytest.raises(RawFileError, match=r"MassHunter .* mzML"):
        read_header(tmp_path)


@pytest.mark.parametrize(
    ("mode", "parameters", "correction"),
    [
        (3, (150, -1020, 0.01, 60), [1, 6.25]),
        (4, (150, -1020, 0.002, -0.1, 3), [3, 8.95]),
    ],
)
def test_tofdaq_s_laws_with_a_correction(path, mode, parameters, correction):
    column = 150 * np.sqrt(w.MASSES) - 1020 + correction
    with open_spectra(w.tofdaq(path, mode=mode, parameters=parameters, column=column)) as spectra:
        assert_allclose(spectra.column(w.MASSES), column)
        assert_allclose(spectra.column(spectra.mass[1:-1]), np.arange(1, 399))
    assert_allclose(read_traces(path, [Selection(mz=85)])[0].signal, 0.75 * SIGNAL, rtol=0.006)


@pytest.mark.slow
def test_noaa_s_skip_rejects_a_run(tmp_path):
    tables = {"compounds.csv": "compound,unit,retention_time\nSF6,ppt,30"}
    tables["runs.csv"] = "file,type,sample,time,flag\n" + "".join(
        f"{i}.itx,air,,2021-03-24 0{i}:00,{flag}\n" for i, flag in enumerate(["", "", "F"])
    )
    write_project(tmp_path, {"raw": "*.itx", "runs": "runs.csv"}, tables)
    for i, last in enumerate(["0", "0; SKIP", "0"]):
        w.igor(tmp_path / f"{i}.itx", last=last)
    rejected = has_flag(run_to(tmp_path, "peaks")["flag"][:, 0], Flag.REJECTED_AT_SOURCE)
    assert rejected.tolist() == [False, True, True]


def test_a_missing_interval_is_not_invented(path):
    with pytest.raises(RawFileError, match="actual_sampling_interval"):
        read_channels(w.andi(path, interval=None))


def test_a_delay_may_be_negative(path):
    assert_allclose(read_channels(w.andi(path, delay=-2.0))["ordinate_values"].time, TIME - 2)


def test_scans_are_found_by_their_index(path):
    (ion,) = read_traces(w.andi_ms(path, stride=3), [Selection(mz=85)])
    assert_allclose(ion.signal, 0.75 * SIGNAL)


def test_a_selected_ion_has_only_the_times_of_its_group(path):
    intensities = np.column_stack([SIGNAL, SIGNAL])
    intensities[:80, 1] = intensities[80:, 0] = np.nan
    write_andi_ms(path, ZONED, TIME, [50, 85], intensities, selected_ions=True)
    early, late, never = read_traces(path, [Selection(mz=mz) for mz in (50, 85, 69)])
    assert_allclose(early.signal, SIGNAL[:80])
    assert_allclose(late.time, TIME[80:])
    assert never is None


def test_accurate_centroids_keep_a_neighbour_out(path):
    masses = np.array([84.9651, 85.0351]) + np.random.default_rng(0).normal(0, 5e-4, (120, 2))
    write_andi_ms(path, ZONED, TIME, masses, SIGNAL[:, None] * [1, 5])
    exact, nominal = read_traces(path, [Selection(mz=84.965), Selection(mz=85)])
    assert_allclose(exact.signal, SIGNAL)
    assert_allclose(nominal.signal, 6 * SIGNAL)


def test_the_sample_and_the_port_are_in_the_header(path):
    assert read_header(w.igor(path)).fields["port"] == "8"
    for write in (w.andi, w.agilent_ch, w.agilent_dx, w.shimadzu, w.chromeleon, w.mzml):
        assert read_header(write(path)).fields["sample"] == "air"


def test_a_channel_is_never_guessed(path):
    w.csv(path, header="time,FID1A (pA),FID2B (pA)", row="{0},{1},-{1}")
    assert_allclose(read_traces(path, [Selection("fid b")])[0].signal, -SIGNAL)
    for channel, words in [(None, "Say which"), ("FID", "could be any"), ("ECD", "no channel")]:
        with pytest.raises(RawFileError, match=words):
            read_traces(path, [Selection(channel)])
    with pytest.raises(RawFileError, match="2 channels named 'FID'"):
        read_channels(w.csv(path, header="time,FID,FID", row="{0},{1},-{1}"))


def test_a_folder_names_its_damaged_member(tmp_path):
    w.agilent_ms(tmp_path / "data.ms")
    w.agilent_ch(tmp_path / "FID1A.ch")
    assert set(read_channels(tmp_path)) == {"FID1A", "TIC"}
    w.agilent_ch(tmp_path / "FID1A.ch", points=50)
    with pytest.raises(RawFileError, match=r"FID1A\.ch: it is damaged"):
        read_channels(tmp_path)

"""An ion comes only from data that hold it, in every format. All files are simulated."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from readers import writers as w
from readers.writers import SIGNAL, TIME

from airchive.chromatogram import Selection
from airchive.errors import RawFileError
from airchive.readers.formats import read_channels, read_header
from airchive.spectra.traces import read_traces

EARLY, MIDDLE, LATE, ALL = slice(0, 40), slice(40, 80), slice(80, 120), slice(None)
TOTAL, ONE_ION = 1000235, 1001472


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.dat"


def ion(path, mz, channel=None):
    return read_traces(path, [Selection(channel, mz)])[0]


def term(number, value=""):
    return f'<cvParam accession="MS:{number}" value="{value}" unitAccession="UO:0000010"/>'


def spectrum(time, points, windows=(), name="scan"):
    """`points` gives intensities by mass. A time of None is left out."""
    ends = "".join(
        f"<scanWindow>{term(1000501, low)}{term(1000500, high)}</scanWindow>"
        for low, high in windows
    )
    arrays = w.mzml_array(514, np.array([*points])) + w.mzml_array(
        515, np.array([*points.values()])
    )
    return (
        f'<spectrum id="{name}"><scan>{"" if time is None else term(1000016, time)}{ends}</scan>'
        f"<binaryDataArrayList>{arrays}</binaryDataArrayList></spectrum>"
    )


def chromatogram(kind, name, part=ALL, share=1):
    time = w.mzml_array(595, TIME[part]).replace('595"', '595" unitAccession="UO:0000010"')
    return (
        f'<chromatogram id="{name}">{term(kind)}<binaryDataArrayList>{time}'
        f"{w.mzml_array(515, share * SIGNAL[part])}</binaryDataArrayList></chromatogram>"
    )


def mzml(path, *records):
    path.write_text(f'<mzML><run id="air">{"".join(records)}</run></mzML>')
    return path


def shimadzu(path, *blocks):
    """Each block is its label, the part of the run that it covers, and its share of the signal."""
    text = "[Header]\n\n[Sample Information]\nAnalyzed\t3/24/2021 2:30:00 PM\n"
    for label, part, share in blocks:
        rows = zip(TIME[part] / 60, share * SIGNAL[part], strict=True)
        text += f"\n[MS Chromatogram]\nm/z\t{label}\nRet.Time\tAbsolute Intensity\n"
        text += "".join(f"{time:.7f}\t{signal}\n" for time, signal in rows)
    path.write_text(text)
    return path


def andi_ms(path, scans, windows=None, times=TIME):
    """Each scan gives intensities by mass."""
    count = np.array([len(scan) for scan in scans], "i4")
    low, high = np.array(windows, float).T if windows else (None, None)
    variables = {
        "scan_acquisition_time": ("scan", times, {}),
        "scan_index": ("scan", (np.cumsum(count) - count).astype("i4"), {}),
        "point_count": ("scan", count, {}),
        "mass_range_min": ("scan", low, {}),
        "mass_range_max": ("scan", high, {}),
        "mass_values": ("point", np.array([m for scan in scans for m in scan], float), {}),
        "intensity_values": ("point", np.array([y for s in scans for y in s.values()], float), {}),
    }
    return w.netcdf(path, {}, variables)


@pytest.mark.parametrize("channel", [None, "TIC"])
@pytest.mark.parametrize(
    "write",
    [
        lambda path: shimadzu(path, ("1-1 TIC", ALL, 1)),
        lambda path: shimadzu(path, ("1-1 TIC", ALL, 1), ("1-1 103.00", ALL, 1)),
        lambda path: mzml(path, chromatogram(TOTAL, "TIC")),
        lambda path: w.csv(path, header="time,TIC"),
        lambda path: w.csv(path, header="time,Abundance"),
        lambda path: w.csv(path, header="run.D\nStart of data points"),
        lambda path: w.andi(path, detector_name="MSD"),
        w.andi,
    ],
)
def test_a_total_never_stands_in_for_an_ion(path, write, channel):
    with pytest.raises(RawFileError, match=r"it has no (m/z 101|channel 'TIC')"):
        ion(write(path), 101, channel)


def test_a_detector_that_knows_no_ions_ignores_mz(path):
    assert_allclose(ion(w.csv(path), 101).signal, SIGNAL)
    assert_allclose(ion(w.andi(path), 101, "ordinate_values").signal, SIGNAL)


@pytest.mark.parametrize("name", ["m/z 85", "85", "EIC(85.0)", "SIM 84.95", "85.00 m/z", "mz_85"])
def test_columns_that_are_named_for_ions(path, name):
    w.csv(path, header=f"time,TIC,{name},m/z 87", row="{0},1,{1},2")
    assert_allclose(ion(path, 85).signal, SIGNAL)
    assert_allclose(ion(path, 85, "m/z 87").signal, SIGNAL)


def test_an_accurate_mass_is_not_its_neighbour(path):
    w.csv(path, header="time,m/z 85.029")
    assert_allclose(ion(path, 85).signal, SIGNAL)
    with pytest.raises(RawFileError, match=r"no m/z 84\.965"):
        ion(path, 84.965)


def test_shimadzu_s_ions_and_time(path):
    shimadzu(path, ("1-1 TIC", ALL, 1), ("1-1 101.00", ALL, 0.5), ("1-1 103.00", ALL, 0.25))
    assert list(read_channels(path)) == ["TIC", "m/z 101", "m/z 103"]
    assert_allclose(ion(path, 103).signal, 0.25 * SIGNAL)
    assert str(read_header(path).time) == "2021-03-24 14:30:00"


@pytest.mark.parametrize(
    "write",
    [
        lambda path: shimadzu(
            path, ("1-1 85.00", EARLY, 1), ("2-1 101.00", MIDDLE, 1), ("3-1 85.00", LATE, 1)
        ),
        lambda path: mzml(
            path,
            *(spectrum(time, {85: 7, 101: 7}) for time in TIME),
            chromatogram(ONE_ION, "SIM SIC 85 start=0 end=0.3", EARLY),
            chromatogram(ONE_ION, "SIM SIC 101 start=0.3 end=0.7", MIDDLE),
            chromatogram(ONE_ION, "SIM SIC 85 start=0.7 end=1", LATE),
        ),
        lambda path: mzml(
            path,
            *(
                spectrum(TIME[i], {mz: SIGNAL[i]}, [window])
                for part, mz, window in [
                    (EARLY, 85, (80, 90)),
                    (MIDDLE, 101, (95, 105)),
                    (LATE, 85, (50, 90)),
                ]
                for i in range(120)[part]
            ),
        ),
    ],
    ids=["Shimadzu", "SIM beside scans", "scan windows"],
)
def test_time_segments_are_joined(path, write):
    twice, once = read_traces(write(path), [Selection(mz=85), Selection(mz=101)])
    assert_allclose(twice.time, np.r_[TIME[EARLY], TIME[LATE]], atol=1e-4)
    assert_allclose(twice.signal, np.r_[SIGNAL[EARLY], SIGNAL[LATE]])
    assert_allclose(once.signal, SIGNAL[MIDDLE])


def test_an_ion_that_is_monitored_twice_at_once_is_not_mixed(path):
    shimadzu(path, ("1-1 85.00", ALL, 1), ("1-2 85.00", ALL, 0.5))
    assert list(read_channels(path)) == ["m/z 85", "m/z 85 (2)"]
    assert_allclose(ion(path, 85).signal, SIGNAL)


IN_TURN = [{85: 9, 87: 3} if i % 2 else {101: y, 103: 5} for i, y in enumerate(SIGNAL)]
WINDOWS = [(100, 110), (80, 90)] * 60


@pytest.mark.parametrize(
    "write",
    [
        lambda path: mzml(path, *map(spectrum, TIME, IN_TURN, ([ends] for ends in WINDOWS))),
        lambda path: mzml(path, *map(spectrum, TIME, IN_TURN)),
        lambda path: andi_ms(path, IN_TURN, WINDOWS),
        lambda path: andi_ms(path, IN_TURN),
    ],
    ids=["mzML", "mzML without windows", "ANDI", "ANDI without windows"],
)
def test_scan_events_that_take_turns(path, write):
    found, between = read_traces(write(path), [Selection(mz=101), Selection(mz=300)])
    assert_allclose(found.time, TIME[::2])
    assert_allclose(found.signal, SIGNAL[::2])
    assert between is None


def test_of_two_windows_in_turn_that_cover_an_ion_the_narrower_counts(path):
    scans = [{101: y * (1, 0.1)[i % 2]} for i, y in enumerate(SIGNAL)]
    andi_ms(path, scans, [(100, 102), (40, 300)] * 60)
    assert_allclose(ion(path, 101).signal, SIGNAL[::2])


def test_the_extremes_of_each_scan_are_no_window(path):
    tall = SIGNAL > 2000
    scans = [{40 + i % 3: 5} | ({101: SIGNAL[i]} if tall[i] else {}) for i in range(120)]
    andi_ms(path, scans, [(min(scan), max(scan)) for scan in scans])
    assert_allclose(ion(path, 101).signal, SIGNAL * tall)


def test_functions_that_are_stored_one_after_the_other(path):
    functions = [
        spectrum(time + 0.1 * number, {mz: y}, name=f"function={number} scan=1")
        for number, mz in ((1, 85), (2, 101))
        for time, y in zip(TIME, SIGNAL, strict=True)
    ]
    assert list(read_channels(mzml(path, *functions))) == ["TIC", "TIC function 2"]
    assert_allclose(ion(path, 101).time, TIME + 0.2)
    assert_allclose(ion(path, 85).signal, SIGNAL)


def test_an_empty_scan_with_no_time_is_passed_over_in_andi(path):
    scans, windows = [*IN_TURN[:7], {}, *IN_TURN[7:]], [*WINDOWS[:7], (1, 2), *WINDOWS[7:]]
    andi_ms(path, scans, windows, np.insert(TIME, 7, -9999))
    assert_allclose(ion(path, 101).signal, SIGNAL[::2])


@pytest.mark.parametrize("time", [0, None])
def test_an_empty_spectrum_with_no_time_is_passed_over(path, time):
    scans = [spectrum(1 + time, {85: y}) for time, y in zip(TIME, SIGNAL, strict=True)]
    mzml(path, *scans[:50], spectrum(time, {}), *scans[50:])
    assert_allclose(ion(path, 85).signal, SIGNAL)

"""A cut or altered file gives a sound trace or RawFileError, and one past a limit is refused."""

import gzip
import struct
import tracemalloc
import zipfile
from contextlib import suppress

import h5py
import numpy as np
import pytest
from readers import writers as w
from readers.writers import WRITERS

from airchive.chromatogram import Selection
from airchive.errors import RawFileError
from airchive.readers import limits
from airchive.readers.formats import read_channels, read_header
from airchive.spectra.traces import read_traces

AWKWARD = [b"\xff" * 4, b"\0" * 4, b"\x7f\xff\xff\xff", b"9e99", b'\n\n,"', b"nan "]


def altered(data, random):
    """Change a few places, mostly in the header, and never amid its padding."""
    changed = bytearray(data)
    places = np.flatnonzero(np.frombuffer(data[: random.choice([600, 6000, len(data)])], "u1"))
    for place in random.choice(places, random.integers(1, 4)):
        at, kind = max(0, place + random.integers(-2, 3)), random.integers(6)
        if kind == 0:
            del changed[at : at + random.integers(1, 40)]
        elif kind == 1:
            changed[at : at + 4] = AWKWARD[random.integers(len(AWKWARD))]
        else:
            changed[at : at + 1] = random.bytes(1)
    return changed


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", WRITERS)
def test_an_altered_file_gives_a_sound_trace_or_our_error(tmp_path, name):
    path, random = WRITERS[name](tmp_path / "run"), np.random.default_rng(0)
    data, read = path.read_bytes(), 0
    for _ in range(100):
        path.write_bytes(altered(data, random))
        traces = []
        with suppress(RawFileError):
            read_header(path)
        with suppress(RawFileError):
            traces += read_channels(path).values()
            traces += filter(None, read_traces(path, [Selection(mz=85)]))
            read += 1
        for trace in traces:
            assert len(trace.time) == len(trace.signal) > 0
            assert np.isfinite([trace.time, trace.signal]).all()
            assert (np.diff(trace.time) > 0).all()
    assert read < 100


@pytest.mark.parametrize("name", WRITERS)
def test_a_cut_file_is_refused_or_has_lost_nothing(tmp_path, name):
    """A format that does not say how long it is passes for a shorter run."""
    path = WRITERS[name](tmp_path / "run")
    data = path.read_bytes()
    for size in [0, 1, 4, *np.random.default_rng(0).integers(len(data), size=50)]:
        path.write_bytes(data[:size])
        with suppress(RawFileError):
            read_header(path)
        with suppress(RawFileError):
            (trace,) = read_channels(path).values()
            count = len(trace.time) if name in w.NO_STATED_LENGTH else len(w.TIME)
            np.testing.assert_allclose(trace.time, w.TIME[:count], atol=1e-4)
            np.testing.assert_allclose(trace.signal[:-1], w.SIGNAL[: count - 1], rtol=1e-6)


def replaced(path, old, new):
    data = path.read_bytes()
    assert old in data
    path.write_bytes(data.replace(old, new, 1))


def huge_andi(path):
    replaced(w.andi(path), b"number" + struct.pack(">I", 120), b"number\x7f\xff\xff\xff")


def huge_netcdf_header(path):
    path.write_bytes(b"CDF\x01" + struct.pack(">III", 0, 10, 2**31) + bytes(100))


def huge_dataset(name, shape):
    def write(path):
        with h5py.File(w.tofdaq(path), "r+") as file:
            del file[name]
            file.create_dataset(name, shape, "f4", chunks=True)

    return write


def huge_file(path):
    with w.shimadzu(path).open("r+b") as stream:
        stream.truncate(limits.TEXT_BYTES + 1)


def huge_dx_list(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("injection.acmd", bytes(5 * limits.MEGABYTE))


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (huge_andi, "does not fit"),
        (huge_netcdf_header, "limit is 10,000"),
        (lambda path: w.agilent_ms(path, stated=2**31), "limit is 5,000,000"),
        (lambda path: w.chromeleon(path, stated=10**15), "holds 120"),
        (lambda path: w.mzml(path, length=10**12), "has 2"),
        (huge_dataset("FullSpectra/TofData", (12, 10, 1, 10**10)), "limit is 4,000,000"),
        (huge_dataset("FullSpectra/TofData", (10**9, 10, 1, 400)), "limit is 5,000,000"),
        (huge_dataset("FullSpectra/TofData", (12, 10, 1, 3_000_000)), "cannot hold"),
        (huge_dataset("TimingData/BufTimes", (10**10, 10)), "limit"),
        (huge_file, "limit is 67,108,864"),
        (huge_dx_list, "limit is 4,194,304"),
        (lambda path: path.write_text("<mzML>" + "<a>" * 10**6), "deeper than 64"),
        (lambda path: path.write_text('<!DOCTYPE a [<!ENTITY b "c">]><mzML>&b;</mzML>'), "DOCTYPE"),
        (lambda path: path.write_text("IGOR\n" + "WAVES a\n" * 3000), "limit is 2,000"),
        (lambda path: path.write_text("IGOR\nWAVES a\nWAVES b\nBEGIN\n1\nEND"), "lack their BEGIN"),
        (lambda path: path.write_bytes(gzip.compress(w.tofdaq(path).read_bytes())), "Unpack it"),
    ],
)
def test_a_huge_claim_is_refused_before_memory_is_taken(tmp_path, write, words):
    write(tmp_path / "run")
    tracemalloc.start()
    try:
        with pytest.raises(RawFileError, match=words):
            read_channels(tmp_path / "run")
        assert tracemalloc.get_traced_memory()[1] < 20 * limits.MEGABYTE
    finally:
        tracemalloc.stop()


def test_a_compressed_file_is_unpacked_no_further_than_the_limit(tmp_path):
    (tmp_path / "run").write_bytes(100 * gzip.compress(bytes(20 * limits.MEGABYTE)))
    with pytest.raises(RawFileError, match="unpacks to more than 268,435,456 bytes"):
        read_header(tmp_path / "run")


def test_spectra_in_another_file_are_refused(tmp_path):
    other = w.tofdaq(tmp_path / "other")
    with h5py.File(w.tofdaq(tmp_path / "run"), "r+") as file:
        del file["FullSpectra/TofData"]
        file["FullSpectra/TofData"] = h5py.ExternalLink(other, "FullSpectra/TofData")
    with pytest.raises(RawFileError, match="another file"):
        read_channels(tmp_path / "run")


def test_a_garbled_heap_of_texts_does_not_hang_libhdf5(tmp_path):
    with h5py.File(w.tofdaq(tmp_path / "run"), "r+") as file:
        file.attrs["sample"] = "air"
    assert read_header(tmp_path / "run").fields["sample"] == "air"
    free_space = b"air" + bytes(5 + 8)
    replaced(tmp_path / "run", free_space + struct.pack("<Q", 4096 - 40), free_space + bytes(8))
    with pytest.raises(RawFileError, match="heap"):
        read_header(tmp_path / "run")

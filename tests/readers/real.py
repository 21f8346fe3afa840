"""Each real raw file against a figure that does not come from our code.

A check returns the largest difference, as a share of the signal's (or the times') largest value.
"""

import re
from functools import partial

import h5py
import netCDF4
import numpy as np
import pandas as pd

from airchive.chromatogram import Selection
from airchive.readers.formats import read_channels
from airchive.readers.tof import open_spectra
from airchive.spectra.traces import read_traces

REFUSED = {
    "chromeleon/chromconverter_extra/chromeleon_period.txt": "gives 3241 points, and it holds 10",
    "tofdaq/spcal/tofwerk_testdata.h5": "holds no spectra",
}
# The number of points, their sum and their largest, as other readers give them.
RAINBOW = {  # rainbow-api 1.5.5
    "test_179_fid.ch": (12000, 94299.46979166666, 8.258984375),
    "FID1A.ch": (10197, 6198228.609765625, 81617.746875),
}
ENTAB = {  # entab 0.3.1, whose values are all lower by up to 2**-15
    "011F0601.D": (45256, 1880950.6182815055, 82712.7255377629),
    "012F0701.D": (45256, 1855566.5398742897, 81332.38210639739),
    "entab": (2699, 47811.86837899979, 31.3730485112319),
}
RAINBOW_IONS = {
    "data.ms": {105: 15558039, 106: 12295508},
    "dataSim.ms": {131: 7839153, 202: 1084981},
}


def only(path):
    (trace,) = read_channels(path).values()
    return trace


def apart(*pairs):
    for ours, theirs in pairs:
        assert np.shape(ours) == np.shape(theirs)
    return max(np.abs(np.subtract(a, b)).max() / np.abs(b).max() for a, b in pairs)


def netcdf_variables(path):
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        numbers = {name: v[...] for name, v in file.variables.items() if v.dtype.kind != "S"}
        return numbers, getattr(file, "retention_unit", "")


def andi(path):
    trace, (stored, unit) = only(path), netcdf_variables(path)
    signal, time = stored["ordinate_values"], stored.get("raw_data_retention")
    if time is None or time.shape != signal.shape:
        steps = np.arange(len(signal))
        time = stored["actual_delay_time"] + stored["actual_sampling_interval"] * steps
    return apart((trace.signal, signal), (trace.time, time * (60 if "min" in unit.lower() else 1)))


def andi_ms(path):
    trace, (stored, _) = only(path), netcdf_variables(path)
    total = stored["total_intensity"]
    if total.max() < 0:
        scans = zip(stored["scan_index"], stored["point_count"], strict=True)
        total = [stored["intensity_values"][at : at + n].sum(dtype=float) for at, n in scans]
    return apart((trace.signal, total), (trace.time, stored["scan_acquisition_time"]))


def other_reader(figures, key, path):
    signal = only(path).signal
    return apart(*zip((len(signal), signal.sum(), signal.max()), figures[key(path)], strict=True))


def ions(path):
    sums = RAINBOW_IONS[path.name]
    traces = read_traces(path, [Selection(mz=mz) for mz in sums])
    return apart(([trace.signal.sum() for trace in traces], list(sums.values())))


def tallest_peak(path):
    """Compare the time and the height of each channel's tallest peak with the vendor's report.

    Our baseline is a crude one, so this shows the scale of both axes, and no more.
    """
    raw = next(folder for folder in path.parents if folder.name == "raw")
    peaks = pd.read_csv(raw / "vendor_peaks.csv")
    pairs = []
    for name, rows in peaks[peaks["file"] == path.relative_to(raw).as_posix()].groupby("channel"):
        peak, (trace,) = rows.loc[rows["height"].idxmax()], read_traces(path, [Selection(name)])
        near = np.flatnonzero(np.abs(trace.time - peak["rt_s"]) < 5)
        apex = near[trace.signal[near].argmax()]
        baseline = np.percentile(trace.signal[: apex + 1], 10)
        pairs += [(trace.time[apex], peak["rt_s"]), (trace.signal[apex] - baseline, peak["height"])]
    return apart(*pairs)


def exported_total(path):
    trace, table = (
        only(path),
        np.loadtxt(path.with_name("tic_front.csv"), delimiter=",", skiprows=2),
    )
    return apart((trace.time, 60 * table[:, 0]), (trace.signal, table[:, 1]))


def exported_dx(path):
    trace, table = read_channels(path)["FID2B"], np.loadtxt(path.with_suffix(".xy"))
    counts_per_picoampere = 7680
    return apart(
        (trace.time, 60 * table[:, 0]), (counts_per_picoampere * trace.signal, table[:, 1])
    )


def plain_columns(path):
    lines = [line for line in path.read_text().splitlines() if line[:1].isdigit()]
    trace, table = only(path), np.loadtxt([line.replace(",", " ") for line in lines])
    return apart((trace.time, 60 * table[:, 0]), (trace.signal, table[:, 1]))


def shimadzu(path):
    sections = re.findall(r"Chromatogram ?\((.*)\)\]([^\[]*)", path.read_text("latin-1"))
    traces, pairs = read_channels(path), []
    for name, text in sections:
        table = np.array(re.findall(r"^(-?[\d.]+)[,\t](-?\d+)$", text, re.MULTILINE), float)
        pairs += [(traces[name].time, 60 * table[:, 0]), (traces[name].signal, table[:, 1])]
    return apart(*pairs)


def chromeleon(path):
    trace, text = only(path), path.read_text("latin-1").replace(",", ".")
    stated = (
        float(re.search(rf"{key}[^\t]*\t(\S+)", text)[1])
        for key in ("Data Points", "Time Max", "Signal Min", "Signal Max")
    )
    ours = len(trace.time), trace.time[-1] / 60, trace.signal.min(), trace.signal.max()
    return apart(*zip(ours, stated, strict=True))


def mzml(path):
    trace, text = only(path), path.read_text()
    total, minutes = (
        np.array(re.findall(f'"{term}" value="([^"]+)"', text), float)
        for term in ("MS:1000285", "MS:1000016")
    )
    return apart((trace.signal, total), (trace.time, 60 * minutes))


def peak_sums(path):
    """Return our (spectrum, peak) sums in the vendor's windows, and the vendor's own."""
    with open_spectra(path) as spectra:
        file = spectra.data.file
        table = file["PeakData/PeakTable"][:]
        theirs = file["PeakData/PeakData"][:].reshape(-1, len(table))[spectra.stored_rows]
        low, high = (np.rint(spectra.column(table[name])) for name in table.dtype.names[2:4])
        kept = np.flatnonzero(high >= low)  # a cropped file lacks the others
        signal = np.vstack([block for _, block in spectra.blocks()])
    ours = [signal[:, int(low[peak]) : int(high[peak]) + 1].sum(axis=1) for peak in kept]
    return np.transpose(ours), theirs[:, kept]


def tofwerk(path):
    ours, per_extraction = peak_sums(path)
    with h5py.File(path) as file:
        theirs = per_extraction / (1e-9 * file["TimingData"].attrs["TofPeriod"][0])
    assert ours.size == 63_000
    return np.max(np.abs(ours - theirs) / np.where(theirs, np.abs(theirs), 1))


def rewritten_peak_sums(path):
    ours, theirs = (sums.mean(axis=0) for sums in peak_sums(path))
    return np.abs(ours[theirs > 0] / theirs[theirs > 0] / 362_500 - 1).max()


def rewritten_spectra(path):
    with open_spectra(path) as spectra:
        file = spectra.data.file
        total = file["FullSpectra/TofData"][:].sum(axis=-1).ravel()[spectra.stored_rows]
        return apart((only(path).signal, total), (spectra.mass, file["FullSpectra/MassAxis"][:]))


_rainbow = partial(other_reader, RAINBOW, lambda path: path.name)
_entab = partial(other_reader, ENTAB, lambda path: path.parent.name)

# The files, what they are compared with, how, and the largest difference that is allowed.
CHECKS = [
    ("andi_chrom/**/*.[cC][dD][fF]", "netCDF4's values", andi, 1e-6),
    ("andi_ms/**/*.[cC][dD][fF]", "the vendor's totals", andi_ms, 1e-6),
    ("agilent/chemplexity/*/*.CH", "entab", _entab, 4e-5),
    ("agilent/entab/test_fid.ch", "entab", _entab, 4e-5),
    ("agilent/entab/test_179_fid.ch", "rainbow-api", _rainbow, 1e-12),
    ("agilent/rainbow/*/*.ch", "rainbow-api", _rainbow, 1e-12),
    ("agilent/rainbow/*/*.ms", "rainbow-api's ions", ions, 0),
    ("agilent/chromatopy_fid_tcd/*/*.ch", "the vendor's tallest peak", tallest_peak, 0.02),
    ("agilent/gc2asm/*/*.ch", "the vendor's tallest peak", tallest_peak, 0.02),
    ("agilent/chromatopy_gcms/*/*.ms", "the vendor's export", exported_total, 1e-5),
    ("agilent/pygecko_dx/*.dx", "its export as .xy", exported_dx, 1e-5),
    ("agilent/**/tic_front.csv", "NumPy's values", plain_columns, 1e-6),
    ("agilent/pygecko_dx/*.xy", "NumPy's values", plain_columns, 1e-6),
    ("shimadzu/*/*[!E].txt", "the printed columns", shimadzu, 1e-6),
    ("shimadzu/*/*[!E].txt", "the vendor's tallest peak", tallest_peak, 0.05),
    ("chromeleon/*/*[!E].txt", "the header's extremes", chromeleon, 1e-6),
    ("mzml/*/*.mzML", "the stated totals", mzml, 1e-6),
    ("tofdaq/spcal/*.h5", "the vendor's 63,000 peak sums", tofwerk, 1e-6),
    ("tofdaq/ptairData/*.h5", "h5py's values", rewritten_spectra, 1e-5),
    ("tofdaq/ptairData/[Cs]*.h5", "the vendor's mean peak sums", rewritten_peak_sums, 0.03),
]


def files(raw, pattern):
    return sorted(p for p in raw.glob(pattern) if p.relative_to(raw).as_posix() not in REFUSED)

"""One known chromatogram in every format, written from the formats' descriptions.

Nothing here uses airchive. Each writer takes a path and returns it.
"""

import base64
import gzip
import struct
import zipfile
import zlib

import h5py
import netCDF4
import numpy as np

TIME = 0.5 * np.arange(120)
SIGNAL = np.rint(1000 + 50_000 * np.exp(-(((TIME - 30) / 2) ** 2)) + 7 * np.sin(TIME * 5))
MASSES, SHARES = np.array([50.0, 85.0]), np.array([0.25, 0.75])
DX_LIST = """<ACMD xmlns="urn:acmd"><InjectionInfo><SampleName>air</SampleName>
<RunDateTime>2021-03-24T14:30:00+01:00</RunDateTime><Signals><Signal><TraceId>a</TraceId>
<ChannelName>FID1A</ChannelName><NumberOfValues>{}</NumberOfValues></Signal></Signals>
</InjectionInfo></ACMD>"""


def netcdf(path, attributes, variables, kind="NETCDF3_CLASSIC", unlimited=None):
    """Each variable is (dimension or None, values, attributes). What is None is left out."""
    with netCDF4.Dataset(path, "w", format=kind) as file:
        file.setncatts({name: text for name, text in attributes.items() if text is not None})
        for name, (dimension, values, notes) in variables.items():
            if values is None:
                continue
            if dimension and dimension not in file.dimensions:
                file.createDimension(dimension, None if dimension == unlimited else len(values))
            shape = (dimension,) if dimension else ()
            variable = file.createVariable(name, np.asarray(values).dtype, shape)
            variable[...] = values
            variable.setncatts(notes)
    return path


def andi(path, *, interval=0.5, delay=0.0, times=None, storage=(), **attributes):
    usual = {"injection_date_time_stamp": "20210324143000+0100", "retention_unit": "seconds"}
    uniform = {"uniform_sampling_flag": "Y" if times is None else "N"}
    variables = {
        "ordinate_values": ("point_number", SIGNAL.astype("f4"), uniform),
        "raw_data_retention": ("point_number", times, {}),
        "actual_sampling_interval": (None, interval, {}),
        "actual_delay_time": (None, delay, {}),
    }
    return netcdf(path, usual | {"sample_name": "air"} | attributes, variables, *storage)


def andi_ms(path, *, times=TIME, unit="Seconds", count=2, stride=2):
    """Scans start `stride` points apart, and what lies between them is not theirs."""
    mass, intensity = np.full((2, len(TIME), stride), 85.0)
    mass[:, :2], intensity[:, :2] = MASSES, SIGNAL[:, None] * SHARES
    variables = {
        "scan_acquisition_time": ("scan", times, {"units": unit}),
        "scan_index": ("scan", stride * np.arange(len(TIME), dtype="i4"), {}),
        "point_count": ("scan", np.full(len(TIME), count, "i4"), {}),
        "mass_values": ("point", (20 * mass).astype("i2").ravel(), {"scale_factor": 0.05}),
        "intensity_values": ("point", (4 * intensity).astype("i4").ravel(), {"scale_factor": 0.25}),
    }
    return netcdf(path, {"experiment_date_time_stamp": "20210324143000+0100"}, variables)


def _agilent_header(version, size, texts, encoding="cp1252"):
    head = bytearray(size)
    head[: 1 + len(version)] = bytes([len(version)]) + version.encode()
    for at, text in texts.items():
        data = bytes([len(text)]) + text.encode(encoding)
        head[at : at + len(data)] = data
    return head


def _second_differences(values):
    body, level, slope = b"", 0, 0
    for value in map(int, values):
        change = value - level - slope
        if abs(change) < 0x7FFF:
            body, slope = body + struct.pack(">h", change), slope + change
        else:
            body, slope = body + b"\x7f\xff" + value.to_bytes(6, "big", signed=True), 0
        level = value
    return body


def agilent_ch(path, version="179", *, date="24-Mar-21, 14:30:00", points=None):
    if version == "81":
        head = _agilent_header(version, 1024, {24: "air", 178: date, 596: "FID1 A,"})
    else:
        head = _agilent_header(version, 6144, {858: "air", 2391: date, 4213: "FID1A,"}, "utf-16-le")
    rate, scale = (530, 636) if version == "81" else (4122, 4724)
    struct.pack_into(">ff", head, 282, 0, 1000 * TIME[-1])
    struct.pack_into(">HH", head, rate, 1, 2)
    struct.pack_into(">dd", head, scale, 0, 1 / 64)
    stored = 64 * np.resize(SIGNAL, points or len(SIGNAL))
    body = stored.astype("<f8").tobytes() if version == "179" else _second_differences(stored)
    path.write_bytes(head + body + (b"\0\0" if version == "181" else b""))
    return path


def agilent_ms(path, *, times=TIME, stated=120):
    """Its intensities keep 14 bits, so only the stated total is exact."""
    head, body = _agilent_header("2", 512, {24: "air", 178: "24 Mar 21   2:30 pm"}), b""
    for time, total in zip(times, SIGNAL, strict=True):
        body += struct.pack(">HI6xH4x", 18, round(1000 * time), 2)
        for mass, share in zip(MASSES, SHARES, strict=True):
            body += struct.pack(">HH", int(20 * mass), 0x4000 + round(total * share / 8))
        body += struct.pack(">6xI", int(total))
    struct.pack_into(">II10xI", head, 260, 257 + len(body) // 2, 257, stated)
    path.write_bytes(head + body + bytes(24))
    return path


def agilent_dx(path, *, stated=120):
    member = agilent_ch(path).read_bytes()
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in {"a.CH": member, "injection.acmd": DX_LIST.format(stated)}.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return path


def _text(path, text):
    path.write_text(text, "utf-8", newline="\r\n")
    return path


def shimadzu(path, *, date="24/03/2021 14:30:00", stated=120, delimiter="\t"):
    rows = "".join(f"{t / 60:.5f}\t{y:.0f}\n" for t, y in zip(TIME, SIGNAL, strict=True))
    text = (
        f"[Header]\nApplication Name\tLabSolutions\n\n[Sample Information]\nAcquired\t{date}\n"
        "Sample Name\tair\n\n[LC Status Trace(Pressure)]\nR.Time (min)\tIntensity\n0.1\t5\n\n"
        f"[Chromatogram (Ch1)]\n# of Points\t{stated}\nR.Time (min)\tIntensity\n{rows}\n"
    )
    return _text(path, text.replace("\t", delimiter))


def chromeleon(path, *, date="24.03.2021", clock="14:30:00", stated=120, marks=",."):
    """`marks` are that between thousands, and the decimal one."""
    rows = "".join(f"{t / 60:.6f}\tn.a.\t{y:,.1f}\n" for t, y in zip(TIME, SIGNAL, strict=True))
    rows = rows.translate(str.maketrans(",.", marks)).replace("n,a,", "n.a.")
    return _text(
        path,
        f"\ufeffChannel\tFID\n\nInjection Information:\nInjection\tair\nInjection Date\t{date}\n"
        f"Injection Time\t{clock}\n\nChromatogram Data Information:\nData Points\t{stated}\n\n"
        f"Chromatogram Data:\nTime (min)\tStep (s)\tValue (pA)\n{rows}",
    )


def peaksimple(path, *, stated=120, as_text=False):
    header = (
        "<TYPE>=CHROM\r\n<DESCRIPTION>=FID\r\n<SAMPLE>=air\r\n<DATE>= 3-24-2021\r\n"
        f"<TIME>=14:30: 0\r\n<RATE>=2Hz\r\n<SIZE>={stated}\r\n<STD WEIGHT>=1.000000\r\n"
    )
    readings = (1000 * SIGNAL).astype("<i4")
    lines = "".join(f"{y},{y}\r\r\n" for y in readings)
    body = lines.encode() if as_text else readings.tobytes()
    path.write_bytes(header.encode() + body + b"IPOINT=2,0,0,0,0,0.000000,0.000000,0,0,0\r\n")
    return path


def igor(path, *, flags="/O", last="0"):
    rows = "".join(f"\t{y:.0f}\n" for y in SIGNAL)
    return _text(
        path,
        f"IGOR\nWAVES {flags} chr4_00004\nBEGIN\n{rows}END\nX SetScale /P x, 0, 0.5, chr4_00004\n"
        f'X note chr4_00004, " 4; 5412; 14:30:00; 03-24-2021; 8; {last}"\n',
    )


def gzipped_igor(path):
    path.write_bytes(gzip.compress(igor(path).read_bytes(), mtime=0))
    return path


def csv(path, *, header="time,FID", times=TIME, row="{},{}"):
    rows = (row.format(*cells) for cells in zip(times, SIGNAL, strict=True))
    return _text(path, "\n".join([header, *rows, ""]))


def mzml_array(term, values):
    data = base64.b64encode(zlib.compress(values.astype("<f8").tobytes())).decode()
    terms = "".join(f'<cvParam accession="MS:1000{n}"/>' for n in (523, 574, term))
    return f"<binaryDataArray>{terms}<binary>{data}</binary></binaryDataArray>"


def mzml(path, *, times=TIME, unit='unitAccession="UO:0000010"', stated=120, length=2):
    spectra = "".join(
        f'<spectrum id="s{n}" defaultArrayLength="{length}"><scanList><scan>'
        f'<cvParam accession="MS:1000016" value="{time}" {unit}/></scan></scanList>'
        f"<binaryDataArrayList>{mzml_array(514, MASSES)}{mzml_array(515, total * SHARES)}"
        "</binaryDataArrayList></spectrum>\n"
        for n, (time, total) in enumerate(zip(times, SIGNAL, strict=True))
    )
    return _text(
        path,
        '<?xml version="1.0"?>\n<mzML xmlns="http://psi.hupo.org/ms/mzml">'
        '<run id="air" startTimeStamp="2021-03-24T14:30:00+01:00">'
        f'<spectrumList count="{stated}">{spectra}</spectrumList></run></mzML>',
    )


def _tof_spectra(column):
    peaks = np.exp(-(((np.arange(400) - column[:, None]) / 2) ** 2) / 2)
    return (SIGNAL[:, None] * (SHARES @ (peaks / peaks.sum(axis=1, keepdims=True)))).astype("f4")


def tofdaq(path, *, times=TIME, mode=0, parameters=(150, -1020), column=None):
    """`column` is where the law puts the two masses."""
    spectra = _tof_spectra(150 * np.sqrt(MASSES) - 1020 if column is None else column)
    with h5py.File(path, "w") as file:
        data = spectra.reshape(12, 10, 1, -1)
        file.create_dataset("FullSpectra/TofData", data=data, chunks=(1, 5, 1, 200), compression=4)
        file["TimingData/BufTimes"] = times
        file["TimingData"].attrs["AcquisitionTimeZero"] = [132_610_662_000_000_000]
        file["FullSpectra"].attrs["MassCalibMode"] = [mode]
        for number, value in enumerate(parameters, 1):
            file["FullSpectra"].attrs[f"MassCalibration p{number}"] = [float(value)]
    return path


def ionitof(path, *, mapping=False):
    column = 150 * np.sqrt(MASSES) - 1020
    with h5py.File(path, "w") as file:
        file["SPECdata/Intensities"] = _tof_spectra(column)
        file["SPECdata/Times"] = np.column_stack([TIME, TIME, 3_699_437_400 + TIME, TIME])
        file["CALdata/Spectrum"] = np.tile([150.0, -1020], (0 if mapping else len(TIME), 1))
        file["CALdata/Mapping"] = np.column_stack([MASSES, column])
    return path


WRITERS = {
    "ANDI": andi,
    "ANDI in records": lambda path: andi(path, storage=("NETCDF3_64BIT_OFFSET", "point_number")),
    "ANDI as netCDF-4": lambda path: andi(path, storage=("NETCDF4",)),
    "ANDI-MS": andi_ms,
    ".ch 81": lambda path: agilent_ch(path, "81"),
    ".ch 179": agilent_ch,
    ".ch 181": lambda path: agilent_ch(path, "181"),
    ".ms": agilent_ms,
    ".dx": agilent_dx,
    "Shimadzu": shimadzu,
    "Chromeleon": chromeleon,
    ".CHR": peaksimple,
    ".ASC": lambda path: peaksimple(path, as_text=True),
    "Igor": igor,
    "gzipped Igor": gzipped_igor,
    "CSV": csv,
    "mzML": mzml,
    "TofDaq": tofdaq,
    "IoniTOF": ionitof,
}
NO_STATED_LENGTH = {"CSV"}

"""A small simulated station: `gc` from raw files in two months, and `tab` from a peak table."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pandas as pd
import psutil
from projects import ROOT, airchive, command, once, write_project

from airchive.simulate.ecd_station import Gas, Schedule, write_ecd

GASES = [Gas("CFC-12", 497, 30), Gas("CFC-11", 224, 55), Gas("CCl4", 77, 80)]
GC = {
    "raw": "raw/**/*.cdf",
    "identify": [{"file": "*_{type}_{sample}.cdf"}],
    "flags": "flags.csv",
}
TAB = {"site": "MHD", "peak_tables": "tab/peaks.csv", "compounds": "tab/compounds.csv"}


def peak_table(compound="SF6", tank="T-1"):
    """The standard gives 1000, and air i gives 1000 + 10 i."""
    times = pd.date_range("2021-03-01", periods=21, freq="h")
    rows = [
        (t, "air", "inlet", compound, 1000 + 10 * i)
        if i % 2
        else (t, "standard", tank, compound, 1000)
        for i, t in enumerate(times)
    ]
    return pd.DataFrame(rows, columns=["time", "type", "sample", "compound", "area"])


def write_station(folder, with_table=True):
    part = write_ecd(folder, GASES, Schedule("2021-01-29", 72, 2), seed=3)
    standards = part.standards
    standards.loc[len(standards)] = ["T-1", "SF6", 10.0, 0.02, "ppt", "SIM-SF6"]
    tables = {
        "standards.csv": standards,
        "flags.csv": "start,end,compound,reason\n",
        "tab/peaks.csv": peak_table(),
        "tab/compounds.csv": "compound,unit\nSF6,ppt\n",
    }
    instruments = {"gc": GC | {"site": "TOB", "compounds": "compounds.csv"}}
    return write_project(
        folder, {}, tables, instruments=instruments | ({"tab": TAB} if with_table else {})
    )


def write_small_project(folder, **top):
    """One instrument, `gc`, from the peak table. Its first air is 10.1 ppt."""
    tables = {
        "standards.csv": "standard,compound,value,uncertainty,unit,scale\nT-1,SF6,10,0.02,ppt,X\n",
        "peaks.csv": peak_table(),
        "compounds.csv": "compound,unit\nSF6,ppt\n",
    }
    return write_project(folder, {"peak_tables": "peaks.csv"}, tables, **top)


def snakemake(folder, *arguments, status=0):
    """Run plain Snakemake from the clone, check its status, and return its words."""
    plain = [sys.executable, "-m", "snakemake", "--directory", folder, *arguments]
    done = subprocess.run(plain, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def heed_signals():
    """Tests that run in the background or under nohup would hand these down as ignored."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


def start_run(folder, *arguments):
    """Start a run in a process group of its own, and return once a job has begun."""
    log = folder / "logs/snakemake.log"
    log.unlink(missing_ok=True)
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    process = subprocess.Popen(
        command("run", folder, *arguments), start_new_session=True, preexec_fn=heed_signals, **quiet
    )
    while process.poll() is None and not (log.exists() and "jobid" in log.read_text()):
        time.sleep(0.01)
    return process


def wait_until_all_ended(process):
    """Fail if a process of the run is still there after half a minute."""

    def of_the_run(other):
        with suppress(OSError, psutil.Error):
            return os.getsid(other.pid) == process.pid and other.status() != psutil.STATUS_ZOMBIE

    process.wait(30)
    deadline = time.monotonic() + 30
    while left := list(filter(of_the_run, psutil.process_iter())):
        assert time.monotonic() < deadline, [other.cmdline() for other in left]
        time.sleep(0.05)


def archives(folder):
    """The bytes of every archive, by its name."""
    return {path.name: path.read_bytes() for path in (folder / "results/archive").glob("*.nc")}


def finished_station(tmp_path_factory):
    return once(tmp_path_factory, "station", lambda folder: airchive("run", write_station(folder)))


def copy_inputs(source, target):
    ours = shutil.ignore_patterns("results", "logs", ".airchive", ".snakemake")
    return shutil.copytree(source, target, ignore=ours)


def _records(folder):
    done = folder / ".airchive" / "done"
    return {p.relative_to(done).as_posix()[:-5]: p.stat().st_mtime_ns for p in done.rglob("*.json")}


def rerun(folder, *arguments, **options):
    """Run the project, and return the jobs that ran."""
    before = _records(folder)
    airchive("run", folder, *arguments, **options)
    return {job for job, date in _records(folder).items() if before.get(job) != date}


def replace(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def raw_files(folder, kind=""):
    return sorted(path for path in folder.glob("raw/*/*.cdf") if kind in path.name)

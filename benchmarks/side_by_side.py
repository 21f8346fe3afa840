"""This version against another, on the same simulated inputs: a rerun after one flag, and a decade.

    python benchmarks/side_by_side.py SCRATCH_FOLDER OTHER_PYTHON [--files 100000]

OTHER_PYTHON has the other version installed. The decade is run only with --files. The two take
turns, and processor time is given beside clock time, since it depends less on other work.
"""

import argparse
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from decade import station

REPEATS = 5


def run(python, folder):
    """Return the seconds of a run: on the clock, and of processor time in all its processes."""
    start = time.perf_counter()
    command = [python, "-m", "airchive", "run", folder, "--cores", "2"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"This failed: {' '.join(map(str, command))}")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime


def compare(what, projects, edit=lambda folder, turn: None, repeats=1):
    """Print the median times of the two versions, each in its project, and their ratio."""
    times = np.empty((repeats, 2, 2))
    for turn in range(repeats):
        for version, (python, folder) in enumerate(projects):
            edit(folder, turn)
            times[turn, version] = run(python, folder)
    for kind, (other, this) in zip(("clock", "processor"), np.median(times, 0).T, strict=True):
        print(f"{what}, {kind}: {other:.1f} s, now {this:.1f} s; x {this / other:.2f}", flush=True)


def copies(source, other_python):
    """Return a fresh project for each version. Their raw files are shared."""
    projects = []
    for name, python in (("other", other_python), ("this", sys.executable)):
        folder = source.with_name(f"{source.name}-{name}")
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(source, folder, ignore=lambda at, names: ["raw"] * (Path(at) == source))
        if (source / "raw").exists():
            (folder / "raw").symlink_to((source / "raw").resolve())
        projects.append((python, folder))
    return projects


def add_a_flag(folder, turn):
    with (folder / "ecd/flags.csv").open("a") as flags:
        flags.write(f"2021-03-{turn + 1:02d} 09:00,2021-03-{turn + 1:02d} 17:00,,a leak\n")


def change_a_standard(folder, turn):
    header, first, *rest = (folder / "standards.csv").read_text().splitlines()
    cells, value = first.split(","), header.split(",").index("value")
    cells[value] = str(float(cells[value]) * 1.001)
    (folder / "standards.csv").write_text("\n".join([header, ",".join(cells), *rest]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("other_python")
    parser.add_argument("--files", type=int, help="run a station of so many files instead")
    given = parser.parse_args()
    if given.files:
        projects = copies(station(given.folder / str(given.files), given.files), given.other_python)
        compare(f"{given.files:,} files", projects)
        compare("nothing to do", projects, repeats=3)
        compare("a new standard value", projects, change_a_standard)
        return
    example = given.folder / "example"
    if not example.exists():
        subprocess.run([given.other_python, "-m", "airchive", "example", example], check=True)
    projects = copies(example, given.other_python)
    compare("the example", projects)
    compare("one more flag", projects, add_a_flag, REPEATS)


if __name__ == "__main__":
    main()

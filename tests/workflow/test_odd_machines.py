"""Wrong clocks, no locks, a read-only home, damaged state and names from another code page."""

import os
import shutil
import subprocess
import time

import pytest
from projects import airchive, assert_same_results, result, run_to
from workflow.station import copy_inputs, raw_files, replace, rerun, write_small_project

pytestmark = pytest.mark.slow

NO_LOCKS = "#include <errno.h>\nint flock(int fd, int how) { errno = ENOLCK; return -1; }\n"


def first_air(folder, instrument="gc"):
    return result(folder, "series", instrument)["mole_fraction"][1].item()


def test_results_dated_in_the_future_neither_stop_nor_hide_nor_cause_a_rerun(station):
    ahead = time.time() + 600
    for name in ("tab/responses.nc", "tab/direct.nc", "gc/peaks.nc", "gc/series.nc"):
        os.utime(station / "results" / name, (ahead, ahead))
    replace(station / "standards.csv", "T-1,SF6,10.0", "T-1,SF6,20.0")
    assert [job for job in rerun(station) if job.endswith("/gc")] == []
    assert first_air(station, "tab") == pytest.approx(20.2)


def test_a_file_system_without_locks(tmp_path):
    if not shutil.which("cc"):
        pytest.skip("the mock of flock needs a C compiler")
    library = tmp_path / "no_locks.so"
    build = ["cc", "-shared", "-fPIC", "-x", "c", "-o", library, "-"]
    subprocess.run(build, input=NO_LOCKS, text=True, check=True)
    folder = write_small_project(tmp_path / "project")
    environment = {k: v for k, v in os.environ.items() if k != "HDF5_USE_FILE_LOCKING"}
    airchive("run", folder, env=environment | {"LD_PRELOAD": str(library)})
    assert first_air(folder) == pytest.approx(10.1)


def test_a_home_that_cannot_be_written_to(tmp_path):
    folder = write_small_project(tmp_path / "project")
    (tmp_path / "home").touch()  # a file stops root too, which a folder's mode would not
    environment = {k: v for k, v in os.environ.items() if k != "XDG_CACHE_HOME"}
    airchive("run", folder, env=environment | {"HOME": str(tmp_path / "home")})
    assert first_air(folder) == pytest.approx(10.1)


@pytest.mark.parametrize("folders", [["frozen"], ["cache", "done", "plans", "work"]])
def test_damaged_state_is_made_again(station, finished, folders):
    for path in (p for name in folders for p in (station / ".airchive" / name).rglob("*.*")):
        os.truncate(path, 50)
    for path in (station / "results/archive").iterdir():
        path.unlink()
    airchive("run", station)
    assert_same_results(station, finished)


def test_a_name_in_a_windows_code_page_is_read_and_can_be_named_in_a_table(finished, tmp_path):
    folder = copy_inputs(finished, tmp_path / "project")
    path = raw_files(folder, "air")[0]
    path.rename(path.with_name(os.fsdecode(b"1_air_B\xfcro.cdf")))
    label = f"raw/{path.parent.name}/1_air_Büro.cdf"
    (folder / "runs.csv").write_text(f"file,type,sample\n{label},air,Dach\n", encoding="utf-8")
    replace(folder / "config.yaml", "    flags:", "    runs: runs.csv\n    flags:")
    peaks = run_to(folder, "peaks")
    assert (peaks["file"][1].item(), peaks["sample"][1].item()) == (label, "Dach")
    assert (peaks["area"].values == result(finished, "peaks")["area"].values).all()

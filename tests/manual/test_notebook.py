"""The public Python functions."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from projects import ROOT
from readers.writers import SIGNAL, TIME, WRITERS

import airchive
from airchive.errors import InputError
from airchive.project.code import code_hash

PAGE = (ROOT / "docs/interface.md").read_text()


def test_the_listed_functions_are_all_and_cost_nothing_until_they_are_used(tmp_path):
    assert sorted(re.findall(r"^\| `airchive\.(\w+)", PAGE, re.M)) == airchive.__all__
    code = "import sys, airchive.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_no_job_depends_on_them():
    for script in ROOT.glob("scripts/*.py"):
        assert code_hash(script) == code_hash(script, unused=("airchive.notebook",))


@pytest.mark.slow
def test_the_lines_in_the_manual_give_the_pipelines_area(example, monkeypatch):
    monkeypatch.chdir(example)
    exec(re.search("```python\n(.*?)```", PAGE, re.S)[1], names := {})
    peaks = airchive.open_results("results", "ecd", "peaks")
    own = peaks.sel(compound="CFC-11", time=names["highest"]["time"])
    found = names["peaks"].set_index("retention_time")["area"]
    assert found[own["retention_time"].item()] == pytest.approx(own["area"].item(), rel=1e-4)
    with pytest.raises(InputError, match=r"Name one of the instruments .* ecd, "):
        airchive.open_results(example)


def test_a_raw_file_is_read_and_a_piece_of_it_integrated(tmp_path):
    path = next(iter(WRITERS.values()))(tmp_path / "run")
    trace = airchive.read_raw(path)
    assert trace["seconds"].values == pytest.approx(TIME)
    assert trace.values == pytest.approx(SIGNAL, rel=1e-5)
    assert trace.attrs["injection_time"].startswith("2021-03-24T14:30")
    with pytest.raises(InputError, match="absent"):
        airchive.read_raw(tmp_path / "absent")


def test_limits_give_the_area_of_a_triangle():
    seconds = np.arange(0, 100, 0.1)
    signal = pd.Series(np.interp(seconds, [45, 50, 55], [2, 12, 2]), seconds)
    assert airchive.integrate(signal, 40, 60)["area"].item() == pytest.approx(50)
    for arguments in ([signal, 40], [signal, 40, 200], [signal[::-1]], [signal.to_numpy()]):
        with pytest.raises(InputError):
            airchive.integrate(*arguments)

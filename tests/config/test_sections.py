"""A config with every method's section in it, as one that is copied from a template has."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from projects import write_project

from airchive.errors import InputError
from airchive.project.load import load_project
from airchive.simulate.formats import write_tofdaq

EVERY = {"indirect": {}, "otto": None, "ecn": {"reference": "octane"}, "ptr": {"drift_length": 9.6}}
GC = ["direct", "otto", "indirect", "ecn"]
TABLES = {
    "standards.csv": "standard,compound,value,uncertainty,unit,scale\nW,octane,2,0.01,ppb,NPL\n",
    "peaks.csv": "time,type,sample,compound,area\n2021-01-01 00:00,standard,W,octane,100\n",
    "runs.csv": "file,type,sample\nraw/a.h5,air,\n",
}


@pytest.mark.parametrize(
    "source, columns, methods",
    [
        ({"peak_tables": "peaks.csv"}, {}, GC),
        ({"raw": "raw/*.h5", "runs": "runs.csv"}, {"retention_time": 300}, GC),
        ({"raw": "raw/*.h5"}, {}, ["ptr"]),
    ],
)
def test_the_inputs_tell_a_gc_from_a_ptr(tmp_path, monkeypatch, source, columns, methods):
    compounds = pd.DataFrame(
        [{"compound": "octane", "unit": "ppb", "ecn": 8, "mz": 115.148} | columns]
    )
    (tmp_path / "raw").mkdir()
    axis = np.linspace(4, 12, 200) ** 2
    write_tofdaq(tmp_path / "raw/a.h5", datetime(2021, 1, 1), 1.0, axis, np.ones((10, 200)))
    monkeypatch.chdir(
        write_project(tmp_path, source | EVERY, TABLES | {"compounds.csv": compounds})
    )
    settings = load_project().instruments["gc"].settings
    assert settings.methods == methods
    assert (settings.ptr is not None) == ("ptr" in methods)


def test_ptr_alone_is_refused_for_peak_tables(tmp_path, monkeypatch):
    tables = TABLES | {"compounds.csv": "compound,unit\noctane,ppb\n"}
    monkeypatch.chdir(write_project(tmp_path, {"peak_tables": "peaks.csv", "ptr": {}}, tables))
    with pytest.raises(InputError, match="`ptr` needs `raw` spectra"):
        load_project()

"""What a PTR file logs is followed: the table in use, the reagent ion, the measured conditions."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from ptr.bench import ACETONE, TABLE, WORKED, from_files, one_file, spectra_of, values

from airchive.flags import Flag
from airchive.model import has_flag

WORKED_PPB = 3.318659
USUAL = {"Udrift[V]": 739, "p-Drift[mbar]": 2.95, "T-Drift[C]": 60}


def result(folder, traces, datasets=None, **keys):
    """Calibrate four simulated spectra of the worked example, which log these traces."""
    runs = one_file(folder, spectra_of(WORKED, 4), drift=None, bufs=4)
    with h5py.File(folder / "a.h5", "r+") as file:
        columns = [np.broadcast_to(trace, 4) for trace in traces.values()]
        file["AddTraces/PTR-Reaction/TwData"] = np.column_stack(columns)[None].astype(float)
        file["AddTraces/PTR-Reaction/TwInfo"] = np.array(list(traces), "S")
        for name, content in (datasets or {}).items():
            file.pop(name.partition("/")[0], None)
            file[name] = content
    return from_files(folder, runs, ACETONE, **keys)


@pytest.mark.parametrize("average", [None, 240])
def test_each_spectrum_has_the_table_that_its_index_names(tmp_path, average):
    halved = [(mz, value / 2 if mz > 22 else value) for mz, value in TABLE]
    tables = {"PTR-Transmission/Masses_Factors": np.array([halved, TABLE]).transpose(0, 2, 1)}
    found = result(tmp_path, USUAL | {"TransmissionIdx": [1, 1, 0, 0]}, tables, average=average)
    assert_allclose(values(found, "acetone")[[0, -1]], [WORKED_PPB, 2 * WORKED_PPB], rtol=0.005)


def test_an_index_with_no_table_gives_no_value(tmp_path):
    tables = {"PTR-Transmission/Masses_Factors": np.array([TABLE, TABLE]).transpose(0, 2, 1)}
    found = result(tmp_path, USUAL | {"TransmissionIdx": [0, 0, 7, 7]}, tables)
    assert values(found, "acetone", "valid").tolist() == [1, 1, 0, 0]


@pytest.mark.parametrize(
    ("trace", "names", "flagged"),
    [
        ("PrimionIdx", {}, [False, False, True, True]),
        (
            "PrimionIdx",
            {"PTR-PrimaryIons/Descriptions": ["NO+", "H3O+"]},
            [True, True, False, False],
        ),
        ("PrimIonIndex[Idx]", {"PTR-PrimaryIonSettings/Info": ["H3O+", "H3O+ dry"]}, [False] * 4),
    ],
)
def test_spectra_of_another_reagent_ion_are_flagged(tmp_path, trace, names, flagged):
    names = {path: np.array(own, "S") for path, own in names.items()}
    found = result(tmp_path, USUAL | {trace: [0, 0, 1, 1]}, names)
    assert has_flag(found["flag"].values[:, 0], Flag.NO_REFERENCE).tolist() == flagged


@pytest.mark.parametrize(
    "traces",
    [
        {"Udrift[Set]": 600, "Udrift[Act]": 739, "p-Drift[Act]": 2.95, "Temp: T-Drift[Act]": 60},
        {"Udrift_Set": 600, "DPS_Udrift_Act": 739, "Press_Drift_Act": 2.95, "T-Drift_Act": 60},
        {"Udrift[Act]": 0, "Udrift[Set]": 739, "p-Drift[Pa]": 295, "T-Drift[K]": 333.15},
    ],
)
def test_actual_values_come_before_set_ones(tmp_path, traces):
    assert_allclose(values(result(tmp_path, traces), "acetone"), WORKED_PPB, rtol=0.005)

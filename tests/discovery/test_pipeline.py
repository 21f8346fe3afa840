"""From raw files to candidates, and from a candidate's row to its archive."""

import numpy as np
import pandas as pd
import pytest
from discovery.unlisted_station import CH2CL2, GASES, write_station
from projects import airchive, edit_config, result

from airchive.simulate.unlisted import TANK_VALUE, SimulatedArchive

pytestmark = pytest.mark.slow


def append(path, row):
    pd.concat([pd.read_csv(path), row]).to_csv(path, index=False)


def test_a_hidden_gas_is_found_then_integrated_then_calibrated(tmp_path):
    archive = SimulatedArchive(GASES, months=4, new_tank=2)
    write_station(tmp_path, archive, discover={"library": "own.msp"}, indirect={})
    peaks = "".join(f"{mz:.0f} {size};\n" for mz, size in CH2CL2.items())
    (tmp_path / "own.msp").write_text(f"Name: dichloromethane\nNum Peaks: 6\n{peaks}")
    airchive("run", tmp_path, "--cores", 1)
    results = tmp_path / "results/gc"
    found = pd.read_csv(results / "candidates.csv")
    assert list(found)[:6] == ["candidate", "retention_time", "mz", "formula", "trend", "rising"]
    assert found["retention_time"].tolist() == pytest.approx([42.94, 75], abs=0.4)
    assert found[["formula", "name", "rising", "standards"]].values.tolist() == [
        ["C3H2F4", "unknown", 1, "NEW"],
        ["CH2Cl2", "dichloromethane", 0, "NEW; OLD"],
    ]
    assert abs(found["mz"][0] - 68.9947) > 1, "the halon beside it has that ion too"
    notes = (results / "notes.csv").read_text()
    assert "column bleed: rt88-mz207" in notes
    assert "in the blanks: rt112-mz78" in notes
    assert "Unlisted gases" in (tmp_path / "results/report.html").read_text()

    row = pd.read_csv(results / "candidate_compounds.csv")[:1].assign(compound="new")
    append(tmp_path / "compounds.csv", row)
    value = {"standard": "NEW", "value": TANK_VALUE, "uncertainty": 0.05, "scale": "simulated"}
    append(tmp_path / "standards.csv", row[["compound", "unit"]].assign(**value))
    airchive("run", tmp_path, "--cores", 1)
    assert pd.read_csv(results / "candidates.csv")["formula"].tolist() == ["CH2Cl2"]
    series = result(tmp_path, "series").sel(compound="new")
    air = series.isel(time=series["type"].values == "air")
    truth = pd.DataFrame(archive.truth).query("compound == 'new'").set_index("time")
    assert air["method"].values.tolist() == [3] * 4 + [1] * 4  # indirect, until NEW is in use
    assert air["valid"].all()
    error = air["mole_fraction"].values / truth["mole_fraction"][air["time"].values] - 1
    assert np.abs(error).max() < 0.12
    assert len(list(tmp_path.glob("results/archive/*_new.nc"))) == 1

    edit_config(tmp_path, lambda config: config["instruments"]["gc"].pop("discover"))
    before = {path: path.read_bytes() for path in tmp_path.glob("results/archive/*")}
    airchive("run", tmp_path, "--cores", 1)
    assert list(results.glob("candidate*")) == []
    assert all(path.read_bytes() == content for path, content in before.items())

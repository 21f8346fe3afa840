"""The example's FID, from its GCWerks exports to archives and exports."""

import pandas as pd
import pytest
from ebas.io.file.nasa_ames import EbasNasaAmes
from projects import airchive, result, write_project

from airchive.simulate import example_fid


@pytest.mark.slow
def test_the_examples_fid_through_the_pipeline(tmp_path):
    part = example_fid.write(tmp_path, seed=3)
    instrument = {
        "peak_tables": "fid/exports/*.txt",
        "compounds": "fid/compounds.csv",
        "sampling_period": 1200,
        "standard_in_use": [
            {"standard": "FID-ALK1"},
            {"standard": "FID-ALK2", "start": "2021-07-01 00:00"},
        ],
        "ecn": {"reference": "n-octane", "increments": "faiola"},
    }
    write_project(tmp_path, instrument, {"standards.csv": part.standards}, exports=["csv", "ebas"])
    airchive("run", tmp_path, "results/gc/exports.csv")
    ecn = result(tmp_path, "ecn")["ecn"]
    assert ecn.sel(compound=["neohexane", "limonene"]).values == pytest.approx(
        [5.86, 9.8], rel=2e-3
    )

    folder = tmp_path / "results" / "exports"
    ours = pd.read_csv(folder / "test-gc_tob_limonene.csv", parse_dates=["time"])
    truth = part.truth.query("compound == 'limonene'").set_index("time")["mole_fraction"]
    error = ours["mole_fraction"] / truth[ours["time"].dt.tz_localize(None)].to_numpy() - 1
    assert len(error) > 0.95 * len(truth) and abs(error.mean()) < 0.003 and error.std() < 0.007
    assert set(ours["method"]) == {"ecn"}

    listing = pd.read_csv(tmp_path / "results" / "gc" / "exports.csv")
    assert sorted(listing["file"].dropna()) == sorted(path.name for path in folder.iterdir())
    assert listing["file"].count() == 16
    submitted = EbasNasaAmes()
    submitted.read(str(folder / "test-gc_tob_limonene_2021.nas"))
    values = [float(value) for value in submitted.variables[0].values_]
    assert (submitted.errors, values) == (
        0,
        pytest.approx(ours["mole_fraction"].tolist(), abs=1e-4),
    )

import numpy as np
import pandas as pd
import pytest
from indirect.by_hand import air, plain
from projects import result, run_to, write_project


@pytest.mark.slow
def test_the_series_takes_indirect_values_only_where_no_standard_held_the_compound(tmp_path):
    station = plain()
    peaks = station.peaks["area"].to_dataframe().reset_index().dropna(subset="area")
    tables = {
        "peaks.csv": peaks[["time", "type", "sample", "compound", "area"]],
        "compounds.csv": station.compounds[["compound", "unit"]],
        "standards.csv": station.standards.drop(columns="date").assign(unit="ppt"),
    }
    write_project(tmp_path, {"peak_tables": "peaks.csv", "indirect": {}}, tables)
    series = run_to(tmp_path, "series")
    meanings = np.array(series["method"].attrs["flag_meanings"].split())
    assert meanings[air(series, "method")].tolist() == ["indirect"] * 20 + ["direct"] * 30
    assert air(series) == pytest.approx(2)
    assert air(result(tmp_path, "indirect")) == pytest.approx(2)
    assert len(pd.read_csv(tmp_path / "results/gc/indirect_ranking.csv")) == 12

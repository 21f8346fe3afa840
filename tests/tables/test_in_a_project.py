"""What only shows when a whole project is loaded."""

import pytest
from projects import write_project

from airchive.errors import InputError
from airchive.project.load import load_project

COMPOUNDS = {"compounds.csv": "compound,unit,retention_time\nNO,ppb,5"}


@pytest.mark.parametrize("keys", [{"peak_tables": "big.csv"}, {"raw": "*.cdf", "runs": "big.csv"}])
def test_a_table_that_is_too_large_is_refused_before_it_is_hashed(tmp_path, monkeypatch, keys):
    monkeypatch.chdir(
        write_project(tmp_path, keys, COMPOUNDS | {"big.csv": "x" * 999, "a.cdf": "x"})
    )
    monkeypatch.setattr("airchive.tables.limits.MAX_BYTES", 500)
    for module in ("hashes", "index"):
        monkeypatch.setattr(f"airchive.project.{module}.sha256", lambda path: pytest.fail("hashed"))
    with pytest.raises(InputError, match=r"big\.csv is larger than 500 bytes"):
        load_project()


def test_a_flood_of_unknown_tanks_is_cut(tmp_path, monkeypatch):
    rows = "".join(f"{1950 + i}-01-01,std,T{i},NO,5\n" for i in range(100))
    tables = COMPOUNDS | {"peaks.csv": f"time,type,sample,compound,area\n{rows}"}
    monkeypatch.chdir(write_project(tmp_path, {"peak_tables": "peaks.csv"}, tables))
    with pytest.raises(InputError, match="and 60 more faults") as error:
        load_project()
    assert len(error.value.faults) == 41

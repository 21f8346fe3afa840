"""Each table gives the same values however it is saved."""

import pandas as pd
import pytest
from tables.forms import EARLY, FORMS, MIDNIGHT, TABLES, read, saved, text

from airchive.tables.write import table_text


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    return {kind: read(kind, saved(folder, text(rows))) for kind, rows in TABLES.items()}


def test_clean_tables_give_what_they_say(clean):
    assert clean["compounds"]["compound"].tolist() == ["1,3-butadiene", "NO", "m/p-xylène"]
    assert clean["compounds"]["retention_time"].tolist() == [1310.25, 120.5, 1420.75]
    assert clean["standards"]["standard"].tolist() == ["007", "007", "1E5"]
    assert clean["standards"]["value"].tolist() == [12.5, 12.125, 1318.5]
    assert clean["standards"]["uncertainty"].tolist() == [0.125, 0.125, 13.2]
    assert clean["flags"].iloc[0].tolist() == [
        EARLY,
        MIDNIGHT,
        "NO",
        "pump; broken, again",
        "",
        "NA",
        "reject",
    ]
    assert clean["runs"]["site"].tolist() == ["", "NA", ""]
    assert clean["runs"]["volume"].tolist()[:2] == [1500.5, 1.499]
    assert clean["peaks"]["area"].dropna().tolist() == [2345678.125, 12345.5, 9345, 12300.25]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", TABLES)
def test_every_form_gives_the_clean_result(kind, form, clean, tmp_path):
    found = read(kind, saved(tmp_path, FORMS[form](TABLES[kind])))
    pd.testing.assert_frame_equal(found, clean[kind], check_exact=True)


@pytest.mark.parametrize("kind", ["compounds", "standards", "flags", "runs"])
def test_written_tables_read_back_under_any_settings(kind, clean, tmp_path):
    settings = {"decimal": ",", "date_order": "mdy", "encoding": "cp1251"}
    path = saved(tmp_path, table_text(clean[kind]))
    found = read(kind, path, timezone="Asia/Tokyo", **settings)
    pd.testing.assert_frame_equal(found, clean[kind], check_exact=True)

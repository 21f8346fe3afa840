"""config.yaml, in the forms that people save it in, and with the slips that they make."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st
from projects import ROOT

from airchive.errors import InputError
from airchive.settings.document import parse_document, read_document
from airchive.settings.project import Config
from airchive.settings.reference import reference
from airchive.settings.validate import validate

TEXT = """\
network: 1E5
contact: {name: Équipe Süd}
sites:
  NO: {latitude: 6e1, longitude: 010}
instruments:
  007: &gc
    site: NO
    peak_tables: exports\\*.csv
    compounds: compounds.csv
    otto:
    indirect: {targets: [NO]}
  other:
    <<: *gc
    sampling_period: 1e3
"""


def load(text):
    document = parse_document(text)
    return validate(Config, document.data, document)


def test_names_stay_text_and_numbers_are_decimal():
    config, faults = load(TEXT)
    assert faults == []
    site, first = config.sites["NO"], config.instruments["007"]
    assert (config.network, site.latitude, site.longitude) == ("1E5", 60, 10)
    assert (first.site, first.peak_tables) == ("NO", ["exports/*.csv"])
    assert list(first.indirect.targets) == ["NO"]
    assert first.methods == ["direct", "otto", "indirect"]
    assert config.instruments["other"] == first.model_copy(update={"sampling_period": 1000})


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_every_encoding_and_line_end_gives_the_same_config(tmp_path, encoding, line_end):
    (tmp_path / "config.yaml").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    data = read_document(tmp_path).data
    assert data == parse_document(TEXT).data
    assert data["contact"]["name"] == "Équipe Süd"


def test_another_code_page_is_refused_and_a_pasted_space_is_not(tmp_path):
    (tmp_path / "config.yaml").write_bytes(TEXT.replace("Équipe Süd", "Zürich").encode("gbk"))
    with pytest.raises(InputError, match=r"line 2.*UTF-8"):
        read_document(tmp_path)
    (tmp_path / "config.yaml").write_text(TEXT.replace(" ", "\xa0"), encoding="utf-8")
    assert read_document(tmp_path).data == parse_document(TEXT).data


def started(date):
    config, faults = load(
        f"{TEXT}    standard_in_use:\n      - standard: A\n        start: {date}\n"
    )
    return faults or config.instruments["other"].standard_in_use[0].start.isoformat()


@pytest.mark.parametrize(
    "date",
    ["2021-03-24", "20210324", "24.03.2021", "3/24/2021 00:00", "24 Mar 2021", "2021-03-23 24:00",
     "2021-03-24T01:00+01:00"],
)  # fmt: skip
def test_the_usual_spellings_of_a_date(date):
    assert started(date) == "2021-03-24T00:00:00+00:00"


@pytest.mark.parametrize("date", ["03/04/2021", "44280", "2021", "2021-02-30"])
def test_a_doubtful_date_is_refused(date):
    (fault,) = started(date)
    assert "line 17" in fault
    assert f"'{date}'" in fault


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("sampling_period", "sampling_peroid", "line 14.*Did you mean 'sampling_period'"),
        ("{targets", "{tagrets", "line 11.*indirect.tagrets.*Did you mean 'targets'"),
        ("1e3", "1,5", "line 14.*'1,5'.*decimal point"),
        ("1e3", "-4", "line 14.*'-4'.*greater than or equal to 0"),
        ("1e3", ".nan", "line 14.*nan"),
        ("latitude: 6e1, ", "", "line 4.*sites.NO.latitude.*needed"),
        ("otto:", "otto: yes", "line 10.*'yes' stands where keys are expected"),
        ("otto:", "timezone: Europe/Berlim", "Did you mean 'Europe/Berlin'"),
        ("otto:", "prefer: [direkt]", "'direkt'.*'direct'"),
        ("otto:", "raw: '*.cdf'", "either `raw` or `peak_tables`"),
    ],
)
def test_a_slip_is_named_with_its_line_and_remedy(old, new, expected):
    with pytest.raises(InputError, match=expected):
        raise InputError(*load(TEXT.replace(old, new))[1])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("network: a\nnetwork: b\n", "line 2.*twice"),
        ("sites:\n\tTOB: {}\n", "line 2.*spaces"),
        ("raw: *.cdf\n", "quotes"),
        ("", "holds no keys"),
        ("a: " + "[" * 5000, "deeper"),
        ("a: &a [*a]\n", "expands too far"),
        (
            "a0: &a0 [x, x]\n"
            + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]\n" for i in range(25)),
            "expands too far",
        ),
    ],
)
def test_broken_yaml_is_refused(text, expected):
    with pytest.raises(InputError, match=expected):
        parse_document(text)


@given(
    st.integers(0, len(TEXT)), st.integers(0, 40), st.text(":-[]{}&*!|>'\"#,\n\t a1é\0", max_size=4)
)
def test_an_altered_config_gives_a_model_or_messages(position, cut, inserted):
    with contextlib.suppress(InputError):
        config, faults = load(TEXT[:position] + inserted + TEXT[position + cut :])
        assert config is not None or faults


def test_the_reference_in_the_docs_is_that_of_the_models():
    assert (ROOT / "docs/config.md").read_text(encoding="utf-8") == reference(), "run `make docs`"

import sys

import numpy as np
import pandas as pd
import pytest
from ebas.io.file.nasa_ames import EbasNasaAmes
from exports.archives import CONTACT, TAUNUS, archive, never_detected, samples

from airchive.archive.ebas_codes import calibration_scale, check_exports, component, master_list
from airchive.archive.exports import EXPORTS
from airchive.flags import Flag
from airchive.settings.exports import EbasSettings, ExportSettings
from airchive.settings.site import Contact, Site


def export(name, path, **ebas):
    said = []
    settings = ExportSettings(formats=[name], ebas={"laboratory": "DE62L"} | ebas)
    return EXPORTS[name](path, path.parent / "out", settings, said.append), " ".join(said)


def read(path):
    """Read with all of EBAS's checks. Return the file, and its variables by statistic."""
    file = EbasNasaAmes()
    file.read(str(path))
    assert file.errors == 0
    return file, {file.get_meta_for_var(i, "statistics"): v for i, v in enumerate(file.variables)}


def with_non_detect(rows):
    rows.loc[3, ["mole_fraction", "uncertainty_random", "uncertainty_systematic"]] = np.nan
    rows.loc[3, ["flag", "detection_limit"]] = Flag.NOT_DETECTED, 210.5
    return rows


def test_csv_has_the_archives_values(tmp_path):
    rows = with_non_detect(samples())
    (path,), _ = export("csv", archive(tmp_path, rows))
    table = pd.read_csv(path, parse_dates=["time"])
    assert table["time"].tolist() == rows["sample_time"].dt.tz_localize("UTC").tolist()
    np.testing.assert_allclose(table["mole_fraction"], rows["mole_fraction"], rtol=1e-9)
    np.testing.assert_allclose(table["uncertainty"], 0.05 * rows["mole_fraction"], rtol=1e-9)
    assert table.loc[3, ["flag", "detection_limit", "unit", "scale", "method"]].tolist() == [
        "not_detected",
        210.5,
        "ppt",
        "NPL",
        "direct",
    ]


def test_csv_keeps_formulas_as_text(tmp_path):
    (path,), _ = export("csv", archive(tmp_path, samples(), compound='=1+1,"x"', scale="@SUM(A1)"))
    assert pd.read_csv(path).loc[0, ["compound", "scale"]].tolist() == ['\'=1+1,"x"', "'@SUM(A1)"]


def test_ebas_io_reads_back_the_values_year_by_year(tmp_path):
    rows = with_non_detect(samples(level=1.5))
    rows.loc[3, "detection_limit"] = 0.2105
    paths, said = export("ebas", archive(tmp_path, rows, unit="ppb"), projects="ACTRIS")
    assert ([p.name for p in paths], said) == (["a_2020.nas", "a_2021.nas"], "")
    (first, early), (second, late) = map(read, paths)
    times = [tuple(pair) for pair in (*first.sample_times, *second.sample_times)]
    assert times == [(t, t + pd.Timedelta("600s")) for t in rows["sample_time"]]
    for statistic, expected in (
        ("arithmetic mean", rows["mole_fraction"].fillna(0.2105)),
        ("expanded uncertainty 2sigma", 0.1 * rows["mole_fraction"]),
        ("precision", rows["uncertainty_random"]),
    ):
        values = np.array(early[statistic].values_ + late[statistic].values_, dtype=float)
        np.testing.assert_allclose(values, 1000 * expected, atol=0.006)
    assert early["arithmetic mean"].flags[2:4] == [[], [781]]
    keys = ("station_code", "lab_code", "unit", "cal_scale", "mea_height", "projects")
    assert [first.metadata[key] for key in keys] == [
        "DE0010R",
        "DE62L",
        "pmol/mol",
        "NPL",
        12,
        ["ACTRIS"],
    ]


@pytest.mark.parametrize(
    ("rows", "subject"),
    [
        (samples(1), {}),
        (samples(20, step="5min"), {}),  # shorter than the sampling period
        (samples(20, start="2021-01-01 00:00:00.7", step="1500ms"), {"sampling_period": 0}),
        (samples(30, "2021-01-01", "7D").assign(detection_limit=np.nan, inlet=np.nan), {}),
        (samples(9, level=230), {"compound": "CFC-11", "scale": '=unheard, of: "x"\n9'}),
        (samples(9, level=1900), {"compound": "CH4", "unit": "ppb"}),
        (samples(9, level=0.8).assign(method=5), {"compound": "benzene", "unit": "ppb"}),
        (samples(9), {"compound": "acetone", "site": Site(latitude=50.22, longitude=8.44)}),
        (
            samples(9),
            {
                "instrument": "GC (süd) 1",
                "contact": Contact(name='Team; "A",\nStätion', email="t@example.org"),
            },
        ),
    ],
)
def test_ebas_io_finds_no_error_in_odd_records(rows, subject, tmp_path):
    paths, said = export("ebas", archive(tmp_path, rows, **subject))
    assert said == ""
    assert sum(len(read(path)[0].sample_times) for path in paths) == len(rows)


def test_values_measured_below_the_limit_are_kept_and_marked(tmp_path):
    rows = samples(3, "2021-01-01").assign(mole_fraction=[-2.0, 3.0, 50.0], detection_limit=9.0)
    (path,), _ = export("ebas", archive(tmp_path, rows))
    value = read(path)[1]["arithmetic mean"]
    assert (value.values_, value.flags) == ([-2, 3, 50], [[147], [147], []])


def test_a_ptr_compound_goes_by_its_mass_while_a_gcs_keeps_its_name(tmp_path):
    ptr, gc = samples(3, "2021-01-01").assign(method=5), samples(3, "2021-01-01")
    path = archive(tmp_path, ptr, compound="acetone", instrument="ptr")
    paths, said = export("ebas", path)
    assert paths == [] and "`ptr/acetone: mass_59_organic_compounds`" in said
    named = {"components": {"ptr/acetone": "mass_59_organic_compounds"}}
    file, _ = read(export("ebas", path, **named)[0][0])
    assert file.metadata.comp_name == "mass_59_organic_compounds"
    file, _ = read(export("ebas", archive(tmp_path, gc, compound="acetone"), **named)[0][0])
    assert file.metadata.comp_name == "propanone"


def test_each_inlet_has_its_file(tmp_path):
    rows = samples(20, "2021-01-01").assign(inlet=[10.0, 99.5] * 10)
    paths, _ = export("ebas", archive(tmp_path, rows))
    assert {p.name: read(p)[0].metadata.mea_height for p in paths} == {
        "a_10m_2021.nas": 10,
        "a_99.5m_2021.nas": 99.5,
    }


def test_the_revision_date_is_not_the_clocks(tmp_path):
    path = archive(tmp_path, samples(2, "2021-03-01", "1h"))
    (written,), _ = export("ebas", path)
    before = written.read_bytes()
    assert str(read(written)[0].metadata.revdate) == "2021-03-01 01:10:00"
    assert export("ebas", path)[0][0].read_bytes() == before
    file, _ = read(
        export("ebas", path, revision=2, revision_date="2022-02-03", laboratory="CH01L")[0][0]
    )
    assert (file.metadata.revision, str(file.metadata.revdate), file.metadata.lab_code) == (
        "2",
        "2022-02-03 00:00:00",
        "CH01L",
    )


def test_a_guessed_laboratory_is_a_warning(tmp_path):
    (path,), said = export("ebas", archive(tmp_path, samples(2)), laboratory=None)
    assert "DE62L" in said and "DE62L_gc" in path.read_text()


def test_what_ebas_does_not_take_is_a_warning(tmp_path):
    path = archive(tmp_path, samples(), compound="peak 17")
    assert export("ebas", path) == (
        [],
        "No EBAS export: EBAS does not know the name. See `exports.ebas.components`.",
    )
    named = {"components": {"peak 17": "ethane"}}
    assert len(export("ebas", path, **named)[0]) == 2
    assert (
        "from the type aws" in export("ebas", path, **named, instrument_types={"gc/TOB": "aws"})[1]
    )
    assert "less than a second" in export("ebas", archive(tmp_path, samples(step="100ms")))[1]
    paths, said = export("ebas", archive(tmp_path, samples(start="2200-01-01")), verify=True)
    assert len(paths) == 1 and "EBAS's checks reject 1 of 1 files" in said and "future" in said


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("1,2,4-Trimethylbenzene", "1-2-4-trimethylbenzene"),
        ("α-pinene", "alpha-pinene"),
        ("SF6", "sulfur_hexafluoride"),
        ("N2O", "dinitrogen_monoxide"),
        ("CCl4", "carbon_tetrachloride"),
        ("m/p-xylene", "m-p-xylene"),
        ("hfc134a", "HFC-134a"),
        ("CH3Cl", "chloromethane"),
        ("methyl bromide", "bromomethane"),
        ("CF4", "PFC-14"),
        ("COS", "carbonyl_sulfide"),
        ("OCS", "carbonyl_sulfide"),
        ("CHBr3", "bromoform"),
        ("C2F6", "PFC-116"),
        ("C2H2Cl2", None),
        ("C4F8", None),
        ("C10H16", None),
        ("C3H6O", None),
    ],
)
def test_names_of_compounds(ours, theirs):
    assert component(ours, EbasSettings()) == theirs


@pytest.mark.parametrize(
    ("gas", "ours", "theirs"),
    [
        ("CFC-11", "SIO-05", "SIO2005"),
        ("CFC-11", "SIO-14", None),
        ("trichloromethane", "sio 98", "SIO1998"),
        ("trichloroethene", "UB-1998", "UB-98"),
        ("carbon_dioxide", "WMO-X2019", "WMO CO2 X2019"),
        ("carbon_monoxide", "WMO-CO-X2014A", "WMO CO X2014A"),
        ("tetrachloroethene", "NOAA-2003", None),
    ],
)
def test_names_of_scales(gas, ours, theirs):
    assert calibration_scale(gas, ours) == theirs


def test_all_of_agage_s_compounds_that_ebas_knows_are_exported(real_data, tmp_path):
    lines = (real_data / "stations/agage/capegrim-medusa.18.C").read_text().splitlines()
    scales = dict(zip(lines[4].split()[13::2], lines[2].split()[13::2], strict=True))
    left_out, with_scale = [], 0
    for compound, scale in scales.items():
        path = archive(tmp_path, samples(3, level=20), compound=compound, scale=scale)
        paths, said = export("ebas", path)
        assert bool(paths) != bool(said)
        left_out += [] if paths else [compound]
        with_scale += sum(read(path)[0].metadata.cal_scale is not None for path in paths)
    assert len(scales) == 58 and with_scale == 42
    assert left_out == [
        *("C4F10", "C6F14", "SF5CF3", "HCFC-123", "HCFC-132b", "HCFC-133a", "CFC-112"),
        *("c-propane", "desflurane"),
    ]


def test_a_record_of_non_detects_is_exported_as_such(tmp_path):
    path = archive(tmp_path, never_detected())
    assert pd.read_csv(export("csv", path)[0][0])["mole_fraction"].isna().all()
    value = read(export("ebas", path)[0][0])[1]["arithmetic mean"]
    assert value.flags == [[781]] * 5 and value.values_[0] == 15


def check(section, contact=CONTACT, site=TAUNUS):
    sites = {"TOB": site, "unused": Site(latitude=0, longitude=0)}
    return " ".join(
        check_exports(ExportSettings.model_validate(section), contact, sites, {"gc": {"tob"}})
    )


def test_a_plain_list_is_enough_at_a_known_station():
    assert check(["csv", "ebas"]) == check({"ebas": None}) == check("csv", Contact()) == ""
    settings = ExportSettings.model_validate(["ebas", "csv"])
    assert ExportSettings.model_validate(settings.model_dump(mode="json")).formats == sorted(
        EXPORTS
    )
    assert ExportSettings.model_validate(ExportSettings().model_dump(mode="json")).formats == []


def test_check_asks_for_all_that_is_missing_at_once():
    section = {
        "projects": "ACTRISS",
        "laboratory": "XX",
        "instrument_types": {"cg": "gc"},
        "components": {"x": "ethanee"},
    }
    said = check({"ebas": section}, Contact(name="Team"), Site(latitude=10, longitude=8.44))
    for words in (
        "station code of the site 'TOB'",
        "first name",
        "Did you mean 'ACTRIS'",
        "no laboratory 'XX'",
        "no instrument type 'gc'",
        "names 'cg'",
        "Did you mean 'ethane'",
    ):
        assert words in said


def test_without_ebas_io_the_extra_is_named(monkeypatch):
    master_list.cache_clear()
    monkeypatch.setitem(sys.modules, "ebas.io.file.nasa_ames", None)
    assert ".[ebas]" in check(["ebas"])

"""The report in headless Chromium."""

import shutil

import pandas as pd
import pytest
from projects import airchive, result, write_project
from workflow.station import peak_table

from airchive.flags import Flag

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture
def page():
    """A page that must end with no console error and no request beyond its own file."""
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("there is no chromium on the PATH")
    from playwright.sync_api import sync_playwright

    errors, requests = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser, args=OFFLINE).new_page()
        page.set_default_timeout(120_000)
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.on("pageerror", errors.append)
        page.on("request", lambda request: requests.append(request.url))
        yield page
    assert errors == []
    assert [url for url in requests if not url.split("#")[0].endswith("/results/report.html")] == []


def show(page, instrument, compound):
    page.select_option("#instrument", instrument)
    page.select_option("#compound", compound)
    page.wait_for_function(
        "shown => document.getElementById('view').dataset.shown === shown",
        arg=f"{instrument} {compound}",
    )
    return page.locator("h3").all_inner_texts()


def drag(page, start, end):
    area = page.locator(".nsewdrag").first
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(box["x"] + start * box["width"], box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + end * box["width"], box["y"] + box["height"] / 2, steps=8)
    page.mouse.up()


def flag_line(page, reason):
    page.check("#selecting")
    page.fill("#reason", reason)
    drag(page, 0.3, 0.5)
    page.wait_for_selector("#flag-line")
    return page.input_value("#flag-line")


@pytest.mark.slow
def test_a_selected_stretch_gives_a_line_that_the_pipeline_accepts(page, example, tmp_path):
    page.goto((example / "results/report.html").as_uri())
    show(page, "ecd", "CFC-11")
    drawn = page.evaluate("document.querySelector('.plot').data[0].y")
    series = result(example, "series", "ecd").sel(compound="CFC-11")
    air = series["mole_fraction"][(series["type"] == "air") & (series["valid"] == 1)]
    assert drawn == pytest.approx(air.values, rel=1e-5)
    line = flag_line(page, 'leak, "big"')
    start, end = (pd.Timestamp(time).tz_localize(None) for time in line.split(",")[:2])
    assert pd.Timestamp("2021-01-20") < start < pd.Timestamp("2021-02-01") < end
    folder = shutil.copytree(example, tmp_path / "flagged")
    with (folder / "ecd/flags.csv").open("a") as flags:
        flags.write(line + "\n")
    airchive("run", folder, "results/ecd/responses.nc")
    before, after = (
        result(f, "responses", "ecd")["flag"] & int(Flag.MANUAL) for f in (example, folder)
    )
    inside = (after["time"] >= start) & (after["time"] <= end) & (after["compound"] == "CFC-11")
    assert ((after != 0) == (inside | (before != 0))).all()


def test_flasks_are_drawn_when_they_were_filled_and_flagged_by_their_injections(page, example):
    page.goto((example / "results/report.html").as_uri())
    show(page, "otto", "CFC-113")
    series = result(example, "series", "otto").isel(compound=0)
    flasks = series.isel(time=series["type"].values == "flask")
    drawn = page.evaluate("document.querySelector('.plot').data.flatMap((curve) => curve.x)")
    assert set(pd.to_datetime(drawn)) == set(flasks["sample_time"].to_index())
    lines = [line.split(",") for line in flag_line(page, "leak").splitlines()]
    assert all(start == end for start, end, *_ in lines)
    filled = flasks["sample_time"].sel(time=[start.rstrip("Z") for start, *_ in lines])
    between = (flasks["sample_time"] >= filled.min()) & (flasks["sample_time"] <= filled.max())
    assert 100 < len(lines) == between.sum()


def test_the_overview_leads_to_each_compound_and_colours_and_labels_keep_their_place(page, example):
    page.goto((example / "results/report.html").as_uri())
    assert page.locator("h2").first.inner_text() == "Overview"
    page.click('.tile[data-instrument="sf6"][data-compound="SF6"]')
    page.wait_for_selector('#view[data-shown="sf6 SF6"]')
    curves = page.evaluate("[...document.querySelectorAll('.plot')].flatMap((plot) => plot.data)")
    assert len([curve for curve in curves if curve["name"].startswith("MHD")]) > 1
    assert len({c["marker"]["color"] for c in curves if c["name"].startswith("MHD")}) == 1
    label, frame = (page.locator(kind).first for kind in (".annotation-text", ".nsewdrag"))
    assert (
        label.bounding_box()["y"] + label.bounding_box()["height"] <= frame.bounding_box()["y"] + 1
    )
    assert "Standard deviation" in page.locator("thead th").all_inner_texts()
    page.click("#next")
    page.wait_for_selector('#view[data-shown]:not([data-shown="sf6 SF6"])')
    page.go_back()
    page.wait_for_selector('#view[data-shown="sf6 SF6"]')


def test_each_method_shows_its_evidence(page, example):
    page.goto((example / "results/report.html").as_uri())
    expected = {
        ("ecd", "H-1211"): [
            "Response of the standards",
            "Precision",
            "Retention time",
            "standard: typical",
            "air: misshapen",
            "Relative response factor",
            "Direct against indirect",
            "Stable periods",
            "Ranking of pairs",
            "Years",
        ],
        ("tof", "HFO-1234yf"): ["Direct beside indirect", "Median differences"],
        ("tof", "PFC-318"): [
            "Direct beside indirect",
            "Its rRF as a test substance",
            "Areas in the standards",
            "Each compound against the others",
            "Each evaluation reference",
            "Precisions and correlations",
            "Test substances",
        ],
        ("ecd", "CFC-11"): [
            "Ratio of the two tanks",
            "The exponent",
            "Each tank's offset",
            "The six estimates",
        ],
        ("sf6", "SF6"): ["Target tank", "Fits, and the method that was used"],
        ("fid", "limonene"): ["Measured against theory"],
        ("ptr", "acetone"): ["The curve", "At m/z 116.906"],
    }
    for choice, titles in expected.items():
        assert set(titles) <= set(show(page, *choice))


@pytest.mark.slow
def test_users_text_stays_text(page, tmp_path):
    name, tank = '=</script><img src=x>&amp; "a,b"', "<a href='x'>%{y}</a>"
    row = {"standard": tank, "compound": name, "value": 1, "uncertainty": 0, "unit": "ppt"}
    tables = {
        "peaks.csv": peak_table(name, tank),
        "compounds.csv": pd.DataFrame({"compound": [name, "<b>absent"], "unit": "ppt"}),
        "standards.csv": pd.DataFrame([row | {"scale": "<i>"}]),
        "flags.csv": "start,end,compound,reason\n",
    }
    settings = {"peak_tables": "peaks.csv", "flags": "flags.csv"}
    airchive("run", write_project(tmp_path, settings, tables, network="<h1>net"))
    page.goto((tmp_path / "results/report.html").as_uri())
    show(page, "gc", "<b>absent")
    show(page, "gc", name)
    assert page.locator("h1").all_inner_texts() == ["<h1>net"]
    assert "<b>absent" in page.inner_text("#attention")
    assert page.locator("main img, main b, main i, main a[href='x']").count() == 0
    with (tmp_path / "flags.csv").open("a") as flags:
        flags.write(flag_line(page, "=1+1") + "\n")
    airchive("run", tmp_path, "results/gc/series.csv")
    assert "manual: =1+1" in (tmp_path / "results/gc/series.csv").read_text()

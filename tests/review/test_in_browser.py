"""The review in headless Chromium, from a flagged value to a corrected archive."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from projects import airchive, result, write_project
from review.serving import (
    chromium,
    clock,
    drag,
    give_reason,
    go_to,
    open_tile,
    opened,
    peaksimple_project,
    place_in,
    serving,
    wait_for_value,
)
from workflow.station import peak_table

from airchive.archive.provenance import read_provenance

pytestmark = pytest.mark.slow
RECORD = ".record .js-plotly-plot"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def archived(folder):
    """Every archive's value and uncertainty, by instrument, compound, site and sampling time."""
    frames = {}
    for path in (folder / "results/archive").glob("*.nc"):
        with xr.open_dataset(path, decode_timedelta=False) as data:
            name = data.attrs["instrument"], data.attrs["species"], data.attrs["site_code"]
            frames[name] = data[["mf", "mf_uncertainty"]].to_dataframe()[["mf", "mf_uncertainty"]]
    return pd.concat(frames).sort_index()


def review_and_rerun(page, folder, instrument, moved, accepted, stretch):
    """Move a flagged peak's end, accept values, reject a stretch of air, and check the archives."""
    before, series = archived(folder), result(folder, "series", instrument)
    old_peaks, tables = result(folder, "peaks", instrument), sorted(folder.glob("*/flags.csv"))
    own_tables = [path.read_bytes() for path in tables]

    compound, time = moved
    open_tile(page, instrument, compound)
    value = series.sel(compound=compound, time=time)
    assert not value["valid"]
    page.mouse.move(*place_in(page, RECORD, clock(time), value["mole_fraction"].item()))
    page.wait_for_selector(".hovertext")
    page.mouse.down(), page.mouse.up()
    wait_for_value(page, compound, time)
    peak = old_peaks.sel(compound=compound, time=time)
    start, end = peak["start"].item(), peak["end"].item()
    wanted = end - 0.15 * (end - start)
    drag(page, place_in(page, "#trace", end), place_in(page, "#trace", wanted))
    page.wait_for_selector("#apply-limits:enabled")
    limits = [float(page.input_value(f"#limit-{side}")) for side in ("start", "end")]
    assert limits == pytest.approx([start, wanted], abs=(end - start) / 100)
    area, promised = float(page.get_attribute("#preview", "data-area")), page.inner_text("#preview")
    give_reason(page, "l", "the tail is not the peak's")

    for compound, time in accepted:
        open_tile(page, instrument, compound)
        go_to(page, compound, time)
        give_reason(page, "a", "looked at it")

    compound, first, last = stretch
    open_tile(page, instrument, compound)
    go_to(page, compound, first)
    rows = series.sel(time=slice(first, last))
    margin = np.diff(rows["time"]).min() / 2
    edges = [clock(pd.Timestamp(first) - margin), clock(pd.Timestamp(last) + margin)]
    while np.diff([place_in(page, RECORD, edge)[0] for edge in edges]) < 120:
        shown = page.locator(RECORD).evaluate("plot => String(plot.layout.xaxis.range)")
        page.keyboard.press("+")
        page.wait_for_function(
            "([plot, shown]) => String(document.querySelector(plot).layout.xaxis.range) !== shown",
            arg=[RECORD, shown],
        )
    page.keyboard.press("s")
    page.wait_for_function(f"() => document.querySelector('{RECORD}').layout.dragmode === 'select'")
    drag(page, *(place_in(page, RECORD, edge) for edge in edges))
    page.wait_for_selector("#stretch-note:has-text('For the stretch')")
    give_reason(page, "r", "a leak")

    page.wait_for_selector(f"#waiting:has-text('{len(accepted) + 2} decisions to apply')")
    page.click("#rerun")
    page.wait_for_selector("#progress")
    page.wait_for_selector("#changes h2:has-text('What the run changed')", timeout=600_000)
    assert "became invalid" in page.inner_text("#changes")
    assert page.inner_text("#waiting") == ""

    def key(compound, time):
        run = series.sel(time=time)
        return instrument, compound, run["site"].item(), pd.Timestamp(run["sample_time"].item())

    after, air = archived(folder), rows["time"].values[rows["type"] == "air"]
    assert set(after.index) - set(before.index) == {key(*value) for value in (moved, *accepted)}
    assert set(before.index) - set(after.index) == {key(stretch[0], time) for time in air}
    rest = before.index.intersection(after.index)
    pd.testing.assert_frame_equal(after.loc[rest], before.loc[rest], check_exact=True)
    for compound, time in set(accepted) - {moved}:
        was = series["mole_fraction"].sel(compound=compound, time=time).item()
        assert after.loc[key(compound, time), "mf"] == pytest.approx(was)
    assert f"about {after.loc[key(*moved), 'mf']:.5g} " in promised
    areas = result(folder, "peaks", instrument)["area"]
    assert areas.sel(compound=moved[0], time=moved[1]) == area
    assert (np.abs(areas - old_peaks["area"]) > 0).sum() == 1
    assert [path.read_bytes() for path in tables] == own_tables
    archive = next((folder / "results/archive").glob(f"*-{instrument}_*.nc"))
    assert "a leak" in read_provenance(archive).tables[f"decisions/{instrument}/flags.csv"]


def test_decisions_on_the_example_reach_its_archives(browser, example, tmp_path):
    folder = shutil.copytree(example, tmp_path / "example")
    moved, accepted = ("CFC-11", "2021-02-11 16:30:00"), ("CCl4", "2021-01-25 08:30:00")
    stretch = "CFC-12", "2021-03-02 02:30:00", "2021-03-03 10:30:00"
    with serving(folder) as server, opened(browser, server) as page:
        review_and_rerun(page, folder, "ecd", moved, [accepted], stretch)


def test_decisions_on_real_files_reach_their_archives(browser, real_data, tmp_path):
    folder = peaksimple_project(real_data / "series/peaksimple", tmp_path / "project")
    moved = "CH4", "2022-11-04 13:03:47"
    stretch = "CO2", "2022-11-03 14:09:29", "2022-11-03 14:27:50"
    with serving(folder) as server, opened(browser, server) as page:
        review_and_rerun(page, folder, "gc", moved, [moved, ("CO2", moved[1])], stretch)


def test_every_instrument_and_view_of_the_example_opens(browser, example):
    with serving(example) as server, opened(browser, server, 1024, 700) as page:
        for instrument in server.ask("overview")["instruments"]:
            name = instrument["name"]
            open_tile(page, name, instrument["compounds"][0]["name"])
            assert "Mole fraction" in page.inner_text("#calculation")
            has_traces = (example / f".airchive/work/{name}/integrate").exists()
            assert page.is_visible("#trace") == has_traces
            assert page.evaluate("document.documentElement.scrollWidth") == 1024
        open_tile(page, "ptr", "acetone")
        page.wait_for_selector("#spectrum .js-line")
        page.keyboard.press("d")
        page.wait_for_selector("#decisions :text('work on the inlet line')")


def test_keys_step_and_two_tabs_see_each_others_decisions(browser, station):
    series = result(station, "series")
    time, kind = series["time"].values, series["type"].values
    row = np.flatnonzero(kind == "air")[5]
    with serving(station) as server, opened(browser, server) as one, opened(browser, server) as two:
        open_tile(one, "gc", "CCl4")
        go_to(one, "CCl4", time[row])
        for key in ("p", "ArrowRight", "ArrowRight", "ArrowLeft", "ArrowDown"):
            one.keyboard.press(key)
        wait_for_value(one, "CFC-11", time[row + 1])
        one.wait_for_selector(f"#signal-legend:has-text('{clock(time[row])[:16]}')")
        give_reason(one, "r", "from the first tab")
        two.click("[data-view=decisions]")
        two.wait_for_selector("#decisions tr:has-text('from the first tab'):has-text('CFC-11')")
        one.reload()
        wait_for_value(one, "CFC-11", time[row + 1])
        give_reason(one, "r", "a slip")
        one.keyboard.press("u")
        one.wait_for_selector("#toast:has-text('Undone')")
        assert pd.read_csv(station / "decisions/gc/flags.csv")["reason"].tolist() == [
            "from the first tab"
        ]


def test_users_text_stays_text(browser, tmp_path):
    name, tank = '=</script><img src=x>&amp; "a,b"', "<a href='x'>%{y}</a>"
    reason = "=<img src=x onerror=alert(1)>"
    row = {"standard": tank, "compound": name, "value": 1, "uncertainty": 0, "unit": "ppt"}
    tables = {
        "peaks.csv": peak_table(name, tank),
        "compounds.csv": pd.DataFrame({"compound": [name], "unit": "ppt"}),
        "standards.csv": pd.DataFrame([row | {"scale": "<u>"}]),
    }
    write_project(tmp_path, {"peak_tables": "peaks.csv"}, tables, network="<u>net")
    with serving(tmp_path) as server, opened(browser, server) as page:
        page.wait_for_selector("#problems:has-text('no results yet')")
        page.click("#rerun")
        page.wait_for_selector("#changes :text('It is new.')")
        page.keyboard.press("c")
        page.wait_for_selector("#inspector[data-drawn]")
        page.mouse.move(
            *place_in(page, ".panel:nth-of-type(4) .js-plotly-plot", "2021-03-01 02:00", 1000)
        )
        page.wait_for_selector(".hovertext")
        assert tank in page.text_content(".hovertext")
        give_reason(page, "r", reason)
        page.wait_for_selector("#verdict :text('Waits')")
        assert name in page.inner_text("#headline")
        assert tank in page.inner_text("#calculation")
        page.keyboard.press("d")
        page.wait_for_selector("#decisions td")
        assert reason in page.inner_text("#decisions")
        assert page.inner_text("h1") == "<u>net"
        assert page.locator("body img, body u, body a").count() == 0
    assert f",'{reason}," in (tmp_path / "decisions/gc/flags.csv").read_text()
    airchive("check", tmp_path)

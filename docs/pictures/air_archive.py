"""Draw the README's picture from the example's results. It needs chromium on the PATH.

make example && python docs/pictures/air_archive.py example/station
"""

import shutil
import sys
from pathlib import Path

import pandas as pd
import plotly.graph_objects as go
import xarray as xr
from playwright.sync_api import sync_playwright
from plotly.subplots import make_subplots

from airchive.flags import Flag
from airchive.methods.series import METHOD_NAMES

GASES = ("HFO-1234yf", "HFO-1234ze(E)", "HCFO-1233zd(E)")
COLOURS = {"indirect": "#e08a00", "direct": "#0072b2"}
KINDS = {"flask": ("flasks", "circle"), "air": ("in situ", "diamond-open")}
GREY = "#8b929e"
WIDTH, HEIGHT = 1000, 420


def points(rows: pd.DataFrame, column: str, name: str, symbol: str, colour: str) -> go.Scatter:
    marker = {"symbol": symbol, "color": colour, "size": 6.5}
    return go.Scatter(x=rows["sampled"], y=rows[column], name=name, mode="markers", marker=marker)


def curves(values: pd.DataFrame) -> list[go.Scatter]:
    """Return one gas's valid values by method and kind of sample, and those that are flagged."""
    drawn = []
    for method, colour in COLOURS.items():
        valid = values[(values["flag"] == 0) & (values["method"] == METHOD_NAMES.index(method))]
        for kind, (word, symbol) in KINDS.items():
            rows = valid[valid["type"] == kind]
            bars = {"array": rows["uncertainty"], "thickness": 0.8, "width": 0, "color": colour}
            curve = points(rows, "mole_fraction", f"{method}, {word}", symbol, colour)
            drawn.append(curve.update(error_y=bars))
    unseen = values["flag"] == int(Flag.NOT_DETECTED)
    flagged = values[(values["flag"] != 0) & ~unseen]
    return [
        *drawn,
        points(values[unseen], "detection_limit", "below this limit", "triangle-down-open", GREY),
        points(flagged, "mole_fraction", "flagged", "x", GREY),
    ]


def figure(series: xr.Dataset) -> go.Figure:
    names = ["mole_fraction", "uncertainty", "detection_limit", "flag", "method"]
    table = series[names].to_dataframe().reset_index()
    table = table[table["type"].isin(KINDS)]
    table["sampled"] = table["sample_time"].fillna(table["time"])
    drawing = make_subplots(1, 3, shared_yaxes=True, subplot_titles=GASES, horizontal_spacing=0.025)
    for column, gas in enumerate(GASES, 1):
        for curve in curves(table[table["compound"] == gas]):
            drawing.add_trace(curve.update(showlegend=column == 1), 1, column)
    title = "Three gases get a record from before any standard held them"
    below = "Simulated GC-TOF at Taunus Observatory, from raw files. Bars: standard uncertainty."
    drawing.update_layout(
        title={"text": f"{title}<br><sup>{below}</sup>", "x": 0.06, "y": 0.94},
        template="simple_white",
        font={"family": "system-ui, sans-serif", "size": 13},
        legend={"orientation": "h", "x": 0.5, "xanchor": "center", "y": -0.12},
        margin={"l": 60, "r": 15, "t": 90, "b": 60},
        width=WIDTH,
        height=HEIGHT,
    )
    drawing.update_xaxes(dtick="M12", tickformat="%Y", ticklabelmode="period")
    drawing.update_yaxes(type="log", tickvals=[0.01, 0.03, 0.1, 0.3, 1, 3], showgrid=True)
    return drawing.update_yaxes(title="ppt", col=1)


if __name__ == "__main__":
    station, picture = Path(sys.argv[1]), Path(__file__).with_name("air-archive.png")
    with xr.open_dataset(station / "results/tof/series.nc") as stage:
        page_text = figure(stage.load()).to_html(config={"displayModeBar": False})
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(device_scale_factor=1.6)
        page.set_content(page_text)
        page.locator(".main-svg").first.screenshot(path=picture)

"""Draw chromatograms with their peaks' baselines and limits."""

from html import escape
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from airchive.chromatogram import Trace
from airchive.peaks.measured import Peaks, baseline_curve

_MOST_POINTS = 40_000
_TOOLS = {"displaylogo": False, "modeBarButtons": [["zoom2d", "pan2d", "autoScale2d", "toImage"]]}
_HINT = "Drag to zoom, double-click to zoom out, and point at an apex for its time and area."


def _thinned(trace: Trace) -> np.ndarray:
    """Return the indices of the lowest and highest point of each short stretch."""
    size = -(-2 * trace.time.size // _MOST_POINTS)
    if size <= 2:
        return np.arange(trace.time.size)
    blocks = trace.signal[: trace.time.size // size * size].reshape(-1, size)
    return np.unique(size * np.arange(len(blocks)) + [blocks.argmin(axis=1), blocks.argmax(axis=1)])


def _broken(lines: list[np.ndarray]) -> np.ndarray:
    """Join lines into one, with a break after each."""
    return np.concatenate([np.zeros(0), *(np.append(line, np.nan) for line in lines)])


def peak_figure(title: str, trace: Trace, peaks: Peaks) -> go.Figure:
    """Return one channel: its signal, and each peak's baseline, limits and apex."""
    shown = _thinned(trace)
    figure = go.Figure()
    line = {"color": "#1f4e79", "width": 1}
    figure.add_scatter(
        x=trace.time[shown], y=trace.signal[shown], name="signal", mode="lines", line=line
    )
    seconds = np.linspace(peaks.start, peaks.end, 16, axis=1)
    figure.add_scatter(
        x=_broken(list(seconds)),
        y=_broken(list(map(baseline_curve, peaks.start, peaks.end, peaks.baseline, seconds))),
        name="baseline",
        mode="lines",
        line={"color": "#d55e00", "width": 1.5},
    )
    ends = seconds[:, [0, -1]].ravel()
    levels = peaks.baseline[:, [0, -1]].ravel()
    tops = np.interp(ends, trace.time, trace.signal)
    figure.add_scatter(
        x=_broken(list(np.column_stack([ends, ends]))),
        y=_broken(list(np.column_stack([levels, tops]))),
        name="limits",
        mode="lines+markers",
        line={"color": "#009e73", "width": 1},
        marker={"symbol": "line-ns-open", "size": 10},
    )
    apexes = peaks.retention_time
    figure.add_scatter(
        x=apexes,
        y=np.interp(apexes, trace.time, trace.signal),
        name="apex",
        mode="markers",
        marker={"color": "#333", "size": 5},
        text=[
            f"area {area:.6g} ± {uncertainty:.2g}, height {height:.6g}"
            for area, uncertainty, height in np.c_[peaks.area, peaks.area_uncertainty, peaks.height]
        ],
        hovertemplate="%{x:.2f} s<br>%{text}<extra></extra>",
    )
    return figure.update_layout(
        title={"text": escape(title, quote=False), "font_size": 14, "x": 0.01, "y": 0.97},
        template="simple_white",
        height=420,
        margin={"t": 75, "r": 20, "b": 60},
        legend={"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"},
        updatemenus=[_zoom_buttons(peaks)] if len(peaks) else [],
        xaxis_title="seconds since the injection",
        yaxis_title=escape(f"signal ({trace.unit})" if trace.unit else "signal"),
    )


def _zoom_buttons(peaks: Peaks) -> dict[str, Any]:
    """Return buttons for the whole height, and for the baselines, which tall peaks flatten."""
    low, high, room = peaks.baseline.min(), peaks.baseline.max(), np.quantile(peaks.height, 0.25)
    views = {
        "Whole height": {"yaxis.autorange": True},
        "Baselines": {"yaxis.range": [low - room / 10, high + room]},
    }
    buttons = [{"label": k, "method": "relayout", "args": [view]} for k, view in views.items()]
    place = {"x": 0, "xanchor": "left", "y": 1.02, "yanchor": "bottom"}
    return {"type": "buttons", "direction": "right", "buttons": buttons, **place}


def peak_page(figures: list[go.Figure]) -> str:
    """Return the page of `airchive peaks --plot`."""
    return figure_page(figures, "Peaks", _HINT)


def figure_page(figures: list[go.Figure], title: str, hint: str) -> str:
    """Return one HTML page that needs no network."""
    plots = (
        figure.to_html(
            full_html=False, include_plotlyjs=False, config=_TOOLS, div_id=f"plot-{index}"
        )
        for index, figure in enumerate(figures)
    )
    head = f'<meta charset="utf-8"><title>{title}</title><script>{get_plotlyjs()}</script>'
    body = f'<p style="font: 14px sans-serif">{hint}</p>{"".join(plots)}'
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>{body}</body></html>\n'

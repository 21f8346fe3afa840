"""Draw the PTR lab experiment: k_p against recovery, as in Fig. 3 of Notø and Holzinger (2024)."""

from html import escape

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from airchive.methods.ptr.rate_constant import FITS, fit_at

HINT = "Each point is one injection against one reference. Bars are 95 % confidence intervals."
_SHOWN_IN = 1e-9  # cm³/s
_DASHES = {"reciprocal": "solid", "linear": "dash"}


def rate_constant_figure(compound: str, pairs: pd.DataFrame) -> go.Figure:
    """Return one gas's k_p against each reference, and both fits with their values at 100 %."""
    figure = go.Figure()
    for reference, own in pairs.groupby("reference"):
        figure.add_scatter(
            x=own["recovery"],
            y=own["rate_constant"] / _SHOWN_IN,
            name=escape(str(reference)),
            text=own["injection"].map(escape),
            mode="markers",
        )
    recovery = np.linspace(min(pairs["recovery"].min(), 100), max(pairs["recovery"].max(), 100), 40)
    for fit in FITS:
        line = np.array([fit_at(pairs, fit, at)[0] for at in recovery]) / _SHOWN_IN
        value, interval = np.divide(fit_at(pairs, fit), _SHOWN_IN)
        colour = "#111827" if fit == "reciprocal" else "#9ca3af"
        style = {"color": colour, "dash": _DASHES[fit], "width": 1.5}
        name = f"{fit}: {value:.3f} ± {interval:.3f}"
        figure.add_scatter(x=recovery, y=line, name=name, mode="lines", line=style)
        figure.add_scatter(
            x=[100],
            y=[value],
            error_y={"array": [interval]},
            marker={"color": colour, "symbol": "diamond"},
            name=name,
            showlegend=False,
        )
    return figure.update_layout(
        title={"text": escape(compound), "font_size": 14},
        template="simple_white",
        height=420,
        xaxis_title="Recovery of the reference (%)",
        yaxis_title="k<sub>p</sub> (10⁻⁹ cm³/s)",
    )

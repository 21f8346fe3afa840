"""The report as one HTML file that needs no network."""

import json
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from airchive.flags import REASONS
from airchive.report import glance
from airchive.version import __version__

_ASSETS = Path(__file__).with_name("assets")


def render_page(network: str, content: dict[str, Any], arrays: list[list[str]]) -> str:
    """Return the page. Users' text reaches it only as escaped HTML or as JSON."""
    flags = [[int(flag), str(flag.name).lower()] for flag in REASONS]
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    plotly = resources.files("plotly") / "package_data" / "plotly.min.js"
    return environment.from_string(_asset("page.html")).render(
        network=network,
        version=__version__,
        attention=content["attention"],
        glances=content["glances"],
        tile={"width": glance.WIDTH, "height": glance.HEIGHT},
        content=_json({"instruments": content["instruments"], "flags": flags}),
        arrays=_json(arrays),
        style=_asset("page.css"),
        scripts=[plotly.read_text(encoding="utf-8"), _asset("charts.js"), _asset("page.js")],
    )


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")

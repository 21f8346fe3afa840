"""The web application: one page, its few assets, and the session's actions as JSON."""

import json
import math
import signal
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import uvicorn
from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route

from airchive.errors import InputError, explain
from airchive.flags import REASONS
from airchive.project.layout import PACKAGE
from airchive.responses.manual import NO_NUMBER
from airchive.review.guards import Guards
from airchive.review.session import Query, Session
from airchive.version import __version__

_OWN = Path(__file__).with_name("assets")
_SCRIPTS = sorted(_OWN.glob("*.js"), key=lambda path: (path.name == "main.js", path.name))
# No other file is ever served. Results and raw files reach the page only as numbers.
_ASSETS: dict[str, Callable[[], bytes]] = {
    "plotly.js": (resources.files("plotly") / "package_data" / "plotly.min.js").read_bytes,
    "charts.js": (PACKAGE / "report" / "assets" / "charts.js").read_bytes,
    "review.js": lambda: b'"use strict";{\n%b}' % b"".join(path.read_bytes() for path in _SCRIPTS),
    "page.css": (_OWN / "page.css").read_bytes,
}
_MEDIA = {".js": "text/javascript", ".css": "text/css"}
_SECONDS_TO_END = 2  # that open requests get after Ctrl-C


def serve(
    listener: socket.socket, token: str, ticket: str, run_arguments: list[str], called_from: Path
) -> None:
    """Serve the project in the working directory until the user ends it, and then stop its run."""
    session = Session(run_arguments, called_from)
    threading.Thread(target=_answer, args=[session, "overview", b"{}"], daemon=True).start()
    config = uvicorn.Config(
        Guards(application(session, token), token, ticket),
        log_level="warning",  # the log of requests would show the token
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=_SECONDS_TO_END,
    )
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # end as at Ctrl-C
    try:
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])
    finally:
        session.stop(Query())


def application(session: Session, token: str) -> Starlette:
    """Return the routes, without their guards."""

    def page(request: Request) -> Response:
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
        template = environment.from_string((_OWN / "page.html").read_text(encoding="utf-8"))
        flags = [[int(flag), str(flag.name).lower(), why] for flag, why in REASONS.items()]
        content = {"flags": flags, "no_number": int(NO_NUMBER)}
        return HTMLResponse(template.render(token=token, content=content, version=__version__))

    def asset(request: Request) -> Response:
        if (name := request.path_params["name"]) not in _ASSETS:
            return PlainTextResponse("Not Found", 404)
        kept = {"Cache-Control": "private, max-age=86400"}  # the next server has another token
        return Response(_ASSETS[name](), 200, kept, _MEDIA[Path(name).suffix])

    async def action(request: Request) -> Response:
        if (name := request.path_params["name"]) not in session.actions:
            return PlainTextResponse("Not Found", 404)
        return await run_in_threadpool(_answer, session, name, await request.body())

    routes = [Route("/", page), Route("/assets/{name}", asset)]
    return Starlette(routes=[*routes, Route("/api/{name}", action, methods=["POST"])])


def _answer(session: Session, name: str, body: bytes) -> Response:
    """A fault of the project, such as a raw file that is gone, is an answer and no failure."""
    try:
        query = Query.model_validate_json(body)
    except ValidationError as error:
        faults = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}." for e in error.errors())
        return PlainTextResponse("\n".join(faults), 400)
    try:
        answer = {"result": _plain(session.actions[name](query))}
    except (InputError, OSError) as error:
        answer = {"fault": explain(error)}
    return Response(json.dumps(answer, separators=(",", ":")), media_type="application/json")


def _plain(value: Any) -> Any:
    """Return what JSON can hold. A number that is not finite becomes null."""
    if isinstance(value, dict):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    if isinstance(value, np.ndarray | np.generic):
        cells = np.array(value, dtype=object)
        if value.dtype.kind == "f":
            cells[~np.isfinite(value)] = None
        return cells.tolist() if value.ndim else _plain(value.item())
    return None if isinstance(value, float) and not math.isfinite(value) else value

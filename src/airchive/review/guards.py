"""Who may talk to the server: only a page of its own, on this machine, that knows the token."""

import re
import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# Any port is allowed, since the near end of an SSH tunnel may have another than ours.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?", re.IGNORECASE)
_LARGEST_BODY = 100_000  # bytes; a decision takes a few hundred
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
        "connect-src 'self'; img-src data: blob:; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_NO_TOKEN = "Open the whole address that `airchive review` printed, with its token."


class Guards:
    """Refuses every other request, before the application sees it.

    The token stands in each address, and not in a cookie: a browser sends its cookies to every
    port of a host, and on a cluster's login node other people have ports too. They can also read
    command lines, so the browser is started with a `ticket`, which gives the token only once.
    """

    def __init__(self, app: ASGIApp, token: str, ticket: str = "") -> None:
        self._app, self._token, self._ticket = app, token, ticket

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-store")
            await send(message)

        if scope["type"] == "http":
            answer = self._own_answer(Request(scope)) or self._app
            await answer(scope, receive, send_with_headers)

    def _own_answer(self, request: Request) -> Response | None:
        headers, query = request.headers, request.query_params
        host = headers.get("host", "")
        if not _OWN_HOST.fullmatch(host):
            return PlainTextResponse("The host must be 127.0.0.1 or localhost.", 403)
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return PlainTextResponse("Pages of other sites are refused.", 403)
        if _matches(query.get("ticket", ""), self._ticket):
            self._ticket = ""
            return RedirectResponse(f"/?token={self._token}", 303)
        if not _matches(query.get("token", ""), self._token):
            return PlainTextResponse(_NO_TOKEN, 403)
        if request.method == "POST":
            if headers.get("content-type", "").split(";")[0] != "application/json":
                return PlainTextResponse("Send JSON.", 415)
            length = headers.get("content-length", "")
            if "transfer-encoding" in headers or not length.isdecimal():
                return PlainTextResponse("State the length of the request.", 411)
            if int(length) > _LARGEST_BODY:
                return PlainTextResponse("The request is too long.", 413)
        return None


def _matches(given: str, secret: str) -> bool:
    return bool(secret) and secrets.compare_digest(given.encode(errors="replace"), secret.encode())

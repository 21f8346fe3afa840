"""`airchive review`."""

import os
import secrets
import shlex
import socket
import sys
import threading
import webbrowser
from pathlib import Path
from typing import Annotated

import typer

from airchive.commands.folder import ProjectFolder, inside
from airchive.errors import InputError

_LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8642  # so that one SSH tunnel serves every day
_PORT = f"The port to listen on. Without it, {_USUAL_PORT} or else any free one."
_RUN_WITH = 'What the Rerun button adds to `airchive run`, such as "--profile slurm".'


def review(
    folder: ProjectFolder,
    port: Annotated[int | None, typer.Option(min=0, max=65535, metavar="N", help=_PORT)] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    run_with: Annotated[str, typer.Option(metavar="OPTIONS", help=_RUN_WITH)] = "",
) -> None:
    """Look at the values of the project in DIR in a browser, and decide on them.

    It serves only this machine. From another, forward the port with `ssh -L`. Ctrl-C ends it.
    """
    try:
        arguments = shlex.split(run_with)
    except ValueError as error:
        raise typer.BadParameter(f"{error}.", param_hint="--run-with") from None
    called_from, token, ticket = Path.cwd(), secrets.token_hex(24), ""
    with inside(folder), _listen(port) as listener:
        port = listener.getsockname()[1]
        # Connections wait in the socket's queue, so the address works before the slow imports end.
        print(f"http://{_LOOPBACK}:{port}/?token={token}", flush=True)
        if "SSH_CONNECTION" in os.environ:
            tunnel = f"ssh -N -L {port}:{_LOOPBACK}:{port} {socket.gethostname()}"
            print(f"On your own computer, first run: {tunnel}", file=sys.stderr)
        elif not no_browser and _has_a_screen():
            ticket = secrets.token_hex(24)
            address = f"http://{_LOOPBACK}:{port}/?ticket={ticket}"
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        print("Open that address in a browser. Ctrl-C ends the review.", file=sys.stderr)

        from airchive.review.server import serve

        serve(listener, token, ticket, arguments, called_from)


def _listen(port: int | None) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, _USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listen(0)
        reason = os.strerror(error.errno or 0)
        raise InputError(f"Port {port} cannot be used: {reason}. Give another --port.") from None


def _has_a_screen() -> bool:
    """Without one, Python would start a text browser in this terminal."""
    signs = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    return sys.platform != "linux" or any(os.environ.get(name) for name in signs)

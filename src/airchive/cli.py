"""The `airchive` program. Each command imports what it needs only when it runs."""

import os
import sys
from typing import Annotated

import typer

from airchive.commands.check import check
from airchive.commands.diff import diff
from airchive.commands.example import example
from airchive.commands.formula import formula
from airchive.commands.init import init
from airchive.commands.peaks import peaks
from airchive.commands.rate_constant import rate_constant
from airchive.commands.restore import restore
from airchive.commands.review import review
from airchive.commands.run import run
from airchive.commands.snakefile import snakefile
from airchive.errors import InputError, explain
from airchive.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)
app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})(run)
app.command()(review)
for command in (check, example, init, peaks, formula, diff, restore, rate_constant, snakefile):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"airchive {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """From the raw files of trace-gas instruments to calibrated, flagged, traceable archives."""


def main() -> None:
    """Run the program. Faults of the input or of the system are messages, not tracebacks."""
    # Some network file systems have no locks. None are needed: a file is renamed once it is whole.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    try:
        app()
    except (InputError, OSError) as error:
        sys.exit(explain(error))
